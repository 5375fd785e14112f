"""From a name, a file, a GMACS folder or frames to a checked stock, and back to files."""
