"""A params file that points at live GMACS folders."""

import pandas as pd
import pytest
import yaml
from gmacs.invented import edit, write_folder
from gmacs.test_versions import refusal

import crablib
from crablib._load.source import ALREADY_READ

NAMES = {"fleets": {"Pot": "Directed pots"}, "indices": {"Survey": "Summer trawl"}}


def write_params(root, name="red", **settings):
    (root / "params").mkdir(exist_ok=True)
    path = root / "params" / f"{name}.yaml"
    path.write_text(yaml.safe_dump({"format": 1} | settings, sort_keys=False), encoding="utf-8")
    return path


@pytest.fixture
def linked(tmp_path):
    write_folder(tmp_path / "runs" / "24.0", 34, labelled=True)
    (tmp_path / "data" / "red" / "prose").mkdir(parents=True)
    (tmp_path / "data" / "red" / "prose" / "introduction.md").write_text("Red crab live here.", encoding="utf-8")
    (tmp_path / "data" / "red" / "adopted.csv").write_text("year,ofl_thousand_t\n2012,0.5\n", encoding="utf-8")
    units = {"weight": "t", "numbers": "thousand_crab"}
    gmacs = {"folder": "../runs/24.0", "names": NAMES}
    return write_params(tmp_path, title="Red crab", data="red", units=units, abc_buffer=0.3, gmacs=gmacs)


@pytest.fixture
def areas(tmp_path):
    for name in ("east", "west"):
        write_folder(tmp_path / name, 34)
    edit(tmp_path / "west", "red.dat", "catch 1 2004", "2004 2 1 1 123 0.1 1 1 1 0 0.2")
    gmacs = {"names": NAMES, "areas": {"West": {"folder": "../west"}, "East": {"folder": "../east"}}}
    return write_params(tmp_path, gmacs=gmacs)


def test_the_file_adds_units_names_prose_and_adopted_values(linked):
    stock = crablib.load(linked)
    checked = stock._checked

    assert (stock.title, stock.unit, stock.setting("abc_buffer"), stock.setting("tier")) == ("Red crab", "t", 0.3, 3)
    assert list(stock.setting("model.fleets")) == ["Directed pots", "Trawl", "Survey"]
    assert list(stock.setting("model.indices")) == ["Summer trawl", "Directed pots"]
    assert stock.catch.query("series == 'Directed pots retained male'")["catch_t"].notna().sum() == 11
    assert checked.prose["introduction"] == "Red crab live here." and checked.tables["adopted"]["ofl"].item() == 500
    assert {"red.yaml", "red.ctl", "adopted.csv"} <= set(checked.sources)


def test_weights_can_be_converted_from_the_files_unit(linked):
    as_written, converted = crablib.load(linked), crablib.load(linked, {"gmacs.weight_unit": "kt"})

    for table, column in (("catch", "catch_t"), ("survey", "biomass_t"), ("sizes", "weight_kg")):
        pd.testing.assert_series_equal(converted.table(table)[column], 1000 * as_written.table(table)[column])
    pd.testing.assert_frame_equal(converted.cpue, as_written.cpue)  # it follows numbers
    assert converted.settings == as_written.settings


def test_the_next_gmacs_run_shows_at_the_next_load_and_not_before(linked, tmp_path):
    before = crablib.load(linked)
    edit(tmp_path / "runs" / "24.0", "red.prj", "recruit years", "2003 2010")

    assert crablib.load(linked).setting("control_rule.reference_years") == [[2003, 2010]]
    assert before.change(tier=4).setting("control_rule.reference_years") == [[2002, 2011]]


def test_a_saved_stock_stands_alone(linked, tmp_path):
    stock = crablib.load(linked)
    stock = stock.change(catch=stock.catch.query("year != 2012"), natural_mortality=0.25)
    saved = stock.save(tmp_path / "elsewhere", "copy")
    (tmp_path / "runs").rename(tmp_path / "gone")
    again = crablib.load(saved)

    assert again.settings == {key: value for key, value in stock.settings.items() if key != "gmacs"}
    assert again._checked.prose == stock._checked.prose and len(again.adopted) == 1
    pd.testing.assert_frame_equal(again.catch, stock.catch)


def test_the_path_starts_from_the_file_that_names_it(linked, tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    child = write_params(tmp_path / "deep" / "er", "child", extends=str(linked), gmacs={"last_phase": 0})

    assert crablib.load(child).setting("model.recruitment.phase") == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gmacs.folder": "nowhere"}, "holds no GMACS model"),
        ({"gmacs.folder": None}, "found no folder"),
        ({"gmacs.foldr": "x"}, 'Did you mean "folder"'),
        ({"gmacs.names.fleets": {"Pots": "x"}}, 'Did you mean "Pot"'),
        ({"gmacs.names.fleets": {"Trawl": "survey"}}, "twice"),
        ({"gmacs.names.catches": {"Trawl bycatch": "x"}}, "which the folder lacks"),
        ({"gmacs.weight_unit": "1000_mt"}, 'key "gmacs.weight_unit"'),
        ({"units.weight": "lb"}, "cannot be set for a GMACS folder"),
    ],
)
def test_a_bad_pointer_is_named(linked, changes, message):
    assert message in refusal(linked, **changes)


def test_a_table_beside_the_records_is_not_silently_passed_over(linked, tmp_path):
    (tmp_path / "data" / "red" / "catch.csv").write_text("year,fleet,catch_t\n", encoding="utf-8")

    assert refusal(linked).startswith("catch.csv: would not be read")


def test_a_stock_of_tables_cannot_be_pointed_at_a_folder():
    assert "has no effect" in refusal("wairkc", **{"gmacs.start": "gmacs.pin"})


def test_two_folders_are_the_areas_of_one_stock(areas, tmp_path):
    stock = crablib.load(areas)
    landed = stock.catch.query("year == 2004 and type == 'retained'").set_index("area")["catch_weight"]
    alone = crablib.load(tmp_path / "east", {"gmacs.names": NAMES})

    assert (stock.kind, stock.setting("covers"), alone.setting("covers")) == ("areas", "whole_stock", "unknown")
    assert landed["West"] == 123 != landed["East"]
    assert stock.setting("model.areas.East.model") == alone.setting("model")
    again = crablib.load(stock.save(tmp_path / "saved"))
    for name, table in stock._checked.tables.items():
        tables = [each.drop(columns=["file", "line"]) for each in (table, again._checked.tables[name])]
        pd.testing.assert_frame_equal(*(each.sort_values(list(each), ignore_index=True) for each in tables))


def test_areas_must_agree_on_the_rule_unless_the_file_settles_it(areas, tmp_path):
    edit(tmp_path / "west", "red.prj", "ABC multiplier", "0.75")
    assert "differ in abc_buffer: 0.25 in West; 0.2 in East" in refusal(areas)

    areas.write_text(areas.read_text(encoding="utf-8") + "abc_buffer: 0.1\n", encoding="utf-8")
    assert crablib.load(areas).setting("abc_buffer") == 0.1


def test_one_key_of_the_rule_does_not_settle_the_others(areas, tmp_path):
    edit(tmp_path / "west", "red.prj", "recruit years", "2003 2010")
    written = areas.read_text(encoding="utf-8")
    areas.write_text(written + "control_rule: {p_star: 0.45}\n", encoding="utf-8")
    assert "differ in control_rule.reference_years: [[2003, 2010]] in West; [[2002, 2011]] in East" in refusal(areas)

    areas.write_text(written + "control_rule: {reference_years: [[2004, 2009]]}\n", encoding="utf-8")
    assert crablib.load(areas).setting("control_rule.reference_years") == [[2004, 2009]]


def test_a_chapters_notebook_can_change_how_the_folder_is_read(linked, monkeypatch):
    stock = crablib.load(linked)
    monkeypatch.setitem(ALREADY_READ, str(linked), stock._checked.source)
    assert stock.setting("model.recruitment.phase") > 0
    for changed in (stock.change({"gmacs.last_phase": 0}), crablib.load(linked, {"gmacs.last_phase": 0})):
        assert changed.setting("model.recruitment.phase") == 0


def test_the_folder_is_compared_with_the_previous_tables(linked, tmp_path):
    crablib.load(linked).save(tmp_path, "before")
    (tmp_path / "data" / "red" / "folder.yaml").write_text("previous: before\n", encoding="utf-8")
    assert crablib.load(linked)._checked.changes == ()

    (tmp_path / "data" / "red" / "adopted.csv").write_text("year,ofl_t\n2012,500\n2013,400\n", encoding="utf-8")
    assert crablib.load(linked)._checked.changes == ("adopted.csv: added 2013.",)
