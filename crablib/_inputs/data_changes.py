"""The `data_changes` setting: edits made to a table's text as it is read."""

from contextlib import suppress
from decimal import Decimal

from crablib._inputs.cells import MISSING, NUMERIC, Unreadable, read_number, tidy, without_note_mark
from crablib._inputs.grid import Grid
from crablib._inputs.headers import PERCENT, Headers, Heading, plain
from crablib._inputs.values import Values
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.params import DataChange

PLACE = 'setting "data_changes"'


def apply_change(grid: Grid, change: DataChange, headers: Headers) -> None:
    """Edit or drop the rows that match. Raises InputError if none does."""
    if bool(change.set) == change.drop:
        raise InputError(Problem(PLACE, f"found a change to {grid.name} that is unclear", "Give either set or drop."))
    values, matches = Values(grid, headers.spec, headers.headings(grid.header)), set(range(len(grid.rows)))
    for header, wanted in change.where.items():
        position = _position(grid, header, headers)
        heading = _headings(grid, headers).get(position)
        target = _comparable(heading, _without_mark(heading, wanted), values)
        cells = {row[position] for row in grid.rows}
        same = {cell for cell in cells if _comparable(heading, cell, values) == target}
        matches = {i for i in matches if grid.rows[i][position] in same}
        if not matches:
            found = f"found no row of {grid.name} to change: none is left once {quoted(header)} is matched"
            raise InputError(Problem(PLACE, found, 'Write the values under "where" as the file has them.'))
    for header, value in change.set.items():
        position = _position(grid, header, headers, may_add=True)
        headings = _headings(grid, headers)
        # The same quantity in another unit would now disagree.
        texts = {j: "" for j, other in headings.items() if other.quantity == headings[position].quantity}
        texts[position] = _without_mark(headings[position], value)
        for i in matches:
            grid.rows[i] = tuple(texts.get(j, cell) for j, cell in enumerate(grid.rows[i]))
    if change.drop:
        grid.lines = [line for i, line in enumerate(grid.lines) if i not in matches]
        grid.rows = [row for i, row in enumerate(grid.rows) if i not in matches]


def _headings(grid: Grid, headers: Headers) -> dict[int, Heading]:
    return {heading.position: heading for heading in headers.headings(grid.header)}


def _position(grid: Grid, header: str, headers: Headers, may_add: bool = False) -> int:
    headings, known = _headings(grid, headers), headers.heading(header)
    for i, text in enumerate(grid.header):
        own = headings.get(i)
        if known and own and (known.quantity, known.factor) == (own.quantity, own.factor):
            return i
        if not known and plain(text) == plain(header) and (own or not may_add):
            return i
    if not (may_add and known) or any(known.column == own.column for own in headings.values()):
        remedy = nearest(header, [own.text for own in headings.values()])
        raise InputError(Problem(PLACE, f"found the column {quoted(header)}, which is not read in {grid.name}", remedy))
    grid.header.append(header)
    grid.rows = [(*row, "") for row in grid.rows]
    return len(grid.header) - 1


def _without_mark(heading: Heading | None, value: str) -> str:
    """A number from a params file, written so that it reads the same whatever the table's decimal mark."""
    if heading and heading.column.kind in NUMERIC and "." in value:
        with suppress(Unreadable):
            value = value.rstrip(" %") if heading.unit in PERCENT else value
            sign, digits, exponent = Decimal(repr(read_number(value, ".", percent=True))).as_tuple()
            return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return value


def _comparable(heading: Heading | None, cell: str, values: Values) -> object:
    value: object = without_note_mark(tidy(cell)) if heading and heading.column.kind != "text" else tidy(cell)
    if heading and str(value).lower() in MISSING:
        value = heading.column.default
    elif heading:
        with suppress(Unreadable):
            value = values.meaning(heading, str(value))
    return value.lower() if isinstance(value, str) else value
