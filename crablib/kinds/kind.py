"""What a kind of model provides."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from crablib._schema.amounts import Amount
from crablib._schema.errors import Problem
from crablib._schema.fields import ModelSettings
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.advice.limits import Convention, Limits, Outlook, Variant
from crablib.advice.projections import Policy, given_catches, usual_rules
from crablib.advice.state_rule import StateAdvice, usual_state_advice
from crablib.advice.steps import ComingSeason, PastYear
from crablib.fitting.model import Model, Outputs

# The tidy tables that a model may give, with their columns. It leaves out those that do not apply, and a
# model of several areas adds an `area` column. Amounts are in the stock's units. `row` is the index of the
# observation in the stock's own table (-1 if it has none), and rows that a peel leaves out do not appear.
# `term` names the objective term that a row counts in. A fitted value is `confidential` if its datum is.
TABLE_COLUMNS = {
    # measure: biomass, abundance or relative. log_sd includes any extra variance; cv is the input one.
    "index_fits": ("row", "series", "term", "year", "sex", "measure", "observed", "predicted", "cv", "log_sd"),
    # measure: weight or number.
    "catch_fits": (
        *("row", "fleet", "term", "type", "sex", "year", "measure"),
        *("observed", "predicted", "log_sd", "confidential"),
    ),
    # Shares sum to 1 within a `sample`. `part` is the sex, shell or maturity group within it, or "".
    # `fleet` is the fishery whose catch was sampled, and "" for a survey.
    "composition_fits": (
        *("row", "series", "fleet", "term", "sample", "year", "part", "size"),
        *("observed", "predicted", "sample_size"),
    ),
    # Numbers of crab, for every size that a released group could have reached.
    "tag_fits": ("row", "sex", "release_size", "years_at_liberty", "recapture_size", "observed", "predicted"),
    "increment_fits": ("row", "sex", "size", "observed", "predicted"),
    # The mature share of new-shell crab in the bin whose middle is `size`.
    "ogive_fits": ("row", "fleet", "sex", "year", "size", "observed", "predicted", "sample_size"),
    # curve: selectivity, retention, molting, maturity or natural mortality. fleet is "" for the last three.
    "curves": ("curve", "fleet", "sex", "first_year", "last_year", "size", "value"),
    "growth": ("sex", "first_year", "last_year", "from_size", "to_size", "share"),
    "natural_mortality": ("year", "sex", "maturity", "rate"),
    # The rate on fully selected males, summed over seasons.
    "fishing_mortality": ("year", "fleet", "directed", "rate", "confidential"),
    "numbers": ("year", "sex", "maturity", "shell", "size", "number"),
    # At the start of the year. group: mature males, legal males, mature females or females.
    "abundance": ("year", "group", "number", "biomass"),
    # Where fleets and surveys share selectivity curves: the `fleet` of "curves", and each one that uses it.
    "gears": ("fleet", "user"),
    # Weights. The dead discards are after handling mortality.
    "removals": ("year", "fleet", "retained", "dead_discards", "confidential"),
}
LEGAL_MALES = "legal males"


S = TypeVar("S", bound=ModelSettings)
M = TypeVar("M", bound=Model)


def _nothing(*_: object) -> list[Any]:
    return []


def _no_dynamics(*_: object) -> None:
    return None


class Steps(NamedTuple):
    """What a kind gives notebooks, to work in view. The last argument of each call says to reveal what is confidential.

    Attributes:
        method: The name of the notebook in notebooks/methods that works out a stock's OFL.
        past_year: Raises NotApplicable for a year whose catch is confidential.
    """

    method: Callable[[Params], str]
    coming_season: Callable[[Any, Outputs, Limits, bool], ComingSeason]
    past_year: Callable[[Any, Outputs, int, bool], PastYear] | None = None


@dataclass(frozen=True)
class Kind(Generic[S, M]):
    """The parts of one kind of model. Each is in the file of its name in the kind's folder.

    The functions of the advice are pure NumPy and fast, since sliders and standard errors call them often. They take
    the maturity size and the rules from their `params`, and not from the model's stock.

    Attributes:
        settings: The `model` section of its params file.
        problems, cautions: Faults that only show when settings and tables are read together, and what is merely odd.
        amounts: The keys of its section, and of `fixed` and `starts`, whose values are in the stock's units.
        tables: The model's outputs as the tidy tables of TABLE_COLUMNS.
        limits: Reference points and the OFL. Its last argument is None, or the answer at almost the same outputs: one
            Newton step from that differentiates the solved equations implicitly.
        outlook: The means to project the stock, or None if the model has no dynamics.
        rules: The State's rule and the control rule, as ways of fishing in a projection.
        variants: The OFL under other readings of the rules.
        refit_variants: Each convention whose other reading would change the fit itself.
    """

    settings: type[S]
    problems: Callable[[S, CheckedStock], Iterable[Problem]]
    model: Callable[[CheckedStock], M]
    tables: Callable[[M, Outputs], dict[str, pd.DataFrame]]
    limits: Callable[[M, Outputs, Params, Limits | None], Limits]
    steps: Steps
    cautions: Callable[[S, CheckedStock], Iterable[Problem]] = _nothing
    amounts: Callable[[S, Params], Iterable[Amount]] = _nothing
    outlook: Callable[[M, Outputs, Params], Outlook | None] = _no_dynamics
    rules: Callable[[Any, Params, Limits], tuple[Policy | None, Policy]] = usual_rules
    state: Callable[[Params, Limits], StateAdvice | None] = usual_state_advice
    variants: Callable[[M, Outputs, Params], list[Variant]] = _nothing
    refit_variants: Callable[[M], list[Convention]] = _nothing

    def build(self, stock: CheckedStock) -> M:
        """The stock's model. Raises InputError if a setting names a parameter or term that it lacks."""
        model = self.model(stock)
        _ = model.parameters, model.term_weights
        if not stock.params.peel.years:  # a peel's coming season is an earlier one, and most are never projected
            given_catches(stock.params, model.last_year + 1)
        return model


Kinds = Mapping[str, Kind[Any, Any]]


def long_form(axes: Mapping[str, Iterable[Any]], **values: Any) -> pd.DataFrame:
    """Arrays of one shape as the columns of a table, after a column of labels for each axis."""
    table = pd.MultiIndex.from_product([list(labels) for labels in axes.values()], names=list(axes)).to_frame(False)
    return table.assign(**{name: np.ravel(value) for name, value in values.items()})
