"""Would the model have said the same in earlier years?"""

from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result, assess
from crablib._schema.errors import InputError, NotApplicable, Problem
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.residuals import across_areas
from crablib.diagnostics.study import Study, describe, headlines, mmb_series
from crablib.fitting.fit import fit_model
from crablib.kinds.registry import build_model, problems_of

_FEWEST_YEARS = 3  # that a peel must leave


def peeled(stock: CheckedStock, years: int, last_survey: bool = True) -> CheckedStock:
    own = stock.params.peel
    changes = {"years": own.years + years, "last_survey": last_survey and own.last_survey}
    return stock.with_params(peel=own.model_copy(update=changes))


def obstacle(base: Result, years: int, stock: CheckedStock | None = None) -> str:
    """Why a peel of the base, or of a variant of its stock, cannot be fitted, or "" if it can."""
    if base.model.last_year - years - base.model.mmb_years[0] + 1 < _FEWEST_YEARS:
        return f"Fewer than {_FEWEST_YEARS} years would be left."
    problems = problems_of(peeled(stock or base.stock, years))
    return " ".join(str(problems[0]).split()) if problems else ""


def possible_peels(base: Result, wanted: int, insist: bool) -> int:
    """As many as are wanted or as the data allow. With `insist`, having to settle for fewer is an InputError."""
    if not (reason := obstacle(base, wanted)):
        return wanted
    most = next((n for n in range(min(wanted, len(base.model.mmb_years)), 0, -1) if not obstacle(base, n)), 0)
    if insist:
        raise InputError(Problem("--retro", f"found {wanted}", f"This stock allows {most} peels at most. {reason}"))
    return most


def fit_afresh(base: Result, stock: CheckedStock) -> Result:
    """Fit from the model's own starting values, so that not even the start knows of later data.

    Only if that search does not converge is one from the full model's estimates tried.
    """
    model = build_model(stock)
    peel = Result(stock, model, fit_model(model, standard_errors=False))
    if not peel.fit.converged and (again := assess(stock, near=base, standard_errors=False)).fit.converged:
        return again
    return peel


def _described(peel: Result, years: int, last_survey: bool) -> dict[str, Any]:
    """With its recruits, and the series and year of each index value that it fits."""
    fits = across_areas(peel.tables["index_fits"]) if "index_fits" in peel.tables else {"series": (), "year": ()}
    return describe(peel) | {
        "peel": years,
        "last_survey": last_survey,
        "recruit_years": list(map(int, peel.model.recruit_years)),
        "recruits": peel.model.recruits(peel.fit.outputs).tolist(),
        "index_fits": _index_fits(peel),
        "indices": [[series, int(year)] for series, year in zip(fits["series"], fits["year"], strict=True)],
    }


def _index_fits(peel: Result) -> list[list[Any]]:
    """The row of the stock's table that each fitted value belongs to, and that value."""
    fits = peel.tables.get("index_fits")
    return [] if fits is None else [[int(row), float(value)] for row, value in fits[["row", "predicted"]].to_numpy()]


def fit_peel(base: Result, years: int) -> dict[str, Any]:
    return _described(fit_afresh(base, peeled(base.stock, years)), years, True)


def fit_without_survey(base: Result, years: int, start: list[float]) -> dict[str, Any]:
    """From the same peel's estimates, so that the two differ by the survey and not by where their searches ended."""
    model = build_model(peeled(base.stock, years, last_survey=False))
    fit = fit_model(model, np.array(start), covariance=base.fit.covariance, standard_errors=False)
    return _described(Result(model.stock, model, fit), years, False)


def terminal_errors(series: pd.DataFrame, full: pd.Series, column: str = "mmb") -> pd.DataFrame:
    """For each peel, its last year and the relative error of its estimate then. Mohn's rho is their mean.

    Args:
        series: peel, year and the column.
        full: The full model's estimates, by year.
    """
    ends = series[series["peel"] > 0].sort_values("year").groupby("peel").tail(1).sort_values("peel")
    return ends.assign(error=ends[column] / ends["year"].map(full) - 1)[["peel", "year", "error"]].dropna()


def _recruits(runs: list[dict[str, Any]]) -> pd.DataFrame:
    rows = [
        (run["peel"], *point)
        for run in runs
        for point in zip(run["recruit_years"], run["recruits"], strict=True)
        if run["last_survey"]
    ]
    return pd.DataFrame(rows, columns=["peel", "year", "recruits"])


def _index_facts(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The series that peels lose their last year of, and the peels that have every index value of the full model."""
    seen = {(run["peel"], run["last_survey"]): set(map(tuple, run["indices"])) for run in runs}
    lost = {series for (peel, kept), own in seen.items() if not kept for series, _ in seen[peel, True] - own}
    same = [peel for (peel, kept), own in seen.items() if peel and kept and own == seen[0, True]]
    return {"last_survey_of": sorted(lost), "same_surveys": same}


def retrospective(study: Study, peels: int) -> Finding:
    if not peels:
        raise NotApplicable(f"No year can be peeled off. {obstacle(study.base, 1)}")
    outcomes = study.run("Retrospective", fit_peel, {f"peel {n}": (n,) for n in range(1, peels + 1)})
    full = _described(study.base, 0, True)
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
    tables = {"mmb": mmb[mmb["year"].isin(reference.index)], "peels": table}
    if len(recruits := _recruits(runs)):
        ends = terminal_errors(recruits, pd.Series(full["recruits"], index=full["recruit_years"]), "recruits")
        error = table["peel"].map(ends.set_index("peel")["error"]).where(table["last_survey"])
        tables |= {"recruits": recruits, "peels": table.assign(recruit_error=error)}
    if fits := [(run["peel"], *fit) for run in runs if run["last_survey"] for fit in run["index_fits"]]:
        tables["index_fits"] = pd.DataFrame(fits, columns=["peel", "row", "predicted"])
    return Finding(tables, _index_facts(runs), failures_of(outcomes))


def mohns_rho(peels: pd.DataFrame, last_survey: bool = True) -> tuple[float, list[int]]:
    """Rho for MMB, and the years that it averages over."""
    ends = peels[peels["last_survey"] == last_survey].dropna(subset="error")
    return float(ends["error"].mean()), sorted(ends["year"].astype(int))


def recruitment_rho(peels: pd.DataFrame) -> float | None:
    """Mohn's rho for the recruits of each peel's last year. None if the model has none."""
    errors = peels["recruit_error"].dropna() if "recruit_error" in peels else ()
    return float(np.mean(errors)) if len(errors) else None
