"""The smoothers, and the limits at other biomass or years than the fit's, as draws and sliders ask for them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from survey.made_up import UNSMOOTHED, catch_file, fleet, survey_file

from crablib import InputError
from crablib._assess.result import assess
from crablib._load.load import load_stock
from crablib.kinds.registry import limits_of
from crablib.kinds.survey.settings import RunningMean
from crablib.kinds.survey.smoothers import RandomWalk, Surveys, running_mean


@st.composite
def surveys(draw):
    row = st.tuples(st.integers(1, 3), st.floats(10, 1e4), st.floats(0.05, 1.5))
    gaps, biomass, cv = np.array(draw(st.lists(row, min_size=2, max_size=10))).T
    return Surveys(2000 + np.cumsum(gaps), biomass, cv)


def all_years(data):
    return np.arange(data.years[0], data.years[-1] + 3)


def kalman(data, process_sd):
    """The negative log-likelihood, and the last state with its variance, by the textbook recursion."""
    observed = np.log(data.biomass)
    state, variance, objective = observed[0], data.log_variance[0], 0.0
    for gap, value, error in zip(np.diff(data.years), observed[1:], data.log_variance[1:], strict=True):
        variance += gap * process_sd**2
        objective += (np.log(2 * np.pi * (variance + error)) + (value - state) ** 2 / (variance + error)) / 2
        gain = variance / (variance + error)
        state, variance = state + gain * (value - state), (1 - gain) * variance
    return objective, state, variance


@settings(max_examples=50)
@given(surveys(), st.floats(-7, 2))
def test_random_walk_agrees_with_a_kalman_filter(data, log_sd):
    walk = RandomWalk(data, log_sd)
    log_biomass, covariance = walk.smooth(all_years(data), process_sd_estimated=False)
    objective, state, variance = kalman(data, np.exp(log_sd))
    assert walk.objective == approx(objective, rel=1e-8, abs=1e-8)
    assert log_biomass[-3:] == approx([state] * 3)
    assert np.diag(covariance)[-3:] == approx(variance + np.arange(3) * np.exp(2 * log_sd), rel=1e-5)


@settings(max_examples=50)
@given(surveys(), st.floats(-7, 2))
def test_derivatives_agree_with_finite_differences(data, log_sd):
    walk, below, above = (RandomWalk(data, log_sd + step) for step in (0, -1e-4, 1e-4))
    assert walk.slope == approx((above.objective - below.objective) / 2e-4, rel=1e-5, abs=1e-6)
    assert walk.curvature == approx((above.slope - below.slope) / 2e-4, rel=1e-5, abs=1e-6)


@settings(max_examples=30)
@given(surveys(), st.floats(-7, 2), st.floats(1e-3, 1e3))
def test_a_change_of_unit_only_rescales_the_estimates(data, log_sd, factor):
    one, other = RandomWalk(data, log_sd), RandomWalk(Surveys(data.years, factor * data.biomass, data.cv), log_sd)
    estimates = [walk.smooth(all_years(data), False)[0] for walk in (one, other)]
    assert other.objective == approx(one.objective, abs=1e-6)
    assert estimates[1] - estimates[0] == approx(np.log(factor), abs=1e-7)


def test_intervals_cover_a_simulated_walk():
    random, years, cv, covered = np.random.default_rng(1), np.arange(1980.0, 2010), np.full(30, 0.4), []
    for _ in range(300):
        truth = 7 + np.cumsum(random.normal(0, 0.3, 30))
        data = Surveys(years, np.exp(random.normal(truth, np.sqrt(np.log1p(cv**2)))), cv)
        estimate, covariance = RandomWalk(data, np.log(0.3)).smooth(years, False)
        covered.append(np.abs(estimate - truth) < 1.645 * np.sqrt(np.diag(covariance)))
    assert np.mean(covered) == approx(0.9, abs=0.015)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("inverse_variance", (100 / 10**2 + 200 / 100**2) / (1 / 10**2 + 1 / 100**2)),
        ("inverse_log_variance", (100 / 0.00995 + 200 / 0.22314) / (1 / 0.00995 + 1 / 0.22314)),
    ],
)
def test_running_mean_by_hand(weights, expected):
    data = Surveys(np.array([2000.0, 2001, 2004]), np.array([100.0, 200, 50]), np.array([0.1, 0.5, 0.3]))
    log_biomass, covariance = running_mean(data, np.arange(2000.0, 2008), RunningMean(weights=weights))
    assert np.exp(log_biomass) == approx([expected, expected, 200, 50, 50, 50, 50, 50], rel=1e-5)
    assert covariance[-1, -1] == approx(np.log(1.09))


def test_running_mean_of_equal_surveys_has_a_third_of_their_variance():
    data = Surveys(np.arange(2000.0, 2003), np.full(3, 80.0), np.full(3, 0.3))
    _, covariance = running_mean(data, data.years, RunningMean())
    assert np.diag(covariance) == approx(np.log(1.09) / np.array([2, 3, 2]))


@pytest.fixture(scope="module")
def limits_at(tmp_path_factory):
    """Limits for a stock with a BMSY of 1,000 t, given the coming season's biomass."""
    stock = load_stock(
        survey_file(tmp_path_factory.mktemp("s"), [1000, 1], catch=fleet("Pot", "retained", [0]), **UNSMOOTHED)
    )
    result = assess(stock)
    outputs = result.fit.outputs
    return lambda biomass: limits_of(result.model, outputs | {"log_biomass": np.log([1000, biomass])}, stock.params)


@settings(max_examples=60)
@given(st.floats(10, 3000) | st.floats(245, 265))
def test_the_rate_obeys_the_control_rule_at_the_biomass_that_it_leaves(limits_at, biomass):
    limits = limits_at(biomass)
    assert limits.mmb_projected + limits.ofl == approx(biomass)
    if limits.level == "c":
        # Closed also where fishing at the rule's lowest rate, 0.03, would take the stock below beta.
        assert (limits.f_ofl, biomass * np.exp(-0.03) <= 250 + 1e-6) == (0, True)
    else:
        assert limits.status > 0.25
        assert limits.f_ofl == approx(0.18 * min(1, (limits.status - 0.1) / 0.9))


def test_standard_errors_agree_with_draws_from_the_smoother(tmp_path):
    biomass = [900, 400, 1200, 2500, 1100, 300, 650]
    stock = load_stock(survey_file(tmp_path, biomass, cv=0.05, catch=fleet("Pot", "retained", [50] * 6)))
    result = assess(stock)
    outputs, random = result.fit.outputs, np.random.default_rng(2)
    draws = random.multivariate_normal(outputs["log_biomass"], outputs["covariance"], 400)
    drawn = [outputs | {"log_biomass": draw} for draw in draws]
    limits = [limits_of(result.model, each, stock.params) for each in drawn]
    for name in ("ofl", "status", "b_msy"):
        assert result.fit.sd[name] == approx(np.std([getattr(each, name) for each in limits]), rel=0.1)
    mmb = [result.model.mmb(each, None) for each in drawn]
    assert result.tables["mmb"].sd.to_numpy() == approx(np.std(mmb, axis=0), rel=0.1)


def slide(assessment, first, last):
    params = assessment.stock.params
    rule = params.control_rule.model_copy(update={"reference_years": ((first, last),)})
    return limits_of(assessment.model, assessment.fit.outputs, params.model_copy(update={"control_rule": rule}))


def test_the_year_slider_averages_other_years_of_the_same_model(tmp_path):
    slid = slide(assess(load_stock(catch_file(tmp_path, fleet("Pot", "retained", [10, 20, 0, 50])))), 2000, 2001)
    assert (slid.ofl, slid.retained, slid.reference_years) == (15, {"Pot": 15}, (2000, 2001))


def test_the_slider_is_offered_only_years_that_it_can_average():
    result = assess(load_stock("pigkc"))
    assert set(result.model.open_years) == {1982, 1983, 1984, 1986, *range(1990, 2003), *range(2006, 2010), 2015, 2016}
    with pytest.raises(InputError, match="withheld in 2003"):
        slide(result, 2000, 2003)


@pytest.mark.parametrize("name", ["snow", "tanner"])
def test_large_males_are_not_offered_to_a_state_rule_as_all_mature_males(name):
    assert "mature_biomass" not in assess(load_stock(name)).advice.limits.quantities
