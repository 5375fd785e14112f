"""What the model estimates about the stock: its rates, its recruits and its biomass."""

import altair as alt
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import capitalised, labels, of_area
from crablib._report.report import Report
from crablib.plots import forms as charts
from crablib.plots import theme

_MOST_PERIODS = 5  # beyond this many curves for one group, the earlier ones share a line in the legend


def _periods(rows: pd.DataFrame) -> pd.DataFrame:
    """Curves with a `series` name made of their sex and years, and a `line` that tells every one apart."""
    first, last = rows["first_year"].astype(int).astype(str), rows["last_year"].astype(int).astype(str)
    groups = rows.groupby("sex")["first_year"]
    period = first.where(first == last, first + "–" + last).where(groups.transform("nunique") > 1, "")
    crowded = (groups.transform("nunique") > _MOST_PERIODS) & (rows["first_year"] < groups.transform("max"))
    rows = rows.assign(period=period.mask(crowded, "earlier years"), line=rows["first_year"], faint=crowded)
    return rows.assign(series=labels(rows, "sex", "period"))


def _curve_panels(rows: pd.DataFrame, panel: pd.Series, y_title: str) -> alt.ConcatChart:
    """A panel of curves at size for each name. Each has its own legend, since periods differ between fleets."""
    alone = panel.nunique() == 1
    scale = alt.Scale(domain=[0, float(rows["value"].max())], nice=True)
    drawn = []
    for name, curves in rows.groupby(panel, sort=False):
        data = _periods(curves)[["series", "line", "faint", "size", "value"]]
        chart = charts.lines(data, charts.size_axis(), y_title, theme.WIDTH if alone else 275)
        faint = alt.when("datum.faint").then(alt.value(0.18)).otherwise(alt.value(1))
        chart = chart.encode(y=alt.Y("value:Q", title=y_title, scale=scale), detail=alt.Detail("line:N"), opacity=faint)
        drawn.append(chart.properties(title=name, height=190 if alone else 120))
    grid = alt.concat(*drawn, columns=2, spacing=24)
    return grid.resolve_scale(color="independent", strokeDash="independent")


def _curves(report: Report, curve: str, y_title: str, caption: str) -> Figure | None:
    if (rows := report.tables.get("curves")) is None:
        return None
    rows = rows[rows["curve"] == curve]
    rows = rows[rows.groupby("fleet")["value"].transform("max") > 1e-6]  # a fleet that keeps nothing needs no panel
    if rows.empty:
        return None
    chart = _curve_panels(rows, labels(rows, "area", always=("fleet",)), y_title)
    return Figure(chart, caption, f"Line charts of {curve} against size.")


@exhibit
def selectivity(report: Report) -> Figure | None:
    return _curves(report, "selectivity", "Selectivity", "Selectivity at size of each fleet and survey.")


@exhibit
def retention(report: Report) -> Figure | None:
    return _curves(report, "retention", "Share kept", "Retention: the share of crab caught at each size that are kept.")


@fact
def every_crab_molts(report: Report) -> bool:
    rows = report.tables.get("curves")
    return rows is not None and bool(rows["value"][rows["curve"] == "molting"].min() > 1 - 1e-6)


@fact
def terminal_molt(report: Report) -> bool:
    return getattr(report.params.model, "maturity", "") == "terminal_molt"


@exhibit
def molting(report: Report) -> Figure | None:
    if every_crab_molts(report):
        return None
    return _curves(report, "molting", "Probability", "The probability of molting in a year, by size.")


@exhibit
def maturity(report: Report) -> Figure | None:
    if "numbers" in report.tables and report.tables["numbers"]["maturity"].nunique() > 1:
        return _curves(report, "maturity", "Probability", "The probability of maturing, by the size reached in a molt.")
    return _curves(report, "maturity", "Share mature", "Maturity at size.")


@exhibit
def natural_mortality_at_size(report: Report) -> Figure | None:
    return _curves(report, "natural mortality", "M (per year)", "Natural mortality by size.")


@exhibit
def growth(report: Report) -> Figure | None:
    if (rows := report.tables.get("growth")) is None:
        return None
    rows = rows[rows["share"] > 0.001]
    latest = rows[rows["last_year"] == rows.groupby(labels(rows, "area", "sex"))["last_year"].transform("max")]
    data = latest.assign(panel=labels(latest, "area", "sex"))[["panel", "from_size", "to_size", "share"]]
    base = alt.Chart(data).encode(x=charts.size_axis("Size before molting (mm)", "from_size"))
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


@exhibit
def natural_mortality_by_year(report: Report) -> Figure | None:
    rows = report.tables.get("natural_mortality")
    if rows is None or rows["rate"].round(6).nunique() == 1:
        return None
    data = rows.assign(series=labels(rows, "area", "sex", "maturity"), value=rows["rate"])[["series", "year", "value"]]
    chart = charts.lines(data, theme.year_axis(), "M (per year)", interpolate="step").properties(height=200)
    return Figure(chart, "Natural mortality by year.", "A step chart of natural mortality by year.")


@exhibit
def fishing_mortality(report: Report) -> Figure | None:
    if (rows := report.tables.get("fishing_mortality")) is None:
        return None
    data = rows.assign(panel=labels(rows, "area", always=("fleet",)))[["panel", "year", "rate", "confidential"]]
    fished = data[(data["rate"] > 0) | data["confidential"]]["panel"]
    return Figure(
        charts.yearly_bars(data[data["panel"].isin(fished)], "panel", "rate", "F (per year)"),
        "Fishing mortality on fully selected males, by fleet." + charts.confidential_note(data),
        "Bar charts of fishing mortality by year, one for each fleet.",
    )


@fact
def last_directed_f(report: Report) -> str | None:
    rate = directed_f(report).get(report.last_year)
    return None if rate is None else f"{formats.rate(rate)} per year"


def directed_f(report: Report, area: str = "") -> pd.Series:
    """The directed fleets' F by year, less any year in which one is confidential. Areas have no rate in common."""
    rows = report.tables.get("fishing_mortality")
    if rows is None or (report.limits.areas and not area):
        return pd.Series(dtype=float)
    rows = of_area(rows, area)
    years = rows[rows["directed"]].groupby("year")
    return years["rate"].sum()[~years["confidential"].any()]


def _estimates(rows: pd.DataFrame, scale: formats.Scale) -> pd.DataFrame:
    return rows.assign(**{column: scale(rows[column]) for column in ("value", "sd", "lower", "upper")})


@exhibit
def recruitment(report: Report) -> Figure | None:
    if (rows := report.tables.get("recruits")) is None:
        return None
    scale = report.counts(rows["value"].max())
    data = _estimates(rows, scale)[["year", "value", "lower", "upper"]]
    # An interval on a year class that the data barely see can dwarf every estimate.
    top = min(data["upper"].fillna(data["value"]).max(), 2 * data["value"].max())
    base = alt.Chart(data).encode(x=theme.year_axis())
    y = alt.Y("value:Q", title=f"Male recruits ({scale.label})", scale=alt.Scale(domain=[0, top]))
    bars = base.mark_bar(size=charts.bar_width(data["year"]), color=theme.SKY).encode(y=y)
    chart = bars + base.mark_rule(clip=True).encode(y=alt.Y("lower:Q"), y2=alt.Y2("upper:Q"))
    caption = "Male recruits by year" + (", with 95% intervals." if data["lower"].notna().any() else ".")
    caption += " The longest intervals are cut off at the top." * bool(data["upper"].max() > top)
    peak = data["year"][data["value"].idxmax()]
    return Figure(chart, caption, f"A bar chart of recruits by year. The largest year class is that of {peak}.")


@fact
def recent_recruitment(report: Report) -> str | None:
    """The mean of the last five years, as a share of the mean of all."""
    rows = report.tables.get("recruits")
    return None if rows is None else formats.percent(rows["value"].tail(5).mean() / rows["value"].mean())


@fact
def peak_recruitment(report: Report) -> str | None:
    if (rows := report.tables.get("recruits")) is None:
        return None
    peak = rows.loc[rows["value"].idxmax()]
    return f"{report.counts(peak['value']).text(peak['value'])} in {peak['year']:.0f}"


def _published(report: Report) -> pd.DataFrame:
    """The latest published series of biomass."""
    rows = report.stock.tables["published"]
    rows = rows[rows["assessment_year"] == rows["assessment_year"].max()]
    own = rows["assessment"].map(lambda name: bool(report.params.model_name) and report.params.model_name in name)
    rows = rows[own] if len(rows) and own.any() else rows
    return rows[rows["assessment"] == rows["assessment"].iloc[0]] if len(rows) else rows


@exhibit
def biomass(report: Report) -> Figure | None:
    if (rows := report.tables.get("mmb")) is None:
        return None
    name, published = capitalised(report.params.biomass_label), _published(report)
    data = _estimates(rows, report.weight).assign(series="This assessment" if len(published) else "")
    caption = f"{name} by year" + (", with its 95% interval" if data["lower"].notna().any() else "")
    if len(published):
        label = f"Published: {published['assessment'].iloc[0]}"
        data = pd.concat([data, published.assign(value=report.weight(published["mmb"]), series=label)])
        caption += ", beside the published series"
    chart = charts.with_interval(data[["series", "year", "value", "lower", "upper"]], f"{name} ({report.weight.label})")
    if report.limits.b_msy is not None and report.advice.msst is not None:
        chart += charts.level_lines(
            {"BMSY": report.weight(report.limits.b_msy), "MSST": report.weight(report.advice.msst)}
        )
    alt_text = (
        f"A line chart of {name} from {rows['year'].min()} to {rows['year'].max()}. It peaks at {peak_mmb(report)}."
    )
    return Figure(chart, f"{caption}.", alt_text)


@exhibit
def biomass_by_area(report: Report) -> Figure | None:
    if (rows := report.tables.get("area_mmb")) is None:
        return None
    name = capitalised(report.params.biomass_label)
    data = pd.DataFrame({"series": rows["area"], "year": rows["year"], "value": report.weight(rows["value"])})
    chart = charts.lines(data, theme.year_axis(), f"{name} ({report.weight.label})").properties(height=200)
    return Figure(chart, f"{name} by area.", "A line chart of biomass by year for each area.")


@fact
def peak_mmb(report: Report) -> str | None:
    if (rows := report.tables.get("mmb")) is None:
        return None
    peak = rows.loc[rows["value"].idxmax()]
    return f"{report.weight.text(peak['value'])} in {report.year(peak['year'])}"


@fact
def gap_to_published_mmb(report: Report) -> str | None:
    """The median and the largest gap between this fit and the published series."""
    if (rows := report.tables.get("mmb")) is None:
        return None
    gaps = (rows.set_index("year")["value"] / _published(report).set_index("year")["mmb"] - 1).abs().dropna()
    if gaps.empty:
        return None
    median, largest = formats.percent(gaps.median()), formats.percent(gaps.max())
    return f"{median} in the median year, and by at most {largest} ({report.year(gaps.idxmax())})"


@exhibit
def yearly_estimates(report: Report) -> Table | None:
    if (rows := report.tables.get("mmb")) is None:
        return None
    name, unit = report.params.biomass_label, report.weight.label
    mmb = _estimates(rows, report.weight).set_index("year")
    columns = {f"{capitalised(name)} ({unit})": mmb["value"], f"SE of {name}": mmb["sd"]}
    columns[f"Published {name} ({unit})"] = report.weight(_published(report).set_index("year")["mmb"])
    if (recruits := report.tables.get("recruits")) is not None:
        scale = report.counts(recruits["value"].max())
        recruits = _estimates(recruits, scale).set_index("year")
        columns |= {f"Male recruits ({scale.label})": recruits["value"], "SE of recruits": recruits["sd"]}
    frame = pd.DataFrame(columns).sort_index().dropna(axis=1, how="all").rename(index=report.year)
    what = capitalised(name if recruits is None else f"{name} and recruitment")
    return Table(frame.reset_index(names="Year"), f"{what} by year, with standard errors (SE).")
