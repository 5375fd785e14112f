"""Fits to size compositions, and their residuals."""

from statistics import NormalDist

import altair as alt
import numpy as np
import pandas as pd

from crablib._report.frames import in_parts, labels
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.series import composition_residuals
from crablib.plots import forms, theme
from crablib.plots.forms import Figure

_LARGEST_DRAWN = 4.0  # residuals beyond this are drawn at this size
_MOST_QUANTILES = 100  # drawn for a series
_WHOLE = "whole sample"
_KEY = "Shaded steps are observed and lines are fitted."


def _rows(models: Models) -> pd.DataFrame | None:
    rows = models.rows("composition_fits")
    return None if rows is None else rows.assign(name=labels(rows, "area", always=("series",)))


def _shares(models: Models, data: pd.DataFrame, panel: str, ticks: int) -> alt.LayerChart:
    """Observed and fitted shares by size, with a colour for each model, or else for each part of the sample."""
    if models.several:
        data = data.assign(
            observed=data["observed"].where(data.groupby(panel)["model"].transform("first") == data["model"])
        )
    base = alt.Chart(data if models.several else data.drop(columns="model")).encode(x=forms.size_axis(ticks=ticks))
    y = alt.Y("observed:Q", title="Share", stack=None, axis=alt.Axis(tickCount=3))
    steps = base.mark_area(interpolate="step", opacity=0.3, color=theme.GREY if models.several else theme.BLUE).encode(
        y=y
    )
    line = base.mark_line(strokeWidth=1.4).encode(y=alt.Y("predicted:Q"))
    if models.several:
        steps = steps.transform_filter("isValid(datum.observed)").encode(detail=alt.Detail("part:N"))
        return steps + line.encode(detail=alt.Detail("part:N"), **forms.by_model(models))
    if data["part"].nunique() == 1:
        return steps + line
    order = sorted(data["part"].unique(), key=lambda part: (part == _WHOLE, part.startswith("female")))
    parts = theme.by_series("part", order)
    return line.encode(**parts) + steps.encode(color=parts["color"])


def composition_totals(models: Models, series: str | None = None) -> Figure | None:
    if (rows := _rows(models)) is None:
        return None
    rows = forms.chosen(rows, "series", series, also="name")
    # A series with no weight at all still has a mean.
    weight = rows["sample_size"].where(rows.groupby(["model", "name"])["sample_size"].transform("max") > 0, 1.0)
    counts = rows[["observed", "predicted"]].mul(weight, axis=0)
    sums = counts.groupby([rows["model"], rows["name"], rows["part"], rows["size"]], sort=False).sum()
    data = (sums / sums.groupby(["model", "name"]).transform("sum")).reset_index().replace({"part": {"": _WHOLE}})
    columns = 3 if data["name"].str.len().max() <= 22 else 2
    return Figure(
        theme.panels(_shares(models, data, "name", 5), "name", data["name"], columns, height=100, free="xy"),
        f"Size compositions over all years, weighted by sample size. {_KEY}",
        "Observed and fitted shares of crab by size, with a panel for each series.",
    )


def composition_fits(models: Models, series: str | None = None) -> list[Figure]:
    if (rows := _rows(models)) is None:
        return []
    figures = []
    for name, own in forms.chosen(rows, "series", series, also="name").groupby("name", sort=False):
        order = own.groupby(["model", "year"])["sample"].rank(method="dense").astype(int)
        panel = own["year"].astype(str) + order.map(lambda n: f" ({n})" if n > 1 else "")
        data = own.assign(panel=panel)[["model", "panel", "part", "size", "observed", "predicted"]].round(4)
        columns = 6 if panel.nunique() > 12 else 4
        chart = theme.panels(
            _shares(models, data, "panel", 3),
            "panel",
            sorted(panel),
            columns,
            height=58 if columns == 6 else 90,
            free="",
        )
        alt_text = f"Observed and fitted shares of crab by size for {name}, with a panel for each year."
        counts = any(
            models.reports[model].fit.terms.get(term)
            for model, term in set(zip(own["model"], own["term"], strict=True))
        )
        ignored = "" if counts else " This series has no weight in the fit."
        figures.append(Figure(chart, f"Fit to size compositions by year: {name}. {_KEY}{ignored}", alt_text))
    return figures


def _bubbles(report: Report, column: str, name: str, digits: int, key: str) -> list[Figure]:
    if (rows := composition_residuals(report)) is None:
        return []
    residual = rows[column].clip(-_LARGEST_DRAWN, _LARGEST_DRAWN).round(digits)
    data = rows.assign(panel=labels(rows, always=("series", "part")), residual=residual)
    data = data.loc[residual.abs() >= 0.05, ["panel", "year", "size", "residual"]]  # smaller ones would not show
    return [
        Figure(
            forms.bubbles(data[data["panel"].isin(names)], "residual", "Size of residual", _LARGEST_DRAWN),
            f"{name} residuals of the size compositions{part}. {key} "
            f"Residuals beyond {_LARGEST_DRAWN:g} are drawn at that size.",
            f"Bubble plots of {name.lower()} residuals by year and size, one for each series.",
        )
        for part, names in in_parts(data["panel"], 8)
    ]


@forms.for_each_model
def pearson_residuals(report: Report) -> list[Figure]:
    key = "Filled circles are more crab than the model expects, and open circles fewer."
    return _bubbles(report, "pearson", "Pearson", 2, key)


@forms.for_each_model
def osa_residuals(report: Report) -> list[Figure]:
    return _bubbles(report, "osa", "One-step-ahead", 1, "Filled circles are positive, and open ones negative.")


def _quantiles(values: pd.Series) -> pd.DataFrame:
    """Sorted residuals beside a standard normal's, thinned evenly along it so that the tails are kept."""
    found = np.sort(values.dropna().to_numpy())
    expected = np.array([NormalDist().inv_cdf((i + 0.5) / len(found)) for i in range(len(found))])
    kept = np.unique(np.round(expected * _MOST_QUANTILES / 8), return_index=True)[1]
    return pd.DataFrame({"expected": expected[kept], "found": found[kept].clip(-6, 6)})


@forms.for_each_model
def residual_quantiles(report: Report) -> Figure | None:
    if (rows := composition_residuals(report)) is None:
        return None
    kinds = {"osa": "One-step-ahead", "pearson": "Pearson"}
    data = pd.concat(
        _quantiles(series[column]).assign(series=name, kind=kind)
        for name, series in rows.groupby("series", sort=False)
        for column, kind in kinds.items()
    )
    base = alt.Chart(data.round(2)).encode(x=alt.X("expected:Q", title="Normal quantile"))
    points = base.mark_point(size=12).encode(
        y=alt.Y("found:Q", title="Residual"), **theme.by_series("kind", kinds.values(), "shape")
    )
    line = base.mark_line(color=theme.GREY, strokeWidth=1).encode(y="expected:Q")
    return Figure(
        theme.panels(line + points, "series", data["series"], columns=3, height=130, free=""),
        "Quantile plots of the composition residuals, cut off at 6. One-step-ahead residuals follow the line if the "
        "model and the sample sizes are right. Pearson residuals need not.",
        "Sorted residuals against normal quantiles, with a panel for each series.",
    )
