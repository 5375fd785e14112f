"""What the models estimate about the stock: its rates, its recruits and its biomass."""

from typing import Any

import altair as alt
import pandas as pd

from crablib._report.frames import capitalised, labels
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.series import latest_published
from crablib.plots import forms, theme
from crablib.plots.forms import Figure

_MOST_PERIODS = 5  # beyond this many curves for one group, the earlier ones share a line in the legend


def _periods(rows: pd.DataFrame) -> pd.DataFrame:
    """Curves with a `series` name made of their sex and years, and a `line` that tells every one apart."""
    first, last = rows["first_year"].astype(int).astype(str), rows["last_year"].astype(int).astype(str)
    groups = rows.groupby(["model", "sex"])["first_year"]
    period = first.where(first == last, first + "–" + last).where(groups.transform("nunique") > 1, "")
    crowded = (groups.transform("nunique") > _MOST_PERIODS) & (rows["first_year"] < groups.transform("max"))
    rows = rows.assign(period=period.mask(crowded, "earlier years"), line=rows["first_year"], faint=crowded)
    return rows.assign(series=labels(rows, "model", "sex", "period"))


def _curve_panels(rows: pd.DataFrame, panel: pd.Series, y_title: str) -> Any:
    """A panel of curves at size for each name. Each has its own legend, since periods differ between fleets."""
    alone = panel.nunique() == 1
    scale = alt.Scale(domain=[0, float(rows["value"].max())], nice=True)
    drawn = []
    for name, curves in rows.groupby(panel, sort=False):
        data = _periods(curves)[["series", "line", "faint", "size", "value"]]
        chart = forms.lines(data, forms.size_axis(), y_title, theme.WIDTH if alone else 275)
        faint = alt.when("datum.faint").then(alt.value(0.18)).otherwise(alt.value(1))
        chart = chart.encode(y=alt.Y("value:Q", title=y_title, scale=scale), detail=alt.Detail("line:N"), opacity=faint)
        drawn.append(chart.properties(title=name, height=190 if alone else 120))
    if alone:
        return drawn[0]
    grid = alt.concat(*drawn, columns=2, spacing=24)
    return grid.resolve_scale(color="independent", strokeDash="independent")


def _curves(models: Models, curve: str, y_title: str, caption: str, fleet: str | None = None) -> Figure | None:
    if (rows := models.rows("curves")) is None:
        return None
    rows = rows[rows["curve"] == curve]
    rows = rows[rows.groupby("fleet")["value"].transform("max") > 1e-6]  # a fleet that keeps nothing needs no panel
    if rows.empty:
        return None
    rows = forms.chosen(rows, "fleet", fleet)
    chart = _curve_panels(rows, labels(rows, "area", always=("fleet",)), y_title)
    return Figure(chart, caption, f"Line charts of {curve} against size.")


def selectivity(models: Models, fleet: str | None = None) -> Figure | None:
    return _curves(models, "selectivity", "Selectivity", "Selectivity at size of each fleet and survey.", fleet)


def retention(models: Models, fleet: str | None = None) -> Figure | None:
    return _curves(
        models, "retention", "Share kept", "Retention: the share of crab caught at each size that are kept.", fleet
    )


def molting(models: Models) -> Figure | None:
    rows = models.rows("curves")
    if rows is None or rows["value"][rows["curve"] == "molting"].min() > 1 - 1e-6:
        return None
    return _curves(models, "molting", "Probability", "The probability of molting in a year, by size.")


def maturity(models: Models) -> Figure | None:
    if (numbers := models.base.tables.get("numbers")) is not None and numbers["maturity"].nunique() > 1:
        return _curves(models, "maturity", "Probability", "The probability of maturing, by the size reached in a molt.")
    return _curves(models, "maturity", "Share mature", "Maturity at size.")


def natural_mortality_at_size(models: Models) -> Figure | None:
    return _curves(models, "natural mortality", "M (per year)", "Natural mortality by size.")


@forms.for_each_model
def growth(report: Report) -> Figure | None:
    if (rows := report.tables.get("growth")) is None:
        return None
    rows = rows[rows["share"] > 0.001]
    latest = rows[rows["last_year"] == rows.groupby(labels(rows, "area", "sex"))["last_year"].transform("max")]
    data = latest.assign(panel=labels(latest, "area", "sex"))[["panel", "from_size", "to_size", "share"]]
    base = alt.Chart(data).encode(x=forms.size_axis("Size before molting (mm)", "from_size"))
    y = alt.Y("to_size:Q", title="Size after molting (mm)", scale=alt.Scale(zero=False, nice=False, padding=12))
    diameter = min(26, 220 / data["to_size"].nunique() + 3)
    area = alt.Size("share:Q", title="Share of molters", scale=alt.Scale(domain=[0, 1], range=[0, diameter**2]))
    no_growth = base.mark_line(color=theme.GREY, strokeDash=[4, 3], strokeWidth=1).encode(y=alt.Y("from_size:Q"))
    chart = no_growth + base.mark_circle(opacity=0.85).encode(y=y, size=area.legend(values=[0.1, 0.5, 1]))
    when = ", in the latest period" if len(latest) < len(rows) else ""
    return Figure(
        theme.panels(chart, "panel", data["panel"], height=220),
        f"Growth: the sizes that molting crab reach{when}. The dashed line is no growth.",
        "A bubble plot of size after molting against size before it.",
    )


def natural_mortality_by_year(models: Models) -> Figure | None:
    rows = models.rows("natural_mortality")
    if rows is None or rows["rate"].round(6).nunique() == 1:
        return None
    data = rows.assign(series=labels(rows, "model", "area", "sex", "maturity"), value=rows["rate"])[
        ["series", "year", "value"]
    ]
    chart = forms.lines(data, theme.year_axis(), "M (per year)", interpolate="step").properties(height=200)
    return Figure(chart, "Natural mortality by year.", "A step chart of natural mortality by year.")


def fishing_mortality(models: Models, fleet: str | None = None) -> Figure | None:
    if (rows := models.rows("fishing_mortality")) is None:
        return None
    rows = forms.chosen(rows, "fleet", fleet)
    data = rows.assign(panel=labels(rows, "area", always=("fleet",)))[
        ["model", "panel", "year", "rate", "confidential"]
    ]
    data = data[data["panel"].isin(data[(data["rate"] > 0) | data["confidential"]]["panel"])]
    if models.several:
        x, y = forms.all_years(data), alt.Y("rate:Q", title="F (per year)")
        line = alt.Chart(data).mark_line().encode(x=x, y=y, **forms.by_model(models))
        chart = theme.panels(forms.with_marks(data, x, line), "panel", data["panel"], height=100, free="xy")
    else:
        chart = forms.yearly_bars(data.drop(columns="model"), "panel", "rate", "F (per year)")
    caption = "Fishing mortality on fully selected males, by fleet." + forms.confidential_note(data)
    return Figure(chart, caption, "Fishing mortality by year, with a panel for each fleet.")


def recruits(models: Models) -> Figure | None:
    if (rows := models.rows("recruits")) is None:
        return None
    title = f"Male recruits ({models.base.counts(0).label})"
    if models.several:
        chart = forms.lines(rows[["year", "value"]].assign(series=rows["model"]), theme.year_axis(), title)
        return Figure(chart, "Male recruits by year and model.", "A line of recruits by year for each model.")
    data = rows[["year", "value", "lower", "upper"]]
    # An interval on a year class that the data barely see can dwarf every estimate.
    top = min(data["upper"].fillna(data["value"]).max(), 2 * data["value"].max())
    base = alt.Chart(data).encode(x=theme.year_axis())
    y = alt.Y("value:Q", title=title, scale=alt.Scale(domain=[0, top]))
    bars = base.mark_bar(size=forms.bar_width(data["year"]), color=theme.SKY).encode(y=y)
    chart = bars + base.mark_rule(clip=True).encode(y=alt.Y("lower:Q"), y2=alt.Y2("upper:Q"))
    caption = "Male recruits by year" + (", with 95% intervals." if data["lower"].notna().any() else ".")
    caption += " The longest intervals are cut off at the top." * bool(data["upper"].max() > top)
    peak = data["year"][data["value"].idxmax()]
    return Figure(chart, caption, f"A bar chart of recruits by year. The largest year class is that of {peak}.")


def mmb(models: Models, levels: bool = True) -> Figure | None:
    if (rows := models.rows("mmb")) is None:
        return None
    report = models.base
    name, published = capitalised(report.params.biomass_label), latest_published(report)
    data = rows.assign(series=rows["model"] if models.several else "This assessment" if len(published) else "")
    caption = f"{name} by year" + " and model" * models.several
    caption += (", with 95% intervals" if models.several else ", with its 95% interval") * bool(
        data["lower"].notna().any()
    )
    if len(published) and not models.several:
        label = f"Published: {published['assessment'].iloc[0]}"
        data = pd.concat([data, published.assign(value=published["mmb"], series=label)])
        caption += ", beside the published series"
    data = data[["series", "year", "value", "lower", "upper"]]
    chart = forms.with_interval(data, f"{name} ({report.weight.label})", coloured=models.several)
    if levels and report.limits.b_msy is not None and report.advice.msst is not None:
        chart = forms.with_levels(chart, {"BMSY": report.limits.b_msy, "MSST": report.advice.msst})
        caption += f". BMSY and MSST are those of model {next(iter(models.reports))}" * models.several
    peak = rows.loc[rows["value"].idxmax()]
    alt_text = (
        f"A line chart of {name} from {rows['year'].min()} to {rows['year'].max()}. "
        f"It peaks at {report.weight.text(peak['value'])} in {report.year(peak['year'])}."
    )
    return Figure(chart, f"{caption}.", alt_text)


def mmb_by_area(models: Models) -> Figure | None:
    if (rows := models.rows("area_mmb")) is None:
        return None
    name = capitalised(models.base.params.biomass_label)
    data = rows[["year", "value"]].assign(series=labels(rows, "model", always=("area",)))
    chart = forms.lines(data, theme.year_axis(), f"{name} ({models.base.weight.label})").properties(height=200)
    return Figure(chart, f"{name} by area.", "A line chart of biomass by year for each area.")
