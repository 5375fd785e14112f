"""Coordinates in which a posterior is nearly normal and has no bounds. The posterior itself is unchanged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from crablib.advice.distribution import symmetric_root
from crablib.dynamics.arrays import Array, library
from crablib.fitting.executables import compile_now, using_jax
from crablib.fitting.search import Box

Mask = NDArray[np.bool_]

_FAR = 1e100  # stands for no bound
_LOOSE = 0.02  # where F explains less than this share of a catch's variance, it does not follow that catch
_REACH = 4.0  # SDs: a bound that is further than this from the estimate is hardly ever met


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
        fishing: Which of the sampled parameters make up F.
        response: (n_sampled, n_catch) the change in them that offsets a change in the catches.
    """

    catches: Callable[[Any], Any]
    at_estimates: Array
    fishing: Mask
    response: Array


@dataclass(frozen=True, eq=False)
class Space:
    """The map from unbounded coordinates u to a model's whole parameter vector.

    A parameter equals its u until that nears a bound, which it then approaches exponentially. That would bend any
    straight ridge that it lies on, such as that of a mean F and its deviations. So the few parameters that are within
    reach of a bound lead, and the others move in step with their bounded values. That too keeps volume as it is.

    The data may fix only the sum of neighbouring year classes. That is a curved ridge in their logarithms and a
    straight one in crab, so such parameters can be sampled in crab, as multiples of their estimates.

    Attributes:
        theta: The estimates. Parameters that are not sampled stay there.
        sampled: The positions of the others. The bounds are theirs, on the scale on which they are sampled.
        in_crab: Which of them are logarithms of numbers of crab.
        softness: How far from a bound the bend begins.
        leaders: Positions among the sampled.
        regression: (n_sampled, n_leader) the others' change for a change in a leader.
    """

    theta: Array
    sampled: Any
    in_crab: Mask
    lower: Array
    upper: Array
    softness: Array
    leaders: Any
    regression: Array
    ridge: Ridge | None

    @classmethod
    def around(
        cls,
        theta: Array,
        sampled: Any,
        lower: Array,
        upper: Array,
        covariance: Array,
        catches: tuple[Callable[[Any], Any], Mask] | None = None,
        in_crab: Mask | None = None,
    ) -> tuple[Self, Shape]:
        """From a fit's estimates and covariance. A parameter on a bound, which has no variance, starts just inside.

        Args:
            catches: For a ridge: its `catches` and `fishing`.
        """
        x, in_crab = theta[sampled], np.zeros(len(sampled), dtype=bool) if in_crab is None else in_crab
        lower, upper = (
            np.where(in_crab, x + np.expm1(np.minimum(bound[sampled] - x, 100)), bound[sampled])
            for bound in (lower, upper)
        )
        covariance, unit = covariance[np.ix_(sampled, sampled)], Box.around(x, lower, upper).unit
        sd, quarter = np.sqrt(np.diag(covariance)), (upper - lower) / 4
        correlation = covariance / np.outer(*[np.where(sd > 0, sd, 1)] * 2) + np.diag(np.where(sd > 0, 1e-12, 1))
        reach = np.where(sd > 0, np.minimum(x - lower, upper - x), np.inf)
        sd = np.where(sd > 0, sd, np.where(np.isfinite(quarter), quarter, unit))
        root = sd[:, None] * symmetric_root(correlation)
        leads, sd_given_leaders = _leaders(root, reach)
        softness = np.minimum(np.where(leads, sd, sd_given_leaders), quarter)

        ridge = None
        if catches and (catches[1] & ~leads).any():
            ridge, root = _ridge(*catches, ~leads, theta, sampled, root)
        scaled = root[leads] / sd[leads, None]
        regression = np.linalg.lstsq(scaled.T, root.T)[0].T / sd[leads] * ~leads[:, None]
        root = (root - regression @ root[leads]) * np.where(leads, softness / sd, 1)[:, None]

        margin = np.minimum(softness, unit) / 10
        x = np.clip(x, lower + margin, upper - margin)
        below, above = -np.expm1((lower - x) / softness), -np.expm1((x - upper) / softness)
        bounds = np.maximum(lower, -_FAR), np.minimum(upper, _FAR)
        space = cls(theta, sampled, in_crab, *bounds, softness, np.flatnonzero(leads), regression, ridge)
        return space, Shape(x + softness * np.log(below / above), root)

    def parameters(self, u: Any) -> tuple[Any, Any]:
        """The whole vector, and the logarithm of the volume that it takes for one of u, less a constant."""
        xp, estimates = library(u), self.theta[self.sampled]
        u = u + self.regression @ (self._bounded(u) - estimates)[self.leaders]
        if ridge := self.ridge:
            others = self._whole(xp.where(ridge.fishing, estimates, self._unscaled(self._bounded(u))))
            u = u + ridge.response @ (ridge.catches(others) - ridge.at_estimates)
        x, beyond = self._unscaled(self._bounded(u)), xp.stack([self.lower - u, u - self.upper]) / self.softness
        return self._whole(x), -xp.logaddexp(0, beyond).sum() - (x - estimates) @ self.in_crab.astype(float)

    def _unscaled(self, x: Any) -> Any:
        """Back on the model's own scale."""
        xp, estimates = library(x), self.theta[self.sampled]
        return xp.where(self.in_crab, estimates + xp.log1p(self.in_crab * (x - estimates)), x)

    def _bounded(self, u: Any) -> Any:
        xp = library(u)
        below, above = (xp.log1p(xp.exp(-abs(u - bound) / self.softness)) for bound in (self.lower, self.upper))
        return xp.clip(u, self.lower, self.upper) + self.softness * (below - above)

    def _whole(self, x: Any) -> Any:
        source = len(self.sampled) + np.arange(len(self.theta))
        source[self.sampled] = np.arange(len(self.sampled))
        return library(x).concatenate([x, self.theta])[source]


def _leaders(root: Array, reach: Array) -> tuple[Mask, Array]:
    """Those within reach of a bound once the nearer ones are known, and the SDs that are left to the others."""
    leads = np.zeros(len(root), dtype=bool)
    while True:
        sd = np.linalg.norm(root, axis=1)
        nearness = np.where(leads, 0, sd / np.maximum(reach, 1e-100))
        if nearness.max(initial=0) < 1 / _REACH:
            return leads, sd
        leads[nearest := nearness.argmax()] = True
        axis = root[nearest] / sd[nearest]
        root = root - np.outer(root @ axis, axis)


def _ridge(
    catches: Callable[[Any], Any], fishing: Mask, may_follow: Mask, theta: Array, sampled: Any, root: Array
) -> tuple[Ridge, Array]:
    """With the root of the covariance in the coordinates that it gives."""
    with using_jax() as jax:
        with_slopes = jax.jacfwd(lambda theta: (catches(theta),) * 2, has_aux=True)
        slopes, at_estimates = map(np.asarray, compile_now(with_slopes, theta)(theta))
    slopes, follows = slopes[:, sampled], fishing & may_follow
    own_axes = np.linalg.qr(root[~follows].T, mode="complete").Q[:, (~follows).sum() :]
    given_rest = root[follows] @ own_axes
    shared = slopes[:, follows] @ given_rest @ given_rest.T
    response = np.zeros(slopes.T.shape)
    explained = shared @ slopes[:, follows].T + _LOOSE * np.eye(len(slopes))
    response[follows] = -(1 + _LOOSE) * np.linalg.solve(explained, shared).T
    return Ridge(catches, at_estimates, fishing, response), root - response @ (slopes * ~fishing) @ root
