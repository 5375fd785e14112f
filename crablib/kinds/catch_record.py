"""The catch table as deaths by fleet and year, for the models that take catch as known."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isnan, nan
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crablib._schema.confidential import may_show
from crablib._schema.errors import Problem, Rank, list_years, nearest, quoted, where
from crablib._schema.unused import not_used

Part = Literal["retained", "discards"]
Marks = frozenset[int]  # the confidential rows of the catch table that a figure is made from


class Source(NamedTuple):
    """One series of deaths."""

    fleet: str
    part: Part
    sex: str

    def __str__(self) -> str:
        return f"{'retained catch' if self.part == 'retained' else 'discards'} of {quoted(self.fleet)}"


class CatchRecord:
    """Retained catch and dead discards in weight. A year that is missing or withheld is NaN, never zero.

    Args:
        catch: The stock's catch table. Rows of type "total" count as discards once the retained catch is taken off.
        rates: Handling mortality by fleet, for rows that give none.
        overriding_rates: Handling mortality by fleet, whatever the rows give.

    Attributes:
        short_totals: The rows of type "total" that are below the retained catch, and so count as no discards.
    """

    def __init__(
        self, catch: pd.DataFrame, rates: Mapping[str, float], overriding_rates: Mapping[str, float] | None = None
    ) -> None:
        self._weights: dict[tuple[Source, int], float] = defaultdict(float)
        self._marks: dict[tuple[Source, int], Marks] = defaultdict(frozenset)
        self.short_totals: list[Any] = []
        rows = list(catch.itertuples())
        landings = defaultdict(list)
        for row in rows:
            if row.type == "retained":
                landings[row.fleet, row.year, row.season].append(row)
        landing_fleets = {(row.fleet, row.sex) for row in rows if row.type == "retained"}
        for row in rows:
            weight, used = row.weight, [row]
            if row.type == "total" and any(f == row.fleet and _overlap(s, row.sex) for f, s in landing_fleets):
                landed = [other for other in landings[row.fleet, row.year, row.season] if _overlap(other.sex, row.sex)]
                weight -= sum(other.weight for other in landed) if landed else nan
                used += landed
                if weight < 0:
                    self.short_totals.append(row)
                    weight = 0.0
            if row.type != "retained":
                rate = rates.get(row.fleet, nan) if isnan(row.handling_mortality) else row.handling_mortality
                weight *= (overriding_rates or {}).get(row.fleet, rate)
            key = Source(row.fleet, "retained" if row.type == "retained" else "discards", row.sex), int(row.year)
            self._weights[key] += weight
            self._marks[key] |= {int(each.Index) for each in used if each.confidential}
        self.sources = tuple(dict.fromkeys(source for source, _ in self._weights))
        self.fleets = tuple(dict.fromkeys(source.fleet for source in self.sources))

    def select(self, fleets: Sequence[str] = (), part: str = "all") -> tuple[Source, ...]:
        """The sources of some fleets (all, if none is named) and of one part of the catch, or "all"."""
        return tuple(s for s in self.sources if (not fleets or s.fleet in fleets) and part in ("all", s.part))

    def weights(self, sources: Sequence[Source], years: Sequence[int]) -> NDArray[np.float64]:
        """(n_source, n_year) deaths."""
        weights = [self._weights.get((source, year), nan) for source in sources for year in years]
        return np.array(weights, dtype=float).reshape(len(sources), len(years))

    def marks(self, sources: Iterable[Source], years: Sequence[int]) -> Marks:
        """The marked values that a total of these deaths holds. A withheld one is in no total, so hides no other."""
        keys = [(source, year) for source in sources for year in years]
        return frozenset().union(*(self._marks[key] for key in keys if not isnan(self._weights.get(key, nan))))

    def is_confidential(self, sources: Iterable[Source], year: int) -> bool:
        """Whether any of these is marked or withheld in a year."""
        return any(self._marks.get((source, year)) for source in sources)

    def gives_away(self, marks: Marks) -> bool:
        """Whether a total of these values reveals one, alone or set against the yearly totals that may be shown."""
        if not marks:
            return False
        by_year = [self.marks(self.sources, [year]) for year in {year for _, year in self._marks}]
        shown = frozenset().union(*(rows for rows in by_year if rows & marks and may_show(len(rows))))
        return not may_show(len(marks)) or not may_show(len(marks ^ shown))

    def gaps(self, sources: Sequence[Source], years: Sequence[int]) -> list[str]:
        """A phrase for each source whose weight is not known in all of these years."""
        unknown: dict[tuple[str, str], set[int]] = defaultdict(set)
        for source, weights in zip(sources, self.weights(sources, years), strict=True):
            for year in np.asarray(years, dtype=int)[np.isnan(weights)].tolist():
                unknown[str(source), "withheld" if self.is_confidential([source], year) else "missing"].add(year)
        return [f"{source} {how} in {list_years(when)}" for (source, how), when in unknown.items()]

    def removals(self, last_year: int) -> pd.DataFrame:
        """The tidy table of that name: every year of each fleet, from its first."""
        rows: list[tuple[int, str, float, float, bool]] = []
        for fleet in self.fleets:
            years = range(min(year for source, year in self._weights if source.fleet == fleet), last_year + 1)
            retained, dead = (self.weights(self.select([fleet], p), years).sum(0) for p in ("retained", "discards"))
            marked = [self.is_confidential(self.select([fleet]), year) for year in years]
            rows += zip(years, [fleet] * len(years), retained, dead, marked, strict=True)
        columns = {"year": int, "fleet": str, "retained": float, "dead_discards": float, "confidential": bool}
        return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _overlap(sex: str, other: str) -> bool:
    return sex == other or "both" in (sex, other)


def unknown_fleets(names: Iterable[str], catch: pd.DataFrame, setting: str) -> Iterator[Problem]:
    fleets = list(dict.fromkeys(catch.fleet))
    for name in names:
        if name not in fleets:
            yield Problem(f'setting "{setting}"', f"found {quoted(name)}, which is no fleet", nearest(name, fleets))


def catch_problems(catch: pd.DataFrame, rates: Mapping[str, float]) -> Iterator[Problem]:
    """What keeps a catch table from being turned into deaths."""
    yield from unknown_fleets(rates, catch, "model.handling_mortality")
    discards = catch[catch.type != "retained"]
    unrated = discards[discards.handling_mortality.isna() & ~discards.fleet.isin(list(rates))]
    for row in unrated.drop_duplicates("fleet").itertuples():
        remedy = "Give the share of them that die under model.handling_mortality, or 1 if the weights are of dead crab."
        yield Problem(where(row), f"found discards of {quoted(row.fleet)} with no handling mortality", remedy)
    for row in discards[discards.duplicated(["fleet", "sex", "year", "season"])].itertuples():
        remedy = "Keep one of the two rows, or the discards would count twice."
        yield Problem(where(row), f"found both the discards and the total catch of {quoted(row.fleet)}", remedy)
    for row in catch[catch.weight.isna() & catch.number.notna()].drop_duplicates("fleet").itertuples():
        remedy = "This model counts catch in weight. Add the weight, in a column such as catch_t."
        yield Problem(where(row), f"found a catch of {quoted(row.fleet)} in numbers only", remedy)


def catch_cautions(catch: pd.DataFrame, rates: Mapping[str, float]) -> Iterator[Problem]:
    """Choices made in turning a catch table into deaths."""
    rated_twice = (catch.type != "retained") & catch.handling_mortality.notna() & catch.fleet.isin(list(rates))
    for row in catch[rated_twice].drop_duplicates("fleet").itertuples():
        remedy = "Where a row gives a rate, it is used in place of model.handling_mortality."
        yield Problem(where(row), f"found a second handling mortality for {quoted(row.fleet)}", remedy)
    for fleet in (fleet for fleet in rates if (catch.type[catch.fleet == fleet] == "retained").all()):
        since = 'no row of that fleet has "discard" or "total" in the column "type"'
        untyped = catch.fleet.nunique() > 1 and (catch.type == "retained").all()  # the column may have been lost
        yield not_used(f"model.handling_mortality.{fleet}", since, Rank.ADVICE if untyped else Rank.NOTE)
    for row in CatchRecord(catch, rates).short_totals:
        remedy = "Its discards are taken to be zero."
        yield Problem(where(row), f"found a total catch of {quoted(row.fleet)} below its retained catch", remedy)
