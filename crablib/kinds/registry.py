"""Every kind of model by its name, and the calls that go to a stock's own kind."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from crablib._schema.errors import InputError, Problem
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.advice.advice import Advice, apply_tier_system
from crablib.advice.limits import Limits, Outlook
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Model, Outputs
from crablib.kinds import areas, average_catch, known_catch, seasonal, survey
from crablib.kinds.kind import Kind

KINDS: dict[str, Kind[Any, Any]] = {
    "known_catch": known_catch.KIND,
    "seasonal": seasonal.KIND,
    "survey": survey.KIND,
    "average_catch": average_catch.KIND,
}
KINDS["areas"] = areas.made_of(KINDS)

# What `Params` is validated with, so that it can read a `model` section without knowing any kind.
SETTINGS = {name: kind.settings for name, kind in KINDS.items()}


def kind_of(params: Params) -> Kind[Any, Any]:
    return KINDS[params.model.kind]


def problems_of(stock: CheckedStock) -> list[Problem]:
    """What the stock's model cannot use in its settings and tables."""
    try:
        return list(kind_of(stock.params).problems(stock.params.model, stock))
    except InputError as error:
        return list(error.problems)


def build_model(stock: CheckedStock) -> Model:
    """The model of the stock's kind. Raises InputError if a setting names a parameter or term that it lacks."""
    return kind_of(stock.params).build(stock)


def tables_of(model: Model, outputs: Outputs) -> dict[str, pd.DataFrame]:
    return kind_of(model.stock.params).tables(model, outputs)


def limits_of(model: Model, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    return kind_of(params).limits(model, outputs, params, near)


def outlook_of(model: Model, outputs: Outputs, params: Params) -> Outlook | None:
    return kind_of(params).outlook(model, outputs, params)


def advise(model: Model, outputs: Outputs, params: Params, sd: Mapping[str, Array] | None = None) -> Advice:
    """Apply the tier system. `params` may differ from the fit's in maturity size, buffer and rules."""
    limits = limits_of(model, outputs, params)
    return apply_tier_system(model, outputs, params, limits, kind_of(params).state(params, limits), sd or {})
