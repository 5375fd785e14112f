"""Strata, a second index and extra CV, and through them the Laplace approximation."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import crablib

REMA = Path(os.environ.get("CRABLIB_GMACS_MODELS", "absent/models")).parent / "checks" / "rema"
YEARS = np.arange(2000, 2016)


def stock(survey, **model):
    model |= {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None}
    settings = {"tier": 4, "natural_mortality": 0.18, "abc_buffer": 0.25, "model": model | {"b_msy_at": "survey"}}
    return crablib.Stock(settings, survey=survey)


def fit(survey, **model):
    return stock(survey, **model).fit()


def walk(series, seed, sd=0.3, noise=0.15, years=YEARS):
    random = np.random.default_rng(seed)
    log_biomass = 7 + np.cumsum(random.normal(0, sd, len(YEARS))) + random.normal(0, noise, len(YEARS))
    rows = pd.DataFrame({"series": series, "year": YEARS, "biomass_t": np.exp(log_biomass), "cv": 0.15})
    return rows[rows["year"].isin(years)]


def test_laplace_is_exact_for_a_gaussian_walk():
    survey = walk("Trawl", 1, years=np.delete(YEARS, [3, 4, 9]))
    exact, laplace = fit(survey), fit(survey, strata={"biomass": ["Trawl"]})
    assert laplace.converged
    for key in ("objective", "process_sd", "ofl", "ofl_sd", "mmb", "mmb_sd"):
        assert laplace.summary()[key] == pytest.approx(exact.summary()[key], rel=2e-4), key
    assert laplace.terms["value"].sum() == pytest.approx(laplace.objective)
    assert laplace.parameters["sd"].iloc[0] ** 2 == pytest.approx(exact.parameters["sd"].iloc[0] ** 2, rel=2e-3)


def test_strata_with_their_own_sds_add_up_as_separate_smoothers_do():
    east, west = walk("East", 2), walk("West", 3, sd=0.5, years=YEARS[[0, 2, 3, 6, 7, 10, 12, 15]])
    both = fit(pd.concat([east, west]), strata={"East": ["East"], "West": ["West"]})
    each = [fit(survey).smoothed for survey in (east, west)]
    total = both.smoothed
    assert total["value"].tolist() == pytest.approx(sum(part["value"] for part in each).tolist(), rel=1e-4)
    variance = sum((part["value"] * part["log_sd"]) ** 2 for part in each)
    assert (total["value"] * total["log_sd"]).tolist() == pytest.approx(np.sqrt(variance).tolist(), rel=1e-3)
    assert both.smoothed_by_stratum["log_sd"].tolist() == pytest.approx(pd.concat(each)["log_sd"].tolist(), rel=1e-3)


def test_a_second_index_and_extra_cv_have_the_likelihood_of_a_multivariate_normal():
    trawl, pots = walk("Trawl", 4, years=YEARS[1::2]), walk("Pots", 4, noise=0.5)
    pots = pots.assign(relative_index=pots["biomass_t"] / 50).drop(columns="biomass_t")
    rows = pd.concat([trawl, pots])
    found = fit(rows, second_index={"series": {"Pots": []}, "extra_cv": True})
    observed, is_pots = np.log(rows["biomass_t"].fillna(rows["relative_index"])), (rows["series"] == "Pots").to_numpy()
    contrasts, time = np.diff(np.eye(len(rows)), axis=0), rows["year"].to_numpy() - 2000  # they remove the level

    def objective(x):
        log_sd, log_q, log_extra = x
        errors = np.log1p(0.15**2 + is_pots * np.exp(2 * log_extra))
        covariance = contrasts @ (np.exp(2 * log_sd) * np.minimum.outer(time, time) + np.diag(errors)) @ contrasts.T
        return -stats.multivariate_normal.logpdf(contrasts @ (observed - is_pots * log_q), cov=covariance)

    best = optimize.minimize(objective, [-1, -4, -1])
    assert found.parameters["estimate"].to_numpy()[:3] == pytest.approx(best.x, abs=1e-3)
    assert found.objective == pytest.approx(best.fun, abs=1e-6)


def test_an_sd_that_runs_to_zero_is_reported():
    survey = pd.concat([walk("Steady", 5, sd=0, noise=0.05), walk("Moving", 6)])
    summary = fit(survey, strata={"Steady": ["Steady"], "Moving": ["Moving"]}).summary()
    assert summary["converged"] and summary["process_sd"]["Steady"] == pytest.approx(np.exp(-7))
    assert any("The process SD of Steady ran to zero" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    "model, message",
    [
        ({"strata": {"All": ["East", "Wset"]}}, 'Did you mean "West"'),
        ({"strata": {"A": ["East"], "B": ["East", "West"]}}, '"East" again'),
        ({"strata": {"East": ["East", "West"]}}, "Rename the group"),
        ({"strata": {"All": ["East"]}, "second_index": {"series": {"West": ["Al"]}}}, 'Did you mean "All"'),
        ({"strata": {"All": ["East"]}, "series": "East"}, "series or strata"),
        ({"series": "East", "extra_cv": True, "smoother": "running_mean"}, "need the smoother random_walk"),
    ],
)
def test_what_cannot_be_fitted_is_refused(model, message):
    with pytest.raises(crablib.InputError, match=message):
        stock(pd.concat([walk("East", 1), walk("West", 2)]), **model)


def test_a_series_left_out_of_the_strata_is_warned_of():
    survey = pd.concat([walk("East", 1), walk("West", 2)])
    assert any('leaves out the series "West"' in text for text in stock(survey, strata={"All": ["East"]}).warnings)


def rema_table(name):
    return pd.read_csv(REMA / f"{name}.csv").rename(
        columns={"strata": "series", "biomass": "biomass_t", "cpue": "index"}
    )


def assert_matches_rema(found, name):
    """Its estimates, and the ends of its 95% intervals, within 0.001."""
    theirs = rema_table("ex4vignette_param_table").query("Stock == @name and Model == 'Base_MMLE_Laplace'")
    declared = found.stock.parameters.query("not random")
    ours, order = (
        found.parameters.loc[declared.index],
        np.argsort((declared["role"] == "extra CV").to_numpy(), kind="stable"),
    )
    estimate, error = (ours[column].to_numpy()[order] for column in ("estimate", "sd"))
    interval = np.c_[estimate, estimate - 1.959964 * error, estimate + 1.959964 * error]
    assert interval == pytest.approx(theirs[["X50.", "X2.5.", "X97.5."]].to_numpy(), abs=0.001)


@pytest.mark.skipif(not REMA.is_dir(), reason="needs rema's example data")
def test_remas_thornyhead_estimates():
    trawl, longline = (rema_table(f"goa_thornyhead_2022_{name}_dat") for name in ("biomass", "cpue"))
    strata = {area: sorted(name for name in set(trawl["series"]) if area in name) for area in ("CGOA", "EGOA", "WGOA")}
    second = {"series": {f"{area} longline": [area] for area in strata}, "extra_cv": True}
    survey = pd.concat([trawl, longline.assign(series=longline["series"] + " longline")])
    assert_matches_rema(fit(survey, strata=strata, second_index=second, extra_cv=True), "GOA Thornyhead")


@pytest.mark.skipif(not REMA.is_dir(), reason="needs rema's example data")
@pytest.mark.parametrize("model", [{}, {"strata": {"All": ["Aleutian Islands"]}}])
def test_remas_pacific_cod_estimate(model):
    assert_matches_rema(fit(rema_table("ai_pcod_2022_biomass_dat"), **model), "AI Pcod")
