"""Setting records aside before a fit, with an account of every one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from crablib._schema.errors import InputError, Problem, list_years
from crablib._schema.limits import LAST_YEAR
from crablib.prepare._records import Tally


@dataclass(frozen=True)
class Screening:
    """The rules, named as `standardize_cpue` names them."""

    catch: str
    effort: str | None
    needs_catch: bool
    years: tuple[int, int | None] | None
    ticket: str | None
    groups: Mapping[str, Mapping[str, Sequence[str]]]
    trim: Mapping[str, float]
    core_years: int
    core_trips: int
    trip: str | None

    @property
    def by_vessel(self) -> bool:
        return self.core_years > 1 or self.core_trips > 1

    @property
    def categories(self) -> list[str]:
        """The columns of codes that the rules need."""
        return [*self.groups, *(["vessel"] if self.by_vessel else [])]

    def apply(self, records: pd.DataFrame, needed: Iterable[str], warnings: list[str]) -> Tally:
        """Screen the records, which must have a value in each `needed` column. A year lost is added to `warnings`."""
        tally = Tally(records)
        if self.ticket:
            _sum_tickets(tally, self.ticket, [self.catch, *([self.effort] if self.effort else [])])
        if self.years:
            first, last = self.years
            tally.drop(~tally.records["year"].between(first, last or LAST_YEAR), "outside the years chosen")
        fished = set(tally.records["year"])
        _drop_incomplete(tally, needed)
        if self.effort:
            tally.drop(tally.records[self.effort] == 0, "no effort")
        if self.needs_catch:
            tally.drop(tally.records[self.catch] == 0, "no catch, which has no logarithm")
        for name, members in self.groups.items():
            _group_codes(tally, name, members)
        _trim_tails(tally, self.trim)
        if self.by_vessel:
            core = _core_vessels(records, self.trip or self.ticket, self.core_trips, self.core_years)
            reason = f"vessel without {self.core_trips} trips a year in {self.core_years} years"
            tally.drop(~tally.records["vessel"].isin(core), reason)
        if (barren := tally.records.groupby("year")[self.catch].transform("sum") == 0).any():
            tally.drop(barren, "in a year without any catch")
        if lost := fished - set(tally.records["year"]):
            warnings.append(f"Screening left no records, and so no index, for {list_years(lost)}.")
        return tally


def _sum_tickets(tally: Tally, ticket: str, amounts: Sequence[str]) -> None:
    """Add up the rows of a ticket that differ only in their amounts, as for crab sold, kept and dead."""
    records = tally.records
    numbered = records[ticket] != ""
    same = [name for name in records if name not in amounts]
    summed = records[numbered].groupby(same, dropna=False, as_index=False)[list(amounts)].sum(min_count=1)
    tally.replace(pd.concat([summed, records[~numbered]], ignore_index=True), "added to another row of its ticket")


def _drop_incomplete(tally: Tally, names: Iterable[str]) -> None:
    for name in names:
        values = tally.records[name]
        if (empty := values.isna() | values.eq("")).any():
            tally.drop(empty, f"no {name}")


def _group_codes(tally: Tally, name: str, groups: Mapping[str, Sequence[str]]) -> None:
    """Replace each code by the name of its group, and drop those in none."""
    pairs = [(member, group) for group, members in groups.items() for member in members]
    if len(dict(pairs)) < len(set(pairs)):
        raise InputError(Problem(f"groups of {name}", "found a code in two groups", "List each code once."))
    tally.drop(~tally.records[name].isin(dict(pairs)), f"{name} in none of the groups")
    tally.records = tally.records.assign(**{name: tally.records[name].map(dict(pairs))})


def _trim_tails(tally: Tally, shares: Mapping[str, float]) -> None:
    """Drop a share at each end of each variable. All limits are set before any is applied."""
    limits = {name: tally.records[name].quantile([share, 1 - share]) for name, share in shares.items()}
    for name, (low, high) in limits.items():
        tally.drop(
            ~tally.records[name].between(low, high), f"{name} in the outer {100 * shares[name]:g}% at either end"
        )


def _core_vessels(records: pd.DataFrame, trip: str | None, trips: int, years: int) -> pd.Index:
    """The vessels that made at least `trips` trips in each of `years` years. Without `trip`, a record is a trip."""
    made = records if trip is None else records[records[trip] != ""].drop_duplicates(["vessel", "year", trip])
    full_years = (made.groupby(["vessel", "year"]).size() >= trips).groupby("vessel").sum()
    return full_years.index[full_years >= years]
