"""One assessment or several, by name, with their tables stacked in the units of the first."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from crablib._report.report import Report
from crablib._schema.stock import CheckedStock
from crablib._schema.units import count_factor
from crablib.diagnostics.comparison import weight_factor

_ESTIMATE = ("value", "sd", "lower", "upper")
_WEIGHTS: dict[str, tuple[str, ...]] = {"mmb": _ESTIMATE, "removals": ("retained", "dead_discards")}
_WEIGHTS |= dict.fromkeys(("area_mmb", "smoothed", "strata", "catch_terms"), ("value",))
_WEIGHTS["survey_totals"] = ("observed",)
_COUNTS = {"recruits": _ESTIMATE, "numbers": ("number",)}
_BY_MEASURE = ("index_fits", "catch_fits")


class Models:
    """What every chart is drawn from. An assessment alone is a set of one.

    Attributes:
        base: The first, which gives the units, the data and the reference levels.
        factors: By name, what turns a model's weights and its numbers of crab into the base's units.
    """

    def __init__(self, reports: Mapping[str, Report]) -> None:
        self.reports = {name: report.in_own_units for name, report in reports.items()}
        self.base = next(iter(self.reports.values()))
        self.several = len(reports) > 1
        self.factors = {name: _factors(report.stock, self.base.stock) for name, report in self.reports.items()}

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


def _factors(other: CheckedStock, base: CheckedStock) -> tuple[float, float]:
    theirs, own = other.params.units, base.params.units
    count = count_factor(theirs.numbers, own.numbers) if theirs.convert and own.convert else 1.0
    return weight_factor(other, base), count
