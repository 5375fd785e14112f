"""The named series that charts and tables share."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np
import pandas as pd

from crablib._report.frames import labels, measured, of_area
from crablib._report.report import Report
from crablib.diagnostics import residuals

SOURCES = {"catch": "Catch", "indices": "Index", "compositions": "Size composition"}
_FITS = {"indices": "index_fits", "compositions": "composition_fits"}
_PAST_ASSESSMENTS = 10


def given(report: Report, name: str) -> pd.DataFrame | None:
    """An input table, which for a peel ends with it."""
    table = report.stock.tables.get(name)
    if table is not None and report.params.peel.years:
        table = table[_within_peel(report, name, table)]
    return table if table is not None and len(table) else None


def _within_peel(report: Report, name: str, table: pd.DataFrame) -> pd.Series:
    years = table.get("recapture_year", table.get("year", pd.Series(np.nan, table.index)))
    kept = ~(years.astype(float) > report.last_year)
    if (fits := report.tables.get(_FITS.get(name, ""))) is None:
        return kept
    # A survey may open the year after.
    return kept | table.set_index(["series", "year"]).index.isin(fits.set_index(["series", "year"]).index)


def catches(report: Report) -> pd.DataFrame | None:
    """A row for each catch, in the unit that its `series` names."""
    if (table := given(report, "catch")) is None:
        return None
    if "catch_fits" in report.tables:  # a zero beside an effort then means that the catch is left to the model
        unknown = table[["weight", "number"]].eq(0).mul(table["effort"] > 0, axis=0)
        table = table.assign(**table[["weight", "number"]].mask(unknown))
    kind = table["type"].map({"retained": 0, "total": 1, "discard": 2})
    table = table.assign(kind=kind, rank=kind.groupby(table["fleet"]).transform("min"))  # fleets that land come first
    table = table.sort_values(["rank", "fleet", "kind"], kind="stable", ignore_index=True)
    rows = measured(table, ("weight", "number"), ("area", "fleet", "type", "sex"))
    by_season = rows.duplicated([c for c in ("area", "fleet", "type", "sex", "year", "measure") if c in rows])
    rows["when"] = ("season " + rows["season"].astype(str)).where(rows["fleet"].isin(rows["fleet"][by_season]), "")
    return report.in_units(
        rows, labels(rows, "area", "fleet", "type", "sex", "when", always=("fleet", "type")), "value"
    )


def indices(report: Report) -> pd.DataFrame | None:
    if (table := given(report, "indices")) is None:
        return None
    rows = measured(table, ("biomass", "abundance", "relative"), ("area", "series", "sex", "maturity"))
    by_season = rows.duplicated([c for c in ("area", "series", "sex", "maturity", "year") if c in rows])
    rows["when"] = ("season " + rows["season"].astype(str)).where(rows["series"].isin(rows["series"][by_season]), "")
    return report.in_units(rows, labels(rows, "area", "series", "sex", "maturity", "when", always=("series",)), "value")


def coverage(report: Report) -> pd.DataFrame:
    parts = []
    for name, source in SOURCES.items():
        if (table := given(report, name)) is None:
            continue
        if name == "catch":
            table = table[table[["weight", "number", "effort"]].notna().any(axis=1) | table["confidential"]]
        elif name == "indices":
            table = table.dropna(subset=["biomass", "abundance", "relative"], how="all")
        series = labels(table, "area", always=("fleet", "type") if name == "catch" else ("series",))
        parts.append(pd.DataFrame({"source": source, "series": series, "year": table["year"]}).drop_duplicates())
    return pd.concat(parts)


def latest_published(report: Report) -> pd.DataFrame:
    """The latest published series of biomass."""
    rows = report.stock.tables["published"]
    rows = rows[rows["assessment_year"] == rows["assessment_year"].max()]
    own = rows["assessment"].map(lambda name: bool(report.params.model_name) and report.params.model_name in name)
    rows = rows[own] if len(rows) and own.any() else rows
    return rows[rows["assessment"] == rows["assessment"].iloc[0]] if len(rows) else rows


def directed_f(report: Report, area: str = "") -> pd.Series:
    """The directed fleets' F by year, less any year in which one is confidential. Areas have no rate in common."""
    rows = report.tables.get("fishing_mortality")
    if rows is None or (report.limits.areas and not area):
        return pd.Series(dtype=float)
    rows = of_area(rows, area)
    years = rows[rows["directed"]].groupby("year")
    return years["rate"].sum()[~years["confidential"].any()]


def past_assessments(report: Report) -> pd.DataFrame:
    rows = report.stock.tables["published"]
    return rows[rows["assessment"].isin(rows["assessment"].unique()[-_PAST_ASSESSMENTS:])]


def with_limits(rows: pd.DataFrame) -> pd.DataFrame:
    """Observations with their lognormal 95% intervals."""
    spread = np.exp(NormalDist().inv_cdf(0.975) * rows["log_sd"])
    return rows.assign(lower=rows["observed"] / spread, upper=rows["observed"] * spread)


def index_names(fits: pd.DataFrame) -> pd.Series:
    return labels(fits, "area", "series", "sex", "maturity", always=("series",))


def index_statistics(report: Report) -> pd.DataFrame | None:
    if (rows := report.tables.get("index_fits")) is None:
        return None
    return residuals.index_statistics(residuals.index_residuals(rows.assign(series=index_names(rows))))


def named_compositions(report: Report) -> pd.DataFrame | None:
    """The fits to compositions, with each series named as a reader knows it."""
    rows = report.tables.get("composition_fits")
    return None if rows is None else rows.assign(series=labels(rows, "area", always=("series",)))


def composition_residuals(report: Report) -> pd.DataFrame | None:
    return _composition_residuals(report.in_own_units)


@lru_cache(maxsize=4)
def _composition_residuals(report: Report) -> pd.DataFrame | None:
    rows = named_compositions(report)
    found = None if rows is None else residuals.composition_residuals(rows)
    return None if found is None or found.empty else found


def sample_size_factors(report: Report) -> pd.DataFrame | None:
    rows = named_compositions(report)
    return None if rows is None or composition_residuals(report) is None else residuals.sample_size_factors(rows)
