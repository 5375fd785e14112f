"""Curves against size, for selectivity, retention, molting and maturity. Arguments broadcast."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def logistic(size: ArrayLike, size_50: ArrayLike, slope: ArrayLike) -> Array:
    """One half at `size_50`. It rises with size if the slope (per mm) is positive, and falls if negative."""
    return jax.nn.sigmoid(slope * (jnp.asarray(size) - size_50))


def size_50_reaching(size: ArrayLike, slope: ArrayLike, share: float = 0.999) -> Array:
    """The midpoint of the logistic with this slope that reaches `share` at `size`."""
    return jnp.asarray(size - math.log(share / (1 - share)) / slope)


def log_logistic(size: ArrayLike, size_50: ArrayLike, slope: ArrayLike) -> Array:
    """The logarithm of `logistic`. It keeps its precision far into the lower tail."""
    z = slope * (jnp.asarray(size) - size_50)
    below = z < 0
    return jnp.where(below, z, 0) - jnp.log1p(jnp.exp(jnp.where(below, z, -z)))


def _log_normal_limb(size: Array, width: Array, peak: Array, side: int = -1) -> Array:
    """A normal curve on one side of its peak (-1 for the left) that joins 1 over about a millimetre."""
    normal = jnp.exp(-0.5 * ((size - peak) / width) ** 2)
    return jnp.log(logistic(size, peak, 5.0 * side) * normal + logistic(size, peak, -5.0 * side) + 1e-100)


def _log_double_normal(
    size: Array, left_width: Array, left_peak: Array, right_width: Array, right_peak: Array
) -> Array:
    return _log_normal_limb(size, left_width, left_peak) + _log_normal_limb(size, right_width, right_peak, 1)


def _log_two_logistics(size: Array, share: Array, a: Array, width_a: Array, b: Array, width_b: Array) -> Array:
    return jnp.log(share * logistic(size, a, 1 / width_a) + (1 - share) * logistic(size, b, 1 / width_b) + 1e-100)


# The logarithm of each named form, from the sizes and then its parameters in the order of the settings.
LOG_CURVES: dict[str, Callable[..., Array]] = {
    "logistic": lambda x, midpoint, width: log_logistic(x, midpoint, 1 / width),
    "logistic_95": lambda x, midpoint, size_95: log_logistic(x, midpoint, math.log(19) / (size_95 - midpoint)),
    "logistic_to_last": lambda x, slope: log_logistic(x, size_50_reaching(x[-1], slope), slope),
    "declining_logistic": lambda x, midpoint, slope: log_logistic(x, midpoint, -slope),
    "declining_logistic_cv": lambda x, midpoint, cv: log_logistic(x, midpoint, -1 / (cv * midpoint)),
    "ascending_normal": _log_normal_limb,
    "double_normal": lambda x, left, peak, right: _log_double_normal(x, left, peak, right, peak),
    "double_normal_plateau": _log_double_normal,
    "two_logistics": _log_two_logistics,
}
