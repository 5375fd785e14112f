"""The sheets of an Excel workbook as rows of text."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook

from crablib._schema.errors import InputError, Problem, first_few, refuse
from crablib._schema.limits import CELLS_PER_ROW, MAX_COLUMNS, MAX_TABLE_BYTES, check_limit

Sheets = dict[str, list[tuple[int, tuple[str, ...]]]]


def read_sheets(content: bytes, name: str, max_rows: int) -> Sheets:
    """The rows that are not blank, with their numbers, by sheet. A formula gives the value that was saved with it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            has_formulas = _inspect(content, name, max_rows)
            sheets = _read(content, name, max_rows, saved_values=True)
            if has_formulas:
                refuse(first_few(list(_never_calculated(name, _read(content, name, max_rows, False), sheets))))
    except InputError:
        raise
    except Exception:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way
        raise InputError(Problem(name, "found a damaged workbook", "Save it again as .xlsx or as CSV.")) from None
    return {title: [row for row in rows if "".join(row[1]).strip()] for title, rows in sheets.items()}


def _inspect(content: bytes, name: str, max_rows: int) -> bool:
    """Refuse a workbook that is past a limit without parsing it, and say whether it has formulas."""
    with ZipFile(io.BytesIO(content)) as archive:
        check_limit(name, sum(part.file_size for part in archive.infolist()), MAX_TABLE_BYTES, "bytes once unpacked")
        sheets = [archive.read(part) for part in archive.namelist() if "worksheets/" in part]
    check_limit(name, sum(sheet.count(b"</row>") for sheet in sheets) - 1, max_rows, "rows")
    check_limit(name, sum(sheet.count(b"</c>") for sheet in sheets), max_rows * CELLS_PER_ROW, "cells")
    return any(re.search(rb"[<:]f[ >]", sheet) for sheet in sheets)


def _read(content: bytes, name: str, max_rows: int, saved_values: bool) -> Sheets:
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=saved_values, keep_links=False)
    sheets: Sheets = {}
    count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the size that a sheet declares may be wrong
        rows = sheets[sheet.title] = []
        for number, cells in enumerate(sheet.iter_rows(), 1):
            check_limit(name, number - 1, max(max_rows, 2**20), "rows")  # Excel may format all 2**20 of its rows
            check_limit(name, len(cells), MAX_COLUMNS, "columns")
            count += len(cells)
            check_limit(name, count, max_rows * CELLS_PER_ROW, "cells")
            if any(texts := tuple(_text(cell) for cell in cells)):
                rows.append((number, texts))
    book.close()
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return " " if cell.data_type == "str" else ""  # a formula whose result is empty text has been calculated
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)


def _never_calculated(name: str, formulas: Sheets, values: Sheets) -> Iterator[Problem]:
    remedy = "Open the workbook in a spreadsheet program and save it, so that the results are stored."
    for title, rows in formulas.items():
        saved = dict(values[title])
        for number, cells in rows:
            if any(cell and not value for cell, value in zip(cells, saved.get(number, [""] * len(cells)), strict=True)):
                yield Problem(f"{name}, line {number}", "found a formula without a result", remedy)
