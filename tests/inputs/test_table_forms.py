"""The table reader alone: every form in which people save a table gives the clean file's frame, to the last bit."""

import csv
import io
import re
from decimal import Decimal

import numpy as np
import pytest
from openpyxl import Workbook
from pandas.testing import assert_frame_equal

from crablib._inputs.table import empty_table, read_table
from crablib._schema.params import Units
from crablib._schema.tables import CATCH, COMPOSITIONS, INDICES, SIZES

CLEAN = {
    "catch": (
        CATCH,
        """year,fleet,type,catch_t,catch_crab,cv
2018,Adak – São pots,retained,1234.5,1456789,0.05
2019,Adak – São pots,retained,0,0,
2020,Adak – São pots,retained,,,
2018,Trawl,discard,2.125,1234,0.3""",
    ),
    "index": (
        INDICES,
        """series,year,biomass_t,cv
Côte trawl,2018,38053.59,0.501
Côte trawl,2019,,
Côte trawl,2021,1234,0.25""",
    ),
    "composition": (
        COMPOSITIONS,
        """series,year,shell,sample_size,68.5_mm,78.5_mm,88.5_mm
Côte pot,2018,new,20,12,1234,7.5
Côte pot,2018,old,20,0,3,2500
Côte pot,2019,new,,5,6,7""",
    ),
}
NUMBER = re.compile(r"\d+(\.\d+)?")


def rows_of(table):
    return [line.split(",") for line in CLEAN[table][1].splitlines()]


def as_csv(rows, delimiter=",", ending="\n", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, **options).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(rows, numbers_as_text=False):
    book = Workbook()
    book.active.append(["Catch data: read me first"])
    sheet = book.create_sheet("Table")
    for row in rows:
        sheet.append([float(cell) if NUMBER.fullmatch(cell) and not numbers_as_text else cell or None for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def with_cells(rows, change, only=lambda header: True):
    header = rows[0]
    return [header, *([change(c) if only(h) else c for h, c in zip(header, row, strict=True)] for row in rows[1:])]


def with_marks(rows, thousands, decimal):
    def written(cell):
        marks = str.maketrans({",": thousands, ".": decimal})
        return f"{Decimal(cell):,}".translate(marks) if NUMBER.fullmatch(cell) else cell

    return with_cells(rows, written, only=lambda header: header != "year")


def with_headers(rows, change):
    return [[change(header) for header in rows[0]], *rows[1:]]


def with_years(rows, form):
    return with_cells(rows, lambda year: form(int(year)), only=lambda header: header == "year")


FORMS = {
    "byte-order mark": lambda rows: as_csv(rows, encoding="utf-8-sig"),
    "UTF-16": lambda rows: as_csv(rows, "\t", "\r\n", "utf-16"),
    "UTF-16 big-endian, unmarked": lambda rows: as_csv(rows, encoding="utf-16-be"),
    "Windows-1252": lambda rows: as_csv(rows, encoding="cp1252"),
    "UTF-8 and Windows-1252": lambda rows: as_csv(rows[:2]) + as_csv(rows[2:], encoding="cp1252"),
    "decomposed accents": lambda rows: as_csv(with_cells(rows, lambda cell: cell.replace("ô", "o\u0302"))),
    "CRLF": lambda rows: as_csv(rows, ending="\r\n"),
    "CR": lambda rows: as_csv(rows, ending="\r"),
    "no last line ending": lambda rows: as_csv(rows)[:-1],
    "tabs": lambda rows: as_csv(rows, "\t"),
    "semicolons": lambda rows: as_csv(rows, ";"),
    "semicolons and decimal commas": lambda rows: as_csv(with_marks(rows, "", ","), ";"),
    "decimal commas in headers": lambda rows: as_csv(with_headers(rows, lambda h: h.replace(".", ",")), ";"),
    "sep line": lambda rows: b"sep=;\n" + as_csv(rows, ";"),
    "quoted decimal commas": lambda rows: as_csv(with_marks(rows, "", ",")),
    "everything quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "thousands commas": lambda rows: as_csv(with_marks(rows, ",", ".")),
    "thousands points": lambda rows: as_csv(with_marks(rows, ".", ","), ";"),
    "thousands spaces": lambda rows: as_csv(with_marks(rows, "\u202f", ","), ";"),
    "exponents": lambda rows: as_csv(
        with_cells(rows, lambda c: f"{Decimal(c):E}" if NUMBER.fullmatch(c) else c, lambda h: h != "year")
    ),
    "upper-case headers": lambda rows: as_csv(with_headers(rows, str.upper)),
    "spaced headers": lambda rows: as_csv(with_headers(rows, lambda h: f" {h.replace('_', ' ').title()}\xa0")),
    "units in brackets": lambda rows: as_csv(with_headers(rows, lambda h: re.sub("_(t|mm|crab)$", r" (\1)", h))),
    "spaced cells": lambda rows: as_csv(with_cells(rows, lambda cell: f"  {cell} ")),
    "columns reversed": lambda rows: as_csv([row[::-1] for row in rows]),
    "rows reversed": lambda rows: as_csv([rows[0], *rows[:0:-1]]),
    "extra columns": lambda rows: as_csv(
        [["", *rows[0], "Vessel", "notes"], *(["1", *r, "7", "a, b"] for r in rows[1:])]
    ),
    "trailing delimiters": lambda rows: as_csv([rows[0], *([*row, ""] for row in rows[1:])]),
    "blank rows": lambda rows: as_csv([[], rows[0], [""] * len(rows[0]), *rows[1:], [], [" "]]),
    "title and footnote": lambda rows: as_csv([["Table 3. Catch; by year, 2018-2020"], [], *rows, ["Source: ADF&G"]]),
    "NA": lambda rows: as_csv(with_cells(rows, lambda cell: cell or "NA")),
    "dash": lambda rows: as_csv(with_cells(rows, lambda cell: cell or "-")),
    "crab years": lambda rows: as_csv(with_years(rows, lambda year: f"{year}/{(year + 1) % 100}")),
    "long crab years": lambda rows: as_csv(with_years(rows, lambda year: f"{year}-{year + 1}")),
    "workbook": as_workbook,
    "workbook with a title": lambda rows: as_workbook([["", "Table 3"], [], *(["", *row] for row in rows)]),
    "workbook of text": lambda rows: as_workbook(rows, numbers_as_text=True),
}


def read(content, spec, units=None):
    return read_table("table.csv", spec, units or Units(), content=content).drop(columns=["file", "line"])


def clean(table):
    return read(as_csv(rows_of(table)), CLEAN[table][0])


def test_the_clean_files_hold_what_was_typed():
    catch = clean("catch")
    assert catch[["year", "fleet", "sex"]].values.tolist()[3] == [2018, "Trawl", "male"]
    np.testing.assert_array_equal(catch.weight, [1234.5, 0, np.nan, 2.125])
    np.testing.assert_array_equal(catch.number, [1456.789, 0, np.nan, 1.234])
    np.testing.assert_array_equal(clean("index").biomass, [38053.59, np.nan, 1234])
    assert clean("composition")[["size", "value"]].values.tolist()[:4] == [
        [68.5, 12],
        [78.5, 1234],
        [88.5, 7.5],
        [68.5, 0],
    ]


@pytest.mark.parametrize("table", CLEAN)
@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_result(table, form):
    assert_frame_equal(read(FORMS[form](rows_of(table)), CLEAN[table][0]), clean(table), check_exact=True)


@pytest.mark.parametrize("table", ["catch", "index"])
@pytest.mark.parametrize(
    ("unit", "per_tonne"),
    [
        ("kg", 1000),
        ("tonnes", 1),
        ("thousand_t", 0.001),
        ("million_kg", 0.001),
        ("lb", 2204.62262185),
        ("thousands of pounds", 2.20462262185),
        ("(1,000 lbs)", 2.20462262185),
        ("million_lb", 0.00220462262185),
    ],
)
def test_weights_are_in_the_unit_that_the_header_says(table, unit, per_tonne):
    rows = with_cells(rows_of(table), lambda c: c and repr(float(c) * per_tonne), lambda header: header.endswith("_t"))
    content = as_csv(with_headers(rows, lambda header: re.sub("_t$", f"_{unit}", header)))
    assert_frame_equal(read(content, CLEAN[table][0]), clean(table), rtol=1e-10)


@pytest.mark.parametrize("header", ["count", "share"])
def test_long_compositions_are_the_same_as_wide(header):
    wide = rows_of("composition")
    long = [[*row[:4], size[:4], value] for row in wide[1:] for size, value in zip(wide[0][4:], row[4:], strict=True)]
    assert_frame_equal(read(as_csv([[*wide[0][:4], "size_mm", header], *long]), COMPOSITIONS), clean("composition"))


@pytest.mark.parametrize(
    ("units", "header", "expected"),
    [
        (Units(), "weight_kg", 2),  # 2 kg a crab is 2 t a thousand
        (Units(), "weight_g", 0.002),
        (Units(weight="million_lb", numbers="million_crab"), "weight_lb", 2),
        (Units(numbers="crab"), "weight_lb_per_crab", 0.00090718474),
        (Units(weight="any", numbers="other", convert=False), "weight_per_crab", 2),
    ],
)
def test_weight_per_crab_is_in_the_stocks_weight_per_its_numbers(units, header, expected):
    assert read(f"size_cm,{header}\n6.85,2".encode(), SIZES, units)[["size", "weight"]].values.tolist() == [
        [68.5, expected]
    ]


def test_labels_are_not_converted():
    units = Units(weight="thousand_t", numbers="million", convert=False)
    catch = read(b"year,fleet,catch_weight,catch_number\n2019,Pot,3,4", CATCH, units)
    assert (catch.weight[0], catch.number[0]) == (3, 4)


@pytest.mark.parametrize("table", CLEAN)
def test_an_empty_table_has_the_columns_and_types_of_a_full_one(table):
    spec = CLEAN[table][0]
    assert_frame_equal(empty_table(spec), read_table("t.csv", spec, Units(), content=as_csv(rows_of(table))).iloc[:0])
