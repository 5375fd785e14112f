"""Altair charts of one fit or several, and the sliders."""
