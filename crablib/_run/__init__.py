"""Running work without losing any: jobs and their workers, the cache, and the results folder."""
