"""Other models, retrospectives, past assessments, jitter, profiles, the self-test and MCMC."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from crablib._report import series, stock_size
from crablib._report.frames import capitalised, in_parts
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.diagnostics.leave_out import BASE
from crablib.diagnostics.study import SAME_OPTIMUM
from crablib.kinds.kind import LEGAL_MALES
from crablib.plots import forms, theme
from crablib.plots.fits import index_rows
from crablib.plots.forms import Figure

_YEARS_BEFORE_PEELS = 15  # that the retrospective figure shows
_MOST_TERMS = 7  # drawn in a profile, beside the total
_PEEL_KEY = "The heavy line is the full model, and each peel ends in a dot."
_PEEL_KINDS = {True: "With each peel's last survey", False: "Without it"}


def _peel_lines(data: pd.DataFrame, y_title: str | None, ticks: int = 5) -> Any:
    """`value` by year for each `peel` in each `panel`, ending in a dot, under a heavy line for the `full` model."""
    data = data.assign(end=data["year"] == data.groupby(["panel", "peel", "full"])["year"].transform("max"))
    columns = ["panel", "peel", "full", "end", "year", "value", *["observed"] * ("observed" in data)]
    base = alt.Chart(data[columns]).encode(x=theme.year_axis(ticks=ticks), y=alt.Y("value:Q", title=y_title))
    colour = alt.Color("peel:Q", title="Years peeled", scale=alt.Scale(scheme="viridis"))
    peels, full = (
        base.transform_filter("!datum.full").encode(color=colour, detail="peel:N"),
        base.transform_filter("datum.full"),
    )
    layers = [
        peels.mark_line(strokeWidth=1.2),
        full.mark_line(color=theme.INK, strokeWidth=2.6),
        peels.transform_filter("datum.end").mark_point(),
    ]
    if "observed" in data:
        layers.append(full.mark_point(filled=False, color=theme.GREY, size=18).encode(y=alt.Y("observed:Q")))
    return alt.layer(*layers)


def _peels(models: Models, table: str) -> pd.DataFrame | None:
    """The later years of a table of each model's retrospective, with its `weight` and `count` factors."""
    parts = [
        rows.assign(model=name, weight=models.factors[name][0], count=models.factors[name][1])
        for name, report in models.reports.items()
        if (rows := finding(report, "retrospective").tables.get(table)) is not None
    ]
    return pd.concat(parts, ignore_index=True) if parts else None


def _recent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["year"] >= rows["year"].max() - rows["peel"].max() - _YEARS_BEFORE_PEELS]


def retrospective(models: Models) -> Figure | None:
    if (mmb := _peels(models, "mmb")) is None:
        return None
    name, mmb = models.base.params.biomass_label, _recent(mmb)
    is_full = (mmb["peel"] == 0) & mmb["last_survey"]
    data = pd.concat([mmb.assign(full=is_full), mmb[is_full].assign(full=True, last_survey=False)])
    data = data.assign(value=data["mmb"] * data["weight"], group=data["last_survey"].map(_PEEL_KINDS))
    data = forms.beside(models, data.sort_values("last_survey", ascending=False, kind="stable"), "group")
    chart = _peel_lines(data, f"{name} ({models.units.weight.label})")
    return Figure(
        theme.panels(chart, "panel", data["panel"], height=220 if data["panel"].nunique() < 3 else 150, free=""),
        f"Retrospective estimates of {name}. {_PEEL_KEY}",
        f"Lines of {name} by year for the full model and each peel, with and without the peel's last survey.",
    )


def retrospective_recruits(models: Models) -> Figure | None:
    if (rows := _peels(models, "recruits")) is None:
        return None
    data = _recent(rows).assign(value=rows["recruits"] * rows["count"], full=rows["peel"] == 0, group="")
    data = forms.beside(models, data, "group")
    chart = _peel_lines(data, f"Male recruits ({models.units.counts(0).label})")
    return Figure(
        theme.panels(chart, "panel", data["panel"], height=180, free=""),
        f"Retrospective estimates of recruitment. {_PEEL_KEY}",
        "Lines of recruits by year for the full model and each peel.",
    )


def retrospective_indices(models: Models) -> Figure | None:
    if (peels := _peels(models, "index_fits")) is None or (fits := index_rows(models, None)) is None:
        return None
    own = peels[peels["peel"] == 0].set_index(["model", "row"])["predicted"].rename("unconverted")
    fits = fits.join(own, on=["model", "row"]).assign(factor=lambda rows: rows["predicted"] / rows["unconverted"])
    rows = peels.merge(fits[["model", "row", "series", "year", "observed", "factor"]])
    rows = rows[rows["series"].isin(rows["series"][rows["year"] >= rows["year"].max() - rows["peel"].max()])]
    data = _recent(rows).assign(value=rows["predicted"] * rows["factor"], full=rows["peel"] == 0, group=rows["series"])
    data = forms.beside(models, data, "group")
    return Figure(
        theme.panels(_peel_lines(data, None), "panel", data["panel"], height=130, free="xy"),
        f"Each peel's fit to the indices that have values in the years peeled. Rings are observed. {_PEEL_KEY}",
        "Lines of fitted index values by year for the full model and each peel, with the observations.",
    )


def _beside_published(models: Models, own: pd.DataFrame, past: pd.DataFrame, y_title: str) -> Any:
    """Each model in its own line, and then each `assessment`, the latest first."""
    own = own.assign(series=own["model"] if models.several else "This assessment")
    past = past.assign(
        series=past["assessment"].mask(past["assessment"].isin(own["series"]), past["assessment"] + " (published)")
    ).iloc[::-1]
    data = pd.concat([own, past])[["series", "year", "value"]]
    order = list(dict.fromkeys([*models.order * models.several, *data["series"]]))
    chart = forms.lines(data, theme.year_axis(), y_title)
    return chart.encode(**theme.by_series("series", data["series"], order=order))


def past_assessments(models: Models) -> Figure | None:
    if (past := series.past_assessments(models.units)).empty or (own := models.rows("mmb")) is None:
        return None
    name = models.base.params.biomass_label
    chart = _beside_published(models, own, past.assign(value=past["mmb"]), f"{name} ({models.units.weight.label})")
    caption = f"{name} in this assessment and as earlier ones published it. Their models and data differ."
    return Figure(chart, caption, f"A line of {name} by year for each assessment.")


def past_legal_males(models: Models) -> Figure | None:
    past, own = series.past_assessments(models.units).dropna(subset="legal_males"), stock_size.abundance(models)
    if past.empty or own is None or (own := own[own["group"] == LEGAL_MALES]).empty:
        return None
    title = f"Legal males ({models.units.counts(0).label})"
    chart = _beside_published(models, own.assign(value=own["number"]), past.assign(value=past["legal_males"]), title)
    caption = "Legal males in this assessment, at the start of each year, and as earlier ones published them."
    return Figure(chart, caption, "A line of the number of legal males by year for each assessment.")


@forms.for_each_model
def jitter(report: Report) -> Figure | None:
    if (runs := finding(report, "jitter").tables.get("runs")) is None or runs.empty:
        return None
    runs = runs.assign(gap=runs["objective"] - report.fit.objective).sort_values("gap")
    runs["ending"] = np.where(runs["converged"], "Converged", "Not converged")
    if runs["converged"].all() and runs["gap"].diff().fillna(0).max() <= SAME_OPTIMUM:
        return None  # where every start agrees, a scatter plot would only magnify rounding
    data = runs[["gap", "ofl", "ending"]]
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
    ofl = alt.Chart(points[["parameter", "value", "ofl"]])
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
    stride = max(1, draws["draw"].max() // 250)
    thinned = draws[draws["draw"] % stride == 0]
    data = thinned.assign(chain="Chain " + thinned["chain"].astype(str))
    trace = alt.Chart(data[["chain", "draw", "ofl"]]).mark_line(strokeWidth=0.7)
    y = alt.Y("ofl:Q", title=f"OFL ({report.weight.label})", scale=alt.Scale(zero=False))
    x = alt.X("draw:Q", title="Draw", axis=alt.Axis(labelFlush=True))  # so that neighbours' labels do not meet
    chart = theme.panels(trace.encode(x=x, y=y), "chain", data["chain"], height=80, free="")
    caption = "The OFL along each chain, after warm-up." + f" One draw in {stride} is shown." * int(stride > 1)
    return Figure(chart, caption, "A trace of the OFL for each chain.")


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


@forms.for_each_model
def leave_out(report: Report) -> Figure | None:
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
