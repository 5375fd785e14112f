"""Percentile intervals from seeded resampling."""

from collections.abc import Callable

import numpy as np

RESAMPLES = 2000


def interval(statistic: Callable[[np.ndarray], float], n: int, seed: int) -> tuple[float, float]:
    """The central 95% of `statistic(rows)`, for n rows drawn with replacement. Draws that give NaN are left out."""
    random = np.random.default_rng(seed)
    draws = np.array([statistic(random.integers(n, size=n)) for _ in range(RESAMPLES)])
    if np.isnan(draws).all():
        return np.nan, np.nan
    lower, upper = np.nanquantile(draws, [0.025, 0.975], method="inverted_cdf")
    return float(lower), float(upper)
