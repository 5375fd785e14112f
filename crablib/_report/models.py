"""One assessment or several, by name, with their tables stacked in the units of the first."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import pandas as pd

from crablib._load.listed import ModelList, count_factor, weight_factor
from crablib._report.report import Report
from crablib.diagnostics.comparison import gives_away

_ESTIMATE = ("value", "sd", "lower", "upper")
_WEIGHTS: dict[str, tuple[str, ...]] = {"mmb": _ESTIMATE, "removals": ("retained", "dead_discards")}
_WEIGHTS |= dict.fromkeys(("area_mmb", "smoothed", "strata", "catch_terms"), ("value",))
_WEIGHTS |= {"survey_totals": ("observed",), "abundance": ("biomass",)}
_COUNTS = {"recruits": _ESTIMATE, "numbers": ("number",), "abundance": ("number",)}
_BY_MEASURE = ("index_fits", "catch_fits")


class Models:
    """What every chart and table is drawn from. An assessment alone is a set of one.

    Attributes:
        reports: By name, with amounts in each one's own units. `for_reader` has them in a reader's.
        base: The first, which gives the data and the reference levels.
        units, lead: The first of the whole set, in its own units and in a reader's. They give the units.
        factors: By name, what turns a model's weights and its numbers of crab into those of `units`.
        order: The names of the whole set, by which each keeps its colour and line style in any part of it.
        listed: What the params file says about them, if they are a chapter's.
        failures: A sentence for each listed model that could not be fitted.
    """

    def __init__(
        self, reports: Mapping[str, Report], listed: ModelList | None = None, failures: Sequence[str] = ()
    ) -> None:
        self.listed, self.failures, self._whole = listed, list(failures), dict(reports)
        self.order = [name for name in (listed.members if listed else reports) if name in reports]
        if listed:  # the colours that differ most go to the models that share most figures
            self.order.sort(key=lambda name: listed.members[name].sensitivity)
        self.lead = next(iter(reports.values()))
        self.units, self.several = self.lead.in_own_units, len(reports) > 1
        self._is_chosen = False
        self._hold(reports)

    def _hold(self, names: Iterable[str]) -> None:
        self.for_reader = {name: self._whole[name] for name in names}
        self.reports = {name: report.in_own_units for name, report in self.for_reader.items()}
        self.base = next(iter(self.reports.values()))
        stocks = {name: report.unmasked.stock for name, report in self.reports.items()}
        first = self.units.unmasked.stock
        self.factors = {name: (weight_factor(own, first), count_factor(own, first)) for name, own in stocks.items()}

    def only(self, names: Iterable[str]) -> "Models":
        """Some of them, in that order. Even one alone is still named, and drawn in its own colour."""
        part = copy(self)
        part._hold(names)
        part._is_chosen = True
        return part

    def shown_in(self, exhibit: str, with_sensitivities: bool = False) -> "Models":
        """Those that the params file has an exhibit show, unless a notebook has already chosen."""
        if self.listed is None or self._is_chosen:
            return self
        if names := [name for name in self.listed.by_exhibit.get(exhibit, ()) if name in self.reports]:
            return self.only(names)
        names = [name for name in self.reports if with_sensitivities or not self.listed.members[name].sensitivity]
        part = self.only(names)
        part.several = len(names) > 1
        return part

    @cached_property
    def withheld(self) -> set[str]:
        """Those whose OFL may not be shown: two averages that differ by one confidential year would tell it."""
        reports = list(self._whole.items())
        return {
            name
            for i, (name, own) in enumerate(reports)
            if not own.reveal and any(gives_away(other.unmasked, own.unmasked) for _, other in reports[:i])
        }

    def rows(self, table: str) -> pd.DataFrame | None:
        """A tidy table of every model that has it, with a column `model`. None if none has."""
        parts = [self._converted(name, table) for name, report in self.reports.items() if table in report.tables]
        rows = pd.concat(parts, ignore_index=True) if parts else None
        return rows.fillna({"area": ""}) if rows is not None else None

    def _converted(self, name: str, table: str) -> pd.DataFrame:
        rows, (weight, count) = self.reports[name].tables[table], self.factors[name]
        factors: dict[str, Any] = dict.fromkeys(_WEIGHTS.get(table, ()), weight) | dict.fromkeys(
            _COUNTS.get(table, ()), count
        )
        if table in _BY_MEASURE:
            by_measure = {"weight": weight, "biomass": weight, "number": count, "abundance": count, "relative": 1.0}
            factors = dict.fromkeys(("observed", "predicted"), rows["measure"].map(by_measure))
        return rows.assign(model=name, **{column: rows[column] * factor for column, factor in factors.items()})
