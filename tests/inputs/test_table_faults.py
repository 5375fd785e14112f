"""A table that cannot be trusted is refused, with its line, its column and what to do."""

import io
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import Workbook

from crablib._inputs import table
from crablib._inputs.table import Notes, read_table
from crablib._schema import limits
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import InputError
from crablib._schema.params import Units
from crablib._schema.tables import ADOPTED, CATCH, COMPOSITIONS, INDICES

HEADER = "year,fleet,catch_t\n"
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


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_message_says_where_what_and_what_to_do():
    assert refusal("Title\n\n" + HEADER + "1990,Pot,1\n\n1991,Pot,-3\n") == (
        'catch.csv, line 6 (year 1991), column "catch_t": found "-3".\n'
        "The value must be zero or more. Check it against its source."
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (HEADER + "1990,Pot,lots", "A number is needed"),
        (HEADER + "1990,Pot,inf", "A number is needed"),
        (HEADER + "1990,Pot,12%", "A number is needed"),
        (HEADER + "1990,Pot,1e999", "No number may be larger"),
        (HEADER + "1990,,1", "Every row needs a value"),
        (HEADER + "1099,Pot,1", "from 1900 to 2500"),
        (HEADER + "2019/21,Pot,1", "as in 2019/20"),
        (HEADER + "2011-12-01,Pot,1", "turned it into a date"),
        (HEADER + "1990,Pot,1\n1990/91,Pot,2", "line 3 (year 1990): found a repeat of catch.csv, line 2"),
        (HEADER + '1990,Pot,"1,234"', "decimal mark or a thousands separator"),
        ("year;fleet;catch_t\n1990;Pot;1.234", "decimal mark or a thousands separator"),
        (HEADER + '1990,Pot,0.5\n1991,Pot,1.5\n1992,Pot,"2,5"', 'line 4 (year 1992), column "catch_t"'),
        (HEADER + "1990,Pot,1,234", "4 cells under 3 headers"),
        ("year,fleet,catch_t,cv\n1990,Pot,1,234,\n1991,Pot,2,", "5 cells under 4 headers"),
        ('year,fleet,catch_t,note\n1990,Pot,1,"so\n1991,Pot,2,\n', "swallows the rows below"),
        ("1989,Pot,3\n" + HEADER + "1990,Pot,1", "above the header"),
        ("year,catch_t\n1990,1", 'no column "fleet"'),
        ("year,fleet\n1990,Pot", "no column of amounts"),
        ("year,fleet,catch\n1990,Pot,1", '"catch_t" (or the same in kg, lb'),
        ("year,fleet,catch_crab,catch_short_tons\n1990,Pot,1,1", '"catch_short_tons", whose name or unit is not known'),
        ("year,fleet,catch_t,catch_tonnes\n1990,Pot,1,1", "which are the same column"),
        ("year,fleet,catch_t,handling_mortalty\n1990,Pot,1,0.2", 'If it is "handling_mortality"'),
        ("year,fleet,catch_t,kind\n1990,Pot,1,discard", 'Name the column "type"'),
        ("year,fleet,catch_t,is_conf\n1990,Pot,1,yes", 'Name the column "confidential"'),
        ("year,fleet,catch_t,cv\n1990,Pot,1,0", "infinite weight"),
        ("year,fleet,catch_t,handling_mortality\n1990,Pot,1,20", "percentage as a fraction"),
        ("year,fleet,catch_t,season\n1990,Pot,1,1.5", "a whole number"),
        ("year,fleet,catch_t,type\n1990,Pot,1,retaned", 'Did you mean "retained"?'),
        ("", "no header row"),
        ((HEADER + "1990,Камчатка,1").encode("cp1251"), "Save the file again as UTF-8"),
        (b"PK\x03\x04 and nothing more", "damaged workbook"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_a_fault_is_named(content, expected):
    assert expected in refusal(content)


def test_the_faults_of_a_file_come_together_and_a_long_run_is_counted():
    rows = "".join(f"{year},Trawl,x\n" for year in range(1950, 2000))
    message = refusal(HEADER + "1990,Pot,1\n1990,Pot,1\n1991,Pot,1,2\n19x2,Pot,1\n" + rows)
    assert all(part in message for part in ("a repeat", "4 cells", '"19x2"', "in 44 more rows"))
    assert message.count("A number is needed") == 5


@pytest.mark.parametrize(("settles", "expected"), [("0.5", 1234), ('"0,5"', 1.234), ('"1,000,000"', 1234)])
def test_another_cell_settles_the_decimal_mark(settles, expected):
    assert read(HEADER + f'1990,Pot,"1,234"\n1991,Pot,{settles}').weight[0] == expected


@pytest.mark.parametrize(
    ("dates", "expected"),
    [("03/04/2020\n25/04/2020", "2020-04-03"), ("03/04/2020\n04/25/2020", "2020-03-04"), ("3-Apr-2020", "2020-04-03")],
)
def test_a_column_settles_the_order_of_a_date(dates, expected):
    assert read("date\n" + dates, DATES).date[0] == pd.Timestamp(expected)


@pytest.mark.parametrize("dates", ["03/04/2020", "03/04/2020\n25/04/2020\n04/25/2020"])
def test_a_date_that_reads_two_ways_is_refused(dates):
    assert "The day or the month could come first" in refusal("date\n" + dates, DATES)


def test_zero_missing_withheld_and_marked_are_four_entries():
    catch = read("year,fleet,catch_t,confidential\n1990,Pot,0,\n1991,Pot,,\n1992,Pot,Conf,\n1993,Pot,7.5,yes")
    assert catch.weight.fillna(-1).tolist() == [0, -1, -1, 7.5]
    assert catch.confidential.tolist() == [False, False, True, True]


def test_only_a_withheld_catch_marks_an_adopted_row():
    assert read("year,tac_t,total_catch_t\n1990,Conf,1\n1991,1,Conf", ADOPTED).confidential.tolist() == [False, True]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("confidential", "-731.9,yes"),
        ("confidential", "731.9 t,perhaps"),
        ("confidential", ",731.9"),
        ("confidential", "731,9,yes"),
        ("confidental", "-731.9,yes"),
    ],
)
def test_no_message_quotes_a_confidential_value(header, row):
    assert "731" not in refusal(f"year,fleet,catch_t,{header}\n1990,Pot,{row}")


def test_a_mark_that_could_not_be_honoured_is_refused():
    assert "cannot be hidden" in refusal("series,year,index,cv,confidential\nPot,1990,3,0.2,yes", INDICES)


@pytest.mark.parametrize(
    ("content", "spec", "expected"),
    [
        ("year,fleet,catch_t,vessels\n1990,Pot,1,3", CATCH, 'not read: "vessels"'),
        ("year,fleet,catch_t,\n1990,Pot,1,3", CATCH, "cells without a header"),
        ("year,fleet,catch_t,cv\n1990,Pot,1", CATCH, "3 cells under 4 headers"),
        ("series,year,index,cv\nPot,1990,Conf,", INDICES, "treated as missing"),
        ("series,year,70_mm,80_mm\nPot,1990,1,\nPot,1991,0,2", COMPOSITIONS, "(year 1990): found nothing for 80 mm"),
    ],
)
def test_nothing_is_left_out_in_silence(content, spec, expected):
    assert expected in cautions(content, spec)


def test_notes_and_classes_that_a_series_never_has_need_no_caution():
    content = "series,year,70_mm,80_mm,Notes\nPot,1990,1,,cold\nTrawl,1990,0,2,"
    assert cautions(content, COMPOSITIONS) == ""
    assert read(content, COMPOSITIONS)["size"].tolist() == [70, 70, 80]


def test_a_series_that_pools_its_empty_classes_needs_no_caution():
    content = "series,year,70_mm,80_mm\nPot,1990,1,\nPot,1991,1,2"
    assert cautions(content, replace(COMPOSITIONS, pooled=("Pot",))) == ""


def test_a_workbook_is_not_guessed_at():
    rows = [["year", "fleet", "catch_t"], [1990, "Pot", 1.234]]
    assert read(workbook(catch=[rows[0], [1990, "Pot", "1,234"], [1991, "Pot", "1,234.5"]])).weight[0] == 1234
    assert "several sheets" in refusal(workbook(old=rows, new=rows))
    assert read(workbook(old=[rows[0], [1990, "Pot", 9]], catch=rows)).weight[0] == 1.234
    assert "formula without a result" in refusal(workbook(catch=[*rows, [1991, "Pot", "=1+1"]]))
    assert "thousands separator" in refusal(workbook(catch=[*rows, [1991, "Pot", 0.5], [1992, "Pot", "1,234"]]))


def test_a_formula_gives_its_saved_result():
    rows = [["year", "fleet", "catch_t"], [1990, "Pot", "=1+1"], [1991, "Pot", "=T(1)"]]
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(catch=rows))) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<f>1+1</f>", b"<f>1+1</f><v>2</v>").replace(b'"C3"', b'"C3" t="str"')
            target.writestr(name, part)
    assert read(saved.getvalue()).weight.fillna(-1).tolist() == [2, -1]


def test_a_table_past_a_limit_is_refused_before_its_cells_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "Values", None)
    assert "too many rows" in refusal(HEADER + "1\n" * (limits.MAX_RECORDS + 2))
    assert "too many columns" in refusal("year,fleet,catch_t" + ",note" * limits.MAX_COLUMNS)
    sizes = ",".join(f"{size}_mm" for size in range(1, limits.MAX_SIZE_CLASSES + 2))
    assert "too many size classes" in refusal(f"series,year,{sizes}", COMPOSITIONS)
    with (tmp_path / "catch.csv").open("wb") as file:
        file.truncate(limits.MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="too many bytes"):
        read_table(tmp_path / "catch.csv", CATCH, Units())


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.MAX_TABLE_BYTES + 1))
    assert "once unpacked" in refusal(content.getvalue())
