"""Curves against size, for selectivity, retention, molting and maturity. Arguments broadcast."""

import jax
from jax import Array
from jax.typing import ArrayLike


def logistic(size: ArrayLike, size_50: ArrayLike, slope: ArrayLike) -> Array:
    """One half at `size_50`. It rises with size if the slope (per mm) is positive, and falls if negative."""
    return jax.nn.sigmoid(slope * (jax.numpy.asarray(size) - size_50))


def size_50_reaching(size: ArrayLike, slope: ArrayLike, share: float = 0.999) -> Array:
    """The midpoint of the logistic with this slope that reaches `share` at `size`."""
    return size - jax.numpy.log(share / (1 - share)) / slope
