"""How the search ended, and how closely the model follows catches, indices and growth data."""

import altair as alt
import numpy as np
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import capitalised, labels, of_area
from crablib._report.report import Report
from crablib.diagnostics import residuals
from crablib.plots import forms as charts
from crablib.plots import theme


def _with_limits(rows: pd.DataFrame) -> pd.DataFrame:
    """Observations with their lognormal 95% intervals."""
    spread = np.exp(charts.Z_95 * rows["log_sd"])
    return rows.assign(lower=rows["observed"] / spread, upper=rows["observed"] * spread)


def _index_rows(report: Report) -> pd.DataFrame | None:
    if (rows := report.tables.get("index_fits")) is None:
        return None
    residual = residuals.index_residuals(rows)["standardized"]
    rows = rows.assign(residual=residual, name=labels(rows, "area", "series", "sex", "maturity", always=("series",)))
    return _with_limits(report.in_units(rows, rows["name"], "observed", "predicted"))


@exhibit
def index_fits(report: Report) -> Figure | None:
    if (rows := _index_rows(report)) is None:
        return None
    data = rows[["series", "year", "observed", "predicted", "lower", "upper"]]
    chart = charts.observed_and_fitted(data, theme.year_axis(ticks=5), None)
    return Figure(
        theme.panels(chart, "series", data["series"], free="xy"),
        "Fits to the abundance indices. Bars are 95% intervals, and include any extra variance that the model adds.",
        "Observed values with error bars, and a line of fitted values, by year for each index.",
    )


@exhibit
def smoothed_survey(report: Report) -> list[Figure]:
    if (rows := report.tables.get("smoothed")) is None:
        return []
    return [_smoothed(report, area) for area in (rows["area"].unique() if "area" in rows else [""])]


def _smoothed(report: Report, area: str) -> Figure:
    rows, surveys = (of_area(report.tables[name], area) for name in ("smoothed", "index_fits"))
    surveys = _with_limits(surveys).set_index("year")[["observed", "lower", "upper"]]
    band = _with_limits(rows.assign(observed=rows["value"])).set_index("year")
    data = surveys.reindex(band.index).assign(predicted=band["value"], low=band["lower"], high=band["upper"])
    data = report.weight(data).reset_index()
    # A survey with a CV near 1 has an interval that would flatten all else.
    top = min(data[["upper", "high"]].max().max(), 1.6 * data[["observed", "predicted"]].max().max())
    cut = " The longest are cut off at the top." * bool(data[["upper", "high"]].max().max() > top)
    data[["upper", "high"]] = data[["upper", "high"]].clip(upper=top)
    shade = alt.Chart(data).mark_area(opacity=0.18).encode(x=theme.year_axis(), y=alt.Y("low:Q"), y2=alt.Y2("high:Q"))
    return Figure(
        shade + charts.observed_and_fitted(data, theme.year_axis(), f"Survey biomass ({report.weight.label})"),
        f"Survey biomass{f' in {area}' if area else ''} and the smoothed series, each with 95% intervals.{cut}",
        "Survey estimates with error bars by year, and a smooth line in a shaded band.",
    )


@exhibit
def index_residuals(report: Report) -> Figure | None:
    if (rows := _index_rows(report)) is None:
        return None
    rows = rows.dropna(subset="residual")
    base = alt.Chart(rows[["name", "year", "residual"]])
    points = base.encode(x=theme.year_axis(ticks=5), y=alt.Y("residual:Q", title="Residual (SD)"))
    stems = points.mark_rule(color=theme.BLUE).encode(y2=alt.Y2Datum(0))
    zero = base.transform_sample(1).mark_rule(color=theme.GREY).encode(y=alt.YDatum(0))
    return Figure(
        theme.panels(zero + stems + points.mark_point(size=18), "name", rows["name"], height=100, free="x"),
        "Standardized residuals of the indices: ln(observed / fitted) over its standard deviation.",
        "Residuals by year for each index, as stems above and below zero.",
    )


@fact
def indices_within_interval(report: Report) -> str | None:
    if (rows := _index_rows(report)) is None:
        return None
    return f"{(rows['residual'].abs() <= charts.Z_95).sum()} of {rows['residual'].count()}"


@exhibit
def catch_fits(report: Report) -> Figure | None:
    if (rows := report.tables.get("catch_fits")) is None:
        return None
    names = labels(rows, "area", "fleet", "type", "sex", always=("fleet", "type"))
    rows = report.in_units(rows, names, "observed", "predicted")
    data = rows[["series", "year", "observed", "predicted", "confidential"]]
    chart = charts.observed_and_fitted(data, charts.all_years(data), None, fitted_as_line=False)
    unobserved = (data["observed"].isna() & data["predicted"].notna()).any()
    inferred = " A dash without a dot is a catch that was not observed." if unobserved else ""
    return Figure(
        theme.panels(chart, "series", data["series"], height=110, free="xy"),
        f"Fits to catch and bycatch. Each panel has its own scale.{inferred}{charts.confidential_note(data)}",
        "Observed catches as dots and fitted catches as dashes, by year for each series.",
    )


@exhibit
def tag_fits(report: Report) -> Figure | None:
    if (rows := report.tables.get("tag_fits")) is None:
        return None
    liberty = rows["years_at_liberty"].map(lambda years: f"{years:g} year{'s' * (years != 1)} at liberty")
    rows = rows.assign(liberty=liberty, size=rows["recapture_size"]).sort_values("years_at_liberty", kind="stable")
    rows["panel"] = labels(rows, "area", "sex", always=("liberty",))
    data = rows.groupby(["panel", "size"], sort=False)[["observed", "predicted"]].sum().reset_index()
    chart = charts.observed_and_fitted(data, charts.size_axis("Size at recapture (mm)"), "Crab")
    return Figure(
        theme.panels(chart, "panel", data["panel"], columns=3, height=130, free="xy"),
        "Fit to tag returns, added over sizes at release.",
        "Observed and fitted numbers of tagged crab by size at recapture, for each time at liberty.",
    )


@exhibit
def increment_fits(report: Report) -> Figure | None:
    if (rows := report.tables.get("increment_fits")) is None:
        return None
    data = rows.assign(panel=labels(rows, "area", "sex"))[["panel", "size", "observed", "predicted"]]
    chart = charts.observed_and_fitted(data, charts.size_axis("Size before molting (mm)"), "Increment (mm)")
    return Figure(
        theme.panels(chart, "panel", data["panel"]),
        "Observed molt increments and the model's mean increment.",
        "Observed increments as dots against size before molting, with the fitted line.",
    )


@exhibit
def likelihood_components(report: Report) -> Table | None:
    if not report.fit.terms:
        return None
    rows = []
    for name, value in report.fit.terms.items():
        area = next((area for area in report.limits.areas if name.startswith(f"{area}: ")), "")
        source, _, series = name.removeprefix(f"{area}: ").partition(": ")
        rows.append(
            (area, capitalised(source), series, float(report.params.weights.get(name, 1.0)), round(float(value), 5))
        )
    rows.append(("", "Total", "", np.nan, float(report.fit.objective)))
    frame = pd.DataFrame(rows, columns=["Area", "Component", "Series", "Extra weight", "Value"])
    unused = [
        name for name, used in (("Area", report.limits.areas), ("Extra weight", report.params.weights)) if not used
    ]
    caption = "Components of the objective function: negative log-likelihoods and penalties, after weighting."
    return Table(frame.drop(columns=unused), caption, decimals={"Value": 2})


@fact
def objective(report: Report) -> str | None:
    return formats.number(report.fit.objective, decimals=2) if report.fit.terms else None


@fact
def converged(report: Report) -> bool:
    return bool(report.fit.converged)


@fact
def max_gradient(report: Report) -> str:
    return formats.scientific(report.fit.max_gradient)


@fact
def fit_message(report: Report) -> str:
    return report.fit.message


@fact
def at_bound(report: Report) -> str:
    return formats.listed(report.fit.at_bound)


@fact
def uninformed(report: Report) -> str:
    return formats.listed(report.fit.uninformed)
