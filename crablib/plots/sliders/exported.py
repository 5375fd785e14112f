"""Sliders for readers without Python: the grid behind Vega-Lite controls."""

import html
import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from crablib._report.formats import plain
from crablib._report.report import Report
from crablib.plots import theme
from crablib.plots.outputs import as_html, show
from crablib.plots.sliders.chart import chart_of
from crablib.plots.sliders.controls import BUFFER, Control
from crablib.plots.sliders.grid import grid_of
from crablib.plots.sliders.readout import Readout

CAPTION = "The advice at other settings, beside the recommended advice, which the sliders never alter."


def show_grid(report: Report, keys: Sequence[str] = ()) -> None:
    """The usual sliders, or those of them that are named."""
    controls, cases = grid_of(report.unmasked)
    if keys:
        every, controls = controls, controls.only(keys)
        positions = product(*(control.values for control in every.all[:-1]))
        cases = [
            case
            for case, position in zip(cases, positions, strict=True)
            if all(value in control.values for value, control in zip(position, controls.all, strict=False))
        ]
    *axes, buffer = controls.all
    strides = {control.key: math.prod(len(later.values) for later in axes[i + 1 :]) for i, control in enumerate(axes)}
    readout = Readout(report, cases[sum(strides[control.key] * _start(control) for control in axes)])
    position = " + ".join([f"{stride} * {key}_position" for key, stride in strides.items()] or ["0"])
    grid = [
        readout.explored(case) | {"buffers": [readout.buffered(case, b) for b in buffer.values if case.ofl is not None]}  # type: ignore[arg-type]
        for case in cases
    ]
    spec, alt_text = chart_of(readout)
    spec["params"] = [
        spec["params"][0],
        *(param for control in controls.all for param in _control(control)),
        {
            "name": "sliders",
            "value": {
                d.key: {"labels": list(map(d.label, d.values)), "start": _start(d)} for d in controls.all if d.shown
            },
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
    show({theme.MIME: spec, "text/plain": alt_text}, "sliders", "sliders", caption=caption, alt=alt_text, html=markup)
    notes = readout.notes(controls)
    show(as_html(f"<p>{html.escape(notes)}</p>", notes), "note", "sliders", markdown=plain(notes), top_heading=1)


def _start(control: Control) -> int:
    return control.values.index(control.recommended)


def _control(control: Control) -> list[dict[str, Any]]:
    """A slider, and its position counted from 0. It runs over the values themselves if they are evenly spaced."""
    if not control.shown:
        return [{"name": f"{control.key}_position", "value": 0}]
    step = control.step or 1
    first = round(control.values[0] or 0, 3) if control.step else 0
    last, start = (round(first + i * step, 6) for i in (len(control.values) - 1, _start(control)))
    bind = {"input": "range", "name": control.name, "min": first, "max": last, "step": step}
    position = f"clamp(round(({control.key} - {first}) / {step}), 0, {len(control.values) - 1})"
    return [{"name": control.key, "value": start, "bind": bind}, {"name": f"{control.key}_position", "expr": position}]
