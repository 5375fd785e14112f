"""Retrospectives, jitter, profiles, reweighting, stand-in surveys and the self-test."""

import re

import numpy as np
import pandas as pd
import pytest
from gmacs.reference import copy_without, reference_folder
from hypothesis import given
from hypothesis import strategies as st
from survey.made_up import survey_stock

from crablib._assess.result import assess
from crablib._load.load import load_stock, with_changes
from crablib.diagnostics import comparison, jitter, missing_survey, profiles, retrospective, self_test, weights
from crablib.diagnostics.residuals import composition_residuals, index_residuals, sample_size_factors
from crablib.diagnostics.simulation import simulated
from crablib.fitting.compiled import compilations
from crablib.kinds.registry import build_model, tables_of


def test_mohns_rho_of_peels_ending_at_110_and_130_against_100():
    full = pd.Series(100.0, index=range(2020, 2025))
    rows = [(0, 2024, 100), (1, 2022, 55), (1, 2023, 110), (2, 2021, 77), (2, 2022, 130)]
    errors = retrospective.terminal_errors(pd.DataFrame(rows, columns=["peel", "year", "mmb"]), full)

    rho, years = retrospective.mohns_rho(errors.assign(last_survey=True))

    assert rho == pytest.approx(0.20)
    assert years == [2022, 2023]


@pytest.mark.parametrize(("stock", "last_survey_year"), [("norton", 2021), ("st_matthew", 2017)])
def test_no_later_datum_affects_a_peel_and_none_compiles_again(request, stock, last_survey_year):
    base = request.getfixturevalue(stock)
    last_year, tables = base.model.last_year - 3, {}
    peel = retrospective.fit_peel(base, 3)
    compiled = compilations()
    for name, columns in {"indices": ["biomass", "abundance", "relative"], "catch": ["weight", "number"]}.items():
        tables[name] = table = base.stock.tables[name].copy()
        table.loc[table["year"] > (last_survey_year if name == "indices" else last_year), columns] *= 1.3
    sizes = base.stock.tables["compositions"]
    tables["compositions"] = sizes.assign(value=sizes["value"].mask(sizes["year"] > last_survey_year, 1.0))
    altered = assess(base.stock.with_tables(**tables), near=base, standard_errors=False)

    assert altered.advice.ofl != pytest.approx(base.advice.ofl, rel=0.02)
    again = retrospective.fit_peel(altered, 3)
    assert again["mmb"] == pytest.approx(peel["mmb"], rel=1e-9)
    assert again["ofl"] == pytest.approx(peel["ofl"], rel=1e-9)
    assert retrospective.fit_without_survey(base, 3, peel["estimates"])["ofl"] != pytest.approx(peel["ofl"], rel=1e-3)
    assert compilations() == compiled


def test_a_peel_of_the_reference_smbkc_equals_a_fit_with_the_retrospective_setting(tmp_path):
    source = reference_folder("smbkc")
    folder = copy_without(source, tmp_path / "peeled", "gmacs.par", "Gmacsall.out")
    text, n = re.subn(r"(# Retrospective\s+)0", r"\g<1>3", (folder / "gmacs.dat").read_text(encoding="latin-1"))
    (folder / "gmacs.dat").write_text(text, encoding="latin-1")
    direct = assess(load_stock(folder), standard_errors=False)

    peel = retrospective.fit_peel(assess(load_stock(source)), 3)

    assert n == 1
    assert peel["years"] == list(direct.model.mmb_years)
    assert peel["objective"] == pytest.approx(direct.fit.objective, abs=1e-6)
    assert peel["mmb"] == pytest.approx(direct.tables["mmb"]["value"].tolist(), rel=1e-5)


def test_jittered_starts_centre_on_the_estimates_and_spread_beyond_their_errors(norton):
    parameters, fit, random = norton.model.parameters, norton.fit, np.random.default_rng(0)
    starts = np.array([jitter.scattered(parameters, fit, random) for _ in range(2000)])

    assert ((starts >= parameters.lower) & (starts <= parameters.upper)).all()
    assert (starts.std(axis=0) > 1e-3).tolist() == parameters.estimated.tolist()
    i = fit.names.index("log_mean_recruits")
    error = np.sqrt(fit.covariance[i, i])
    assert starts[:, i].mean() == pytest.approx(fit.estimates[i], abs=0.25 * error)
    assert starts[:, i].std() == pytest.approx(3 * error, rel=0.06)


def test_jitter_flags_a_better_optimum_and_its_estimates_can_be_adopted(norton, study_of):
    worst = max((jitter.fit_from_scatter(norton, 1, n) for n in range(1, 9)), key=lambda run: run["objective"])
    trapped = assess(norton.stock, at=dict(zip(norton.fit.names, worst["estimates"], strict=True)))
    assert trapped.fit.converged and trapped.fit.objective > norton.fit.objective + 1

    facts = jitter.jitter(study_of(trapped), 6).facts
    adopted = assess(with_changes(norton.stock, {"starts": facts["better_starts"]}), standard_errors=False)

    assert facts["best_objective"] < trapped.fit.objective - 1
    assert adopted.fit.objective < facts["best_objective"] + 1e-4


@pytest.mark.parametrize(("stock", "name"), [("norton", "large_crab_m_factor"), ("st_matthew", "log_mean_recruits")])
def test_the_curvature_of_a_profile_gives_the_standard_error(request, study_of, stock, name):
    base = request.getfixturevalue(stock)
    i = base.fit.names.index(name)
    estimate, error = base.fit.estimates[i], np.sqrt(base.fit.covariance[i, i])

    found = profiles.profiles(study_of(base), {name: [float(estimate + k * error) for k in (-0.2, 0, 0.2)]})

    low, middle, high = found.tables["points"]["objective"]
    assert middle == pytest.approx(base.fit.objective, abs=1e-6)
    assert 0.2 * error / np.sqrt(low - 2 * middle + high) == pytest.approx(error, rel=0.01)
    assert found.tables["terms"].groupby("value")["objective"].sum().tolist() == pytest.approx([low, middle, high])


@given(st.floats(-1, 1), st.floats(0.1, 1))
def test_the_interval_of_a_parabola_is_that_of_the_normal_distribution(centre, sd):
    values = centre + sd * np.linspace(-3, 3, 9)
    points = pd.DataFrame({"value": values, "objective": 7 + ((values - centre) / sd) ** 2 / 2})

    assert profiles.interval(points) == pytest.approx((centre - 1.96 * sd, centre + 1.96 * sd))
    assert profiles.interval(points[:6])[1] is None


def test_a_fit_with_the_reweighted_sample_sizes_asks_for_no_more_change(st_matthew):
    run = weights.reweighted(st_matthew, "mcallister_ianelli")
    refit = assess(with_changes(st_matthew.stock, {"sample_size_factors": run["factors"]}), standard_errors=False)

    assert run["settled"] and run["rounds"] > 0
    assert sample_size_factors(refit.tables["composition_fits"])["mcallister_ianelli"].tolist() == pytest.approx(
        [1] * len(run["factors"]), abs=0.0101
    )


def test_st_matthews_missing_survey_is_predicted_without_effect_and_then_bracketed(st_matthew, study_of):
    found = missing_survey.missing_survey(study_of(st_matthew))

    ofl = found.tables["runs"].set_index("survey")["ofl"]
    assert (found.facts["year"], found.facts["missed"]) == (2020, True)
    assert ofl["none"] == pytest.approx(ofl["base"], rel=0.005)
    assert ofl["low"] < ofl["base"]
    # 2020 BSAI Crab SAFE, St Matthew, Appendix C, Table 3. Its low value is not matched: see docs/diagnostics.md.
    assert ofl["high"] / ofl["base"] - 1 == pytest.approx(0.063, abs=0.0005)


def test_the_alternative_with_the_other_cpue_is_the_fit_that_those_settings_give(norton, study_of):
    models = comparison.alternatives(study_of(norton)).tables["models"].set_index("model")
    indices = norton.stock.tables["indices"]
    by_hand = indices.assign(relative=indices["relative"].mask(indices["relative"] == 2.63, 1.31))

    direct = assess(norton.stock.with_tables(indices=by_hand), near=norton, standard_errors=False)

    assert models.at["2024 CPUE at 1.31", "ofl"] == pytest.approx(direct.advice.ofl, rel=1e-5)
    assert models.at["Base", "ofl"] == norton.advice.ofl > 1.03 * direct.advice.ofl


@pytest.mark.parametrize("stock", ["norton", "st_matthew"])
def test_simulated_data_give_standard_normal_residuals_at_the_truth(request, stock):
    base, random = request.getfixturevalue(stock), np.random.default_rng(5)
    at_truth = [tables_of(build_model(simulated(base, random)), base.fit.outputs) for _ in range(6)]

    indices = pd.concat(index_residuals(tables["index_fits"]) for tables in at_truth)["standardized"]
    sizes = pd.concat(composition_residuals(t["composition_fits"], i) for i, t in enumerate(at_truth))["osa"].dropna()

    for residuals in (indices, sizes):
        error = 1 / np.sqrt(len(residuals))
        assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=3.5 * error)
    assert at_truth[0]["composition_fits"]["sample_size"].tolist() == pytest.approx(
        base.tables["composition_fits"]["sample_size"].tolist()
    )


def test_the_self_test_of_an_unsmoothed_survey_has_the_lognormals_bias_and_coverage(tmp_path, study_of):
    """The estimate is the survey itself: its median error is 0, its bias sqrt(1 + CV^2) - 1 and its coverage 95%."""
    settings = {"smoother": "running_mean", "running_mean": {"years": 1}}
    base = assess(survey_stock(tmp_path, [1000.0] * 40, cv=0.5, **settings))

    mmb = self_test.self_test(study_of(base), 40).tables["mmb"].mean()

    # There are 1,600 independent errors with an SD of 0.56, and the tolerances are three standard errors.
    assert mmb["bias"] == pytest.approx(np.sqrt(1.25) - 1, abs=0.042)
    assert mmb["coverage"] == pytest.approx(0.95, abs=0.017)
