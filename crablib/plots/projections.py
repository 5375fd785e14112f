"""Projections, rebuilding and dynamic B0."""

import altair as alt
import pandas as pd

from crablib._report.projected import projected
from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.advice.projections import CONTROL_RULE
from crablib.plots import forms, theme
from crablib.plots.composing import changed
from crablib.plots.forms import Figure

_PAST_YEARS = 10  # drawn before the projections


@forms.for_each_model
def rebuilding(report: Report) -> Figure | None:
    if (rows := projected(report)) is None:
        return None
    data = rows.assign(series=rows["policy"], value=100 * rows["reached_b_msy"])[["panel", "series", "year", "value"]]
    lines = forms.lines(data, theme.year_axis(ticks=5), "Chance of having reached BMSY (%)")
    return Figure(
        theme.panels(lines, "panel", data["panel"], height=200, free=""),
        "The chance of having reached BMSY by each year, under each way of fishing.",
        "Rising lines of probability by year, with a panel for each kind of recruitment.",
    )


@forms.for_each_model
def projected_biomass(report: Report) -> list[Figure]:
    if (rows := projected(report)) is None:
        return []
    name, b_msy = report.params.biomass_label, report.limits.b_msy or 0.0
    past = report.tables["mmb"].query("year <= @report.last_year").tail(_PAST_YEARS)
    figures = []
    for kind, own in rows.groupby("panel", sort=False):
        paths = own.assign(series=own["policy"], value=own["mmb"])
        paths.loc[paths["policy"] != CONTROL_RULE, ["lower", "upper"]] = float("nan")
        estimated = past.assign(series="Estimated", lower=float("nan"), upper=float("nan"))
        joins = [estimated.tail(1).assign(series=policy) for policy in own["policy"].unique()]
        data = pd.concat([*joins, paths])[["series", "year", "value", "lower", "upper"]]
        chart: alt.LayerChart = forms.with_interval(data, f"{name} ({report.weight.label})")
        history = alt.Chart(past[["year", "value"]]).mark_line(color=theme.GREY, strokeWidth=2.5)
        chart = changed(chart, layer=[*chart.layer, history.encode(x=theme.year_axis(), y=alt.Y("value:Q"))])
        chart = forms.with_levels(chart, {"BMSY": b_msy, "MSST": b_msy / 2})
        caption = f"Median projected {name}: {kind}. The band holds 90% of the paths under the control rule."
        caption += " The grey line is the estimated past."
        alt_text = f"Lines of {name} by year, one for each way of fishing, against BMSY and MSST."
        figures.append(Figure(changed(chart, width=theme.WIDTH - 30), caption, alt_text))
    return figures


@forms.for_each_model
def dynamic_b0(report: Report) -> Figure | None:
    found = finding(report, "dynamic_b0")
    if found.absent:
        return None
    rows, name = found.tables["years"], report.params.biomass_label
    data = pd.concat(
        pd.DataFrame({"series": label, "year": rows["year"], "value": rows[column]})
        for column, label in (("mmb", "As fished"), ("unfished", "Never fished"))
    )
    blurred = " The unfished line is rounded, and skips years near a confidential catch." * found.facts["blurred"]
    return Figure(
        forms.lines(data, theme.year_axis(), f"{name} ({report.weight.label})"),
        f"Dynamic B0: {name} as estimated, and from the same recruits with no fishing.{blurred}",
        f"Two lines of {name} by year, with the unfished one above the other.",
    )


def one_projection(report: Report, mmb: pd.DataFrame, way: str) -> Figure:
    """`mmb` is by year, with `value`, `lower` and `upper`."""
    name, b_msy = report.params.biomass_label, report.limits.b_msy or 0.0
    past = report.tables["mmb"].query("year <= @report.last_year").tail(_PAST_YEARS)
    ahead = pd.concat([past.tail(1), mmb.reset_index()])
    data = pd.concat([past.assign(series="Estimated"), ahead.assign(series="Projected")])
    chart = forms.with_interval(data[["series", "year", "value", "lower", "upper"]], f"{name} ({report.weight.label})")
    caption = f"Estimated {name}, and its projected median under {way}, with 95% intervals."
    return Figure(forms.with_levels(chart, {"BMSY": b_msy, "MSST": b_msy / 2}), caption, f"{name} by year, in a band.")
