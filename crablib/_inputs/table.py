"""The one reader of tables: a file and a TableSpec in, a checked DataFrame out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crablib._inputs.data_changes import apply_change
from crablib._inputs.doubtful_cells import ambiguous_cells, cell_cautions, misnamed_columns
from crablib._inputs.grid import read_grid
from crablib._inputs.headers import Headers
from crablib._inputs.long_form import long_columns, with_blanks_settled
from crablib._inputs.text import read_bytes
from crablib._inputs.values import Values, default_of
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import REPEATS_SHOWN, Problem, collecting, first_few, refuse, where
from crablib._schema.limits import MAX_FLEETS, MAX_RECORDS, MAX_SIZE_CLASSES, MAX_TABLE_BYTES, check_limit
from crablib._schema.params import DataChange, Units
from crablib._schema.printed import PRINTED

_PROVENANCE = (Column("file", "text"), Column("line", "integer"))


@dataclass
class Notes:
    """What reading leaves beside the tables.

    Attributes:
        sources: The SHA-256 of each file, by its name.
        headers: What each file calls each column, by the names of both.
    """

    problems: list[Problem] = field(default_factory=list)
    cautions: list[Problem] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)
    headers: dict[tuple[str, str], str] = field(default_factory=dict)


def read_table(
    path: str | Path, spec: TableSpec, units: Units, notes: Notes | None = None, content: bytes | None = None
) -> pd.DataFrame:
    """A CSV file or workbook with the columns of `spec`, in `units`. `content`, if given, stands in for the file's.

    Raises InputError with all that is wrong in it.
    """
    content = read_bytes(Path(path), MAX_TABLE_BYTES) if content is None else content
    notes = notes or Notes()
    table = stack([read_rows(content, Path(path).name, spec, units, notes, MAX_RECORDS)], spec, notes)
    refuse(notes.problems)
    return table


def empty_table(spec: TableSpec) -> pd.DataFrame:
    """A table with the columns and types that reading gives, and no rows."""
    return frame_of(spec, {}, 0)


def read_rows(
    content: bytes,
    name: str,
    spec: TableSpec,
    units: Units,
    notes: Notes,
    max_rows: int,
    changes: Sequence[DataChange] = (),
) -> pd.DataFrame:
    """The rows of one file that can be read, in its order. What is wrong with the others is added to `notes`."""
    notes.sources[name] = sha256(content).hexdigest()
    headers = Headers(spec, units)
    with collecting(notes.problems):
        grid = read_grid(content, name, headers.score, max_rows, notes.problems, notes.cautions)
        for change in changes:
            apply_change(grid, change, headers)
        headings = headers.headings(grid.header)
        wide = [heading for heading in headings if heading.size or heading.labels]
        check_limit(name, sum(bool(heading.size) for heading in wide), MAX_SIZE_CLASSES, "size classes")
        check_limit(name, len({dict(heading.labels).get("fleet") for heading in wide}), MAX_FLEETS, "fleets")
        check_limit(name, len(wide) * len(grid.rows), max_rows, "values")
        notes.headers |= {(name, heading.column.name): heading.text for heading in headings if heading not in wide}
        values = Values(grid, spec, headings)
        faults = headers.problems(grid.header, f"{name}, line {grid.header_line}", notes.cautions)
        faults = faults or list(misnamed_columns(values))
        notes.problems += [*faults, *values.problems(marks_known=not faults), *ambiguous_cells(values)]
        notes.cautions += cell_cautions(values)
        if not faults:
            columns = long_columns(values) | ({PRINTED: values.printed()[~values.faulty]} if spec.keeps_printed else {})
            count = len(columns["line"])
            frame = frame_of(spec, columns | {"file": np.full(count, name, dtype=object)}, count)
            return with_blanks_settled(frame, spec, notes.cautions) if spec.by_size else frame
    return empty_table(spec)


def stack(frames: Sequence[pd.DataFrame], spec: TableSpec, notes: Notes) -> pd.DataFrame:
    """The rows of a table's files, sorted by key. A repeated key is added to the problems in `notes`."""
    frames = [frame for frame in frames if len(frame)]
    if not frames:
        return empty_table(spec)
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    if not spec.key:
        return frame
    notes.problems += _repeated_rows(frame, spec)
    return frame.sort_values(list(spec.key), kind="stable", ignore_index=True)


def _dtype(column: Column) -> Any:
    """Years and integers are floats only in a column where they may be missing."""
    complete = column.default is not None or (column.required and not column.may_be_empty)
    if column.kind in ("year", "integer") and complete:
        return np.int64
    return {"text": object, "flag": bool, "date": "datetime64[ns]"}.get(column.kind, float)


def frame_of(spec: TableSpec, values: Mapping[str, np.ndarray], count: int) -> pd.DataFrame:
    """A table from arrays by column name, `file` and `line` among them. An absent column takes its default."""
    arrays = {}
    for column in (*spec.columns, *_PROVENANCE):
        array = values[column.name] if column.name in values else np.full(count, default_of(column), dtype=object)
        array = array.astype(_dtype(column))
        arrays[column.name] = pd.Series(array, dtype=str) if column.kind == "text" else array
    if spec.keeps_printed:
        arrays[PRINTED] = pd.Series(values.get(PRINTED, [()] * count), dtype=object)
    return pd.DataFrame(arrays)


def _repeated_rows(frame: pd.DataFrame, spec: TableSpec) -> list[Problem]:
    key = list(spec.key)
    repeated = frame.duplicated(key)
    if not repeated.any():
        return []
    first = frame.groupby(key, dropna=False)[["file", "line"]].transform("first")
    rows = frame[repeated].drop_duplicates(["file", "line"])
    remedy = f"No two rows may have the same {', '.join(key)}. Remove one of them, or combine them."
    problems = [
        Problem(where(row), f"found a repeat of {where(first.loc[i])}", remedy)
        for i, row in rows.head(REPEATS_SHOWN + 1).iterrows()
    ]
    return first_few(problems, len(rows))
