"""How closely the models follow catches, indices and growth data."""

import altair as alt
import pandas as pd

from crablib._report import matching
from crablib._report.frames import labels, of_area
from crablib._report.models import Models
from crablib._report.series import index_names, with_limits
from crablib.diagnostics import residuals
from crablib.plots import forms, theme
from crablib.plots.forms import Figure


def index_rows(models: Models, name: str | None) -> pd.DataFrame | None:
    """The fits to the indices, under names that the models share, with residuals and intervals."""
    if (rows := models.rows("index_fits")) is None:
        return None
    rows = rows.assign(residual=residuals.index_residuals(rows)["standardized"], name=index_names(rows))
    rows = forms.chosen(rows.assign(name=matching.matched(rows, "name")), "series", name, also="name")
    return with_limits(models.units.in_units(rows, rows["name"], "observed", "predicted"))


def _drawn(models: Models, rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return rows[[*columns, *["model"] * models.several]]


def index_fits(models: Models, series: str | None = None) -> Figure | None:
    if (rows := index_rows(models, series)) is None:
        return None
    data = _drawn(models, rows, "series", "year", "observed", "predicted", "lower", "upper")
    chart = forms.observed_and_fitted(models, data, theme.year_axis(ticks=5), None)
    return Figure(
        theme.panels(chart, "series", data["series"], free="xy"),
        "Fits to the abundance indices. Bars are 95% intervals, and include any extra variance that the "
        f"{'first ' * models.several}model adds.{forms.observed_note(models, chart)}",
        "Observed values with error bars, and a line of fitted values, by year for each index.",
    )


def index_residuals(models: Models, series: str | None = None) -> Figure | None:
    if (rows := index_rows(models, series)) is None:
        return None
    rows = rows.dropna(subset="residual")
    base = alt.Chart(_drawn(models, rows, "name", "year", "residual"))
    points = base.encode(x=theme.year_axis(ticks=5), y=alt.Y("residual:Q", title="Residual (SD)"))
    stems = points.mark_rule(color=theme.GREY if models.several else theme.BLUE).encode(y2=alt.Y2Datum(0))
    zero = base.transform_sample(1).mark_rule(color=theme.GREY).encode(y=alt.YDatum(0))
    dots = points.mark_point(size=18, filled=True).encode(**forms.by_model(models, rows, "shape"))
    return Figure(
        theme.panels(zero + stems + dots, "name", rows["name"], height=100, free="x"),
        "Standardized residuals of the indices: ln(observed / fitted) over its standard deviation.",
        "Residuals by year for each index, as stems above and below zero.",
    )


def smoothed_survey(models: Models) -> list[Figure]:
    if (rows := models.rows("smoothed")) is None:
        return []
    return [_smoothed(models, rows, area) for area in (rows["area"].unique() if "area" in rows else [""])]


def _smoothed(models: Models, rows: pd.DataFrame, area: str) -> Figure:
    surveys = with_limits(of_area(models.rows("survey_totals"), area))
    band = with_limits(of_area(rows, area).assign(observed=lambda rows: rows["value"]))
    band = band.rename(columns={"value": "predicted", "lower": "low", "upper": "high"})[
        ["model", "year", "predicted", "low", "high"]
    ]
    data = band.merge(surveys[["model", "year", "observed", "lower", "upper"]], how="left")
    # A survey with a CV near 1 has an interval that would flatten all else.
    top = min(data[["upper", "high"]].max().max(), 1.6 * data[["observed", "predicted"]].max().max())
    cut = " The longest are cut off at the top." * bool(data[["upper", "high"]].max().max() > top)
    data[["upper", "high"]] = data[["upper", "high"]].clip(upper=top)
    shade = alt.Chart(data).mark_area(opacity=0.18, color=theme.BLUE)
    shade = shade.encode(x=theme.year_axis(), y=alt.Y("low:Q"), y2=alt.Y2("high:Q"))
    shade = shade.encode(color=forms.by_model(models, data)["color"]) if models.several else shade
    fitted = forms.observed_and_fitted(models, data, theme.year_axis(), f"Survey biomass ({models.units.weight.label})")
    return Figure(
        forms.layered(shade, fitted),
        f"Survey biomass{f' in {area}' if area else ''} and the smoothed series, each with 95% intervals.{cut}",
        "Survey estimates with error bars by year, and a smooth line in a shaded band.",
    )


def catch_fits(models: Models, fleet: str | None = None) -> Figure | None:
    if (rows := models.rows("catch_fits")) is None:
        return None
    rows = forms.chosen(rows, "fleet", fleet)
    names = labels(rows, "area", "fleet", "type", "sex", always=("fleet", "type"))
    rows = models.units.in_units(rows, matching.matched(rows.assign(name=names), "name"), "observed", "predicted")
    data = _drawn(
        models, with_limits(rows), "series", "year", "observed", "predicted", "lower", "upper", "confidential"
    )
    # A catch with a CV near 1 has an interval that would flatten all else.
    top = 1.6 * data.groupby("series")["observed"].transform("max")
    cut, data = bool((data["upper"] > top).any()), data.assign(upper=data["upper"].clip(upper=top))
    chart = forms.observed_and_fitted(models, data, forms.all_years(data), None, fitted_as_line=False)
    unobserved = (data["observed"].isna() & data["predicted"].notna()).any()
    inferred = " A dash without a dot is a catch that was not observed." if unobserved else ""
    return Figure(
        theme.panels(chart, "series", data["series"], height=110, free="xy"),
        f"Fits to catch and bycatch, with 95% intervals{' (the longest cut off)' * cut}. Each panel has its own scale."
        f"{forms.observed_note(models, chart)}{inferred}{forms.confidential_note(data)}"
        f"{forms.lacking_note(models, rows, 'fitted catches')}",
        "Observed catches as dots with error bars and fitted catches as dashes, by year for each series.",
    )


def tag_fits(models: Models) -> Figure | None:
    if (rows := models.rows("tag_fits")) is None:
        return None
    liberty = rows["years_at_liberty"].map(lambda years: f"{years:g} year{'s' * (years != 1)} at liberty")
    rows = rows.assign(liberty=liberty, size=rows["recapture_size"]).sort_values("years_at_liberty", kind="stable")
    rows["panel"] = labels(rows, "area", "sex", always=("liberty",))
    data = rows.groupby(["model", "panel", "size"], sort=False)[["observed", "predicted"]].sum().reset_index()
    chart = forms.observed_and_fitted(models, data, forms.size_axis("Size at recapture (mm)"), "Crab")
    return Figure(
        theme.panels(chart, "panel", data["panel"], columns=3, height=130, free="xy"),
        "Fit to tag returns, added over sizes at release." + forms.observed_note(models, chart),
        "Observed and fitted numbers of tagged crab by size at recapture, for each time at liberty.",
    )


def increment_fits(models: Models) -> Figure | None:
    if (rows := models.rows("increment_fits")) is None:
        return None
    data = rows.assign(panel=labels(rows, "area", "sex"))[["model", "panel", "size", "observed", "predicted"]]
    chart = forms.observed_and_fitted(models, data, forms.size_axis("Size before molting (mm)"), "Increment (mm)")
    return Figure(
        theme.panels(chart, "panel", data["panel"]),
        "Observed molt increments and the model's mean increment.",
        "Observed increments as dots against size before molting, with the fitted line.",
    )


def ogive_fits(models: Models) -> Figure | None:
    if (rows := models.rows("ogive_fits")) is None:
        return None
    rows = rows.assign(when=rows["year"].astype(str)).sort_values("year", kind="stable")
    data = rows.assign(panel=labels(rows, "area", "fleet", "sex", always=("when",)))
    data = data[["model", "panel", "size", "observed", "predicted"]]
    chart = forms.observed_and_fitted(models, data, forms.size_axis(), "Share mature")
    return Figure(
        theme.panels(chart, "panel", data["panel"], columns=4, height=80),
        "Fit to maturity ogives: the share of new-shell crab that are mature.",
        "Observed mature shares as dots against size, with the fitted line, for each year.",
    )
