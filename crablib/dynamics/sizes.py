"""Size classes."""

import numpy as np

from crablib.dynamics.arrays import Array


def share_above(size: float, edges: Array) -> Array:
    """(n_size,) the share of each class that lies above a size, taking crab to be spread evenly within it."""
    return np.clip((edges[1:] - size) / np.diff(edges), 0, 1)
