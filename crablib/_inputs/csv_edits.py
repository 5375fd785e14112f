"""Values entered into a CSV file, in its own units and notation. Nothing that it already says is changed."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from crablib._inputs import cells
from crablib._inputs.grid import WORKBOOK, read_grid
from crablib._inputs.headers import PERCENT, Headers, Heading, stems, usual_header
from crablib._inputs.table import read_table
from crablib._inputs.text import decode
from crablib._inputs.values import Values
from crablib._inputs.writing import escape_formula
from crablib._schema.columns import TableSpec
from crablib._schema.errors import InputError, Problem
from crablib._schema.limits import MAX_ROWS
from crablib._schema.params import Units

Row = Mapping[str, Any]  # by column name, in the stock's units


def with_rows(content: bytes | None, name: str, spec: TableSpec, units: Units, rows: Sequence[Row], digits: int) -> str:
    """A table's file with rows added. A row whose key it has fills that row's empty cells.

    Args:
        content: None for a file that does not exist yet.
        digits: Significant digits of a new number. A whole number keeps all of its own.
    """
    headers = Headers(spec, units)
    content = content or f"{','.join(usual_header(c, units) for c in spec.columns if c.required)}\n".encode()
    grid = read_grid(content, name, headers.score, MAX_ROWS, [], [])
    if grid.delimiter == WORKBOOK:
        remedy = "Rows cannot be added to it without the risk of losing its formulas. Save it as CSV in its place."
        raise InputError(Problem(name, "found a workbook", remedy))
    mark = Values(grid, spec, headers.headings(grid.header)).mark
    records, old = _records(decode(content, name), grid.delimiter), read_table(name, spec, units, content=content)
    header = records[grid.header_line]
    header += _lacking(headers.headings(header), {column for row in rows for column in row}, spec, units)
    headings, added = headers.headings(header), []
    lines = {tuple(row[key] for key in spec.key): row["line"] for row in old.to_dict("records")}
    for line in grid.lines:
        records[line] += [""] * (len(header) - len(records[line]))
    for row in rows:
        if (known := lines.get(tuple(row[key] for key in spec.key))) is None:
            added.append([""] * len(header))
        record = added[-1] if known is None else records[known]
        taken = {
            each.column.name for each in headings if cells.tidy(record[each.position]).lower() not in cells.MISSING
        }
        for heading in (each for each in headings if each.column.name in row.keys() - taken):
            record[heading.position] = _text(row[heading.column.name], heading, digits, mark)
    last, text = max([grid.header_line, *grid.lines]), io.StringIO()
    writer = csv.writer(text, delimiter=grid.delimiter, lineterminator="\n")
    for line, record in records.items():
        writer.writerows([record, *added] if line == last else [record])
    read_table(name, spec, units, content=text.getvalue().encode())
    return text.getvalue()


def _records(text: str, delimiter: str) -> dict[int, list[str]]:
    """By the line on which each starts."""
    reader, records, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), {}, 1
    for record in reader:
        records[line], line = record, reader.line_num + 1
    return records


def _lacking(headings: Sequence[Heading], needed: set[str], spec: TableSpec, units: Units) -> list[str]:
    """The headers to add. A weight takes the unit of the file's first."""
    unit = next((each.unit for each in headings if each.column.kind == "weight"), "")
    absent = needed - {each.column.name for each in headings}
    return [
        f"{stems(column)[0]}_{unit}" if column.kind == "weight" and unit else usual_header(column, units)
        for column in spec.columns
        if column.name in absent
    ]


def _text(value: Any, heading: Heading, digits: int, mark: str) -> str:
    if not isinstance(value, float):
        return escape_formula(str(value))
    value = value * 100 if heading.unit in PERCENT else value / heading.factor
    text = f"{Decimal(f'{value:.{digits - 1}e}'):f}" if abs(value) < 10 ** (digits - 1) else f"{value:.0f}"
    if heading.column.kind == "number" and float(text) == value:  # a setting, such as M, is no rounded estimate
        text = re.sub(r"\.0*$|(?<=[1-9])0+$", "", text) if "." in text else text
    return text.replace(".", mark)
