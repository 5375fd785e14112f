"""A model as the plain function that a search needs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array
from crablib.fitting.curvature import Curvature, measure, variances
from crablib.fitting.model import Model, Outputs
from crablib.fitting.search import Box, Point


class FitError(ArithmeticError):
    """The model cannot be evaluated, so there is no result to report."""


class Errors(NamedTuple):
    """The curvature in the free parameters, the covariance of all of them, and the variances of derived quantities."""

    curvature: Curvature
    covariance: Array
    variances: Array


class Restricted:
    """The model as a function of some parameters, with the others held as they are in `theta`."""

    noise = 0.0  # in its value, beyond rounding
    least_gradient = 0.0  # that a search should aim for

    def __init__(self, model: Model, theta: Array, free: NDArray[np.bool_], final: bool = True) -> None:
        self.model, self.theta, self.free, self.final = model, theta, free, final
        self.box = Box.around(theta[free], model.parameters.lower[free], model.parameters.upper[free])

    def whole(self, x: Array) -> Array:
        theta = self.theta.copy()
        theta[self.free] = x
        return theta

    def __call__(self, x: Array) -> tuple[float, Array]:
        evaluation = self.model.evaluate(self.whole(x), self.final)
        return evaluation.value, evaluation.gradient[self.free]

    def start(self, covariance: Array | None = None, unknown: float = 1e-3) -> Point:
        """The first point of a search. `unknown` is the variance, in squared units, of what the covariance lacks."""
        x = self.theta[self.free]
        point = Point(x, *self(x))
        if not point.finite:
            terms = self.model.evaluate(self.theta).outputs["terms"]
            broken = [name for name, term in zip(self.model.term_names, terms, strict=True) if not np.isfinite(term)]
            raise FitError(
                f"The model cannot be evaluated at its starting values: {', '.join(broken) or 'the gradient'} "
                "is not a finite number. Check the starting values and the data of that part."
            )
        if covariance is None:
            return point
        inverse = covariance[np.ix_(self.free, self.free)]
        added = np.where(np.diag(inverse) > 0, 1e-12, unknown) * self.box.unit**2
        return replace(point, inverse=inverse + np.diag(added))

    def outputs(self, x: Array) -> dict[str, Array]:
        return dict(self.model.evaluate(self.whole(x)).outputs)

    def errors(self, point: Point, derived: Callable[[Outputs], Array]) -> Errors:
        def probe(x: Array) -> tuple[Array, Callable[[], Array]]:
            evaluation = self.model.evaluate(self.whole(x))
            return evaluation.gradient[self.free], lambda: derived(evaluation.outputs)

        curvature = measure(probe, point, self.box)
        return Errors(curvature, self.spread(curvature.covariance), variances(curvature.jacobian, curvature.covariance))

    def spread(self, matrix: Array) -> Array:
        """A matrix over the free parameters, as one over all of them."""
        whole = np.zeros((len(self.theta),) * 2)
        whole[np.ix_(self.free, self.free)] = matrix
        return whole
