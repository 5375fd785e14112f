"""Sliders in a running notebook."""

import html
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from crablib._display.explore.chart import chart_of
from crablib._display.explore.dials import BUFFER, Dial, M, dials_of
from crablib._display.explore.engine import Explorer
from crablib._display.explore.readout import Readout
from crablib._display.explore.vega import vega_script
from crablib._report.report import Report

_HERE = Path(__file__).parent


class _Results(anywidget.AnyWidget):
    """The table and the charts. One message changes both, so that they never disagree."""

    _css = (_HERE / "live.css").read_text(encoding="utf-8")
    spec = traitlets.Dict().tag(sync=True)
    shown = traitlets.Dict().tag(sync=True)

    def __init__(self, spec: dict[str, Any]) -> None:
        self._esm = vega_script() + (_HERE / "live.js").read_text(encoding="utf-8")
        super().__init__(spec=spec)


class LiveSliders:
    """Refits run on a thread of their own, and only the result for the sliders' present position is ever shown.

    Attributes:
        sliders: By the key of their dial.
        widget: All of it, to display.
    """

    def __init__(self, report: Report) -> None:
        self.dials = dials_of(report.unmasked, exported=False)
        self._explorer = Explorer(report.unmasked, self.dials)
        self._case_position = self._position(self.dials.recommended)
        self._case = self._explorer.case(self._case_position)
        self.readout = Readout(report, self._case)
        self._changing, self._resetting = threading.RLock(), False
        self._refits = ThreadPoolExecutor(1, thread_name_prefix="crablib-refit")

        self.sliders = {dial.key: _slider(dial) for dial in self.dials.all}
        self.status = widgets.HTML()
        self.results = _Results(chart_of(self.readout)[0])
        self.reset = widgets.Button(description="Reset", tooltip="Go back to the recommended settings")
        rows = [
            widgets.HBox([self.sliders[dial.key], widgets.Label(f"recommended: {dial.label(dial.recommended)}")])
            for dial in self.dials.all
        ]
        self.widget = widgets.VBox([*rows, widgets.HBox([self.reset, self.status]), self.results])
        self.widget.add_class("crablib-sliders")
        self.reset.on_click(self._reset)
        for slider in self.sliders.values():
            slider.observe(self._moved, "value")
        self._moved()
        if M in self.sliders:
            # A refit next door compiles the model and shows how the optimum moves, so that the first move is quick.
            dial = self.dials.all[0]
            self._refits.submit(self._explorer.refit, {M: round((dial.recommended or 0) + (dial.step or 0), 9)})

    def wait(self) -> None:
        """Return once the results are those of the sliders' present position."""
        self._refits.submit(int).result()

    @staticmethod
    def _position(values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key != BUFFER}

    def _values(self) -> dict[str, Any]:
        """What the sliders say, without the rounding errors of their steps."""
        values = {key: slider.value for key, slider in self.sliders.items()}
        for key, recommended in self.dials.recommended.items():
            if isinstance(values[key], float):
                is_start = recommended is not None and abs(values[key] - recommended) < 1e-9
                values[key] = recommended if is_start else round(values[key], 9)
        return values

    def _reset(self, _: object) -> None:
        with self._changing:
            self._resetting = True
            for dial in self.dials.all:
                self.sliders[dial.key].value = dial.recommended
            self._resetting = False
            self._moved()

    def _moved(self, _: object = None) -> None:
        with self._changing:
            if self._resetting:
                return
            values = self._values()
            if self._explorer.needs_refit(values):
                self._say(f"Refitting at M = {values[M]:.3g}…", "busy")
                self.results.shown = {**self.results.shown, "stale": True}
                self._refits.submit(self._refit, values[M])
            else:
                self._show(values)

    def _refit(self, m: float) -> None:
        if self._values()[M] != m:
            return
        try:
            self._explorer.refit({M: m})
            self._moved()
        except Exception as error:  # nothing else would report what goes wrong on this thread
            self._say(f"The refit failed. {type(error).__name__}: {error}", "problem")

    def _show(self, values: dict[str, Any]) -> None:
        position, buffer = self._position(values), values[BUFFER]
        if position != self._case_position:
            self._case_position, self._case = position, self._explorer.case(position)
        case = self._case
        self.results.shown = {
            "explored": self.readout.explored(case),
            "buffered": self.readout.buffered(case, buffer),
            "table": self.readout.table(self.readout.cells(case, buffer)),
            "settings": self.readout.set_line(case, buffer),
            "stale": False,
        }
        self._say(case.problem, "problem")

    def _say(self, text: str, kind: str) -> None:
        self.status.value = f'<span role="status" class="{kind}">{html.escape(text)}</span>'


def _slider(dial: Dial) -> Any:
    """M waits for the slider's release, since it refits. A number can be typed where the values are evenly spaced."""
    look = {
        "description": dial.name,
        "value": dial.recommended,
        "continuous_update": dial.key != M,
        "style": {"description_width": "200px"},
        "layout": {"width": "560px"},
    }
    if dial.step is None or isinstance(dial.recommended, int):
        return widgets.SelectionSlider(options=[(dial.label(value), value) for value in dial.values], **look)
    readout = {M: ".3f", BUFFER: ".0%"}.get(dial.key, ".1f")
    return widgets.FloatSlider(min=dial.values[0], max=dial.values[-1], step=dial.step, readout_format=readout, **look)
