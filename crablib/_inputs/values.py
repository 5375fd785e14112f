"""A grid's cells as values. Each different text in a column is read once, which keeps long tables quick."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crablib._inputs import cells
from crablib._inputs.grid import WORKBOOK, Grid
from crablib._inputs.headers import Heading, is_note, plain
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import REPEATS_SHOWN, Problem, first_few, quoted, where
from crablib._schema.limits import MAX_FLEETS, MAX_SIZE_CLASSES, check_limit

_MOST_DIFFERENT = {
    "size": (MAX_SIZE_CLASSES, "size classes"),
    "fleet": (MAX_FLEETS, "fleets"),
    "series": (MAX_FLEETS, "series"),
    "area": (MAX_FLEETS, "areas"),
}


def default_of(column: Column) -> Any:
    """What an empty cell, or an absent column, stands for."""
    if column.default is None and column.kind in ("text", "flag"):
        return "" if column.kind == "text" else False
    return column.default


class Values:
    """The values under each heading.

    Attributes:
        of: An array of objects for each heading, with None where a cell is missing or cannot be read.
        marked: The confidential rows.
        faulty: The rows with a cell that cannot be read.
    """

    def __init__(self, grid: Grid, spec: TableSpec, headings: Sequence[Heading]) -> None:
        self.grid, self.spec = grid, spec
        self._codes: dict[Heading, np.ndarray] = {}
        self._texts: dict[Heading, list[str]] = {}
        for heading in headings:
            column = np.array([row[heading.position] for row in grid.rows], dtype=object)
            self._codes[heading], distinct = pd.factorize(column)
            if heading.column.name in spec.key and heading.column.name in _MOST_DIFFERENT:
                check_limit(grid.name, len(distinct), *_MOST_DIFFERENT[heading.column.name])
            self._texts[heading] = [cells.tidy(text) for text in distinct]
        self._mark, self._unsettled = self._decimal_mark()
        self._day_first = cells.day_comes_first(self._texts_of("date"))
        self._remedies: dict[Heading, dict[int, str]] = {heading: {} for heading in headings}
        self.of = {heading: self._read(heading) for heading in headings}
        self.marked, self.faulty = np.zeros((2, len(grid.rows)), dtype=bool)
        for heading in headings:
            self.faulty |= self._unreadable(heading)
            if heading.column.name == "confidential":  # a mark that cannot be read counts as one
                self.marked |= self.of[heading].astype(bool) | self._unreadable(heading)
            elif heading.column.name in spec.guarded:
                self.marked |= self._withheld(heading)

    def meaning(self, heading: Heading, text: str) -> Any:
        """The value of a cell that is not empty, in the file's unit."""
        column = heading.column
        match column.kind:
            case "text":
                return cells.read_label(text, column.choices)
            case "flag":
                return cells.read_flag(text)
            case "date":
                return cells.read_date(text, self._day_first)
            case "year":
                return cells.read_year(text)
        return cells.read_number(text, self._mark, self._unsettled, percent=column.kind == "number")

    def problems(self, marks_known: bool) -> Iterator[Problem]:
        """The cells that cannot be read. Unless it is known which rows are confidential, any may be."""
        years = next((values for heading, values in self.of.items() if heading.column.name == "year"), None)
        for heading, remedies in self._remedies.items():
            rows = np.flatnonzero(self._unreadable(heading))
            problems = []
            for i in rows[: REPEATS_SHOWN + 1]:
                row = {"file": self.grid.name, "line": self.grid.lines[i], "year": None if years is None else years[i]}
                code = self._codes[heading][i]
                text = self._texts[heading][code]
                found = quoted(text) if text else "an empty cell"
                secret = self.marked[i] or (heading.column.name in self.spec.guarded and not marks_known)
                if secret and heading.column.kind != "year" and any(map(str.isdigit, text)):
                    found = "an entry that is not shown, as it may be confidential"
                problems.append(Problem(where(row, heading.text), f"found {found}", remedies[code]))
            yield from first_few(problems, len(rows))

    def disguised_columns(self) -> Iterator[Problem]:
        """Columns that are not read, but whose cells show that they were meant to be."""
        absent = [column for column in self.spec.columns if all(heading.column != column for heading in self.of)]
        for i, header in self._unread():
            texts = {cells.tidy(text).lower() for text in {row[i] for row in self.grid.rows}} - cells.MISSING
            place = f"{self.grid.name}, column {quoted(header)}"
            if "conf" in plain(header) and texts <= cells.FLAGS.keys() and any(cells.FLAGS[text] for text in texts):
                remedy = 'Values in this table cannot be hidden in the outputs. Write "Conf" in place of each.'
                remedy = 'Name the column "confidential".' if self.spec.guarded else remedy
                yield Problem(place, "found rows marked confidential", remedy)
            for column in absent:
                if texts <= set(column.choices) and texts - {column.default, "all", "total", "both"}:
                    remedy = f'Name the column "{column.name}". If it is only a note, start its header with "note".'
                    yield Problem(place, f"found what looks like the {column.name} of each row", remedy)

    def cautions(self) -> Iterator[Problem]:
        for heading in self.of:
            column = heading.column
            if column.kind in cells.NUMERIC and column.name not in self.spec.guarded and self._withheld(heading).any():
                place = f"{self.grid.name}, column {quoted(heading.text)}"
                yield Problem(place, "found withheld values", "They are treated as missing.")
        for i, header in self._unread():
            if not header and any(row[i].strip() for row in self.grid.rows):
                yield Problem(f"{self.grid.name}, column {i + 1}", "found cells without a header, which are not read")

    def _unread(self) -> list[tuple[int, str]]:
        read = {heading.position for heading in self.of}
        return [(i, text) for i, text in enumerate(self.grid.header) if i not in read and not is_note(text)]

    def _texts_of(self, *kinds: str) -> Iterator[str]:
        return (text for heading, texts in self._texts.items() if heading.column.kind in kinds for text in texts)

    def _decimal_mark(self) -> tuple[str, str]:
        """The file's decimal mark, and the marks that it leaves open to two readings."""
        numbers = self._texts_of(*cells.NUMERIC)
        if self.grid.delimiter == WORKBOOK:  # its own numbers have points, whatever those typed as text have
            return ".", "" if cells.decimal_mark(text for text in numbers if "," in text) == "." else ","
        if mark := cells.decimal_mark(numbers):
            return mark, ""
        return ".", "," if self.grid.delimiter == "," else ".,"

    def _read(self, heading: Heading) -> np.ndarray:
        values = np.full(len(self._texts[heading]), None, dtype=object)
        remedies = self._remedies[heading]
        for code, text in enumerate(self._texts[heading]):
            try:
                values[code] = self._value(heading, text)
            except cells.Unreadable as fault:
                remedies[code] = str(fault)
        return values[self._codes[heading]]

    def _value(self, heading: Heading, text: str) -> Any:
        column, lower = heading.column, text.lower()
        numeric = column.kind in cells.NUMERIC
        if lower in cells.MISSING or (numeric and lower in cells.WITHHELD and column.default is None):
            if column.required and not column.may_be_empty and column.name != self.spec.by_size:
                raise cells.Unreadable("Every row needs a value here. Fill it in, or remove the row.")
            return default_of(column)
        value = self.meaning(heading, text)
        if numeric and heading.factor != 1:
            value = value * heading.factor.numerator / heading.factor.denominator
            value = round(value, 9) if column.kind == "length" else value
        if numeric or column.kind == "year":
            cells.check_range(value, column)
        return value

    def _unreadable(self, heading: Heading) -> np.ndarray:
        return np.isin(self._codes[heading], list(self._remedies[heading]))

    def _withheld(self, heading: Heading) -> np.ndarray:
        withheld = [text.lower() in cells.WITHHELD for text in self._texts[heading]]
        return np.array(withheld, dtype=bool)[self._codes[heading]]
