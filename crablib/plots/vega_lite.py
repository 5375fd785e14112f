"""How an Altair chart carries its caption, and becomes a compact Vega-Lite specification."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import altair as alt
import pandas as pd
from altair.utils.schemapi import debug_mode

from crablib.plots import theme
from crablib.plots.composing import changed, stacked
from crablib.plots.forms import Figure

_MOST_ROWS = 5000  # beyond which Altair refuses to show a DataFrame
_PARTS = ("layer", "concat", "hconcat", "vconcat")
_ALTAIRS_OWN = {"view": {"continuousWidth": 300, "continuousHeight": 300}}


def drawing() -> Any:
    """A context in which charts are built without checking each piece against the schema, which is slow."""
    return debug_mode(False)


def described(figures: Sequence[Figure]) -> Any:
    """One chart whose description is its caption and then its alt text. Several figures are stacked."""
    charts = []
    for figure in figures:
        chart = _with_data(figure.chart, lambda frame: _as_csv(frame) if len(frame) > _MOST_ROWS else frame)
        chart["description"] = f"{figure.caption}\n\n{figure.alt}"
        if isinstance(chart, alt.Chart | alt.LayerChart):
            own = [chart, *(chart.layer if isinstance(chart, alt.LayerChart) else ())]
            for side, usual in (("width", theme.WIDTH), ("height", theme.HEIGHT)):
                if all(part._get(side) is alt.Undefined for part in own):
                    chart[side] = usual
        charts.append(chart)
    if len(charts) == 1:
        return charts[0]
    return stacked(charts, 30, dict.fromkeys(("color", "strokeDash", "shape", "size"), "independent"))


def figures_of(chart: Any) -> list[Figure]:
    """The inverse of `described`. Any other chart is one figure, with its title for a caption if it has one."""
    if isinstance(chart, alt.VConcatChart) and not _description(chart) and all(map(_description, chart.vconcat)):
        parts = [
            changed(part, data=chart.data)
            if part._get("data") is alt.Undefined and chart.data is not alt.Undefined
            else part
            for part in chart.vconcat
        ]
        if chart._get("config") is alt.Undefined and chart._get("title") is alt.Undefined:
            return [figure for part in parts for figure in figures_of(part)]
    layers = chart.layer if isinstance(chart, alt.LayerChart) else ()
    caption, _, alt_text = next(filter(None, map(_description, [chart, *layers])), "").partition("\n\n")
    title = chart._get("title")
    caption = caption or (title if isinstance(title, str) else "")
    return [Figure(chart, caption, alt_text or caption)]


def _description(chart: Any) -> str:
    return text if isinstance(text := chart._get("description"), str) else ""


def _with_data(chart: Any, convert: Callable[[pd.DataFrame], Any]) -> Any:
    """A copy in which every DataFrame, at any depth, is converted."""
    chart = changed(chart)
    if isinstance(chart._get("data"), pd.DataFrame):
        chart["data"] = convert(chart.data)
    for key in _PARTS:
        if isinstance(parts := chart._get(key), list):
            chart[key] = [_with_data(part, convert) for part in parts]
    if isinstance(chart._get("spec"), alt.SchemaBase):
        chart["spec"] = _with_data(chart.spec, convert)
    return chart


def _digits(values: pd.Series) -> int:
    """Five significant digits, and more for values that differ only in later ones."""
    spread = values.max() - values.min()
    return 5 + (max(0, int(math.log10(values.abs().max() / spread))) if spread > 0 else 0)


def _as_csv(data: pd.DataFrame) -> dict[str, Any]:
    """Chart data as CSV: a fifth the size of JSON, and with no limit on rows."""
    columns = {}
    for name, values in data.replace([math.inf, -math.inf], math.nan).items():
        if values.dtype.kind == "f" and not (values.dropna() % 1 == 0).all():
            values = values.map(f"{{:.{_digits(values)}g}}".format, na_action="ignore")
        columns[str(name)] = values.astype("Int64") if values.dtype.kind == "b" else values
    text = pd.DataFrame(columns).to_csv(
        index=False, float_format="%.15g", date_format="%Y-%m-%dT%H:%M:%S", lineterminator="\n"
    )
    numeric = {str(name): "number" for name, dtype in data.dtypes.items() if dtype.kind in "biuf"}
    return {"values": text, "format": {"type": "csv", "parse": numeric}}


def specification(chart: Any) -> dict[str, Any]:
    """A chart as themed Vega-Lite. Every column of its DataFrames is embedded, so give it only what it draws."""
    alt.data_transformers.register("crablib_csv", _as_csv)
    try:
        with drawing(), alt.data_transformers.enable("crablib_csv"):
            spec = chart.to_dict(validate=False)
    finally:
        alt.data_transformers.register("crablib_csv", None)
    return themed(spec)


def themed(spec: Mapping[str, Any]) -> dict[str, Any]:
    """With crablib's look beneath whatever the chart sets for itself."""
    own = {key: value for key, value in spec.get("config", {}).items() if value != _ALTAIRS_OWN.get(key)}
    merged = {
        key: theme.CONFIG[key] | value if isinstance(theme.CONFIG.get(key), dict) else value
        for key, value in own.items()
    }
    return {**spec, "$schema": "https://vega.github.io/schema/vega-lite/v5.json", "config": theme.CONFIG | merged}


def _rendered(spec: Mapping[str, Any], **_: Any) -> dict[str, Any]:
    caption, _gap, alt_text = str(spec.get("description", "")).partition("\n\n")
    return {theme.MIME: themed(spec), "text/plain": alt_text or caption or "Chart"}


def enable() -> None:
    """Have Altair draw every chart in the chapter's style, with JupyterLab's own Vega and so without a network.

    This changes Altair's renderer for the whole session. `open_section` does it for a chapter's notebooks.
    """
    alt.renderers.register("crablib", _rendered)
    alt.renderers.enable("crablib")


def is_chart(value: object) -> bool:
    return isinstance(value, alt.TopLevelMixin)
