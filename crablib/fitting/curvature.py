"""The Hessian at an optimum, and the covariance that follows from it.

It is taken by central differences of the exact gradient. That needs no second compilation, and works where
JAX has no second derivative (the incomplete gamma function's shape).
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
_FLAT = 1e-9  # an eigenvalue of the Hessian scaled to a unit diagonal
_SADDLE = -1e-5


@dataclass(frozen=True, eq=False)
class Curvature:
    """The shape of the objective around a point.

    Attributes:
        covariance: Zero for parameters on a bound, and along directions in which the objective is flat.
        inverse: A positive definite stand-in for the inverse Hessian, to continue a search with.
        flat: Parameters that take part in such a direction.
        downhill: A direction of negative curvature, if the point is a saddle.
        jacobian: (n_derived, n) derivatives of the derived quantities.
    """

    covariance: Array
    inverse: Array
    on_bound: NDArray[np.bool_]
    flat: NDArray[np.bool_]
    downhill: Array | None
    jacobian: Array


def measure(probe: Probe, point: Point, box: Box) -> Curvature:
    return curvature_of(*differences(probe, point, box), point, box)


def curvature_of(hessian: Array, jacobian: Array, point: Point, box: Box, least: float = 1e-8) -> Curvature:
    """`least` is the smallest curvature that can be told from none, per squared unit of a parameter."""
    on_bound = (point.x <= box.lower) | (point.x >= box.upper)
    diagonal = np.abs(np.diag(hessian))
    flat = ~on_bound & ~(diagonal * box.unit**2 > least)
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
    return Curvature(covariance, inverse, on_bound, flat, downhill, jacobian)


def differences(probe: Probe, point: Point, box: Box) -> tuple[Array, Array]:
    """The Hessian, and the Jacobian of the derived quantities."""
    spread = box.unit if point.inverse is None else np.sqrt(np.abs(np.diag(point.inverse)))
    steps = _STEP * np.clip(spread, box.unit / 100, box.unit)
    derived_here = probe(point.x)[1]()

    def column(i: int) -> tuple[Array, Array]:
        up, down = point.x.copy(), point.x.copy()
        up[i], down[i] = min(up[i] + steps[i], box.upper[i]), max(down[i] - steps[i], box.lower[i])
        (gradient_up, derived_up), (gradient_down, derived_down) = probe(up), probe(down)
        # Derived quantities cost more than a gradient, and a one-sided difference is exact enough for them.
        side, derived = (up, derived_up) if up[i] - point.x[i] >= point.x[i] - down[i] else (down, derived_down)
        return (gradient_up - gradient_down) / (up[i] - down[i]), (derived() - derived_here) / (side[i] - point.x[i])

    if not len(point.x):
        return np.zeros((0, 0)), np.zeros((len(derived_here), 0))
    columns = side_by_side(column, range(len(point.x)))
    hessian, jacobian = (np.stack(part, axis=1) for part in zip(*columns, strict=True))
    return np.nan_to_num((hessian + hessian.T) / 2, posinf=0.0, neginf=0.0), jacobian


def variances(jacobian: Array, covariance: Array) -> Array:
    """Those of derived quantities, by the delta method."""
    return np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0)
