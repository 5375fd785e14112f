"""An assessment as it may be shown: the one place where confidential values are taken out."""

import re
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result
from crablib._report import formats
from crablib._report.frames import zero_if_negligible
from crablib._schema.confidential import may_show, with_catch_marks, years_without_totals
from crablib._schema.printed import PRINTED, without_amounts
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding

# What a confidential row still shows, in any table. Every other number in it is blanked.
_NOT_SECRET = {"row", "line", "year", "season", "timing", "cv", "log_sd", "handling_mortality", "tac", "confidential"}
_ADOPTED_CATCHES = ["retained_catch", "total_catch"]
_BARE_SHELL = re.compile(r"\b(new|old)\b(?! shell)")


def _masked(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if "confidential" not in table or not table["confidential"].any():
        return table
    numbers = [column for column in table.select_dtypes("number") if column not in _NOT_SECRET]
    hidden = table["confidential"].astype(bool)
    return table.assign(**{c: table[c].mask(hidden) for c in (_ADOPTED_CATCHES if name == "adopted" else numbers)})


def _without_hidden_catch(adopted: pd.DataFrame) -> pd.DataFrame:
    """With a confidential catch taken out of the places beside its own column: as printed, and in its footnote."""
    adopted = adopted.copy()
    for i in adopted.index[adopted["confidential"] & adopted[_ADOPTED_CATCHES].notna().any(axis=1)]:
        adopted.at[i, PRINTED] = tuple(each for each in adopted[PRINTED][i] if each.column not in _ADOPTED_CATCHES)
        adopted.at[i, "footnote"] = without_amounts(adopted["footnote"][i], adopted["year"][i])
    return adopted


class Report:
    """What every exhibit is made from. In its tables a confidential row keeps its mark, and its amounts are NaN.

    Attributes:
        unmasked: The assessment itself, for refits. Nothing from its tables may be shown.
        results: The folder of the stock's results, which may not exist.
        weights: The units to show weights in: tonnes, then pounds if the stock's unit can be converted.
        weight: The first of them.
        reveal: Whether its user has asked to see confidential values. No chapter does.
        findings: Those of the diagnostics that have been looked up so far.
        models: The Models of its chapter, once they have been fitted.
    """

    def __init__(self, assessment: Result, results: Path | None = None, reveal: bool = False) -> None:
        self.unmasked = assessment
        self.results, self.reveal = results, reveal
        self.findings: dict[str, Finding] = {}
        self.models: Any = None
        self._converts = True
        self.params = assessment.stock.params
        self.fit = assessment.fit
        self.advice = assessment.advice
        self.limits = limits = assessment.advice.limits
        self.last_year = assessment.model.last_year
        self.weights = formats.weight_scales(self.params.units, limits.ofl, limits.b_msy or 0.0)
        self.weight = self.weights[0]

    @cached_property
    def in_own_units(self) -> "Report":
        """The same, with every amount left in the stock's units. Charts use it, so that they agree with the frames."""
        own = copy(self)
        own._converts, own.weight = False, formats.as_labelled(self.params.units.weight)
        own.weights, own.in_own_units = (own.weight,), own
        return own

    @cached_property
    def stock(self) -> CheckedStock:
        """The inputs."""
        stock = self.unmasked.stock
        if self.reveal:
            return stock
        adopted = stock.tables["adopted"]
        hidden = adopted["confidential"].astype(bool) | adopted["year"].isin(self.years_without_totals)
        tables = {**stock.tables, "adopted": _without_hidden_catch(adopted.assign(confidential=hidden))}
        tables["fishery"] = with_catch_marks(stock.tables["fishery"], stock.tables.get("catch"))
        return stock.with_tables(**{name: _masked(name, table) for name, table in tables.items()})

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The tidy tables of results. One with no rows is left out."""
        tables = dict(self.unmasked.tables)
        if self.reveal:
            tables = {
                name: table.assign(confidential=False) if "confidential" in table else table
                for name, table in tables.items()
            }
        if "parameters" in tables:
            hidden = tables["parameters"]["name"].isin(self.unmasked.confidential_parameters) & (not self.reveal)
            tables["parameters"] = tables["parameters"].assign(confidential=hidden)
        if (fits := tables.get("composition_fits")) is not None and len(fits):
            parts = {part: _BARE_SHELL.sub(r"\1 shell", part) for part in fits["part"].unique()}
            tables["composition_fits"] = fits.assign(part=fits["part"].map(parts))
        return {name: _masked(name, table) for name, table in tables.items() if len(table)}

    @cached_property
    def years_without_totals(self) -> set[int]:
        """Years in which a sum over fleets, less the catches that are shown, would leave a confidential one."""
        if self.reveal:
            return set()
        years, removals = (
            years_without_totals(self.unmasked.stock.tables.get("catch")),
            self.unmasked.tables.get("removals"),
        )
        if removals is not None:  # a model may also mark what it works out from another year's confidential catch
            counts = removals[removals["confidential"].astype(bool)].groupby("year").size()
            years |= {int(year) for year, n in counts.items() if not may_show(n)}
        return years

    @cached_property
    def total_removals(self) -> dict[str, pd.DataFrame]:
        """The sums over fleets "retained", "dead_discards" and "total", as `value` and `confidential` by year."""
        rows = self.unmasked.tables["removals"]
        amounts, sums = zero_if_negligible(rows[["retained", "dead_discards"]]), {}
        rows = rows.assign(**amounts)
        for part in amounts:
            takes = rows[part].ne(0).groupby(rows["fleet"]).transform("any")
            own = rows[takes] if takes.any() else rows
            unknown = own[part].isna()
            years = own.assign(unknown=unknown, withheld=unknown & own["confidential"]).groupby("year")
            flags = years[["unknown", "withheld", "confidential"]].any()
            hidden = flags["withheld"] | (flags["confidential"] & flags.index.isin(self.years_without_totals))
            sums[part] = pd.DataFrame(
                {"value": years[part].sum().mask(flags["unknown"] | hidden), "confidential": hidden}
            )
        both = pd.concat(sums, axis=1).sort_index()
        total = both.xs("value", axis=1, level=1).sum(axis=1, skipna=False)
        hidden = both.xs("confidential", axis=1, level=1).eq(True).any(axis=1)
        return sums | {"total": pd.DataFrame({"value": total, "confidential": hidden})}

    def in_units(self, rows: pd.DataFrame, names: pd.Series, *columns: str) -> pd.DataFrame:
        """Rows with some columns converted by their `measure`, and a `series` column of names that end in the unit."""
        rows = rows.assign(series=names)
        # Catches stay in tonnes, since bycatch may be tiny beside the landings.
        tonnes = formats.weight_scales(self.params.units, 0, 0)[0] if self._converts else self.weight
        scales, parts = {"weight": tonnes, "biomass": self.weight, "relative": formats.AS_IS}, []
        for measure, part in rows.groupby("measure", sort=False):
            scale = scales.get(str(measure)) or self.counts(part[columns[0]].max())
            series = part["series"] + (f" ({scale.label})" if scale.label else "")
            parts.append(part.assign(series=series, **{column: scale(part[column]) for column in columns}))
        return pd.concat(parts).sort_index(kind="stable")

    def year(self, year: int) -> str:
        """A year as the stock writes it."""
        return formats.year_label(year, self.params.year_style)

    def amount(self, weight: float | None) -> str | None:
        """A weight written out in tonnes, with pounds in brackets."""
        return None if weight is None or np.isnan(weight) else formats.in_each(self.weights, weight)

    def counts(self, largest: float) -> formats.Scale:
        """The unit to show numbers of crab in."""
        units = self.params.units
        return (
            formats.count_scale(units, largest)
            if self._converts or not units.convert
            else formats.as_labelled(units.numbers)
        )
