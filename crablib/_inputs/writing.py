"""A table as the CSV text that reads back as the same table."""

import csv
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from crablib._inputs.cells import decimal_mark
from crablib._inputs.headers import usual_header
from crablib._schema.columns import Column, TableSpec
from crablib._schema.params import Units


def write_table(frame: pd.DataFrame, spec: TableSpec, units: Units) -> str:
    """The inverse of `read_table`. Optional columns that say nothing are left out, and size classes are spread wide."""
    columns = [column for column in spec.columns if column.required or _says_something(frame, column)]
    if spec.one_of and not any(column.name in spec.one_of for column in columns):
        columns += [column for column in spec.columns if column.name == spec.one_of[0]]
    header = [usual_header(column, units) for column in columns]
    rows = [list(row) for row in zip(*(_texts(frame[column.name], column) for column in columns), strict=True)]
    if spec.by_size and rows:
        names = [column.name for column in columns]
        header, rows = _spread(header, rows, names.index("size"), names.index(spec.by_size))
    return _csv([header, *rows])


def frame_as_csv(frame: pd.DataFrame) -> bytes:
    """A user's frame in its own columns, to be read as a file is. Each row takes one line."""
    cells = frame.astype(object).to_numpy()
    # Beside text with decimal commas, the point of a real number such as 1.234 would be read as separating thousands.
    commas = decimal_mark(cell for cell in cells.flat if isinstance(cell, str)) == ","
    rows = ([cell_text(v).replace(".", ",") if commas and _is_real(v) else cell_text(v) for v in row] for row in cells)
    return _csv([[" ".join(name.split()) for name in frame.columns], *rows]).encode()


def _is_real(value: Any) -> bool:
    return isinstance(value, float | np.floating)


def index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """With the named levels of its index as columns. The rows keep their labels, for messages."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels).set_axis(frame.index.to_flat_index()) if levels else frame


def cell_text(value: Any) -> str:
    """A cell of a user's frame, whose text may well be a number."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if _is_real(value):
        return repr(float(value)).removesuffix(".0")
    text = " ".join(str(value).split())
    return escape_formula(text) if isinstance(value, str) and not re.fullmatch(r"[+-]?[\d.,]*", text) else text


def _csv(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _says_something(frame: pd.DataFrame, column: Column) -> bool:
    if column.name not in frame:
        return False
    values = frame[column.name].dropna()
    return bool((values != (column.default or "" if column.kind == "text" else column.default)).any())


def _texts(values: pd.Series, column: Column) -> list[str]:
    return ["" if pd.isna(value) else _text(value, column) for value in values.tolist()]


def escape_formula(text: str) -> str:
    """With an apostrophe where it would be taken for a formula or a comment. Reading takes that off again."""
    return re.sub(r"^(?='*[=+@#-])", "'", text)


def _text(value: Any, column: Column) -> str:
    match column.kind:
        case "text":
            return escape_formula(str(value))
        case "flag":
            return cell_text(bool(value))
        case "date":
            return value.strftime("%Y-%m-%d")
    return cell_text(float(value))


def _spread(header: list[str], rows: list[list[str]], size: int, value: int) -> tuple[list[str], list[list[str]]]:
    def others(row: list[str]) -> tuple[str, ...]:
        return tuple(cell for i, cell in enumerate(row) if i not in (size, value))

    samples: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows:
        samples.setdefault(others(row), {})[row[size]] = row[value]
    sizes = sorted({row[size] for row in rows}, key=float)
    wide = [[*sample, *(values.get(size, "") for size in sizes)] for sample, values in samples.items()]
    return [*others(header), *(f"{size}_mm" for size in sizes)], wide
