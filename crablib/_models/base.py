"""The one interface behind which every kind of model sits."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

import numpy as np
import pandas as pd

from crablib._inputs.errors import InputError, Problem, nearest
from crablib._inputs.stock import Stock
from crablib._models.parameters import Array, Parameters

# Named arrays, among them `terms`: the weighted objective terms, in the order of `Model.term_names`.
Outputs = Mapping[str, Array]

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
    "composition_fits": (
        *("row", "series", "term", "sample", "year", "part", "size"),
        *("observed", "predicted", "sample_size"),
    ),
    # Numbers of crab, for every size that a released group could have reached.
    "tag_fits": ("row", "sex", "release_size", "years_at_liberty", "recapture_size", "observed", "predicted"),
    "increment_fits": ("row", "sex", "size", "observed", "predicted"),
    # curve: selectivity, retention, molting, maturity or natural mortality. fleet is "" for the last three.
    "curves": ("curve", "fleet", "sex", "first_year", "last_year", "size", "value"),
    "growth": ("sex", "first_year", "last_year", "from_size", "to_size", "share"),
    "natural_mortality": ("year", "sex", "maturity", "rate"),
    # The rate on fully selected males, summed over seasons.
    "fishing_mortality": ("year", "fleet", "directed", "rate", "confidential"),
    "numbers": ("year", "sex", "maturity", "shell", "size", "number"),
    # Weights. The dead discards are after handling mortality.
    "removals": ("year", "fleet", "retained", "dead_discards", "confidential"),
}


@dataclass(frozen=True)
class Evaluation:
    """The objective at one point, its gradient for every parameter, and all else that was computed there."""

    value: float
    gradient: Array
    outputs: Outputs


class Model(ABC):
    """A stock's model. Building one is cheap and does not load JAX; only `evaluate` may.

    A subclass honours the settings `natural_mortality`, `sample_size_factors` and `peel`, and multiplies its
    terms by `term_weights`. None of these changes the shape of an array, so none compiles the model again.

    Attributes:
        term_names: Such as "index: NMFS trawl", "composition: Winter pot", "tags" or "penalty: recruitment".
        last_year: The season just ended, after any peel. Advice is for the one after it.
        mmb_years, recruit_years: The years of `mmb` and of `recruits`, after any peel.
    """

    term_names: tuple[str, ...] = ()
    last_year: int
    mmb_years: tuple[int, ...] = ()
    recruit_years: tuple[int, ...] = ()

    def __init__(self, stock: Stock) -> None:
        self.stock = stock

    @abstractmethod
    def declare_parameters(self) -> Parameters:
        """The model's parameters, before the `fixed` and `starts` settings. A peel fixes those it leaves out."""

    @abstractmethod
    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        """Run the model at the whole parameter vector. `final` is False before the last phase of a search."""

    @abstractmethod
    def tables(self, outputs: Outputs) -> dict[str, pd.DataFrame]:
        """The outputs as the tidy tables of TABLE_COLUMNS."""

    def mmb(self, outputs: Outputs, maturity_size: float | None) -> Array:
        """Mature male biomass in `mmb_years`, counting males from a size, or as the model does if it is None."""
        return np.empty(0)

    def recruits(self, outputs: Outputs) -> Array:
        """Male recruits in `recruit_years`."""
        return np.empty(0)

    def own_variances(self, outputs: Outputs) -> dict[str, Array]:
        """Variances, such as that of "mmb", which the parameters' covariance does not give. They replace its own."""
        return {}

    def unfished_outputs(self, theta: Array) -> Outputs | None:
        """The outputs with the same recruits and no fishing in any year, or None if the model has no dynamics."""
        return None

    def size_edges(self) -> Array:
        """The edges of the size classes in mm. Empty if the model has none, and so no maturity size."""
        return np.empty(0)

    def warnings(self, outputs: Outputs) -> list[str]:
        """What a reader should know about the model at these outputs, a sentence or two each."""
        return []

    def reweighted(self, weights: Mapping[str, float]) -> "Model":
        """The same model with another `weights` setting."""
        return build_model(self.stock.with_params(weights=weights))

    @property
    def cautions(self) -> list[Problem]:
        """The stock's, and one more if the data stop short of the assessment's year."""
        cautions, params = list(self.stock.cautions), self.stock.params
        if (params.assessment_year or 0) - params.peel.years > self.last_year + 1:
            found = f"found {params.assessment_year}, but the data give advice for {self.last_year + 1}"
            cautions.append(Problem('setting "assessment_year"', found, "Check that the latest season has been added."))
        return cautions

    @cached_property
    def parameters(self) -> Parameters:
        return self.declare_parameters().with_values(self.stock.params.fixed, self.stock.params.starts)

    @cached_property
    def term_weights(self) -> Array:
        weights = self.stock.params.weights
        for name in weights:
            if name not in self.term_names:
                remedy = nearest(name, self.term_names)
                raise InputError(Problem('setting "weights"', f'found "{name}", which is no objective term', remedy))
        return np.array([weights.get(name, 1.0) for name in self.term_names])


def build_model(stock: Stock) -> Model:
    """The model of the stock's kind. Raises InputError if a setting names a parameter or term that it lacks."""
    model: Model = import_module(f"crablib._models.{stock.params.model.kind}").MODEL(stock)
    _ = model.parameters, model.term_weights
    return model
