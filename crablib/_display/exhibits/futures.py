"""Projections, rebuilding and dynamic B0."""

import altair as alt
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._display.exhibits.distributions import chance
from crablib._report import formats
from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.advice.projections import CONTROL_RULE, NO_FISHING, STATE_RULE
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.futures import rebuilding_year
from crablib.plots import forms as charts
from crablib.plots import theme

_RECRUITMENT = {"resampled": "Resampled recruits", "beverton_holt": "Beverton-Holt curve", "ricker": "Ricker curve"}
_PAST_YEARS = 10  # drawn before the projections
_YEARS_LISTED = 10


def _from_posterior(report: Report) -> bool:
    mixed = finding(report, "mcmc").facts.get("mixed")
    return bool(mixed and finding(report, "posterior_projections").tables)


def _projections(report: Report) -> Finding:
    return finding(report, "posterior_projections" if _from_posterior(report) else "projections")


def _years(report: Report, main_only: bool = False) -> pd.DataFrame | None:
    """With `main_only`, those of the first kind of recruitment."""
    if (rows := _projections(report).tables.get("years")) is None:
        return None
    rows = rows.assign(panel=rows["recruitment"].map(_RECRUITMENT))
    return rows[rows["recruitment"] == rows["recruitment"].iloc[0]] if main_only else rows


@fact
def no_projections(report: Report) -> str:
    """Why there are none, if so."""
    return _projections(report).absent


@fact
def projection_method(report: Report) -> str | None:
    if (rows := _years(report)) is None:
        return None
    settings, facts = report.params.projections, _projections(report).facts
    source = "the MCMC draws" if _from_posterior(report) else "the fit's covariance"
    years = formats.year_spans(facts["recruit_years"], report.params.year_style)
    text = f"There are {settings.paths:,} paths of {settings.years} years. Today's stock and BMSY come from {source}."
    for kind, curve in facts["curves"].items():
        if not curve:
            text += f" Resampled recruits are those of {years}."
            continue
        basis = "" if settings.steepness else ", at which yield peaks at FMSY"
        text += (
            f" The {_RECRUITMENT[kind]} has a steepness of {curve['steepness']:.2f}{basis}, a lag of {settings.lag} "
            f"years, and the log SD of the recruits of {years} ({curve['log_sd']:.2f})."
        )
    if abs(facts["first_catch"] - report.advice.ofl) > 0.01 * report.advice.ofl:
        text += (
            " Projections fish through the model's own seasons, where the control rule takes "
            f"{report.weight.text(facts['first_catch'])} in the first year. The OFL's own formula gives "
            f"{report.weight.text(report.advice.ofl)}."
        )
    if STATE_RULE not in set(rows["policy"]):
        text += " No State rule is projected, since " + (
            "it needs inputs that are not supplied." if report.params.state_rule else "the params file gives none."
        )
    return text


@fact
def chance_below_msst(report: Report) -> str | None:
    """Within two years, with the whole OFL caught."""
    share = _projections(report).facts.get("below_msst_in_two_years")
    return None if share is None else chance(share)


@fact
def approaching_overfished(report: Report) -> bool:
    return bool(_projections(report).facts.get("below_msst_in_two_years", 0.0) > 0.5)


def _when(rows: pd.DataFrame, report: Report) -> str:
    year = rebuilding_year(rows)
    return f"after {report.year(rows['year'].max())}" if year is None else report.year(year)


@fact
def rebuilding_finding(report: Report) -> str | None:
    if (rows := _years(report, main_only=True)) is None:
        return None
    if (rows[rows["year"] == report.advice.year]["reached_b_msy"] >= 0.5).all():
        return (
            "Biomass is more likely than not at or above BMSY in the coming season, under every way of fishing shown."
        )
    ways = {
        NO_FISHING: "with no fishing at all",
        STATE_RULE: "under the State rule",
        CONTROL_RULE: "under the control rule",
    }
    each = []
    for policy, words in ways.items():
        if len(own := rows[rows["policy"] == policy]):
            each.append(f"{'in ' * (rebuilding_year(own) is not None)}{_when(own, report)} {words}")
    kind = rows["panel"].iloc[0]
    kind = kind.lower() if rows["recruitment"].iloc[0] == "resampled" else f"the {kind}"
    return f"With {kind}, the chance of having reached BMSY first comes to one half {formats.listed(each)}."


@exhibit
def rebuilding(report: Report) -> list[Figure | Table]:
    if (rows := _years(report)) is None:
        return []
    data = rows.assign(series=rows["policy"], value=100 * rows["reached_b_msy"])[["panel", "series", "year", "value"]]
    lines = charts.lines(data, theme.year_axis(ticks=5), "Chance of having reached BMSY (%)")
    figure = Figure(
        theme.panels(lines, "panel", data["panel"], height=200, free=""),
        "The chance of having reached BMSY by each year, under each way of fishing.",
        "Rising lines of probability by year, with a panel for each kind of recruitment.",
    )
    marks = sorted({min(n, report.params.projections.years) for n in (5, 10, 20)})
    table = []
    for (kind, policy), own in rows.groupby(["panel", "policy"], sort=False):
        year = rebuilding_year(own)
        seasons = None if year is None else year - report.advice.year + 1
        chances = [formats.percent(round(own["reached_b_msy"].iloc[n - 1], 2)) for n in marks]
        table.append([kind, policy, _when(own, report), seasons, *chances])
    columns = ["Recruitment", "Fishing", "Year rebuilt", "Seasons", *(f"Chance in {n} seasons" for n in marks)]
    caption = "The year by which BMSY has more likely than not been reached. The coming season counts as the first."
    return [figure, Table(pd.DataFrame(table, columns=columns, dtype=object), caption)]


@fact
def outlook_finding(report: Report) -> str | None:
    if (rows := _years(report, main_only=True)) is None:
        return None
    then = rows[rows["year"] == min(rows["year"].max(), report.advice.year + 4)].set_index("policy")
    ruled, unfished = then.loc[CONTROL_RULE], then.loc[NO_FISHING]
    median, low, high, most = map(report.weight.text, (*ruled[["mmb", "lower", "upper"]], unfished["mmb"]))
    return (
        f"If the whole OFL is caught each year, median {report.params.biomass_label} in {report.year(ruled['year'])} "
        f"is {median} (90% interval {low} to {high}). With no fishing it is {most}."
    )


@exhibit
def projected_biomass(report: Report) -> list[Figure]:
    if (rows := _years(report)) is None:
        return []
    name, b_msy = report.params.biomass_label, report.weight(report.limits.b_msy)
    past = report.tables["mmb"].query("year <= @report.last_year").tail(_PAST_YEARS)
    figures = []
    for kind, own in rows.groupby("panel", sort=False):
        paths = own.assign(series=own["policy"], value=own["mmb"])
        paths.loc[paths["policy"] != CONTROL_RULE, ["lower", "upper"]] = float("nan")
        estimated = past.assign(series="Estimated", lower=float("nan"), upper=float("nan"))
        joins = [estimated.tail(1).assign(series=policy) for policy in own["policy"].unique()]
        data = pd.concat([*joins, paths, estimated])[["series", "year", "value", "lower", "upper"]]
        data[["value", "lower", "upper"]] = report.weight(data[["value", "lower", "upper"]])
        chart: alt.LayerChart = charts.with_interval(data, f"{name} ({report.weight.label})")
        chart += charts.level_lines({"BMSY": b_msy, "MSST": b_msy / 2})
        caption = f"Median projected {name}: {kind}. The band holds 90% of the paths under the control rule."
        alt_text = f"Lines of {name} by year, one for each way of fishing, against BMSY and MSST."
        figures.append(Figure(chart.properties(width=theme.WIDTH - 30), caption, alt_text))
    return figures


@exhibit
def projected_years(report: Report) -> list[Table]:
    if (rows := _years(report, main_only=True)) is None:
        return []
    rows = rows[rows["year"] < report.advice.year + _YEARS_LISTED]
    tables = []
    for column, subject in (("mmb", f"Median {report.params.biomass_label}"), ("retained", "Mean retained catch")):
        if column not in rows:  # it would give away a confidential catch
            continue
        wide = report.weight(rows.pivot(index="year", columns="policy", values=column)[rows["policy"].unique()])
        frame = wide.rename(index=report.year).rename_axis(index="Year", columns=None).reset_index()
        caption = f"{subject} ({report.weight.label}) under each way of fishing: {rows['panel'].iloc[0]}."
        tables.append(Table(frame, caption, part=column))
    return tables


@fact
def dynamic_b0_finding(report: Report) -> str:
    found = finding(report, "dynamic_b0")
    if found.absent:
        return found.absent
    last = found.tables["years"].iloc[-1]
    return (
        f"In {report.year(last['year'])}, {report.params.biomass_label} is {formats.percent(last['ratio'])} of what "
        "it would have been without fishing."
    )


@exhibit
def dynamic_b0(report: Report) -> Figure | None:
    found = finding(report, "dynamic_b0")
    if found.absent:
        return None
    rows, name = found.tables["years"], report.params.biomass_label
    data = pd.concat(
        pd.DataFrame({"series": label, "year": rows["year"], "value": report.weight(rows[column])})
        for column, label in (("mmb", "As fished"), ("unfished", "Never fished"))
    )
    blurred = " The unfished line is rounded, and skips years near a confidential catch." * found.facts["blurred"]
    return Figure(
        charts.lines(data, theme.year_axis(), f"{name} ({report.weight.label})"),
        f"Dynamic B0: {name} as estimated, and from the same recruits with no fishing.{blurred}",
        f"Two lines of {name} by year, with the unfished one above the other.",
    )
