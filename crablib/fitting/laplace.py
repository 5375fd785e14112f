"""Random effects, integrated out by the Laplace approximation.

With f(x, u) the model's objective, u(x) the effects that minimise it and H its Hessian in those n effects,

    L(x) = f(x, u(x)) + ln det H / 2 - n ln(2 pi) / 2.

The gradient of ln det H needs third derivatives of f. With directions v such that the sum of v v' is the inverse of H,
it is the gradient of the sum of v' H v, which is a sum of second differences of f's exact gradient along each v. The
same points give H, and the response du/dx, as first differences. So L and its gradient cost about 3n gradients of f,
from the function that the ordinary fit has compiled.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array
from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.fitting.curvature import Curvature, curvature_of, differences, variances
from crablib.fitting.model import Model, Outputs
from crablib.fitting.restricted import Errors, FitError, Restricted
from crablib.fitting.search import Box, Point, descend
from crablib.fitting.terms import TermKind
from crablib.fitting.threads import side_by_side

# Steps are in standard errors. Their sizes balance rounding against the error of a finite difference.
_SHORT_STEP, _LONG_STEP = 1e-5, 1e-2
_AT_MODE = 1e-7  # the inner search's gradient, per standard error
_LEAST_CURVATURE = 1e-2  # per squared unit: a parameter with less has a standard error of ten units


class InnerSearchFailed(FitError):
    """The effects have no minimum that can be found, or the objective is not curved upwards there."""


@dataclass(frozen=True, eq=False)
class _Mode:
    """The best effects for some values of the other parameters.

    Attributes:
        theta: The whole vector.
        value, gradient: Those of L.
        correction_gradient: The part of that gradient which comes from ln det H.
        root: (n, n) times its transpose, it is the inverse of H.
        response: (n, n_free) du/dx.
    """

    theta: Array
    value: float
    gradient: Array
    correction_gradient: Array
    root: Array
    response: Array


class Marginal(Restricted):
    """L, as a function of the free parameters that are not random. It raises InnerSearchFailed if it cannot start."""

    noise, least_gradient = 1e-5, 3e-4

    def __init__(self, model: Model, theta: Array, free: NDArray[np.bool_]) -> None:
        self.random = free & model.parameters.random
        super().__init__(model, theta, free & ~self.random)
        self._latest = self._best = self._solve(theta, 0.01 * np.eye(self.random.sum()))

    def __call__(self, x: Array) -> tuple[float, Array]:
        try:
            mode = self._mode(x)
        except InnerSearchFailed:
            return np.inf, np.zeros(len(x))  # so the search steps back
        return mode.value, mode.gradient

    def whole(self, x: Array) -> Array:
        return self._mode(x).theta

    def outputs(self, x: Array) -> dict[str, Array]:
        """With the Laplace correction among the terms: one for each area, since areas share no effect."""
        outputs, root = super().outputs(x), self._mode(x).root
        areas = np.array([about.area for about in self.model.parameters.about])[self.random]
        outputs["terms"] = terms = outputs["terms"].copy()
        for i, term in enumerate(self.model.terms):
            if term.kind is TermKind.LAPLACE:
                terms[i] = _correction(np.linalg.qr(root[areas == term.area].T).R)
        return outputs

    def _mode(self, x: Array) -> _Mode:
        known = [mode for mode in (self._latest, self._best) if np.array_equal(mode.theta[self.free], x)]
        self._latest = known[0] if known else self._from(self._best, x)
        if self._latest.value <= self._best.value + self.noise:
            self._best = self._latest
        return self._latest

    def _along(self, near: _Mode, x: Array) -> Array:
        """The whole vector, with the effects that would be best if their response were a straight line."""
        theta = near.theta.copy()
        theta[self.random] += near.response @ (x - theta[self.free])
        theta[self.free] = x
        return theta

    def _from(self, near: _Mode, x: Array) -> _Mode:
        return self._solve(self._along(near, x), near.root)

    def _moved(self, theta: Array, change: Array) -> Array:
        theta = theta.copy()
        theta[self.random] += change
        return theta

    def _gradients(self, theta: Array, changes: Array) -> Array:
        """A row for each column of changes to the effects."""
        gradients = np.array([self.model.evaluate(self._moved(theta, change)).gradient for change in changes.T])
        if not np.isfinite(gradients).all():
            raise InnerSearchFailed("the gradient is not finite beside their best values")
        return gradients

    def _minimum(self, theta: Array, root: Array) -> Array:
        """The search is in standard errors, as far as `root` knows them, so its first step is nearly Newton's."""

        def function(z: Array) -> tuple[float, Array]:
            evaluation = self.model.evaluate(self._moved(theta, root @ z))
            return evaluation.value, evaluation.gradient[self.random] @ root

        zero = np.zeros(n := len(root))
        start = Point(zero, *function(zero), np.eye(n))
        if not start.finite:
            raise InnerSearchFailed("the objective is not finite")
        end = descend(function, start, Box(zero - np.inf, zero + np.inf, zero + 10), _AT_MODE, 100 + n)
        return self._moved(theta, root @ end.x)

    def _solve(self, theta: Array, root: Array) -> _Mode:
        for _ in range(5):
            theta = self._minimum(theta, root)
            here = self.model.evaluate(theta)
            slopes = (self._gradients(theta, _SHORT_STEP * root) - here.gradient) / _SHORT_STEP
            root, scales = _rescaled(root, slopes[:, self.random])
            settled = np.abs(here.gradient[self.random] @ root).max() < 100 * _AT_MODE
            if settled and scales.min() > 1e-2 and scales.max() < 1e2:
                break
        else:
            raise InnerSearchFailed("their Hessian is not positive definite" if settled else "it did not converge")
        up, down = (self._gradients(theta, sign * _LONG_STEP * root) - here.gradient for sign in (1, -1))
        slopes, bend = (up - down) / (2 * _LONG_STEP), (up + down).sum(axis=0) / _LONG_STEP**2
        exact, scales = _rescaled(root, slopes[:, self.random])
        if scales.min() <= 0:
            raise InnerSearchFailed("their Hessian is not positive definite")
        response = -exact @ exact.T @ np.linalg.solve(root.T, slopes[:, self.free])
        joint, correction = (part[self.free] + part[self.random] @ response for part in (here.gradient, bend / 2))
        return _Mode(theta, here.value + _correction(exact), joint + correction, correction, exact, response)

    def errors(self, point: Point, derived: Callable[[Outputs], Array]) -> Errors:
        """A result g has the variance g_u inv(H) g_u' + G V G', where G = g_x + g_u du/dx and V is that of x."""
        mode = self._mode(point.x)
        tangent = np.eye(len(mode.theta))[:, self.free]
        tangent[self.random] = mode.response

        def probe(x: Array) -> tuple[Array, Callable[[], Array]]:
            evaluation = self.model.evaluate(self._along(mode, x))
            return evaluation.gradient @ tangent, lambda: derived(evaluation.outputs)

        hessian, jacobian = differences(probe, point, self.box)
        hessian += self._correction_hessian(mode, curvature_of(hessian, jacobian, point, self.box))
        curvature = curvature_of(hessian, jacobian, point, self.box, _LEAST_CURVATURE)
        covariance = tangent @ curvature.covariance @ tangent.T
        covariance[np.ix_(self.random, self.random)] += mode.root @ mode.root.T

        def moved(change: Array) -> Array:
            return derived(self.model.evaluate(self._moved(mode.theta, 1e-4 * change)).outputs)

        by_effects = (np.array(side_by_side(moved, mode.root.T)) - moved(0 * mode.root[0])) / 1e-4
        return Errors(curvature, covariance, variances(jacobian, curvature.covariance) + (by_effects**2).sum(axis=0))

    def _correction_hessian(self, mode: _Mode, joint: Curvature) -> Array:
        """By forward differences along f's own principal axes, so that no error is large beside f's curvature."""
        x, box, active = mode.theta[self.free], self.box, np.flatnonzero(~joint.on_bound)
        unit = box.unit[active]
        spreads, axes = np.linalg.eigh(joint.inverse[np.ix_(active, active)] / np.outer(unit, unit))
        steps = np.zeros((len(active), len(x)))
        steps[:, active] = (axes * _LONG_STEP * np.sqrt(np.clip(spreads, 1e-14, 0.01))).T * unit

        def slope(step: Array) -> Array:
            with np.errstate(divide="ignore"):
                up, down = ((bound - x)[active] / step[active] for bound in (box.upper, box.lower))
            forwards, backwards = min(1, np.maximum(up, down).min()), min(1, -np.minimum(up, down).max())
            length = forwards if forwards >= min(backwards, 0.5) else -backwards
            return (self._from(mode, x + length * step).correction_gradient - mode.correction_gradient)[active] / length

        hessian = np.zeros((len(x), len(x)))
        if len(active):
            hessian[np.ix_(active, active)] = np.linalg.solve(steps[:, active], np.array(side_by_side(slope, steps)))
        return (hessian + hessian.T) / 2


def _rescaled(root: Array, slopes: Array) -> tuple[Array, Array]:
    """From the slopes of the effects' gradient along a rough root's columns: a better root, and how H scales them."""
    curvature = slopes @ root
    scales, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    return root @ (axes / np.sqrt(np.maximum(np.abs(scales), 1e-8))) @ axes.T, scales


def _correction(root: Array) -> float:
    return -float(np.linalg.slogdet(root)[1]) - len(root) * HALF_LOG_2PI
