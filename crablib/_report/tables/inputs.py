"""The data, as they were given."""

import pandas as pd

from crablib._report import formats, series
from crablib._report.frames import capitalised, in_parts, labels, marked
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._report.tables.specifications import why_catches_differ


def _by_year(report: Report, rows: pd.DataFrame, cells: pd.Series) -> pd.DataFrame:
    """A row for each year and a column for each series, in their order."""
    wide = rows.assign(cell=cells).pivot(index="year", columns="series", values="cell")
    return wide[list(dict.fromkeys(rows["series"]))]


def catch(report: Report) -> list[Table]:
    if (rows := series.catches(report)) is None:
        return []
    shown = []

    wide = _by_year(report, rows, marked(rows, "value"))
    note = f"0 is a recorded zero, and {formats.MISSING} means no record. Discards are before handling mortality."
    note += " A series that names no sex is of both." * (rows["sex"].nunique() > 1 and "both" in set(rows["sex"]))
    for part, columns in in_parts(wide, 6):
        frame = wide[columns].dropna(how="all").rename(index=report.year).reset_index(names="Year")
        shown.append(Table(frame, f"Catch and bycatch by year{part}.", note=note))
    return shown


def indices(report: Report) -> list[Table]:
    if (rows := series.indices(report)) is None:
        return []
    values, cvs = _by_year(report, rows, rows["value"]), _by_year(report, rows, rows["cv"])
    tables: list[Table] = []
    for part, names in in_parts(values, 4):
        both = pd.concat([table[name] for name in names for table in (values, cvs)], axis=1)
        both.columns = [header for name in names for header in (name, "CV")]
        caption = f"Abundance indices and their coefficients of variation (CV){part}."
        tables.append(Table(both.dropna(how="all").reset_index(names="Year"), caption, decimals={"CV": 2}))
    return tables


def tags(report: Report) -> Table | None:
    if (rows := series.given(report, "tags")) is None:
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


def data_cautions(report: Report) -> Table | None:
    rows = [(c.where, f"{capitalised(c.found.rstrip('.'))}. {c.remedy}".strip()) for c in report.stock.cautions]
    frame = pd.DataFrame(rows, columns=["Where", "What was noticed"])
    return Table(frame, "Inputs that are allowed but deserve a second look.", for_author=True) if rows else None


def data_changes(report: Report) -> Table | None:
    frame = pd.DataFrame({"Change": report.stock.changes or ()})
    return Table(frame, "What differs from the previous assessment's tables.") if len(frame) else None


def removals(report: Report) -> Table | None:
    if (rows := report.tables.get("removals")) is None:
        return None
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
        note=f"{why_catches_differ(report)} {note if frame.isna().any(axis=None) else ''}".strip(),
    )
    return table if rows["confidential"].any() or (rows[["retained", "dead_discards"]] > 0).any(axis=None) else None


def handling_mortality(report: Report) -> Table | None:
    if (catch := report.stock.tables.get("catch")) is None:
        return None
    rates = catch["handling_mortality"].fillna(catch["fleet"].map(report.params.model.handling_by_fleet))
    rows = catch.assign(rate=rates, name=labels(catch, "area", always=("fleet",))).dropna(subset="rate")
    years = rows.groupby(["name", "rate"], sort=False)["year"].agg(formats.year_spans)
    frame = years.reset_index().set_axis(["Fleet", "Share that die", "Years"], axis=1)
    caption = "Handling mortality: the share of discarded crab that die."
    places = 2 if frame["Share that die"].round(2).equals(frame["Share that die"]) else 3
    return Table(frame, caption, decimals={"Share that die": places}) if len(frame) else None
