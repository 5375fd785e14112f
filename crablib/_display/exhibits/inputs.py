"""The data, as they were given."""

import altair as alt
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import capitalised, in_parts, labels, marked, measured
from crablib._report.report import Report
from crablib.plots import forms as charts
from crablib.plots import theme

_SOURCES = {"catch": "Catch", "indices": "Index", "compositions": "Size composition"}


def _input(report: Report, name: str) -> pd.DataFrame | None:
    table = report.stock.tables.get(name)
    return table if table is not None and len(table) else None


def _catches(report: Report) -> pd.DataFrame | None:
    """A row for each catch, in the unit that its `series` names."""
    if (table := _input(report, "catch")) is None:
        return None
    if "catch_fits" in report.tables:  # a zero beside an effort then means that the catch is left to the model
        unknown = table[["weight", "number"]].eq(0).mul(table["effort"] > 0, axis=0)
        table = table.assign(**table[["weight", "number"]].mask(unknown))
    kind = table["type"].map({"retained": 0, "total": 1, "discard": 2})
    table = table.assign(kind=kind, rank=kind.groupby(table["fleet"]).transform("min"))  # fleets that land come first
    table = table.sort_values(["rank", "fleet", "kind"], kind="stable", ignore_index=True)
    rows = measured(table, ("weight", "number"), ("area", "fleet", "type", "sex"))
    by_season = rows.duplicated([c for c in ("area", "fleet", "type", "sex", "year", "measure") if c in rows])
    rows["when"] = ("season " + rows["season"].astype(str)).where(rows["fleet"].isin(rows["fleet"][by_season]), "")
    return report.in_units(
        rows, labels(rows, "area", "fleet", "type", "sex", "when", always=("fleet", "type")), "value"
    )


def _indices(report: Report) -> pd.DataFrame | None:
    if (table := _input(report, "indices")) is None:
        return None
    rows = measured(table, ("biomass", "abundance", "relative"), ("area", "series", "sex", "maturity"))
    by_season = rows.duplicated([c for c in ("area", "series", "sex", "maturity", "year") if c in rows])
    rows["when"] = ("season " + rows["season"].astype(str)).where(rows["series"].isin(rows["series"][by_season]), "")
    return report.in_units(rows, labels(rows, "area", "series", "sex", "maturity", "when", always=("series",)), "value")


def _coverage(report: Report) -> pd.DataFrame:
    parts = []
    for name, source in _SOURCES.items():
        if (table := _input(report, name)) is None:
            continue
        if name == "catch":
            table = table[table[["weight", "number", "effort"]].notna().any(axis=1) | table["confidential"]]
        elif name == "indices":
            table = table.dropna(subset=["biomass", "abundance", "relative"], how="all")
        series = labels(table, "area", always=("fleet", "type") if name == "catch" else ("series",))
        parts.append(pd.DataFrame({"source": source, "series": series, "year": table["year"]}).drop_duplicates())
    return pd.concat(parts)


@fact
def data_years(report: Report) -> str:
    years = _coverage(report)["year"]
    return f"{years.min()} to {years.max()}"


@fact
def data_sources(report: Report) -> str:
    counts = _coverage(report).groupby("source", sort=False)["series"].nunique()
    found = [f"{n} {str(source).lower()} series" for source, n in counts.items() if source != "Catch"]
    if (catch := _input(report, "catch")) is not None:
        n_fleets = catch["fleet"].nunique()
        found.insert(0, f"the catch of {n_fleets} fleet{'s' * (n_fleets > 1)}")
    if (tags := _input(report, "tags")) is not None:
        found.append(f"{tags['crab'].sum():,.0f} tag returns")
    return formats.listed(found)


@exhibit
def data_coverage(report: Report) -> Figure:
    data = _coverage(report)
    row = alt.Row("source:N", title=None, sort=list(_SOURCES.values()))
    chart = (
        alt.Chart(data, width=theme.WIDTH - 170, height=alt.Step(16))
        .mark_point(shape="square", size=min(90, charts.bar_width(data["year"], theme.WIDTH - 170) ** 2 * 1.4))
        .encode(
            x=theme.year_axis(),
            y=alt.Y("series:N", title=None, axis=alt.Axis(labelLimit=210, ticks=False, domain=False, grid=True)),
            row=row.header(labelOrient="top", labelAnchor="start", labelAngle=0),
        )
        .resolve_scale(y="independent")
    )
    alt_text = f"A row of squares for each data series, one square for each year with data, from {data_years(report)}."
    return Figure(chart, "The years for which each series has data.", alt_text)


def _by_year(report: Report, rows: pd.DataFrame, cells: pd.Series) -> pd.DataFrame:
    """A row for each year and a column for each series, in their order."""
    wide = rows.assign(cell=cells).pivot(index="year", columns="series", values="cell")
    return wide[list(dict.fromkeys(rows["series"]))]


@exhibit
def catch_data(report: Report) -> list[Figure | Table]:
    if (rows := _catches(report)) is None:
        return []
    data = rows[["series", "year", "value", "confidential"]]
    chart = charts.yearly_bars(data, "series", "value", None)
    caption = "Catch and bycatch by fleet, as recorded. Each panel has its own scale." + charts.confidential_note(data)
    shown: list[Figure | Table] = [Figure(chart, caption, "Bar charts of the catch in each year, one for each series.")]

    wide = _by_year(report, rows, marked(rows, "value"))
    note = f"0 is a recorded zero, and {formats.MISSING} means no record. Discards are before handling mortality."
    note += " A series that names no sex is of both." * (rows["sex"].nunique() > 1 and "both" in set(rows["sex"]))
    for part, columns in in_parts(wide, 6):
        frame = wide[columns].dropna(how="all").rename(index=report.year).reset_index(names="Year")
        shown.append(Table(frame, f"Catch and bycatch by year{part}.", note=note))
    return shown


@exhibit
def index_data(report: Report) -> list[Figure | Table]:
    if (rows := _indices(report)) is None:
        return []
    values, cvs = _by_year(report, rows, rows["value"]), _by_year(report, rows, rows["cv"])
    tables: list[Figure | Table] = []
    for part, names in in_parts(values, 4):
        both = pd.concat([table[name] for name in names for table in (values, cvs)], axis=1)
        both.columns = [header for name in names for header in (name, "CV")]
        caption = f"Abundance indices and their coefficients of variation (CV){part}."
        tables.append(Table(both.dropna(how="all").reset_index(names="Year"), caption, decimals={"CV": 2}))
    return tables


@exhibit
def size_data(report: Report) -> Figure | None:
    """The observed size distributions of the surveys, or of every series where none is a survey's."""
    if (rows := report.tables.get("composition_fits")) is None:
        return None
    fleets = [fleet.lower() for fleet in report.stock.tables["catch"]["fleet"].unique()]
    surveys = [name for name in rows["series"].unique() if not any(fleet in name.lower() for fleet in fleets)]
    rows = rows[rows["series"].isin(surveys)] if surveys else rows
    rows = rows.assign(panel=labels(rows, "area", always=("series",)))
    data = rows.groupby(["panel", "year", "size"], sort=False)["observed"].sum().reset_index()
    data["observed"] = (data["observed"] / data.groupby(["panel", "year"])["observed"].transform("sum")).round(3)
    chart = charts.bubbles(data[data["observed"] > 0], "observed", "Share of the year's sample")
    caption = "Observed size distributions by year. Groups that a series samples together are added up."
    return Figure(chart, caption, "Bubble plots of the share of crab in each size class and year, one for each series.")


@exhibit
def weight_at_size(report: Report) -> Figure | None:
    if (rows := _input(report, "sizes")) is None:
        return None
    yearly = rows["year"].notna().any()
    data = rows.assign(series=labels(rows, "area", "sex", "maturity")).sort_values(
        "sex", ascending=False, kind="stable"
    )
    data = data.groupby(["series", "size"], sort=False)["weight"].mean().reset_index(name="value")
    scale = formats.weight_per_crab_scale(report.params.units)
    data = data[data["value"] > 0].assign(value=scale(data["value"]))
    chart = charts.lines(data, charts.size_axis(), f"Weight ({scale.label})").properties(height=200)
    caption = "Mean weight of a crab at size" + (", averaged over years." if yearly else ".")
    return Figure(chart, caption, "A line chart of weight rising with size.")


@exhibit
def tag_data(report: Report) -> Table | None:
    if (rows := _input(report, "tags")) is None:
        return None
    rows = rows.assign(
        group=labels(rows, "area", "sex"), grown=rows["crab"] * (rows["recapture_size"] - rows["release_size"])
    )
    sums = rows.groupby(["group", "years_at_liberty"])[["crab", "grown"]].sum().reset_index()
    frame = pd.DataFrame(
        {
            "Group": sums["group"],
            "Years at liberty": sums["years_at_liberty"],
            "Crab recovered": sums["crab"],
            "Mean growth (mm)": sums["grown"] / sums["crab"],
        }
    )
    frame = frame if sums["group"].any() else frame.drop(columns="Group")
    return Table(frame, "Tag returns by time at liberty.", decimals={"Crab recovered": 0})


@exhibit
def data_cautions(report: Report) -> Table | None:
    rows = [(c.where, f"{capitalised(c.found.rstrip('.'))}. {c.remedy}".strip()) for c in report.stock.cautions]
    frame = pd.DataFrame(rows, columns=["Where", "What was noticed"])
    return Table(frame, "Inputs that are allowed but deserve a second look.") if rows else None


@fact
def has_previous_data(report: Report) -> bool:
    return report.stock.changes is not None


@exhibit
def data_changes(report: Report) -> Table | None:
    frame = pd.DataFrame({"Change": report.stock.changes or ()})
    return Table(frame, "What differs from the previous assessment's tables.") if len(frame) else None


@fact
def has_confidential_data(report: Report) -> bool:
    return any(table["confidential"].any() for table in report.stock.tables.values() if "confidential" in table)
