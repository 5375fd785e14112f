"""A case in words and in the units that are shown: what the table and the charts beside the sliders read."""

import html
import math
import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any

from crablib._report import formats
from crablib._report.report import Report
from crablib.plots.sliders.controls import BUFFER, SIZE, Controls
from crablib.plots.sliders.refitter import Case


def for_a_shell(setting: str) -> str:
    """Quoted if need be: in double quotes where they will do, since Windows' command prompt knows no others."""
    if re.fullmatch(r"[\w.=+-]+", setting):
        return setting
    return shlex.quote(setting) if re.search(r'["$`!\\]', setting) else f'"{setting}"'


class Readout:
    """Has a row for each quantity that the recommended case has. The rows that follow the buffer come last."""

    def __init__(self, report: Report, recommended: Case) -> None:
        self.report, self.recommended = report, recommended
        self._has_chance = recommended.chances is not None
        rows: dict[str, tuple[str, Callable[[Any], str | None]]] = {
            "years": ("Reference years", lambda years: formats.year_spans(years, report.params.year_style)),
            "objective": ("Objective (lower is a closer fit)", lambda value: formats.number(value, decimals=2)),
            "mmb_projected": (f"Projected {report.params.biomass_label}", report.amount),
            "b_msy": ("BMSY", report.amount),
            "status": ("Status, B/BMSY", lambda status: formats.number(status, decimals=2)),
            "tier": ("Tier", str),
            "f_ofl": ("FOFL (per year)", formats.rate),
            "ofl": ("OFL", report.amount),
        }
        self._rows = {name: row for name, row in rows.items() if getattr(recommended, name) is not None}

    def explored(self, case: Case) -> dict[str, Any]:
        """What does not depend on the buffer."""
        values = {name: getattr(case, name) for name in self._rows}
        return {
            "cells": [
                formats.MISSING if v is None else self._rows[name][1](v) or formats.MISSING
                for name, v in values.items()
            ],
            "problem": case.problem,
            "settings": list(map(for_a_shell, case.settings)),
            "years": case.years or [],
            "mmb": [self._weight(value) for value in case.mmb or ()],
            **{name: self._weight(getattr(case, name)) for name in ("b_msy", "ofl")},
            **{name: _rounded(getattr(case, name)) for name in ("status", "f_msy", "f_ofl")},
        }

    def buffered(self, case: Case, buffer: float) -> dict[str, Any]:
        abc, chance = case.abc(buffer), case.chance_of_overfishing(buffer)
        cells = [
            self.report.amount(abc) or formats.MISSING,
            formats.MISSING if chance is None else formats.chance(chance),
        ]
        return {"cells": cells[: 1 + self._has_chance], "abc": self._weight(abc)}

    def settings(self, buffer: float) -> list[str]:
        """The buffer as a setting, unless it is the recommended one."""
        return [f"{BUFFER}={buffer:.10g}"] if buffer != self.report.advice.buffer else []

    def set_line(self, case: Case, buffer: float) -> str:
        return " ".join(f"--set {for_a_shell(setting)}" for setting in [*case.settings, *self.settings(buffer)])

    def notes(self, controls: Controls) -> str:
        """A paragraph on what the sliders do."""
        notes = list(dict.fromkeys(controls.notes.values()))
        shown = [control for control in controls.all if control.shown]
        if self.recommended.objective is not None and any(control.refits for control in shown):
            notes.append(
                "A refit here starts from the optimum next to it. The --set line starts afresh, so where the model "
                "has several optima it may reach another, with another OFL: the lower objective is the better fit."
            )
        if self._has_chance:
            notes.append(
                "The chance of overfishing is that of the true OFL being below the ABC, by each fit's own errors."
            )
            if any(control.key == SIZE for control in shown):
                notes.append("Another maturity size keeps the relative errors of that fit.")
        return " ".join(filter(None, notes))

    def cells(self, case: Case, buffer: float) -> list[str]:
        return [*self.explored(case)["cells"], *self.buffered(case, buffer)["cells"]]

    def table(self, explored: Sequence[str] | None = None) -> str:
        """The recommended column beside the explored one, which by default is the same."""
        recommended = self.cells(self.recommended, self.report.advice.buffer)
        names = [*(name for name, _ in self._rows.values()), "ABC", "Chance of overfishing at the ABC"]
        rows = "".join(
            f'<tr><th scope="row" class="text">{formats.subscripted(name)}</th><td>{html.escape(fixed)}</td>'
            f"<td data-cell>{html.escape(moved)}</td></tr>"
            for name, fixed, moved in zip(names, recommended, explored or recommended, strict=False)
        )
        head = '<tr><th></th><th scope="col">Recommended</th><th scope="col">Explored</th></tr>'
        return f'<table aria-live="polite"><thead>{head}</thead><tbody>{rows}</tbody></table>'

    def _weight(self, amount: float | None) -> float | None:
        return _rounded(self.report.weight(amount))


def _rounded(value: float | None) -> float | None:
    return float(f"{value:.5g}") if value is not None and math.isfinite(value) else None
