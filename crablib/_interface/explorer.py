"""Sliders, and the assessment at which they stand."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from crablib._assess.result import Result
from crablib._report import formats
from crablib._report.report import Report
from crablib._run.progress import in_live_notebook, working
from crablib._schema.errors import InputError, Problem
from crablib._schema.suggesting import Suggesting
from crablib.plots.outputs import show
from crablib.plots.sliders.controls import controls_for, controls_of
from crablib.plots.sliders.refitter import Refitter

if TYPE_CHECKING:
    from crablib.plots.sliders.live import LiveSliders

Explored = TypeVar("Explored")


class Explorer(Suggesting, Generic[Explored]):
    """Sliders beside the advice that they give. Show it in a notebook, move them, and take `current`.

    Example:
        >>> explorer = crablib.load("pirkc").fit().explore({"control_rule.gamma": (0.5, 1.5)})
        >>> explorer.sliders["control_rule.gamma"].value = 0.5
        >>> explorer.current.f_msy
        0.09
    """

    def __init__(self, report: Report, wanted: Sequence[Any], as_assessment: Callable[[Result], Explored]) -> None:
        self._report, self._as_assessment = Report(report.unmasked, report.results), as_assessment
        ranges = wanted[0] if len(wanted) == 1 and isinstance(wanted[0], Mapping) else None
        if ranges is None and not all(isinstance(name, str) for name in wanted):
            raise InputError(
                Problem("explore", "found neither names nor one dict", "Give a dict of ranges by setting.")
            )
        self._keys = None if ranges else () if ranges is not None else tuple(wanted)
        controls = controls_for(report.unmasked, ranges) if ranges else controls_of(report.unmasked, exported=False)
        self._refitter = Refitter(report.unmasked, controls.only(self._keys) if self._keys else controls)
        self._results: dict[str, Explored] = {}

    @cached_property
    def _live(self) -> "LiveSliders":
        from crablib.plots.sliders.live import LiveSliders

        return LiveSliders(self._report, self._refitter)

    @property
    def widget(self) -> Any:
        """The ipywidgets box that holds it all."""
        return self._live.widget

    @property
    def sliders(self) -> dict[str, Any]:
        """Each slider's widget, by its setting or parameter. Setting its `value` moves it."""
        return {key.removeprefix("fixed."): slider for key, slider in self._live.sliders.items()}

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that have been moved, as `Stock.change` takes them."""
        return self._refitter.changes(self._position())

    @property
    def current(self) -> Explored:
        """The whole Assessment at which the sliders stand, with its own standard errors."""
        position = self._position()
        if (key := repr(position)) not in self._results:
            if "_live" in vars(self):
                self._live.wait()
            with working("Fitting"):
                self._results = {key: self._as_assessment(self._refitter.result(position))}
        return self._results[key]

    def _position(self) -> dict[str, Any]:
        return self._live.values() if "_live" in vars(self) else self._refitter.controls.recommended

    def __repr__(self) -> str:
        names = [control.name for control in self._refitter.controls.all if control.shown]
        return f"Sliders for {formats.listed(names)}. They move in a running notebook."

    def _ipython_display_(self) -> None:
        """Widgets for someone at the notebook. An unattended run, as under papermill, shows precomputed sliders."""
        from IPython.display import display

        from crablib.plots.sliders.exported import show_grid

        if in_live_notebook():
            display(self.widget)
        elif self._keys is not None:
            show_grid(self._report, self._keys)
        else:
            show({"text/plain": repr(self)}, "code", "sliders")
