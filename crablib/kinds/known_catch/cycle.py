"""The step of the known-catch year that the fit (JAX) and projections (NumPy) share."""

from typing import Any

from crablib.dynamics.arrays import library
from crablib.dynamics.growth import molt_and_grow


def molt_and_recruit(survivors: Any, molt_prob: Any, growth: Any, survival: Any, recruits: Any) -> Any:
    """Carry crab from the end of the summer fishery to the next winter.

    Args:
        survivors: (..., n_size) crab of both shells.
        molt_prob: (n_size,) by pre-molt size.
        growth: (n_size, n_size) share of molters going from class i (row) to class j (column).
        survival: (n_size,) over the rest of the year, at the size after the molt.
        recruits: (..., n_size) added at the end.

    Returns:
        (..., 2, n_size) new-shell and old-shell crab.
    """
    xp = library(survivors)
    new, old = molt_and_grow(survivors, molt_prob, growth)
    return xp.stack(xp.broadcast_arrays(new * survival + recruits, old * survival), axis=-2)
