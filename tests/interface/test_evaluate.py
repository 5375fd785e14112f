"""A stock's parameters before a fit, the model at given values, and the ways to make a fit quicker."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crablib

MODEL = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None, "b_msy_at": "survey"}
SETTINGS = {"tier": 4, "natural_mortality": 0.18, "abc_buffer": 0.25, "model": MODEL}
SURVEY = pd.DataFrame({"series": "Trawl", "year": [2000, 2001], "biomass_t": [100, 300], "cv": 0.2})


@pytest.fixture(scope="module")
def two_surveys():
    return crablib.Stock(SETTINGS, survey=SURVEY)


def test_the_objective_at_a_given_sd_is_the_density_of_the_one_step(two_surveys):
    (name,) = two_surveys.parameters.index
    found = two_surveys.evaluate({name: math.log(0.5)})

    assert found.objective == pytest.approx(-stats.norm.logpdf(math.log(3), scale=(0.25 + 2 * math.log(1.04)) ** 0.5))
    assert not found.converged and "without fitting" in repr(found)
    assert two_surveys.evaluate().parameters["estimate"].tolist() == two_surveys.parameters["start"].tolist()


def test_a_fits_own_estimates_give_it_again(two_surveys):
    fit = two_surveys.fit()
    again = two_surveys.evaluate(fit.parameters["estimate"], standard_errors=True)

    assert (again.objective, again.ofl, again.ofl_sd) == pytest.approx((fit.objective, fit.ofl, fit.ofl_sd))


def test_a_quicker_fit_reaches_the_same_optimum(two_surveys):
    other = two_surveys.change(survey=SURVEY.assign(biomass_t=[100, 500]))
    (sd,) = np.exp(other.fit(near=two_surveys.fit(), standard_errors=False).parameters["estimate"])

    assert sd**2 == pytest.approx(math.log(5) ** 2 - 2 * math.log(1.04), rel=1e-3)
    with pytest.raises(crablib.InputError, match="near: found a Stock"):
        other.fit(near=two_surveys)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"growth_s": 3}, 'Did you mean "growth_sd"'),
        ({"growth_sd": math.nan}, "reveal=True"),
        ({"growth_sd": "3"}, "Give a number"),
        ([3], "found a list"),
        ("gmacs.par", "only for a GMACS folder"),
    ],
)
def test_bad_values_are_refused(at, message):
    with pytest.raises(crablib.InputError, match=message):
        crablib.load("nsrkc").evaluate(at)


def test_parameters_show_what_the_settings_hold_or_start():
    found = crablib.load("nsrkc", fixed={"growth_sd": 3.5}, starts={"growth_intercept": 11}).parameters

    assert found.loc["growth_sd", ["start", "estimated", "role"]].tolist() == [3.5, False, "growth"]
    assert found.loc["growth_intercept", ["start", "estimated"]].tolist() == [11, True]
    assert crablib.load("wairkc").parameters.empty


def test_a_stock_warns_of_what_its_model_notices_before_any_fit():
    assert any("the data give advice for 2019" in text for text in crablib.load("pirkc", assessment_year=2021).warnings)


def test_catch_terms_are_masked_and_compared_in_the_units_of_the_first():
    catch = pd.DataFrame({"year": [2000, 2001], "fleet": "Pots", "catch_t": [4, 7], "confidential": [False, True]})
    stock = crablib.Stock({"tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}, catch=catch)
    runs = crablib.compare({"t": stock.fit(), "kg": stock.change({"units.weight": "kg"}).fit(reveal=True)})

    assert runs.catch_terms["value"].tolist() == pytest.approx([4, np.nan, 4, 7], nan_ok=True)


def test_a_saved_fit_opens_again_and_is_never_overwritten(two_surveys, tmp_path):
    fit = two_surveys.fit()
    again = two_surveys.evaluate(fit.save(tmp_path / "base.npz"), standard_errors=True)

    assert math.exp(again.parameters["estimate"].item()) ** 2 == pytest.approx(math.log(3) ** 2 - 2 * math.log(1.04))
    assert (again.ofl, again.ofl_sd) == pytest.approx((fit.ofl, fit.ofl_sd))
    (tmp_path / "torn.npz").write_bytes(b"PK")
    for action, message in [
        (lambda: fit.save(tmp_path / "base.npz"), "exists already"),
        (lambda: fit.save(tmp_path), "stock.save"),
        (lambda: two_surveys.evaluate(tmp_path / "other.npz"), "no such file"),
        (lambda: two_surveys.evaluate(tmp_path / "torn.npz"), "damaged"),
        (lambda: crablib.load("nsrkc").evaluate(tmp_path / "base.npz"), "another model"),
    ]:
        with pytest.raises(crablib.InputError, match=message):
            action()


def test_a_fixed_value_stands_against_another_fit_and_gives_way_to_a_named_one_with_a_warning(two_surveys):
    (name,) = two_surveys.parameters.index
    held = two_surveys.change(fixed={name: -1.0})
    kept, replaced = held.evaluate(two_surveys.fit()), held.evaluate({name: -2.0})

    assert [each.parameters.loc[name, "estimate"] for each in (kept, replaced)] == [-1, -2]
    assert [any(name in text for text in each.warnings_by_rank["advice"]) for each in (kept, replaced)] == [False, True]
