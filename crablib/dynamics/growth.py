"""Molting and growth. In a growth matrix, rows are the class before the molt and columns the class after it."""

import math
from typing import Any

import numpy as np

from crablib.dynamics.arrays import Values, as_arrays, library, special


def molt_and_grow(numbers: Values, molt_prob: Values, growth: Values) -> tuple[Values, Values]:
    """Divide crab into new-shell and old-shell after one molting season.

    Args:
        numbers: (..., n_size) crab before the molt.
        molt_prob: (..., n_size) probability of molting, by pre-molt size.
        growth: (n_size, n_size) share of molters going from class i (row) to class j (column). Rows sum to 1.

    Returns:
        New-shell and old-shell crab, each (..., n_size). Nothing dies here, so the total is unchanged.

    >>> molt_and_grow([100, 50], molt_prob=[0.8, 0.4], growth=[[0.25, 0.75], [0, 1]])
    (array([20., 80.]), array([20., 30.]))
    """
    _, numbers, molt_prob, growth = as_arrays(numbers, molt_prob, growth)
    molters = molt_prob * numbers
    # A molter that stays in its class still has a new shell.
    return molters @ growth, numbers - molters


def yearly_transition(molt_prob: Values, growth: Values) -> Values:
    """(..., n_size, n_size) the chance of each size a year on, whether the crab molts or not.

    >>> yearly_transition(molt_prob=[0.8, 0.4], growth=[[0.25, 0.75], [0, 1]])
    array([[0.4, 0.6],
           [0. , 1. ]])
    """
    xp, molt_prob, growth = as_arrays(molt_prob, growth)
    return xp.eye(growth.shape[-1]) * (1 - molt_prob[..., None]) + molt_prob[..., None] * growth


def truncated_normal_growth(mean_size: Values, sd: Values, edges: Values) -> Values:
    """The growth matrix of a normal post-molt size, cut to the crab's own class and those above it.

    Args:
        mean_size: (n_size,) mean size after the molt, in mm, by class before it.
        sd: Its standard deviation in mm.
        edges: (n_size + 1,) edges of the classes.

    Returns:
        (n_size, n_size) shares. Rows sum to 1.

    >>> truncated_normal_growth([95, 105, 115], sd=4, edges=[80, 90, 100, 110])[0].round(3)
    array([0.106, 0.789, 0.106])
    """
    xp, mean_size, sd, edges = as_arrays(mean_size, sd, edges)
    below = 0.5 * special(xp).erfc((mean_size[:, None] - edges[None, :]) / (sd * math.sqrt(2)))
    # A crab whose mean lies far beyond the last edge would otherwise have an empty row.
    shares = xp.triu(below[:, 1:] - below[:, :-1] + 1e-100)
    return shares / shares.sum(axis=1, keepdims=True)


def _nodes(lower: Values, upper: Values, count: int) -> tuple[Values, Values]:
    """Gauss-Legendre points and weights within each interval, along a new last axis.

    Gamma densities are integrated with these because the incomplete gamma function and its derivative in the shape
    are slow to compile. Sixteen points give about nine digits while the SD is above an eighth of a class.
    """
    points, weights = np.polynomial.legendre.leggauss(count)
    half = (upper - lower)[..., None] / 2
    return lower[..., None] + half * (points + 1), half * weights


def _as_constant(values: Values) -> Values:
    if library(values) is np:
        return values
    from jax import lax

    return lax.stop_gradient(values)


def gamma_shares(mean: Values, scale: Values, edges: Values, allowed: Values = True, points: int = 16) -> Values:
    """(..., n_size) a gamma distribution of sizes, such as recruits', cut to the classes and scaled to sum to 1.

    Args:
        mean, scale: (...) in mm. The variance is their product.
        edges: (n_size + 1,).
        allowed: (..., n_size) booleans: the classes that may be used. A row with none comes back as zeros.
        points: The number of quadrature points in each class.

    >>> gamma_shares(mean=90, scale=0.5, edges=[80, 90, 100, 110]).round(3)
    array([0.478, 0.448, 0.074])
    """
    xp, mean, scale, edges = as_arrays(mean, scale, edges)
    allowed = xp.asarray(allowed, dtype=bool)
    size, weight = _nodes(edges[:-1], edges[1:], points)
    log_density = (mean / scale - 1)[..., None, None] * xp.log(size) - size / scale[..., None, None]
    log_density = xp.where(allowed[..., None], log_density, -1e300)
    peak = _as_constant(log_density.max(axis=(-2, -1), keepdims=True))
    shares = (xp.exp(log_density - peak) * weight).sum(axis=-1)
    return allowed * shares / shares.sum(axis=-1, keepdims=True)


def _reachable(n_size: int, last_class: Values) -> tuple[Any, Any]:
    """(..., n_size, n_size) masks of the moves to classes short of the last, and of those to the last."""
    start, end = np.arange(n_size)[:, None], np.arange(n_size)
    last = library(last_class).asarray(n_size - 1 if last_class is None else last_class)[..., None, None]
    return (start <= end) & (end < last), (start <= end) & (end == last)


def _with_plus_group(xp: Any, shares: Values, last_class: Values) -> Values:
    short, last = _reachable(shares.shape[-1], last_class)
    shares = xp.where(short, shares, 0)
    return shares + last * xp.maximum(1 - shares.sum(axis=-1, keepdims=True), 0)


def gamma_size_growth(increment: Values, scale: Values, edges: Values, last_class: Values = None) -> Values:
    """The growth matrix of a gamma post-molt size, cut to the classes from the crab's own to the last.

    Args:
        increment: (..., n_size) mean increment in mm from the midpoint of each class.
        scale: (...) the gamma's scale in mm.
        edges: (n_size + 1,).
        last_class: (...) the position, from 0, of the largest class that can be reached. By default, the last.

    Returns:
        (..., n_size, n_size) shares. Rows sum to 1 up to the last class, and are zero beyond it.

    >>> gamma_size_growth([10, 10, 10], scale=0.2, edges=[80, 90, 100, 110])[0].round(3)
    array([0.124, 0.749, 0.126])
    """
    _, increment, scale, edges = as_arrays(increment, scale, edges)
    short, last = _reachable(len(edges) - 1, last_class)
    return gamma_shares((edges[:-1] + edges[1:]) / 2 + increment, scale[..., None], edges, short | last)


def gamma_increment_growth(increment: Values, scale: Values, edges: Values, last_class: Values = None) -> Values:
    """The growth matrix of gamma increments, with the last class a plus group. See `gamma_size_growth`.

    >>> gamma_increment_growth([10, 10, 10], scale=1, edges=[80, 90, 100, 110])[0].round(3)
    array([0.032, 0.898, 0.07 ])
    """
    xp, increment, scale, edges = as_arrays(increment, scale, edges)
    n_size, scale = len(edges) - 1, scale[..., None]
    middle = (edges[:-1] + edges[1:]) / 2
    shape = xp.maximum(increment, 1e-6) / scale
    log_gamma = special(xp).gammaln(shape)
    gain, weight = _nodes(edges[:-1] - middle[:, None], edges[1:] - middle[:, None], 16)
    upwards = np.triu(np.ones((n_size, n_size), bool), 1)
    gain = xp.where(upwards[..., None], gain, 1.0)
    constant = (log_gamma + shape * xp.log(scale))[..., None, None]
    log_density = (shape - 1)[..., None, None] * xp.log(gain) - gain / scale[..., None, None] - constant
    moving = (xp.exp(log_density) * weight).sum(axis=-1)
    # The density may be infinite at zero, so the chance of staying comes from the incomplete gamma's power series.
    z = (edges[1:] - middle) / scale
    n_terms = 96
    log_ratios = xp.log(z[..., None] / (shape[..., None] + np.arange(n_terms)))
    log_terms = ((shape - 1) * xp.log(z) - z - log_gamma)[..., None] + log_ratios @ np.triu(np.ones((n_terms, n_terms)))
    staying = xp.exp(log_terms).sum(axis=-1)
    return _with_plus_group(xp, xp.where(np.eye(n_size, dtype=bool), staying[..., None], moving), last_class)


def normal_increment_growth(increment: Values, sd: Values, edges: Values, last_class: Values = None) -> Values:
    """The growth matrix of normal increments: crab that would shrink stay, and the last class is a plus group.

    See `gamma_size_growth`.

    >>> normal_increment_growth([10, 10, 10], sd=5, edges=[80, 90, 100, 110])[0].round(3)
    array([0.159, 0.683, 0.159])
    """
    xp, increment, sd, edges = as_arrays(increment, sd, edges)
    n_size = len(edges) - 1
    mean_size = (edges[:-1] + edges[1:]) / 2 + increment
    below = xp.triu(0.5 * special(xp).erfc((mean_size[..., None] - edges[1:]) / (sd[..., None, None] * math.sqrt(2))))
    return _with_plus_group(xp, below @ (np.eye(n_size) - np.eye(n_size, k=1)), last_class)


GROWTH_MATRICES = {
    "gamma_size": gamma_size_growth,
    "gamma_increment": gamma_increment_growth,
    "normal_increment": normal_increment_growth,
}
