"""Curves against size, for selectivity, retention, molting and maturity. Sizes are in mm, and arguments broadcast."""

import math
from collections.abc import Callable

from crablib.dynamics.arrays import Values, as_arrays, library, special


def logistic(size: Values, size_50: Values, slope: Values) -> Values:
    """1 / (1 + exp(-slope (size - size_50))): it rises with size if the slope, per mm, is positive.

    >>> logistic([80, 100, 120], size_50=100, slope=0.1).round(3)
    array([0.119, 0.5  , 0.881])
    """
    xp, size, size_50, slope = as_arrays(size, size_50, slope)
    return special(xp).expit(slope * (size - size_50))


def log_logistic(size: Values, size_50: Values, slope: Values) -> Values:
    """The logarithm of `logistic`. It keeps its precision far into the lower tail.

    >>> log_logistic([0, 100], size_50=100, slope=10).round(3).tolist()
    [-1000.0, -0.693]
    """
    xp, size, size_50, slope = as_arrays(size, size_50, slope)
    z = slope * (size - size_50)
    below = z < 0
    return xp.where(below, z, 0) - xp.log1p(xp.exp(xp.where(below, z, -z)))


def size_50_reaching(size: Values, slope: Values, share: float = 0.999) -> Values:
    """The midpoint of the logistic with this slope that reaches `share` at `size`."""
    return size - math.log(share / (1 - share)) / slope


def _normal_limb(size: Values, width: Values, peak: Values, side: int) -> Values:
    xp, size, width, peak = as_arrays(size, width, peak)
    normal = xp.exp(-0.5 * ((size - peak) / width) ** 2)
    return logistic(size, peak, 5.0 * side) * normal + logistic(size, peak, -5.0 * side)


def ascending_normal(size: Values, width: Values, peak: Values) -> Values:
    """A normal curve with an SD of `width` below the peak, and 1 above it. They join over about a millimetre.

    >>> ascending_normal([80, 100, 120], width=20, peak=100).round(3)
    array([0.607, 1.   , 1.   ])
    """
    return _normal_limb(size, width, peak, -1)


def double_normal(
    size: Values, left_width: Values, left_peak: Values, right_width: Values, right_peak: Values
) -> Values:
    """A dome: it rises as `ascending_normal` does, is 1 between the peaks, and falls as another normal curve.

    >>> double_normal([80, 105, 130], left_width=20, left_peak=100, right_width=10, right_peak=110).round(3)
    array([0.607, 1.   , 0.135])
    """
    return ascending_normal(size, left_width, left_peak) * _normal_limb(size, right_width, right_peak, 1)


def share_above(size: Values, edges: Values) -> Values:
    """The share of each size class that lies above a size, taking crab to be spread evenly within a class.

    Args:
        size: Such as the legal size, or the size at maturity.
        edges: (n_size + 1,) edges of the classes.

    >>> share_above(94, edges=[80, 90, 100, 110])
    array([0. , 0.6, 1. ])
    """
    xp, size, edges = as_arrays(size, edges)
    return xp.clip((edges[1:] - size) / xp.diff(edges), 0, 1)


def safe_log(curve: Values) -> Values:
    """The logarithm of a curve that may reach zero."""
    return library(curve).log(curve + 1e-100)


# The logarithm of each named form, from the sizes and then its parameters in the order of the settings.
LOG_CURVES: dict[str, Callable[..., Values]] = {
    "logistic": lambda x, midpoint, width: log_logistic(x, midpoint, 1 / width),
    "logistic_95": lambda x, midpoint, size_95: log_logistic(x, midpoint, math.log(19) / (size_95 - midpoint)),
    "logistic_to_last": lambda x, slope: log_logistic(x, size_50_reaching(x[-1], slope), slope),
    "declining_logistic": lambda x, midpoint, slope: log_logistic(x, midpoint, -slope),
    "declining_logistic_cv": lambda x, midpoint, cv: log_logistic(x, midpoint, -1 / (cv * midpoint)),
    "ascending_normal": lambda x, width, peak: safe_log(ascending_normal(x, width, peak)),
    "double_normal": lambda x, left, peak, right: safe_log(double_normal(x, left, peak, right, peak)),
    "double_normal_plateau": lambda x, *limbs: safe_log(double_normal(x, *limbs)),
    "double_normal_reach": lambda x, left, peak, right, share, largest: safe_log(
        double_normal(x, left, peak, right, peak + share * (largest - peak))
    ),
    "two_logistics": lambda x, share, a, width_a, b, width_b: safe_log(
        share * logistic(x, a, 1 / width_a) + (1 - share) * logistic(x, b, 1 / width_b)
    ),
}
