"""Mature, legal and female crab by year, and the share of them that was caught."""

import pandas as pd

from crablib._report.models import Models
from crablib._report.report import Report
from crablib.kinds.kind import LEGAL_MALES


def _whole_stock(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The sum over areas, in the years that all of them have."""
    groups = rows.groupby([*keys, "group", "year"], sort=False)
    sums = groups[["number", "biomass"]].sum().assign(areas=groups.size()).reset_index()
    most = sums.groupby(list(keys))["areas"].transform("max") if keys else sums["areas"].max()
    return sums[sums["areas"] == most].drop(columns="areas")


def abundance(models: Models) -> pd.DataFrame | None:
    """The `number` and `biomass` of each `group` at the start of each `year`, by `model`."""
    rows = models.rows("abundance")
    return None if rows is None else _whole_stock(rows, "model")


def exploitation_rates(report: Report) -> pd.DataFrame:
    """A `value` by `year` for each ratio, named in `panel`. It is NaN where the catch is `confidential`."""
    parts = []
    if "removals" in report.tables and "mmb" in report.tables:
        ratios = {f"Total catch over {report.params.biomass_label}": ("total", report.tables["mmb"], "value")}
        if "abundance" in report.tables:
            groups = _whole_stock(report.tables["abundance"])
            legal = groups[groups["group"] == LEGAL_MALES]
            ratios["Retained over legal biomass at the year's start"] = ("retained", legal, "biomass")
        for panel, (catch, rows, column) in ratios.items():
            both = report.total_removals[catch].join(rows.set_index("year")[column].rename("biomass"), how="inner")
            both = both.assign(panel=panel, value=both["value"] / both["biomass"].where(both["biomass"] > 0))
            parts.append(both.reset_index(names="year")[["panel", "year", "value", "confidential"]])
    return pd.concat(parts) if parts else pd.DataFrame(columns=["panel", "year", "value", "confidential"])
