"""What the fleets killed: retained catch and dead discards."""

import altair as alt
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import labels, marked, without_dust
from crablib._report.report import Report
from crablib.plots import forms as charts
from crablib.plots import theme

_PARTS = {"retained": "retained", "dead_discards": "dead discards"}


@exhibit
def removals(report: Report) -> list[Figure | Table]:
    if (rows := report.tables.get("removals")) is None:
        return []
    keys = [column for column in ("area", "fleet", "year", "confidential") if column in rows]
    rows = rows.assign(**without_dust(rows[list(_PARTS)]))
    parts = rows.rename(columns=_PARTS).melt(keys, list(_PARTS.values()), "part")
    parts["series"] = labels(parts, "area", always=("fleet", "part"))
    caught = parts["series"][parts["value"] > 0]
    data = parts.assign(value=report.weight(parts["value"]), series=parts["series"].where(parts["value"] > 0))
    data = data[data["series"].notna() | data["confidential"]].fillna({"series": caught.iloc[0] if len(caught) else ""})
    fitted = ", as fitted by the model" if "catch_fits" in report.tables else ""
    figure = Figure(
        charts.stacked_bars(data[["series", "year", "value", "confidential"]], f"Catch ({report.weight.label})"),
        f"Retained catch and dead discards by fleet{fitted}.{charts.confidential_note(data)}",
        "A stacked bar chart of the weight of crab killed in each year.",
    )
    totals, unit = report.total_removals, report.weight.label
    columns = {"Retained": "retained", "Dead discards": "dead_discards", "Total": "total"}
    frame = pd.DataFrame(
        {f"{name} ({unit})": marked(totals[column], "value", report.weight) for name, column in columns.items()}
    )
    frame = frame.sort_index().dropna(how="all")
    frame = frame[frame.ne(0).any(axis=1).cummax()]  # a model may start long before the fishery did
    note = f"A fleet counts from the first year of its record. {formats.MISSING} means that a catch is not known."
    table = Table(
        frame.rename(index=report.year).reset_index(names="Year"),
        "Catch of all fleets together, after handling mortality, as the model counts it.",
        note=note if frame.isna().any(axis=None) else "",
    )
    return [figure, table] if len(data) else []


@fact
def peak_catch(report: Report) -> str | None:
    """The largest retained catch that may be shown."""
    if "removals" not in report.tables or not (retained := report.total_removals["retained"]["value"]).max() > 0:
        return None
    return f"{report.amount(retained.max())} in {report.year(retained.idxmax())}"


@exhibit
def handling_mortality(report: Report) -> Table | None:
    """The rates that the catch table gives, or else the model's settings."""
    catch, settings = report.stock.tables.get("catch"), report.params.model
    if catch is None:
        return None
    rates = dict(getattr(settings, "handling_mortality", {}))
    if isinstance(fleets := getattr(settings, "fleets", None), dict):
        rates |= {
            name: fleet.handling_mortality for name, fleet in fleets.items() if hasattr(fleet, "handling_mortality")
        }
    rows = catch.assign(rate=catch["handling_mortality"].fillna(catch["fleet"].map(rates))).dropna(subset="rate")
    years = rows.groupby([labels(rows, "area", always=("fleet",)).rename("Fleet"), "rate"], sort=False)["year"]
    frame = years.agg(lambda each: f"{each.min()}–{each.max()}").reset_index(name="Years")
    frame = frame.rename(columns={"rate": "Share that die"})
    caption = "Handling mortality: the share of discarded crab that die."
    return Table(frame, caption, decimals={"Share that die": 2}) if len(frame) else None


@exhibit
def averaged_catch(report: Report) -> Figure | None:
    """The yearly catches from which a Tier 5 OFL is averaged."""
    if (rows := report.tables.get("catch_terms")) is None:
        return None
    used = rows["in_reference"].map({True: "Years averaged", False: "Other years"})
    rows = rows.assign(term=labels(rows, "area", always=("term",)))
    data = rows.assign(used=used, value=report.weight(rows["value"]))[["term", "year", "value", "used", "confidential"]]
    base = alt.Chart(data).encode(x=theme.year_axis())
    colours = alt.Scale(domain=["Years averaged", "Other years"], range=[theme.BLUE, "#cfcfcf"])
    bars = base.mark_bar(size=charts.bar_width(data["year"])).encode(
        y=alt.Y("value:Q", title=f"Catch ({report.weight.label})"), color=alt.Color("used:N", title=None, scale=colours)
    )
    return Figure(
        theme.panels(charts.with_marks(data, theme.year_axis(), bars), "term", data["term"], columns=1, height=110),
        "The catches that are averaged to give the OFL, after handling mortality." + charts.confidential_note(data),
        "Bar charts of catch by year, with the years that are averaged in a darker colour.",
    )
