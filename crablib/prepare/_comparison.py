"""Whether two surveys catch alike at the stations that both towed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt
from scipy import stats

from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import InputError, Problem, nearest
from crablib._schema.tables import YEAR
from crablib.prepare import _bootstrap
from crablib.prepare._arguments import Name, checked
from crablib.prepare._records import Records, Tally, labelled, read_records, refuse_rows, write_tables

_STATION = ["year", "station"]
_CATCHES = (
    YEAR,
    Column("station", "text"),
    Column("survey", "text"),
    Column("species", "text", required=False, default="crab"),
    Column("cpue", minimum=0),
)


@dataclass(frozen=True, eq=False)
class SurveyComparison:
    """Two surveys' catch rates at the same stations.

    Attributes:
        surveys: The names of the first and the second.
        summary: By species: the number of `pairs`, `mean_first`, `mean_second`, their `ratio` (first over second)
            with bootstrap 95% limits `lower` and `upper`, and the two-sided `p_value` of Wilcoxon's signed-rank test.
        pairs: By species, year and station, the catch rates `first` and `second`.
        screening: How many stations were left out, and why.
        warnings: What was suspicious in the records.
    """

    surveys: tuple[str, str]
    summary: pd.DataFrame
    pairs: pd.DataFrame
    screening: pd.DataFrame
    warnings: tuple[str, ...]

    def chart(self) -> Any:
        """One survey against the other, about the line of equality."""
        from crablib.prepare import _charts

        return _charts.pairs(self.pairs, *self.surveys)

    @checked
    def write(self, folder: Path | str, *, overwrite: bool = False) -> list[Path]:
        """Write the summary as `survey_comparison.csv`."""
        table = labelled(self.summary, first=self.surveys[0], second=self.surveys[1])
        return write_tables(folder, {"survey_comparison": table}, overwrite)


@checked
def compare_surveys(
    records: Records, *, first: Name, second: Name, max_days: NonNegativeInt | None = None, seed: NonNegativeInt = 0
) -> SurveyComparison:
    """Pair two surveys' tows by year and station, and test whether their catch rates differ.

    Args:
        records: `year`, `station`, `survey` and `cpue`, in one unit for both surveys. With `species`, one that
            has no row at a towed station was not caught there.
        first, second: The surveys' names in the records.
        max_days: Keep only pairs towed this close together. It needs a `date` column.
        seed: Of the bootstrap.
    """
    columns = (*_CATCHES, *([] if max_days is None else [Column("date", "date")]))
    warnings: list[str] = []
    catches = read_records(records, TableSpec(("records",), columns, key=("species", "survey", *_STATION)), warnings)
    for name in (first, second):
        if name not in (known := catches["survey"].unique()):
            raise InputError(Problem("The records", f'found no survey "{name}"', nearest(name, known)))
    if first == second:
        raise InputError(Problem("second", f'found "{first}" again', "Name two different surveys."))

    stations = _paired_stations(catches, first, second, max_days)
    grid = stations.records[_STATION].merge(catches[["species"]].drop_duplicates(), how="cross")
    rates = catches.pivot(index=[*_STATION, "species"], columns="survey", values="cpue")
    pairs = grid.join(rates[[first, second]].set_axis(["first", "second"], axis=1), on=[*_STATION, "species"]).fillna(0)
    summary = pd.DataFrame(
        {"species": species, **_compare(rows["first"].to_numpy(), rows["second"].to_numpy(), seed)}
        for species, rows in pairs.groupby("species")
    )
    return SurveyComparison((first, second), summary, pairs, stations.table(), tuple(warnings))


def _paired_stations(catches: pd.DataFrame, first: str, second: str, max_days: int | None) -> Tally:
    days = pd.Series(0, catches.index) if max_days is None else (catches["date"] - catches["date"].min()).dt.days
    tows = catches.assign(day=days).groupby([*_STATION, "survey"])["day"]
    refuse_rows(catches, days != tows.transform("first"), "found a second date for this tow", "Give each tow one date.")
    towed = tows.first().unstack()
    tally = Tally((towed[first] - towed[second]).abs().reset_index(name="days"))
    tally.drop(tally.records["days"].isna(), "not towed by both surveys")
    if max_days is not None:
        tally.drop(tally.records["days"] > max_days, f"towed more than {max_days} days apart")
    return tally


def _compare(first: np.ndarray, second: np.ndarray, seed: int) -> dict[str, float]:
    def ratio(rows: np.ndarray) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            return first[rows].sum() / second[rows].sum()

    n = len(first)
    lower, upper = _bootstrap.interval(ratio, n, seed) if n > 1 else (np.nan, np.nan)
    differences = (first - second)[first != second]
    return {
        "pairs": n,
        "mean_first": first.mean(),
        "mean_second": second.mean(),
        "ratio": ratio(np.arange(n)),
        "lower": lower,
        "upper": upper,
        "p_value": stats.wilcoxon(differences).pvalue if len(differences) else 1.0,
    }
