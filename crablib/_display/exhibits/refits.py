"""Retrospectives, past assessments, jitter, profiles and the self-test."""

import altair as alt
import numpy as np
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import capitalised, in_parts
from crablib._report.report import Report
from crablib._report.verdicts import finding, verdict
from crablib.diagnostics.applicability import why_not
from crablib.diagnostics.study import SAME_OPTIMUM
from crablib.plots import forms as charts
from crablib.plots import theme

_YEARS_BEFORE_PEELS = 15  # that the retrospective figure shows
_PAST_ASSESSMENTS = 10
_MOST_TERMS = 7  # drawn in a profile, beside the total
_PEEL_KINDS = {True: "With each peel's last survey", False: "Without it"}


@fact
def has_fitted_biomass(report: Report) -> bool:
    return not why_not(report.unmasked, "retrospective")


@fact
def has_estimates(report: Report) -> bool:
    return not why_not(report.unmasked, "jitter")


@fact
def retrospective_finding(report: Report) -> str:
    return verdict("retrospective", report)


@exhibit
def retrospective(report: Report) -> list[Figure | Table]:
    if not (tables := finding(report, "retrospective").tables):
        return []
    return [_peels_figure(tables["mmb"], report), _peels_table(tables["peels"], report)]


def _peels_figure(mmb: pd.DataFrame, report: Report) -> Figure:
    name = report.params.biomass_label
    mmb = mmb[mmb["year"] >= mmb["year"].max() - mmb["peel"].max() - _YEARS_BEFORE_PEELS]
    is_full = (mmb["peel"] == 0) & mmb["last_survey"]
    data = pd.concat([mmb.assign(full=is_full), mmb[is_full].assign(full=True, last_survey=False)])
    data = data.assign(value=report.weight(data["mmb"]), panel=data["last_survey"].map(_PEEL_KINDS))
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


def _peels_table(peels: pd.DataFrame, report: Report) -> Table:
    kept, dropped = (peels[peels["last_survey"] == flag].set_index("peel") for flag in (True, False))
    numbers = sorted(set(peels["peel"]))
    kept, dropped, unit = kept.reindex(numbers), dropped.reindex(numbers), report.weight.label
    fitted = pd.concat([kept["converged"], dropped["converged"]], axis=1).eq(True).all(axis=1)
    columns = {
        "Peel": numbers,
        "Last year": [report.year(year) if pd.notna(year) else None for year in kept["year"]],
        "Error": [formats.percent(error, signed=True) for error in kept["error"]],
        "Error without last survey": [formats.percent(error, signed=True) for error in dropped["error"]],
        f"BMSY ({unit})": report.weight(kept["b_msy"]),
        f"OFL ({unit})": report.weight(kept["ofl"]),
        f"OFL without last survey ({unit})": report.weight(dropped["ofl"]),
        "Both converged": np.where(fitted, "yes", "no"),
    }
    caption = f"Each peel's advice, and the error of its last {report.params.biomass_label} against the full model."
    return Table(pd.DataFrame(columns), caption, note="Peel 0 is the full model. Mohn's rho is the mean error.")


def _past(report: Report) -> pd.DataFrame:
    rows = report.stock.tables["published"]
    return rows[rows["assessment"].isin(rows["assessment"].unique()[-_PAST_ASSESSMENTS:])]


@exhibit
def past_assessments(report: Report) -> Figure | None:
    if (past := _past(report)).empty or (own := report.tables.get("mmb")) is None:
        return None
    name = report.params.biomass_label
    past = past.assign(series=past["assessment"], value=past["mmb"]).iloc[::-1]
    data = pd.concat([own.assign(series="This assessment"), past])[["series", "year", "value"]]
    chart = charts.lines(
        data.assign(value=report.weight(data["value"])), theme.year_axis(), f"{name} ({report.weight.label})"
    )
    caption = f"{name} in this assessment and as earlier ones published it. Their models and data differ."
    return Figure(chart, caption, f"A line of {name} by year for each assessment.")


@fact
def past_assessments_finding(report: Report) -> str | None:
    if (own := report.tables.get("mmb")) is None:
        return None
    shared = _past(report).merge(own, on="year").query("value > 0")
    gaps = (shared["mmb"] / shared["value"] - 1).groupby(shared["assessment"], sort=False).median()
    each = (f'{formats.percent(gap, signed=True)} for "{name}"' for name, gap in gaps.items())
    return formats.listed(each) or None


@fact
def jitter_finding(report: Report) -> str:
    return verdict("jitter", report)


@fact
def better_optimum(report: Report) -> bool:
    return "better_starts" in finding(report, "jitter").facts


@exhibit
def jitter(report: Report) -> list[Figure | Table]:
    if (runs := finding(report, "jitter").tables.get("runs")) is None or runs.empty:
        return []
    runs = runs.assign(gap=runs["objective"] - report.fit.objective).sort_values("gap")
    runs["ending"] = np.where(runs["converged"], "Converged", "Not converged")
    data = runs.assign(ofl=report.weight(runs["ofl"]))[["gap", "ofl", "ending"]]
    x = alt.X("gap:Q", title="Objective, less that of the base fit", scale=alt.Scale(type="symlog", padding=12))
    y = alt.Y("ofl:Q", title=f"OFL ({report.weight.label})", scale=alt.Scale(zero=False, padding=12))
    chart = alt.Chart(data.round({"gap": 3})).mark_point(size=60, opacity=0.6)
    chart = chart.encode(x=x, y=y, **theme.by_series("ending", ["Converged", "Not converged"], "shape"))
    figure = Figure(
        chart + charts.level_lines({"Base": report.weight(report.advice.ofl)}),
        "Where each jittered start ended. Points left of zero fit better than the base, and many may coincide.",
        "A scatter plot of the OFL against the objective, with a point for each start.",
    )
    good = runs[runs["converged"]]
    optima = good.groupby((good["gap"].diff() > SAME_OPTIMUM).cumsum())
    first = optima.first().head(10)
    columns = {
        "Starts": optima.size().head(10),
        "Objective": first["objective"],
        "Less the base": first["gap"].round(2) + 0.0,
        f"BMSY ({report.weight.label})": report.weight(first["b_msy"]),
        "B/BMSY": first["status"],
        f"OFL ({report.weight.label})": report.weight(first["ofl"]),
    }
    caption = f"The optima that the starts reached, best first{': the best ten' * (optima.ngroups > 10)}."
    table = Table(pd.DataFrame(columns), caption, decimals={"Objective": 2, "Less the base": 2})
    # Where every start agrees, a scatter plot would only magnify rounding.
    return [table] if optima.ngroups == 1 and len(good) == len(runs) else [figure, table]


@fact
def profiles_finding(report: Report) -> str:
    return verdict("profiles", report)


@exhibit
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
    ofl = alt.Chart(points.assign(ofl=report.weight(points["ofl"]))[["parameter", "value", "ofl"]])
    ofl = ofl.mark_line(point=True).encode(x=_value_axis(), y=alt.Y("ofl:Q", title=f"OFL ({report.weight.label})"))
    chart = theme.panels(ofl, "parameter", points["parameter"], height=90, free="x")
    return [*figures, Figure(chart, "The OFL along each profile.", "A line of the OFL against each parameter's value.")]


def _value_axis() -> alt.X:
    return charts.size_axis("Value", "value", ticks=5)


def _profile_chart(data: pd.DataFrame) -> alt.FacetChart:
    base = alt.Chart(data.round({"objective": 3}))
    lines = base.mark_line(strokeWidth=1.3).encode(
        x=_value_axis(),
        y=alt.Y("objective:Q", title="Change in objective"),
        **theme.by_series("term", data["term"]),
    )
    rule = base.transform_sample(1).mark_rule(color=theme.GREY).encode(y=alt.datum(1.92))
    total = lines.transform_filter("datum.term == 'Total'").mark_line(strokeWidth=3.2)
    return theme.panels(rule + lines + total, "parameter", data["parameter"], free="xy")


@fact
def self_test_finding(report: Report) -> str:
    return verdict("self_test", report)


@exhibit
def self_test(report: Report) -> list[Figure | Table]:
    found = finding(report, "self_test")
    if (mmb := found.tables.get("mmb")) is None:
        return []
    name = report.params.biomass_label
    data = 100 * mmb[["median_error", "lower", "upper"]].rename(columns={"median_error": "value"})
    chart = charts.with_interval(data.assign(year=mmb["year"], series=""), f"Error in {name} (%)")
    caption = f"Relative error in {name} over the simulated data sets: the median, and the middle 90%."
    figure = Figure(chart + charts.level_lines({"Truth": 0.0}), caption, f"Error in {name} by year, in a band.")
    quantities = {
        f"{name} in {report.year(mmb['year'].iloc[-1])}": mmb.iloc[-1],
        f"{name}, mean over years": mmb.mean(),
    }
    quantities |= {"OFL": found.facts["ofl"]} if report.advice.ofl else {}
    rows = [
        [label, *(formats.percent(row[key], signed=key != "coverage") for key in ("bias", "median_error", "coverage"))]
        for label, row in quantities.items()
    ]
    frame = pd.DataFrame(rows, columns=["Quantity", "Bias (mean error)", "Median error", "Coverage of 95% interval"])
    return [figure, Table(frame, "Bias and interval coverage in the self-test.")]
