"""The transcription, against other tables of Zheng and Siddeek (2020). Nothing is fitted."""

from pathlib import Path

import pandas as pd
import pytest

from crablib._assess.result import assess
from crablib._load.load import load_stock
from crablib.kinds.registry import advise

ESTIMATES = Path(__file__).with_name("bristol_bay_estimates.csv")


@pytest.fixture(scope="module")
def stock():
    return load_stock("bbrkc")


@pytest.fixture(scope="module")
def as_printed(stock):
    estimates = pd.read_csv(ESTIMATES, comment="#", index_col="name")["estimate"].to_dict()
    assessment = assess(stock, at=estimates, standard_errors=False)
    parameters = assessment.model.parameters
    assert {name for name, free in zip(parameters.names, parameters.estimated, strict=True) if free} <= set(estimates)
    return assessment


@pytest.mark.parametrize(
    ("fleet", "kind", "year", "dead"),
    [
        ("Directed pot", "retained", 1980, 58943.6),
        ("Directed pot", "retained", 2019, 1775.3),
        ("Groundfish trawl", "discard", 1976, 682.8),
        ("Groundfish trawl", "discard", 2019, 80.8),
        ("Groundfish fixed gear", "discard", 1996, 41.4),
        ("Groundfish fixed gear", "discard", 2019, 45.1),
        ("Tanner crab pot", "discard", 1991, 1401.8),
    ],
)
def test_catches_give_the_deaths_of_table_1a(stock, fleet, kind, year, dead):
    catch = stock.tables["catch"]
    rows = catch[(catch["fleet"] == fleet) & (catch["type"] == kind) & (catch["year"] == year)]
    dying = 1 if kind == "retained" else rows["handling_mortality"]
    assert (rows["weight"] * dying).sum() == pytest.approx(dead, abs=0.051)


def test_the_sexes_add_up_to_the_survey_biomass_of_table_6b(stock):
    """In years whose males were printed, and not found from this very table."""
    totals = stock.tables["indices"].query("series == 'NMFS trawl'").groupby("year")["biomass"].sum()
    assert totals[[1992, 2004, 2014, 2019]].tolist() == pytest.approx([37687, 131910, 114103, 28744], abs=1)


def test_samples_sum_to_one_unless_cells_are_pooled(stock):
    sums = stock.tables["compositions"].groupby(["series", "year"])["value"].sum()
    pooled = [("Groundfish trawl", 2001), *(("NMFS trawl", year) for year in (1989, *range(1997, 2020)))]
    assert len(sums) == 198
    assert sums.drop(pooled).to_numpy() == pytest.approx(1, abs=0.002)
    assert sums[pooled].between(0.7, 1).all()


def test_the_printed_estimates_give_the_printed_biomass(as_printed):
    """Table 6b. The logarithms that set the scale are printed to three decimals."""
    published = as_printed.stock.tables["published"]["mmb"].to_numpy()
    assert as_printed.tables["mmb"]["value"].to_numpy() == pytest.approx(published, rel=1e-3)


@pytest.mark.parametrize(
    ("term", "printed"),
    [
        ("catch: Directed pot retained male", -59.87),
        ("catch: Directed pot total male", 25.90),
        ("catch: Directed pot total female", -52.21),
        ("catch: Groundfish trawl discard both", -60.98),
        ("catch: Groundfish fixed gear discard both", -33.27),
        ("catch: Tanner crab pot discard male", -43.54),
        ("catch: Tanner crab pot discard female", -43.49),
        ("index: NMFS trawl", -33.82),
        ("index: BSFRF trawl", -4.80),
        ("composition: Pot retained males", -3643.89),
        ("composition: Pot total males", -2150.62),
        ("composition: Pot females", -1353.14),
        ("composition: Tanner crab pot", -790.17),
    ],
)
def test_the_printed_estimates_give_the_likelihoods_of_table_4b(as_printed, term, printed):
    """For every series that is complete. One row lost or badly mistyped would move a term by a unit or more."""
    assert as_printed.fit.terms[term] == pytest.approx(printed, abs=0.1)


def test_the_printed_estimates_give_the_printed_reference_points(as_printed):
    limits = as_printed.advice.limits
    assert limits.b_msy == pytest.approx(25444.68, rel=1e-3)
    assert limits.mmb_projected == pytest.approx(14928.39, rel=1e-3)
    assert (limits.f_msy, limits.f_ofl) == pytest.approx((0.291, 0.157), abs=0.001)


def test_the_states_own_inputs_take_the_place_of_the_models(as_printed):
    params = as_printed.stock.params

    def harvest(**inputs):
        rule = params.state_rule.model_copy(update={"inputs": inputs | {"legal_number": 4e6, "legal_biomass": 12000}})
        return advise(as_printed.model, as_printed.fit.outputs, params.model_copy(update={"state_rule": rule})).state

    # 40 million lb is 18,144 t, where the rate is 12.5%. A legal male weighs 3 kg.
    given = {"effective_spawning_biomass": 18144, "mature_female_number": 9e6, "mature_number": 8e6}
    assert harvest(**given).harvest == pytest.approx(3000)
    assert harvest(**given | {"mature_number": 20e6}).harvest == pytest.approx(6000)  # half of the legal males
    assert harvest(**given | {"mature_female_number": 8e6}).harvest == 0
