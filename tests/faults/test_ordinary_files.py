"""A table as an agency or a spreadsheet saves it gives the clean file's result, in files and in frames."""

import io
import re
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from commands import crablib_command
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from pandas.testing import assert_frame_equal

import crablib

ROOT = Path(__file__).resolve().parents[2]
POUND = 0.45359237e-3  # tonnes
PARAMS = "title: Small\ndata: small\ntier: 5\nabc_buffer: 0.25\n"
PARAMS += "model: {kind: average_catch, handling_mortality: {Cod trawl: 0.5}}"
LONG = """year,fleet,type,catch_t
1999,Pot,retained,31.25
2000,Pot,retained,0
2001,Pot,retained,58.75
1999,Cod trawl,discard,2
2000,Cod trawl,discard,4
2001,Cod trawl,discard,6
"""
OFL = (31.25 + 0 + 58.75) / 3 + 0.5 * (2 + 4 + 6) / 3


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("params", "data/small"):
        Path(folder).mkdir(parents=True)
    Path("params/small.yaml").write_text(PARAMS, encoding="utf-8")


def saved(content):
    """Save the catch table, as text or as a workbook."""
    if isinstance(content, Workbook):
        content.save("data/small/catch.xlsx")
    else:
        Path("data/small/catch.csv").write_text(content, encoding="utf-8")
    return "small"


def book(text=LONG, merge=(), **cells):
    made = Workbook()
    for row in pd.read_csv(io.StringIO(text), header=None, dtype=str).to_numpy():
        made.active.append([None if pd.isna(cell) else float(cell) if cell[0].isdigit() else cell for cell in row])
    for place, value in cells.items():
        made.active[place] = value
    for cells_merged in merge:
        made.active.merge_cells(cells_merged)
    return made


def with_bold_corner():
    made = book()
    made.active["XFD2"].font = made.active["A1048576"].font = Font(bold=True)
    return made


def tables(stock):
    return {name: table.drop(columns=["file", "line"]) for name, table in stock._checked.tables.items()}


def assert_same_tables(one, other):
    for name, table in tables(one).items():
        assert_frame_equal(table, tables(other)[name], rtol=1e-12)


def refusal(target):
    ended = crablib_command("check", target)
    assert ended.status == 2
    return ended.printed


RAISED_ONE = CellRichText("58.75", TextBlock(InlineFont(vertAlign="superscript"), "1"))
BY_FLEET = "1999,31.25,2\n2000,0,4\n2001,58.75,6\n"
# Each form, and what its warning must say. With "", it must have none.
RAISED_ASTERISK = CellRichText(["2001", TextBlock(InlineFont(vertAlign="superscript"), "*")])
FORMS = {
    "short crab years": (LONG.replace("1999", "99/00").replace("2000", "00/01").replace("2001", "01-02"), ""),
    "crab year": (LONG.replace("year", "Crab Year"), ""),
    "another name for the year": (LONG.replace("year", "OPENING_YEAR"), "read as the year"),
    "a short footnote": (LONG + ",,,\n* Preliminary.,,,\n", "text below the table"),
    "a numbered footnote": (LONG + "1 Preliminary data.,,,\n2001 is not final\n", "text below the table"),
    "a footnote with a comma": (LONG + "† Preliminary, and may change\n", "text below the table"),
    "a row of totals": (LONG + "Total,,,102\n* Preliminary.\n", "a summary row below the table"),
    "decimal commas typed in a workbook": (book(D2="31,25", D4="58,75", D5="2", D6="4", D7="6", D3="0"), ""),
    "an asterisk": (LONG.replace("31.25", "31.25*"), "footnote's mark"),
    "a raised letter": (LONG.replace("31.25", "31.25ᵃ"), "footnote's mark"),
    "a dagger on a year": (LONG.replace("2001", "2001†"), "footnote's mark here and in 1 more row"),
    "a mark on a name": (LONG.replace("2001,Pot", "2001,Pot*"), "footnote's mark"),
    "a mark on a header": (LONG.replace("catch_t", "Catch (t)ᵇ"), ""),
    "a raised digit in a workbook": (book(D4=RAISED_ONE), "footnote's mark"),
    "a raised asterisk before a name": (book(A4=RAISED_ASTERISK), "footnote's mark"),
    "accounting format": (LONG.replace(",0\n", ", -   \n").replace("5\n", "5 \n"), "read as 0"),
    "empty rows": (LONG + ",,,\n" * 1_048_000, ""),
    "empty columns": (LONG.replace("\n", "," * 16_380 + "\n"), ""),
    "a formatted corner": (with_bold_corner(), ""),
    "merged labels": (book(merge=["B2:B4", "C2:C4", "B5:B7", "C5:C7"]), ""),
    "a column for each fleet": ("year,Pot retained (t),Cod trawl discards (t)\n" + BY_FLEET, ""),
    "fleets in snake case": ("Year,Pot_t,cod_trawl_discard_t\n" + BY_FLEET, "read as a fleet's retained catch"),
    "fleets from a pivot": ("year,catch_t_Pot_retained,catch_t_Cod trawl_discard\n" + BY_FLEET, ""),
    "fleets and their total": (
        "year,Pot retained (t),Cod trawl discards (kg),Total (t)\n"
        "1999,31.25,2000,33\n2000,0,4000,4\n2001,58.75,6000,65",
        'not read: "Total (t)"',
    ),
    "a column for each type": (
        "year,fleet,retained_t,discards_t\n1999,Pot,31.25,\n2000,Pot,0,\n2001,Pot,58.75,\n"
        "1999,Cod trawl,,2\n2000,Cod trawl,,4\n2001,Cod trawl,,6",
        "",
    ),
    "pounds beside tonnes": (
        "year,fleet,type,catch_lb,catch_t\n1999,Pot,retained,68894,31.25\n2000,Pot,retained,0,\n"
        "2001,Pot,retained,129522,58.75\n1999,Cod trawl,discard,4409,2\n2000,Cod trawl,discard,,4\n"
        "2001,Cod trawl,discard,13228,6",
        "",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_result_and_survives_a_trip_through_a_frame(form):
    content, warning = FORMS[form]
    settings = crablib.load(saved(LONG)).settings
    clean = crablib.Stock(settings, catch=pd.read_csv(io.StringIO(LONG)))
    Path("data/small/catch.csv").unlink()
    stock = crablib.load(saved(content))
    assert crablib.fit("small")["ofl"] == pytest.approx(OFL, rel=1e-12)
    assert warning in " ".join(stock.warnings) and bool(stock.warnings) == bool(warning)
    assert_same_tables(stock, clean)
    assert_same_tables(stock.change(catch=stock.catch), clean)


@pytest.mark.parametrize(
    ("header", "cells", "tonnes"),
    [
        ("year,fleet,catch_lb", ['"67,458"', '"145,876"'], 106_667 * POUND),
        ("year;fleet;catch_kg", ["67.458", "145.876"], 106.667),
        ("year,fleet,catch_t", ['"1,234"', "866"], 1050),
    ],
)
def test_whole_numbers_may_have_thousands_separators(header, cells, tonnes):
    rows = [header[4].join([str(year), "Cod trawl", cell]) for year, cell in enumerate(cells, 2001)]
    assert crablib.fit(saved("\n".join([header, *rows])))["ofl"] == pytest.approx(tonnes)


def test_a_row_of_formulas_that_show_nothing_costs_no_row_of_data():
    made = book(E1="note")
    made.active.insert_rows(3)
    made.active["E2"] = made.active["E3"] = "fill"
    made.save(plain := io.BytesIO())
    formulas = {  # as Excel saves one that was filled down
        b"E2": b'<f t="shared" ref="E2:E3" si="0">""</f><v/>',
        b"E3": b'<f t="shared" si="0"/><v/>',
    }
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile("data/small/catch.xlsx", "w") as new:
        for name in old.namelist():
            cell = rb'<c r="(E[23])".*?</c>'
            new.writestr(
                name, re.sub(cell, lambda c: b'<c r="%b" t="str">%b</c>' % (c[1], formulas[c[1]]), old.read(name))
            )
    assert crablib.load("small").catch["catch_t"].tolist() == [31.25, 0, 58.75, 2, 4, 6]


def test_of_two_units_the_one_that_was_not_rounded_is_used():
    rows = 'year,fleet,catch_t,catch_lb\n2001,Cod trawl,31,"67,458"\n2002,Cod trawl,66,"145,876"'
    assert crablib.fit(saved(rows))["ofl"] == pytest.approx(106_667 * POUND)
    edit = "data_changes=[{file: catch.csv, where: {year: 2002}, set: {catch_t: 10}}]"
    assert crablib.fit("small", [edit])["ofl"] == pytest.approx((67_458 * POUND + 10) / 2)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('year,fleet,catch_t\n2001,Pot,"1,234"\n2002,Pot,"2,345"', "decimal mark or a thousands separator"),
        ("year,fleet,catch_t,catch_lb\n2001,Pot,31.25,31250", 'does not agree with "catch_lb"'),
        ("year,Pot (t),GHL (t)\n2001,31,40", '"GHL (t)", which may or may not be a catch'),
        ("year,Pot (t),Cod trawl\n2001,31,40", '"Cod trawl", which may or may not be a catch'),
        ("year,retained_t,bycatch_t\n2001,31,4", '"retained_t", which may or may not be a catch'),
        ("year,Pot retained (M lb)\n2001,31", "no column of amounts"),
        ("year,Pot (t),Line retained (x1000 lb)\n2001,31,4", '"Line retained (x1000 lb)", which may or may not'),
        ("year,Pot (t),Line ('000 t)\n2001,31,4", "which may or may not be a catch"),
        ("year,Pot (t),Line (10^6 lb)\n2001,31,4", "which may or may not be a catch"),
        ("year,Pot (t),Line (lb x 1000)\n2001,31,4", "which may or may not be a catch"),
        ("year,Pot (t),Line retained (tons)\n2001,31,4", "which may or may not be a catch"),
        ("year,Pot (t),Pot discards in winter (t)\n2001,31,4", "which may or may not be a catch"),
        ("year,catch_lb_millions\n2001,31", 'no column "fleet"'),
        ("closing_year,fleet,catch_t\n2001,Pot,31", 'no column "year"'),
        ("survey_year,crab_year,fleet,catch_t\n2001,2000,Pot,31", 'no column "year"'),
        (LONG.replace("1999", "99"), "A year is needed"),
        (LONG.replace("1999", "98/00"), "as in 1998/99"),
        (LONG.replace("31.25", "10³"), "A number is needed"),
        (LONG.replace("31.25", "31.25k"), "A number is needed"),
        (LONG.replace(",0\n", ",-\n"), "missing in 2000"),
        (LONG.replace("31.25", "31.25*") + "* Confidential.\n", "a footnote says confidential"),
        ("year,fleet,catch_t,CV (%)\n2001,Pot,31,0.25", "If they are fractions"),
        (book(merge=["D5:D7"]), "one amount in the merged cells D5:D7"),
    ],
)
def test_what_reads_two_ways_is_refused(content, expected):
    assert expected in refusal(saved(content))


@pytest.mark.parametrize("header", ["opening_year,retained_number,retained_lbs", "Period;Boats;Landed"])
def test_a_missing_header_lists_those_found_and_those_needed(header):
    printed = refusal(saved(f"{header}\n" + ("2001;1200;7300" if ";" in header else "2001,1200,7300")))
    found = header.replace(";", ",").split(",")
    assert all(f'"{name}"' in printed for name in (*found, "year", "fleet", "catch_t"))


def test_a_table_without_its_header_is_not_quoted():
    printed = refusal(saved("2001,Pot,731.9,yes\n"))
    assert "no header row" in printed and '"catch_t"' in printed and "731" not in printed


def test_an_empty_label_below_another_is_pointed_out():
    saved(LONG.replace("2000,Cod trawl,discard", "2000,Cod trawl,"))
    stock = crablib.load("small", {"model.terms": [{"name": "Pots", "fleets": ["Pot"]}]})
    assert 'line 6 (year 2000), column "type": found an empty cell, which is read as "retained"' in stock.warnings[0]


@pytest.mark.parametrize("cell", ["25", "25%", "25 %"])
def test_a_header_may_be_in_percent(cell):
    stock = crablib.load(saved(f"year,fleet,catch_t,CV (%),Handling mortality %\n2001,Cod trawl,3,{cell},50.1"))
    for each in (stock, stock.change(catch=stock.catch)):
        assert tables(each)["catch"][["cv", "handling_mortality"]].to_numpy().tolist() == [[0.25, 0.501]]


def test_a_workbooks_percentage_is_not_divided_again():
    made = book("year,fleet,catch_t,CV (%)\n2001,Cod trawl,3,0.25")
    made.active["D2"].number_format = "0%"
    assert tables(crablib.load(saved(made)))["catch"]["cv"].tolist() == [0.25]


SECRETS = {
    "a merged mark": book(merge=["E2:E4"], E1="confidential", E2="yes"),
    "a footnote's mark": "year,fleet,type,catch_t,confidential\n1999,Pot,retained,31.25*,yes\n"
    "2001,Pot,retained,58.75,y\n"
    "2000,Pot,retained,0,y\n1999,Cod trawl,discard,2,\n2000,Cod trawl,discard,4,\n2001,Cod trawl,discard,6,",
    "fleets": "year,Pot retained (t),Cod trawl discards (t),Total (t),confidential\n"
    "1999,31.25,2,33.25,yes\n2000,0,4,4,\n2001,58.75,6,64.75,yes",
    "two units": "year,Pot retained (t),Pot retained (lb),Cod trawl discards (t),confidential\n"
    "1999,31.25,68894,2,yes\n2000,0,0,4,\n2001,58.75,129522,6,yes",
}


@pytest.mark.parametrize("form", SECRETS)
def test_a_frame_masks_each_form_and_gives_it_back(form):
    stock = crablib.load(saved(SECRETS[form]))
    shown = stock.catch.to_csv()
    assert not any(value in shown for value in ("31.25", "58.75", "68894", "129522", "33.25", "64.75"))
    assert_same_tables(stock.change(catch=stock.catch), stock)
    assert crablib.fit(stock.change(catch=stock.catch).save("again"))["ofl"] == pytest.approx(OFL)


def test_under_a_fleet_an_empty_cell_is_no_row_and_conf_marks_one_cell():
    saved("year,Pot retained (t),Cod trawl discards (t)\n1998,Conf,1\n1997,NA,\n" + BY_FLEET)
    stock = crablib.load("small", {"control_rule.reference_years": [[1999, 2001]]})
    early = tables(stock)["catch"].query("year < 1999")[["fleet", "year", "confidential"]]
    assert early.to_numpy().tolist() == [["Cod trawl", 1998, False], ["Pot", 1997, False], ["Pot", 1998, True]]
    assert_same_tables(stock.change(catch=stock.catch), stock)


def with_compositions(name, change):
    """A bundled stock whose compositions are saved in another form."""
    shutil.copytree(ROOT / "data" / name, f"data/{name}")
    shutil.copy(ROOT / "params" / f"{name}.yaml", "params")
    path = f"data/{name}/compositions.csv"
    change(pd.read_csv(path, dtype=str, keep_default_na=False)).to_csv(path, index=False)
    return name


def headed(*headers):
    return lambda frame: frame.set_axis([*frame.columns[: -len(headers)], *headers], axis=1)


def without_zeros(frame):
    return frame.apply(lambda cells: cells.mask(cells == "0", "") if cells.name.endswith("_mm") else cells)


def long_with_ranges(frame):
    wide = headed("90-104", "105-119", "120+")(frame)
    return wide.melt(list(wide.columns[:-3]), var_name="size_mm", value_name="share")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("smbkc", headed("X97.5_mm", "X112.5", "X127.5.mm")),
        ("smbkc", headed("90-104", "105–119 mm", "120+")),
        ("smbkc", headed("[90,105)", "105 to 120", "≥120 mm")),
        ("smbkc", long_with_ranges),
        ("nsrkc", headed(*(f"{low}-{low + 9}" for low in range(64, 134, 10)), ">133")),
        ("nsrkc", without_zeros),
    ],
)
def test_a_form_of_compositions_gives_the_clean_table(name, change):
    clean = crablib.load(ROOT / "params" / f"{name}.yaml")
    stock = crablib.load(with_compositions(name, change))
    assert_same_tables(stock, clean)
    assert_same_tables(stock.change(compositions=stock.compositions), clean)


def test_a_share_that_was_lost_is_not_taken_for_a_zero():
    def lose_one(frame):
        frame.loc[3, "112.5_mm"] = ""
        return without_zeros(frame)

    assert "line 5" in refusal(with_compositions("smbkc", lose_one))


def test_a_range_must_be_one_of_the_models_classes():
    printed = refusal(with_compositions("smbkc", headed("90-99", "100-119", "120+")))
    assert '"90-99"' in printed and "90, 105, 120, 135" in printed
