"""BlackJAX's No-U-Turn sampler, on coordinates that are scaled to a standard normal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crablib.advice.distribution import symmetric_root
from crablib.diagnostics.sampling_space import Shape, Space
from crablib.dynamics.arrays import Array
from crablib.fitting.curvature import measure
from crablib.fitting.executables import compile_now, using_jax
from crablib.fitting.search import Box, Point, descend

# Shorter steps diverge less often, and a model with few parameters can afford them.
_ACCEPTANCE, _ACCEPTANCE_IF_FEW, _FEW = 0.85, 0.95, 200
_MOST_DOUBLINGS = 8
# A random share of steps is shorter, so that a chain can still move in a part too narrow for the tuned size.
_SHORT_SHARE, _SHORTENING = 0.25, 3.0
_PRIOR_DRAWS = 10  # how many draws the shape so far counts for, when it is estimated again


@dataclass(frozen=True, eq=False)
class Stretch:
    """Part of a chain, with a row for each step.

    Attributes:
        thetas: Whole parameter vectors.
        positions, gradients: In z, which the shape scales.
        end: The last position, in u.
        step_size: The one to go on with.
    """

    thetas: Array
    positions: Array
    gradients: Array
    end: Array
    step_size: float
    divergences: int
    evaluations: int


class Sampler:
    """One compiled step, which warm-up and sampling share.

    Args:
        traceable: The objective of the whole parameter vector, in a form that JAX can differentiate.
    """

    def __init__(self, space: Space, traceable: Callable[[Any], Any]) -> None:
        self.space, self._traceable, self._n = space, traceable, len(space.sampled)

    def _log_density(self, u: Any) -> tuple[Any, Any]:
        import jax.numpy as jnp

        theta, log_volume = self.space.parameters(u)
        value = log_volume - self._traceable(theta)
        return jnp.where(jnp.isfinite(value), value, -np.inf), theta

    @cached_property
    def _at(self) -> Any:
        with using_jax() as jax:
            return compile_now(jax.value_and_grad(self._log_density, has_aux=True), np.zeros(self._n))

    @cached_property
    def _step(self) -> Any:
        import blackjax
        import jax

        def step(seed: Any, z: Any, value: Any, gradient: Any, size: Any, centre: Any, root: Any) -> Any:
            return blackjax.nuts.build_kernel()(
                jax.random.key(seed, impl="threefry2x32"),
                blackjax.mcmc.hmc.HMCState(z, value, gradient),
                lambda z: self._log_density(centre + root @ z)[0],
                size,
                jax.numpy.ones(self._n),
                _MOST_DOUBLINGS,
            )

        z, number = np.zeros(self._n), np.float64(0)
        return compile_now(step, np.int64(0), z, number, z, number, z, np.eye(self._n))

    def potential(self, shape: Shape, z: Array) -> tuple[float, Array]:
        """Minus the log density of z, and its gradient."""
        with using_jax():
            (value, _), gradient = self._at(shape.centre + shape.root @ z)
        return -float(value), -np.asarray(gradient) @ shape.root

    def refined(self, shape: Shape) -> Shape:
        """Centred on the mode of the density in u, and scaled by the curvature there.

        The change of volume moves the mode off the bounds, and gives a curvature to what the data do not inform.
        """
        zero, box = np.zeros(self._n), Box(np.full(self._n, -np.inf), np.full(self._n, np.inf), np.ones(self._n))

        def potential(z: Array) -> tuple[float, Array]:
            return self.potential(shape, z)

        mode = descend(potential, Point(zero, *potential(zero)), box, 1e-3, 200 + 5 * self._n)
        inverse = measure(lambda z: (potential(z)[1], lambda: np.empty(0)), mode, box).inverse
        return Shape(shape.centre + shape.root @ mode.x, shape.root @ symmetric_root(inverse))

    def start(self, shape: Shape, random: np.random.Generator) -> Array:
        """A u drawn from the normal approximation, and pulled towards the mode if it falls off a curved ridge."""
        draw = random.standard_normal(self._n)
        most = self.potential(shape, 0 * draw)[0] + 2 * self._n + 10
        share = next((share for share in (1, 0.5, 0.25, 0.1) if self.potential(shape, share * draw)[0] <= most), 0)
        return shape.centre + shape.root @ (share * draw)

    @using_jax()
    def run(self, u: Array, shape: Shape, step_size: float, n: int, tune: bool, random: np.random.Generator) -> Stretch:
        """Take n steps from u. With `tune`, the step size is adapted along the way, so the draws are no sample."""
        import jax
        from blackjax.adaptation.step_size import dual_averaging_adaptation

        begin, update, settle = dual_averaging_adaptation(_ACCEPTANCE_IF_FEW if self._n < _FEW else _ACCEPTANCE)
        tuning, update, root = begin(step_size), jax.jit(update), jax.device_put(shape.root)
        z: Any = np.linalg.solve(shape.root, u - shape.centre)
        value, gradient = self.potential(shape, z)
        state, rows, divergences, evaluations = (z, np.float64(-value), -gradient), [], 0, 0
        for _ in range(n):
            size = step_size / _SHORTENING if not tune and random.random() < _SHORT_SHARE else step_size
            state, info = self._step(random.integers(2**62), *state, np.float64(size), shape.centre, root)
            if tune:
                tuning = update(tuning, info.acceptance_rate)
                step_size = np.exp(float(tuning.log_step_size))
            u = shape.centre + shape.root @ (z := np.asarray(state[0]))
            rows.append((self._at(u)[0][1], z, state[2]))
            divergences, evaluations = (
                divergences + int(info.is_divergent),
                evaluations + int(info.num_integration_steps),
            )
        thetas, positions, gradients = map(np.array, zip(*rows, strict=True))
        size = float(settle(tuning) if tune else step_size)
        return Stretch(thetas, positions, gradients, u, size, divergences, evaluations)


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
