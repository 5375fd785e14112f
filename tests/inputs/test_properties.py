"""Whatever is done to a valid file, a reader gives a result or an InputError. Writing is the inverse of reading."""

import io
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from crablib._inputs.table import read_table
from crablib._inputs.writing import write_table
from crablib._schema.errors import InputError
from crablib._schema.params import Units
from crablib._schema.tables import CATCH, COMPOSITIONS, INDICES, SIZES

TABLES = [
    (CATCH, b"year,fleet,type,catch_t,cv,confidential\n1990,Pot,retained,1.5,0.1,\n1991,Pot,discard,Conf,,yes\n"),
    (INDICES, b"Survey\nseries;year;biomass_lb;cv\nTrawl;1990/91;1.234,5;0,2\nTrawl;1991/92;NA;\n"),
    (COMPOSITIONS, b"series,year,shell,season,68.5_mm,78.5_mm\nPot,1990,new,1,1,2\nPot,1990,old,1,3,\n"),
]
PIECES = [
    *(bytes([byte]) for byte in b",;\t\n\r\"' .-0e%#:[]{}&*!|>~=/\\\x00\xff"),
    *(b"9" * 30, b"1e308", b"nan", b"null", b"Conf", b"year", b"_mm", b"\xef\xbb\xbf", b"\n  ", b"- ", "²٣".encode()),
]
# At a share of the way through the file, take out some bytes and put in others.
MUTATIONS = st.lists(
    st.tuples(st.integers(0, 1000), st.integers(0, 12), st.sampled_from([b"", *PIECES]) | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)


def mutated(content, mutations):
    for share, length, piece in mutations:
        at = len(content) * share // 1000
        content = content[:at] + piece + content[at + length :]
    return content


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


@pytest.fixture(scope="module")
def workbook():
    content = io.BytesIO()
    pd.DataFrame({"year": [1990], "fleet": ["Pot"], "catch_t": [1.5]}).to_excel(content, index=False)
    return content.getvalue()


@given(MUTATIONS)
def test_a_mutated_workbook_is_refused_or_unchanged(workbook, mutations):
    with suppress(InputError):
        assert read_table("t.xlsx", CATCH, Units(), content=mutated(workbook, mutations)).weight.tolist() == [1.5]


@settings(max_examples=150)
@given(st.sampled_from(["params/toy.yaml", "params/toy.yaml", "data/toy/catch.csv", "data/toy/survey.csv"]), MUTATIONS)
def test_a_mutated_stock_is_refused_or_sound(toy, file, mutations):
    original = toy.read(file).encode()
    toy.write(file, mutated(original, mutations))
    with suppress(InputError):
        stock = toy.load()
        assert 0 <= stock.params.abc_buffer < 1
        assert len(stock.tables["indices"]) > 1
    toy.write(file, original)


KEYS = ["model", "kind", "control_rule", "reference_years", "0", "[1]", "fixed", "alternatives", "data", "units", ""]


@given(
    st.lists(st.sampled_from(KEYS), min_size=1, max_size=4),
    st.sampled_from(["1", "null", "[]", "{}", "[[1]]", "{kind: [a]}", "[{name: a}]", '"\\0"', "[", "*a"]),
)
def test_any_setting_is_refused_or_recorded(toy, keys, value):
    setting = f"{'.'.join(keys)}={value}"
    with suppress(InputError):
        assert toy.load(setting).settings == (setting,)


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
