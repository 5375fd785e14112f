"""The steps inside retrospectives, jitter, profiles, reweighting and simulation."""

import numpy as np
import pandas as pd
import pytest
import yaml
from diagnostics.test_command import BIOMASS
from hypothesis import given
from hypothesis import strategies as st
from readings import Reading
from survey.made_up import fitted, survey_file

from crablib._assess.result import assess
from crablib._interface.stock import as_assessment
from crablib._load.load import load_stock, with_changes
from crablib._report.report import Report
from crablib.diagnostics import hindcast, jitter, mcmc, profiles, retrospective, stored, weights
from crablib.diagnostics.finding import Finding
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


def test_mcmc_of_two_well_known_parameters_agrees_with_the_hessian(norton, study_of, tmp_path, monkeypatch):
    monkeypatch.setattr(mcmc, "WARM_UP", (20, 30))
    monkeypatch.setattr(mcmc, "FEWEST_EFFECTIVE", 100)
    monkeypatch.setattr(mcmc, "MOST_R_HAT", 1.05)
    free = ("log_mean_recruits", "large_crab_m_factor")
    fixed = {
        name: value for name, value in zip(norton.fit.names, norton.fit.estimates, strict=True) if name not in free
    }
    base = assess(norton.stock.with_params(fixed=fixed), near=norton)

    findings = mcmc.mcmc(study_of(base), 100)

    ofl = findings["mcmc"].tables["draws"]["ofl"]
    # Three standard errors, for 150 effective draws.
    assert ofl.mean() == pytest.approx(base.advice.ofl, abs=0.25 * base.advice.ofl_sd)
    assert ofl.std() == pytest.approx(base.advice.ofl_sd, rel=0.18)
    stored.publish(base, findings, tmp_path / base.stock.name)
    shown = Reading(as_assessment(Report(base, tmp_path / "nsrkc")), ["diagnostics", "projections"])
    assert "From 400 draws in 4 chains" in shown.text and "MCMC draws" in shown.text
    assert {"mcmc", "distributions"} <= shown.names("figure")


def test_a_better_optimum_is_written_as_a_file_of_starts(norton, tmp_path):
    stored.publish(norton, {"jitter": Finding(facts={"better_starts": {"growth_sd": 3.25}})}, tmp_path / "nsrkc")
    path = tmp_path / "nsrkc" / stored.BETTER_FIT_FILE

    assert yaml.safe_load(path.read_text(encoding="utf-8"))["format"] == 1
    assert load_stock("nsrkc", [f"starts={path}"]).params.starts == {"growth_sd": 3.25}


def test_a_failed_fit_is_counted_and_shown_and_tried_again(diagnose, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, scattered, calls = survey_file(tmp_path, [5, *BIOMASS]), jitter.scattered, []

    def sometimes(*arguments):
        calls.append(1)
        return 1 / 0 if len(calls) == 2 else scattered(*arguments)

    monkeypatch.setattr(jitter, "scattered", sometimes)
    status, printed = diagnose(path, "--jitter", 3)

    assert status == 1
    said = fitted(path).diagnostics.jitter.verdict
    assert "Of 3 starts, 2 reached" in said and "1 run failed. start 2: ZeroDivisionError" in said and said in printed
    status, printed = diagnose(path, "--jitter", 3)
    assert (status, len(calls)) == (0, 4)
    assert "2 kept from an earlier run" in printed


def test_mase_by_hand():
    """The mean log errors are 0.07963 and 0.22356."""
    rows = pd.DataFrame(
        {"series": "Trawl", "observed": [120, 90, 110], "predicted": [110, 100, 105], "previous": [100, 120, 90]}
    )

    assert hindcast.skill(rows)["mase"].item() == pytest.approx(0.356, abs=0.0005)
