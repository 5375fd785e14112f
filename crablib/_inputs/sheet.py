"""The rows of a CSV file or of one sheet of a workbook, as text."""

from collections.abc import Sequence
from typing import NamedTuple

Cells = tuple[str, ...]  # tuples, which the garbage collector soon stops visiting, keep long tables quick
Row = tuple[int, Cells]  # the line on which it starts, and its cells


class Merge(NamedTuple):
    """A workbook's merged cell."""

    name: str
    lines: range
    positions: range


class Sheet(NamedTuple):
    """The rows that are not blank."""

    rows: list[Row]
    merges: Sequence[Merge] = ()
