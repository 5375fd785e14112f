"""A point on the likelihood profile of the OFL, which is no parameter and so cannot be held.

A penalty k (ln OFL - ln target)^2 pulls it there. The OFL comes from NumPy and has no exact gradient, so the penalty
takes ln OFL as linear in the parameters, and the line is drawn again at each optimum until the OFL settles. Whatever
OFL is reached, the objective without the penalty belongs to it.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from crablib._assess.result import Result
from crablib.diagnostics.study import describe
from crablib.dynamics.arrays import Array
from crablib.fitting.fit import fit_model
from crablib.fitting.model import Evaluation, Model
from crablib.fitting.parameters import Parameters
from crablib.kinds.registry import limits_of

OFL = "ofl"
_STIFFNESS = 100  # the penalty's curvature in ln OFL, as a multiple of the objective's own
_STEP = 1e-4  # of a standard error
_SETTLED = 0.01  # the change in the objective between rounds
_MOST_ROUNDS = 8


def why_no_ofl_profile(base: Result) -> str:
    if base.advice.limits.ofl_sd is not None:
        return "This model's biomass is integrated out, so its parameters cannot move the OFL. See its distribution."
    return "" if base.advice.ofl > 0 and base.advice.ofl_sd else "This OFL is zero, or has no standard error."


def usual_targets(base: Result, points: int) -> Array:
    """From one end of the OFL's distribution to the other, with the estimate in the middle."""
    ofl, spread = base.advice.ofl, base.distribution.ofl
    low, high = (spread.widened(0).quantile(share) / ofl for share in (0.002, 0.998)) if spread else (0.5, 2)
    sides = np.linspace(-1, 1, points)
    return ofl * np.where(sides < 0, np.clip(low, 0.1, 0.99), np.clip(high, 1.01, 10)) ** np.abs(sides)


class _Pulled(Model):
    """A model with the penalty stiffness (slopes . theta - level)^2 / 2, which is in none of its terms."""

    def __init__(self, model: Model, slopes: Array, level: float, stiffness: float) -> None:
        super().__init__(model.stock)
        self.terms, self._model, self._slopes, self._level, self._stiffness = (
            model.terms,
            model,
            slopes,
            level,
            stiffness,
        )
        self.parameters = model.parameters

    def declare_parameters(self) -> Parameters:
        return self._model.declare_parameters()

    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        own, gap = self._model.evaluate(theta, final), float(self._slopes @ theta) - self._level
        pull = self._stiffness * gap
        return Evaluation(own.value + pull * gap / 2, own.gradient + pull * self._slopes, own.outputs)


def _log_ofl_and_slopes(base: Result, theta: Array, sd: Array) -> tuple[float, Array]:
    model, params, parameters = base.model, base.stock.params, base.model.parameters
    near = limits_of(model, model.evaluate(theta).outputs, params)

    def log_ofl(at: Array) -> float:
        return math.log(max(limits_of(model, model.evaluate(at).outputs, params, near).ofl, 1e-12 * base.advice.ofl))

    here, slopes = log_ofl(theta), np.zeros(len(theta))
    for i in np.flatnonzero(parameters.estimated):
        step = _STEP * min(sd[i] or 1.0, 1.0)
        step *= 1 if parameters.upper[i] - theta[i] > theta[i] - parameters.lower[i] else -1
        slopes[i] = (log_ofl(theta + step * (np.arange(len(theta)) == i)) - here) / step
    return here, slopes


def fit_at_ofl(base: Result, target: float) -> dict[str, Any]:
    assert base.fit.covariance is not None and base.advice.ofl_sd is not None
    fit, covariance, found = base.fit, base.fit.covariance, []
    stiffness, sd = _STIFFNESS / (base.advice.ofl_sd / base.advice.ofl) ** 2, np.sqrt(np.diag(covariance))
    for _ in range(_MOST_ROUNDS):
        here, slopes = _log_ofl_and_slopes(base, fit.estimates, sd)
        pulled = _Pulled(base.model, slopes, float(slopes @ fit.estimates) + math.log(target) - here, stiffness)
        response = covariance @ slopes
        narrowed = covariance - np.outer(response, response) / (1 / stiffness + slopes @ response)
        fit = fit_model(pulled, fit.estimates, covariance=narrowed, standard_errors=False)
        found.append(replace(fit, objective=sum(fit.terms.values())))
        if len(found) > 1 and abs(found[-1].objective - found[-2].objective) < _SETTLED:
            break
    # At a bend of the control rule the rounds may go to and fro. Each is a point on or above the profile.
    runs = [describe(Result(base.stock, base.model, each)) for each in found[-2:]]
    run = min(runs, key=lambda run: run["objective"] + stiffness * math.log(max(run["ofl"], 1e-300) / target) ** 2 / 2)
    return run | {"parameter": OFL, "value": run["ofl"]}
