"""The readers themselves: `--set` and YAML, the search for a target, the record of files read, and tables."""

from contextlib import suppress
from dataclasses import replace
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs.test_properties import MUTATIONS, mutated
from inputs.test_table_faults import HEADER
from pandas.testing import assert_frame_equal

from crablib import InputError
from crablib._inputs import table as table_reader
from crablib._inputs.doubtful_rows import table_cautions
from crablib._inputs.table import Notes, read_table
from crablib._inputs.targets import all_targets, bundled_folder, find_target, safe_name
from crablib._inputs.text import files_read
from crablib._inputs.validation import alternative_changes
from crablib._inputs.writing import write_table
from crablib._load.load import load_stock, with_changes
from crablib._schema import limits
from crablib._schema.columns import Column, TableSpec
from crablib._schema.params import Units
from crablib._schema.tables import CATCH, COMPOSITIONS, INDICES, SIZES

FILE, CATCH_FILE = "params/toy.yaml", "data/toy/catch.csv"


def load(*changes, target="toy"):
    """What the readers make of a stock. Changes are as `--set` takes them."""
    return load_stock(target, changes)


def test_aliases_merges_and_empty_sections_work(toy):
    toy.append(FILE, "starts: &start {a: 1, b: 2}\nfixed: {<<: *start, b: 3}\nweights:\n")
    params = load().params
    assert (params.fixed, params.weights) == ({"a": 1, "b": 3}, {})


def test_set_reaches_any_key(toy):
    params = load(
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
    stock = load("starts=results/better.yaml", "starts.b=3")
    assert stock.params.starts == {"a": 1.5, "b": 3}
    assert "better.yaml" in stock.sources


def test_a_step_of_a_bridge_keeps_the_changes_before_it(toy):
    steps = [
        "{name: A, changes: {abc_buffer: 0.1}}",
        "{name: B, changes: {natural_mortality: 0.3}, builds_on_previous: true}",
        "{name: C, changes: {natural_mortality: 0.4}}",
    ]
    stock = load(f"alternatives=[{', '.join(steps)}]")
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
    assert [each.found for each in table_cautions(replace(load(), tables={"compositions": compositions}))] == expected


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
        stock = load()
    assert (
        {path.name for path in paths} == stock.sources.keys() == {"toy.yaml", "folder.yaml", "catch.csv", "survey.csv"}
    )
    assert {name: len(table) for name, table in stock.tables.items() if len(table)} == {"catch": 10, "indices": 11}
    assert {"adopted", "published", "risk"} <= stock.tables.keys()
    assert stock.sources["catch.csv"] == sha256((toy.root / CATCH_FILE).read_bytes()).hexdigest()
    assert ([caution.where for caution in stock.cautions], stock.changes) == ([NO_DISCARDS], None)


def test_the_file_that_another_extends_is_on_record_too(toy):
    toy.write("params/variant.yaml", "extends: toy\n")
    assert {"toy.yaml", "variant.yaml"} < load(target="variant").sources.keys()


def test_a_stocks_own_prose_replaces_the_shared(toy):
    for name in ("ofl", "data", "toy/ofl", "other/data", "intro"):
        toy.write(f"data/toy/prose/{name}.md", f"{name} [[ofl]]")
    stock = load()
    assert stock.prose == {"ofl": "toy/ofl [[ofl]]", "data": "data [[ofl]]"}
    assert [caution.where for caution in stock.cautions] == ["prose/intro.md", NO_DISCARDS]


# ---- Tables that only raw records or a size-structured model have, and the limits

DATES = TableSpec(("pots",), (Column("date", "date"),))


def read(content, spec=CATCH, notes=None):
    return read_table("catch.csv", spec, Units(), notes, content if isinstance(content, bytes) else content.encode())


def refusal(content, spec=CATCH):
    with pytest.raises(InputError) as caught:
        read(content, spec)
    return str(caught.value)


def cautions(content, spec=CATCH):
    notes = Notes()
    read(content, spec, notes)
    return "\n".join(map(str, notes.cautions))


@pytest.mark.parametrize(
    ("dates", "expected"),
    [("03/04/2020\n25/04/2020", "2020-04-03"), ("03/04/2020\n04/25/2020", "2020-03-04"), ("3-Apr-2020", "2020-04-03")],
)
def test_a_column_settles_the_order_of_a_date(dates, expected):
    assert read("date\n" + dates, DATES).date[0] == pd.Timestamp(expected)


@pytest.mark.parametrize("dates", ["03/04/2020", "03/04/2020\n25/04/2020\n04/25/2020"])
def test_a_date_that_reads_two_ways_is_refused(dates):
    assert "The day or the month could come first" in refusal("date\n" + dates, DATES)


def test_an_empty_size_class_is_not_left_out_in_silence():
    content = "series,year,70_mm,80_mm\nPot,1990,1,\nPot,1991,0,2"
    assert "(year 1990): found nothing for 80 mm" in cautions(content, COMPOSITIONS)


def test_notes_and_classes_that_a_series_never_has_need_no_caution():
    content = "series,year,70_mm,80_mm,Notes\nPot,1990,1,,cold\nTrawl,1990,0,2,"
    assert cautions(content, COMPOSITIONS) == ""
    assert read(content, COMPOSITIONS)["size"].tolist() == [70, 70, 80]


def test_a_series_that_pools_its_empty_classes_needs_no_caution():
    content = "series,year,70_mm,80_mm\nPot,1990,1,\nPot,1991,1,2"
    assert cautions(content, replace(COMPOSITIONS, pooled=("Pot",))) == ""


def test_a_table_past_a_limit_is_refused_before_its_cells_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(table_reader, "Values", None)
    assert "too many rows" in refusal(HEADER + "1\n" * (limits.MAX_RECORDS + 2))
    assert "too many columns" in refusal("year,fleet,catch_t" + ",note" * limits.MAX_COLUMNS)
    sizes = ",".join(f"{size}_mm" for size in range(1, limits.MAX_SIZE_CLASSES + 2))
    assert "too many size classes" in refusal(f"series,year,{sizes}", COMPOSITIONS)
    with (tmp_path / "catch.csv").open("wb") as file:
        file.truncate(limits.MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="too many bytes"):
        read_table(tmp_path / "catch.csv", CATCH, Units())


# ---- Any bytes and any setting are read soundly or refused, and writing is the inverse of reading

TABLES = [
    (CATCH, b"year,fleet,type,catch_t,cv,confidential\n1990,Pot,retained,1.5,0.1,\n1991,Pot,discard,Conf,,yes\n"),
    (INDICES, b"Survey\nseries;year;biomass_lb;cv\nTrawl;1990/91;1.234,5;0,2\nTrawl;1991/92;NA;\n"),
    (COMPOSITIONS, b"series,year,shell,season,68.5_mm,78.5_mm\nPot,1990,new,1,1,2\nPot,1990,old,1,3,\n"),
]


@settings(max_examples=300)
@given(st.sampled_from(TABLES), MUTATIONS)
def test_a_mutated_table_is_refused_or_sound(table, mutations):
    spec, content = table
    with suppress(InputError):
        frame = read_table("table.csv", spec, Units(), content=mutated(content, mutations))
        numbers = frame.select_dtypes("number").drop(columns="timing", errors="ignore")
        assert not (np.isinf(numbers) | (numbers < 0)).any(axis=None)
        assert frame.year.between(1900, 2500).all()
        assert not frame.duplicated(list(spec.key)).any()


KEYS = ["model", "kind", "control_rule", "reference_years", "0", "[1]", "fixed", "alternatives", "data", "units", ""]


@given(
    st.lists(st.sampled_from(KEYS), min_size=1, max_size=4),
    st.sampled_from(["1", "null", "[]", "{}", "[[1]]", "{kind: [a]}", "[{name: a}]", '"\\0"', "[", "*a"]),
)
def test_any_setting_is_refused_or_recorded(toy, keys, value):
    setting = f"{'.'.join(keys)}={value}"
    with suppress(InputError):
        assert load(setting).settings == (setting,)


AMOUNTS = st.floats(0, 1e15) | st.sampled_from([1.234, 1234.0])
NAMES = st.sampled_from(["Pot", "=1+1", "'=x", 'a "b", c; d', "# 1", "-x", "São", "24.10"])
UNITS = st.sampled_from(
    [Units(), Units(weight="g", numbers="million_crab"), Units(weight="million_lb"), Units(weight="x", convert=False)]
)


def assert_round_trip(rows, spec, units):
    frame = pd.DataFrame(rows)
    text = write_table(frame, spec, units)
    again = read_table("table.csv", spec, units, content=text.encode())
    assert_frame_equal(again[frame.columns], frame, check_exact=True)
    assert not any(line.startswith(("=", "-")) for line in text.splitlines())
    return text


@settings(max_examples=25)
@given(NAMES, st.lists(st.tuples(AMOUNTS | st.just(np.nan), AMOUNTS, st.booleans()), min_size=1, max_size=4), UNITS)
def test_catch_round_trips(fleet, amounts, units):
    rows = [
        {"year": 1990 + i, "fleet": fleet, "weight": weight, "number": number, "confidential": marked}
        for i, (weight, number, marked) in enumerate(amounts)
    ]
    assert_round_trip(rows, CATCH, units)


@settings(max_examples=25)
@given(NAMES, st.lists(st.tuples(st.floats(1, 300), AMOUNTS), min_size=2, max_size=4, unique_by=lambda p: p[0]), UNITS)
def test_compositions_round_trip_wide(series, classes, units):
    rows = [
        {"series": series, "year": 1990, "sex": sex, "size": size, "value": value}
        for sex, count in (("female", 1), ("male", 4))
        for size, value in sorted(classes)[:count]
    ]
    assert assert_round_trip(rows, replace(COMPOSITIONS, last_class_pools=True), units).count("\n") == 3


@settings(max_examples=25)
@given(AMOUNTS, UNITS)
def test_weight_per_crab_round_trips(weight, units):
    assert_round_trip([{"size": 68.5, "weight": weight}], SIZES, units)
