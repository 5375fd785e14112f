"""Fitting a table on letter paper: the widths of its columns, its type size, and whether the page turns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from crablib._schema import document as doc

FIGURE_ROOM = (468.0, 585.0)  # points: the width of the text, and a height that leaves room for a caption
UPRIGHT, TURNED = 468.0, 648.0
PADDING = 4.0  # on each side of a cell
_CHOICES = ((9.0, UPRIGHT), (8.0, UPRIGHT), (8.5, TURNED), (7.5, TURNED))
_UNBROKEN = 16  # characters of a cell that are never wrapped
_LONGEST_WORD = 22.0  # em


@dataclass(frozen=True)
class Panel:
    """A table, or those of its columns that fit on a page. Sizes are in points."""

    table: doc.Table
    widths: tuple[float, ...]
    size: float
    turned: bool
    continued: bool = False


def _ems(text: str) -> float:
    """About the width of a text in Arial, which is wider than the other faces that may stand for it."""
    return sum(
        0.28 if c in " \u00a0.,:;/()ijlt'" else 0.85 if c in "mwMW%" else 0.7 if c.isupper() else 0.56 for c in text
    )


def with_whole_units(header: str) -> str:
    """A unit such as "(million lb)" is not split between lines."""
    return re.sub(r"\([^()]{1,11}\)", lambda unit: unit[0].replace(" ", "\u00a0"), header)


def _needs(table: doc.Table, j: int) -> tuple[float, float]:
    """The least width of a column in em, and the width at which nothing in it would wrap."""
    head, cells = doc.plain(table.header[j]), [doc.plain(row[j]) for row in table.rows]
    pieces = [piece for cell in cells for piece in ([cell] if len(cell) <= _UNBROKEN else cell.split())]
    whole = max(map(_ems, cells), default=0)
    least = max(
        [
            1,
            min(whole, 9),
            *map(_ems, pieces),
            *(1.08 * _ems(word) for word in with_whole_units(head).split(" ")),
            _ems(head) / 4,
        ]
    )
    least = min(least, _LONGEST_WORD)
    return least, max(least, whole, min(1.08 * _ems(head), 12))


def _widths(needs: Sequence[tuple[float, float]], size: float, room: float) -> tuple[float, ...] | None:
    """Each column gets what it must have, and what is left goes to those that would wrap. None if they do not fit."""
    least = [ems * size + 2 * PADDING for ems, _ in needs]
    wanted = [(most - ems) * size for ems, most in needs]
    if (spare := room - sum(least)) < 0:
        return None
    share = min(1, spare / (sum(wanted) or 1))
    air = min(20, (spare - share * sum(wanted)) / len(needs))
    return tuple(width + share * more + air for width, more in zip(least, wanted, strict=True))


def panels(table: doc.Table) -> Iterator[Panel]:
    """The table whole if any page holds it, and otherwise a few columns at a time, each time with the first."""
    needs = [_needs(table, j) for j in range(len(table.header))]
    for size, room in _CHOICES:
        if widths := _widths(needs, size, room):
            yield Panel(table, widths, size, room == TURNED)
            return
    groups = [[0]]
    for j in range(1, len(needs)):
        if not _widths([needs[k] for k in (*groups[-1], j)], size, room):
            groups.append([0])
        groups[-1].append(j)
    for group in groups:
        part = replace(table.with_columns(group), note=table.note if group is groups[-1] else ())
        yield Panel(part, _widths([needs[j] for j in group], size, room) or (), size, True, group is not groups[0])
