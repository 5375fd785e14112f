"""The few forms of chart that the exhibits share."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, cast

import altair as alt
import numpy as np
import pandas as pd

from crablib._report.models import Models
from crablib._report.report import Report
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib.plots import theme
from crablib.plots.composing import changed, either

LINE = "M-1.4,-0.1H1.4V0.1H-1.4Z"  # the symbol for a line, in a legend of filled symbols


def layered(*layers: alt.Chart | alt.LayerChart) -> alt.LayerChart:
    """As `alt.layer`, which is kept from copying the encodings."""
    bare = cast(alt.LayerChart, alt.layer(*(changed(layer, encoding=alt.Undefined) for layer in layers)))
    return changed(
        bare, layer=[changed(new, encoding=old.encoding) for new, old in zip(bare.layer, layers, strict=True)]
    )


def size_axis(title: str = "Size (mm)", field: str = "size", ticks: int = 6) -> alt.X:
    scale = alt.Scale(zero=False, nice=False, padding=6)
    return alt.X(f"{field}:Q", title=title, scale=scale, axis=alt.Axis(tickCount=ticks))


def all_years(data: pd.DataFrame) -> alt.X:
    """The same years along the bottom of every panel."""
    domain = [int(data["year"].min()) - 1, int(data["year"].max()) + 1]
    return theme.year_axis(title=None, ticks=4).scale(domain=domain, zero=False, nice=False)


def keyed(layer: alt.Chart, name: str, key: dict[str, tuple[str, str]]) -> alt.Chart:
    """A layer in one colour. `key` has the colour and the symbol of every layer, for the legend that they share."""
    colours, symbols = zip(*key.values(), strict=True)
    legend = alt.Legend(symbolType=alt.ExprRef(f"{json.dumps(symbols)}[datum.index]"), symbolOpacity=1)
    colour = alt.Color("key:N", title=None, scale=alt.Scale(domain=list(key), range=list(colours)), legend=legend)
    return layer.transform_calculate(key=json.dumps(name)).encode(color=colour)


def lines(data: pd.DataFrame, x: alt.X, y_title: str, width: int = theme.WIDTH, **mark: Any) -> alt.Chart:
    """A line of `value` for each `series`, with a legend if they have names."""
    series = theme.by_series("series", data["series"], width=width) if (data["series"] != "").any() else {}
    return alt.Chart(data, width=width).mark_line(**mark).encode(x=x, y=alt.Y("value:Q", title=y_title), **series)


def confidential_marks(base: alt.Chart) -> alt.Chart:
    """The letter c along the top wherever a row is `confidential`, so that the gap is not read as zero."""
    text = base.transform_filter("datum.confidential").mark_text(baseline="top", dy=2, fontWeight="bold")
    return text.encode(y=alt.YValue(0), text=alt.TextValue("c"))


def with_marks(data: pd.DataFrame, x: alt.X, *layers: alt.Chart) -> alt.LayerChart:
    """Layers with those marks on top, if any row needs one."""
    needed = "confidential" in data and data["confidential"].any()
    return layered(*layers, *([confidential_marks(alt.Chart(data).encode(x=x))] if needed else []))


def confidential_note(data: pd.DataFrame) -> str:
    """The caption's sentence on those marks."""
    return " The letter c marks a confidential value, which is not drawn." if data["confidential"].any() else ""


def bar_width(years: pd.Series, width: float = theme.WIDTH) -> float:
    """The width of a bar for each year, on a continuous axis."""
    return min(14.0, max(1.0, 0.75 * width / (years.max() - years.min() + 2)))


def yearly_bars(data: pd.DataFrame, panel: str, value: str, y_title: str | None) -> Any:
    """A panel of bars for each name, on its own scale."""
    base = alt.Chart(data).encode(x=all_years(data))
    width = theme.WIDTH / (2.4 if data[panel].nunique() > 1 else 1)
    bars = base.mark_bar(size=bar_width(data["year"], width)).encode(y=alt.Y(f"{value}:Q", title=y_title))
    return theme.panels(with_marks(data, all_years(data), bars), panel, data[panel], height=100, free="xy")


def stacked_bars(data: pd.DataFrame, y_title: str) -> alt.LayerChart:
    """A bar for each year, of `value` stacked by `series`."""
    names = list(dict.fromkeys(data["series"]))
    data = data.assign(order=data["series"].map(names.index))
    base = alt.Chart(data).encode(x=theme.year_axis())
    bars = base.mark_bar(size=bar_width(data["year"])).encode(
        y=alt.Y("value:Q", title=y_title, stack="zero"),
        order=alt.Order("order:Q"),
        **theme.by_series("series", names, ""),
    )
    return with_marks(data, theme.year_axis(), bars)


def bubbles(data: pd.DataFrame, value: str, title: str, largest: float | None = None) -> Any:
    """Circles by year and size in each `panel`, with areas in proportion to a value, and open where it is negative."""
    n_sizes = data.groupby("panel")["size"].nunique().max()
    columns = 1 if data["panel"].nunique() < 3 else 2
    height = theme.filling(data["panel"].nunique(), columns, int(min(190, max(100, 7 * n_sizes))), 200)
    across = theme.WIDTH / columns / (data["year"].max() - data["year"].min() + 2)
    diameter = min(20, 1.3 * min(across, height / n_sizes) + 1.5)
    scale = alt.Scale(domain=[0, largest or data[value].max()], range=[0, diameter**2])
    legend = alt.Legend(tickCount=4, symbolFillColor=theme.BLUE, symbolStrokeWidth=0)
    negative = f"datum.{value} < 0"
    chart = (
        alt.Chart(data)
        .transform_calculate(magnitude=f"abs(datum.{value})")
        .mark_point(strokeWidth=0.7, fillOpacity=0.8)
        .encode(
            x=theme.year_axis(ticks=10 // columns),
            y=alt.Y("size:Q", title="Size (mm)", scale=alt.Scale(zero=False, nice=False, padding=diameter / 2 + 2)),
            size=alt.Size("magnitude:Q", title=title, scale=scale, legend=legend),
            fill=either(alt.FillValue, negative, "transparent", theme.BLUE),
            stroke=either(alt.StrokeValue, negative, theme.ORANGE, None),
        )
    )
    return theme.panels(chart, "panel", data["panel"], columns, height, free="")


def level_lines(levels: dict[str, float]) -> alt.LayerChart:
    """Dashed horizontal lines, each named at its right end."""
    base = alt.Chart(pd.DataFrame({"name": list(levels), "value": list(levels.values())})).encode(y=alt.Y("value:Q"))
    text = base.mark_text(align="left", dx=4).encode(x=alt.XValue("width"), text=alt.Text("name:N"))
    return base.mark_rule(strokeDash=[4, 3], color="#555555") + text


@dataclass(frozen=True, eq=False)
class Figure:
    """An Altair chart. The caption and the alt text, which says what the chart shows, are plain text."""

    chart: Any
    caption: str
    alt: str


def by_model(models: Models, data: pd.DataFrame, second: str = "strokeDash") -> dict[str, Any]:
    """Encodings that tell the models in some data apart, the same way in every chart. One alone needs none."""
    if not models.several:
        return {}
    drawn = set(data["model"])
    return theme.by_series("model", [n for n in models.order if n in drawn], second, "Model", order=models.order)


def model_lines(models: Models, data: pd.DataFrame, x: alt.X, y_title: str | None, **mark: Any) -> alt.Chart:
    """A line of `value` for each model."""
    return alt.Chart(data).mark_line(**mark).encode(x=x, y=alt.Y("value:Q", title=y_title), **by_model(models, data))


def lacking_note(models: Models, data: pd.DataFrame, what: str) -> str:
    """The caption's sentence on the models that a chart cannot show. `what` follows "has no"."""
    names = [name for name in models.reports if name not in set(data["model"])]
    return "".join(f" Model {name} has no {what}." for name in names)


def beside(models: Models, data: pd.DataFrame, group: str) -> pd.DataFrame:
    """For charts that cannot lie over each other: a `panel` for each group and model, with a group's side by side."""
    place = {name: i for i, name in enumerate(data[group].unique())}
    data = data.sort_values(group, key=lambda names: names.map(place), kind="stable")
    if not models.several:
        return data.assign(panel=data[group])
    return data.assign(panel=(data[group] + ": " + data["model"]).where(data[group] != "", "Model " + data["model"]))


def shared_observations(data: pd.DataFrame, keys: list[str], at: str, tolerance: float = 0.0) -> pd.DataFrame:
    """`observed` only in the first model that has each group of `keys`, and as `own` where a later one differs."""
    if data["model"].nunique() == 1:
        return data.assign(own=np.nan)
    data = data.assign(nth=data.groupby(list(dict.fromkeys(["model", *keys, at]))).cumcount())
    is_first = data.groupby(keys)["model"].transform("first") == data["model"]
    place = list(dict.fromkeys([*keys, at, "nth"]))
    theirs = data[place].merge(data.loc[is_first, [*place, "observed"]], how="left")["observed"].to_numpy(dtype=float)
    differs = ~is_first & ~np.isclose(data["observed"].to_numpy(dtype=float), theirs, rtol=0.01, atol=tolerance)
    shown = {column: data[column].where(is_first) for column in ("observed", "lower", "upper") if column in data}
    return data.assign(**shown, own=data["observed"].where(differs)).drop(columns="nth")


def own_observations(models: Models, base: alt.Chart, data: pd.DataFrame, size: int = 26) -> list[alt.Chart]:
    if not models.several or data["own"].isna().all():
        return []
    rings = base.transform_filter("isValid(datum.own)").mark_point(size=size, filled=False, strokeWidth=1.1)
    return [rings.encode(y=alt.Y("own:Q"), color=by_model(models, data)["color"])]


def own_note(data: pd.DataFrame) -> str:
    """The caption's sentence on those marks."""
    differ = "own" in data and data["own"].notna().any()
    return " Rings are a model's own data, where they differ from the first model's." if differ else ""


def observed_and_fitted(
    models: Models,
    data: pd.DataFrame,
    x: alt.X,
    y_title: str | None,
    fitted_as_line: bool = True,
    from_zero: bool = True,
) -> alt.LayerChart:
    """`observed` as points, with bars from `lower` to `upper` if there are such columns, and `predicted`."""
    if models.several:
        at = "year" if "year" in data else "size"
        data = shared_observations(data, [key for key in ("series", "panel", "year") if key in data], at)
    else:
        data = data.drop(columns="model", errors="ignore")
    key = {"Observed": (theme.INK, "circle"), "Fitted": (theme.BLUE, LINE)}
    base = alt.Chart(data).encode(x=x)
    observed = base.encode(y=alt.Y("observed:Q", title=y_title, scale=alt.Scale(zero=from_zero)))
    fitted = base.encode(y=alt.Y("predicted:Q"))
    if models.several:
        fitted = fitted.encode(**by_model(models, data, "strokeDash" if fitted_as_line else "color"))
    else:
        observed, fitted = keyed(observed, "Observed", key), keyed(fitted, "Fitted", key)
    layers = [
        fitted.mark_line()
        if fitted_as_line
        else fitted.mark_point(shape="stroke", size=70, filled=False, strokeWidth=2.5),
        observed.mark_point(size=16, filled=True, opacity=1, color=theme.INK),
        *own_observations(models, base, data),
    ]
    if "lower" in data:
        layers.insert(0, base.mark_rule(color=theme.GREY).encode(y=alt.Y("lower:Q"), y2=alt.Y2("upper:Q")))
    return with_marks(data, x, *layers)


def observed_note(models: Models, chart: alt.LayerChart) -> str:
    """What the caption of such a chart says when its legend is taken up by models."""
    return f" Dots are observed.{own_note(chart.data)}" if models.several else ""


def with_interval(data: pd.DataFrame, y_title: str, models: Models | None = None) -> alt.LayerChart:
    """`value` by year in a band from `lower` to `upper`, with a line for each `series`. Those may be models."""
    line = lines(data, theme.year_axis(), y_title, theme.WIDTH - 30)  # leaves room for the names of levels
    order = list(dict.fromkeys([*models.order, *data["series"]])) if models and models.several else []
    colours = theme.by_series("series", data["series"], title="Model", order=order) if order else {}
    if data["lower"].isna().all():
        return layered(line.encode(**colours))
    band = alt.Chart(data).transform_filter("isValid(datum.lower)")
    band = band.mark_area(
        opacity=0.18 if data.dropna(subset="lower")["series"].nunique() < 3 else 0.08, color=theme.BLUE
    )
    band = band.encode(x=theme.year_axis(), y=alt.Y("lower:Q"), y2=alt.Y2("upper:Q"), detail=alt.Detail("series:N"))
    return layered(band.encode(color=colours["color"]) if colours else band, line.encode(**colours))


def with_levels(chart: alt.LayerChart, levels: dict[str, float]) -> alt.LayerChart:
    """A chart with named horizontal lines. Its own data stay at the top, for layers that a user adds."""
    return changed(chart, layer=[*chart.layer, level_lines(levels)])


def for_each_model(draw: Callable[[Report], Figure | Sequence[Figure] | None]) -> Callable[[Models], list[Figure]]:
    """For a chart in which models cannot be laid over each other: each that has one gets figures of its own."""

    @wraps(draw)
    def each(models: Models) -> list[Figure]:
        return [
            replace(figure, caption=f"Model {name}. {figure.caption}") if models.several else figure
            for name, report in models.reports.items()
            for figure in as_list(draw(report))
        ]

    return each


def as_list(figures: Figure | Sequence[Figure] | None) -> list[Figure]:
    return [figures] if isinstance(figures, Figure) else list(figures or ())


def chosen(rows: pd.DataFrame, column: str, name: str | None, also: str = "") -> pd.DataFrame:
    """The rows that have a name in a column, or in the column `also`. All of them if no name is given."""
    if name is None:
        return rows
    columns = [column, also] if also else [column]
    if not (matches := rows[columns].eq(name).any(axis=1)).any():
        raise InputError(Problem(column, f"found {quoted(name)}", nearest(str(name), rows[column].unique())))
    return rows[matches]
