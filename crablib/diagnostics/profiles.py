"""Likelihood profiles: what does each source of data say about one quantity?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result, assess
from crablib._schema.errors import InputError, Problem, nearest
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.ofl_profile import OFL, fit_at_ofl, usual_targets, why_no_ofl_profile
from crablib.diagnostics.study import Study, describe, headlines, term_values
from crablib.fitting.parameters import Role
from crablib.fitting.search import Box
from crablib.fitting.terms import TermKind

MORTALITY, CATCHABILITY = "natural_mortality", "catchability"
_POINTS = 9
_REACH = 3.0  # standard errors on each side of an estimate
_MOST_M = 5.0


def usual_profiles(base: Result) -> list[str]:
    """Natural mortality and every catchability, in a model that has dynamics for them to act on."""
    if not len(base.model.size_edges()):
        estimated = base.model.parameters.estimated & ~base.model.parameters.random
        return [name for name, free in zip(base.fit.names, estimated, strict=True) if free]
    return [MORTALITY, *base.model.parameters.named(Role.CATCHABILITY)]


def grids(base: Result, requests: Sequence[str]) -> dict[str, list[float]]:
    """The values to profile over, by parameter, from requests written NAME or NAME=VALUE,VALUE,..."""
    chosen = {}
    for request in requests:
        name, _, listed = (part.strip() for part in request.partition("="))
        names = base.model.parameters.named(Role.CATCHABILITY) if name == CATCHABILITY else [name]
        if not names:
            raise InputError(Problem("--profile", f'found "{name}"', "This model has no catchability parameter."))
        if listed and len(names) > 1:
            remedy = f"Values belong to one parameter. Choose from: {'; '.join(names)}."
            raise InputError(Problem("--profile", f'found values for "{name}"', remedy))
        for each in names:
            centre, reach, lower, upper = _range(base, each)
            usual = np.linspace(max(lower, centre - reach), min(upper, centre + reach), _POINTS)
            usual = usual_targets(base, _POINTS) if each == OFL else usual
            usual[np.abs(usual - centre).argmin()] = centre
            chosen[each] = sorted(set(_values(each, listed, lower, upper) if listed else usual.tolist()))
    return chosen


def _range(base: Result, name: str) -> tuple[float, float, float, float]:
    """The base value, how far to go each way, and the bounds."""
    if name == MORTALITY and (m := base.stock.params.natural_mortality or base.advice.limits.natural_mortality):
        return m, m / 2, 1e-6, _MOST_M
    if name == OFL:
        if reason := why_no_ofl_profile(base):
            raise InputError(Problem("--profile", f'found "{name}"', reason))
        ofl = base.advice.ofl
        return ofl, _REACH * (base.advice.ofl_sd or 0.0), ofl / 100, ofl * 100
    parameters, fit = base.model.parameters, base.fit
    if name not in fit.names:
        remedy = nearest(name, [MORTALITY, CATCHABILITY, OFL, *fit.names])
        raise InputError(Problem("--profile", f'found "{name}", which this model lacks', remedy))
    if name in base.confidential_parameters:
        raise InputError(Problem("--profile", f'found "{name}"', "Its profile would give away a confidential catch."))
    if parameters.random[i := fit.names.index(name)]:
        raise InputError(Problem("--profile", f'found "{name}"', "A random effect is integrated out. Profile its SD."))
    large = Box.around(fit.estimates, parameters.lower, parameters.upper).unit[i]
    error = 0.0 if fit.covariance is None else np.sqrt(fit.covariance[i, i])
    reach = _REACH * error if error > 0 and name not in fit.uninformed else large / 2
    # A parameter that cannot be negative, such as a catchability, seldom means anything at zero.
    reach = min(reach, 0.9 * fit.estimates[i]) if parameters.lower[i] == 0 < fit.estimates[i] - error else reach
    return float(fit.estimates[i]), float(reach), float(parameters.lower[i]), float(parameters.upper[i])


def _values(name: str, listed: str, lower: float, upper: float) -> list[float]:
    try:
        values = [float(text) for text in listed.split(",")]
    except ValueError:
        values = []
    if len(set(values)) < 2 or not all(np.isfinite(value) and lower <= value <= upper for value in values):
        remedy = f"Give two or more numbers from {lower:g} to {upper:g}, with commas between them."
        raise InputError(Problem(f"--profile {name}", f'found "{listed}"', remedy))
    return values


def _held(stock: CheckedStock, name: str, value: float) -> CheckedStock:
    if name == MORTALITY:
        return stock.with_params(natural_mortality=value)
    return stock.with_params(fixed={**stock.params.fixed, name: value})


def fit_held(base: Result, name: str, value: float) -> dict[str, Any]:
    if name == OFL:
        return fit_at_ofl(base, value)
    refit = assess(_held(base.stock, name, value), near=base, standard_errors=False)
    run = describe(refit) | {"parameter": name, "value": value}
    if (base.model.parameters.estimated & ~refit.model.parameters.estimated).any():
        # A model may drop the prior of a parameter that is held, but the profile of the base objective has it.
        terms = base.model.evaluate(refit.fit.estimates).outputs["terms"]
        terms = np.where(
            [term.kind is TermKind.LAPLACE for term in base.model.terms], [*refit.fit.terms.values()], terms
        )
        run |= {"objective": float(terms.sum()), "terms": dict(zip(base.model.term_names, terms.tolist(), strict=True))}
    return run


def profiles(study: Study, values: dict[str, list[float]]) -> Finding:
    calls = {f"{name} = {value!r}": (name, value) for name, grid in values.items() for value in grid}
    outcomes = study.run("Profiles", fit_held, calls)
    runs = results_of(outcomes)
    tables = {"points": headlines(runs, "parameter", "value"), "terms": term_values(runs, "parameter", "value")}
    facts = {"base_values": {name: _range(study.base, name)[0] for name in values}}
    return Finding(tables, facts, failures_of(outcomes))


def interval(points: pd.DataFrame) -> tuple[float | None, float | None]:
    """Where a profile rises 1.92 above its lowest point, which bounds a 95% interval. None if it never does."""
    points = points.sort_values("value")
    values, objective = points["value"].to_numpy(), points["objective"].to_numpy()
    lowest = int(objective.argmin())
    root = np.sqrt(2 * (objective - objective[lowest]))  # straight in the value, where the profile is a parabola

    def crossing(order: slice) -> float | None:
        beyond = np.flatnonzero(root[order] >= 1.96)
        pair = slice(beyond[0] - 1, beyond[0] + 1) if len(beyond) else None
        return float(np.interp(1.96, root[order][pair], values[order][pair])) if pair else None

    return crossing(slice(lowest, None, -1)), crossing(slice(lowest, None))
