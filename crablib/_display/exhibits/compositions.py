"""Fits to size compositions."""

import altair as alt
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import in_parts, labels
from crablib._report.report import Report
from crablib.diagnostics.residuals import composition_residuals, sample_size_factors
from crablib.plots import forms as charts
from crablib.plots import theme

_LARGEST_DRAWN = 4.0  # Pearson residuals beyond this are drawn at this size
_WHOLE = "whole sample"
_KEY = "Shaded steps are observed and lines are fitted."


def _rows(report: Report) -> pd.DataFrame | None:
    if (rows := report.tables.get("composition_fits")) is None:
        return None
    return rows.assign(name=labels(rows, "area", always=("series",)))


def _shares(data: pd.DataFrame, ticks: int) -> alt.LayerChart:
    """Observed and fitted shares by size, with a colour for each part of the sample."""
    base = alt.Chart(data).encode(x=charts.size_axis(ticks=ticks))
    y = alt.Y("observed:Q", title="Share", stack=None, axis=alt.Axis(tickCount=3))
    steps = base.mark_area(interpolate="step", opacity=0.3).encode(y=y)
    line = base.mark_line(strokeWidth=1.4).encode(y=alt.Y("predicted:Q"))
    if data["part"].nunique() == 1:
        return steps + line
    order = sorted(data["part"].unique(), key=lambda part: (part == _WHOLE, part.startswith("female")))
    parts = theme.by_series("part", order)
    return line.encode(**parts) + steps.encode(color=parts["color"])


@exhibit
def composition_totals(report: Report) -> Figure | None:
    if (rows := _rows(report)) is None:
        return None
    # A series with no weight at all still has a mean.
    weight = rows["sample_size"].where(rows.groupby("name")["sample_size"].transform("max") > 0, 1.0)
    counts = rows[["observed", "predicted"]].mul(weight, axis=0)
    sums = counts.groupby([rows["name"], rows["part"], rows["size"]], sort=False).sum()
    data = (sums / sums.groupby("name").transform("sum")).reset_index().replace({"part": {"": _WHOLE}})
    columns = 3 if data["name"].str.len().max() <= 22 else 2
    return Figure(
        theme.panels(_shares(data, 5), "name", data["name"], columns, height=100, free="xy"),
        f"Size compositions over all years, weighted by sample size. {_KEY}",
        "Observed and fitted shares of crab by size, with a panel for each series.",
    )


@exhibit
def composition_fits(report: Report) -> list[Figure]:
    if (rows := _rows(report)) is None:
        return []
    figures = []
    for name, series in rows.groupby("name", sort=False):
        order = series.groupby("year")["sample"].rank(method="dense").astype(int)
        panel = series["year"].astype(str) + order.map(lambda n: f" ({n})" if n > 1 else "")
        data = series.assign(panel=panel)[["panel", "part", "size", "observed", "predicted"]].round(4)
        columns = 6 if panel.nunique() > 12 else 4
        chart = theme.panels(_shares(data, 3), "panel", panel, columns, height=58 if columns == 6 else 90, free="")
        alt_text = f"Observed and fitted shares of crab by size for {name}, with a panel for each year."
        ignored = "" if report.fit.terms.get(series["term"].iloc[0]) else " This series has no weight in the fit."
        figures.append(Figure(chart, f"Fit to size compositions by year: {name}. {_KEY}{ignored}", alt_text))
    return figures


def _pearson(rows: pd.DataFrame) -> pd.Series:
    return composition_residuals(rows.assign(series=rows["name"]))["pearson"].reindex(rows.index)


@exhibit
def pearson_residuals(report: Report) -> list[Figure]:
    if (rows := _rows(report)) is None:
        return []
    residual = _pearson(rows)
    rows = rows.assign(
        panel=labels(rows, always=("name", "part")),
        residual=residual.clip(-_LARGEST_DRAWN, _LARGEST_DRAWN).round(2),
    )
    data = rows.loc[residual.abs() >= 0.05, ["panel", "year", "size", "residual"]]  # smaller ones would not show
    figures = []
    for part, names in in_parts(data["panel"], 8):
        caption = (
            f"Pearson residuals of the size compositions{part}. Filled circles are more crab than the model expects, "
            f"and open circles fewer. Residuals beyond {_LARGEST_DRAWN:g} are drawn at that size."
        )
        chart = charts.bubbles(data[data["panel"].isin(names)], "residual", "Size of residual", _LARGEST_DRAWN)
        figures.append(Figure(chart, caption, "Bubble plots of residuals by year and size, one for each series."))
    return figures


@fact
def large_pearson_residuals(report: Report) -> str | None:
    rows = _rows(report)
    return None if rows is None else formats.percent(float((_pearson(rows).dropna().abs() > 2).mean()))


@exhibit
def sample_sizes(report: Report) -> Table | None:
    if (rows := _rows(report)) is None:
        return None
    factors = sample_size_factors(rows.assign(series=rows["name"]))
    columns = {
        "Series": factors["series"],
        "Samples": factors["samples"],
        "Mean input size": factors["sample_size"],
        "Effective size": factors["sample_size"] * factors["mcallister_ianelli"],
    }
    caption = "Input and effective sample sizes. The effective size is the harmonic mean over a series' samples."
    return Table(pd.DataFrame(columns), caption)
