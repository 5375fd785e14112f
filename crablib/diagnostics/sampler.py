"""BlackJAX's No-U-Turn sampler, on parameters freed from their bounds and scaled to a standard normal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from crablib.advice.distribution import symmetric_root
from crablib.dynamics.arrays import Array
from crablib.fitting.curvature import measure
from crablib.fitting.executables import using_jax
from crablib.fitting.search import Box, Point, descend

ValueAndGradient = Callable[[Array], tuple[float, Array]]

_ACCEPTANCE = 0.9
_MOST_DOUBLINGS = 8
# A random share of steps is shorter, so that a chain can still move in a part too narrow for the tuned size.
_SHORT_SHARE, _SHORTENING = 0.25, 3.0
_PRIOR_DRAWS = 10  # how many draws the curvature at the mode counts for, when the metric is estimated


@dataclass(frozen=True, eq=False)
class Space:
    """The map from the sampler's coordinates z to a model's whole parameter vector.

    u = centre + root z is a logit between two bounds, a logarithm beside one, and otherwise the parameter itself.

    Attributes:
        theta: The whole vector, for the parameters that are not sampled.
        sampled: The positions of the others. The bounds are theirs.
    """

    theta: Array
    sampled: Any
    lower: Array
    upper: Array
    centre: Array
    root: Array

    @classmethod
    def around(cls, theta: Array, sampled: Any, lower: Array, upper: Array, covariance: Array) -> Self:
        """From a fit's estimates and covariance. A parameter on a bound, which has no variance, starts just inside."""
        x, lower, upper = theta[sampled], lower[sampled], upper[sampled]
        covariance, unit = covariance[np.ix_(sampled, sampled)], Box.around(x, lower, upper).unit
        sd = np.sqrt(np.diag(covariance))
        margin = np.where(sd > 0, np.minimum(sd, unit), unit) / 10
        x = np.clip(x, lower + margin, upper - margin)
        below, above = np.isfinite(lower), np.isfinite(upper)
        u = np.log(np.where(below, x - lower, 1)) - np.log(np.where(above, upper - x, 1))
        slope = np.where(below | above, 1 / (x - lower) + 1 / (upper - x), 1.0)
        spread = np.where(sd > 0, np.minimum(sd * slope, np.where(below | above, 1.0, np.inf)), 1.0)
        correlation = covariance / np.outer(*[np.where(sd > 0, sd, 1)] * 2) + np.diag(np.where(sd > 0, 1e-9, 1))
        return cls(
            theta, sampled, lower, upper, np.where(below | above, u, x), spread[:, None] * symmetric_root(correlation)
        )

    def bounded(self, z: Any, xp: Any = np) -> tuple[Any, Any]:
        """The sampled parameters, and the logarithm of each one's slope in u. `xp` is NumPy or jax.numpy."""
        u = self.centre + self.root @ z
        below, above = np.isfinite(self.lower), np.isfinite(self.upper)
        both, sign = below & above, np.where(below, 1.0, -1.0)
        edge = np.where(below, self.lower, np.where(above, self.upper, 0.0))
        log_width = np.log(np.where(both, self.upper - self.lower, 1.0))
        log_distance = xp.where(both, log_width - xp.logaddexp(0, -u), xp.where(below | above, sign * u, 0.0))
        x = xp.where(below | above, edge + sign * xp.exp(log_distance), u)
        return x, log_distance - xp.where(both, xp.logaddexp(0, u), 0.0)

    def whole(self, z: Array) -> Array:
        theta = self.theta.copy()
        theta[self.sampled] = self.bounded(z)[0]
        return theta

    def potential(self, objective: ValueAndGradient, z: Array) -> tuple[float, Array]:
        """Minus the log density of z, which is the objective less the log Jacobian, and its gradient."""
        value, gradient = objective(self.whole(z))
        u, log_slope = self.centre + self.root @ z, self.bounded(z)[1]
        below, above = np.isfinite(self.lower), np.isfinite(self.upper)
        bend = np.where(below & above, -np.tanh(u / 2), 1.0 * below - above)
        return value - float(log_slope.sum()), (gradient[self.sampled] * np.exp(log_slope) - bend) @ self.root

    def refined(self, objective: ValueAndGradient) -> Self:
        """Centred on the mode of the density in z, and scaled by the curvature there.

        The Jacobian moves the mode off the bounds, and gives a curvature to parameters that the data do not inform.
        """
        n = len(self.centre)
        box = Box(np.full(n, -np.inf), np.full(n, np.inf), np.ones(n))

        def potential(z: Array) -> tuple[float, Array]:
            return self.potential(objective, z)

        mode = descend(potential, Point(np.zeros(n), *potential(np.zeros(n))), box, 1e-3, 200 + 5 * n)
        inverse = measure(lambda z: (potential(z)[1], lambda: np.empty(0)), mode, box).inverse
        covariance = self.root @ inverse @ self.root.T
        sd = np.sqrt(np.diag(covariance))
        root = sd[:, None] * symmetric_root(covariance / np.outer(sd, sd))
        return replace(self, centre=self.centre + self.root @ mode.x, root=root)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Part of a chain: (n_step, n) positions in z and gradients there, and the step size to go on with."""

    positions: Array
    gradients: Array
    step_size: float
    divergences: int


class Sampler:
    """One compiled step, which warm-up and sampling share.

    Args:
        traceable: The objective of the whole parameter vector, in a form that JAX can differentiate.
        objective: The same, compiled already, with its gradient.
    """

    def __init__(self, space: Space, traceable: Callable[[Any], Any], objective: ValueAndGradient) -> None:
        import blackjax
        import jax

        self._jax = jax
        self.space, self._objective, self._blackjax = space, objective, blackjax
        kernel = blackjax.nuts.build_kernel()

        def log_density(z: Any) -> Any:
            x, log_slope = space.bounded(z, jax.numpy)
            value = log_slope.sum() - traceable(jax.numpy.asarray(space.theta).at[space.sampled].set(x))
            return jax.numpy.where(jax.numpy.isfinite(value), value, -np.inf)

        def step(seed: Any, state: Any, size: Any, metric: Any) -> tuple[Any, Any, Any]:
            state, info = kernel(
                jax.random.key(seed, impl="threefry2x32"), state, log_density, size, metric, _MOST_DOUBLINGS
            )
            return state, info.acceptance_rate, info.is_divergent

        self._step = jax.jit(step)

    def _state(self, z: Array) -> Any:
        value, gradient = self.space.potential(self._objective, z)
        return self._blackjax.mcmc.hmc.HMCState(z, np.float64(-value), -gradient)

    def start(self, random: np.random.Generator) -> Array:
        """A draw of the normal approximation, pulled towards the mode if it falls off a curved ridge."""
        draw = random.standard_normal(n := len(self.space.centre))
        states = [self._state(share * draw) for share in (1, 0.5, 0.25, 0.1, 0)]
        return next(state.position for state in states if state.logdensity >= states[-1].logdensity - 2 * n - 10)

    @using_jax()
    def run(
        self, z: Array, step_size: float, metric: Array, n: int, tune: bool, random: np.random.Generator
    ) -> Stretch:
        """Take n steps from z. With `tune`, the step size is adapted along the way, so the draws are no sample."""
        from blackjax.adaptation.step_size import dual_averaging_adaptation

        begin, update, settle = dual_averaging_adaptation(_ACCEPTANCE)
        state, tuning, update = self._state(z), begin(step_size), self._jax.jit(update)
        positions, gradients, divergences = [], [], 0
        for _ in range(n):
            size = step_size / _SHORTENING if not tune and random.random() < _SHORT_SHARE else step_size
            state, acceptance, diverged = self._step(random.integers(2**62), state, np.float64(size), metric)
            if tune:
                tuning = update(tuning, acceptance)
                step_size = np.exp(float(tuning.log_step_size))
            positions.append(np.asarray(state.position))
            gradients.append(np.asarray(state.logdensity_grad))
            divergences += int(diverged)
        return Stretch(
            np.array(positions), np.array(gradients), float(settle(tuning) if tune else step_size), divergences
        )


def estimated_metric(positions: Array, gradients: Array) -> Array:
    """The covariance to sample with: the geometric mean of the draws' and of the inverse of their gradients'.

    For a normal posterior the two are equal, and their mean is exact from few draws. Elsewhere it lies between
    the width of the posterior and that of its narrowest parts.
    """
    prior = _PRIOR_DRAWS * np.eye(positions.shape[1])
    spread, steepness = (prior + (x - x.mean(axis=0)).T @ (x - x.mean(axis=0)) for x in (positions, gradients))
    root = symmetric_root(steepness)
    inverse_root = np.linalg.inv(root)
    metric = inverse_root @ symmetric_root(root @ spread @ root) @ inverse_root
    return (metric + metric.T) / 2


def convergence(draws: Array) -> tuple[Array, Array]:
    """R-hat and the bulk effective sample size of (n_chain, n_draw, n) draws, after Vehtari et al. (2021)."""
    from blackjax.diagnostics import ess_bulk, rhat

    with using_jax() as jax:
        r_hat, effective = jax.jit(lambda draws: (rhat(draws), ess_bulk(draws)))(draws)
    return np.asarray(r_hat).reshape(-1), np.asarray(effective).reshape(-1)
