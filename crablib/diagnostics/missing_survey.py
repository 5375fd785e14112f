"""How much could one survey have moved the advice? A low and a high stand-in take its place.

The method is that of the 2020 Bering Sea and Aleutian Islands crab assessments, when the survey was cancelled.
"""

from typing import Any

import pandas as pd

from crablib._assess.result import Result, assess
from crablib._schema.errors import InputError, NotApplicable
from crablib._schema.rules import MEASURES
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding, failures_of
from crablib.diagnostics.study import Study, describe, headlines
from crablib.kinds.registry import build_model, problems_of, tables_of

QUANTILES = {"low": 0.25, "high": 0.75}
_IGNORED_CV = 100.0


def _surveys(base: Result) -> pd.DataFrame:
    """The fitted rows of the indices table, with a `group` for each line of them. Absolute ones, if there are any."""
    fits = base.tables["index_fits"]
    fits = fits[(fits["row"] >= 0) & (fits["observed"] > 0)].set_index("row")
    fits = fits[fits["measure"] != "relative"] if (fits["measure"] != "relative").any() else fits
    rows = base.stock.tables["indices"].loc[fits.index]
    keys = [name for name in ("area", "series", "sex", "maturity") if name in rows]
    return rows.assign(group=rows.groupby(keys).ngroup(), observed=fits["observed"], predicted=fits["predicted"])


def _with_survey(base: Result, newest: pd.DataFrame, year: int, values: Any, cv: Any) -> CheckedStock:
    """The stock with stand-ins for a year, as the last rows of its indices, in place of all that the survey gave."""
    indices = base.stock.tables["indices"]
    rows = newest[indices.columns].assign(year=year, cv=cv)
    rows[MEASURES] = rows[MEASURES].mask(rows[MEASURES].notna(), pd.Series(values, index=rows.index), axis=0)
    tables = {}
    for name in ("indices", "compositions"):
        if (table := base.stock.tables.get(name)) is not None:
            kept = table[~(table["series"].isin(newest["series"]) & (table["year"] == year))]
            tables[name] = pd.concat([kept, rows] if name == "indices" else [kept], ignore_index=True)
    return base.stock.with_tables(**tables)


def _takes(base: Result, stock: CheckedStock) -> bool:
    """Whether a stock is valid, still gives advice for the same season, and has its last index row fitted."""
    try:
        if problems_of(stock) or (model := build_model(stock)).last_year != base.model.last_year:
            return False
    except InputError:
        return False
    fits = tables_of(model, model.evaluate(model.parameters.start).outputs)["index_fits"]
    return bool((fits["row"] == stock.tables["indices"].index[-1]).any())


def _stand_in_year(base: Result, newest: pd.DataFrame) -> int:
    """The latest year whose survey the model could have had. If it had that one, that is the one stood in for."""
    surveyed = int(newest["year"].iloc[0])
    later = range(base.model.last_year + 1, surveyed, -1)
    return next((y for y in later if _takes(base, _with_survey(base, newest, y, newest["observed"], 1.0))), surveyed)


def fit_stand_in(base: Result, stock: CheckedStock, n_rows: int) -> dict[str, Any]:
    refit = assess(stock, near=base, standard_errors=False)
    predicted = refit.tables["index_fits"].set_index("row")["predicted"]
    return describe(refit) | {"predicted": predicted[stock.tables["indices"].index[-n_rows:]].tolist()}


def missing_survey(study: Study) -> Finding:
    base = study.base
    surveys = _surveys(base)
    newest = surveys[surveys["year"] == surveys["year"].max()]
    year = _stand_in_year(base, newest)
    past = surveys[surveys["year"] < year].assign(ratio=lambda rows: rows["predicted"] / rows["observed"])
    groups = past.sort_values("year").groupby("group")
    if not newest["group"].isin(past["group"]).all():
        raise NotApplicable("The newest survey has no earlier years from which to judge a low and a high value.")

    def of_groups(values: pd.Series) -> pd.Series:
        return newest["group"].map(values)

    recent_mean = of_groups(groups["observed"].agg(lambda values: values.tail(4).mean()))
    ignored = _with_survey(base, newest, year, recent_mean, _IGNORED_CV)
    outcomes = study.run("Missing survey, prediction", fit_stand_in, {"none": (ignored, len(newest))})
    if not outcomes[0].error:
        cv, predicted = of_groups(groups["cv"].median()), outcomes[0].value["predicted"]
        values = {name: of_groups(groups["ratio"].quantile(share)) * predicted for name, share in QUANTILES.items()}
        calls = {name: (_with_survey(base, newest, year, value, cv), len(newest)) for name, value in values.items()}
        outcomes += study.run("Missing survey, stand-ins", fit_stand_in, calls)
    runs = [describe(base) | {"survey": "base"}]
    runs += [outcome.value | {"survey": outcome.name} for outcome in outcomes if not outcome.error]
    facts = {"year": year, "missed": year > int(newest["year"].iloc[0]), "series": newest["series"].unique().tolist()}
    return Finding({"runs": headlines(runs, "survey")}, facts, failures_of(outcomes))
