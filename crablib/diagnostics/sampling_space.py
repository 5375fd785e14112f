"""Coordinates in which a posterior is nearly normal and has no bounds. The posterior itself is unchanged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from crablib.advice.distribution import symmetric_root
from crablib.dynamics.arrays import Array, library
from crablib.fitting.executables import compile_now, using_jax
from crablib.fitting.search import Box

_FAR = 1e100  # stands for no bound
_LOOSE = 0.02  # where F explains less than this share of a catch's variance, it does not follow that catch


@dataclass(frozen=True, eq=False)
class Shape:
    """The normal approximation to the density of u, which is centre + root z for a standard normal z."""

    centre: Array
    root: Array


@dataclass(frozen=True, eq=False)
class Ridge:
    """Precise catches tie F to selectivity along a narrow, curved ridge. Moving F with selectivity straightens it.

    The shift of the followers depends on the other parameters alone, so it keeps volume, and the density, as it is.

    Attributes:
        catches: The predicted catches in SDs, from the whole parameter vector. `at_estimates` is their value there.
        follows: Which of the sampled parameters make up F.
        response: (n_sampled, n_catch) the change in them that offsets a change in the catches.
    """

    catches: Callable[[Any], Any]
    at_estimates: Array
    follows: NDArray[np.bool_]
    response: Array


@dataclass(frozen=True, eq=False)
class Space:
    """The map from unbounded coordinates u to a model's whole parameter vector.

    A parameter equals its u until that nears a bound, which it then approaches exponentially. A logit would bend
    the straight ridges that sums of parameters make.

    Attributes:
        theta: The estimates. Parameters that are not sampled stay there.
        sampled: The positions of the others. The bounds are theirs.
        softness: How far from a bound the bend begins.
    """

    theta: Array
    sampled: Any
    lower: Array
    upper: Array
    softness: Array
    ridge: Ridge | None = None

    @classmethod
    def around(cls, theta: Array, sampled: Any, lower: Array, upper: Array, covariance: Array) -> tuple[Self, Shape]:
        """From a fit's estimates and covariance. A parameter on a bound, which has no variance, starts just inside."""
        x, lower, upper = theta[sampled], lower[sampled], upper[sampled]
        covariance, unit = covariance[np.ix_(sampled, sampled)], Box.around(x, lower, upper).unit
        sd, quarter = np.sqrt(np.diag(covariance)), (upper - lower) / 4
        softness = np.where(sd > 0, np.minimum(sd, quarter), np.where(np.isfinite(quarter), quarter, unit))
        margin = np.minimum(softness, unit) / 10
        x = np.clip(x, lower + margin, upper - margin)
        below, above = -np.expm1((lower - x) / softness), -np.expm1((x - upper) / softness)
        correlation = covariance / np.outer(*[np.where(sd > 0, sd, 1)] * 2) + np.diag(np.where(sd > 0, 1e-9, 1))
        shape = Shape(x + softness * np.log(below / above), softness[:, None] * symmetric_root(correlation))
        return cls(theta, sampled, np.maximum(lower, -_FAR), np.minimum(upper, _FAR), softness), shape

    def along(self, catches: Callable[[Any], Any], follows: NDArray[np.bool_], shape: Shape) -> tuple[Self, Shape]:
        """With a ridge. The shape must be this space's, and comes back in the new one's coordinates."""
        with using_jax() as jax:
            with_slopes = jax.jacfwd(lambda theta: (catches(theta),) * 2, has_aux=True)
            slopes, at_estimates = map(np.asarray, compile_now(with_slopes, self.theta)(self.theta))
        slopes, covariance = slopes[:, self.sampled], shape.root @ shape.root.T
        own, rest = np.ix_(follows, follows), np.ix_(~follows, ~follows)
        between = covariance[np.ix_(follows, ~follows)]
        given_rest = covariance[own] - between @ np.linalg.solve(covariance[rest], between.T)
        shared = slopes[:, follows] @ given_rest
        response = np.zeros(slopes.T.shape)
        explained = shared @ slopes[:, follows].T + _LOOSE * np.eye(len(slopes))
        response[follows] = -(1 + _LOOSE) * np.linalg.solve(explained, shared).T
        root = shape.root - response @ (slopes * ~follows) @ shape.root
        return replace(self, ridge=Ridge(catches, at_estimates, follows, response)), Shape(shape.centre, root)

    def parameters(self, u: Any) -> tuple[Any, Any]:
        """The whole vector, and the logarithm of the volume that it takes for one of u, less a constant."""
        xp = library(u)
        if ridge := self.ridge:
            others = self._whole(xp.where(ridge.follows, self.theta[self.sampled], self._bounded(u)))
            u = u + ridge.response @ (ridge.catches(others) - ridge.at_estimates)
        beyond = xp.stack([self.lower - u, u - self.upper]) / self.softness
        return self._whole(self._bounded(u)), -xp.logaddexp(0, beyond).sum()

    def _bounded(self, u: Any) -> Any:
        xp = library(u)
        below, above = (xp.log1p(xp.exp(-abs(u - bound) / self.softness)) for bound in (self.lower, self.upper))
        return xp.clip(u, self.lower, self.upper) + self.softness * (below - above)

    def _whole(self, x: Any) -> Any:
        source = len(self.sampled) + np.arange(len(self.theta))
        source[self.sampled] = np.arange(len(self.sampled))
        return library(x).concatenate([x, self.theta])[source]
