"""A GMACS file as a stream of values that remember their lines."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NoReturn, TypeVar

from crablib._gmacs.versions import Version
from crablib._schema.errors import InputError, Problem, quoted
from crablib._schema.limits import FIRST_YEAR, LAST_YEAR, MAX_MAGNITUDE

T = TypeVar("T")

MAX_FILE_BYTES = 10_000_000
MAX_YEARS = LAST_YEAR - FIRST_YEAR
MAX_SEASONS = 24
MAX_PARAMETERS = 20_000

END = 9999
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Unreadable(InputError):
    """A file that does not follow a grammar. `progress` counts the values that did."""

    progress = 0


class Tokens:
    """Values in the order written. `#` comments out the rest of a line, and line breaks mean nothing.

    Every method takes a description of the value that it expects, for the message if something else is there.
    Nothing is allocated for a count that a file declares: values are gathered as they are found.

    Attributes:
        line: The line of the value last read.
        taken: The number of values read.
        refusals: Options found so far that are valid in GMACS but that crablib lacks.
    """

    def __init__(self, file: str, text: str) -> None:
        self.file = file
        self.line = 1
        self.refusals: list[Problem] = []
        self._needs: list[tuple[Version, str, str]] = []
        self.text = text
        self._values = self._split(text)
        self.taken = 0
        self._value = ""
        self._row_is_new = False
        self._row_line: int | None = None

    @staticmethod
    def _split(text: str) -> Iterator[tuple[int, bool, str]]:
        for number, line in enumerate(text.split("\n"), 1):
            for place, value in enumerate(line.partition("#")[0].split()):
                yield number, place == 0, value

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}"

    def ahead(self, count: int) -> list[str]:
        """The file's first values. None of them counts as read."""
        return [value for *_, value in islice(self._split(self.text), count)]

    def start_row(self) -> None:
        """Note that a table's row begins, so that a message can point to where the columns slipped."""
        self._row_is_new = True

    def fail(self, expected: str, found: str | None = None) -> NoReturn:
        remedy = f"Expected {expected}."
        if self._row_line is not None and 0 < self.line - self._row_line <= 3:
            remedy += (
                f" If that is not what this line holds, a value is missing or extra from line {self._row_line} on."
            )
        error = Unreadable(Problem(self.where, found or f"found {quoted(self._value)}", remedy))
        error.progress = self.taken
        raise error

    def refuse(self, option: str, remedy: str = "") -> None:
        """Record that the value last read asks for something that crablib lacks, and read on."""
        self.refusals.append(unsupported(self.where, option, remedy))

    def needs(self, first: Version, option: str) -> None:
        """Record that the value last read asks for something that GMACS has only from some version on."""
        self._needs.append((first, option, self.where))

    def check_version(self, version: Version, progress: int) -> None:
        """Raises Unreadable if the file uses an option that this version lacks."""
        for first, option, where in self._needs:
            if version < first:
                remedy = f"GMACS has that only from {first}, but the files are laid out for an earlier version."
                error = Unreadable(Problem(where, f"found {option}", remedy))
                error.progress = progress
                raise error

    def word(self, what: str) -> str:
        try:
            self.line, starts_line, self._value = next(self._values)
        except StopIteration:
            self._row_line = None
            self.fail(f"{what}. The file may have been cut off", "the file ends here")
        self.taken += 1
        if self._row_is_new and starts_line:
            self._row_line = self.line
        self._row_is_new = False
        return self._value

    def rest(self, what: str) -> Iterator[float]:
        """All the numbers that are left."""
        for line, _, text in self._values:
            self.line, self._value = line, text
            yield self._as_number(what)

    def _as_number(self, what: str) -> float:
        if not _NUMBER.fullmatch(self._value) or abs(value := float(self._value)) > MAX_MAGNITUDE:
            self.fail(f"a number: {what}")
        return value

    def number(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        self.word(what)
        value = self._as_number(what)
        if not low <= value <= high:
            self.fail(f"{what}, {_limits(low, high)}")
        return value

    def positive(self, what: str) -> float:
        value = self.number(what)
        if value <= 0:
            self.fail(f"{what}, above zero")
        return value

    def numbers(self, count: int, what: str, low: float = -math.inf, high: float = math.inf) -> tuple[float, ...]:
        return tuple(self.number(what, low, high) for _ in range(count))

    def row(self, count: int, what: str, low: float = -math.inf, high: float = math.inf) -> tuple[float, ...]:
        self.start_row()
        return self.numbers(count, what, low, high)

    def integer(self, what: str, low: float = -1e9, high: float = 1e9) -> int:
        value = self.number(what)
        if not (value.is_integer() and low <= value <= high):
            limits = "" if (low, high) == (-1e9, 1e9) else f" {_limits(low, high)}"
            self.fail(f"{what}, a whole number{limits}")
        return int(value)

    def year(self, what: str) -> int:
        return self.integer(what, FIRST_YEAR, LAST_YEAR)

    def flag(self, what: str) -> bool:
        return self.code(what, {0: "no", 1: "yes"}) == "yes"

    def code(self, what: str, names: Mapping[int, str]) -> str:
        """The name of a numbered option."""
        value = self.number(what)
        if value not in names:
            self.fail(f"{what}: {', '.join(f'{code} ({name})' for code, name in names.items())}")
        return names[int(value)]

    def keyword(self, what: str, meanings: Mapping[str, T]) -> T:
        """The meaning of a word, in any case."""
        found = self.word(what).lower()
        for word, meaning in meanings.items():
            if word.lower() == found:
                return meaning
        self.fail(f"{what}: {', '.join(meanings)}")

    def marker(self, value: int = END, what: str = "the end of the file") -> None:
        what = f"{value}, which marks {what}"
        if self.number(what) != value:
            self.fail(what)


def unsupported(where: str, option: str, remedy: str = "") -> Problem:
    return Problem(where, f"found {option}, which crablib does not support", remedy or "Switch it off to go on.")


def _limits(low: float, high: float) -> str:
    return f"of at least {low:g}" if high in (math.inf, 1e9) else f"from {low:g} to {high:g}"
