"""Does the search find the same optimum from other starting values?"""

from typing import Any

import numpy as np

from crablib._assess.result import Result
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.study import HEADLINES, SAME_OPTIMUM, Study, describe, headlines, term_values
from crablib.dynamics.arrays import Array
from crablib.fitting.fit import Fit, fit_model
from crablib.fitting.parameters import Parameters
from crablib.fitting.search import Box

STANDARD_ERRORS = 3.0  # the SD of each parameter's step


def scattered(parameters: Parameters, fit: Fit, random: np.random.Generator) -> Array:
    """The estimates, each moved by its own normal step and reflected off its bounds.

    The steps ignore correlations, so a start lies far outside the confidence region. No step's SD is more than
    the change that the search takes to be large. A parameter that is on a bound or uninformed may be stranded
    on a plateau, so it also goes a random share of the way back to its starting value.
    """
    lower, upper, estimates = parameters.lower, parameters.upper, fit.estimates
    large = Box.around(estimates, lower, upper).unit
    error = np.zeros(len(estimates)) if fit.covariance is None else np.sqrt(np.diag(fit.covariance))
    sd = np.where(error > 0, np.minimum(STANDARD_ERRORS * error, large), large / 2)
    start = estimates + sd * random.standard_normal(len(estimates))
    stranded = np.isin(fit.names, [*fit.at_bound, *fit.uninformed]) | (error == 0)
    start += stranded * random.random(len(estimates)) * (parameters.start - estimates)
    start = np.where(start < lower, 2 * lower - start, np.where(start > upper, 2 * upper - start, start))
    return np.where(parameters.estimated, np.clip(start, lower, upper), estimates)


def fit_from_scatter(base: Result, seed: int, number: int) -> dict[str, Any]:
    start = scattered(base.model.parameters, base.fit, np.random.default_rng([seed, number]))
    fit = fit_model(base.model, start, covariance=base.fit.covariance, standard_errors=False)
    about: dict[str, Any] = {"run": number, "start_objective": base.model.evaluate(start).value}
    refit = Result(base.stock, base.model, fit)
    if fit.converged and fit.objective < base.fit.objective + SAME_OPTIMUM * (-1 if base.fit.converged else 1):
        advice, known = refit.advice, set(base.absurdities)
        about["doubts"] = [each.text for each in refit.absurdities if each not in known]
        about |= {"abc": advice.abc, "tier": advice.tier, "overfished": advice.overfished}
        about["state_harvest"] = advice.state and advice.state.harvest
    return describe(refit) | about


def jitter(study: Study, starts: int) -> Finding:
    """Where a converged run beats the base fit, the fact `better_starts` holds its estimates.

    `best_advice` then holds every quantity of its advice, and `best_doubts` what a last look finds absurd in it alone.
    """
    base = study.base
    outcomes = study.run("Jitter", fit_from_scatter, {f"start {n}": (study.seed, n) for n in range(1, starts + 1)})
    runs = results_of(outcomes)
    best = min((run for run in runs if run["converged"]), key=lambda run: run["objective"], default=None)
    facts: dict[str, Any] = {"starts": starts, "seed": study.seed, "best_objective": base.fit.objective}
    margin = SAME_OPTIMUM if base.fit.converged else -SAME_OPTIMUM
    if best is not None and best["objective"] < base.fit.objective - margin:
        hidden = base.confidential_parameters
        values = zip(base.fit.names, best["estimates"], base.model.parameters.estimated, strict=True)
        better = {name: value for name, value, estimated in values if estimated and name not in hidden}
        facts |= {"best_objective": best["objective"], "best_ofl": best["ofl"], "better_starts": better}
        advice = {name: best[name] for name in (*HEADLINES, "abc", "state_harvest", "tier", "overfished")}
        facts |= {"best_advice": advice, "best_doubts": best["doubts"]}
    table = headlines(runs, "run", "start_objective")
    for name, objective in (("at_best", facts["best_objective"]), ("at_base", base.fit.objective)):
        table[name] = table["converged"] & ((table["objective"] - objective).abs() <= SAME_OPTIMUM)
    return Finding({"runs": table, "terms": term_values(runs, "run")}, facts, failures_of(outcomes))
