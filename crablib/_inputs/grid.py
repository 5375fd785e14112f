"""A CSV file or a workbook as a header and rows of text, before any cell is interpreted."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from crablib._inputs.text import decode
from crablib._schema.errors import InputError, Problem, first_few, quoted
from crablib._schema.limits import CELLS_PER_ROW, MAX_COLUMNS, MAX_TITLE_ROWS, check_limit

Cells = tuple[str, ...]  # tuples, which the garbage collector soon stops visiting, keep long tables quick
Row = tuple[int, Cells]  # the line on which it starts, and its cells
Score = Callable[[Sequence[str]], int]  # how much a row looks like the header
DELIMITERS = ",;\t|"
WORKBOOK = "workbook"


@dataclass
class Grid:
    """A table as text. Every row is as wide as the header. `delimiter` is WORKBOOK for a workbook."""

    name: str
    delimiter: str
    header_line: int
    header: list[str]
    lines: list[int]
    rows: list[Cells]


def read_grid(
    content: bytes, name: str, score: Score, max_rows: int, problems: list[Problem], cautions: list[Problem]
) -> Grid:
    """The table in a file, without any title, blank rows or footnotes. A row that is left out gives a problem."""
    delimiter, rows = _rows_of(content, name, score, max_rows)
    best, start = _find_header(rows, score)
    if not best:
        remedy = "The table needs a row that names its columns, with commas, semicolons or tabs between them."
        raise InputError(Problem(name, "found no header row", remedy))
    header_line, header = rows[start]
    problems += first_few(list(_data_in_title(name, rows[:start], len(header))))
    body = [(line, cells) for line, cells in rows[start + 1 :] if cells != header and not _is_comment(cells)]
    while len(header) > 1 and body and _is_footnote(body[-1][1]):
        cautions.append(Problem(f"{name}, line {body.pop()[0]}", "found text below the table, which is not read"))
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
    return Grid(name, delimiter, header_line, titles, lines, [_padded(cells, width) for _, cells in body])


def _rows_of(content: bytes, name: str, score: Score, max_rows: int) -> tuple[str, list[Row]]:
    """A file's delimiter, and its rows that are not blank."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Problem(name, "found an old or password-protected workbook", "Save it as .xlsx or as CSV."))
    if content.startswith(b"PK\x03\x04"):
        return WORKBOOK, _best_sheet(content, name, score, max_rows)
    text = decode(content, name)
    check_limit(name, text.count("\n") - 1, max_rows, "rows")
    delimiter = max(DELIMITERS, key=lambda mark: _find_header(_split(text[:100_000], mark, name), score)[0])
    check_limit(name, text.count(delimiter), max_rows * CELLS_PER_ROW, "cells")
    return delimiter, list(_split(text, delimiter, name))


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


def _best_sheet(content: bytes, name: str, score: Score, max_rows: int) -> list[Row]:
    from crablib._inputs.workbook import read_sheets

    sheets = read_sheets(content, name, max_rows)
    scores = {title: _find_header(rows, score)[0] for title, rows in sheets.items()}
    best = max(scores.values(), default=0)
    tables = [title for title in sheets if scores[title] >= max(1, min(best, 2))]
    tables = [title for title in tables if title.strip().lower() == Path(name).stem.lower()] or tables
    if len(tables) > 1:
        found = f"found several sheets that could be the table: {', '.join(map(quoted, tables[:10]))}"
        raise InputError(Problem(name, found, f"Name the one to read {quoted(Path(name).stem)}."))
    return sheets[tables[0]] if tables else []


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


def _is_footnote(cells: Cells) -> bool:
    is_sentence = not any(cells[1:]) and re.match(r"[^\d\t,;|]*[^\W\d][:\s]+\S", cells[0][:200])
    return bool(is_sentence or re.match(r"(source|note)s?:", cells[0], re.IGNORECASE))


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
