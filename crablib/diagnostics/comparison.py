"""Other models of the same stock, side by side with the base."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result, assess
from crablib._load.listed import weight_factor
from crablib._load.load import with_changes
from crablib._schema.confidential import may_show
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.applicability import doubtful_conventions
from crablib.diagnostics.finding import Finding, failures_of
from crablib.diagnostics.study import Study, describe, headlines, mmb_series, term_values

_WEIGHTS = ("b_msy", "mmb_projected", "ofl", "mmb")


def gives_away(base: Result, other: Result) -> bool:
    """Whether two mean catches differ by so few confidential ones that subtraction would reveal them."""
    if not base.stock.params.tier == other.stock.params.tier == 5:
        return False
    catch = base.stock.tables["catch"]
    differing = set(base.advice.limits.reference_years) ^ set(other.advice.limits.reference_years)
    return not may_show(int(catch["confidential"][catch["year"].isin(differing)].sum()))


def _described(base: Result, other: Result) -> dict[str, Any]:
    run, factor = describe(other), weight_factor(other.stock, base.stock)
    run |= {name: (np.asarray(run[name]) * factor).tolist() for name in _WEIGHTS}
    run |= {"tier": other.advice.tier, "year": other.advice.year, "confidential": gives_away(base, other)}
    run["parameters"] = int(other.model.parameters.estimated.sum())
    return run | {"ofl": np.nan} if run["confidential"] else run


def fit_other(base: Result, stock: CheckedStock) -> dict[str, Any]:
    """From its own starting values, so that the result is the one that `crablib fit` gives."""
    return _described(base, assess(stock, standard_errors=False))


def comparison(study: Study, others: Mapping[str, CheckedStock], base_name: str) -> Finding:
    outcomes = study.run("Comparison", fit_other, {name: (stock,) for name, stock in others.items()})
    runs = [_described(study.base, study.base) | {"model": base_name}]
    runs += [outcome.value | {"model": outcome.name} for outcome in outcomes if not outcome.error]
    return Finding(_tables(runs), failures=failures_of(outcomes))


def side_by_side(fits: Mapping[str, Result]) -> Finding:
    """The same for fits that are at hand, the base first."""
    base = next(iter(fits.values()))
    return Finding(_tables([_described(base, fit) | {"model": name} for name, fit in fits.items()]))


def _tables(runs: list[dict[str, Any]]) -> dict[str, pd.DataFrame]:
    return {
        "models": headlines(runs, "model", "tier", "year", "parameters", "confidential"),
        "mmb": mmb_series(runs, "model"),
        "terms": term_values(runs, "model"),
    }


def conventions(study: Study) -> Finding:
    """A fit under each other reading, one at a time."""
    stock = study.base.stock
    stocks = {
        setting.removeprefix("model.").removeprefix("conventions."): with_changes(stock, [setting])
        for setting, *_ in doubtful_conventions(study.base)
    }
    return comparison(study, stocks, "Base")
