"""The Hessian at an optimum, and the covariance that follows from it.

It is taken by differences of the exact gradient. That needs no second compilation, and works where JAX has no second
derivative (the incomplete gamma function's shape). One-sided differences take half the gradients of central ones. Their
own asymmetry shows the directions in which they are not exact enough, and those few are measured again centrally.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array
from crablib.fitting.search import Box, Point
from crablib.fitting.threads import side_by_side

# The gradient at a point, and a function that gives a vector of quantities derived there (which may be empty).
Probe = Callable[[Array], tuple[Array, Callable[[], Array]]]

_STEP = 1e-4  # of a parameter's standard error, as far as it is known
_ONE_SIDED_STEP = 1e-6
_EXACT_ENOUGH = 2e-5  # the asymmetry that may be left. The standard errors are then good to about 0.01%
_FLAT = 1e-9  # an eigenvalue of the Hessian scaled to a unit diagonal
_SADDLE = -1e-5
_LEAST_CURVATURE = 1e-8


@dataclass(frozen=True, eq=False)
class Curvature:
    """The shape of the objective around a point.

    Attributes:
        covariance: Zero for parameters on a bound, and along directions in which the objective is flat.
        inverse: A positive definite stand-in for the inverse Hessian, to continue a search with.
        flat: Parameters that take part in such a direction.
        has_flat_direction: Whether there is one beside those of parameters that have no effect at all.
        downhill: A direction of negative curvature, if the point is a saddle.
        jacobian: (n_derived, n) derivatives of the derived quantities.
    """

    covariance: Array
    inverse: Array
    on_bound: NDArray[np.bool_]
    flat: NDArray[np.bool_]
    downhill: Array | None
    jacobian: Array
    has_flat_direction: bool = False


def measure(probe: Probe, point: Point, box: Box) -> Curvature:
    def gradient_only(x: Array) -> tuple[Array, Callable[[], Array]]:
        return probe(x)[0], lambda: np.empty(0)

    rough, jacobian = _columns(probe, point, box, central=False)
    hessian = _sharpened(lambda x: probe(x)[0], rough, point, box) if np.isfinite(rough).all() else None
    if hessian is None:
        hessian, _ = differences(gradient_only, point, box)
    return curvature_of(hessian, jacobian, point, box)


def _sharpened(gradient: Callable[[Array], Array], rough: Array, point: Point, box: Box) -> Array | None:
    """A one-sided Hessian, measured again along its least exact axes. None if a bound is in the way."""
    hessian = _symmetric(rough)
    on_bound, flat = _left_out(hessian, point, box, _LEAST_CURVATURE)
    active = np.flatnonzero(~on_bound & ~flat)
    own, scale = np.ix_(active, active), 1 / np.sqrt(np.abs(np.diag(hessian)[active]))
    values, vectors = np.linalg.eigh(hessian[own] * np.outer(scale, scale))
    axes, spread = vectors * scale[:, None], 1 / np.sqrt(np.maximum(values, _FLAT))
    # The true Hessian is symmetric, so the rest is a sample of the error. It is taken in units of standard errors.
    squares = (axes.T @ (rough - hessian)[own] @ axes * np.outer(spread, spread)) ** 2
    left = np.cumsum(2 * np.triu(squares).sum(axis=1)[::-1])[::-1]  # once the axes before each one are exact
    doubtful = int(((left >= _EXACT_ENOUGH**2) | (values <= _FLAT)).sum())
    lengths = _STEP * np.minimum(spread, 1 / np.abs(axes / box.unit[active, None]).max(axis=0, initial=0.0))
    steps = np.zeros((doubtful, len(point.x)))
    steps[:, active] = (axes * lengths).T[:doubtful]
    if (np.abs(steps) > np.minimum(point.x - box.lower, box.upper - point.x)).any():
        return None
    if not doubtful:
        return hessian
    slopes = np.array(side_by_side(lambda step: gradient(point.x + step) - gradient(point.x - step), steps))
    by_axes = np.diag(values)
    by_axes[:doubtful] = slopes[:, active] @ axes / (2 * lengths[:doubtful, None])
    by_axes[doubtful:, :doubtful] = by_axes[:doubtful, doubtful:].T
    hessian[own] = _symmetric(vectors @ by_axes @ vectors.T) / np.outer(scale, scale)
    return hessian if np.isfinite(slopes).all() else None


def _left_out(hessian: Array, point: Point, box: Box, least: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The parameters on a bound, and the others that have no effect."""
    on_bound = (point.x <= box.lower) | (point.x >= box.upper)
    return on_bound, ~on_bound & ~(np.abs(np.diag(hessian)) * box.unit**2 > least)


def curvature_of(hessian: Array, jacobian: Array, point: Point, box: Box, least: float = _LEAST_CURVATURE) -> Curvature:
    """`least` is the smallest curvature that can be told from none, per squared unit of a parameter."""
    on_bound, flat = _left_out(hessian, point, box, least)
    diagonal = np.abs(np.diag(hessian))
    active = np.flatnonzero(~on_bound & ~flat)
    scale = 1 / np.sqrt(diagonal[active])
    eigenvalues, vectors = np.linalg.eigh(hessian[np.ix_(active, active)] * np.outer(scale, scale))
    curved = eigenvalues > _FLAT
    flat[active] = (vectors[:, ~curved] ** 2).sum(axis=1) > 0.01
    vectors *= scale[:, None]

    covariance = np.zeros_like(hessian)
    covariance[np.ix_(active, active)] = (vectors[:, curved] / eigenvalues[curved]) @ vectors[:, curved].T
    inverse = np.diag(1 / np.maximum(diagonal, 1 / box.unit**2))
    inverse[np.ix_(active, active)] = (vectors / np.maximum(np.abs(eigenvalues), 1e-7)) @ vectors.T
    downhill = None
    if eigenvalues.min(initial=0.0) < _SADDLE:
        downhill = np.zeros(len(point.x))
        downhill[active] = vectors[:, 0]
    return Curvature(covariance, inverse, on_bound, flat, downhill, jacobian, not curved.all())


def differences(probe: Probe, point: Point, box: Box) -> tuple[Array, Array]:
    """The Hessian by central differences, and the Jacobian of the derived quantities."""
    hessian, jacobian = _columns(probe, point, box, central=True)
    return _symmetric(hessian), jacobian


def _symmetric(hessian: Array) -> Array:
    return np.nan_to_num((hessian + hessian.T) / 2, posinf=0.0, neginf=0.0)


def _columns(probe: Probe, point: Point, box: Box, central: bool) -> tuple[Array, Array]:
    spread = box.unit if point.inverse is None else np.sqrt(np.abs(np.diag(point.inverse)))
    steps = (_STEP if central else _ONE_SIDED_STEP) * np.clip(spread, box.unit / 100, box.unit)
    gradient_here, derived_here = (here := probe(point.x))[0], here[1]()

    def column(i: int) -> tuple[Array, Array]:
        up, down = point.x.copy(), point.x.copy()
        up[i], down[i] = min(up[i] + steps[i], box.upper[i]), max(down[i] - steps[i], box.lower[i])
        side, other = (up, down) if up[i] - point.x[i] >= point.x[i] - down[i] else (down, up)
        gradient, derived = probe(side)
        gradient_there, there = (probe(other)[0], other) if central else (gradient_here, point.x)
        # Derived quantities cost more than a gradient, and a one-sided difference is exact enough for them.
        return (gradient - gradient_there) / (side[i] - there[i]), (derived() - derived_here) / (side[i] - point.x[i])

    if not len(point.x):
        return np.zeros((0, 0)), np.zeros((len(derived_here), 0))
    hessian, jacobian = zip(*side_by_side(column, range(len(point.x))), strict=True)
    return np.stack(hessian, axis=1), np.stack(jacobian, axis=1)


def variances(jacobian: Array, covariance: Array) -> Array:
    """Those of derived quantities, by the delta method."""
    return np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0)
