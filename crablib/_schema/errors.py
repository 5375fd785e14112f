"""What is wrong with an input: where it is, what was found and what to do."""

import os
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from enum import IntEnum
from itertools import groupby
from typing import Any

REPEATS_SHOWN = 5
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class Rank(IntEnum):
    """What a warning could do to the advice. The higher is the more serious."""

    NOTE = 0  # nothing: it says how an input was read, or what is not shown
    CHECK = 1  # a possible slip in an input, or a weak part of the fit, whose effect is unknown and mostly small
    ADVICE = 2  # it bears on the OFL, the ABC or the status
    UNSAFE = 3  # the advice is not to be used until it is explained


@dataclass(frozen=True)
class Problem:
    """One fault, or one thing that is legal but suspicious.

    Attributes:
        where: Such as `survey.csv, line 14 (year 1991), column "biomass_t"`.
        found: Such as `found 0`. Never quotes a confidential value.
        remedy: What is needed there and what to do, in whole sentences.
        rank: How serious it is, as a warning. It means nothing in an InputError.
    """

    where: str
    found: str
    remedy: str = ""
    rank: Rank = Rank.CHECK

    def __str__(self) -> str:
        place = f"{self.where}: " if self.where else ""
        return f"{place}{self.found.rstrip('.')}.\n{self.remedy}".rstrip()

    @property
    def text(self) -> str:
        """On one line."""
        return str(self).replace("\n", " ")


def concern(rank: Rank, text: str) -> Problem:
    """A warning about a fit or its advice, in whole sentences. It has no place in a file."""
    return Problem("", text, rank=rank)


class InputError(ValueError):
    """Input that crablib will not fit. The message lists every problem found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems))

    def _render_traceback_(self) -> list[str]:
        """What IPython shows: the user's own lines and the message, since the fault is not in crablib's code."""
        frames = traceback.extract_tb(self.__traceback__)[1:]  # the first is IPython's
        own = [f"----> {frame.line}" for frame in frames if frame.line and not frame.filename.startswith(_PACKAGE)]
        return [*own, f"{type(self).__name__}: {self}"]


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known word closest to a mistyped one, or lists them."""
    choices = list(known)
    but_for_case = [choice for choice in choices if choice.casefold() == word.casefold()]
    if close := but_for_case or get_close_matches(word[:200], choices, n=1, cutoff=0.6):
        return f'Did you mean "{close[0]}"?'
    more = ", ..." if len(choices) > 30 else "."
    return f"Choose from: {', '.join(choices[:30])}{more}" if choices else "There are none to choose from."


def where(row: Any, column: str = "") -> str:
    """A place in a table, such as `survey.csv, line 14 (year 1991), column "biomass"`.

    Args:
        row: A row of a stock's table: a Series, a mapping, or a tuple from `itertuples`.
        column: Its name in the DataFrame. `load_stock` replaces it with the file's own header, unit and all.
    """
    cells = row._asdict() if isinstance(row, tuple) else row  # type: ignore[attr-defined]
    place = f"{cells['file']}, line {int(cells['line'])}" if cells["line"] > 0 else str(cells["file"])
    year = cells.get("year")
    if year is not None and year > 0:
        place += f" (year {int(year)})"
    return f'{place}, column "{column}"' if column else place


def quoted(text: object, most: int = 60) -> str:
    """Text from an input, fit for a message: short, on one line and without control characters."""
    whole = str(text)
    shown = "".join(letter if letter.isprintable() else " " for letter in whole[:most])
    return f'"{shown}..."' if len(whole) > most else f'"{shown}"'


def spans_of(years: Iterable[int]) -> tuple[tuple[int, int], ...]:
    """The first and last year of each unbroken run."""
    numbered = enumerate(sorted(set(years)))
    runs = ([year for _, year in run] for _, run in groupby(numbered, lambda pair: pair[1] - pair[0]))
    return tuple((run[0], run[-1]) for run in runs)


def list_years(years: Iterable[int]) -> str:
    """Such as "1980-1984, 1990"."""
    return ", ".join(f"{first}-{last}" if first < last else str(first) for first, last in spans_of(years))


def first_few(problems: Sequence[Problem], total: int = 0) -> list[Problem]:
    """The first few of a run of like problems, and a count of the rest. Give `total` if not all are listed."""
    more = max(total, len(problems)) - REPEATS_SHOWN - 1
    if more <= 0:
        return list(problems)
    rest = replace(problems[REPEATS_SHOWN], found=f"found the like here and in {more:,} more rows", remedy="")
    return [*problems[:REPEATS_SHOWN], rest]


@contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Add the problems of an InputError to a list, and carry on after the block."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def refuse(problems: Iterable[Problem]) -> None:
    """Raise an InputError if there are any problems."""
    if distinct := list(dict.fromkeys(problems)):
        raise InputError(*distinct)


class NotApplicable(InputError, AttributeError):
    """What was asked for means nothing for this stock's model. The message says why."""

    def __init__(self, reason: str) -> None:
        super().__init__()
        self.args = (reason,)

    def __str__(self) -> str:
        return str(self.args[0])


def fault(key: str, found: object, remedy: str) -> Problem:
    """What is wrong with the value of a setting, by its dotted key."""
    return Problem(f'setting "{key}"', f"found {'nothing' if found is None else found}", remedy)
