"""An assessment as it may be shown: the one place where confidential values are taken out."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crablib._display import formats
from crablib._inputs.confidential import may_show
from crablib._inputs.stock import Stock

if TYPE_CHECKING:
    from crablib._advice.assessment import Assessment

# What a confidential row still shows, in any table. Every other number in it is blanked.
_NOT_SECRET = {"row", "line", "year", "season", "timing", "cv", "log_sd", "handling_mortality", "confidential"}
_ADOPTED_CATCHES = ["retained_catch", "total_catch"]


def _masked(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if "confidential" not in table or not table["confidential"].any():
        return table
    numbers = [column for column in table.select_dtypes("number") if column not in _NOT_SECRET]
    hidden = table["confidential"].astype(bool)
    return table.assign(**{c: table[c].mask(hidden) for c in (_ADOPTED_CATCHES if name == "adopted" else numbers)})


class Report:
    """What every exhibit is made from. In its tables a confidential row keeps its mark, and its amounts are NaN.

    Attributes:
        unmasked: The assessment itself, for refits. Nothing from its tables may be shown.
        results: The folder of the stock's results, which may not exist.
        weights: The units to show weights in: tonnes, then pounds if the stock's unit can be converted.
        weight: The first of them, which figures use.
    """

    def __init__(self, assessment: "Assessment", results: Path | None = None) -> None:
        self.unmasked = assessment
        self.results = results
        self.params = assessment.stock.params
        self.fit = assessment.fit
        self.advice = assessment.advice
        self.limits = limits = assessment.advice.limits
        self.last_year = assessment.model.last_year
        self.weights = formats.weight_scales(self.params.units, limits.ofl, limits.b_msy or 0.0)
        self.weight = self.weights[0]

    @cached_property
    def stock(self) -> Stock:
        """The inputs."""
        stock = self.unmasked.stock
        return stock.with_tables(**{name: _masked(name, table) for name, table in stock.tables.items()})

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The tidy tables of results. One with no rows is left out."""
        return {name: _masked(name, table) for name, table in self.unmasked.tables.items() if len(table)}

    def removals_by_year(self) -> pd.DataFrame:
        """Retained catch, dead discards and their total over all fleets, blanked where a sum would give one away."""
        rows = self.unmasked.tables["removals"]
        parts = rows[["retained", "dead_discards"]]
        marked = (parts > 0).mul(rows["confidential"], axis=0).groupby(rows["year"]).sum()
        sums = parts.groupby(rows["year"]).sum(min_count=1)
        hidden = rows["confidential"].groupby(rows["year"]).any() & ~marked.replace(0, 1).map(may_show).all(axis=1)
        sums["total"] = sums.sum(axis=1, min_count=1)
        sums.loc[hidden] = np.nan
        return sums.assign(confidential=hidden).reset_index()

    def year(self, year: int) -> str:
        """A year as the stock writes it."""
        return formats.year_label(year, self.params.year_style)

    def amount(self, weight: float | None) -> str | None:
        """A weight written out in tonnes, with pounds in brackets."""
        if weight is None or np.isnan(weight):
            return None
        first, *others = (scale.text(weight) for scale in self.weights)
        return " ".join([first, *(f"({other})" for other in others)])

    def counts(self, largest: float) -> formats.Scale:
        """The unit to show numbers of crab in."""
        return formats.count_scale(self.params.units, largest)
