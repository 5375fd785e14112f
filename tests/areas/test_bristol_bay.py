"""The transcription, against other tables of Zheng and Siddeek (2020). Nothing is fitted."""

from pathlib import Path

import pandas as pd
import pytest

import crablib

ESTIMATES = Path(__file__).with_name("bristol_bay_estimates.csv")


@pytest.fixture(scope="module")
def stock():
    return crablib.load("bbrkc")


@pytest.fixture(scope="module")
def as_printed(stock):
    estimates = pd.read_csv(ESTIMATES, comment="#", index_col="name")["estimate"].to_dict()
    assert set(stock.parameters.query("estimated").index) <= set(estimates)
    return stock.evaluate(estimates)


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
    catch = stock.catch
    rows = catch[(catch["fleet"] == fleet) & (catch["type"] == kind) & (catch["year"] == year)]
    dying = 1 if kind == "retained" else rows["handling_mortality"]
    assert (rows["catch_t"] * dying).sum() == pytest.approx(dead, abs=0.051)


def test_the_sexes_add_up_to_the_survey_biomass_of_table_6b(stock):
    """In years whose males were printed, and not found from this very table."""
    totals = stock.survey.query("series == 'NMFS trawl'").groupby("year")["biomass_t"].sum()
    assert totals[[1992, 2004, 2014, 2019]].tolist() == pytest.approx([37687, 131910, 114103, 28744], abs=1)


def test_samples_sum_to_one_unless_cells_are_pooled(stock):
    sums = stock.compositions.set_index(["series", "year"]).filter(like="_mm").sum(axis=1).groupby(level=[0, 1]).sum()
    pooled = [("Groundfish trawl", 2001), *(("NMFS trawl", year) for year in (1989, *range(1997, 2020)))]
    assert len(sums) == 198
    assert sums.drop(pooled).to_numpy() == pytest.approx(1, abs=0.002)
    assert sums[pooled].between(0.7, 1).all()


def test_the_printed_estimates_give_the_printed_biomass(as_printed):
    """Table 6b. The logarithms that set the scale are printed to three decimals."""
    published = 1000 * as_printed.stock.published["mmb_kt"].to_numpy()
    assert as_printed.mmb["value"].to_numpy() == pytest.approx(published, rel=1e-3)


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
    assert as_printed.terms["value"][term] == pytest.approx(printed, abs=0.1)


def test_the_printed_estimates_give_the_printed_reference_points(as_printed):
    assert as_printed.b_msy == pytest.approx(25444.68, rel=1e-3)
    assert as_printed.mmb_projected == pytest.approx(14928.39, rel=1e-3)
    assert (as_printed.f_msy, as_printed.f_ofl) == pytest.approx((0.291, 0.157), abs=0.001)


def test_the_states_own_inputs_take_the_place_of_the_models(as_printed):
    def harvest(**inputs):
        stock = as_printed.stock.change({"state_rule.inputs": inputs | {"legal_number": 4e6, "legal_biomass": 12000}})
        return stock.evaluate(as_printed.parameters["estimate"]).state_harvest

    # 40 million lb is 18,144 t, where the rate is 12.5%. A legal male weighs 3 kg.
    given = {"effective_spawning_biomass": 18144, "mature_female_number": 9e6, "mature_number": 8e6}
    assert harvest(**given) == pytest.approx(3000)
    assert harvest(**given | {"mature_number": 20e6}) == pytest.approx(6000)  # half of the legal males
    assert harvest(**given | {"mature_female_number": 8e6}) == 0
