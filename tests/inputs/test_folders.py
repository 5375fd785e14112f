"""Finding a target and its data folder, and reading the folder whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

CATCH, SURVEY = "data/toy/catch.csv", "data/toy/survey.csv"
MAX_FLEETS, MAX_ROWS = 100, 200_000  # the stated limits


def test_an_unknown_target_or_folder_suggests_the_nearest(toy):
    assert 'Did you mean "toy"?' in toy.refusal(target="toyy")
    assert 'Did you mean "toy"?' in toy.refusal("data=toyy")
    assert "without a gmacs.dat" in toy.refusal(target="data")


def test_a_copied_params_file_says_that_it_used_the_bundled_data(toy):
    shutil.copy(Path(__file__).parents[2] / "params/wairkc.yaml", toy.root / "mine.yaml")
    stock = toy.stock(target="mine.yaml")
    assert stock.name == "mine"
    assert "the bundled data/wairkc was used" in stock.warnings[0]


def test_a_workbook_stands_in_for_a_csv_but_not_beside_it(toy):
    expected = toy.stock().survey
    pd.read_csv(SURVEY).to_excel("data/toy/Survey.xlsx", index=False)
    assert "the same table twice" in toy.refusal()
    (toy.root / SURVEY).unlink()
    assert_frame_equal(toy.stock().survey, expected)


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
    assert toy.stock().survey.biomass_t[4] == 0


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
    toy.append(CATCH, "".join(f"2010,Fleet {i},retained,1,\n" for i in range(MAX_FLEETS)))
    toy.append(SURVEY, "Trawl,2010,1,1\n" * MAX_ROWS)
    toy.write("data/toy/folder.yaml", "format: 2\n")
    message = toy.refusal()
    assert all(part in message for part in ("too many fleets", "too many rows", "Upgrade crablib"))


def change(text):
    return f"data_changes=[{{{text}}}]"


def changed(toy, text):
    toy.write("params/changed.yaml", f"extends: toy\ndata_changes: [{{{text}}}]\n")
    return toy.stock(target="changed")


@pytest.mark.parametrize("decimal_commas", [False, True])
def test_a_data_change_edits_cells_before_they_are_checked(toy, decimal_commas):
    toy.edit(SURVEY, "5120.5", "lost")
    if decimal_commas:
        toy.write(SURVEY, toy.read(SURVEY).replace(",", ";").replace(".", ","))
    stock = changed(toy, "file: survey.csv, where: {Year: 2010/11, cv: 0.20}, set: {biomass_t: 4100.125}")
    assert stock.survey.biomass_t[:2].tolist() == stock.fit().index_fits.observed[:2].tolist() == [4100.125, 4870.2]


def test_a_data_change_drops_rows_or_adds_a_column(toy):
    assert 2012 not in changed(toy, "file: survey, where: {year: 2012}, drop: true").fit().index_fits.year.values
    catch = changed(toy, "file: catch.csv, where: {year: 2011}, set: {effort: 9}").catch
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
