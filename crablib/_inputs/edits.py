"""The `data_changes` setting: edits made to a table's text as it is read."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from crablib._inputs.cells import MISSING, NUMERIC, Unreadable, read_number, tidy
from crablib._inputs.grid import Grid
from crablib._inputs.headers import Headers, Heading, plain
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.params import DataChange

Meaning = Callable[[Heading, str], object]  # of a cell of the file
PLACE = 'setting "data_changes"'


def apply_change(grid: Grid, change: DataChange, headers: Headers, meaning: Meaning) -> None:
    """Edit or drop the rows that match. Raises InputError if none does."""
    if bool(change.set) == change.drop:
        raise InputError(Problem(PLACE, f"found a change to {grid.name} that is unclear", "Give either set or drop."))
    matches = set(range(len(grid.rows)))
    for header, wanted in change.where.items():
        position = _position(grid, header, headers)
        heading = headers.heading(grid.header[position])
        target = _comparable(heading, _without_mark(heading, wanted), meaning)
        cells = {row[position] for row in grid.rows}
        same = {cell for cell in cells if _comparable(heading, cell, meaning) == target}
        matches = {i for i in matches if grid.rows[i][position] in same}
        if not matches:
            found = f"found no row of {grid.name} to change: none is left once {quoted(header)} is matched"
            raise InputError(Problem(PLACE, found, 'Write the values under "where" as the file has them.'))
    for header, value in change.set.items():
        position = _position(grid, header, headers, may_add=True)
        text = _without_mark(headers.heading(header), value)
        for i in matches:
            grid.rows[i] = (*grid.rows[i][:position], text, *grid.rows[i][position + 1 :])
    if change.drop:
        grid.lines = [line for i, line in enumerate(grid.lines) if i not in matches]
        grid.rows = [row for i, row in enumerate(grid.rows) if i not in matches]


def _position(grid: Grid, header: str, headers: Headers, may_add: bool = False) -> int:
    def identity(text: str) -> object:
        heading = headers.heading(text)
        return (heading.column.name, heading.factor, heading.size) if heading else plain(text)

    identities = [identity(text) for text in grid.header]
    known = headers.heading(header)
    if identity(header) in identities and (known or not may_add):
        return identities.index(identity(header))
    if not (may_add and known) or any(isinstance(i, tuple) and i[0] == known.column.name for i in identities):
        remedy = nearest(header, [text for text in grid.header if headers.heading(text)])
        raise InputError(Problem(PLACE, f"found the column {quoted(header)}, which is not read in {grid.name}", remedy))
    grid.header.append(header)
    grid.rows = [(*row, "") for row in grid.rows]
    return len(grid.header) - 1


def _without_mark(heading: Heading | None, value: str) -> str:
    """A number from a params file, written so that it reads the same whatever the table's decimal mark."""
    if heading and heading.column.kind in NUMERIC and "." in value:
        with suppress(Unreadable):
            sign, digits, exponent = Decimal(repr(read_number(value, ".", percent=True))).as_tuple()
            return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return value


def _comparable(heading: Heading | None, cell: str, meaning: Meaning) -> object:
    value: object = tidy(cell)
    if heading and str(value).lower() in MISSING:
        value = heading.column.default
    elif heading:
        with suppress(Unreadable):
            value = meaning(heading, str(value))
    return value.lower() if isinstance(value, str) else value
