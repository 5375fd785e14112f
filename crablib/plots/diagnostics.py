"""Other models, retrospectives, past assessments, jitter, profiles, the self-test and MCMC."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from crablib._report import series
from crablib._report.frames import capitalised, in_parts
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.diagnostics.leave_out import BASE
from crablib.diagnostics.study import SAME_OPTIMUM
from crablib.plots import forms, theme
from crablib.plots.forms import Figure

_YEARS_BEFORE_PEELS = 15  # that the retrospective figure shows


_MOST_TERMS = 7  # drawn in a profile, beside the total


_PEEL_KINDS = {True: "With each peel's last survey", False: "Without it"}


def _side_by_side(report: Report, name: str, subject: str) -> Figure | None:
    mmb, biomass = finding(report, name).tables.get("mmb"), report.params.biomass_label
    if mmb is None or mmb["model"].nunique() < 2:
        return None
    data = pd.DataFrame({"series": mmb["model"], "year": mmb["year"], "value": mmb["mmb"]})
    chart = forms.lines(data, theme.year_axis(), f"{biomass} ({report.weight.label})")
    return Figure(chart, f"{biomass} from {subject}.", f"A line of {biomass} by year for each model.")


def alternatives(models: Models) -> Figure | None:
    return _side_by_side(models.base, "alternatives", "the base model and its alternatives")


def comparison(models: Models) -> Figure | None:
    return _side_by_side(models.base, "comparison", "each params file")


@forms.for_each_model
def retrospective(report: Report) -> Figure | None:
    if (mmb := finding(report, "retrospective").tables.get("mmb")) is None:
        return None
    name = report.params.biomass_label
    mmb = mmb[mmb["year"] >= mmb["year"].max() - mmb["peel"].max() - _YEARS_BEFORE_PEELS]
    is_full = (mmb["peel"] == 0) & mmb["last_survey"]
    data = pd.concat([mmb.assign(full=is_full), mmb[is_full].assign(full=True, last_survey=False)])
    data = data.assign(value=data["mmb"], panel=data["last_survey"].map(_PEEL_KINDS))
    data["end"] = data["year"] == data.groupby(["panel", "peel", "full"])["year"].transform("max")
    base = alt.Chart(data[["panel", "peel", "full", "end", "year", "value"]]).encode(
        x=theme.year_axis(ticks=5), y=alt.Y("value:Q", title=f"{name} ({report.weight.label})")
    )
    colour = alt.Color("peel:Q", title="Years peeled", scale=alt.Scale(scheme="viridis"))
    peels = base.transform_filter("!datum.full").encode(color=colour, detail="peel:N")
    chart = alt.layer(
        peels.mark_line(strokeWidth=1.2),
        base.transform_filter("datum.full").mark_line(color=theme.INK, strokeWidth=2.6),
        peels.transform_filter("datum.end").mark_point(),
    )
    return Figure(
        theme.panels(chart, "panel", _PEEL_KINDS.values(), height=220, free=""),
        f"Retrospective estimates of {name}. The heavy line is the full model, and each peel ends in a dot.",
        f"Lines of {name} by year for the full model and each peel, with and without the peel's last survey.",
    )


def past_assessments(models: Models) -> Figure | None:
    report = models.base
    if (past := series.past_assessments(report)).empty or (own := report.tables.get("mmb")) is None:
        return None
    name = report.params.biomass_label
    past = past.assign(series=past["assessment"], value=past["mmb"]).iloc[::-1]
    data = pd.concat([own.assign(series="This assessment"), past])[["series", "year", "value"]]
    chart = forms.lines(data.assign(value=data["value"]), theme.year_axis(), f"{name} ({report.weight.label})")
    caption = f"{name} in this assessment and as earlier ones published it. Their models and data differ."
    return Figure(chart, caption, f"A line of {name} by year for each assessment.")


@forms.for_each_model
def jitter(report: Report) -> Figure | None:
    if (runs := finding(report, "jitter").tables.get("runs")) is None or runs.empty:
        return None
    runs = runs.assign(gap=runs["objective"] - report.fit.objective).sort_values("gap")
    runs["ending"] = np.where(runs["converged"], "Converged", "Not converged")
    if runs["converged"].all() and runs["gap"].diff().fillna(0).max() <= SAME_OPTIMUM:
        return None  # where every start agrees, a scatter plot would only magnify rounding
    data = runs.assign(ofl=runs["ofl"])[["gap", "ofl", "ending"]]
    x = alt.X("gap:Q", title="Objective, less that of the base fit", scale=alt.Scale(type="symlog", padding=12))
    y = alt.Y("ofl:Q", title=f"OFL ({report.weight.label})", scale=alt.Scale(zero=False, padding=12))
    chart = alt.Chart(data.round({"gap": 3})).mark_point(size=60, opacity=0.6)
    chart = chart.encode(x=x, y=y, **theme.by_series("ending", ["Converged", "Not converged"], "shape"))
    return Figure(
        chart + forms.level_lines({"Base": report.advice.ofl}),
        "Where each jittered start ended. Points left of zero fit better than the base, and many may coincide.",
        "A scatter plot of the OFL against the objective, with a point for each start.",
    )


@forms.for_each_model
def profiles(report: Report) -> list[Figure]:
    tables = finding(report, "profiles").tables
    if not tables or tables["points"].empty:
        return []
    points, terms = tables["points"], tables["terms"]
    own = terms.groupby(["parameter", "term"])["objective"]
    largest = (own.max() - own.min()).groupby("term").max().nlargest(_MOST_TERMS + 1).index
    shown = largest if terms["term"].nunique() <= _MOST_TERMS else largest[: _MOST_TERMS - 1]
    terms = terms.assign(term=terms["term"].where(terms["term"].isin(shown), "all other terms").map(capitalised))
    terms = terms.groupby(["parameter", "value", "term"], sort=False)["objective"].sum().reset_index()
    data = pd.concat([points.assign(term="Total")[terms.columns], terms])
    data["objective"] -= data.groupby(["parameter", "term"])["objective"].transform("min")
    figures = [
        Figure(
            _profile_chart(data[data["parameter"].isin(names)]),
            f"Likelihood profiles by source of data{part}. Each line is drawn from its own lowest point, and the "
            "total is within its 95% interval below the thin rule.",
            "Curves of the change in the objective and its largest terms, with a panel for each parameter.",
        )
        for part, names in in_parts(data["parameter"], 6)
    ]
    ofl = alt.Chart(points.assign(ofl=points["ofl"])[["parameter", "value", "ofl"]])
    ofl = ofl.mark_line(point=True).encode(x=_value_axis(), y=alt.Y("ofl:Q", title=f"OFL ({report.weight.label})"))
    chart = theme.panels(ofl, "parameter", points["parameter"], height=90, free="x")
    return [*figures, Figure(chart, "The OFL along each profile.", "A line of the OFL against each parameter's value.")]


def _value_axis() -> alt.X:
    return forms.size_axis("Value", "value", ticks=5)


def _profile_chart(data: pd.DataFrame) -> Any:
    base = alt.Chart(data.round({"objective": 3}))
    lines = base.mark_line(strokeWidth=1.3).encode(
        x=_value_axis(),
        y=alt.Y("objective:Q", title="Change in objective"),
        **theme.by_series("term", data["term"]),
    )
    rule = base.transform_sample(1).mark_rule(color=theme.GREY).encode(y=alt.datum(1.92))
    total = lines.transform_filter("datum.term == 'Total'").mark_line(strokeWidth=3.2)
    return theme.panels(rule + lines + total, "parameter", data["parameter"], free="xy")


@forms.for_each_model
def self_test(report: Report) -> Figure | None:
    found = finding(report, "self_test")
    if (mmb := found.tables.get("mmb")) is None:
        return None
    name = report.params.biomass_label
    data = 100 * mmb[["median_error", "lower", "upper"]].rename(columns={"median_error": "value"})
    chart = forms.with_interval(data.assign(year=mmb["year"], series=""), f"Error in {name} (%)")
    caption = f"Relative error in {name} over the simulated data sets: the median, and the middle 90%."
    return Figure(chart + forms.level_lines({"Truth": 0.0}), caption, f"Error in {name} by year, in a band.")


@forms.for_each_model
def mcmc(report: Report) -> Figure | None:
    if not (tables := finding(report, "mcmc").tables):
        return None
    draws = tables["draws"]
    thinned = draws[draws["draw"] % max(1, draws["draw"].max() // 250) == 0]
    data = thinned.assign(chain="Chain " + thinned["chain"].astype(str), ofl=thinned["ofl"])
    trace = alt.Chart(data[["chain", "draw", "ofl"]]).mark_line(strokeWidth=0.7)
    y = alt.Y("ofl:Q", title=f"OFL ({report.weight.label})", scale=alt.Scale(zero=False))
    chart = theme.panels(trace.encode(x=alt.X("draw:Q", title="Draw"), y=y), "chain", data["chain"], height=80, free="")
    return Figure(chart, "The OFL along each chain, after warm-up.", "A trace of the OFL for each chain.")


@forms.for_each_model
def hindcast(report: Report) -> Figure | None:
    if (rows := finding(report, "hindcast").tables.get("predictions")) is None:
        return None
    kinds = {"observed": "Observed", "predicted": "Predicted", "previous": "No change"}
    data = rows.melt(["series", "year"], list(kinds), "kind").replace({"kind": kinds})
    x = alt.X("year:O", title="Year", axis=alt.Axis(labelAngle=0))
    points = alt.Chart(data).mark_point(size=55)
    chart = points.encode(x=x, y=alt.Y("value:Q", title="Index"), **theme.by_series("kind", kinds.values(), "shape"))
    return Figure(
        theme.panels(chart, "series", data["series"], free="y"),
        "Each index value beside its prediction from earlier data, and beside the value before it.",
        "Observed, predicted and previous values by year, with a panel for each index.",
    )


def leave_out(models: Models) -> Figure | None:
    report = models.base
    if (mmb := finding(report, "leave_out").tables.get("mmb")) is None:
        return None
    name = report.params.biomass_label
    data = pd.DataFrame({"series": "Without " + mmb["left_out"], "year": mmb["year"], "value": mmb["mmb"]})
    data = data.replace({"series": {f"Without {BASE}": "Base"}})
    runs = finding(report, "leave_out").tables["runs"]
    largest = runs["left_out"][(runs["ofl"] - report.advice.ofl).abs().nlargest(_MOST_TERMS - 1).index]
    chart = forms.lines(
        data[mmb["left_out"].isin([BASE, *largest])], theme.year_axis(), f"{name} ({report.weight.label})"
    )
    caption = f"{name} without each of the series that matter most to the OFL."
    return Figure(chart, caption, f"A line of {name} by year for the base fit, and for each series left out.")
