"""A grid's cells as values. Each different text in a column is read once, which keeps long tables quick."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from crablib._inputs import cells
from crablib._inputs.grid import Grid
from crablib._inputs.headers import PERCENT, Heading
from crablib._inputs.notation import accounting_zeros, marks_of
from crablib._inputs.size_classes import size_in
from crablib._inputs.two_units import reconcile
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import REPEATS_SHOWN, Problem, first_few, quoted, where
from crablib._schema.limits import MAX_FLEETS, MAX_SIZE_CLASSES, check_limit
from crablib._schema.printed import Printed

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
        merged: The same, with one heading for a quantity that the file gives in several units.
        marked: The confidential rows. `Conf` under one fleet's header marks that cell alone.
        faulty: The rows with a cell that cannot be read.
        mark: The decimal mark.
    """

    def __init__(self, grid: Grid, spec: TableSpec, headings: Sequence[Heading]) -> None:
        self.grid, self.spec = grid, spec
        self._codes: dict[Heading, np.ndarray] = {}
        written: dict[Heading, list[str]] = {}
        for heading in headings:
            column = np.array([row[heading.position] for row in grid.rows], dtype=object)
            self._codes[heading], distinct = pd.factorize(column)
            if heading.column.name in spec.key and heading.column.name in _MOST_DIFFERENT:
                check_limit(grid.name, len(distinct), *_MOST_DIFFERENT[heading.column.name])
            written[heading] = distinct.tolist()
        self._zeros = {heading: accounting_zeros(heading, written) for heading in headings}
        self._tidy = {heading: [cells.tidy(text) for text in texts] for heading, texts in written.items()}
        self._texts = {heading: self._bare(heading) for heading in headings}
        self.mark, self._unsettled = marks_of(self._texts, grid.delimiter)
        dates = (text for heading in headings if heading.column.kind == "date" for text in self._texts[heading])
        self._day_first = cells.day_comes_first(dates)
        self._remedies: dict[Heading, dict[int, str]] = {heading: {} for heading in headings}
        self.of = {heading: self._read(heading) for heading in headings}
        self.marked, self.faulty = np.zeros((2, len(grid.rows)), dtype=bool)
        for heading in headings:
            self.faulty |= self._unreadable(heading)
            if heading.column.name == "confidential":  # a mark that cannot be read counts as one
                self.marked |= self.of[heading].astype(bool) | self._unreadable(heading)
            elif heading.column.name in spec.guarded and not heading.labels:
                self.marked |= self.withheld(heading)
        self.merged: dict[Heading, np.ndarray] = {}
        self._disagreements: list[Problem] = []
        for quantity in dict.fromkeys(heading.quantity for heading in headings):
            self._merge([heading for heading in headings if heading.quantity == quantity])

    def texts(self, heading: Heading) -> np.ndarray:
        """Each row's text, tidied and without any footnote's mark."""
        return np.array(self._texts[heading], dtype=object)[self._codes[heading]]

    def printed(self) -> np.ndarray:
        """For each row, a tuple of its numbers as they were written, in every unit that the file gives."""
        rows = np.empty(len(self.grid.rows), dtype=object)
        rows.fill(())
        for heading in (heading for heading in self.of if heading.column.kind in cells.NUMERIC):
            for i, text in enumerate(self.texts(heading)):
                if self.of[heading][i] is not None:
                    value = cells.read_decimal(text.rstrip(" %"), self.mark)
                    value = value.scaleb(-2) if heading.unit in PERCENT or text.endswith("%") else value
                    rows[i] += (Printed(heading.column.name, value, heading.unit),)
        return rows

    def withheld(self, heading: Heading) -> np.ndarray:
        """The rows that say `Conf`."""
        return self.rows_with(heading, lambda text: text.lower() in cells.WITHHELD)

    def rows_with(self, heading: Heading, test: Callable[[str], bool]) -> np.ndarray:
        """The rows whose text passes a test."""
        return self._rows(heading, [test(text) for text in self._texts[heading]])

    def dashed(self, heading: Heading) -> np.ndarray:
        """The rows whose dash stands for zero."""
        return np.isin(self._codes[heading], list(self._zeros[heading]))

    def footnoted(self, heading: Heading) -> np.ndarray:
        """The rows that have a footnote's mark."""
        changed = [old != new for old, new in zip(self._tidy[heading], self._texts[heading], strict=True)]
        return self._rows(heading, changed) & ~self.dashed(heading)

    def place(self, row: int, heading: Heading) -> str:
        year = next((values[row] for each, values in self.of.items() if each.column.name == "year"), None)
        return where({"file": self.grid.name, "line": self.grid.lines[row], "year": year}, heading.text)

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
        if column.name == "size" and self.spec.edges and re.search(r"\d ?([-\u2013] ?\d|\+|to)|^[<>\u2265]", text):
            if size := size_in(text, self.spec.edges, heading.unit):
                return size / float(heading.factor)
            raise cells.Unreadable("A size class is needed here: its midpoint, or its range in model.size_edges.")
        text = text.rstrip(" %") if heading.unit in PERCENT else text
        return cells.read_number(text, self.mark, self._unsettled, percent=column.kind == "number")

    def problems(self, marks_known: bool) -> Iterator[Problem]:
        """The cells that cannot be read. Unless it is known which rows are confidential, any may be."""
        for heading, remedies in self._remedies.items():
            rows = np.flatnonzero(self._unreadable(heading))
            problems = []
            for i in rows[: REPEATS_SHOWN + 1]:
                code = self._codes[heading][i]
                text = self._texts[heading][code]
                found = quoted(text) if text else "an empty cell"
                secret = self.marked[i] or (heading.column.name in self.spec.guarded and not marks_known)
                if secret and heading.column.kind != "year" and any(map(str.isdigit, text)):
                    found = "an entry that is not shown, as it may be confidential"
                problems.append(Problem(self.place(i, heading), f"found {found}", remedies[code]))
            yield from first_few(problems, len(rows))
        yield from self._disagreements

    def _rows(self, heading: Heading, of_texts: Sequence[bool]) -> np.ndarray:
        return np.array(of_texts, dtype=bool)[self._codes[heading]]

    def _bare(self, heading: Heading) -> list[str]:
        """The different texts. A name loses a footnote's mark only if it is known without one."""
        texts, column = self._tidy[heading], heading.column
        if column.kind != "text" or column.choices:
            return ["0" if i in self._zeros[heading] else cells.without_note_mark(text) for i, text in enumerate(texts)]
        known = {*texts, *self.spec.fleets} if column.name in _MOST_DIFFERENT else set()
        return [bare if (bare := cells.without_note_mark(t)) in known and t[-1:] not in ")]" else t for t in texts]

    def _merge(self, same: list[Heading]) -> None:
        if len({heading.factor for heading in same}) == 1:
            self.merged[same[0]] = self.of[same[0]]
            return
        heading, values, differ = reconcile({each: self.of[each] for each in same})
        self.merged[heading] = values
        others = " and ".join(quoted(each.text) for each in same if each != heading)
        found, remedy = f"found a value that does not agree with {others}", "Correct one of them, or leave it empty."
        problems = [Problem(self.place(i, heading), found, remedy) for i in np.flatnonzero(differ)[: REPEATS_SHOWN + 1]]
        self._disagreements += first_few(problems, int(differ.sum()))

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
        column = heading.column
        if column.codes:
            text = dict(column.codes).get(text.removesuffix(".0"), text)
        lower, numeric = text.lower(), column.kind in cells.NUMERIC
        if column.kind == "length" and cells.is_filler(text):
            raise cells.Unreadable("That is the code for a crab that was not measured, and no size. Remove the row.")
        if lower in cells.MISSING or (numeric and lower in cells.WITHHELD and column.default is None):
            if column.required and not column.may_be_empty and column.name != self.spec.by_size:
                raise cells.Unreadable("Every row needs a value here. Fill it in, or remove the row.")
            return default_of(column)
        value = self.meaning(heading, text)
        if heading.unit in PERCENT:
            value = float(Decimal(repr(value)).scaleb(-2))
        elif numeric and heading.factor != 1:
            value = value * heading.factor.numerator / heading.factor.denominator
            value = round(value, 9) if column.kind == "length" else value
        if numeric or column.kind == "year":
            cells.check_range(value, column)
        return value

    def _unreadable(self, heading: Heading) -> np.ndarray:
        return np.isin(self._codes[heading], list(self._remedies[heading]))
