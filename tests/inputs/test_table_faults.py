"""A table that cannot be trusted is refused, with its line, its column and what to do."""

import io
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook

import crablib

HEADER = "year,fleet,catch_t\n"
TIER_5 = "tier: 5\nmodel: {kind: average_catch}\ncontrol_rule: {reference_years: [[1990, 1990]]}"
TIER_4 = "tier: 4\nnatural_mortality: 0.2\nmodel: {kind: survey, survey_to_fishery: 0, fishery_to_mating: 0}"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("params", "data/small"):
        Path(folder).mkdir(parents=True)


def load(content, table="catch"):
    """A stock with this table, and with a sound catch table if it is another."""
    params = f"title: Small\ndata: small\nabc_buffer: 0.25\n{TIER_4 if table == 'survey' else TIER_5}"
    Path("params/small.yaml").write_text(params, encoding="utf-8")
    for name, own in {"catch": HEADER + "1989,Pot,1\n1990,Pot,1", table: content}.items():
        Path(f"data/small/{name}.csv").write_bytes(own if isinstance(own, bytes) else own.encode())
    return crablib.load("small", reveal=True)


def landed(content):
    """The catch of each year as the model has it, with -1 where it is not known."""
    return load(content).fit().removals["retained"].fillna(-1).tolist()


def refusal(content, table="catch"):
    with pytest.raises(crablib.InputError) as caught:
        load(content, table)
    return str(caught.value)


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
    assert landed(HEADER + f'1990,Pot,"1,234"\n1991,Pot,{settles}')[0] == expected


def test_zero_missing_withheld_and_marked_are_four_entries():
    stock = load("year,fleet,catch_t,confidential\n1990,Pot,0,\n1991,Pot,,\n1992,Pot,Conf,\n1993,Pot,7.5,yes")
    assert stock.fit().removals.retained.fillna(-1).tolist() == [0, -1, -1, 7.5]
    assert stock.catch.confidential.tolist() == [False, False, True, True]


def test_only_a_withheld_catch_marks_an_adopted_row():
    stock = load("year,tac_t,total_catch_t\n1990,Conf,1\n1991,1,Conf", "adopted")
    assert stock.fit().adopted.confidential.tolist() == [False, True]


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
    assert "cannot be hidden" in refusal("series,year,index,cv,confidential\nPot,1990,3,0.2,yes", "survey")


@pytest.mark.parametrize(
    ("content", "table", "expected"),
    [
        ("year,fleet,catch_t,vessels\n1990,Pot,1,3", "catch", 'not read: "vessels"'),
        ("year,fleet,catch_t,\n1990,Pot,1,3", "catch", "cells without a header"),
        ("year,fleet,catch_t,cv\n1990,Pot,1", "catch", "3 cells under 4 headers"),
        ("series,year,biomass_t,cv\nPot,1989,3,0.2\nPot,1990,Conf,\nPot,1991,3,0.2", "survey", "treated as missing"),
    ],
)
def test_nothing_is_left_out_in_silence(content, table, expected):
    assert expected in "\n".join(load(content, table).warnings)


def test_a_workbook_is_not_guessed_at():
    rows = [["year", "fleet", "catch_t"], [1990, "Pot", 1.234]]
    assert landed(workbook(catch=[rows[0], [1990, "Pot", "1,234"], [1991, "Pot", "1,234.5"]]))[0] == 1234
    assert "several sheets" in refusal(workbook(old=rows, new=rows))
    assert landed(workbook(old=[rows[0], [1990, "Pot", 9]], catch=rows))[0] == 1.234
    assert "formula without a result" in refusal(workbook(catch=[*rows, [1991, "Pot", "=1+1"]]))
    assert "thousands separator" in refusal(workbook(catch=[*rows, [1991, "Pot", 0.5], [1992, "Pot", "1,234"]]))


def test_a_formula_gives_its_saved_result():
    rows = [["year", "fleet", "catch_t"], [1990, "Pot", "=1+1"], [1991, "Pot", "=T(1)"]]
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(catch=rows))) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<f>1+1</f>", b"<f>1+1</f><v>2</v>").replace(b'"C3"', b'"C3" t="str"')
            target.writestr(name, part)
    assert landed(saved.getvalue()) == [2, -1]


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(100_000_001))
    assert "once unpacked" in refusal(content.getvalue())
