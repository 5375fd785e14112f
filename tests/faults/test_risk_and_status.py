"""Risk and status are stated rightly: one distribution of the OFL, like with like, and the State's harvest."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

import crablib

M, HARVEST_RATE = 0.2, -np.expm1(-0.2)
UNSMOOTHED = {"kind": "survey", "smoother": "running_mean", "running_mean": {"years": 1}}
UNSMOOTHED |= {"survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None, "b_msy_at": "survey"}


def survey_of(latest, cv):
    """1,000 t, known exactly, from 2001 to 2005, and then the survey that the advice is for."""
    biomass, cvs = [1000] * 5 + [latest], [1e-9] * 5 + [cv]
    return pd.DataFrame({"series": "Trawl", "year": range(2001, 2007), "biomass_t": biomass, "cv": cvs})


def surveyed(latest, cv=0.3, rule=None, survey=None, adopted=None, **more):
    """BMSY is 1,000 t, and the coming season's biomass is lognormal round `latest`, so all follows by hand."""
    params = {"title": "Made up", "tier": 4, "natural_mortality": M, "abc_buffer": 0.25, "model": UNSMOOTHED}
    params |= {"control_rule": {"reference_years": [[2001, 2005]], **(rule or {})}, **more}
    records = {} if adopted is None else {"adopted": pd.DataFrame([{"year": 2005, **adopted}])}
    return crablib.Stock(params, survey=survey_of(latest, cv) if survey is None else survey, **records).fit()


def ofl_at(biomass):
    status = biomass / 1000
    return biomass * -np.expm1(-M * np.where(status <= 0.25, 0, np.minimum(1, (status - 0.1) / 0.9)))


@settings(max_examples=8)
@given(latest=st.floats(300, 3000), cv=st.floats(0.05, 0.6))
def test_the_ofls_quantiles_are_those_of_biomass_put_through_the_rule(latest, cv):
    fit, biomass = surveyed(latest, cv), stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=latest)
    at_abc = brentq(lambda b: ofl_at(b) - fit.abc, 1, latest)

    # 10,000 draws give a chance to half a point, so each quantile lies between those of chances that far off.
    for share in (0.025, 0.25, 0.49, 0.975):
        low, high = ofl_at(biomass.ppf([share - 0.01, share + 0.01]))
        assert low <= fit.distribution.ofl.quantile(share) <= high
    assert fit.p_overfishing == approx(biomass.cdf(at_abc), abs=0.01)
    assert fit.distribution.status.chance_below(1) == approx(biomass.cdf(1000), abs=0.01)
    assert fit.max_abc == approx(fit.distribution.ofl.quantile(0.49)) and fit.max_abc <= fit.ofl


def test_outside_uncertainty_multiplies_a_lognormal_ofl():
    """Far above BMSY the rule is flat. CVs of 0.3 and 0.4 then give a log SD of sqrt(ln 1.09 + ln 1.16) = 0.4844."""
    fit = surveyed(9000, 0.3, {"outside_cv": 0.4, "p_star": 0.3})

    assert fit.p_overfishing == approx(stats.norm.cdf(np.log(0.75) / 0.4844), abs=0.002)
    assert fit.max_abc == approx(9000 * HARVEST_RATE * np.exp(stats.norm.ppf(0.3) * 0.4844), rel=0.003)
    assert fit.distribution.ofl.widened(0).chance_below(fit.abc) == approx(
        stats.norm.cdf(np.log(0.75) / 0.2936), abs=0.007
    )


def test_areas_are_drawn_apart_and_added():
    surveys = pd.concat([survey_of(1100, 0.3).assign(area="North"), survey_of(400, 0.4).assign(area="South")])
    model = {"kind": "areas", "areas": {name: {"model": UNSMOOTHED} for name in ("North", "South")}}
    errors = np.random.default_rng(5).standard_normal((200_000, 2)) * np.sqrt(np.log1p([0.3**2, 0.4**2]))
    biomass = [1100, 400] * np.exp(errors)

    fit = surveyed(None, survey=surveys, model=model)

    assert fit.p_overfishing == approx((ofl_at(biomass).sum(axis=1) < fit.abc).mean(), abs=0.01)
    assert fit.distribution.status.quantile(0.1) == approx(np.quantile(biomass.sum(axis=1) / 2000, 0.1), rel=0.01)


def test_norton_sounds_chance_of_overfishing_allows_for_being_below_b_msy():
    """MCMC gives 5%. A lognormal with the delta method's error, which stays in `ofl_sd`, would give 0.4%."""
    fit = crablib.load("nsrkc").fit()

    assert 0.025 < fit.summary()["p_overfishing"] < 0.055
    assert fit.distribution.status.chance_below(1) == approx(0.27, abs=0.01)
    assert stats.norm.cdf(np.log(0.7) / (fit.ofl_sd / fit.ofl)) == approx(0.004, abs=0.001)


def test_an_average_catch_has_its_bootstrap():
    """The mean of two draws from 100 and 300 is 100, 200 or 300, with chances of a quarter, a half and a quarter."""
    params = {"title": "Made up", "tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}
    fit = crablib.Stock(params, catch=pd.DataFrame({"year": [2001, 2002], "fleet": "Pot", "catch_t": [100, 300]})).fit()

    assert (fit.p_overfishing, fit.max_abc) == (approx(0.25, abs=0.04), approx(180))
    assert [fit.distribution.ofl.quantile(share) for share in (0.025, 0.5, 0.975)] == [100, 200, 300]
    assert fit.distribution.status is None


def test_an_adopted_msst_counts_only_on_its_own_scale():
    """Last season's biomass is 1,000 t, which is this fit's BMSY."""
    other_scale = surveyed(1000, adopted={"b_msy_t": 3000, "msst_t": 1500})

    assert other_scale.overfished is False and "one scale" in other_scale.warnings[0]
    assert surveyed(1000, adopted={"msst_t": 1500}).overfished is False
    assert surveyed(1000, adopted={"b_msy_t": 1050, "msst_t": 1040}).overfished is True


def test_a_larger_maturity_size_does_not_make_a_stock_above_b_msy_overfished():
    fit = crablib.load("nsrkc", maturity_size=123.5).fit()

    assert fit.status == approx(1.57, abs=0.005) and fit.overfished is False


@pytest.mark.parametrize(
    ("catch", "exceeded", "overfishing"), [(140, False, False), (160, True, False), (210, True, True)]
)
def test_the_annual_catch_limit_is_the_third_determination(catch, exceeded, overfishing):
    summary = surveyed(1000, adopted={"ofl_t": 200, "abc_t": 150, "total_catch_t": catch}).summary()

    assert (summary["acl_exceeded"], summary["overfishing"]) == (exceeded, overfishing)


@pytest.mark.parametrize(("rate", "fits"), [(0.10, 200), (0.15, 0.75 * (2000 * HARVEST_RATE + 100) - 100)])
def test_the_states_harvest_meets_the_abc_with_the_dead_discards(rate, fits):
    """Discards kill 5% of the survey's biomass: 100 t. The ABC is 347 t, so 300 t is under it but too much."""
    rows = [
        (year, "Pot", kind, weight)
        for year in range(2001, 2006)
        for kind, weight in (("retained", 10), ("discard", 100))
    ]
    model = UNSMOOTHED | {"catch_removal": {"male_share": 1}, "handling_mortality": {"Pot": 0.5}}
    rule = {"indicator": "survey_biomass", "applied_to": "survey_biomass", "steps": [{"level": 0, "rate": rate}]}
    params = {
        "title": "Made up",
        "tier": 4,
        "natural_mortality": M,
        "abc_buffer": 0.25,
        "model": model,
        "state_rule": rule,
    }
    catch = pd.DataFrame(rows, columns=["year", "fleet", "type", "catch_t"])

    fit = crablib.Stock(params, survey=survey_of(2000, 0.1), catch=catch).fit()

    assert fit.state_harvest == approx(2000 * rate) and fit.state_harvest < fit.abc
    assert (fit.state_total_catch, fit.state_harvest_within_abc) == approx((2000 * rate + 100, fits))


def test_the_projected_state_rule_stays_within_the_abc_and_the_abc_is_a_way_of_fishing():
    fit = crablib.load("nsrkc", {"projections.years": 2, "projections.paths": 50}).fit()
    first = fit.diagnostics.projections.frames["years"].query("year == 2025").groupby("policy")["catch"].first()

    assert fit.state_harvest > fit.abc
    assert first["ABC"] == approx(fit.abc, rel=1e-4)
    assert 0.99 * fit.abc < first["State rule"] <= fit.abc * 1.0001


@pytest.mark.parametrize(("latest", "on_the_jump"), [(240, False), (249, True), (251, True), (270, False)])
def test_a_stock_beside_beta_is_said_to_sit_on_the_jump(latest, on_the_jump):
    assert any("sits on the control rule's jump" in text for text in surveyed(latest).warnings) == on_the_jump


def test_a_fishery_that_closes_above_beta_is_explained():
    """Fishing at the rule's rate would take St Matthew from 0.339 of BMSY to below 0.33. At 0.32 the OFL is 46.5 t."""
    fit = crablib.load("smbkc", {"control_rule.beta": 0.33, "model.conventions.status_biomass": "after_fishing"}).fit()
    (said,) = [text for text in fit.warnings if "jump" in text]

    assert fit.tier == "4c" and fit.status > 0.33
    assert "is closed here" in said and "1.37 t closed and 47.1 t open" in said
