"""Peels lose what they say they lose, and a smoother is tested against a truth as rough as a real stock."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crablib
from crablib import InputError


@pytest.fixture(scope="module")
def peeled():
    return crablib.load("smbkc").fit().diagnose(retro=5, workers=1).diagnostics.retrospective


def test_a_peel_without_its_last_survey_loses_only_the_trawl(peeled):
    """2020 BSAI Crab SAFE, St Matthew, Appendix C. Our fit differs from that one by 3% in its OFL."""
    ofl = peeled.frames["peels"].pivot(index="peel", columns="last_survey", values="ofl")

    assert (100 * (ofl[False] / ofl[True] - 1))[[5, 4, 3, 2]].tolist() == approx([-3.6, -6.6, -0.4, -10.3], abs=1.2)
    assert "last survey (NMFS trawl), rho for MMB is 0.398" in peeled.verdict


def test_a_peel_that_loses_no_survey_is_pointed_out(peeled):
    """There was no survey in 2020."""
    errors = peeled.frames["peels"].query("last_survey and peel > 0").set_index("peel")["error"]

    assert errors[1] == approx(0, abs=1e-5)
    assert (
        f"Peel 1 loses no survey or other index value: over the other 4, rho is {errors[1:].mean():.3f}"
        in peeled.verdict
    )


def test_rho_for_recruitment_compares_each_peels_last_recruits(peeled):
    recruits = peeled.frames["recruits"].set_index(["peel", "year"])["recruits"]
    rho = np.mean([recruits[peel, 2019 - peel] / recruits[0, 2019 - peel] - 1 for peel in range(1, 6)])

    assert f"For recruitment, rho is {rho:.3f}" in peeled.verdict


@pytest.mark.parametrize(
    ("name", "series", "lost"),
    [
        ("smbkc", "ADF&G pot", ("ADF&G pot", 2018)),
        ("nsrkc", "NBS trawl", ("NBS trawl", 2023)),
        ("nsrkc", None, ("ADF&G trawl", 2024)),
    ],
)
def test_one_named_survey_is_left_out(name, series, lost):
    def fitted(stock):
        return set(stock.fit().index_fits.reset_index()[["series", "year"]].itertuples(index=False, name=None))

    stock = crablib.load(name)

    assert fitted(stock) - fitted(stock.change({"peel.last_survey": False, "peel.survey": series})) == {lost}


@pytest.mark.parametrize("name", ["smbkc", "nsrkc", "pirkc"])
def test_an_unknown_survey_is_refused_before_any_fit(name):
    with pytest.raises(InputError, match='(?s)peel.survey.*Did you mean "NMFS trawl"'):
        crablib.load(name, {"peel.survey": "NMFS trawls"})


def test_a_smoother_recovers_a_redrawn_walk():
    """A stock in a deep trough: were its smoothed series the truth, every refit would smooth it upwards again."""
    biomass = 1000 * np.exp([0, 0.6, -0.3, 0.9, 0.2, 1.1, 0.1, 0.8, 1.2, 0.3, 0.9, 0.2, -0.6, -0.2, -1.3, -1.6])
    survey = pd.DataFrame({"series": "Trawl", "year": range(2001, 2017), "biomass_t": biomass.round(), "cv": 0.45})
    model = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None}
    params = {"title": "Made up", "tier": 4, "natural_mortality": 0.2, "abc_buffer": 0.2, "model": model}

    found = crablib.Stock(params, survey=survey).fit().diagnose(self_test=40, workers=1).diagnostics.self_test

    years = found.frames["mmb"]
    assert years["median_error"].iloc[-1] == approx(0, abs=0.13)  # two standard errors of a median of 40
    assert years["coverage"].mean() > 0.85
