"""The advice at other settings. The sliders of a notebook and the grid of an exported page both come from here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from crablib._assess.result import Result, assess
from crablib._display.explore.dials import FIRST, LAST, SIZE, Dials, M
from crablib._schema.errors import InputError, spans_of
from crablib.advice.uncertainty import chance_of_overfishing
from crablib.dynamics.arrays import Array
from crablib.kinds.registry import advise

NOT_CONVERGED = "This fit did not converge. Do not rely on these numbers."


@dataclass(frozen=True)
class Case:
    """The advice at one position of every slider but the buffer, in the stock's unit. JSON can hold it.

    Attributes:
        settings: What gives this case on the command line, each as KEY=VALUE.
        problem: Why there are no numbers, or why they cannot be relied on.
        largest_abc: The ABC with no buffer, which is below the OFL where the rules set a ceiling.
    """

    settings: list[str]
    problem: str = ""
    tier: str | None = None
    ofl: float | None = None
    ofl_sd: float | None = None
    largest_abc: float | None = None
    b_msy: float | None = None
    mmb_projected: float | None = None
    status: float | None = None
    f_msy: float | None = None
    f_ofl: float | None = None
    objective: float | None = None
    mmb: list[float] | None = None
    years: list[int] | None = None

    def abc(self, buffer: float) -> float | None:
        return None if self.ofl is None or self.largest_abc is None else min((1 - buffer) * self.ofl, self.largest_abc)

    def chance_of_overfishing(self, buffer: float, outside_cv: float) -> float | None:
        """The chance that a catch of the ABC is above the true OFL."""
        if (abc := self.abc(buffer)) is None or self.ofl is None or self.ofl_sd is None:
            return None
        return chance_of_overfishing(abc, self.ofl, self.ofl_sd, outside_cv)


class Explorer:
    """Refits and advises at other settings. It never changes the assessment that it starts from."""

    def __init__(self, assessment: Result, dials: Dials) -> None:
        self.assessment, self.dials = assessment, dials
        self._fits: dict[Any, Result | str] = {dials.recommended.get(M): assessment}

    def needs_refit(self, position: Mapping[str, Any]) -> bool:
        return position.get(M) not in self._fits

    def refit(self, position: Mapping[str, Any]) -> None:
        """Fit at the position's M, from the optima found so far. A failure is kept as its message."""
        if not self.needs_refit(position):
            return
        m, base = position[M], self.assessment
        fitted: Result | str = ""
        for start in self._starts(m):
            near = replace(base, fit=replace(base.fit, estimates=start))
            try:
                fitted = assess(base.stock.with_params(natural_mortality=m), near=near, standard_errors=False)
                if fitted.fit.converged:
                    break
            except (ArithmeticError, ValueError) as error:
                fitted = f"The model cannot be fitted at this M. {_one_line(error)}"
        self._fits[m] = fitted

    def _starts(self, m: float) -> list[Array]:
        """The line through the two nearest optima, which shortens the search severalfold, and then the nearest."""
        optima = {
            rate: fitted.fit.estimates
            for rate, fitted in self._fits.items()
            if isinstance(fitted, Result) and fitted.fit.converged
        }
        if len(optima) < 2:
            return [next(iter(optima.values()), self.assessment.fit.estimates)]
        nearest, other = sorted(optima, key=lambda rate: abs(rate - m))[:2]
        slope = (optima[nearest] - optima[other]) / (nearest - other)
        return [optima[nearest] + slope * (m - nearest), optima[nearest]]

    def case(self, position: Mapping[str, Any]) -> Case:
        """The advice with each slider at a value, by its key."""
        self.refit(position)
        fitted, recommended = self._fits[position.get(M)], self.dials.recommended
        moved = {key: position[key] for key in (M, SIZE) if key in recommended and position[key] != recommended[key]}
        settings = [f"{key}={value:.10g}" for key, value in moved.items()]
        if any(position.get(key) != recommended.get(key) for key in (FIRST, LAST)):
            if not (spans := spans_of(year for year in self.dials.years if position[FIRST] <= year <= position[LAST])):
                return Case([], "There is no year to average. Put the first year before the last.")
            settings.append(f"control_rule.reference_years={json.dumps(spans, separators=(',', ':'))}")
            moved["control_rule"] = self.assessment.stock.params.control_rule.model_copy(
                update={"reference_years": spans}
            )
        if isinstance(fitted, str):
            return Case(settings, fitted)
        try:
            return self._advised(fitted, moved, settings)
        except (InputError, ArithmeticError) as error:
            return Case(settings, f"These settings give no advice. {_one_line(error)}")

    def _advised(self, fitted: Result, moved: Mapping[str, Any], settings: list[str]) -> Case:
        params = fitted.stock.params.model_copy(update={**moved, "abc_buffer": 0.0})
        advice, recommended = advise(fitted.model, fitted.fit.outputs, params), self.assessment.advice
        ofl_sd = advice.ofl_sd
        if ofl_sd is None and recommended.ofl_sd is not None and recommended.ofl > 0:
            ofl_sd = recommended.ofl_sd / recommended.ofl * advice.ofl
        limits = advice.limits
        return Case(
            settings,
            "" if fitted.fit.converged else NOT_CONVERGED,
            advice.tier,
            advice.ofl,
            ofl_sd,
            advice.abc,
            **{name: getattr(limits, name) for name in ("b_msy", "mmb_projected", "status", "f_msy", "f_ofl")},
            objective=fitted.fit.objective if fitted.model.size_edges().size else None,
            mmb=fitted.model.mmb(fitted.fit.outputs, params.maturity_size).tolist(),
            years=list(limits.reference_years) if params.tier == 5 else None,
        )


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
