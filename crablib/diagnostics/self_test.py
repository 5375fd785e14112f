"""Can the model recover the truth from data that it made itself?"""

from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.estimates import estimate_tables
from crablib._assess.result import Result, assess
from crablib.advice.uncertainty import log_sd
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.simulation import simulated
from crablib.diagnostics.study import Study

_Z_95 = 1.959964


def fit_simulated(base: Result, seed: int, number: int) -> dict[str, Any]:
    """Relative errors against the base fit, and whether each 95% interval covers it. No simulated datum is kept."""
    refit = assess(simulated(base, np.random.default_rng([seed, number, 1])), near=base)
    truth, mmb = base.tables["mmb"]["value"], estimate_tables(refit.model, refit.fit)["mmb"]
    ofl, ofl_sd, true_ofl = refit.advice.ofl, refit.advice.ofl_sd or 0.0, base.advice.ofl
    reach = np.exp(_Z_95 * log_sd(ofl, ofl_sd))
    return {
        "run": number,
        "converged": bool(refit.fit.converged),
        "mmb_error": (mmb["value"] / truth - 1).tolist(),
        "mmb_covered": truth.between(mmb["lower"], mmb["upper"]).tolist(),
        "ofl_error": ofl / true_ofl - 1 if true_ofl else np.nan,
        "ofl_covered": bool(ofl / reach <= true_ofl <= ofl * reach),
    }


def _summary(errors: Any, covered: Any) -> dict[str, Any]:
    lower, median, upper = np.quantile(errors, [0.05, 0.5, 0.95], axis=0).tolist()
    means = {"bias": np.mean(errors, axis=0).tolist(), "coverage": np.mean(covered, axis=0).tolist()}
    return {"median_error": median, "lower": lower, "upper": upper} | means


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
        tables["mmb"], facts["ofl"] = pd.DataFrame({"year": study.base.model.mmb_years, **mmb}), ofl
    return Finding(tables, facts, failures_of(outcomes))
