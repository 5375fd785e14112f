"""Sliders in a running notebook."""

import html
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import anywidget
import ipywidgets as widgets
import traitlets

from crablib._report.report import Report
from crablib._run.vega import vega_script
from crablib.plots.sliders.chart import chart_of
from crablib.plots.sliders.controls import BUFFER, SIZE, Control, M
from crablib.plots.sliders.readout import Readout
from crablib.plots.sliders.refitter import Refitter

_HERE = Path(__file__).parent
_AWAITING_ERRORS = "Finding this fit's standard errors, for the chance of overfishing and the ceiling on the ABC…"


class _Results(anywidget.AnyWidget):
    """The table and the charts. One message changes both, so that they never disagree."""

    _css = (_HERE / "live.css").read_text(encoding="utf-8")
    spec = traitlets.Dict().tag(sync=True)
    shown = traitlets.Dict().tag(sync=True)

    def __init__(self, spec: dict[str, Any], shown: dict[str, Any]) -> None:
        self._esm = vega_script() + (_HERE / "live.js").read_text(encoding="utf-8")
        super().__init__(spec=spec, shown=shown)  # a page that is still loading the widget can miss a later change


class LiveSliders:
    """Refits run on a thread of their own, and only the result for the sliders' present position is ever shown.

    Attributes:
        sliders: By the key of their control.
        buffer_box: Shows the buffer, and takes one that is typed. A slider's own readout would read 25% as 25.
        widget: All of it, to display.
    """

    def __init__(self, report: Report, refitter: Refitter) -> None:
        self.controls, self._refitter = refitter.controls, refitter
        self._case_position = self._position(self.controls.recommended)
        self._case = self._refitter.case(self._case_position)
        self.readout = Readout(report, self._case)
        self._changing, self._resetting = threading.RLock(), False
        self._refits = ThreadPoolExecutor(1, thread_name_prefix="crablib-refit")
        self._errors = ThreadPoolExecutor(1, thread_name_prefix="crablib-errors")  # so that no move waits for them

        self.sliders = {control.key: _slider(control) for control in self.controls.all if control.shown}
        self.status = widgets.HTML()
        self.results = _Results(chart_of(self.readout)[0], self._shown(self.controls.recommended[BUFFER]))
        self.reset = widgets.Button(description="Reset", tooltip="Go back to the recommended settings")
        self._written = ""
        self.buffer_box = widgets.Text(continuous_update=False, layout={"width": "70px"}, tooltip="Such as 25%")
        self.buffer_box.observe(self._typed, "value")
        rows = [
            widgets.HBox(
                [
                    self.sliders[control.key],
                    *[self.buffer_box] * (control.key == BUFFER),
                    widgets.Label(f"recommended: {control.label(control.recommended)}"),
                ]
            )
            for control in self.controls.all
            if control.shown
        ]
        notes = widgets.HTML(f'<p class="notes">{html.escape(self.readout.notes(self.controls))}</p>')
        self.widget = widgets.VBox([*rows, widgets.HBox([self.reset, self.status]), self.results, notes])
        self.widget.add_class("crablib-sliders")
        self.reset.on_click(self._reset)
        for slider in self.sliders.values():
            slider.observe(self._moved, "value")
        self._moved()
        if M in self.sliders:
            # A refit next door compiles the model and shows how the optimum moves, so that the first move is quick.
            control = next(control for control in self.controls.all if control.key == M)
            next_door = {M: round((control.recommended or 0) + (control.step or 0), 9)}
            self._refits.submit(self._refitter.refit, next_door, hurry=True)

    def wait(self) -> None:
        """Return once the results are those of the sliders' present position."""
        self._refits.submit(int).result()
        self._errors.submit(int).result()

    @staticmethod
    def _position(values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key != BUFFER}

    def values(self) -> dict[str, Any]:
        """What the sliders say, without the rounding errors of their steps."""
        values = self.controls.recommended | {key: slider.value for key, slider in self.sliders.items()}
        for key, recommended in self.controls.recommended.items():
            if isinstance(values[key], float):
                is_start = isinstance(recommended, int | float) and abs(values[key] - recommended) < 1e-9
                values[key] = recommended if is_start else round(values[key], 9)
        return values

    def _reset(self, _: object) -> None:
        with self._changing:
            self._resetting = True
            for key, slider in self.sliders.items():
                slider.value = self.controls.recommended[key]
            self._resetting = False
            self._moved()

    def _moved(self, _: object = None) -> None:
        with self._changing:
            if self._resetting:
                return
            values = self.values()
            self._write_buffer()
            if self._refitter.needs_refit(values):
                self._say(f"Refitting at M = {values[M]:.3g}…" if M in self.sliders else "Refitting…", "busy")
                self.results.shown = {**self.results.shown, "stale": True}
                self._refits.submit(self._work, partial(self._refitter.refit, hurry=True))
            else:
                self._show(values)

    def _write_buffer(self) -> None:
        self._written = self.buffer_box.value = f"{round(100 * self.values()[BUFFER], 4):g}%"

    def _typed(self, change: Any) -> None:
        """ "25%", "25" and "0.25" all mean a quarter."""
        if (text := change["new"].strip()) == self._written:
            return
        control, buffer = self.controls.all[-1], math.nan
        with suppress(ValueError):
            number = float(text.removesuffix("%"))
            buffer = number / 100 if text.endswith("%") or number >= 1 else number
        low, *_, high = sorted(cast(tuple[float, ...], control.values))
        if known := low <= buffer <= high and (control.step is not None or buffer in control.values):
            self.sliders[BUFFER].value = buffer
        self._write_buffer()
        if not known:
            self._say(f"The buffer is unchanged. Type one of the slider's, from {low:.0%} to {high:.0%}.", "problem")

    def _work(self, job: Callable[[dict[str, Any]], object]) -> None:
        try:
            job(self.values())
            self._moved()
        except Exception as error:  # nothing else would report what goes wrong on this thread
            self._say(f"The refit failed. {type(error).__name__}: {error}", "problem")

    def _show(self, values: dict[str, Any]) -> None:
        position, lacks_errors = self._position(values), self._refitter.lacks_errors(values)
        if position != self._case_position:
            self._case_position, self._case = {} if lacks_errors else position, self._refitter.case(position)
        self.results.shown = self._shown(values[BUFFER])
        self._say(self._case.problem, "problem")
        if lacks_errors:
            self._say(self._case.problem or _AWAITING_ERRORS, "problem" if self._case.problem else "busy")
            self._errors.submit(self._work, self._refitter.add_errors)

    def _shown(self, buffer: float) -> dict[str, Any]:
        case = self._case
        return {
            "explored": self.readout.explored(case),
            "buffered": self.readout.buffered(case, buffer),
            "table": self.readout.table(self.readout.cells(case, buffer)),
            "settings": self.readout.set_line(case, buffer),
            "stale": False,
        }

    def _say(self, text: str, kind: str) -> None:
        self.status.value = f'<span role="status" class="{kind}">{html.escape(text)}</span>'


def _slider(control: Control) -> Any:
    """One that refits waits for its release. A number can be typed where the values are evenly spaced."""
    label_width = max(200, 7 * len(control.name))
    look = {
        "description": control.name,
        "value": control.recommended,
        "continuous_update": not control.refits,
        "readout": control.key != BUFFER,
        "style": {"description_width": f"{label_width}px"},
        "layout": {"width": f"{label_width + 360}px"},
    }
    if control.step is None or not isinstance(control.recommended, float):
        return widgets.SelectionSlider(options=[(control.label(value), value) for value in control.values], **look)
    readout = {M: ".3f", SIZE: ".1f"}.get(control.key, ".4g")
    ends = sorted([*cast(tuple[float, ...], control.values), control.recommended])
    return widgets.FloatSlider(min=ends[0], max=ends[-1], step=control.step, readout_format=readout, **look)
