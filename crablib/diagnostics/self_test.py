"""Can the model recover the truth from data that it made itself?"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.estimates import estimate_tables
from crablib._assess.result import Result, assess
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.simulation import simulated
from crablib.diagnostics.study import Study

_MOST_WALKS = 100


def _truth(base: Result, random: np.random.Generator) -> Result:
    """The base fit, or for a smoother a new walk. One that could not have yielded the known catches is drawn again."""
    for _ in range(_MOST_WALKS):
        outputs = base.model.redrawn(base.fit.outputs, random)
        possible = base.model.mmb(base.fit.outputs, None) > 0
        if (base.model.mmb(outputs, None)[possible] > 0).all():
            break
    return replace(base, fit=replace(base.fit, outputs=outputs))


def fit_simulated(base: Result, seed: int, number: int) -> dict[str, Any]:
    """Relative errors against the truth, and whether each 95% interval covers it. No simulated datum is kept."""
    random = np.random.default_rng([seed, number, 1])
    truth = _truth(base, random)
    refit = assess(simulated(truth, random), near=base)
    true_mmb, mmb = truth.tables["mmb"]["value"], estimate_tables(refit.model, refit.fit)["mmb"]
    ofl, true_ofl = refit.advice.ofl, truth.advice.ofl
    spread = refit.distribution.ofl.widened(0) if refit.distribution.ofl else None
    return {
        "run": number,
        "converged": bool(refit.fit.converged),
        "mmb_error": (mmb["value"] / true_mmb.where(true_mmb > 0) - 1).tolist(),
        "mmb_covered": true_mmb.between(mmb["lower"], mmb["upper"]).tolist(),
        "ofl_error": ofl / true_ofl - 1 if true_ofl else np.nan,
        "ofl_covered": bool(spread and spread.quantile(0.025) <= true_ofl <= spread.quantile(0.975)),
    }


def _summary(errors: Any, covered: Any) -> pd.DataFrame:
    """A row for each column of the runs' errors. A truth of zero has no relative error."""
    errors = pd.DataFrame(errors, dtype=float)
    quantiles = {
        name: errors.quantile(share) for name, share in (("median_error", 0.5), ("lower", 0.05), ("upper", 0.95))
    }
    return pd.DataFrame(quantiles | {"bias": errors.mean(), "coverage": pd.DataFrame(covered).mean()})


def self_test(study: Study, replicates: int) -> Finding:
    """Bias and coverage are over the fits that converged."""
    calls = {f"data set {n}": (study.seed, n) for n in range(1, replicates + 1)}
    outcomes = study.run("Self-test", fit_simulated, calls)
    runs = results_of(outcomes)
    tables = {"runs": pd.DataFrame(runs, columns=["run", "converged", "ofl_error", "ofl_covered"])}
    facts: dict[str, Any] = {"replicates": replicates, "seed": study.seed}
    if good := [run for run in runs if run["converged"]]:
        mmb, ofl = (
            _summary([run[f"{name}_error"] for run in good], [run[f"{name}_covered"] for run in good])
            for name in ("mmb", "ofl")
        )
        tables["mmb"], facts["ofl"] = (
            pd.DataFrame({"year": study.base.model.mmb_years}).join(mmb),
            ofl.iloc[0].to_dict(),
        )
    return Finding(tables, facts, failures_of(outcomes))
