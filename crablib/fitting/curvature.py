"""The Hessian at an optimum, and the covariance that follows from it.

It is taken by differences of the exact gradient. That needs no second compilation, and works where JAX has no second
derivative (the incomplete gamma function's shape). One-sided differences take half the gradients of central ones, and
are kept where their own asymmetry shows that they are exact enough.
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
_EXACT_ENOUGH = 2e-4  # about the relative error of the standard errors
_FLAT = 1e-9  # an eigenvalue of the Hessian scaled to a unit diagonal
_SADDLE = -1e-5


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
    hessian, jacobian = _columns(probe, point, box, central=False)
    curvature = curvature_of(_symmetric(hessian), jacobian, point, box)
    if np.isfinite(hessian).all() and curvature.downhill is None and not curvature.has_flat_direction:
        # The true Hessian is symmetric, so the rest is a sample of the error. It is taken in units of standard errors.
        error = curvature.covariance @ (hessian - hessian.T) / 2
        if np.sqrt(abs((error * error.T).sum())) < _EXACT_ENOUGH:
            return curvature
    hessian, _ = differences(lambda x: (probe(x)[0], lambda: np.empty(0)), point, box)
    return curvature_of(hessian, jacobian, point, box)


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
