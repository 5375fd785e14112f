"""Steps of the known-catch year that the fit (JAX) and projections (NumPy) share."""

from typing import Any

# A fishery leaves at least about this share of a class, however large its catch.
FLOOR = 0.01


def floored(share_left: Any) -> Any:
    """A share of crab left, bent smoothly below FLOOR so that it approaches zero and never passes it."""
    xp = share_left.__array_namespace__()
    return xp.where(share_left >= FLOOR, share_left, FLOOR / (2 - xp.minimum(share_left, FLOOR) / FLOOR))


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
    xp = survivors.__array_namespace__()
    molters = molt_prob * survivors
    # A molter that stays in its class still has a new shell.
    new, old = xp.broadcast_arrays((molters @ growth) * survival + recruits, (survivors - molters) * survival)
    return xp.stack([new, old], axis=-2)
