"""The charts beside the sliders. They draw three Vega parameters, so that a move redraws them without new data.

`recommended` and `explored` are as Readout.explored gives them, and `buffered` as Readout.buffered does.
"""

from typing import Any

import altair as alt
import pandas as pd

from crablib._report.report import Report
from crablib.advice.control_rule import share_of_f_msy
from crablib.plots import forms as charts
from crablib.plots import theme
from crablib.plots.composing import either
from crablib.plots.sliders.readout import Readout
from crablib.plots.vega_lite import drawing, specification

_CASES = ["Recommended", "Explored"]
_CASE = "(datum.series == 'Explored' ? explored : recommended)"
_WIDTH, _HEIGHT = 300, 200


def chart_of(readout: Readout) -> tuple[dict[str, Any], str]:
    """A specification with its parameters at the recommended case, and its alt text."""
    report, case = readout.report, readout.recommended
    chart: Any
    with drawing():
        if case.b_msy is None:
            chart, alt_text = _catches(report), "Bars are the known yearly catch, and lines the explored OFL and ABC."
            alt_text += charts.confidential_note(report.tables["removals"])
        elif case.f_msy is None:  # areas, each with a control rule of its own
            chart, alt_text = _biomass(report, theme.WIDTH), "The chart shows biomass by year, with BMSY dashed."
        else:
            chart = alt.hconcat(_biomass(report, _WIDTH), _control_rule(report, case.status or 0), spacing=24)
            alt_text = "The charts show biomass by year, with BMSY dashed, and the stock's place on the control rule."
    explored = readout.explored(case)
    values = {"recommended": explored, "explored": explored, "buffered": readout.buffered(case, report.advice.buffer)}
    return specification(chart) | {"params": [{"name": k, "value": v} for k, v in values.items()]}, alt_text


def _for_both(**columns: Any) -> alt.Chart:
    """The same rows for each case. The recommended one is a broad grey line, over which the explored one lies."""
    data = pd.concat([pd.DataFrame(columns).assign(series=name) for name in _CASES])
    scale, legend = alt.Scale(domain=_CASES, range=["#b0b0b0", theme.BLUE]), alt.Legend(symbolType="stroke")
    return alt.Chart(data).encode(color=alt.Color("series:N", title=None, scale=scale, legend=legend))


def _line(base: alt.Chart) -> alt.Chart:
    width = either(alt.SizeValue, "datum.series == 'Explored'", 1.8, 4)
    return base.mark_line().encode(size=width)


def _biomass(report: Report, width: int) -> Any:
    years = report.unmasked.model.mmb_years
    y = alt.Y("value:Q", title=f"Biomass ({report.weight.label})")
    series = _for_both(year=years, i=range(len(years))).transform_calculate(value=f"{_CASE}.mmb[datum.i]")
    target = _for_both(i=[0]).transform_calculate(value=f"{_CASE}.b_msy").mark_rule(strokeDash=[4, 3], strokeWidth=1.3)
    layers = alt.layer(_line(series).encode(x=theme.year_axis(ticks=5), y=y), target.encode(y=y))
    return layers.properties(width=width, height=_HEIGHT)


def _control_rule(report: Report, status: float) -> Any:
    rule = report.params.control_rule
    corners = [0, rule.beta, rule.beta + 1e-4, 1, 2]
    x = alt.X("x:Q", title="Status, B/BMSY", axis=alt.Axis(tickCount=5))
    y = alt.Y("f:Q", title="FOFL (per year)", scale=alt.Scale(nice=4))
    curve = _for_both(status=corners, share=share_of_f_msy(corners, rule)).transform_calculate(  # type: ignore[arg-type]
        x=f"datum.status < 2 ? datum.status : max(1.5, 1.1 * {status:.4f}, 1.1 * explored.status)",
        f=f"isValid({_CASE}.f_msy) ? datum.share * {_CASE}.f_msy : null",
    )
    place = _for_both(i=[0]).transform_calculate(x=f"{_CASE}.status", f=f"{_CASE}.f_ofl")
    size = either(alt.SizeValue, "datum.series == 'Explored'", 70, 190)
    layers = alt.layer(_line(curve).encode(x=x, y=y), place.mark_point().encode(x=x, y=y, size=size))
    return layers.properties(width=_WIDTH - 20, height=_HEIGHT)


def _catches(report: Report) -> Any:
    rows = report.tables["removals"]
    rows = rows.assign(value=report.weight(rows[["retained", "dead_discards"]].sum(axis=1)))
    data = rows.groupby("year", as_index=False).agg({"value": "sum", "confidential": "any"})
    y = alt.Y("value:Q", title=f"Total catch ({report.weight.label})")
    base = alt.Chart(data).encode(x=theme.year_axis())
    names = ["Explored reference years", "Other years"]
    bars = base.transform_calculate(part=f"indexof(explored.years, datum.year) < 0 ? '{names[1]}' : '{names[0]}'")
    colour = alt.Color("part:N", title=None, scale=alt.Scale(domain=names, range=[theme.BLUE, "#c8c8c8"]))
    levels = alt.Chart(pd.DataFrame({"name": ["OFL", "ABC"]})).encode(y=y)
    levels = levels.transform_calculate(value="datum.name == 'OFL' ? explored.ofl : buffered.abc")
    dash = alt.StrokeDash("name:N", title=None, scale=alt.Scale(domain=["OFL", "ABC"], range=theme.DASHES[:2]))
    layers = [
        bars.mark_bar(size=charts.bar_width(data["year"])).encode(y=y, color=colour),
        levels.mark_rule(strokeWidth=1.5).encode(strokeDash=dash),
    ]
    return charts.with_marks(data, theme.year_axis(), *layers).properties(height=_HEIGHT)
