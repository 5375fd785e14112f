"""Other models of the same stock, side by side with the base."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from crablib._assess.result import Result, assess
from crablib._inputs.validation import alternative_changes
from crablib._load.load import with_changes
from crablib._schema import units
from crablib._schema.confidential import may_show
from crablib._schema.errors import InputError, NotApplicable, Problem
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.applicability import doubtful_conventions
from crablib.diagnostics.finding import Finding, failures_of
from crablib.diagnostics.study import Study, describe, headlines, mmb_series, term_values
from crablib.kinds.registry import build_model

_WEIGHTS = ("b_msy", "mmb_projected", "ofl", "mmb")


def weight_factor(other: CheckedStock, base: CheckedStock) -> float:
    """What turns another stock's weights into the base's unit."""
    theirs, own = other.params.units, base.params.units
    if theirs.convert and own.convert:
        return units.weight_factor(theirs.weight, own.weight)
    if theirs.weight != own.weight:
        remedy = (
            "A GMACS folder's unit is only a label, so it cannot be converted. Turn the folder into a params file "
            "with `crablib import`, and state its units there."
        )
        raise InputError(Problem(other.name, f'found weights in "{theirs.weight}", against "{own.weight}"', remedy))
    return 1.0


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
    tables = {
        "models": headlines(runs, "model", "tier", "year", "parameters", "confidential"),
        "mmb": mmb_series(runs, "model"),
        "terms": term_values(runs, "model"),
    }
    return Finding(tables, failures=failures_of(outcomes))


def alternative_stocks(stock: CheckedStock) -> dict[str, CheckedStock]:
    """The params file's alternatives, read and checked."""
    stocks = {name: with_changes(stock, changes) for name, changes in alternative_changes(stock.params).items()}
    for other in stocks.values():
        weight_factor(other, stock)
        build_model(other)
    return stocks


def alternatives(study: Study) -> Finding:
    stocks = alternative_stocks(study.base.stock)
    if not stocks:
        raise NotApplicable("The params file lists no alternative models.")
    base_name = "Base"
    while base_name in stocks:
        base_name += " model"
    found = comparison(study, stocks, base_name)
    buffers = {name: stock.params.abc_buffer for name, stock in {base_name: study.base.stock, **stocks}.items()}
    models = found.tables["models"]
    return Finding({**found.tables, "models": models.assign(buffer=models["model"].map(buffers))}, {}, found.failures)


def conventions(study: Study) -> Finding:
    """A fit under each other reading, one at a time."""
    stock = study.base.stock
    stocks = {
        setting.removeprefix("model.").removeprefix("conventions."): with_changes(stock, [setting])
        for setting, *_ in doubtful_conventions(study.base)
    }
    return comparison(study, stocks, "Base")
