"""Would the model have said the same in earlier years?"""

from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result, assess
from crablib._schema.errors import InputError, Problem
from crablib._schema.params import Peel
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import DoesNotApply, Finding, failures_of, results_of
from crablib.diagnostics.study import Study, describe, headlines, mmb_series
from crablib.fitting.fit import fit_model
from crablib.kinds.registry import build_model, problems_of

_FEWEST_YEARS = 3  # that a peel must leave


def peeled(stock: CheckedStock, years: int, last_survey: bool = True) -> CheckedStock:
    own = stock.params.peel
    return stock.with_params(peel=Peel(years=own.years + years, last_survey=last_survey and own.last_survey))


def _obstacle(base: Result, years: int) -> str:
    """Why a peel cannot be fitted, or "" if it can."""
    if base.model.last_year - years - base.model.mmb_years[0] + 1 < _FEWEST_YEARS:
        return f"Fewer than {_FEWEST_YEARS} years would be left."
    problems = problems_of(peeled(base.stock, years))
    return " ".join(str(problems[0]).split()) if problems else ""


def possible_peels(base: Result, wanted: int, insist: bool) -> int:
    """As many as are wanted or as the data allow. With `insist`, having to settle for fewer is an InputError."""
    if not (obstacle := _obstacle(base, wanted)):
        return wanted
    most = next((n for n in range(min(wanted, len(base.model.mmb_years)), 0, -1) if not _obstacle(base, n)), 0)
    if insist:
        raise InputError(Problem("--retro", f"found {wanted}", f"This stock allows {most} peels at most. {obstacle}"))
    return most


def fit_peel(base: Result, years: int) -> dict[str, Any]:
    """Fit from the model's own starting values, so that not even the start knows of later data.

    Only if that search does not converge is one from the full model's estimates tried.
    """
    model = build_model(peeled(base.stock, years))
    peel = Result(model.stock, model, fit_model(model, standard_errors=False))
    if not peel.fit.converged and (again := assess(model.stock, near=base, standard_errors=False)).fit.converged:
        peel = again
    return describe(peel) | {"peel": years, "last_survey": True, "estimates": peel.fit.estimates.tolist()}


def fit_without_survey(base: Result, years: int, start: list[float]) -> dict[str, Any]:
    """From the same peel's estimates, so that the two differ by the survey and not by where their searches ended."""
    model = build_model(peeled(base.stock, years, last_survey=False))
    fit = fit_model(model, np.array(start), covariance=base.fit.covariance, standard_errors=False)
    return describe(Result(model.stock, model, fit)) | {"peel": years, "last_survey": False}


def terminal_errors(mmb: pd.DataFrame, full: pd.Series) -> pd.DataFrame:
    """For each peel, its last year and the relative error of its MMB then. Mohn's rho is their mean.

    Args:
        mmb: peel, year, mmb.
        full: The full model's MMB, by year.
    """
    ends = mmb[mmb["peel"] > 0].sort_values("year").groupby("peel").tail(1).sort_values("peel")
    return ends.assign(error=ends["mmb"] / ends["year"].map(full) - 1)[["peel", "year", "error"]].dropna()


def retrospective(study: Study, peels: int) -> Finding:
    if not peels:
        raise DoesNotApply(f"No year can be peeled off. {_obstacle(study.base, 1)}")
    outcomes = study.run("Retrospective", fit_peel, {f"peel {n}": (n,) for n in range(1, peels + 1)})
    full = describe(study.base) | {"peel": 0, "last_survey": True, "estimates": study.base.fit.estimates.tolist()}
    calls = {
        f"peel {run['peel']} without its last survey": (run["peel"], run["estimates"])
        for run in [full, *results_of(outcomes)]
    }
    outcomes += study.run("Retrospective, without last surveys", fit_without_survey, calls)
    runs = [full, *results_of(outcomes)]
    mmb = mmb_series(runs, "last_survey", "peel")
    reference = pd.Series(full["mmb"], index=full["years"])
    errors = pd.concat(
        terminal_errors(rows, reference).assign(last_survey=kept) for kept, rows in mmb.groupby("last_survey")
    )
    table = headlines(runs, "last_survey", "peel").merge(errors, how="left", on=["last_survey", "peel"])
    # A year that the full model withholds is withheld from the peels too.
    return Finding({"mmb": mmb[mmb["year"].isin(reference.index)], "peels": table}, failures=failures_of(outcomes))


def mohns_rho(peels: pd.DataFrame, last_survey: bool = True) -> tuple[float, list[int]]:
    """Rho for MMB, and the years that it averages over."""
    ends = peels[peels["last_survey"] == last_survey].dropna(subset="error")
    return float(ends["error"].mean()), sorted(ends["year"].astype(int))
