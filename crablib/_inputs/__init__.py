"""Params and tables, or a GMACS folder, read into a checked Stock."""
