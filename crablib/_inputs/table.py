"""The one reader of tables: a file and a TableSpec in, a checked DataFrame out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crablib._inputs import cells
from crablib._inputs.columns import Column, TableSpec
from crablib._inputs.edits import apply_change
from crablib._inputs.errors import REPEATS_SHOWN, Problem, first_few, quoted, refuse, where
from crablib._inputs.grid import WORKBOOK, Grid, read_grid
from crablib._inputs.headers import Headers, Heading, plain
from crablib._inputs.limits import MAX_FLEETS, MAX_RECORDS, MAX_SIZE_CLASSES, MAX_TABLE_BYTES, check_limit
from crablib._inputs.params import DataChange, Units
from crablib._inputs.text import read_bytes

_PROVENANCE = (Column("file", "text"), Column("line", "integer"))


@dataclass
class Notes:
    """What reading leaves beside the tables.

    Attributes:
        sources: The SHA-256 of each file, by its name.
        headers: What each file calls each column, by the names of both.
    """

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
    return stack([read_rows(content, Path(path).name, spec, units, notes or Notes(), MAX_RECORDS)], spec)


def empty_table(spec: TableSpec) -> pd.DataFrame:
    """A table with the columns and types that reading gives, and no rows."""
    return _frame(spec, {}, 0)


def read_rows(
    content: bytes,
    name: str,
    spec: TableSpec,
    units: Units,
    notes: Notes,
    max_rows: int,
    changes: Sequence[DataChange] = (),
) -> pd.DataFrame:
    """One file's rows, each checked alone, in the file's order."""
    notes.sources[name] = sha256(content).hexdigest()
    headers = Headers(spec, units)
    grid = read_grid(content, name, headers.score, max_rows, notes.cautions)
    place = f"{grid.name}, line {grid.header_line}"
    for change in changes:
        apply_change(grid, change, headers, _Cells(grid, spec, headers.match(grid.header, place, [])).meaning)
    headings = headers.match(grid.header, place, notes.cautions)
    notes.headers |= {(grid.name, heading.column.name): heading.text for heading in headings if not heading.size}
    check_limit(grid.name, len(grid.rows) * sum(bool(heading.size) for heading in headings), max_rows, "values")
    frame = _Cells(grid, spec, headings).frame(notes.cautions)
    return _without_empty_classes(frame, spec, notes.cautions) if spec.by_size else frame


def stack(frames: Sequence[pd.DataFrame], spec: TableSpec) -> pd.DataFrame:
    """The rows of a table's files, sorted by key. Raises InputError if a key is repeated."""
    if not frames:
        return empty_table(spec)
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    if not spec.key:
        return frame
    refuse([*_repeated_rows(frame, spec), *_names_spelt_two_ways(frame, spec)])
    return frame.sort_values(list(spec.key), kind="stable", ignore_index=True)


class _Cells:
    """Reads a grid's cells, once for each different text in a column."""

    def __init__(self, grid: Grid, spec: TableSpec, headings: Sequence[Heading]) -> None:
        self.grid, self.spec, self.headings = grid, spec, headings
        self.codes: dict[int, np.ndarray] = {}
        self.texts: dict[int, list[str]] = {}
        for i in (heading.position for heading in headings):
            self.codes[i], distinct = pd.factorize(np.array([row[i] for row in grid.rows], dtype=object))
            self.texts[i] = [cells.tidy(text) for text in distinct]
        mark = cells.decimal_mark(text for texts in self._texts_of(*cells.NUMERIC) for text in texts)
        self.mark = mark or "."
        # A comma-separated file may be trusted to mean 1.234 as a decimal. A workbook's own numbers always do, and
        # say nothing of how the numbers typed into it as text were meant.
        self.unsettled = "" if mark else "," if grid.delimiter == "," else ".,"
        if grid.delimiter == WORKBOOK:
            self.mark, self.unsettled = ".", ","
        self.day_first = cells.day_comes_first(text for texts in self._texts_of("date") for text in texts)

    def meaning(self, heading: Heading, text: str) -> Any:
        """The value of a cell that is not empty, in the file's unit."""
        column = heading.column
        match column.kind:
            case "text":
                return cells.read_label(text, column.choices)
            case "flag":
                return cells.read_flag(text)
            case "date":
                return cells.read_date(text, self.day_first)
            case "year":
                return cells.read_year(text)
        return cells.read_number(text, self.mark, self.unsettled, percent=column.kind == "number")

    def frame(self, cautions: list[Problem]) -> pd.DataFrame:
        """The grid in long form. Raises InputError with the cells that cannot be read."""
        read = [self._column(heading) for heading in self.headings]
        values = {h.column.name: column for h, (column, _) in zip(self.headings, read, strict=True) if not h.size}
        marked = self._marked(values)
        faults = [(heading, remedies) for heading, (_, remedies) in zip(self.headings, read, strict=True) if remedies]
        problems = [problem for fault in faults for problem in self._problems(*fault, values.get("year"), marked)]
        refuse([*self._unguarded_marks(), *problems])
        cautions += self._unread()
        values |= {"confidential": marked, "line": np.array(self.grid.lines)}
        wide = {h.size: column for h, (column, _) in zip(self.headings, read, strict=True) if h.size}
        if wide and self.spec.by_size:
            values = {name: np.repeat(column, len(wide)) for name, column in values.items()}
            values["size"] = np.tile(list(wide), len(self.grid.rows))
            values[self.spec.by_size] = np.column_stack(list(wide.values())).ravel()
        count = len(values["line"])
        return _frame(self.spec, values | {"file": np.full(count, self.grid.name, dtype=object)}, count)

    def _texts_of(self, *kinds: str) -> list[list[str]]:
        return [self.texts[heading.position] for heading in self.headings if heading.column.kind in kinds]

    def _column(self, heading: Heading) -> tuple[np.ndarray, dict[int, str]]:
        """A column's values, and the remedy for each different text that has none."""
        values = np.full(len(self.texts[heading.position]), None, dtype=object)
        remedies = {}
        for code, text in enumerate(self.texts[heading.position]):
            try:
                values[code] = self._value(heading, text)
            except cells.Unreadable as fault:
                remedies[code] = str(fault)
        return values[self.codes[heading.position]], remedies

    def _value(self, heading: Heading, text: str) -> Any:
        column, lower = heading.column, text.lower()
        numeric = column.kind in cells.NUMERIC
        if lower in cells.MISSING or (numeric and lower in cells.WITHHELD and column.default is None):
            if column.required and not column.may_be_empty and column.name != self.spec.by_size:
                raise cells.Unreadable("Every row needs a value here. Fill it in, or remove the row.")
            return _default(column)
        value = self.meaning(heading, text)
        if numeric and heading.factor != 1:
            value = value * heading.factor.numerator / heading.factor.denominator
            value = round(value, 9) if column.kind == "length" else value
        if numeric or column.kind == "year":
            cells.check_range(value, column)
        return value

    def _withheld(self, heading: Heading) -> np.ndarray:
        texts = self.texts[heading.position]
        return np.array([text.lower() in cells.WITHHELD for text in texts], dtype=bool)[self.codes[heading.position]]

    def _marked(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The confidential rows. A mark that cannot be read counts, so that no message gives a value away."""
        marked = np.array(
            [mark is not False for mark in values.get("confidential", [False] * len(self.grid.rows))], bool
        )
        for heading in self.headings:
            if heading.column.name in self.spec.guarded:
                marked |= self._withheld(heading)
        return marked

    def _problems(
        self, heading: Heading, remedies: Mapping[int, str], years: np.ndarray | None, marked: np.ndarray
    ) -> list[Problem]:
        codes = self.codes[heading.position]
        rows = np.flatnonzero(np.isin(codes, list(remedies)))
        problems = []
        for i in rows[: REPEATS_SHOWN + 1]:
            row = {"file": self.grid.name, "line": self.grid.lines[i], "year": None if years is None else years[i]}
            text = self.texts[heading.position][codes[i]]
            found = "an empty cell" if not text else quoted(text)
            if text and marked[i] and heading.column.name != "confidential":
                found = "an entry that is not shown, as the row is confidential"
            problems.append(Problem(where(row, heading.text), f"found {found}", remedies[codes[i]]))
        return first_few(problems, len(rows))

    def _unguarded_marks(self) -> Iterator[Problem]:
        """Rows marked confidential in a table whose values the outputs would show."""
        taken = {heading.position for heading in self.headings}
        for i, header in enumerate(self.grid.header):
            if i not in taken and plain(header).startswith("confid") and "interval" not in plain(header):
                marks = {cells.tidy(row[i]).lower() for row in self.grid.rows}
                if any(cells.FLAGS.get(mark) for mark in marks):
                    remedy = 'Values in this table cannot be hidden in the outputs. Write "Conf" in place of each.'
                    yield Problem(f"{self.grid.name}, column {quoted(header)}", "found confidential rows", remedy)

    def _unread(self) -> Iterator[Problem]:
        for heading in self.headings:
            column = heading.column
            if column.kind in cells.NUMERIC and column.name not in self.spec.guarded and self._withheld(heading).any():
                place = f"{self.grid.name}, column {quoted(heading.text)}"
                yield Problem(place, "found withheld values", "They are treated as missing.")
        for i, header in enumerate(self.grid.header):
            if not header and any(row[i].strip() for row in self.grid.rows):
                yield Problem(f"{self.grid.name}, column {i + 1}", "found cells without a header, which are not read")


def _default(column: Column) -> Any:
    if column.default is None and column.kind in ("text", "flag"):
        return "" if column.kind == "text" else False
    return column.default


def _dtype(column: Column) -> Any:
    """Years and integers are floats only in a column where they may be missing."""
    complete = column.default is not None or (column.required and not column.may_be_empty)
    if column.kind in ("year", "integer") and complete:
        return np.int64
    return {"text": object, "flag": bool, "date": "datetime64[ns]"}.get(column.kind, float)


def _frame(spec: TableSpec, values: Mapping[str, np.ndarray], count: int) -> pd.DataFrame:
    arrays = {}
    for column in (*spec.columns, *_PROVENANCE):
        array = values[column.name] if column.name in values else np.full(count, _default(column), dtype=object)
        array = array.astype(_dtype(column))
        arrays[column.name] = pd.Series(array, dtype=str) if column.kind == "text" else array
    return pd.DataFrame(arrays)


def _without_empty_classes(frame: pd.DataFrame, spec: TableSpec, cautions: list[Problem]) -> pd.DataFrame:
    """An empty cell gives no row. That is expected where a series never has the size class."""
    empty = frame[spec.by_size].isna()
    if not empty.any():
        return frame
    series = [frame[name] for name in spec.key if name not in ("year", "season")] or [frame["size"]]
    holes = empty & (
        ~empty.groupby(series, dropna=False).transform("all") | empty.groupby(frame["line"]).transform("all")
    )
    rows = frame[holes].drop_duplicates("line").itertuples()
    remedy = "Enter 0 if no crab of that size were seen."
    cautions += first_few([Problem(where(row), f"found nothing for {row.size:g} mm", remedy) for row in rows])
    return frame[~empty].reset_index(drop=True)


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


def _names_spelt_two_ways(frame: pd.DataFrame, spec: TableSpec) -> Iterator[Problem]:
    """Names that would split one fleet or series in two, and more of them than any model has."""
    if "size" in spec.key and len(frame):
        check_limit(frame["file"].iloc[0], frame["size"].nunique(), MAX_SIZE_CLASSES, "size classes")
    for name in {"fleet", "series"}.intersection(spec.key):
        rows = frame.drop_duplicates(name)
        if len(rows):
            check_limit(rows["file"].iloc[0], len(rows), MAX_FLEETS, f'names under "{name}"')
        spellings: dict[str, str] = {}
        for i, text in rows[name].items():
            if (other := spellings.setdefault(str(text).casefold(), text)) != text:
                found = f"found {quoted(text)}, where other rows have {quoted(other)}"
                yield Problem(where(rows.loc[i], name), found, "Write the name the same way in every row.")
