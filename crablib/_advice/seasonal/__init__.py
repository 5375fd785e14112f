"""Tiers 1 to 4 for the seasonal model."""

from crablib._advice.seasonal.alternatives import refit_variants, variants
from crablib._advice.seasonal.reference_points import limits, outlook

__all__ = ["limits", "outlook", "refit_variants", "variants"]
