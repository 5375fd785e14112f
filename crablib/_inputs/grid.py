"""A CSV file or a workbook as a header and rows of text, before any cell is interpreted."""

import csv
import io
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from crablib._inputs.cells import NOTE_MARK
from crablib._inputs.sheet import Cells, Merge, Row, Sheet
from crablib._inputs.text import decode
from crablib._schema.errors import InputError, Problem, first_few, quoted
from crablib._schema.limits import (
    CELLS_PER_ROW,
    MAX_COLUMNS,
    MAX_RECORDS,
    MAX_SIZE_CLASSES,
    MAX_TITLE_ROWS,
    check_limit,
)

Score = Callable[[Sequence[str]], int]  # how much a row looks like the header
DELIMITERS = ",;\t|"
WORKBOOK = "workbook"
_PADDING = MAX_SIZE_CLASSES + 20  # more empty cells than a row of any table ends with
_FOOTNOTE = re.compile(rf"(?:{NOTE_MARK}+|[\[(]?\w\w?[\])/.]|\d\d? ) ?[^\W\d]|[^\d\t,;|]*[^\W\d][:\s]+\S")


@dataclass
class Grid:
    """A table as text. Every row is as wide as the header. `delimiter` is WORKBOOK for a workbook.

    Attributes:
        footnotes: The text below the table.
        merged: The range, such as C4:C6, of each cell that has its text from a merged one, by its line and position.
    """

    name: str
    delimiter: str
    header_line: int
    header: list[str]
    lines: list[int]
    rows: list[Cells]
    footnotes: str = ""
    merged: dict[tuple[int, int], str] = field(default_factory=dict)


def read_grid(
    content: bytes, name: str, score: Score, max_rows: int, problems: list[Problem], cautions: list[Problem]
) -> Grid:
    """The table in a file, without any title, blank rows or footnotes. A row that is left out gives a problem."""
    delimiter, (rows, merges) = _sheet_of(content, name, score, max_rows)
    best, start = _find_header(rows, score)
    if not best:  # the widest of the first rows, for the message that says what the headers lack
        line, widest = max(rows[:MAX_TITLE_ROWS], key=lambda row: sum(map(bool, row[1])), default=(1, ()))
        return Grid(name, delimiter, line, [" ".join(cell.split()) for cell in widest[:MAX_COLUMNS]], [], [])
    header_line, header = rows[start]
    problems += first_few(list(_data_in_title(name, rows[:start], len(header))))
    body = [(line, cells) for line, cells in rows[start + 1 :] if cells != header and not _is_comment(cells)]
    footnotes = []
    while len(header) > 1 and body and ((is_total := _is_total(body[-1][1], header)) or _is_footnote(body[-1][1])):
        line, cells = body.pop()
        footnotes.append(" ".join(cells))
        found = f"found {'a summary row' if is_total else 'text'} below the table, which is not read"
        cautions.append(Problem(f"{name}, line {line}", found))
    width = max([len(header), *(len(cells) for _, cells in body)]) if delimiter == WORKBOOK else len(header)
    check_limit(name, width, MAX_COLUMNS, "columns")
    check_limit(name, width * len(body), max_rows * CELLS_PER_ROW, "cells")
    if delimiter != WORKBOOK:
        misaligned = dict(_misaligned(name, delimiter, body, width))
        problems += first_few(list(misaligned.values()))
        body = [row for row in body if row[0] not in misaligned]
        cautions += first_few(list(_short_rows(name, body, width)))
    titles = [" ".join(cell.split()) for cell in _padded(header, width)]
    lines = [line for line, _ in body]
    grid = Grid(name, delimiter, header_line, titles, lines, [_padded(c, width) for _, c in body], "\n".join(footnotes))
    for merge in merges:
        _spread(grid, merge)
    return grid


def _spread(grid: Grid, merge: Merge) -> None:
    """Give a merged cell's text to every cell of the table that it covers."""
    first, end = bisect_left(grid.lines, merge.lines.start), bisect_left(grid.lines, merge.lines.stop)
    start, stop = merge.positions.start, min(merge.positions.stop, len(grid.header))
    if first < end and grid.lines[first] == merge.lines.start and start < stop:
        text = grid.rows[first][start]
        for i in range(first, end):
            grid.rows[i] = (*grid.rows[i][:start], *[text] * (stop - start), *grid.rows[i][stop:])
            grid.merged |= {(grid.lines[i], j): merge.name for j in range(start, stop) if (i, j) != (first, start)}


def _sheet_of(content: bytes, name: str, score: Score, max_rows: int) -> tuple[str, Sheet]:
    """A file's delimiter, and its rows that are not blank."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Problem(name, "found an old or password-protected workbook", "Save it as .xlsx or as CSV."))
    if content.startswith(b"PK\x03\x04"):
        return WORKBOOK, _best_sheet(content, name, score, max_rows)
    text = _without_padding(decode(content, name))
    check_limit(name, text.count("\n") - 1, max_rows, "rows")
    head = text[:100_000]
    delimiter = max(DELIMITERS, key=lambda mark: (_find_header(_split(head, mark, name), score)[0], head.count(mark)))
    check_limit(name, text.count(delimiter), max_rows * CELLS_PER_ROW, "cells")
    return delimiter, Sheet(list(_split(text, delimiter, name)))


def _without_padding(text: str) -> str:
    """Without the empty rows below and the empty columns beside, which a spreadsheet saves if they were ever used."""
    end = text.find("\n", len(text.rstrip(DELIMITERS + ' "\n')))
    text = text if end < 0 else text[:end]
    if not (mark := next((mark for mark in DELIMITERS if mark * _PADDING in text[:100_000]), "")):
        return text
    lines = text.split("\n", MAX_RECORDS)
    kept = [len(line.rstrip(mark + " ")) for line in lines]
    # A line that ends inside a quoted cell has no padding.
    padding = [line.count(mark, end) for line, end in zip(lines, kept, strict=True)]
    spare = min((count for count in padding if count >= _PADDING), default=0)
    return "\n".join(
        line[:end] + mark * (count - spare) if count >= _PADDING else line
        for line, end, count in zip(lines, kept, padding, strict=True)
    )


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """The rows of delimited text that are not blank."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, tuple(cells)
            line = reader.line_num + 1
    except csv.Error:
        remedy = "Look for a quotation mark that is never closed."
        raise InputError(Problem(f"{name}, line {line}", "found a cell that is far too long", remedy)) from None


def _find_header(rows: Iterable[Row], score: Score) -> tuple[int, int]:
    """The score and position of the first of the rows that look most like the header."""
    scores = [score(cells[: MAX_COLUMNS + 1]) for _, cells in islice(rows, MAX_TITLE_ROWS + 1)] or [0]
    return max(scores), scores.index(max(scores))


def _best_sheet(content: bytes, name: str, score: Score, max_rows: int) -> Sheet:
    from crablib._inputs.workbook import read_sheets

    sheets = read_sheets(content, name, max_rows)
    scores = {title: _find_header(sheet.rows, score)[0] for title, sheet in sheets.items()}
    best = max(scores.values(), default=0)
    tables = [title for title in sheets if scores[title] >= max(1, min(best, 2))]
    tables = [title for title in tables if title.strip().lower() == Path(name).stem.lower()] or tables
    if len(tables) > 1:
        found = f"found several sheets that could be the table: {', '.join(map(quoted, tables[:10]))}"
        raise InputError(Problem(name, found, f"Name the one to read {quoted(Path(name).stem)}."))
    return sheets[tables[0]] if tables else max(sheets.values(), key=lambda sheet: len(sheet.rows), default=Sheet([]))


def _data_in_title(name: str, title: list[Row], width: int) -> Iterator[Problem]:
    for line, cells in title:
        if sum(bool(re.fullmatch(r"[\d.,/ -]+", cell)) for cell in cells) >= max(2, width / 3):
            yield Problem(
                f"{name}, line {line}", "found a row of numbers above the header", "Move it below the header."
            )


def _padded(cells: Cells, width: int) -> Cells:
    return cells if len(cells) == width else cells[:width] + ("",) * (width - len(cells))


def _is_comment(cells: Cells) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def _is_total(cells: Cells, header: Cells) -> bool:
    """A row of sums or means, which has no year where the table has years."""
    years = [cell for cell, title in zip(cells, header, strict=False) if title.strip().lower().endswith("year")]
    label = next(cell for cell in cells if cell.strip()).strip()
    is_summary = re.fullmatch(r"(grand )?(totals?|sum|mean|average):?", label, re.IGNORECASE)
    return bool(is_summary and years and not any(map(str.isdigit, "".join(years))))


def _is_footnote(cells: Cells) -> bool:
    """A sentence alone on its row, or one that starts as a note does and is followed only by words."""
    first, *rest = [cell.strip()[:200] for cell in cells if cell.strip()]
    if re.match(r"(source|note)s?:", first, re.IGNORECASE):
        return True
    if rest:
        return bool(re.match(NOTE_MARK, first)) and all(re.search(r"[^\W\d]{2}", cell) for cell in rest)
    return bool(_FOOTNOTE.match(first) or re.fullmatch(r"[\d/-]{4,9}:?( [^\W\d]+,?){2,}\.?", first))


def _short_rows(name: str, body: list[Row], width: int) -> Iterator[Problem]:
    remedy = "The last cells are taken to be empty. Check that none was lost from the middle of the row."
    for line, cells in body:
        if len(cells) < width:
            yield Problem(f"{name}, line {line}", f"found {len(cells)} cells under {width} headers", remedy)


def _misaligned(name: str, delimiter: str, body: list[Row], width: int) -> Iterator[tuple[int, Problem]]:
    """Rows whose cells cannot be trusted to lie under their headers, by line."""
    # Some programs end every row with a delimiter.
    all_alike = len(body) > 1 and len({len(cells) for _, cells in body}) == 1
    for line, cells in body:
        if len(cells) > width and (not all_alike or "".join(cells[width:]).strip()):
            remedy = "Put quotation marks round a cell that holds the delimiter, or remove its thousands separators."
            yield line, Problem(f"{name}, line {line}", f"found {len(cells)} cells under {width} headers", remedy)
        elif "\n" in (joined := "".join(cells)) and joined.partition("\n")[2].count(delimiter) >= max(1, width - 1):
            found = "found a quotation mark that swallows the rows below it"
            yield line, Problem(f"{name}, line {line}", found, "Close the quotation mark, or remove it.")
