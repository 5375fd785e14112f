"""Whatever is done to a valid file, loading gives a stock or an InputError."""

import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crablib
from crablib import InputError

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


@pytest.fixture(scope="module")
def workbook():
    content = io.BytesIO()
    pd.DataFrame({"year": [1990], "fleet": ["Pot"], "catch_t": [1.5]}).to_excel(content, index=False)
    return content.getvalue()


@given(MUTATIONS)
def test_a_mutated_workbook_is_refused_or_unchanged(toy, workbook, mutations):
    toy.write("params/one.yaml", "{title: One, data: one, tier: 5, abc_buffer: 0.2, model: {kind: average_catch}}")
    toy.write("data/one/catch.xlsx", mutated(workbook, mutations))
    with suppress(InputError):
        assert crablib.load("one").catch["catch_t"].tolist() == [1.5]


@settings(max_examples=150)
@given(st.sampled_from(["params/toy.yaml", "params/toy.yaml", "data/toy/catch.csv", "data/toy/survey.csv"]), MUTATIONS)
def test_a_mutated_stock_is_refused_or_sound(toy, file, mutations):
    original = toy.read(file).encode()
    toy.write(file, mutated(original, mutations))
    with suppress(InputError):
        stock = toy.stock()
        assert 0 <= stock.setting("abc_buffer") < 1
        assert len(stock.survey) > 1
    toy.write(file, original)
