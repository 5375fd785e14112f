"""Writing to disk without losing anything: results, the cache and CSV files."""
