"""Arrays, and the means to write one function for both NumPy and JAX."""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A number, list, pandas Series, NumPy array or JAX array.
Values: TypeAlias = Any


def library(*values: Values) -> Any:
    """`jax.numpy` if any of the values is JAX's, and otherwise NumPy. It never imports JAX."""
    # Another thread may be part of the way through importing JAX.
    jax_array = getattr(sys.modules.get("jax"), "Array", ())
    if any(isinstance(value, jax_array) for value in values):
        import jax.numpy

        return jax.numpy
    return np


def as_arrays(*values: Values) -> tuple[Any, ...]:
    """The library that suits the values, and then each of them as an array of floats."""
    if (xp := library(*values)) is np:
        return np, *(np.asarray(value, dtype=float) for value in values)
    return xp, *(xp.asarray(np.asarray(value, dtype=float)) if library(value) is np else value for value in values)


def special(xp: Any) -> Any:
    """The special functions that go with a library."""
    if xp is np:
        import scipy.special

        return scipy.special
    import jax.scipy.special

    return jax.scipy.special
