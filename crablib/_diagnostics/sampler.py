"""BlackJAX's No-U-Turn sampler, on parameters freed from their bounds and scaled to a standard normal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from crablib._diagnostics.futures import symmetric_root
from crablib._fitting.curvature import measure
from crablib._fitting.search import Box, Point, descend
from crablib._models.compiled import load_jax
from crablib._models.parameters import Array

ValueAndGradient = Callable[[Array], tuple[float, Array]]

_WINDOWS = (50, 100, 200, 50)  # of warm-up. The middle two end by measuring each direction's spread
_ACCEPTANCE = 0.9
_MOST_DOUBLINGS = 8
WARM_UP = sum(_WINDOWS)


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
        inverse = measure(lambda z: (potential(z)[1], np.empty(0)), mode, box).inverse
        covariance = self.root @ inverse @ self.root.T
        sd = np.sqrt(np.diag(covariance))
        root = sd[:, None] * symmetric_root(covariance / np.outer(sd, sd))
        return replace(self, centre=self.centre + self.root @ mode.x, root=root)


class Sampler:
    """One compiled step, which warm-up and sampling share. A chain's state is a dict that JSON can hold.

    Args:
        traceable: The objective of the whole parameter vector, in a form that JAX can differentiate.
        objective: The same, compiled already, with its gradient.
    """

    def __init__(self, space: Space, traceable: Callable[[Any], Any], objective: ValueAndGradient) -> None:
        self._jax = jax = load_jax()
        import blackjax

        self.space, self._objective, self._blackjax = space, objective, blackjax
        kernel = blackjax.nuts.build_kernel()

        def log_density(z: Any) -> Any:
            x, log_slope = space.bounded(z, jax.numpy)
            value = log_slope.sum() - traceable(jax.numpy.asarray(space.theta).at[space.sampled].set(x))
            return jax.numpy.where(jax.numpy.isfinite(value), value, -np.inf)

        def step(seed: Any, state: Any, size: Any, variances: Any) -> tuple[Any, Any, Any]:
            state, info = kernel(jax.random.key(seed), state, log_density, size, variances, _MOST_DOUBLINGS)
            return state, info.acceptance_rate, info.is_divergent

        self._compiled_step = jax.jit(step)

    def _step(self, state: Any, size: float, variances: Array, random: np.random.Generator) -> tuple[Any, Any, Any]:
        return self._compiled_step(random.integers(2**62), state, np.float64(size), variances)

    def _state(self, z: Array) -> Any:
        value, gradient = self.space.potential(self._objective, z)
        return self._blackjax.mcmc.hmc.HMCState(z, np.float64(-value), -gradient)

    def warm_up(self, random: np.random.Generator) -> dict[str, Any]:
        """Start from a draw of the normal approximation, and tune the step size and each direction's spread."""
        from blackjax.adaptation.step_size import dual_averaging_adaptation

        begin, update, settle = dual_averaging_adaptation(_ACCEPTANCE)
        update, n = self._jax.jit(update), len(self.space.centre)
        draw = random.standard_normal(n)
        # Along a curved ridge, a whole draw may land where the density is next to nothing.
        states = [self._state(share * draw) for share in (1, 0.5, 0.25, 0.1, 0)]
        state = next(state for state in states if state.logdensity >= states[-1].logdensity - 2 * n - 10)
        size, variances = 0.1, np.ones(n)
        for window, length in enumerate(_WINDOWS):
            tuning, positions = begin(size), []
            for _ in range(length):
                state, acceptance, _ = self._step(state, np.exp(float(tuning.log_step_size)), variances, random)
                tuning = update(tuning, acceptance)
                positions.append(np.asarray(state.position))
            size = float(settle(tuning))
            if 0 < window < len(_WINDOWS) - 1:
                variances = (length * np.var(positions, axis=0) + 50 * variances) / (length + 50)
        return {"position": positions[-1].tolist(), "step_size": size, "variances": variances.tolist()}

    def sample(
        self, chain: dict[str, Any], draws: int, random: np.random.Generator
    ) -> tuple[dict[str, Any], Array, int]:
        """The chain's new state, (draws, n_parameter) whole vectors, and the number of divergent steps."""
        state, variances = self._state(np.array(chain["position"])), np.array(chain["variances"])
        positions, divergences = [], 0
        for _ in range(draws):
            state, _, diverged = self._step(state, chain["step_size"], variances, random)
            positions.append(np.asarray(state.position))
            divergences += int(diverged)
        return chain | {"position": positions[-1].tolist()}, np.array([*map(self.space.whole, positions)]), divergences


def convergence(draws: Array) -> tuple[Array, Array]:
    """R-hat and the bulk effective sample size of (n_chain, n_draw, n) draws, after Vehtari et al. (2021)."""
    load_jax()
    from blackjax.diagnostics import ess_bulk, rhat

    return np.asarray(rhat(draws)).reshape(-1), np.asarray(ess_bulk(draws)).reshape(-1)
