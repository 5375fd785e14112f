"""Faults that are refused before a fit, and oddities that are warned of."""

import pytest
from seasonal import invented

import crablib


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"model.indices.Trawl.fleet": "Survy"}, 'Did you mean "Survey"'),
        ({"model.fleets.Pot.within": "Pot"}, "a circle"),
        ({"model.fleets.Pot.selectivity.male.form": "double_normal"}, "left_width, peak, right_width"),
        ({"model.sexes": "both"}, "This model needs: male, female"),
        ({"model.maturity": "state"}, "maturation"),
        ({"model.seasons.mating": 5}, "only 4 seasons"),
        ({"model.seasons.mortality_shares": [0.3, 0, 0.3, 0.3]}, "sum to 1"),
        ({"model.size_edges": [60, 70, 80, 90, 100, 110, 130]}, "found the size 115 mm"),
        ({"model.recruitment.log_mean.start": 20}, "within the bounds"),
        ({"model.mortality.male.mirror": "male"}, "either rate or mirror"),
        ({"model.growth.male.molting": "given"}, "no male molting curve"),
        ({"model.fleets.Pot.retention": {"male": "given"}}, "no male retention of Pot"),
        ({"model.fleets.Pot.retention": {"male": "none"}}, "a fleet that retains nothing"),
        ({"model.reference.f_years": [1990, 1995]}, "runs from 2001 to 2010"),
        ({"model.fleets.Pot.fishing.deviation_bounds": [-10, -2]}, "deviation_bounds"),
        ({"tier": 2}, "Tiers 1 and 2 need it"),
        ({"maturity_size": 120}, "from 60 to under 120"),
        ({"peel.years": 9}, "At most 8"),
        ({"sample_size_factors.Trawll": 2}, 'Did you mean "Trawl"'),
    ],
)
def test_faulty_settings(tmp_path, setting, message):
    with pytest.raises(crablib.InputError, match=message):
        invented.stock(invented.king, tmp_path, setting)


@pytest.fixture(scope="module")
def king_warnings(tmp_path_factory):
    return invented.stock(invented.king, tmp_path_factory.mktemp("king")).warnings


def with_cell(table, row, column, value):
    def edit(params, tables):
        tables[table][column] = tables[table].get(column, None)
        tables[table] = tables[table].astype({column: object})
        tables[table].loc[row, column] = value

    return edit


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (("catch", 2, "fleet", "Pots"), r'catch.csv, line 4 .*\n.*Did you mean "Pot"'),
        (("catch", 2, "cv", None), "catch.csv, line 4 .*cv"),
        (("catch", 2, "season", 5), "catch.csv, line 4 .*later season"),
        (("catch", 2, "sex", "female"), "catch.csv, line 4 .*another sex"),
        (("survey", 3, "biomass_t", 0), "survey.csv, line 5 .*index of 0"),
        (("compositions", 2, "value", None), "size class missing"),
        (("sizes", 2, "mature_share", None), "mature_share of males with a class missing"),
        (("tags", 1, "growth_period", 2), "tags.csv, line 3.*growth_period"),
    ],
)
def test_faulty_tables(tmp_path, cell, message):
    with pytest.raises(crablib.InputError, match=message):
        invented.stock(invented.king, tmp_path, edit=with_cell(*cell))


def test_a_fleet_has_one_handling_mortality_in_a_year(tmp_path):
    with pytest.raises(crablib.InputError, match="one handling mortality"):
        invented.stock(invented.snow, tmp_path, edit=with_cell("catch", 5, "handling_mortality", 0.1))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (("catch", 2, "handling_mortality", None), "Pot fishes in 2003 with no discard mortality"),
        (("catch", 2, "catch_t", None), "Pot has neither catch nor effort in 2003"),
        (("survey", 0, "year", 1999), "not fitted: 1999"),
    ],
)
def test_cautions(tmp_path, king_warnings, cell, message):
    stock = invented.stock(invented.king, tmp_path, edit=with_cell(*cell))
    assert any(message in warning for warning in stock.warnings)
    assert not any(message in warning for warning in king_warnings)


def test_a_miscoded_part_is_warned_of(tmp_path):
    def miscode(params, tables):
        rows = tables["compositions"]
        rows["part"] = rows["shell"] + " shells"
        rows.loc[rows["year"] == 2011, "shell"] = "new"

    found = " ".join(invented.stock(invented.king, tmp_path, edit=miscode).warnings)
    assert 'found "new", where other rows of "old shells" have "old"' in found


def test_a_catch_of_zero_closes_the_fishery(tmp_path):
    names = invented.stock(invented.king, tmp_path, edit=with_cell("catch", 2, "catch_t", 0)).parameters.index
    assert "f_deviation[Pot,2002,2]" in names
    assert "f_deviation[Pot,2003,2]" not in names
