import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crablib
from crablib import Table
from crablib._report import formats
from crablib._report.frames import in_parts, labels
from crablib._schema.params import Units


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4105.7, "4,106"),
        (92.774, "92.8"),
        (0.9996, "1.00"),
        (-0.01234, "−0.0123"),
        (0.0, "0"),
        (math.nan, "–"),
        (None, "–"),
        (9.6e-12, "9.6 × 10⁻¹²"),
    ],
)
def test_numbers(value, text):
    assert formats.number(value) == text


@given(st.floats(1e-5, 1e11), st.sampled_from([None, 0, 2]))
def test_a_number_reads_back_and_is_never_taken_for_zero(value, decimals):
    read = float(formats.number(value, decimals=decimals).replace(",", ""))
    assert read > 0
    assert read == pytest.approx(value, rel=0.005 if decimals is None else 0.5)


def test_percentages():
    assert [formats.percent(np.float64(x)) for x in (0.3, 0.125, 0.0425, 1.077)] == ["30%", "12.5%", "4.2%", "108%"]
    assert [formats.percent(x, signed=True) for x in (0.05, -0.37, -1e-6)] == ["+5.0%", "−37%", "0.0%"]


def test_years():
    assert formats.year_label(1999, "crab_year") == "1999/00"
    assert formats.year_spans([1990, 1980, 1981, 1982, 1995, 1996]) == "1980–1982, 1990 and 1995–1996"
    assert formats.year_spans([1980, 1981], "crab_year") == "1980/81–1981/82"


@pytest.mark.parametrize(
    ("unit", "ofl", "biomass", "texts"),
    [
        ("t", 1.16, 4106, ["1.16 t", "2,557 lb"]),
        ("t", 277, 1942, ["277 t", "0.611 million lb"]),
        ("t", 2141, 25445, ["2.14 thousand t", "4.72 million lb"]),
        ("thousand_lb", 1000, 4000, ["454 t", "1.00 million lb"]),
    ],
)
def test_units_suit_the_size_of_the_stock(unit, ofl, biomass, texts):
    assert [scale.text(ofl) for scale in formats.weight_scales(Units(weight=unit), ofl, biomass)] == texts


def test_a_mere_label_is_not_converted_and_cannot_close_a_string():
    (scale,) = formats.weight_scales(Units(weight='1000_mt\\"+', convert=False), 27.6, 1e6)
    assert scale.text(27.6) == "27.6 × 1000 mt"


def test_zero_missing_and_confidential_are_three_entries():
    table = Table(
        pd.DataFrame({"Year": [1990, 1991, 1992, 1993], "t": [0.0, None, formats.CONFIDENTIAL, 1234.5678]}), ""
    )
    for cell in ("1990", "0", "–", "confidential", "1,235"):
        assert f">{cell}</td>" in table.html()
    assert table.csv() == "Year,t\n1990,0.0\n1991,\n1992,confidential\n1993,1234.57\n"


@given(st.lists(st.tuples(*[st.sampled_from(["", "all", "both", "male", "Pot", "pot", "Pot, male"])] * 2), min_size=1))
def test_different_groups_never_share_a_label(groups):
    frame = pd.DataFrame(groups, columns=["fleet", "sex"])
    assert labels(frame, "sex", always=("fleet",)).nunique() == len(set(groups))


@given(st.integers(0, 40), st.integers(1, 9))
def test_splitting_an_exhibit_loses_no_series(n, most):
    parts = [names for _, names in in_parts(map(str, range(n)), most)]
    assert sum(parts, []) == list(map(str, range(n)))
    assert all(0 < len(names) <= most for names in parts)


def test_a_tables_csv_reads_back_as_numbers_under_distinct_headers():
    frame = pd.DataFrame([["−1.5", 0.1, "–", 0.2], ["2", 0.3, "−3", 0.4]], columns=["Trawl", "CV", "Pots", "CV"])
    read = pd.read_csv(io.StringIO(crablib.Table(frame, "").csv()))
    assert read.sum().to_dict() == pytest.approx({"Trawl": 0.5, "CV: Trawl": 0.4, "Pots": -3, "CV: Pots": 0.6})
