"""Fits to size compositions, and their residuals."""

from statistics import NormalDist
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from crablib._report import formats, matching
from crablib._report.frames import in_parts, labels
from crablib._report.models import Models
from crablib._report.series import composition_residuals
from crablib.plots import forms, theme
from crablib.plots.forms import Figure

_LARGEST_DRAWN = 4.0  # residuals beyond this are drawn at this size
_MOST_QUANTILES = 100  # drawn for a series
_MOST_PANELS = 12  # of bubbles in a figure
_SHARES = ["observed", "predicted"]


def _rows(models: Models, series: str | None) -> pd.DataFrame | None:
    """With a `name` for each series that all models share."""
    if (rows := models.rows("composition_fits")) is None:
        return None
    rows = rows.assign(name=labels(rows, "area", always=("series",)))
    return forms.chosen(rows.assign(name=matching.matched_samples(rows, "name")), "series", series, also="name")


def _comparable(rows: pd.DataFrame) -> pd.DataFrame:
    """One series. If the models split its samples differently, the parts are added up."""
    if len({frozenset(parts) for _, parts in rows.groupby("model")["part"]}) == 1:
        return rows
    keys = ["model", "name", "term", "sample", "year", "sample_size", "size"]
    return rows.groupby(keys, sort=False)[_SHARES].sum().reset_index().assign(part="")


def _pairs(rows: pd.DataFrame) -> list[list[str]]:
    """The parts of a series, two to a panel: one above the line and one below."""
    parts = sorted(rows["part"].unique(), key=lambda part: part.startswith("female"))
    return [parts[i : i + 2] for i in range(0, len(parts), 2)]


def _as_steps(data: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """One series' shares, with a row at each outer edge so that every class has its full width; and a note on them."""
    width = data.groupby("model", sort=False)["size"].transform(lambda s: np.diff(np.unique(s)).min(initial=np.inf))
    width = width.replace(np.inf, 10.0)
    data = data.assign(width=width, **data[_SHARES].mul(width.iloc[0] / width, axis=0))
    data = forms.shared_observations(data, ["panel", "side"], at="size", tolerance=0.004)
    groups = data.groupby(["model", "panel", "side"], sort=False)["size"]
    first, last = data.loc[groups.idxmin()], data.loc[groups.idxmax()]
    ends = [
        rows.assign(size=rows["size"] + way * rows["width"] / 2, own=np.nan) for rows, way in ((first, -1), (last, 1))
    ]
    data = pd.concat([data, *ends], ignore_index=True)
    data[[*_SHARES, "own"]] = data[[*_SHARES, "own"]].mul(data["side"], axis=0).round(4)
    note = f" Shares are scaled to classes of {width.iloc[0]:g} mm." * (width.round(6).nunique() > 1)
    return data[["model", "panel", "side", "size", *_SHARES, "own"]], note


def _shares(models: Models, data: pd.DataFrame, ticks: int) -> alt.LayerChart:
    data = data if models.several else data.drop(columns=["model", "own"])
    base = alt.Chart(data).encode(x=forms.size_axis(ticks=ticks), detail=alt.Detail("side:N"))
    axis = alt.Axis(tickCount=3, labelExpr="format(abs(datum.value), '~g')")
    shade = base.transform_filter("isValid(datum.observed)").mark_area(interpolate="step", color=theme.PALE)
    line = base.mark_line(interpolate="step", strokeWidth=1.3).encode(y=alt.Y("predicted:Q"))
    layers = [
        shade.encode(y=alt.Y("observed:Q", title="Share", stack=None, axis=axis)),
        line.encode(**forms.by_model(models, data)),
    ]
    return forms.layered(*layers, *forms.own_observations(models, base, data, size=8))


def _key(models: Models, data: pd.DataFrame) -> str:
    return "Shaded steps are observed and lines are fitted." + forms.own_note(data) * models.several


def composition_totals(models: Models, series: str | None = None) -> Figure | None:
    if (rows := _rows(models, series)) is None:
        return None
    panels, notes = [], []
    for name, own in rows.groupby("name", sort=False):
        own = _comparable(own)
        # A series with no weight at all still has a mean.
        weight = own["sample_size"].where(own.groupby("model")["sample_size"].transform("max") > 0, 1.0)
        sums = own[_SHARES].mul(weight, axis=0).groupby([own["model"], own["part"], own["size"]], sort=False).sum()
        means, pairs = (sums / sums.groupby("model").transform("sum")).reset_index(), _pairs(own)
        for pair in pairs:
            title = f"{name}: {' / '.join(pair)}" if len(pair) > 1 or len(pairs) > 1 else name
            steps, note = _as_steps(_sided(means, pair).assign(panel=title))
            panels.append(steps)
            notes.append(note)
    data = pd.concat(panels, ignore_index=True)
    below = " Of two groups, the second is drawn below the line." * bool((data["side"] < 0).any())
    scaled = " Shares are scaled to the first model's classes." * any(notes)
    columns = 3 if data["panel"].str.len().max() <= 26 else 2
    return Figure(
        theme.panels(_shares(models, data, 5), "panel", data["panel"], columns, height=100, free="xy"),
        f"Size compositions over all years, weighted by sample size. {_key(models, data)}{below}{scaled}",
        "Observed and fitted shares of crab by size, with a panel for each series.",
    )


def _sided(rows: pd.DataFrame, pair: list[str]) -> pd.DataFrame:
    rows = rows[rows["part"].isin(pair)]
    return rows.assign(side=np.where(rows["part"] == pair[0], 1, -1))


def _year_panels(rows: pd.DataFrame) -> pd.Series:
    """The year, and the sample size in the first model that has it. A part's second sample gets a panel of its own."""
    rows = rows.assign(nth=rows.groupby(["model", "year", "part"])["sample"].rank(method="dense").astype(int))
    titles = {}
    for (year, nth), own in rows.groupby(["year", "nth"]):
        samples = own[own["model"] == own["model"].iloc[0]].sort_values("side", ascending=False)
        sizes = ", ".join(
            formats.number(float(n), decimals=0) for n in samples.drop_duplicates("sample")["sample_size"]
        )
        titles[year, nth] = f"{year}{f' ({nth})' * (nth != 1)}: N = {sizes}"
    return pd.Series([titles[key] for key in zip(rows["year"], rows["nth"], strict=True)], index=rows.index)


def composition_fits(models: Models, series: str | None = None) -> list[Figure]:
    if (rows := _rows(models, series)) is None:
        return []
    figures = []
    for name, own in rows.groupby("name", sort=False):
        own = _comparable(own)
        terms = set(zip(own["model"], own["term"], strict=True))
        counts = any(models.reports[model].fit.terms.get(term) for model, term in terms)
        whose = " in the first model that fits it" * (own["model"].nunique() > 1)
        for pair in (pairs := _pairs(own)):
            part = _sided(own, pair)
            data, note = _as_steps(part.assign(panel=_year_panels(part)))
            columns = 6 if data["panel"].nunique() > 12 and data["panel"].str.len().max() <= 15 else 4
            height = (58 if data["panel"].nunique() > 12 else 90) + 10 * (len(pair) - 1)
            height = theme.filling(data["panel"].nunique(), columns, height, 110)
            chart = theme.panels(_shares(models, data, 3), "panel", sorted(data["panel"]), columns, height, free="")
            which = (
                f", {pair[0]} above the line and {pair[1]} below"
                if len(pair) > 1
                else f", {pair[0]}" * (len(pairs) > 1)
            )
            caption = f"Fit to size compositions by year: {name}{which}. {_key(models, data)}{note}"
            caption += f" N is the sample size{whose}." + " This series has no weight in the fit." * (not counts)
            alt_text = f"Observed and fitted shares of crab by size for {name}, with a panel for each year."
            figures.append(Figure(chart, caption, alt_text))
    return figures


def mean_size(models: Models, series: str | None = None) -> Figure | None:
    if (rows := _rows(models, series)) is None:
        return None
    whole = rows.groupby(["model", "name", "sample"])["part"].transform("nunique") > 1
    rows = rows.assign(group=rows["part"].mask(whole, ""))
    panel = rows["name"] + (", " + rows["group"]).where(rows.groupby("name")["group"].transform("nunique") > 1, "")
    moments = rows[_SHARES].mul(rows["size"], axis=0).assign(square=rows["predicted"] * rows["size"] ** 2)
    keys = [rows["model"], panel.rename("panel"), rows["year"], rows["sample"], rows["sample_size"]]
    data = moments.groupby(keys, sort=False).sum().reset_index()
    error = np.sqrt(
        (data["square"] - data["predicted"] ** 2).clip(lower=0) / data["sample_size"].where(lambda n: n > 0)
    )
    data = data.assign(lower=data["observed"] - 1.96 * error, upper=data["observed"] + 1.96 * error)
    data = data[["model", "panel", "year", *_SHARES, "lower", "upper"]]
    chart = forms.observed_and_fitted(models, data, theme.year_axis(ticks=5), "Mean size (mm)", from_zero=False)
    return Figure(
        theme.panels(chart, "panel", data["panel"], height=100, free="xy"),
        "Mean size by year in each series. Bars are the 95% intervals that the sample sizes imply."
        + forms.observed_note(models, chart),
        "Observed mean sizes with error bars, and a line of fitted means, by year for each series.",
    )


def _residuals(models: Models) -> pd.DataFrame | None:
    """Every model's, with the series under their common names."""
    parts = [
        rows.assign(model=name)
        for name, report in models.reports.items()
        if (rows := composition_residuals(report)) is not None
    ]
    if not parts:
        return None
    names: dict[Any, str] = {}
    if (fits := _rows(models, None)) is not None and models.several:
        own = pd.concat(labels(part, "area", always=("series",)) for _, part in fits.groupby("model", sort=False))
        names = dict(zip(zip(fits["model"], own.loc[fits.index], strict=True), fits["name"], strict=True))
    rows = pd.concat(parts, ignore_index=True)
    return rows.assign(series=matching.renamed(rows, "series", names))


def _bubbles(models: Models, column: str, name: str, digits: int, key: str) -> list[Figure]:
    if (rows := _residuals(models)) is None:
        return []
    residual = rows[column].clip(-_LARGEST_DRAWN, _LARGEST_DRAWN).round(digits)
    data = rows.assign(group=labels(rows, always=("series", "part")), residual=residual)
    data = forms.beside(models, data[residual.abs() >= 0.05], "group")  # smaller ones would not show
    each = max(1, _MOST_PANELS // data["model"].nunique())
    return [
        Figure(
            forms.bubbles(
                data.loc[data["group"].isin(names), ["panel", "year", "size", "residual"]],
                "residual",
                "Size of residual",
                _LARGEST_DRAWN,
            ),
            f"{name} residuals of the size compositions{' by model' * models.several}{part}. {key} "
            f"Residuals beyond {_LARGEST_DRAWN:g} are drawn at that size.",
            f"Bubble plots of {name.lower()} residuals by year and size, one for each series.",
        )
        for part, names in in_parts(data["group"], each)
    ]


def pearson_residuals(models: Models) -> list[Figure]:
    key = "Filled circles are more crab than the model expects, and open circles fewer."
    return _bubbles(models, "pearson", "Pearson", 2, key)


def osa_residuals(models: Models) -> list[Figure]:
    return _bubbles(models, "osa", "One-step-ahead", 1, "Filled circles are positive, and open ones negative.")


def _quantiles(values: pd.Series) -> pd.DataFrame:
    """Sorted residuals beside a standard normal's, thinned evenly along it so that the tails are kept."""
    found = np.sort(values.dropna().to_numpy())
    expected = np.array([NormalDist().inv_cdf((i + 0.5) / len(found)) for i in range(len(found))])
    kept = np.unique(np.round(expected * _MOST_QUANTILES / 8), return_index=True)[1]
    return pd.DataFrame({"expected": expected[kept], "found": found[kept].clip(-6, 6)})


def residual_quantiles(models: Models) -> Figure | None:
    if (rows := _residuals(models)) is None:
        return None
    kinds = {"osa": "One-step-ahead"} | ({} if models.several else {"pearson": "Pearson"})
    data = pd.concat(
        _quantiles(series[column]).assign(model=model, series=name, kind=kind)
        for (model, name), series in rows.groupby(["model", "series"], sort=False)
        for column, kind in kinds.items()
    )
    base = alt.Chart(data.round(2)).encode(x=alt.X("expected:Q", title="Normal quantile"))
    colours = forms.by_model(models, data, "shape") or theme.by_series("kind", kinds.values(), "shape")
    points = base.mark_point(size=12).encode(y=alt.Y("found:Q", title="Residual"), **colours)
    line = base.mark_line(color=theme.GREY, strokeWidth=1).encode(y="expected:Q")
    return Figure(
        theme.panels(line + points, "series", data["series"], columns=3, height=130, free=""),
        "Quantile plots of the composition residuals, cut off at 6. One-step-ahead residuals follow the line if the "
        f"model and the sample sizes are right.{' Pearson residuals need not.' * (not models.several)}",
        "Sorted residuals against normal quantiles, with a panel for each series.",
    )
