"""Growth matrices. Rows are the class before the molt and columns the class after it."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfc
from jax.typing import ArrayLike


def truncated_normal_growth(mean_size: Array, sd: ArrayLike, edges: Array) -> Array:
    """Normal post-molt size, cut to the crab's own class and those above it.

    Args:
        mean_size: (n_size,) mean size after the molt, in mm, by class before it.
        sd: Its standard deviation in mm.
        edges: (n_size + 1,) edges of the classes.

    Returns:
        (n_size, n_size) shares. Rows sum to 1.
    """
    below = 0.5 * erfc((mean_size[:, None] - edges[None, :]) / (sd * jnp.sqrt(2.0)))
    # A crab whose mean lies far beyond the last edge would otherwise have an empty row.
    shares = jnp.triu(below[:, 1:] - below[:, :-1] + 1e-100)
    return shares / shares.sum(axis=1, keepdims=True)


def yearly_transition(molt_prob: Array, growth: Array) -> Array:
    """(n_size, n_size) chance of each size a year on, whether the crab molts or not."""
    return jnp.diag(1 - molt_prob) + molt_prob[:, None] * growth
