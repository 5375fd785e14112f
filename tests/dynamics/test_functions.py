"""The public functions of the dynamics, against SciPy, hand calculations and what they must conserve."""

import doctest
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from crablib import dynamics

EDGES = np.arange(60.0, 141, 10)
SIZES = EDGES[:-1] + 5
OBSERVED, PREDICTED = np.array([0.1, 0.25, 0.45, 0.2]), np.array([0.2, 0.3, 0.4, 0.1])
rates = st.floats(0.001, 3)


@pytest.mark.parametrize("name", dynamics.__all__)
def test_each_function_has_an_example_that_is_right(name):
    (example,) = doctest.DocTestFinder().find(getattr(dynamics, name), globs=dict(vars(dynamics)))
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_they_do_not_load_jax():
    code = (
        "import crablib, doctest, sys; from crablib.dynamics import curves, growth, likelihoods, mortality\n"
        "modules = crablib.dynamics, curves, growth, likelihoods, mortality\n"
        "assert not any(doctest.testmod(module).failed for module in modules)\n"
        "assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("kind", [list, tuple, pd.Series, np.float32, lambda x: pd.Series(x, [7, 3], dtype="Int64")])
def test_any_sequence_gives_numpy_floats(kind):
    found = dynamics.survival(0.5, kind([2, 4]))
    assert (type(found), found.dtype) == (np.ndarray, np.float64)
    assert found == pytest.approx([1 / np.e, 1 / np.e**2])
    assert type(dynamics.floored(0.5)) is type(dynamics.logistic(1, 2, 3)) is np.float64


def test_curves():
    assert dynamics.logistic(SIZES, 93, 0.2) == pytest.approx(stats.logistic.cdf(SIZES, 93, 5))
    assert dynamics.log_logistic(SIZES, 93, -30) == pytest.approx(stats.logistic.logsf(SIZES, 93, 1 / 30))
    left, right = (stats.norm(*limb).pdf(SIZES) / stats.norm(*limb).pdf(limb[0]) for limb in ((90, 12), (110, 7)))
    dome = np.where(SIZES < 90, left, np.where(SIZES > 110, right, 1))
    assert dynamics.double_normal(SIZES, 12, 90, 7, 110) == pytest.approx(dome, abs=1e-9)


@given(rates, rates)
def test_catch_is_the_integral_of_f_times_the_survivors(f, m):
    caught = integrate.quad(lambda t: f * dynamics.survival(f + m, t), 0, 1)[0]
    assert f * dynamics.dying_share(f + m) == pytest.approx(caught)


@given(rates, rates, st.floats(0, 1))
def test_two_fisheries_leave_what_f_and_m_would(f, m, winter):
    catch = dynamics.two_season_harvest_rate(f, m, winter)
    assert (1 - winter * catch) * np.exp(-m) - (1 - winter) * catch == pytest.approx(np.exp(-f - m))


@given(st.floats(-50, 1), st.floats(1e-6, 1))
def test_the_floor_is_positive_and_rises(share, step):
    assert 0 < dynamics.floored(share) < dynamics.floored(share + step)


@pytest.mark.parametrize("form", ["gamma_size", "gamma_increment", "normal_increment"])
@given(st.floats(2, 25), st.floats(0.3, 4), st.floats(0, 1))
def test_molting_conserves_crab_and_shrinks_none(form, increment, scale, molt_prob):
    growth = getattr(dynamics, f"{form}_growth")(np.full(8, increment), scale, EDGES)
    new, old = dynamics.molt_and_grow(SIZES, molt_prob, growth)
    assert (new + old).sum() == pytest.approx(SIZES.sum())
    assert not np.tril(growth, -1).any()
    assert new + old == pytest.approx(SIZES @ dynamics.yearly_transition(np.full(8, molt_prob), growth))


def test_growth_matrices_are_the_distributions_that_they_name():
    def cut(distribution):
        shares = np.diff(distribution.cdf(EDGES[2:]))
        return shares / shares.sum()

    def with_plus_group(distribution):
        return np.diff([0, *distribution.cdf(EDGES[3:-1] - SIZES[2]), 1])

    increment = np.full(8, 12.0)
    for found, expected in [
        (dynamics.truncated_normal_growth(SIZES + 12, 6, EDGES), cut(stats.norm(97, 6))),
        (dynamics.gamma_size_growth(increment, 0.5, EDGES), cut(stats.gamma(97 / 0.5, scale=0.5))),
        (dynamics.gamma_increment_growth(increment, 2, EDGES), with_plus_group(stats.gamma(6, scale=2))),
        (dynamics.normal_increment_growth(increment, 6, EDGES), with_plus_group(stats.norm(12, 6))),
    ]:
        assert found[2, 2:] == pytest.approx(expected, abs=1e-8)


def test_likelihoods():
    counts, arguments = np.rint(40 * OBSERVED), (OBSERVED, PREDICTED, 40)
    coefficient = special.gammaln(41) - special.gammaln(counts + 1).sum()
    for found, log_density in [
        (dynamics.lognormal(1.3, 0.9, 0.04) + np.log(2 * np.pi) / 2, stats.norm.logpdf(1.3, 0.9, 0.2)),
        (dynamics.gamma(9, 12, 2), stats.gamma.logpdf(9, 6, scale=2)),
        (dynamics.multinomial(*arguments), stats.multinomial.logpmf(counts, 40, PREDICTED) - coefficient),
        (dynamics.offset_multinomial(*arguments, constant=0), -40 * stats.entropy(OBSERVED, PREDICTED)),
        (dynamics.dirichlet(*arguments), stats.dirichlet.logpdf(OBSERVED, 40 * PREDICTED)),
        (
            dynamics.dirichlet_multinomial(*arguments, 15),
            stats.dirichlet_multinomial.logpmf(counts, 15 * PREDICTED, 40) - coefficient,
        ),
    ]:
        assert found.sum() == pytest.approx(-log_density, rel=1e-6)


def test_a_wild_bin_costs_the_robust_likelihood_at_most_ln_101():
    wild, perfect = (dynamics.robust_normal([0.5, 0.5], predicted, 1e4) for predicted in ([0.0, 1.0], [0.5, 0.5]))
    assert wild - perfect == pytest.approx([np.log(101)] * 2)
