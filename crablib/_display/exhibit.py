"""Figures, tables and facts, and the registry in which notebooks find them by name."""

import html
import math
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from crablib._report import formats
from crablib._report.formats import subscripted
from crablib._run.files import csv_text
from crablib._schema.errors import InputError, Problem, nearest
from crablib.plots import theme

if TYPE_CHECKING:
    from crablib._report.report import Report

_SHORT_TEXT = 20  # characters; a column of nothing longer is never wrapped


@dataclass(frozen=True, eq=False)
class Figure:
    """An Altair chart. The caption and the alt text, which says what the chart shows, are plain text."""

    chart: Any
    caption: str
    alt: str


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
    """

    frame: pd.DataFrame
    caption: str
    part: str = ""
    decimals: Mapping[str, int] = field(default_factory=dict)
    mixed: bool = False
    note: str = ""

    def csv(self) -> str:
        return csv_text(self.frame.map(lambda cell: float(f"{cell:.6g}") if isinstance(cell, float) else cell))

    def html(self) -> str:
        columns = [self._cells(str(name), column.tolist()) for name, column in self.frame.items()]
        head, *rows = (f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
        note = f'<p class="note">{html.escape(self.note)}</p>' if self.note else ""
        return f"<table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>{note}"

    def _cells(self, name: str, cells: list[Any]) -> list[str]:
        """A column's header and cells. Names and words are set to the left, and numbers to the right."""
        sizes = sorted(abs(cell) for cell in cells if isinstance(cell, float) and 0 < abs(cell) < float("inf"))
        places = self.decimals.get(name, _shared_decimals(sizes) if sizes and not self.mixed else None)
        texts = [_written(cell, places) for cell in cells]
        has_words = any(any(map(str.isalpha, text)) and text != formats.CONFIDENTIAL for text in texts)
        is_text = not sizes and (has_words or name == self.frame.columns[0])
        unbroken = ";white-space:nowrap" if max(map(len, texts), default=0) <= _SHORT_TEXT else ""
        header = re.sub(r"\([^()]{1,16}\)$", r'<span style="white-space:nowrap">\g<0></span>', subscripted(name))
        side = f' class="text" style="text-align:left{unbroken}"' if is_text else ""
        return [
            f'<th scope="col"{side}>{header}</th>',
            *(f"<td{side}>{subscripted(text)}</td>" for text in texts),
        ]


def _shared_decimals(sizes: list[float]) -> int:
    """Three significant digits for the middle of a sorted column, and one place more if its smallest needs it."""
    usual = formats.decimals_for(sizes[len(sizes) // 2])
    places = usual + (formats.decimals_for(sizes[0], 3 if sizes[-1] < 100 else 2) > usual)
    # Numbers that were given to fewer places are not padded with zeros.
    return next((n for n in range(places) if all(math.isclose(x, round(x, n)) for x in sizes)), places)


def _written(cell: Any, decimals: int | None) -> str:
    if pd.isna(cell):
        return formats.MISSING
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return formats.number(float(cell), decimals=decimals)
    return str(cell)


# An exhibit gives figures and tables. A fact gives the text that [[its name]] stands for, or a yes or no.
# Either gives None, or nothing in a list, where it does not apply.
Shown = Figure | Table | Sequence[Figure | Table] | str | bool | None
Maker = TypeVar("Maker", bound=Callable[["Report"], Shown])
_MAKERS: dict[str, Callable[["Report"], Shown]] = {}


def exhibit(maker: Maker) -> Maker:
    """Register a function of the Report under its own name."""
    if _MAKERS.setdefault(maker.__name__, maker).__module__ != maker.__module__:
        raise ValueError(f'"{maker.__name__}" is already registered by {_MAKERS[maker.__name__].__module__}')
    return maker


fact = exhibit  # facts share the exhibits' registry, and so their names


@cache
def names() -> tuple[str, ...]:
    """Every registered name."""
    package = import_module("crablib._display.exhibits")
    for module in pkgutil.iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
    return tuple(_MAKERS)


def make(name: str, report: "Report") -> list[Figure | Table] | str | bool | None:
    """What is registered under a name, for this assessment."""
    if name not in names():
        raise InputError(
            Problem("the notebook", f'found "{name}", which is no exhibit or fact', nearest(name, names()))
        )
    with theme.drawing():
        shown = _MAKERS[name](report)
    if shown is None or isinstance(shown, str | bool):
        return shown
    return [shown] if isinstance(shown, Figure | Table) else list(shown)
