"""Does the model predict index values that it has not seen better than "no change" does?

The measure is the mean absolute scaled error (MASE) of Hyndman and Koehler (2006), on the log scale, as Kell and
others (2021) apply it to assessments. Under 1, the model has skill.
"""

from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result
from crablib._schema.errors import InputError, NotApplicable, Problem
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.residuals import across_areas
from crablib.diagnostics.retrospective import fit_afresh, obstacle, peeled
from crablib.diagnostics.study import Study
from crablib.fitting.model import Outputs
from crablib.kinds.registry import build_model, tables_of

LEAST_NAIVE_ERROR = 0.1  # in the adjusted MASE, so that an index that barely moves is not impossible to beat


def _observations(base: Result) -> pd.DataFrame:
    """The fitted index values by `row`, each with the one before it in its series, which is the naive prediction."""
    fits = across_areas(base.tables["index_fits"]).query("row >= 0 and observed > 0").sort_values("year", kind="stable")
    line = base.stock.tables["indices"].loc[fits["row"], ["sex", "maturity"]].set_axis(fits.index)
    for name, labels in line.items():  # a series that holds both sexes is two lines of points
        several = labels.groupby(fits["series"]).transform("nunique") > 1
        fits = fits.assign(series=fits["series"].mask(several, fits["series"] + ", " + line[name]))
    yearly = np.log(fits["observed"]).groupby([fits["series"], fits["year"]]).mean()
    previous = np.exp(yearly.groupby("series").shift()).rename("previous")
    rows = fits.join(previous, on=["series", "year"]).dropna(subset="previous")
    return rows.set_index("row")[["series", "year", "observed", "previous"]]


def _predicted(stock: CheckedStock, outputs: Outputs | None = None) -> pd.Series:
    """By row, each index value that a stock's model would fit, as some outputs, or its starting values, predict it."""
    model = build_model(stock)
    fits = tables_of(model, outputs or model.evaluate(model.parameters.start).outputs)["index_fits"]
    return fits[fits["row"] >= 0].set_index("row")["predicted"]


def _peels(base: Result, rows: pd.DataFrame) -> dict[int, list[int]]:
    """One year's rows by the longest peel that reaches them.

    A survey that opens the year needs nothing of that year. A later one, or CPUE, needs the year's catch.
    """
    within = base.model.last_year - int(rows["year"].iloc[0])
    if within < 0:
        return {0: rows.index.tolist()}
    opening = pd.Index([])
    if not obstacle(base, within + 1):
        opening = rows.index.intersection(_predicted(peeled(base.stock, within + 1)).index)
    by_peel = {within + 1: opening.tolist(), within: rows.index.difference(opening).tolist()}
    return {peel: own for peel, own in by_peel.items() if own}


def _blind(stock: CheckedStock, year: int) -> CheckedStock:
    return stock.with_params(peel=stock.params.peel.model_copy(update={"unseen_from": year}))


def possible_years(base: Result, wanted: int, insist: bool) -> list[int]:
    """The latest years that have an index value to predict. With `insist`, too few of them is an InputError."""
    years = []
    for year in sorted(_observations(base)["year"].unique().tolist(), reverse=True)[:wanted]:
        if obstacle(base, max(base.model.last_year - year, 0), _blind(base.stock, year)):
            break
        years.append(year)
    if insist and len(years) < wanted:
        remedy = f"This stock has {len(years)} years whose index values can be predicted from those before them."
        raise InputError(Problem("--hindcast", f"found {wanted}", remedy))
    return years


def predict_year(base: Result, year: int, peel: int, rows: list[int]) -> dict[str, Any]:
    stock = peeled(base.stock, peel)
    blind = fit_afresh(base, _blind(stock, year))
    predicted = _predicted(stock, blind.fit.outputs).reindex(rows)
    return {"rows": rows, "predicted": predicted.tolist(), "converged": bool(blind.fit.converged)}


def skill(predictions: pd.DataFrame) -> pd.DataFrame:
    """MASE by series, from the columns series, observed, predicted and previous."""
    errors = np.log(predictions[["predicted", "previous"]].div(predictions["observed"], axis=0)).abs()
    series = errors.groupby(predictions["series"], sort=False)
    error, naive = series["predicted"].mean(), series["previous"].mean()
    columns = {
        "predictions": series.size(),
        "error": error,
        "naive_error": naive,
        "mase": error / naive.where(naive > 0),
    }
    return pd.DataFrame(columns | {"adjusted_mase": error / naive.clip(lower=LEAST_NAIVE_ERROR)}).reset_index()


def hindcast(study: Study, years: list[int]) -> Finding:
    """Each year's index values, predicted by a fit to the indices and sizes of earlier years alone."""
    if not years:
        raise NotApplicable("No index has a value that can be predicted from earlier ones.")
    observations = _observations(study.base)
    calls = {
        f"{year}, from peel {peel}": (year, peel, rows)
        for year in years
        for peel, rows in _peels(study.base, observations[observations["year"] == year]).items()
    }
    outcomes = study.run("Hindcast", predict_year, calls)
    parts = [
        observations.loc[run["rows"]].assign(predicted=np.array(run["predicted"], float), converged=run["converged"])
        for run in results_of(outcomes)
    ]
    if not parts:
        return Finding(failures=failures_of(outcomes), absent="No hindcast could be fitted.")
    predictions = pd.concat(parts).dropna(subset="predicted").sort_values(["series", "year"], ignore_index=True)
    return Finding({"skill": skill(predictions), "predictions": predictions}, failures=failures_of(outcomes))
