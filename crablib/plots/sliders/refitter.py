"""The advice at other settings. The sliders of a notebook and the grid of an exported page both come from here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crablib._assess.result import Result, assess
from crablib._load.load import with_changes
from crablib._schema.errors import InputError, Problem, spans_of
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.kinds.registry import advise
from crablib.plots.sliders.controls import BUFFER, FIRST, LARGE_MODEL, LAST, SIZE, Controls, M

_YEARS = "control_rule.reference_years"
_NO_YEARS = "There is no year to average. Put the first year before the last."
_SHARES_OF_OFL = np.linspace(0, 1, 101)
NOT_CONVERGED = "This fit did not converge. Do not rely on these numbers."


@dataclass(frozen=True)
class Case:
    """The advice at one position of every slider but the buffer, in the stock's unit. JSON can hold it.

    Attributes:
        settings: What gives this case on the command line, each as KEY=VALUE.
        problem: Why there are no numbers, or why they cannot be relied on.
        largest_abc: The ABC with no buffer, which is below the OFL where the rules set a ceiling.
        chances: Those of overfishing, at a catch of each whole percent of the OFL.
    """

    settings: list[str]
    problem: str = ""
    tier: str | None = None
    ofl: float | None = None
    chances: list[float] | None = None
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

    def chance_of_overfishing(self, buffer: float) -> float | None:
        """The chance that a catch of the ABC is above the true OFL."""
        if (abc := self.abc(buffer)) is None or self.ofl is None or self.chances is None:
            return None
        return float(np.interp(abc / self.ofl, _SHARES_OF_OFL, self.chances)) if self.ofl else 0.0


class Refitter:
    """Refits and advises at other settings. It never changes the assessment that it starts from."""

    def __init__(self, assessment: Result, controls: Controls) -> None:
        self.assessment, self.controls = assessment, controls
        self._fits: dict[tuple[tuple[str, Any], ...], Result | str] = {(): assessment}
        self._without_errors: set[tuple[tuple[str, Any], ...]] = set()

    def changes(self, position: Mapping[str, Any]) -> dict[str, Any]:
        """The settings, by dotted key, in which a position differs from the recommended one."""
        moved = {
            key: position[key] for key, usual in self.controls.recommended.items() if position.get(key, usual) != usual
        }
        if FIRST in moved or LAST in moved:
            moved[_YEARS] = spans_of(year for year in self.controls.years if position[FIRST] <= year <= position[LAST])
        return {key: value for key, value in moved.items() if key not in (FIRST, LAST)}

    def _refitted(self, position: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
        changes = self.changes(position)
        return tuple((c.key, changes[c.key]) for c in self.controls.all if c.refits and c.key in changes)

    def needs_refit(self, position: Mapping[str, Any]) -> bool:
        return self._refitted(position) not in self._fits

    def lacks_errors(self, position: Mapping[str, Any]) -> bool:
        return self._refitted(position) in self._without_errors

    def refit(self, position: Mapping[str, Any], hurry: bool = False) -> Result | str:
        """Fit at a position, from the optima found so far, with its own errors. A failure is kept as its message.

        In a `hurry`, a large model's errors are left for `add_errors`, since they take longer than the search.
        """
        if (key := self._refitted(position)) in self._fits:
            return self._fits[key]
        has_errors = self.assessment.fit.covariance is not None
        later = has_errors and hurry and self.assessment.model.parameters.estimated.sum() > LARGE_MODEL
        changes, base = dict(key), self.assessment
        only_m = changes.keys() == {M}
        fitted: Result | str = ""
        for start in self._starts(changes[M]) if only_m else [base.fit.estimates]:
            near = replace(base, fit=replace(base.fit, estimates=start))
            try:
                stock = base.stock.with_params(**changes) if only_m else with_changes(base.stock, changes)
                fitted = assess(stock, near=near, standard_errors=has_errors and not later)
                if fitted.fit.converged:
                    break
            except (ArithmeticError, ValueError) as error:
                fitted = f"The model cannot be fitted at {'this M' if only_m else 'these values'}. {_one_line(error)}"
        if later and isinstance(fitted, Result):
            self._without_errors.add(key)
        self._fits[key] = fitted
        return fitted

    def add_errors(self, position: Mapping[str, Any]) -> None:
        if (key := self._refitted(position)) in self._without_errors and isinstance(fitted := self._fits[key], Result):
            self._fits[key] = self._with_errors(fitted.stock, fitted)
            self._without_errors.discard(key)

    def _with_errors(self, stock: CheckedStock, near: Result) -> Result:
        return assess(stock, near=replace(near, fit=replace(near.fit, covariance=self.assessment.fit.covariance)))

    def _starts(self, m: float) -> list[Array]:
        """The line through the two nearest optima, which shortens the search severalfold, and then the nearest."""
        optima = {
            dict(key).get(M, self.controls.recommended[M]): fitted.fit.estimates
            for key, fitted in list(self._fits.items())
            if dict(key).keys() <= {M} and isinstance(fitted, Result) and fitted.fit.converged
        }
        if len(optima) < 2:
            return [next(iter(optima.values()), self.assessment.fit.estimates)]
        nearest, other = sorted(optima, key=lambda rate: abs(rate - m))[:2]
        slope = (optima[nearest] - optima[other]) / (nearest - other)
        return [optima[nearest] + slope * (m - nearest), optima[nearest]]

    def result(self, position: Mapping[str, Any]) -> Result:
        """The whole assessment at a position, with its own standard errors. Raises InputError if there is none."""
        if not (changes := self.changes(position)):
            return self.assessment
        if changes.get(_YEARS) == ():
            raise InputError(Problem("", _NO_YEARS))
        stock, fitted = with_changes(self.assessment.stock, changes), self.refit(position)
        if isinstance(fitted, str):
            raise InputError(Problem("", fitted))
        return self._with_errors(stock, fitted)

    def case(self, position: Mapping[str, Any]) -> Case:
        """The advice with each slider at a value, by its key."""
        fitted, changes = self.refit(position), self.changes(position)
        changes.pop(BUFFER, None)
        if changes.get(_YEARS) == ():
            return Case([], _NO_YEARS)
        settings = [f"{key}={_written(value)}" for key, value in changes.items()]
        if isinstance(fitted, str):
            return Case(settings, fitted)
        moved = {SIZE: changes[SIZE]} if SIZE in changes else {}
        if _YEARS in changes:
            moved["control_rule"] = fitted.stock.params.control_rule.model_copy(
                update={"reference_years": changes[_YEARS]}
            )
        try:
            return self._advised(fitted, moved, settings)
        except (InputError, ArithmeticError) as error:
            return Case(settings, f"These settings give no advice. {_one_line(error)}")

    def _advised(self, fitted: Result, moved: Mapping[str, Any], settings: list[str]) -> Case:
        params = fitted.stock.params.model_copy(update={**moved, "abc_buffer": 0.0})
        advice = advise(fitted.model, fitted.fit.outputs, params, fitted.fit.sd)
        limits, true_ofl = advice.limits, advice.distribution.ofl
        return Case(
            settings,
            "" if fitted.fit.converged else NOT_CONVERGED,
            advice.tier,
            advice.ofl,
            [true_ofl.chance_below(share * advice.ofl) for share in _SHARES_OF_OFL] if true_ofl else None,
            advice.abc,
            **{name: getattr(limits, name) for name in ("b_msy", "mmb_projected", "status", "f_msy", "f_ofl")},
            objective=fitted.fit.objective if fitted.model.size_edges().size else None,
            mmb=fitted.model.mmb(fitted.fit.outputs, params.maturity_size).tolist(),
            years=list(limits.reference_years) if params.tier == 5 else None,
        )


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def _written(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, separators=(",", ":"))
