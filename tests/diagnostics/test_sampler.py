import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crablib.advice.distribution import Distribution
from crablib.diagnostics.sampler import Sampler, Space, convergence, estimated_metric
from crablib.fitting.executables import using_jax

LOWER = np.array([-np.inf, -np.inf, 0, 0, -np.inf, 2, -np.inf])
UPPER = np.array([np.inf, np.inf, 1, np.inf, 0, 6, np.inf])
COVARIANCE = np.array([[1e4, 0.95], [0.95, 1e-4]])
# The fourth has its mode inside, the fifth on its bound, and the sixth has no data. The last is fixed.
TRUTH = [stats.norm(500, 100), stats.norm(0, 0.01), stats.beta(2, 5), stats.gamma(3), None, stats.uniform(2, 4)]
MODE = np.array([500, 0, 0.2, 2, 0, 3, 7.0])


def objective(theta, xp):
    pair = theta[:2] - MODE[:2]
    normal = pair @ np.linalg.inv(COVARIANCE) @ pair / 2
    return normal - xp.log(theta[2]) - 4 * xp.log1p(-theta[2]) - 2 * xp.log(theta[3]) + theta[3] - 2 * theta[4]


def fitted_space():
    covariance = np.diag([0, 0, 0.032, 2, 0, 0, 0])
    covariance[:2, :2] = COVARIANCE
    return Space.around(MODE, np.arange(6), LOWER, UPPER, covariance)


def test_nuts_recovers_a_known_posterior_with_every_kind_of_bound():
    traceable = lambda theta: objective(theta, jax.numpy)  # noqa: E731
    compiled = using_jax()(jax.jit(jax.value_and_grad(traceable)))
    exact = lambda theta: tuple(map(np.asarray, compiled(theta)))  # noqa: E731
    sampler, random = Sampler(fitted_space().refined(exact), traceable, exact), np.random.default_rng(2)
    warm = sampler.run(sampler.start(random), 0.1, np.eye(6), 200, True, random)
    metric = estimated_metric(warm.positions, warm.gradients)

    chains = [sampler.run(sampler.start(random), warm.step_size, metric, 1500, False, random) for _ in range(4)]

    draws = np.array([[sampler.space.whole(z) for z in chain.positions] for chain in chains])
    r_hat, effective = convergence(draws[..., :6])
    assert r_hat.max() < 1.01 and effective.min() > 1000
    assert (draws[..., 6] == 7).all()
    pooled = draws.reshape(-1, 7)
    assert np.corrcoef(pooled[:, :2].T)[0, 1] == pytest.approx(0.95, abs=0.01)
    for i, truth in enumerate(TRUTH):
        values, truth = (pooled[:, i], truth) if truth else (-pooled[:, i], stats.expon(scale=0.5))
        # The 0.1% critical value of the Kolmogorov-Smirnov distance, for 1,000 independent draws.
        assert stats.kstest(values, truth.cdf).statistic < 1.95 / np.sqrt(1000), i


@given(st.lists(st.floats(-3, 3), min_size=6, max_size=6))
def test_the_jacobian_and_the_gradient_agree_with_differences(z):
    space, z, steps = fitted_space(), np.array(z), 1e-5 * np.eye(6)
    quadratic = lambda theta: (float(theta @ theta / 1e4), theta / 5e3)  # noqa: E731

    def slopes(function):
        return np.array([(function(z + step) - function(z - step)) / 2e-5 for step in steps])

    assert ((space.whole(z) >= LOWER) & (space.whole(z) <= UPPER)).all()
    volume = np.linalg.slogdet(slopes(lambda z: space.bounded(z)[0]))[1] - np.linalg.slogdet(space.root)[1]
    assert space.bounded(z)[1].sum() == pytest.approx(volume, abs=1e-4)
    gradient = slopes(lambda z: space.potential(quadratic, z)[0])
    assert space.potential(quadratic, z)[1] == pytest.approx(gradient, abs=1e-5)


def test_r_hat_and_effective_draws_notice_chains_that_disagree_or_stick():
    draws = np.random.default_rng(0).standard_normal((4, 1500, 6))
    draws[0, :, 1] += 1
    draws[:, :, 2] = np.repeat(draws[:, ::10, 2], 10, axis=1)

    r_hat, effective = convergence(draws)

    assert r_hat[0] < 1.005 and r_hat[1] > 1.05
    assert effective[[0, 2]] == pytest.approx([6000, 600], rel=0.25)


def test_draws_with_outside_uncertainty_agree_with_the_lognormal_formula():
    """CVs of 0.3 and 0.4 give a log SD of sqrt(ln 1.09 + ln 1.16) = 0.4844."""
    draws = Distribution(100 * np.exp(np.sqrt(np.log(1.09)) * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)))

    for ofl in (Distribution(np.array([100.0]), np.sqrt(1.09 * 1.16 - 1)), draws.widened(0.4)):
        assert ofl.quantile(0.49) == pytest.approx(100 * np.exp(-0.02507 * 0.4844), rel=1e-3)
        assert ofl.chance_below(70) == pytest.approx(stats.norm.cdf(np.log(0.7) / 0.4844), abs=1e-3)
