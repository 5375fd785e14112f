"""Sliders that explore other settings: live in a notebook, and precomputed on an exported page."""
