"""The charts of each job. They are given summaries only, so no pot, trip or vessel is embedded in one."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from crablib.plots import theme

_HALF = {"width": theme.WIDTH // 2 - 36, "height": theme.HEIGHT}


def _themed(chart: Any) -> alt.TopLevelMixin:
    return chart.configure(**theme.CONFIG)


def _level(value: float) -> alt.Chart:
    return alt.Chart().mark_rule(color=theme.GREY).encode(y=alt.datum(value))


def _diagonal(low: float, high: float, x: str, y: str) -> alt.Chart:
    ends = pd.DataFrame({x: [low, high], y: [low, high]})
    return alt.Chart(ends).mark_line(color=theme.GREY, strokeWidth=1).encode(x=f"{x}:Q", y=f"{y}:Q")


def _series_by_year(long: pd.DataFrame, name: str, y: alt.Y) -> alt.LayerChart:
    """A line with points for each series, broken at years without a value."""
    names = list(long[name].unique())
    base = alt.Chart(long).encode(theme.year_axis(), y)
    marks = theme.by_series(name, names, "shape")
    return base.mark_line(strokeWidth=1.2).encode(color=marks["color"]) + base.mark_point(size=45).encode(**marks)


def _every_year(table: pd.DataFrame) -> pd.DataFrame:
    by_year = table.set_index("year")
    return by_year.reindex(pd.RangeIndex(by_year.index.min(), by_year.index.max() + 1, name="year")).reset_index()


def cpue_index(index: pd.DataFrame) -> alt.TopLevelMixin:
    names = {"index": "Standardized", "nominal": "Plain mean"}
    long = _every_year(index).rename(columns=names).melt("year", list(names.values()), "series")
    bars = alt.Chart(index[["year", "lower", "upper"]]).mark_rule(color=theme.BLUE)
    lines = _series_by_year(long, "series", alt.Y("value:Q", title="Relative catch rate"))
    return _themed(lines + bars.encode(theme.year_axis(), y="lower:Q", y2="upper:Q"))


def influence(table: pd.DataFrame) -> alt.TopLevelMixin:
    y = alt.Y("influence:Q", title="Influence on the year's catch rate", scale=alt.Scale(zero=False))
    return _themed(alt.layer(_level(1), _series_by_year(table, "term", y), data=pd.DataFrame({"level": [1]})))


def residuals(quantiles: pd.DataFrame, spread: pd.DataFrame) -> alt.TopLevelMixin:
    points = alt.Chart(quantiles).mark_point(size=14)
    normal = _diagonal(-3, 3, "expected", "observed") + points.encode(
        alt.X("expected:Q", title="Normal quantile"), alt.Y("observed:Q", title="Residual")
    )
    x = alt.X("group:O", title="Records grouped by fitted rate, low to high", axis=alt.Axis(labelAngle=0))
    groups = alt.Chart(spread).encode(x)
    expected = alt.Chart(pd.DataFrame({"median": [-0.6745, 0, 0.6745]})).mark_rule(color=theme.GREY, strokeDash=[3, 3])
    quartiles = alt.layer(
        groups.mark_point().encode(alt.Y("median:Q", title="Median and quartiles of residuals")),
        groups.mark_rule(color=theme.BLUE).encode(y="lower:Q", y2="upper:Q"),
        expected.encode(y="median:Q"),
    )
    return _themed(normal.properties(**_HALF) | quartiles.properties(**_HALF))


def abundance(table: pd.DataFrame) -> alt.TopLevelMixin:
    thousands, margin = table["abundance"] / 1000, np.exp(1.96 * np.sqrt(np.log1p(table["cv"] ** 2)))
    drawn = table[["year"]].assign(value=thousands, lower=thousands / margin, upper=thousands * margin)
    base = alt.Chart(drawn).encode(theme.year_axis())
    points = base.mark_point(size=45).encode(alt.Y("value:Q", title="Abundance (thousand crab)"))
    return _themed(points + base.mark_rule(color=theme.BLUE).encode(y="lower:Q", y2="upper:Q"))


def compositions(table: pd.DataFrame) -> alt.TopLevelMixin:
    bars = alt.Chart(table[["year", "shell", "size", "share"]]).mark_bar()
    x = alt.X("size:O", title="Size (mm)", axis=alt.Axis(labelAngle=0, labelOverlap=True))
    shells = theme.by_series("shell", table["shell"], "", title="Shell") if table["shell"].nunique() > 1 else {}
    chart = bars.encode(x, alt.Y("share:Q", title="Share"), **shells)
    return _themed(theme.panels(chart, "year", table["year"].tolist(), columns=3, height=90, free=""))


def discards(estimates: pd.DataFrame) -> alt.TopLevelMixin:
    long = estimates.melt("year", var_name="method")
    return _themed(_series_by_year(long, "method", alt.Y("value:Q", title="Males discarded (crab)")))


def pairs(table: pd.DataFrame, first: str, second: str) -> alt.TopLevelMixin:
    rates = table[["species", "first", "second"]]
    base = alt.Chart(rates.assign(equal=rates[["first", "second"]].max(axis=1)))
    root = alt.Scale(type="sqrt")
    points = base.mark_point(opacity=0.7).encode(
        alt.X("second:Q", title=f"Catch rate, {second}", scale=root),
        alt.Y("first:Q", title=f"Catch rate, {first}", scale=root),
    )
    equality = base.mark_line(color=theme.GREY, strokeWidth=1).encode(x="equal:Q", y="equal:Q")
    return _themed(theme.panels(points + equality, "species", rates["species"], height=220, free="xy"))


def maturity(by_size: pd.DataFrame, size: float, lower: float, upper: float) -> alt.TopLevelMixin:
    free = alt.Scale(zero=False)
    base = alt.Chart(by_size).encode(alt.X("size:Q", title="Size (mm)", scale=free))
    points = base.mark_point(opacity=0.6).encode(
        alt.Y("observed:Q", title="Chela height / size", scale=free),
        alt.Size("crab:Q", title="Crab measured", scale=alt.Scale(range=[0, 80])),
    )
    bend = alt.Chart(pd.DataFrame({"size": [size], "lower": [lower], "upper": [upper]}))
    band = bend.mark_rect(color=theme.GREY, opacity=0.2).encode(x="lower:Q", x2="upper:Q")
    line = base.mark_line(color=theme.ORANGE).encode(y="fitted:Q")
    return _themed(points + band + line + bend.mark_rule().encode(x="size:Q"))
