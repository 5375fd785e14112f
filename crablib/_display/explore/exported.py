"""Sliders for readers without Python: the grid behind Vega-Lite controls."""

import math
from typing import Any

from crablib._display import notebook
from crablib._display.explore.chart import chart_of
from crablib._display.explore.dials import BUFFER, Dial
from crablib._display.explore.grid import grid_of
from crablib._display.explore.readout import Readout
from crablib._report.report import Report
from crablib.plots import theme

CAPTION = "The advice at other settings, beside the recommended advice, which the sliders never alter."


def show_grid(report: Report) -> None:
    dials, cases = grid_of(report.unmasked)
    *axes, buffer = dials.all
    strides = {dial.key: math.prod(len(later.values) for later in axes[i + 1 :]) for i, dial in enumerate(axes)}
    readout = Readout(report, cases[sum(strides[dial.key] * _start(dial) for dial in axes)])
    position = " + ".join([f"{stride} * {key}_position" for key, stride in strides.items()] or ["0"])
    grid = [
        readout.explored(case) | {"buffers": [readout.buffered(case, b) for b in buffer.values if case.ofl is not None]}  # type: ignore[arg-type]
        for case in cases
    ]
    spec, alt_text = chart_of(readout)
    spec["params"] = [
        spec["params"][0],
        *(param for dial in dials.all for param in _control(dial)),
        {
            "name": "dials",
            "value": {d.key: {"labels": list(map(d.label, d.values)), "start": _start(d)} for d in dials.all},
        },
        {"name": "buffer_settings", "value": list(map(readout.settings, buffer.values))},  # type: ignore[arg-type]
        {"name": "grid", "value": grid},
        {"name": "explored", "expr": f"grid[{position}]"},
        {"name": "buffered", "expr": f"explored.buffers[{BUFFER}_position] || {{cells: [], abc: null}}"},
    ]
    # For a reader of the executed notebook, who has no table. The chapter drops it.
    numbers = "'Explored: OFL ' + peek(explored.cells) + ', ABC ' + buffered.cells[0]"
    spec["title"] = {"text": {"expr": f"explored.problem || {numbers}"}}
    markup = (
        '<div class="controls"></div><div class="actions"><button type="button">Reset</button><code></code></div>'
        f'<p class="alert" role="status"></p>{readout.table()}'
    )
    caption = f"{CAPTION} {alt_text}"
    notebook.show(
        {theme.MIME: spec, "text/plain": alt_text}, "sliders", "sliders", caption=caption, alt=alt_text, html=markup
    )
    notebook.show_text(readout.notes(dials))


def _start(dial: Dial) -> int:
    return dial.values.index(dial.recommended)


def _control(dial: Dial) -> list[dict[str, Any]]:
    """A slider, and its position counted from 0. It runs over the values themselves if they are evenly spaced."""
    step = dial.step or 1
    first = round(dial.values[0] or 0, 3) if dial.step else 0
    last, start = (round(first + i * step, 6) for i in (len(dial.values) - 1, _start(dial)))
    bind = {"input": "range", "name": dial.name, "min": first, "max": last, "step": step}
    position = f"clamp(round(({dial.key} - {first}) / {step}), 0, {len(dial.values) - 1})"
    return [{"name": dial.key, "value": start, "bind": bind}, {"name": f"{dial.key}_position", "expr": position}]
