"""Finding a target and its data folder, and reading the folder whole."""

import shutil
from hashlib import sha256

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from crablib._inputs.targets import all_targets, bundled_folder, find_target, safe_name
from crablib._inputs.text import files_read
from crablib._schema import limits
from crablib._schema.errors import InputError

CATCH, SURVEY = "data/toy/catch.csv", "data/toy/survey.csv"


def test_a_name_is_the_working_folders_before_the_bundled_one(toy, monkeypatch):
    bundled = next(iter(sorted((bundled_folder() / "params").glob("*.yaml"))))
    assert find_target(bundled.stem) == bundled
    own = toy.write(f"params/{bundled.name}", "")
    (toy.root / "notebooks").mkdir()
    for folder in (toy.root, toy.root / "notebooks"):
        monkeypatch.chdir(folder)
        assert find_target(bundled.stem) == find_target(f"params/{bundled.name}") == own
        assert set(all_targets()) == {own, toy.root / "params/toy.yaml"}


def test_a_gmacs_folder_is_not_mistaken_for_a_stock_of_its_name(toy):
    toy.write("nsrkc/gmacs.dat", "")
    toy.write("toy/gmacs.dat", "")
    assert find_target("nsrkc") == toy.root / "nsrkc"
    assert find_target("./toy") == find_target("toy/gmacs.dat") == toy.root / "toy"
    assert "./toy or params/toy.yaml" in toy.refusal()


def test_an_unknown_target_or_folder_suggests_the_nearest(toy):
    assert 'Did you mean "toy"?' in toy.refusal(target="toyy")
    assert 'Did you mean "toy"?' in toy.refusal("data=toyy")
    assert "without a gmacs.dat" in toy.refusal(target="data")


@pytest.mark.parametrize("name", ["..", ".", "", "a/b", "a\\b", "C:", "nul", "end.", "<b>", "x" * 200])
def test_a_name_cannot_lead_out_of_the_results_folder(name):
    with pytest.raises(InputError):
        safe_name(name)


def test_a_copied_params_file_says_that_it_used_the_bundled_data(toy):
    shutil.copy(bundled_folder() / "params/wairkc.yaml", toy.root / "mine.yaml")
    stock = toy.load(target="mine.yaml")
    assert stock.name == "mine"
    assert "the bundled data/wairkc was used" in str(stock.cautions[0])


def test_a_stock_has_its_tables_and_the_hash_of_each_file(toy):
    with files_read() as paths:
        stock = toy.load()
    assert (
        {path.name for path in paths} == stock.sources.keys() == {"toy.yaml", "folder.yaml", "catch.csv", "survey.csv"}
    )
    assert {name: len(table) for name, table in stock.tables.items()} == {
        "catch": 10,
        "indices": 11,
        "adopted": 0,
        "published": 0,
        "risk": 0,
    }
    assert stock.sources["catch.csv"] == sha256((toy.root / CATCH).read_bytes()).hexdigest()
    assert (stock.cautions, stock.changes) == ((), None)


def test_a_workbook_stands_in_for_a_csv_but_not_beside_it(toy):
    expected = toy.load().tables["indices"].drop(columns="file")
    pd.read_csv(SURVEY).to_excel("data/toy/Survey.xlsx", index=False)
    assert "the same table twice" in toy.refusal()
    (toy.root / SURVEY).unlink()
    assert_frame_equal(toy.load().tables["indices"].drop(columns="file"), expected)


def test_the_problems_of_every_file_come_at_once(toy):
    toy.edit("params/toy.yaml", "buffer: 0.25", "buffer: 30")
    toy.edit(CATCH, "412.5", "-1")
    toy.append(CATCH, "2019,St. Paul pots,retained,5,\n2020,St. Paul Pots,retained,5,\n")
    toy.edit(SURVEY, "5120.5,0.2", "5120.5,0")
    toy.edit(SURVEY, "4870.2,0.2", "4870.2,")
    toy.write("data/toy/prose/ofl.md", "It is\n[[olf]].")
    toy.write("data/toy/folder.yaml", "format: 1\nprevious: nowhere\n")
    message = toy.refusal()
    for expected in (
        'key "abc_buffer"',
        'catch.csv, line 2 (year 2010), column "catch_t": found "-1"',
        "catch.csv, line 12 (year 2019): found a repeat",
        'where other rows have "St. Paul',
        'survey.csv, line 2 (year 2010), column "cv": found 0',
        'survey.csv, line 3 (year 2011), column "cv": found an empty cell',
        'prose/ofl.md, line 2: found "[[olf]]"',
        'folder.yaml, line 2, key "previous"',
    ):
        assert expected in message


def test_cells_are_checked_even_if_the_model_section_is_wrong(toy):
    toy.edit(CATCH, "412.5", "-1")
    message = toy.refusal("model.smother=x")
    assert "model.smother" in message
    assert 'found "-1"' in message


def test_a_cv_may_be_zero_beside_a_zero(toy):
    toy.edit(SURVEY, "5790.1,0.2", "0,0")
    assert toy.load().tables["indices"].biomass[4] == 0


def test_a_row_holds_one_index(toy):
    toy.write("data/toy/cpue.csv", "series,year,index,abundance_crab,cv\nPot,2010,1,2,0.1\n")
    assert "more than one value" in toy.refusal()


def test_a_missing_or_misnamed_file_is_named(toy):
    toy.write("data/toy/ice.csv", "")
    assert "ice.csv: is not a table of this model" in toy.cautions()
    toy.write("data/toy/adoptd.csv", "")
    (toy.root / CATCH).unlink()
    message = toy.refusal()
    assert "save it as adopted.csv" in message
    assert "catch.csv: found no such file" in message


def test_a_folder_past_a_limit_or_of_a_later_format_is_refused(toy):
    toy.append(CATCH, "".join(f"2010,Fleet {i},retained,1,\n" for i in range(limits.MAX_FLEETS)))
    toy.append(SURVEY, "Trawl,2010,1,1\n" * limits.MAX_ROWS)
    toy.write("data/toy/folder.yaml", "format: 2\n")
    message = toy.refusal()
    assert all(part in message for part in ("too many fleets", "too many rows", "--upgrade"))


def test_a_stocks_own_prose_replaces_the_shared(toy):
    for name in ("ofl", "data", "toy/ofl", "other/data", "intro"):
        toy.write(f"data/toy/prose/{name}.md", f"{name} [[ofl]]")
    stock = toy.load()
    assert stock.prose == {"ofl": "toy/ofl [[ofl]]", "data": "data [[ofl]]"}
    assert [caution.where for caution in stock.cautions] == ["prose/intro.md"]


def change(text):
    return f"data_changes=[{{{text}}}]"


@pytest.mark.parametrize("decimal_commas", [False, True])
def test_a_data_change_edits_cells_before_they_are_checked(toy, decimal_commas):
    toy.edit(SURVEY, "5120.5", "lost")
    if decimal_commas:
        toy.write(SURVEY, toy.read(SURVEY).replace(",", ";").replace(".", ","))
    stock = toy.load(change("file: survey.csv, where: {Year: 2010/11, cv: 0.20}, set: {biomass_t: 4100.125}"))
    assert stock.tables["indices"].biomass[:2].tolist() == [4100.125, 4870.2]


def test_a_data_change_drops_rows_or_adds_a_column(toy):
    assert 2012 not in toy.load(change("file: survey, where: {year: 2012}, drop: true")).tables["indices"].year.values
    catch = toy.load(change("file: catch.csv, where: {year: 2011}, set: {effort: 9}")).tables["catch"]
    assert catch.effort.fillna(0).tolist()[:3] == [0, 9, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("file: survey.csv, where: {year: 1990}, drop: true", "no row of survey.csv to change"),
        ("file: survy.csv, where: {year: 2010}, drop: true", 'Did you mean "survey.csv"?'),
        ("file: survey.csv, where: {year: 2010}, set: {biomass_lb: 1}", 'Did you mean "biomass_t"?'),
        ("file: survey.csv, where: {year: 2010}", "either set or drop"),
        ("file: survey.csv, where: {year: 2010}, set: {biomass_t: -1}", "zero or more"),
    ],
)
def test_a_data_change_that_cannot_be_made_is_an_error(toy, text, expected):
    assert expected in toy.refusal(change(text))
