"""Alternative text for a chart, from its specification: its axes, their ranges, and the trend of each line."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from crablib._report import formats
from crablib._schema.limits import FIRST_YEAR, LAST_YEAR

_MOST_NAMED = 6  # panels or series
_FORMS = {"line": "line", "bar": "bar", "area": "area", "point": "scatter", "circle": "scatter", "rect": "heat"}
Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class _Layer:
    mark: str
    encoding: Mapping[str, Any]
    rows: Rows
    panel: str  # the field that has a panel for each value
    derived: bool  # whether Vega-Lite works out what is drawn, so that the rows do not say

    def field(self, channel: str) -> str:
        return _field(self.encoding.get(channel))

    def title(self, channel: str) -> str:
        given = self.encoding[channel]
        title = (given.get("axis") or {}).get("title") or given.get("title") or ""
        return " ".join(title) if isinstance(title, list) else str(title)

    def is_measured(self, channel: str) -> bool:
        given = self.encoding[channel]
        return given.get("type") == "quantitative" and not (self.derived or given.get("aggregate"))


def describe(spec: Mapping[str, Any], with_form: bool = True) -> str:
    """Sentences on a chart's main layer. `with_form` opens them with the kind of chart."""
    layers = [layer for layer in _layers(spec, spec.get("datasets", {}), {}) if layer.field("x") and layer.field("y")]
    if not layers:
        return "A chart." * with_form
    layer = min(layers, key=lambda layer: (not layer.rows, layer.mark not in ("line", "bar"), layer.mark not in _FORMS))
    form = _FORMS.get(layer.mark, "")
    sentences = [f"{'An' if form == 'area' else 'A'} {form} chart.".replace("  ", " ")] * with_form
    for channel, side in (("x", "Horizontal"), ("y", "Vertical")):
        titles = (other.title(channel) for other in (layer, *layers))
        untitled = "" if "title" in layer.encoding[channel] else layer.field(channel).replace("_", " ")
        if title := next(filter(None, titles), untitled):
            sentences.append(f"{side} axis: {title}{_range(layer, channel)}.")
    if layer.mark in ("line", "bar", "area") and layer.is_measured("x") and layer.is_measured("y"):
        sentences += _trends(layer)
    return " ".join(sentences)


def _field(channel: Any) -> str:
    name = channel.get("field") if isinstance(channel, Mapping) else None
    return name if isinstance(name, str) else ""


def _layers(node: Mapping[str, Any], datasets: Mapping[str, Any], outer: Mapping[str, Any]) -> Iterator[_Layer]:
    """Each layer, with what it inherits."""
    encoding = {**outer.get("encoding", {}), **node.get("encoding", {})}
    facets = (node.get("facet"), *map(encoding.get, ("facet", "row", "column")))
    own: dict[str, Any] = {
        "encoding": encoding,
        "data": node.get("data") or outer.get("data") or {},
        "panel": next(filter(None, map(_field, facets)), outer.get("panel", "")),
        "derived": outer.get("derived") or "transform" in node,
    }
    if mark := node.get("mark"):
        name = mark if isinstance(mark, str) else mark.get("type", "")
        yield _Layer(name, encoding, _rows(own["data"], datasets), own["panel"], own["derived"])
    parts = [part for key in ("layer", "concat", "hconcat", "vconcat") for part in node.get(key, ())]
    for part in parts + [node["spec"]] if "spec" in node else parts:
        yield from _layers(part, datasets, own)


def _rows(data: Mapping[str, Any], datasets: Mapping[str, Any]) -> Rows:
    values = data.get("values", datasets.get(data.get("name", "")))
    if isinstance(values, str):
        return list(csv.DictReader(io.StringIO(values)))
    return [row for row in values if isinstance(row, Mapping)] if isinstance(values, list) else []


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _written(value: float) -> str:
    """A year or a size as it is, and anything else to three digits."""
    return f"{value:g}" if (2 * value).is_integer() and 0 <= value < 3000 else formats.number(value)


def _range(layer: _Layer, channel: str) -> str:
    values = [x for row in layer.rows if math.isfinite(x := _number(row.get(layer.field(channel))))]
    # Panels may each have a unit of their own, and stacked bars reach higher than any one value.
    misleads = channel == "y" and (layer.panel or (layer.mark in ("bar", "area") and layer.field("color")))
    if misleads or not values or not layer.is_measured(channel):
        return ""
    return f", with values from {_written(min(values))} to {_written(max(values))}"


def _trends(layer: _Layer) -> Iterator[str]:
    fields = list(dict.fromkeys(filter(None, [layer.panel, *map(layer.field, ("color", "strokeDash"))])))
    lines: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in layer.rows:
        x, y = _number(row.get(layer.field("x"))), _number(row.get(layer.field("y")))
        if math.isfinite(x + y):
            lines[", ".join(filter(None, (str(row.get(field) or "") for field in fields)))].append((x, y))
    if len(lines) > _MOST_NAMED:
        panels = {row.get(layer.panel) for row in layer.rows}
        yield f"It has {len(panels)} panels." if layer.panel else f"It has {len(lines)} series."
        return
    for name, points in lines.items():
        if len({x for x, _ in points}) == len(points) > 1:
            yield f"{name or 'The series'} {_trend(sorted(points))}."


def _trend(points: Sequence[tuple[float, float]]) -> str:
    first, last, peak = points[0], points[-1], max(points, key=lambda point: point[1])
    at = "in" if first[0] >= FIRST_YEAR and last[0] <= LAST_YEAR else "at"
    start, end, top = (f"{formats.number(y)} {at} {_written(x)}" for x, y in (first, last, peak))
    if len({formats.number(y) for _, y in points}) == 1:
        return f"is level at {formats.number(first[1])}"
    if peak[1] > max(first[1], last[1]):
        return f"goes from {start} to {end}, with a peak of {top}"
    return f"{'rises' if last[1] > first[1] else 'falls' if last[1] < first[1] else 'goes'} from {start} to {end}"
