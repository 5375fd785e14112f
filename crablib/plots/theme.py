"""The one look of every chart.

Colours are from Okabe and Ito's palette for colour-blind readers. A series also differs in dash or shape,
so that it can be told apart in grey print.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import altair as alt

from crablib.plots.composing import changed, faceted, stacked

MIME = "application/vnd.vegalite.v5+json"  # the newest that JupyterLab draws without an extension
WIDTH, HEIGHT = 620, 260  # of a single plot area; with its axis, a chart is about 680 px wide
PAGE = 790  # the height of a chart that fills a page
BLUE, ORANGE, GREEN, PINK, YELLOW, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY, PALE = "#222222", "#8a8a8a", "#d4d4d4"
COLOURS = [BLUE, ORANGE, GREEN, PINK, INK, YELLOW, SKY, GREY]
# For bars: dark and light by turns.
FILLS = ["#00466e", YELLOW, GREEN, "#b5dff7", "#8c3d00", "#F0E442", PINK, "#cfcfcf", INK, SKY]
DASHES = [[1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [4, 4], [1, 4]]
SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-right"]

_LABELS = {"labelFontSize": 11, "titleFontSize": 12, "labelColor": "#444444", "titleColor": INK}
CONFIG: dict[str, Any] = {
    "font": "system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif",
    "background": "white",
    "aria": False,  # a figure has alt text of its own
    "view": {"continuousWidth": WIDTH, "continuousHeight": HEIGHT, "stroke": None},
    "axis": {**_LABELS, "titleFontWeight": "normal", "gridColor": "#ececec", "domainColor": GREY, "tickColor": GREY},
    "axisX": {"grid": False, "labelFlush": False, "labelSeparation": 6},
    "axisYQuantitative": {"tickCount": 5},
    "legend": {**_LABELS, "orient": "top", "labelLimit": 300, "titleFontWeight": "normal", "titleOrient": "left"},
    "header": {**_LABELS, "labelFontWeight": 600, "labelColor": INK, "labelPadding": 4},
    "title": {"fontSize": 12, "fontWeight": 600, "anchor": "start", "color": INK},
    "facet": {"spacing": 16},
    "range": {"category": COLOURS, "symbol": SHAPES, "heatmap": {"scheme": "blues"}, "ramp": {"scheme": "blues"}},
    "mark": {"color": BLUE},
    "line": {"strokeWidth": 1.8},
    "point": {"filled": True, "size": 30, "opacity": 1},
    "rule": {"color": INK},
    "text": {"color": INK, "fontSize": 11},
}


def year_axis(field: str = "year", title: str | None = "Year", ticks: int = 10) -> alt.X:
    """Whole years along the bottom, with no thousands separator."""
    axis = alt.Axis(format="d", tickMinStep=1, tickCount=ticks)
    return alt.X(f"{field}:Q", title=title, axis=axis, scale=alt.Scale(zero=False, nice=False, padding=8))


def by_series(
    field: str,
    names: Iterable[str],
    second: str = "strokeDash",
    title: str | None = None,
    width: int = WIDTH,
    order: Sequence[str] = (),
) -> dict[str, Any]:
    """Encodings that tell series apart by colour and by `second`.

    Args:
        second: "strokeDash", "shape", "color" for nothing more, or "" for filled bars.
        order: A longer list of names, by its place in which each takes its colour and its second mark.
    """
    domain = list(dict.fromkeys(names))
    places = [(order or domain).index(name) for name in domain]
    per_row = max(1, (width - 8 * len(title or "")) // (45 + 6 * max(map(len, domain), default=0)))
    symbol = {"symbolType": "stroke", "symbolSize": 500, "symbolStrokeWidth": 2} if second == "strokeDash" else {}
    legend = {"columns": per_row, "symbolOpacity": 1, **symbol}
    channels: dict[str, tuple[Any, Any]] = {
        "color": (alt.Color, COLOURS if second else FILLS),
        "strokeDash": (alt.StrokeDash, DASHES),
        "shape": (alt.Shape, SHAPES),
    }
    return {
        name: channel(
            field=field,
            type="nominal",
            title=title,
            legend=legend,
            scale={"domain": domain, "range": [marks[place % len(marks)] for place in places]},
        )
        for name, (channel, marks) in channels.items()
        if name in ("color", second)
    }


def filling(panels: int, columns: int, usual: int, most: int) -> int:
    """A panel's height. A grid too tall to share its page with another takes all of the page."""
    rows, gap = -(-panels // columns), 38
    return usual if rows * (usual + gap) < PAGE / 2 else min(most, max(min(usual, 90), (PAGE - 70) // rows - gap))


def panels(chart: Any, field: str, names: Iterable[Any], columns: int = 2, height: int = 150, free: str = "y") -> Any:
    """A panel for each name, filling the page's width. The axes in `free` ("x", "y") are each panel's own."""
    order = list(dict.fromkeys(names))
    if len(order) == 1:  # a plain chart, which can be layered
        return changed(chart, width=WIDTH, height=HEIGHT - 30, **({"title": str(order[0])} if order[0] else {}))
    columns = max(1, min(columns, len(order)))
    gap = 72 if "y" in free else 16
    sized = changed(chart, width=(WIDTH + gap) // columns - gap, height=height)
    by_name = alt.Facet(f"{field}:N", title=None, sort=order, header=alt.Header(labelLimit=WIDTH // columns))
    facet = faceted(sized, by_name, columns, dict.fromkeys(free, "independent"))
    if "x" in free or not (left_over := len(order) % columns):
        return facet
    # A grid would draw an axis under each of its empty cells, so its last row is a grid of its own.
    rows = [
        changed(
            facet,
            data=alt.Undefined,
            transform=[alt.FilterTransform(alt.FieldOneOfPredicate(field, names))],
            columns=min(columns, len(names)),
        )
        for names in (order[:-left_over], order[-left_over:])
    ]
    return stacked(rows, 12, {axis: "shared" for axis in "xy" if axis not in free}, facet.data)
