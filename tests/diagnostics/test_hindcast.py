"""Hindcast skill, fits without a series, and the profile of the OFL."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crablib
from crablib import InputError, NotApplicable


def unsmoothed(biomass):
    survey = pd.DataFrame(
        {"series": "Trawl", "year": range(2001, 2001 + len(biomass)), "biomass_t": biomass, "cv": 0.2}
    )
    model = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None}
    model |= {"smoother": "running_mean", "running_mean": {"years": 1}}
    params = {"title": "Made up", "tier": 4, "natural_mortality": 0.2, "abc_buffer": 0.2, "model": model}
    return crablib.Stock(params, survey=survey).fit()


def test_a_model_that_repeats_the_last_survey_is_exactly_as_good_as_no_change():
    found = unsmoothed([100, 90, 130, 100, 101, 103, 102]).hindcast(3, workers=1)

    assert found.predictions["predicted"].tolist() == approx([100, 101, 103])
    assert found.mase.to_dict() == {"Trawl": approx(1)}
    assert found.skill["adjusted_mase"].item() == approx(np.abs(np.diff(np.log([100, 101, 103, 102]))).mean() / 0.1)


@pytest.mark.parametrize(("name", "year"), [("smbkc", 2019), ("nsrkc", 2024)])
def test_a_hindcast_has_seen_neither_the_values_that_it_predicts_nor_their_sizes(name, year):
    stock = crablib.load(name)
    tables = {table: stock.table(table) for table in ("survey", "cpue") if table in stock.tables}
    for table in tables.values():
        table.loc[table["year"] == year, table.filter(regex="biomass|abundance|index").columns] *= 3
    sizes = stock.compositions

    found = stock.fit().hindcast(1, workers=1).predictions
    other = stock.change(**tables, compositions=sizes[sizes["year"] < year]).fit().hindcast(1, workers=1).predictions

    assert other["observed"].tolist() == approx((3 * found["observed"]).tolist())
    assert other["predicted"].tolist() == approx(found["predicted"].tolist(), rel=1e-4)


def test_what_cannot_be_hindcast_is_refused():
    with pytest.raises(InputError, match="can be predicted"):
        unsmoothed([100, 90, 130, 100, 101]).hindcast(5)
    with pytest.raises(NotApplicable):
        crablib.load("wairkc").fit().hindcast(2)


def test_leaving_a_series_out_is_the_fit_that_gives_it_no_weight():
    stock = crablib.load("smbkc")

    runs = stock.fit().leave_out(workers=1)

    assert len(runs) == 1 + 2 + 3
    assert runs["index: ADF&G pot"].ofl == approx(stock.change(weights={"index: ADF&G pot": 0}).fit().ofl, rel=1e-4)


def test_near_the_optimum_the_ofls_profile_agrees_with_the_delta_method():
    """Half a standard error each way raises the objective by 1/8. Their mean cancels the profile's skew."""
    fit = crablib.load("smbkc").fit()
    cv = fit.ofl_sd / fit.ofl

    runs = fit.profile("ofl", fit.ofl * np.exp([-cv / 2, cv / 2]), workers=1).advice

    steps = np.log(runs["ofl"] / fit.ofl) / cv
    assert steps.tolist() == approx([-0.5, 0.5], abs=0.02)
    assert ((runs["objective"] - fit.objective) / (steps**2 / 2)).mean() == approx(1, abs=0.02)


def test_a_smoother_says_why_its_ofl_has_no_profile():
    with pytest.raises(InputError, match="integrated out"):
        crablib.load("pirkc").fit().profile("ofl")
