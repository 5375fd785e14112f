"""A table as a chapter sets it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

import pandas as pd

from crablib._markup.html import HtmlWriter
from crablib._markup.markdown import as_line, read_markdown
from crablib._report import formats
from crablib._report.formats import subscripted
from crablib._run.files import csv_text
from crablib._schema import document as doc
from crablib._schema.errors import NotApplicable


@dataclass(frozen=True, eq=False)
class Table:
    """A table, with units in its headers or caption. The index is not shown.

    A cell is a number, text, formats.CONFIDENTIAL, or NaN or None for missing. A column of floats shares its decimal
    places, integers get no thousands separator, and the CSV keeps six significant digits.

    Attributes:
        part: Ends the name of the CSV file, where an exhibit has several tables. By default they are numbered.
        decimals: By column, where three significant digits will not do.
        mixed: Whether rows hold different quantities, so that each cell chooses its own decimal places.
        note: Plain text to go beneath.
        for_author: Whether it speaks of files and settings, and so is no part of a submitted document.
        texts: By row and column, counted from 0, what to print in place of a cell's value.
        shaded: The row and column of each value that is new. It is shaded and set in bold.
        markdown: The columns whose cells are Markdown.
        layout: What the page shows in place of a frame that would run on for pages. The CSV file has the frame.
    """

    frame: pd.DataFrame
    caption: str
    part: str = ""
    decimals: Mapping[str, int] = field(default_factory=dict)
    mixed: bool = False
    note: str = ""
    for_author: bool = False
    texts: Mapping[tuple[int, int], str] = field(default_factory=dict)
    shaded: frozenset[tuple[int, int]] = frozenset()
    markdown: tuple[str, ...] = ()
    layout: pd.DataFrame | None = None

    def csv(self) -> str:
        """The text of its CSV file."""
        return csv_text(_named_apart(self.frame.map(_for_csv)))

    def written(self) -> list["Column"]:
        """Each column as text."""
        shown = self.frame if self.layout is None else self.layout
        return [self._column(i, str(name), cells.tolist()) for i, (name, cells) in enumerate(shown.items())]

    def html(self, look_up: Callable[[doc.Node], doc.Inlines | None] = lambda node: None) -> str:
        """`look_up` gives what stands for a number or a reference in a cell of Markdown."""
        block = as_block(as_json(self), lambda text: doc.rewrite(as_line(read_markdown(text)), look_up))
        return HtmlWriter().grid(block)

    def _column(self, position: int, name: str, cells: list[Any]) -> "Column":
        sizes = sorted(abs(cell) for cell in cells if isinstance(cell, float) and 0 < abs(cell) < float("inf"))
        places = self.decimals.get(name, _shared_decimals(sizes) if sizes and not self.mixed else None)
        texts = [self.texts.get((i, position)) or _written(cell, places) for i, cell in enumerate(cells)]
        has_words = any(any(map(str.isalpha, text)) and text != formats.CONFIDENTIAL for text in texts)
        return Column(name, texts, is_text=not sizes and (has_words or position == 0))


class Column(NamedTuple):
    """Names and words are set to the left, and numbers to the right."""

    header: str
    cells: list[str]
    is_text: bool


def as_json(table: Table) -> dict[str, Any]:
    """The table as it is written, in the form in which it travels from a notebook to the document."""
    columns = table.written()
    return {
        "caption": table.caption,
        "note": table.note,
        "header": [column.header for column in columns],
        "rows": [list(row) for row in zip(*(column.cells for column in columns), strict=True)],
        "text_columns": [column.is_text for column in columns],
        "for_author": table.for_author,
        "shaded": sorted(map(list, table.shaded)),
        "markdown_columns": [i for i, column in enumerate(columns) if column.header in table.markdown],
    }


def as_block(written: Mapping[str, Any], read: Callable[[str], doc.Inlines]) -> doc.Table:
    """From what `as_json` gives. `read` is for the cells that are Markdown."""
    shaded = frozenset((row, column) for row, column in written.get("shaded", ()))

    def cell(i: int, j: int, text: str) -> doc.Inlines:
        if j in written.get("markdown_columns", ()):
            return read(text)
        # Bold tells a new value to a reader who cannot see its shading.
        return (doc.Styled("strong", doc.words(text)),) if (i, j) in shaded else doc.words(text)

    return doc.Table(
        header=tuple(map(doc.words, written["header"])),
        rows=tuple(tuple(cell(i, j, text) for j, text in enumerate(row)) for i, row in enumerate(written["rows"])),
        left=tuple(written["text_columns"]),
        caption=doc.words(written["caption"]),
        note=doc.words(written.get("note", "")),
        shaded=shaded,
    )


def _shared_decimals(sizes: list[float]) -> int:
    """Three significant digits for the middle of a sorted column, and one place more if its smallest needs it."""
    usual = formats.decimals_for(sizes[len(sizes) // 2])
    places = usual + (formats.decimals_for(sizes[0], 3 if sizes[-1] < 100 else 2) > usual)
    # Numbers that were given to fewer places are not padded with zeros.
    return next((n for n in range(places) if all(math.isclose(x, round(x, n)) for x in sizes)), places)


def _written(cell: Any, decimals: int | None) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return formats.MISSING
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return formats.number(float(cell), decimals=decimals)
    return str(cell)


class TableList(list[Table]):
    """The tables of one exhibit, such as one in tonnes and one in pounds. Each has a `frame` and a `caption`."""

    name = ""

    @property
    def frame(self) -> pd.DataFrame:
        """That of the first table."""
        if not self:
            raise NotApplicable(f"There is no table{f' of {self.name}' * bool(self.name)}, and so no frame.")
        return self[0].frame

    def _repr_html_(self) -> str:
        return "".join(f"<p><em>{subscripted(table.caption)}</em></p>{table.html()}" for table in self)


def _for_csv(cell: Any) -> Any:
    """A number in text, such as a signed percentage, gets the minus sign that programs read."""
    if isinstance(cell, str) and re.fullmatch(r"−[\d.,]+%?|–", cell):
        return cell.replace("−", "-").replace(formats.MISSING, "")
    return float(f"{cell:.6g}") if isinstance(cell, float) else cell


def _named_apart(frame: pd.DataFrame) -> pd.DataFrame:
    """A header that recurs, such as "CV", is named after the column before it."""
    names = list(map(str, frame.columns))
    return frame.set_axis(
        [f"{name}: {names[i - 1]}" if i and names.count(name) > 1 else name for i, name in enumerate(names)], axis=1
    )
