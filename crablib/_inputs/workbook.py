"""The sheets of an Excel workbook as rows of text."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from itertools import zip_longest
from string import ascii_letters, digits
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from crablib._inputs.sheet import Merge, Sheet
from crablib._schema.errors import InputError, Problem, first_few, refuse
from crablib._schema.limits import CELLS_PER_ROW, MAX_COLUMNS, MAX_RECORDS, MAX_TABLE_BYTES, check_limit

Sheets = dict[str, Sheet]
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]{0,99}?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is|f)[ />]")
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
# A run of raised text. The atomic group ends at that run's own text, and never moves on to another cell's.
_SUPERSCRIPT = re.compile(
    rb"""((?>["']superscript["'].{0,400}?<(?:\w+:)?t(?: [^>]*)?>))([\w, ]{1,9})(?=<)""", re.DOTALL
)
_EXCELS_ROWS = 2**20
_RAISED = str.maketrans(digits + ascii_letters, "⁰¹²³⁴⁵⁶⁷⁸⁹" + "*" * len(ascii_letters))


def read_sheets(content: bytes, name: str, max_rows: int) -> Sheets:
    """The rows that are not blank, with their numbers, by sheet. A formula gives the value that was saved with it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            has_formulas = _inspect(content, name, max_rows)
            content = _with_raised_marks(content)
            sheets = _read(content, name, max_rows, saved_values=True)
            if has_formulas:
                refuse(first_few(list(_never_calculated(name, _read(content, name, max_rows, False), sheets))))
    except InputError:
        raise
    except Exception:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way
        raise InputError(Problem(name, "found a damaged workbook", "Save it again as .xlsx or as CSV.")) from None
    return {
        title: Sheet([row for row in rows if "".join(row[1]).strip()], merges)
        for title, (rows, merges) in sheets.items()
    }


def _inspect(content: bytes, name: str, max_rows: int) -> bool:
    """Refuse a workbook that is past a limit without parsing it, and say whether it has formulas."""
    with ZipFile(io.BytesIO(content)) as archive:
        check_limit(name, sum(part.file_size for part in archive.infolist()), MAX_TABLE_BYTES, "bytes once unpacked")
        sheets = [archive.read(part) for part in archive.namelist() if "worksheets/" in part]
    check_limit(name, sum(map(_rows_with_values, sheets)) - 1, max_rows, "rows")
    check_limit(
        name, sum(sheet.count(b"</v>") + sheet.count(b"</is>") for sheet in sheets), max_rows * CELLS_PER_ROW, "cells"
    )
    return any(re.search(rb"[<:]f[ >]", sheet) for sheet in sheets)


def _with_raised_marks(content: bytes) -> bytes:
    """With superscripts as such, since a raised 1 after a number is a footnote's mark and no digit of it."""
    with ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if not (raised := [name for name, part in parts.items() if b"superscript" in part]):
        return content
    for name in raised:
        parts[name] = _SUPERSCRIPT.sub(lambda run: run[1] + run[2].decode().translate(_RAISED).encode(), parts[name])
    copy = io.BytesIO()
    with ZipFile(copy, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return copy.getvalue()


def _rows_with_values(sheet: bytes) -> int:
    return sum(bool(_VALUE.search(row)) for row in _ROW_END.split(sheet))


def _read(content: bytes, name: str, max_rows: int, saved_values: bool) -> Sheets:
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=saved_values, keep_links=False)
    sheets: Sheets = {}
    count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the size that a sheet declares may be wrong
        with sheet._get_source() as source:  # openpyxl tells of merged cells only if it loads a workbook whole
            xml = source.read()
        rows, left = [], _rows_with_values(xml)
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if not left:  # those below are only formatted
                break
            count += len(cells)
            check_limit(name, number - 1, max(max_rows, _EXCELS_ROWS), "rows")
            check_limit(name, count, MAX_RECORDS * CELLS_PER_ROW, "cells, empty ones among them")
            if any(texts := [_text(cell) for cell in cells]):
                width = max(i for i, text in enumerate(texts, 1) if text)
                check_limit(name, width, MAX_COLUMNS, "columns")
                rows.append((number, tuple(texts[:width])))
                left -= 1
        sheets[sheet.title] = Sheet(rows, [_merge(found.decode()) for found in _MERGE.findall(xml)])
    book.close()
    return sheets


def _merge(name: str) -> Merge:
    left, top, right, bottom = range_boundaries(name)
    return Merge(name, range(top, bottom + 1), range(left - 1, right))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return " " if cell.data_type == "str" else ""  # a formula whose result is empty text has been calculated
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if cell.data_type == "n" and "%" in (form := cell.number_format) and "%" in re.sub(r'"[^"]*"|\\.', "", form):
        return f"{Decimal(repr(value)).scaleb(2):f}%"  # as it is shown, which a header such as "CV (%)" describes
    return str(value)


def _never_calculated(name: str, formulas: Sheets, values: Sheets) -> Iterator[Problem]:
    remedy = "Open the workbook in a spreadsheet program and save it, so that the results are stored."
    for title, sheet in formulas.items():
        saved = dict(values[title].rows)
        for number, cells in sheet.rows:
            if any(cell and not value for cell, value in zip_longest(cells, saved.get(number, ()))):
                yield Problem(f"{name}, line {number}", "found a formula without a result", remedy)
