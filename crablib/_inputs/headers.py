"""Matching a file's headers to a table's columns, and reading the units in them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from itertools import islice

from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import Problem, quoted
from crablib._schema.params import Units
from crablib._schema.units import COUNTS, LENGTHS, UNIT_WORDS, WEIGHTS, standard_spelling

_SIZE_CLASS = re.compile(r"(\d{1,4}(?:[.,]\d+)?) ?[ _(]?(mm|cm)?\)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """A column as one file has it. `factor` takes its values to the stock's units."""

    column: Column
    position: int
    text: str
    factor: Fraction = Fraction(1)
    size: float | None = None  # in mm, where the column is one size class of a wide table


def plain(header: str) -> str:
    """A header without its case, spacing or punctuation: `Catch (t)` is `catch_t`."""
    words = unicodedata.normalize("NFKC", header[:200]).lower().replace("%", " percent ").replace("1,000", "1000")
    return "_".join(re.findall(r"[^\W_]+", words))


def is_note(header: str) -> bool:
    """Whether a header says that its column is not data."""
    return plain(header).startswith(("note", "comment", "source", "remark"))


def stems(column: Column) -> tuple[str, ...]:
    """What a file may call a column, before any unit."""
    return tuple(plain(header) for header in column.headers or (column.name,))


def unit_factors(column: Column, units: Units) -> dict[str, Fraction]:
    """The endings that a column's header may have, with the factor to the stock's units. The usual one is first."""
    if column.kind == "length":
        return LENGTHS
    if column.kind not in ("weight", "count", "weight_per_crab"):
        return {"": Fraction(1)}
    if not units.convert:
        return {{"weight": "weight", "count": "number", "weight_per_crab": "per_crab"}[column.kind]: Fraction(1)}
    if column.kind == "count":
        factors = {unit: size / COUNTS[units.numbers] for unit, size in COUNTS.items()}
    else:
        factors = {unit: size / WEIGHTS[units.weight] for unit, size in WEIGHTS.items()}
    if column.kind == "weight_per_crab":
        each = {unit: factor * COUNTS[units.numbers] for unit, factor in factors.items()}
        factors = each | {f"{unit}_per_{per}": each[unit] / COUNTS[per] for unit in each for per in COUNTS}
    usual = next(unit for unit, factor in factors.items() if factor == 1)
    return {usual: Fraction(1)} | factors


def usual_header(column: Column, units: Units) -> str:
    """The header under which a column's values need no converting."""
    return f"{stems(column)[0]}_{next(iter(unit_factors(column, units)))}".rstrip("_")


class Headers:
    """The headers that a table accepts."""

    def __init__(self, spec: TableSpec, units: Units) -> None:
        self.spec, self.units = spec, units
        self._factors = {column.name: unit_factors(column, units) for column in spec.columns}
        self._stems = [(stem, column) for column in spec.columns for stem in stems(column)]

    def heading(self, text: str, position: int = 0) -> Heading | None:
        """The column that a header names, if any."""
        if self.spec.by_size and (size := _SIZE_CLASS.fullmatch(text.strip())):
            column = next(column for column in self.spec.columns if column.name == self.spec.by_size)
            millimetres = Fraction(size[1][:30].replace(",", ".")) * LENGTHS[(size[2] or "mm").lower()]
            return Heading(column, position, text, size=float(millimetres)) if millimetres else None
        for column, unit in self._starting(plain(text)):
            if unit in self._factors[column.name]:
                return Heading(column, position, text, self._factors[column.name][unit])
        return None

    def headings(self, row: Sequence[str]) -> list[Heading]:
        """The columns that a header row names."""
        return [heading for i, text in enumerate(row) if (heading := self.heading(text, i))]

    def score(self, row: Sequence[str]) -> int:
        """How many different columns a row seems to name."""
        return len({column.name for cell in row for column, _ in islice(self._starting(plain(cell)), 1)})

    def problems(self, row: Sequence[str], place: str, cautions: list[Problem]) -> list[Problem]:
        """Columns that are missing, repeated or nearly right. Other columns that are not read get a caution."""
        headings = self.headings(row)
        present = {heading.column.name for heading in headings}
        problems = list(_repeats(headings, place))
        if any(heading.size for heading in headings):
            if "size" in present:
                problems.append(Problem(place, "found both a size column and a column for each size", "Keep one form."))
            present.add("size")
        others = [text for text in row if text and not is_note(text) and not self.heading(text)]
        meant = {text: column for text in others if (column := self._nearly(plain(text), present))}
        problems += [self._misnamed(text, column, place) for text, column in meant.items()]
        problems += self._missing(present | {column.name for column in meant.values()}, place)
        if self.spec.by_size:
            remedy = 'Head each size class with its midpoint, as in "68.5_mm".'
            ranges = [text for text in others if re.match(r"\W*\d|.{0,50}\d[ _]?mm\W*$", text)]
            problems += [Problem(place, f"found the header {quoted(text)}", remedy) for text in ranges[:3]]
        if others:
            found = f"found columns that are not read: {', '.join(map(quoted, others[:10]))}"
            cautions.append(Problem(place, found, 'If they are only notes, start their headers with "note".'))
        return problems

    def _starting(self, header: str) -> Iterator[tuple[Column, str]]:
        """The columns with whose names a header starts, each with the rest of the header."""
        for stem, column in self._stems:
            if header == stem or header.startswith(stem + "_"):
                yield column, standard_spelling(header[len(stem) + 1 :])

    def _nearly(self, header: str, present: set[str]) -> Column | None:
        """The absent column that an unknown header was probably meant for."""
        for column, unit in self._starting(header):
            if column.name not in present and (column.name == "confidential" or self._is_like_a_unit(unit, column)):
                return column
        absent = {
            f"{stem}_{unit}".rstrip("_"): column
            for stem, column in self._stems
            if column.name not in present and stem[0] == header[:1] and not header.startswith(stem + "_")
            for unit in self._factors[column.name]
        }
        close = get_close_matches(header, absent, 1, 0.82)
        return absent[close[0]] if close else None

    def _is_like_a_unit(self, ending: str, column: Column) -> bool:
        words, factors = ending.split("_"), self._factors[column.name]
        if "" in factors:
            return ending == "percent"
        if not ending or words[-1] in (*factors, "ton", "tons"):
            return True
        return all(get_close_matches(word, UNIT_WORDS, 1, 0.75) for word in words)

    def _misnamed(self, text: str, column: Column, place: str) -> Problem:
        remedy = f'If it is {self._describe(column)}, rename it. If it is only a note, start its header with "note".'
        return Problem(place, f"found the header {quoted(text)}, whose name or unit is not known", remedy)

    def _missing(self, present: set[str], place: str) -> Iterator[Problem]:
        for column in self.spec.columns:
            if column.required and column.name not in present:
                yield Problem(place, f'found no column "{stems(column)[0]}"', f"Add {self._describe(column)}.")
        if self.spec.one_of and present.isdisjoint(self.spec.one_of):
            choices = [self._describe(column) for column in self.spec.columns if column.name in self.spec.one_of]
            yield Problem(place, "found no column of amounts", f"Add {' or '.join(choices)}.")

    def _describe(self, column: Column) -> str:
        usual = f'"{usual_header(column, self.units)}"'
        others = [unit for unit in list(self._factors[column.name])[1:] if "_per_" not in unit]
        return f"{usual} (or the same in {', '.join(others)})" if others else usual


def _repeats(headings: Sequence[Heading], place: str) -> Iterator[Problem]:
    first: dict[tuple[str, float | None], Heading] = {}
    for heading in headings:
        earlier = first.setdefault((heading.column.name, heading.size), heading)
        if earlier is not heading:
            found = f"found {quoted(earlier.text)} and {quoted(heading.text)}, which are the same column"
            yield Problem(place, found, 'Keep one of them, or start the other\'s header with "note".')
