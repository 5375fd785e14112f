"""Matching a file's headers to a table's columns, and reading the units in them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from itertools import islice

from crablib._inputs.cells import without_note_mark
from crablib._inputs.fleet_columns import is_sum, labels_in, names_a_weight, split_unit
from crablib._inputs.size_classes import size_in
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import Problem, Rank, quoted
from crablib._schema.params import Units
from crablib._schema.units import COUNTS, LENGTHS, UNIT_WORDS, WEIGHTS, standard_spelling

PERCENT = ("percent", "pct")
# A crab year goes by the year in which it opens, and these are other years than that.
_OTHER_YEARS = frozenset({"end", "ending", "closing", "last", "previous", "prior", "next", "assessment", "per", "by"})
_HEADERS_LISTED = 30


@dataclass(frozen=True)
class Heading:
    """A column as one file has it. `factor` takes its values to the stock's units."""

    column: Column
    position: int
    text: str
    factor: Fraction = Fraction(1)
    size: float | None = None  # in mm, where the column is one size class of a wide table
    unit: str = ""
    labels: tuple[tuple[str, str], ...] = ()  # the fleet, type and sex that its header gives, by column name

    @property
    def quantity(self) -> tuple[object, ...]:
        """What it holds, whatever the unit."""
        return self.column.name, self.size, self.labels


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
    if column.kind == "number":
        return {"": Fraction(1)} | dict.fromkeys(PERCENT, Fraction(1, 100))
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
        self._columns = {column.name: column for column in spec.columns}
        self._catch_units = {unit: self._columns[name] for name in spec.one_of for unit in self._factors[name]}
        self._stems = [(stem, column) for column in spec.columns for stem in stems(column)]

    def heading(self, text: str, position: int = 0) -> Heading | None:
        """The column that a header names by itself, if any. It may end in a footnote's mark."""
        for header in dict.fromkeys((text, without_note_mark(text))):
            if self.spec.by_size and (size := size_in(header, self.spec.edges)):
                return Heading(self._columns[self.spec.by_size], position, text, size=size)
            for column, unit in self._starting(plain(header)):
                if (unit := unit or column.bare_unit) in self._factors[column.name]:
                    return Heading(column, position, text, self._factors[column.name][unit], unit=unit)
        return None

    def headings(self, row: Sequence[str]) -> list[Heading]:
        """The columns that a header row names."""
        own = {i: heading for i, text in enumerate(row) if (heading := self.heading(text, i))}
        present = {heading.column.name for heading in own.values()}
        others = {i: text for i, text in enumerate(row) if i not in own and not is_note(text)}
        years = [i for i, text in others.items() if _is_a_year(text)]
        if len(years) == 1 and "year" not in present and "year" in self._columns and self._columns["year"].required:
            own[years[0]] = Heading(self._columns["year"], years[0], others.pop(years[0]))
        if self.spec.by_fleet and present.isdisjoint(self.spec.one_of):
            own |= {i: heading for i, text in others.items() if (heading := self._of_a_fleet(text, i, present))}
        return [own[i] for i in sorted(own)]

    def score(self, row: Sequence[str]) -> int:
        """How many different columns a row seems to name."""
        names = {column.name for cell in row for column, _ in islice(self._starting(plain(cell)), 1)}
        return len(names | {"year" for cell in row if names and _is_a_year(cell)})

    def problems(self, row: Sequence[str], place: str, cautions: list[Problem]) -> list[Problem]:
        """Columns that are missing, repeated or nearly right. Other columns that are not read get a caution."""
        headings = self.headings(row)
        present = {name for heading in headings for name in (heading.column.name, *dict(heading.labels))}
        problems = list(_repeats(headings, place))
        if any(heading.size for heading in headings):
            if "size" in present:
                problems.append(Problem(place, "found both a size column and a column for each size", "Keep one form."))
            present.add("size")
        read = {heading.position for heading in headings}
        others = [text for i, text in enumerate(row) if text and not is_note(text) and i not in read]
        meant = {text: column for text in others if (column := self._nearly(plain(text), present))}
        problems += [self._misnamed(text, column, place) for text, column in meant.items()]
        problems += self._missing(present | {column.name for column in meant.values()}, row, place)
        if self.spec.by_size and headings:
            problems += self._unknown_classes(others, place)
        if any(heading.labels for heading in headings):
            problems += self._unknown_catches(others, place)
        cautions += _readings(headings, place)
        if others:
            found = f"found columns that are not read: {', '.join(map(quoted, others[:10]))}"
            cautions.append(Problem(place, found, 'If they are only notes, start their headers with "note".'))
        return problems

    def _of_a_fleet(self, text: str, position: int, present: set[str]) -> Heading | None:
        """A column of one fleet's catch or, where each row names its fleet, of one type of catch."""
        name, unit = split_unit(without_note_mark(text), self._catch_units) or ("", "")
        labels = labels_in(name, self.spec.fleets)
        if not labels or ("fleet" in labels) == ("fleet" in present) or not present.isdisjoint(labels):
            return None
        if "type" not in {*present, *labels} and "bycatch" in plain(name):
            labels["type"] = "discard"
        column = self._catch_units[unit]
        factor = self._factors[column.name][unit]
        return Heading(column, position, text, factor, unit=unit, labels=tuple(sorted(labels.items())))

    def _unknown_classes(self, others: Sequence[str], place: str) -> list[Problem]:
        remedy = 'Head each size class with its midpoint, as in "68.5_mm", or with its range, as in "64-73".'
        if self.spec.edges:
            remedy += f" The model's classes have the edges {', '.join(f'{x:g}' for x in self.spec.edges[0])}."
        sizes = [text for text in others if re.match(r"X?\W*\d|.{0,50}\d[ _]?mm\W*$", text)]
        return [Problem(place, f"found the header {quoted(text)}", remedy) for text in sizes[:3]]

    def _unknown_catches(self, others: Sequence[str], place: str) -> Iterator[Problem]:
        """Beside the columns of fleets, one that is not read may be a catch that would be lost."""
        remedy = 'Head a catch with its fleet and unit, as in "Pot discards (t)". Start any other header with "note".'
        for text in others:
            name, unit = split_unit(without_note_mark(text), self._catch_units) or (text, "")
            names_a_fleet = (labels_in(name, self.spec.fleets) or {}).get("fleet") in self.spec.fleets
            if not is_sum(name) and (unit or names_a_fleet or names_a_weight(name)):
                yield Problem(place, f"found the header {quoted(text)}, which may or may not be a catch", remedy)

    def _missing(self, present: set[str], row: Sequence[str], place: str) -> Iterator[Problem]:
        required = [column for column in self.spec.columns if column.required]
        lacking = [f'no column "{stems(column)[0]}"' for column in required if column.name not in present]
        needed = [self._describe(column) for column in required]
        if self.spec.one_of:
            first = self._columns[self.spec.one_of[0]]
            absent = f'no column "{first.name}"' if first.kind == "text" else "no column of amounts"
            lacking += [absent] * present.isdisjoint(self.spec.one_of)
            needed.append(" or ".join(self._describe(self._columns[name]) for name in self.spec.one_of))
        if not lacking:
            return
        remedy = f"The table needs these headers: {'; '.join(needed)}."
        texts = [text for text in row if text]
        # A row of data that stands where the header should is not quoted, since it may be confidential.
        if not present and (len(texts) < 2 or not all(re.search(r"[^\W\d]", text) for text in texts)):
            yield Problem(place, "found no header row", f"{remedy} Put commas, semicolons or tabs between them.")
        else:
            shown = [quoted(text) for text in texts if not re.fullmatch(r"[\W\d]+", text)]
            listed = ", ".join(shown[:_HEADERS_LISTED]) + ", ..." * (len(shown) > _HEADERS_LISTED)
            yield Problem(place, f"found {', '.join(lacking)}. The headers are {listed}", remedy)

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

    def _describe(self, column: Column) -> str:
        usual = f'"{usual_header(column, self.units)}"'
        others = [unit for unit in list(self._factors[column.name])[1:] if "_per_" not in unit and unit not in PERCENT]
        return f"{usual} (or the same in {', '.join(others)})" if others else usual


def _is_a_year(header: str) -> bool:
    words = plain(without_note_mark(header)).split("_")
    return words[-1].endswith(("year", "yr")) and len(words) <= 3 and _OTHER_YEARS.isdisjoint(words)


def _readings(headings: Sequence[Heading], place: str) -> Iterator[Problem]:
    """How headers were read that leave something unsaid."""
    for heading in headings:
        if heading.column.name == "year" and plain(without_note_mark(heading.text)) not in ("year", "crab_year"):
            yield Problem(place, f"found {quoted(heading.text)}, which is read as the year", rank=Rank.NOTE)
    untyped = [quoted(heading.text) for heading in headings if heading.labels and "type" not in dict(heading.labels)]
    if untyped and all(heading.column.name != "type" for heading in headings):
        found = f"found {', '.join(untyped[:10])}, each of which is read as a fleet's retained catch"
        yield Problem(place, found, 'Say what each is, as in "Pot retained (t)" or "Trawl discards (t)".')


def _repeats(headings: Sequence[Heading], place: str) -> Iterator[Problem]:
    """Columns that hold the same thing, unless it is a weight, number or size in two units."""
    first: dict[object, Heading] = {}
    for heading in headings:
        earlier = first.setdefault(
            (heading.quantity, 1 if heading.column.kind == "number" else heading.factor), heading
        )
        if earlier is not heading:
            found = f"found {quoted(earlier.text)} and {quoted(heading.text)}, which are the same column"
            yield Problem(place, found, 'Keep one of them, or start the other\'s header with "note".')
