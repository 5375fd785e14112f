import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crablib.advice.distribution import Distribution, symmetric_root
from crablib.diagnostics.sampler import Sampler, convergence, estimated_metric
from crablib.diagnostics.sampling_space import Shape, Space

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


def chains_of(sampler, shape, draws):
    random = np.random.default_rng(2)
    warm = sampler.run(sampler.start(shape, random), shape, 0.1, 200, True, random)
    shape = Shape(shape.centre, shape.root @ symmetric_root(estimated_metric(warm.positions, warm.gradients)))
    return [sampler.run(sampler.start(shape, random), shape, warm.step_size, draws, False, random) for _ in range(4)]


def distance_is_small(values, truth):
    """Under the 0.1% critical value of the Kolmogorov-Smirnov distance, for 1,000 independent draws."""
    return stats.kstest(values, truth.cdf).statistic < 1.95 / np.sqrt(1000)


def test_nuts_recovers_a_known_posterior_with_every_kind_of_bound():
    space, shape = fitted_space()
    sampler = Sampler(space, lambda theta: objective(theta, jax.numpy))

    draws = np.array([chain.thetas for chain in chains_of(sampler, sampler.refined(shape), 1500)])

    r_hat, effective = convergence(draws[..., :6])
    assert r_hat.max() < 1.01 and effective.min() > 1000
    assert (draws[..., 6] == 7).all()
    pooled = draws.reshape(-1, 7)
    assert np.corrcoef(pooled[:, :2].T)[0, 1] == pytest.approx(0.95, abs=0.01)
    for i, truth in enumerate(TRUTH):
        assert distance_is_small(*((pooled[:, i], truth) if truth else (-pooled[:, i], stats.expon(scale=0.5)))), i


def ridged_space():
    """A standard normal selectivity parameter, and a ln F that a catch with an SD of 0.01 ties to minus its square."""
    catches = (lambda theta: (theta[1:] + theta[:1] ** 2) / 0.01), np.array([False, True])
    return Space.around(
        np.zeros(2), np.arange(2), np.array([-9.0, -40]), np.array([9.0, 3]), np.diag([1, 1e-4]), catches
    )


def test_a_narrow_curved_ridge_is_sampled_in_few_steps_and_keeps_its_posterior():
    space, shape = ridged_space()
    sampler = Sampler(space, lambda theta: (theta[0] ** 2 + ((theta[1] + theta[0] ** 2) / 0.01) ** 2) / 2)

    chains = chains_of(sampler, sampler.refined(shape), 1000)

    curve, log_f = np.concatenate([chain.thetas for chain in chains]).T
    assert distance_is_small(curve, stats.norm()) and distance_is_small(log_f + curve**2, stats.norm(0, 0.01))
    # Following the ridge itself would take about 1 / 0.01 steps for each draw.
    assert sum(chain.evaluations for chain in chains) < 10 * 4000


def bounded_ridge_space():
    """A standard normal mean, bounded one SD above its mode, and a deviation whose sum with it has an SD of 0.001."""
    covariance = np.array([[1, -1], [-1, 1 + 1e-6]])
    return Space.around(np.zeros(2), np.arange(2), np.array([-2.0, -5]), np.array([1.0, 5]), covariance)


def test_a_narrow_ridge_that_ends_at_a_bound_is_sampled_in_few_steps_and_keeps_its_posterior():
    space, shape = bounded_ridge_space()
    sampler = Sampler(space, lambda theta: (theta[0] ** 2 + (theta.sum() / 0.001) ** 2) / 2)

    chains = chains_of(sampler, sampler.refined(shape), 1000)

    mean, deviation = np.concatenate([chain.thetas for chain in chains]).T
    assert distance_is_small(mean, stats.truncnorm(-2, 1)) and distance_is_small(mean + deviation, stats.norm(0, 0.001))
    assert sum(chain.evaluations for chain in chains) < 15 * 4000


def year_class_space():
    """Two year classes whose sum is 2 with an SD of 0.01. Each is held as its logarithm."""
    covariance = np.array([[0.3, -0.3], [-0.3, 0.3 + 1e-4]])
    return Space.around(
        np.zeros(2), np.arange(2), np.full(2, -12.0), np.full(2, 12.0), covariance, None, np.ones(2, bool)
    )


def test_year_classes_known_only_by_their_sum_keep_their_posterior():
    """With the density a^7 b^7 in crab, a / (a + b) has a beta distribution with both shapes 8."""
    space, shape = year_class_space()
    sampler = Sampler(space, lambda theta: ((jax.numpy.exp(theta).sum() - 2) / 0.01) ** 2 / 2 - 8 * theta.sum())

    crab = np.exp(np.concatenate([chain.thetas for chain in chains_of(sampler, sampler.refined(shape), 1500)]))

    assert distance_is_small(crab[:, 0] / crab.sum(axis=1), stats.beta(8, 8))


@pytest.mark.parametrize("made", [fitted_space, ridged_space, bounded_ridge_space, year_class_space])
def test_the_volume_agrees_with_differences(made):
    space, shape = made()
    n = len(shape.centre)

    def unexplained(z):
        u = shape.centre + shape.root @ np.array(z[:n])
        ends = [[space.parameters(u + way * step)[0][:n] for way in (1, -1)] for step in 1e-5 * shape.root.T]
        return np.linalg.slogdet([up - down for up, down in ends])[1] - space.parameters(u)[1]

    @given(st.lists(st.floats(-3, 3), min_size=6, max_size=6))
    def check(z):
        theta = space.parameters(shape.centre + shape.root @ np.array(z[:n]))[0][:n]
        assert ((theta >= space.lower) & (theta <= space.upper))[~space.in_crab].all()
        assert unexplained(z) == pytest.approx(unexplained([0] * 6), abs=1e-4)

    check()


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
