"""Growth matrices. Rows are the class before the molt and columns the class after it."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import erfc, gammaln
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
    """(..., n_size, n_size) chance of each size a year on, whether the crab molts or not."""
    return jnp.eye(growth.shape[-1]) * (1 - molt_prob[..., None]) + molt_prob[..., None] * growth


def _nodes(lower: Array, upper: Array, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights within each interval, along a new last axis.

    Gamma densities are integrated with these because the incomplete gamma function and its derivative in the shape
    are slow to compile. Sixteen points give about nine digits while the SD is above an eighth of a class.
    """
    points, weights = np.polynomial.legendre.leggauss(count)
    half = (upper - lower)[..., None] / 2
    return lower[..., None] + half * (points + 1), half * weights


def gamma_shares(mean: Array, scale: Array, edges: Array, allowed: Array, points: int = 16) -> Array:
    """(..., n_size) a gamma distribution of sizes, cut to the `allowed` classes and scaled to sum to 1.

    Args:
        mean, scale: (...) in mm.
        edges: (n_size + 1,).
        allowed: (..., n_size) booleans. A row with none comes back as zeros.
    """
    size, weight = _nodes(edges[:-1], edges[1:], points)
    log_density = (mean / scale - 1)[..., None, None] * jnp.log(size) - size / scale[..., None, None]
    log_density = jnp.where(allowed[..., None], log_density, -1e300)
    peak = lax.stop_gradient(log_density.max(axis=(-2, -1), keepdims=True))
    shares = (jnp.exp(log_density - peak) * weight).sum(axis=-1)
    return allowed * shares / shares.sum(axis=-1, keepdims=True)


def _reachable(n_size: int, last_class: Array) -> tuple[Array, Array]:
    """(n, n_size, n_size) masks of the moves to classes short of the last, and of those to the last."""
    start, end, last = jnp.arange(n_size)[:, None], jnp.arange(n_size), last_class[:, None, None]
    return (start <= end) & (end < last), (start <= end) & (end == last)


def _with_plus_group(shares: Array, last_class: Array) -> Array:
    short, last = _reachable(shares.shape[-1], last_class)
    shares = jnp.where(short, shares, 0)
    return shares + last * jnp.maximum(1 - shares.sum(axis=-1, keepdims=True), 0)


def gamma_size_growth(increment: Array, scale: Array, edges: Array, last_class: Array) -> Array:
    """Gamma post-molt size, cut to the classes from the crab's own to the last.

    Args:
        increment: (n, n_size) mean increment in mm from the midpoint of each class, for each of n matrices.
        scale: (n,) the gamma's scale in mm.
        edges: (n_size + 1,).
        last_class: (n,) the index of the largest class that can be reached.

    Returns:
        (n, n_size, n_size) shares. Rows sum to 1 up to the last class, and are zero beyond it.
    """
    short, last = _reachable(len(edges) - 1, last_class)
    return gamma_shares((edges[:-1] + edges[1:]) / 2 + increment, scale[:, None], edges, short | last)


def gamma_increment_growth(increment: Array, scale: Array, edges: Array, last_class: Array) -> Array:
    """Gamma increments, with the last class a plus group. Arguments and result are as for `gamma_size_growth`."""
    n_size = len(edges) - 1
    middle = (edges[:-1] + edges[1:]) / 2
    shape = jnp.maximum(increment, 1e-6) / scale[:, None]
    log_gamma = gammaln(shape)
    gain, weight = _nodes(edges[:-1] - middle[:, None], edges[1:] - middle[:, None], 16)
    gain = jnp.where(np.triu(np.ones((n_size, n_size), bool), 1)[..., None], gain, 1.0)
    constant = (log_gamma + shape * jnp.log(scale)[:, None])[..., None, None]
    log_density = (shape - 1)[..., None, None] * jnp.log(gain) - gain / scale[:, None, None, None] - constant
    moving = (jnp.exp(log_density) * weight).sum(axis=-1)
    # The density may be infinite at zero, so the chance of staying comes from the incomplete gamma's power series.
    z = (edges[1:] - middle) / scale[:, None]
    n_terms = 96
    log_ratios = jnp.log(z[..., None] / (shape[..., None] + np.arange(n_terms)))
    log_terms = ((shape - 1) * jnp.log(z) - z - log_gamma)[..., None] + log_ratios @ np.triu(
        np.ones((n_terms, n_terms))
    )
    staying = jnp.exp(log_terms).sum(axis=-1)
    return _with_plus_group(jnp.where(np.eye(n_size, dtype=bool), staying[..., None], moving), last_class)


def normal_increment_growth(increment: Array, sd: Array, edges: Array, last_class: Array) -> Array:
    """Normal increments: crab that would shrink stay, and the last class is a plus group. See `gamma_size_growth`."""
    n_size = len(edges) - 1
    mean_size = (edges[:-1] + edges[1:]) / 2 + increment
    below = jnp.triu(0.5 * erfc((mean_size[..., None] - edges[1:]) / (sd[:, None, None] * np.sqrt(2.0))))
    return _with_plus_group(below @ (np.eye(n_size) - np.eye(n_size, k=1)), last_class)


GROWTH_MATRICES = {
    "gamma_size": gamma_size_growth,
    "gamma_increment": gamma_increment_growth,
    "normal_increment": normal_increment_growth,
}
