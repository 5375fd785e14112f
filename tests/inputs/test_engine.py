"""The readers themselves: `--set` and YAML, the search for a target, and the record of the files that were read."""

from dataclasses import replace
from hashlib import sha256

import pytest

from crablib import InputError
from crablib._inputs.cautions import table_cautions
from crablib._inputs.table import read_table
from crablib._inputs.targets import all_targets, bundled_folder, find_target, safe_name
from crablib._inputs.text import files_read
from crablib._inputs.validation import alternative_changes
from crablib._load.load import with_changes
from crablib._schema.params import Units
from crablib._schema.tables import COMPOSITIONS

FILE, CATCH = "params/toy.yaml", "data/toy/catch.csv"


def test_aliases_merges_and_empty_sections_work(toy):
    toy.append(FILE, "starts: &start {a: 1, b: 2}\nfixed: {<<: *start, b: 3}\nweights:\n")
    params = toy.load().params
    assert (params.fixed, params.weights) == ({"a": 1, "b": 3}, {})


def test_set_reaches_any_key(toy):
    params = toy.load(
        "abc_buffer=10%",
        "title=Crab: {{a}} #1",
        "control_rule={spr_target: 0.4}",
        "control_rule.reference_years.0.1=2015",
        "control_rule.reference_years[1]=[2017, null]",
        "model.handling_mortality.St. Paul pots=0.5",
        "model.running_mean.years=5",
        "fixed.recruit_deviation[1990]=0",
        "weights.index: St. Paul trawl=2",
        "starts={a: 1, b: 2}",
        "starts.a=null",
    ).params
    assert (params.abc_buffer, params.title) == (0.1, "Crab: {{a}} #1")
    assert (params.control_rule.gamma, params.control_rule.spr_target) == (0.9, 0.4)
    assert params.control_rule.reference_years == ((2010, 2015), (2017, None))
    assert (params.model.handling_mortality, params.model.running_mean.years) == ({"St. Paul pots": 0.5}, 5)
    assert (params.fixed, params.starts) == ({"recruit_deviation[1990]": 0}, {"b": 2})
    assert params.weights == {"index: St. Paul trawl": 2}


def test_starts_may_come_from_a_file(toy):
    toy.write("results/better.yaml", "format: 1\nstarts:\n  a: 1.5\n  b: 2\n")
    stock = toy.load("starts=results/better.yaml", "starts.b=3")
    assert stock.params.starts == {"a": 1.5, "b": 3}
    assert "better.yaml" in stock.sources


def test_a_step_of_a_bridge_keeps_the_changes_before_it(toy):
    steps = [
        "{name: A, changes: {abc_buffer: 0.1}}",
        "{name: B, changes: {natural_mortality: 0.3}, builds_on_previous: true}",
        "{name: C, changes: {natural_mortality: 0.4}}",
    ]
    stock = toy.load(f"alternatives=[{', '.join(steps)}]")
    changed = [with_changes(stock, changes).params for changes in alternative_changes(stock.params).values()]
    assert [(each.abc_buffer, each.natural_mortality) for each in changed] == [(0.1, 0.18), (0.1, 0.3), (0.25, 0.4)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["2010,male,0.5,0.5", "2011,male,0.5,0.3"], ['found shares of "Pot" that sum to 0.8, not 1']),
        (
            ["2010,male,0.5,0.5", "2011,male,0.4,0.6", "2012,male,4,0.6"],
            ['found shares of "Pot" that sum to 4.6, not 1'],
        ),
        (["2010,male,12,30", "2011,male,12,30"], ["found the same values as in 2010"]),
        (["2010,male,12,30", "2011,male,0,1", "2012,male,40,60"], []),
        (["2010,male,0.333,0.666", "2011,male,0.3,0.2", "2011,female,0.1,0.4"], []),
        (["2010,male,0.3,0.7", "2010,female,0.6,0.4"], []),
    ],
)
def test_compositions_of_shares_must_add_up(toy, rows, expected):
    content = "series,year,sex,70_mm,80_mm\n" + "".join(f"Pot,{row}\n" for row in rows)
    compositions = read_table("compositions.csv", COMPOSITIONS, Units(), content=content.encode())
    assert [
        each.found for each in table_cautions(replace(toy.load(), tables={"compositions": compositions}))
    ] == expected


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


@pytest.mark.parametrize("name", ["..", ".", "", "a/b", "a\\b", "C:", "nul", "end.", "<b>", "x" * 200])
def test_a_name_cannot_lead_out_of_the_results_folder(name):
    with pytest.raises(InputError):
        safe_name(name)


NO_DISCARDS = 'setting "model.handling_mortality.St. Paul pots"'  # which the toy sets, and has no use for


def test_a_stock_has_its_tables_and_the_hash_of_each_file(toy):
    with files_read() as paths:
        stock = toy.load()
    assert (
        {path.name for path in paths} == stock.sources.keys() == {"toy.yaml", "folder.yaml", "catch.csv", "survey.csv"}
    )
    assert {name: len(table) for name, table in stock.tables.items() if len(table)} == {"catch": 10, "indices": 11}
    assert {"adopted", "published", "risk"} <= stock.tables.keys()
    assert stock.sources["catch.csv"] == sha256((toy.root / CATCH).read_bytes()).hexdigest()
    assert ([caution.where for caution in stock.cautions], stock.changes) == ([NO_DISCARDS], None)


def test_the_file_that_another_extends_is_on_record_too(toy):
    toy.write("params/variant.yaml", "extends: toy\n")
    assert {"toy.yaml", "variant.yaml"} < toy.load(target="variant").sources.keys()


def test_a_stocks_own_prose_replaces_the_shared(toy):
    for name in ("ofl", "data", "toy/ofl", "other/data", "intro"):
        toy.write(f"data/toy/prose/{name}.md", f"{name} [[ofl]]")
    stock = toy.load()
    assert stock.prose == {"ofl": "toy/ofl [[ofl]]", "data": "data [[ofl]]"}
    assert [caution.where for caution in stock.cautions] == ["prose/intro.md", NO_DISCARDS]
