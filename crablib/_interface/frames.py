"""The frames that an assessment and a set of runs both have."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from crablib._report import absent
from crablib._report.models import Models
from crablib._schema.errors import NotApplicable
from crablib._schema.suggesting import Suggesting

if TYPE_CHECKING:
    from crablib.plots import Plots

_INTERNAL = ["row", "model"]


def _frame(table: str, doc: str, otherwise: str, index: Sequence[str] = ()) -> Any:
    return property(lambda self: self._frame(table, otherwise, list(index)), doc=doc)


class Frames(Suggesting):
    """Each is a fresh DataFrame in the stock's units. A row marked `confidential` has NaN for its amounts."""

    _models: Models

    mmb = _frame(
        "mmb",
        "Mature male biomass by year: `value`, `sd`, and a 95% interval from `lower` to `upper`.\n\n"
        "In most models it ends with the season just ended. That of the coming season is a fit's `mmb_projected`.",
        absent.NO_BIOMASS,
        ["year"],
    )
    recruits = _frame(
        "recruits",
        "Male recruits by year, in `numbers_unit`: `value`, `sd`, `lower` and `upper`.",
        absent.NO_SIZES,
        ["year"],
    )
    smoothed = _frame(
        "smoothed",
        "Smoothed survey biomass by year, up to the coming season: `value` and `log_sd`.",
        absent.NO_SMOOTHER,
        ["year"],
    )
    smoothed_by_stratum = _frame(
        "strata", "The same for each `series` of a survey in strata.", "The survey is not smoothed in strata."
    )
    mmb_by_area = _frame("area_mmb", "Each area's biomass by year.", absent.NO_AREAS)
    terms = _frame(
        "terms",
        "The objective by term: its weighted `value`, and any extra `weight`.",
        "Nothing is estimated, so there is no objective.",
        ["term"],
    )
    parameters = _frame(
        "parameters",
        "By name, on the model's own scale: `estimate`, `sd`, bounds, and whether `estimated`.",
        "The assessment has no parameters.",
        ["name"],
    )
    index_fits = _frame(
        "index_fits", "Surveys and catch rates by series and year, `observed` and `predicted`.", absent.NO_INDEX
    )
    catch_fits = _frame("catch_fits", "Catches by fleet and year, `observed` and `predicted`.", absent.NO_CATCH_FITS)
    composition_fits = _frame(
        "composition_fits", "Shares by series, year and size, `observed` and `predicted`.", absent.NO_COMPOSITIONS
    )
    tag_fits = _frame("tag_fits", "Tag returns by size, `observed` and `predicted`.", "No tag returns are fitted.")
    increment_fits = _frame(
        "increment_fits", "Molt increments, `observed` and `predicted`.", "No molt increments are fitted."
    )
    ogive_fits = _frame(
        "ogive_fits", "Mature shares by year and size, `observed` and `predicted`.", "No maturity ogives are fitted."
    )
    curves = _frame("curves", "Selectivity, retention, molting and maturity, by size and period.", absent.NO_SIZES)
    growth = _frame("growth", "The `share` of molters that grow `from_size` `to_size`.", absent.NO_SIZES)
    natural_mortality_by_year = _frame("natural_mortality", "The `rate` by year, sex and maturity.", absent.NO_SIZES)
    fishing_mortality = _frame(
        "fishing_mortality",
        "The `rate` on fully selected males, by year and fleet.",
        "The assessment does not estimate fishing mortality.",
    )
    removals = _frame(
        "removals",
        "The weight `retained` and of `dead_discards`, by year and fleet.",
        "The assessment has no record of catch.",
    )
    catch_terms = _frame(
        "catch_terms",
        "The deaths behind a Tier 5 OFL: each `term`'s `value` by year, and whether the year is `in_reference`.",
        "The assessment is not an average of past catches.",
    )

    @property
    def numbers(self) -> pd.Series:
        """Crab at the start of each year, in `numbers_unit`: by year, sex, maturity, shell, size and any area."""
        frame = self._frame("numbers", absent.NO_SIZES, ["year", "sex", "maturity", "shell", "size"])
        return (frame.set_index("area", append=True) if "area" in frame else frame)["number"].sort_index()

    @property
    def plot(self) -> "Plots":
        """The charts, such as `plot.mmb()`."""
        from crablib.plots import Plots

        return Plots(self._models)

    def _frame(self, table: str, otherwise: str, index: list[str]) -> pd.DataFrame:
        if (rows := self._models.rows(table)) is None:
            raise NotApplicable(otherwise)
        rows, runs = self._with_runs(rows)
        rows = rows.drop(columns=_INTERNAL, errors="ignore")
        return rows.set_index([*runs, *index]) if index else rows[[*runs, *rows.columns.drop(runs)]]

    def _with_runs(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The rows, and the column that tells the runs apart if there is one."""
        return rows, []
