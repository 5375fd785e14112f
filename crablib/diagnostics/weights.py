"""Reweighting: scale each series' sample sizes to what the fit implies, refit, and repeat."""

from typing import Any

import pandas as pd

from crablib._assess.result import Result, assess
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.residuals import across_areas, sample_size_factors
from crablib.diagnostics.study import Study, describe, headlines

METHODS = {"francis": "Francis", "mcallister_ianelli": "McAllister-Ianelli"}
TOLERANCE = 0.01  # the largest change in any factor at which the rounds stop
_MOST_ROUNDS = 30
_FACTOR_RANGE = (1e-3, 1e3)  # a series that the model can match exactly would otherwise gain weight without end


def reweighted(base: Result, method: str) -> dict[str, Any]:
    current, rounds = base, 0
    while True:
        fits = across_areas(current.tables["composition_fits"])
        fits = fits[fits["term"].map(base.fit.terms) != 0]  # a series without weight cannot be reweighted
        steps = sample_size_factors(fits).set_index("series")[method].dropna()
        factors = pd.Series(current.stock.params.sample_size_factors, dtype=float).reindex(steps.index, fill_value=1.0)
        wanted = (factors * steps).clip(*_FACTOR_RANGE)
        settled = bool(((steps - 1).abs() <= TOLERANCE).all())
        if rounds == _MOST_ROUNDS or ((wanted / factors - 1).abs() <= TOLERANCE).all():
            about = {"method": method, "rounds": rounds, "settled": settled, "factors": factors.to_dict()}
            return describe(current) | about
        stock = base.stock.with_params(sample_size_factors=base.stock.params.sample_size_factors | wanted.to_dict())
        current, rounds = assess(stock, near=base, standard_errors=False), rounds + 1


def reweighting(study: Study) -> Finding:
    outcomes = study.run("Reweighting", reweighted, {name: (method,) for method, name in METHODS.items()})
    runs = results_of(outcomes)
    factors = [(run["method"], *factor) for run in runs for factor in run["factors"].items()]
    tables = {
        "runs": headlines(runs, "method", "rounds", "settled"),
        "factors": pd.DataFrame(factors, columns=["method", "series", "factor"]),
    }
    return Finding(tables, failures=failures_of(outcomes))
