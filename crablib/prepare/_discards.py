"""The fleet's discards, from what observers saw in a sample of its pots."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

import pandas as pd
from pydantic import PositiveInt

from crablib._schema.columns import Column, TableSpec
from crablib._schema.confidential import may_show
from crablib._schema.errors import InputError, Problem, list_years
from crablib._schema.fields import Share
from crablib._schema.tables import YEAR
from crablib.prepare._arguments import ByYear, Name, checked
from crablib.prepare._records import Records, labelled, read_records, refuse_rows, write_tables

Method = Literal["lnr", "lnr2", "subtraction", "subtraction2", "proportional"]

_POTS, _RETAINED = Column("pots", positive=True), Column("retained", minimum=0)
_OBSERVER = TableSpec(
    ("observer",), (YEAR, _POTS, _RETAINED, Column("sublegal", minimum=0), Column("legal_discarded", minimum=0))
)
_TICKETS = TableSpec(
    ("tickets",),
    (
        YEAR,
        Column("pots", minimum=0),
        _RETAINED,
        Column("observed", "flag", required=False, default=False),
        Column("vessel", "text", required=False),
    ),
)


@dataclass(frozen=True, eq=False)
class Discards:
    """Male crab discarded, dead or alive, by five methods.

    Attributes:
        warnings: Years in which an estimate is missing, negative or withheld.
    """

    _by_year: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def estimates(self) -> pd.DataFrame:
        """By year: the fleet's `pots` and `retained` crab, `cpue_ratio` and each method. No confidential year."""
        return self._by_year[~self._by_year["confidential"]].drop(columns="confidential").reset_index()

    def chart(self) -> Any:
        """The five estimates by year."""
        from crablib.prepare import _charts

        return _charts.discards(self.estimates[["year", *get_args(Method)]])

    @checked
    def write(
        self,
        folder: Path | str,
        *,
        method: Method,
        fleet: Name,
        handling_mortality: Share,
        season: PositiveInt | None = None,
        timing: ByYear | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write `catch.csv` for a stock's data folder: the crab retained, and one method's discards."""
        years = self._by_year
        if (unusable := years.index[years["lnr"].notna() & ~(years[method] >= 0)]).size:
            found = f"found no estimate, or a negative one, for {list_years(unusable)}"
            raise InputError(Problem(f'method "{method}"', found, "Choose another method."))
        retained = years.assign(type="retained", catch_crab=years["retained"], effort=years["pots"])
        discarded = years.assign(type="discard", catch_crab=years[method], handling_mortality=handling_mortality)
        table = pd.concat([retained, discarded.dropna(subset="catch_crab")]).reset_index()
        columns = ["year", "type", "catch_crab", "effort", "handling_mortality", "confidential"]
        catch = labelled(table[columns], fleet=fleet, season=season, timing=timing)
        return write_tables(folder, {"catch": catch}, overwrite)


@checked
def estimate_discards(observer: Records, tickets: Records) -> Discards:
    """Expand observed discards to the fleet. Rows of either table may be single pots, trips or whole years.

    Args:
        observer: `year`, `pots` sampled, and the males in them: `retained`, `sublegal` and `legal_discarded`.
        tickets: The whole fleet's `year`, `pots` lifted and crab `retained`. The two corrected methods need
            `observed`, true for all of a season's rows of a vessel that carried an observer. With `vessel`, a year
            of one or two vessels is treated as confidential.
    """
    warnings: list[str] = []
    samples, landings = read_records(observer, _OBSERVER, warnings), read_records(tickets, _TICKETS, warnings)
    fleet = landings.groupby("year")[["pots", "retained"]].sum()
    unmatched = ~samples["year"].isin(fleet.index[fleet["pots"] > 0])
    refuse_rows(samples, unmatched, "found a year without pot lifts in the tickets", "Add that year's tickets.")
    seen = samples.groupby("year")[["pots", "retained", "sublegal", "legal_discarded"]].sum()

    thrown_back, expansion = seen["sublegal"] + seen["legal_discarded"], fleet["pots"] / seen["pots"]
    caught = (thrown_back + seen["retained"]) * expansion
    ratio = _cpue(landings[~landings["observed"]]) / _cpue(landings[landings["observed"]])
    vessels = landings[landings["vessel"] != ""].groupby("year")["vessel"].nunique()
    by_year = fleet.assign(
        cpue_ratio=ratio,
        lnr=thrown_back * expansion,
        lnr2=ratio * thrown_back * expansion,
        subtraction=caught - fleet["retained"],
        subtraction2=ratio * caught - fleet["retained"],
        proportional=thrown_back / seen["retained"] * fleet["retained"],
        confidential=~vessels.reindex(fleet.index, fill_value=0).map(may_show),
    ).replace(float("inf"), float("nan"))
    return Discards(by_year, (*warnings, *_warnings(by_year)))


def _cpue(landings: pd.DataFrame) -> pd.Series:
    totals = landings.groupby("year")[["pots", "retained"]].sum()
    return totals["retained"] / totals["pots"].where(totals["pots"] > 0)


def _warnings(by_year: pd.DataFrame) -> tuple[str, ...]:
    sampled = by_year["lnr"].notna()
    cases = {
        "No pots were observed in {}.": ~sampled,
        "The corrected methods need landings by both observed and other vessels, which are lacking in {}.": (
            sampled & by_year["cpue_ratio"].isna()
        ),
        "Observers saw no crab retained in {}, so there is no proportion.": sampled & by_year["proportional"].isna(),
        "Subtraction gives negative discards in {}.": (by_year[["subtraction", "subtraction2"]] < 0).any(axis=1),
        "One or two vessels fished in {}: not shown, and marked confidential in catch.csv.": by_year["confidential"],
    }
    return tuple(text.format(list_years(by_year.index[rows])) for text, rows in cases.items() if rows.any())
