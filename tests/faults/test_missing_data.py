"""A seasonal model neither invents deaths for a catch that is not known, nor fits on without a word."""

import re

import numpy as np
import pandas as pd
import pytest
from commands import crablib_command
from every_kind import base_summary, stock_of
from gmacs.invented import write_folder
from seasonal import invented

import crablib
from crablib import InputError

UNKNOWN = [2004, 2005, 2006]


@pytest.fixture(scope="module")
def king():
    return stock_of("seasonal")


def blanked(stock, rows):
    catch = stock.catch
    catch.loc[catch.eval(rows), catch.filter(like="catch_").columns] = np.nan
    return stock.change(catch=catch)


def test_unknown_years_take_the_usual_f_and_say_so(king):
    stock = blanked(king, f"fleet == 'Bycatch' and year in {UNKNOWN}")
    fit = stock.fit()
    rates = fit.fishing_mortality.query("fleet == 'Bycatch'").set_index("year")["rate"]
    assert rates[UNKNOWN].tolist() == pytest.approx([np.exp(np.log(rates.drop(UNKNOWN)).mean())] * 3)
    assert fit.converged and fit.ofl == pytest.approx(base_summary("seasonal")["ofl"], rel=0.01)
    assert any("2004-2006" in warning and "usual F" in warning for warning in stock.warnings)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_one_sexs_unknown_catch_is_not_left_free_by_the_others(sex):
    settings, tables = invented.snow()
    catch = pd.DataFrame(tables["catch"])
    fleet = catch["fleet"][catch["sex"] == "female"].iloc[0]
    changes = {"abc_buffer": 0.2, f"model.fleets.{fleet}.fishing.female_offset": {"start": -1, "bounds": [-9, 2]}}
    stock = crablib.Stock(settings | changes, **{name: pd.DataFrame(rows) for name, rows in tables.items()})
    year = int(catch["year"][catch["sex"] == "female"].max())

    def estimated(each):
        return set(each.parameters.query("estimated").index)

    (held,) = estimated(stock) - estimated(blanked(stock, f"fleet == '{fleet}' and year == {year} and sex == '{sex}'"))
    assert held.startswith(f"{'female_' * (sex == 'female')}f_deviation[{fleet},{year},")


def test_a_fleet_with_no_known_catch_has_no_usual_f(king):
    with pytest.raises(InputError, match='no catch or effort of "Bycatch" in any year'):
        blanked(king, "fleet == 'Bycatch'")


def test_a_free_f_is_reported_with_what_it_kills(king):
    stock = blanked(king.change({"model.conventions.unknown_catch": "free_f"}), "fleet == 'Bycatch' and year == 2004")
    assert stock.parameters["estimated"]["f_deviation[Bycatch,2004,3]"]
    at_start = stock.evaluate()
    killed = at_start.removals.query("fleet == 'Bycatch' and year == 2004")["dead_discards"].item()
    (warning,) = [warning for warning in at_start.warnings if re.search(r"kills [\d.]+ t", warning)]
    assert float(re.search(r"kills ([\d.]+) t", warning)[1]) == pytest.approx(killed, rel=0.005)


def test_a_gmacs_folder_and_its_import_leave_f_free(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "old")

    assert crablib_command("import", "old", "new", "--set", "gmacs_version=2.20.20").status == 0
    for target in ("old", "params/new.yaml"):
        stock = crablib.load(tmp_path / target, {"gmacs_version": "2.20.20"} if target == "old" else {})
        assert stock.setting("model.conventions.unknown_catch") == "free_f"


@pytest.mark.parametrize("table", ["compositions", "survey"])
def test_a_listed_series_without_rows_is_refused_unless_it_has_no_weight(king, table):
    key = "indices" if table == "survey" else table
    with pytest.raises(InputError, match=f'setting "model.{key}": found "Trawl", which has no rows in'):
        king.change(**{table: None})
    assert king.change({f"model.{key}.Trawl.weight": 0}, **{table: None}).warnings == king.warnings


def test_a_series_that_data_changes_drops_gets_a_warning(king):
    edits = [{"file": "compositions.csv", "where": {"series": "Trawl"}, "drop": True}]
    assert any('"Trawl", which has nothing to fit' in warning for warning in king.change(data_changes=edits).warnings)


@pytest.mark.parametrize(
    ("lost", "expected"),
    [
        ("type == 'retained' and year == 1985", '"Directed pot" (retained) in 1985'),
        ("fleet == 'Directed pot' and type == 'discard' and 1992 <= year <= 1995", "(discard) in 1992-1995"),
    ],
)
def test_rows_lost_from_a_fishery_that_also_closes_are_named(lost, expected):
    stock = crablib.load("smbkc")
    assert not any("no row" in warning for warning in stock.warnings)
    assert any(expected in warning for warning in stock.change(catch=stock.catch.query(f"not ({lost})")).warnings)


def test_the_newest_retained_row_is_missed_if_its_discards_are_there():
    stock = stock_of("survey").change({"model.catch_removal": None})
    warnings = stock.change(catch=stock.catch.query("year < 2010 or type != 'retained'")).warnings
    assert any('no row for "Pot" (retained) in 2010' in warning for warning in warnings)


def test_a_season_that_is_not_given_is_named(king):
    assert any('no column "season"' in each for each in king.change(catch=king.catch.drop(columns="season")).warnings)
    catch = king.catch.assign(season=lambda rows: rows["season"].mask(rows.index == 2))
    assert any('row 2 (year 2003), column "season"' in warning for warning in king.change(catch=catch).warnings)
    of_pots = king.change(
        {"model.compositions.Trawl.fleet": "Pot"}, compositions=king.compositions.drop(columns="season")
    )
    assert any('in season 1, in which "Pot" does not fish' in warning for warning in of_pots.warnings)
