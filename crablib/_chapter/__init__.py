"""Runs the notebooks and exports the chapter."""
