"""A base assessment, and the jobs that refit it."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result, assess
from crablib._assess.saved import fit_key
from crablib._run.cache import code_version
from crablib._run.jobs import Job, Outcome
from crablib._run.runner import Runner
from crablib._schema.stock import CheckedStock
from crablib.fitting.fit import Fit
from crablib.kinds.registry import build_model

SAME_OPTIMUM = 0.01  # objectives closer than this count as one
HEADLINES = ("b_msy", "mmb_projected", "status", "f_msy", "f_ofl", "ofl")


def key_of(base: Result, *more: Any) -> str:
    """A hash of the data, the settings that move a fit or its OFL, the optimum reached, the code, and anything more."""
    fit = base.fit
    # Searches that reach one optimum differ in their last digits. Given values are no optimum, and count in full.
    point = f"{fit.objective:.2f}" if fit.searched else fit.estimates
    parts = [base.key, point, fit.covariance is not None, code_version("diagnostics"), *more]
    text = json.dumps(parts, default=_as_json)
    return hashlib.sha256(text.encode()).hexdigest()


def _as_json(value: CheckedStock | np.ndarray) -> Any:
    return fit_key(value) if isinstance(value, CheckedStock) else value.tolist()


@dataclass(frozen=True, eq=False)
class _Travelling:
    """An assessment on its way to a worker. A compiled model cannot travel, so the worker builds its own."""

    assessment: Result

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.assessment.stock, self.assessment.fit)


def _arrive(stock: CheckedStock, fit: Fit) -> _Travelling:
    return _Travelling(Result(stock, build_model(stock), fit))


def _call(function: Callable[..., Any], base: _Travelling, *arguments: Any) -> Any:
    return function(base.assessment, *arguments)


@dataclass(frozen=True, eq=False)
class Study:
    """What every analysis starts from."""

    base: Result
    runner: Runner
    seed: int = 1

    def run(self, title: str, function: Callable[..., Any], calls: Mapping[str, Sequence[Any]]) -> list[Outcome]:
        """Call `function(base, *arguments)` for each named set of arguments: plain values, arrays or Stocks."""
        base = _Travelling(self.base)
        jobs = [
            Job(name, _call, (function, base, *arguments), key_of(self.base, function.__name__, *arguments))
            for name, arguments in calls.items()
        ]
        return self.runner.run(title, jobs)


def describe(refit: Result) -> dict[str, Any]:
    """What analyses compare between fits."""
    fit, model, limits = refit.fit, refit.model, refit.advice.limits
    return {
        "objective": fit.objective,
        "converged": bool(fit.converged),
        **{name: np.nan if (value := getattr(limits, name)) is None else float(value) for name in HEADLINES},
        "terms": dict(fit.terms),
        "estimates": fit.estimates.tolist(),
        "years": [int(year) for year in model.mmb_years],
        "mmb": model.mmb(fit.outputs, refit.stock.params.maturity_size).tolist(),
    }


def headlines(runs: Sequence[dict[str, Any]], *labels: str) -> pd.DataFrame:
    """A row for each described fit."""
    return pd.DataFrame(list(runs), columns=[*labels, "objective", "converged", *HEADLINES])


def mmb_series(runs: Sequence[dict[str, Any]], *labels: str) -> pd.DataFrame:
    """A row for each year of each described fit."""
    rows = [(*map(run.get, labels), *point) for run in runs for point in zip(run["years"], run["mmb"], strict=True)]
    return pd.DataFrame(rows, columns=[*labels, "year", "mmb"])


def term_values(runs: Sequence[dict[str, Any]], *labels: str) -> pd.DataFrame:
    """A row for each objective term of each described fit."""
    rows = [(*map(run.get, labels), *term) for run in runs for term in run["terms"].items()]
    return pd.DataFrame(rows, columns=[*labels, "term", "objective"])


def restored(stock: CheckedStock, run: Mapping[str, Any]) -> Result:
    """The fit that `describe` described, without standard errors."""
    names = build_model(stock).parameters.names
    at = assess(stock, at=dict(zip(names, run["estimates"], strict=True)), standard_errors=False)
    message = "Converged." if run["converged"] else "Not converged."
    ending = {"objective": run["objective"], "terms": run["terms"], "converged": run["converged"], "message": message}
    return replace(at, fit=replace(at.fit, searched=True, **ending))
