"""The one interface behind which every kind of model sits."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crablib._schema.errors import InputError, Problem, nearest
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.fitting.parameters import Parameters
from crablib.fitting.terms import Term, TermKind

# Named arrays, among them `terms`: the weighted objective terms, in the order of `Model.terms`.
Outputs = Mapping[str, Array]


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
        terms: Those of the objective.
        last_year: The season just ended, after any peel. Advice is for the one after it.
        mmb_years, recruit_years: The years of `mmb` and of `recruits`, after any peel.
    """

    terms: tuple[Term, ...] = ()
    last_year: int
    outputs_need_covariance = False  # if so, every fit finds it, and passes it to `with_covariance`
    mmb_years: tuple[int, ...] = ()
    recruit_years: tuple[int, ...] = ()

    def __init__(self, stock: CheckedStock) -> None:
        self.stock = stock

    @abstractmethod
    def declare_parameters(self) -> Parameters:
        """The model's parameters, before the `fixed` and `starts` settings. A peel fixes those it leaves out."""

    @abstractmethod
    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        """Run the model at the whole parameter vector. `final` is False before the last phase of a search."""

    def mmb(self, outputs: Outputs, maturity_size: float | None) -> Array:
        """Mature male biomass in `mmb_years`, counting males from a size, or as the model does if it is None."""
        return np.empty(0)

    def recruits(self, outputs: Outputs) -> Array:
        """Male recruits in `recruit_years`."""
        return np.empty(0)

    def own_variances(self, outputs: Outputs) -> dict[str, Array]:
        """Variances, such as that of "mmb", which the parameters' covariance does not give. They replace its own."""
        return {}

    def redrawn(self, outputs: Outputs, random: np.random.Generator) -> Outputs:
        """A truth to simulate from. A smoother draws its walk again, since no real stock is as smooth as its fit."""
        return outputs

    def with_covariance(self, outputs: Outputs, covariance: Array) -> Outputs:
        """The outputs, with any that follow from the covariance of the whole parameter vector."""
        return outputs

    def unfished_outputs(self, theta: Array) -> Outputs | None:
        """The outputs with the same recruits and no fishing in any year, or None if the model has no dynamics."""
        return None

    def size_edges(self) -> Array:
        """The edges of the size classes in mm. Empty if the model has none, and so no maturity size."""
        return np.empty(0)

    def warnings(self, outputs: Outputs) -> list[Problem]:
        """What a reader should know about the model at these outputs, a sentence or two each."""
        return []

    @property
    def traceable(self) -> Callable[[Any], Any] | None:
        """The objective of the whole parameter vector in a form that JAX can transform, if the model has one."""
        return None

    def traceable_catches(self, outputs: Outputs) -> Callable[[Any], Any] | None:
        """Likewise the logarithms of the catches that set F, in SDs, were the crab to stay as they are in `outputs`."""
        return None

    def reweighted(self, weights: Mapping[str, float]) -> "Model":
        """The same model with another `weights` setting."""
        return type(self)(self.stock.with_params(weights=weights))

    @property
    def own_cautions(self) -> list[Problem]:
        """What is legal but doubtful in the settings, and only shows once the model is built."""
        return []

    @property
    def cautions(self) -> list[Problem]:
        """The stock's and the model's own, and one more if the data stop short of the assessment's year."""
        cautions, params = [*self.stock.cautions, *self.own_cautions], self.stock.params
        if (params.assessment_year or 0) - params.peel.years > self.last_year + 1:
            found = f"found {params.assessment_year}, but the data give advice for {self.last_year + 1}"
            cautions.append(Problem('setting "assessment_year"', found, "Check that the latest season has been added."))
        return cautions

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms)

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
        for term in self.terms:
            if term.kind in (TermKind.PROCESS, TermKind.LAPLACE) and weights.get(term.name, 1) != 1:
                remedy = "The density of random effects has a weight of 1. To narrow them, give their process an sd."
                raise InputError(Problem('setting "weights"', f'found a weight for "{term.name}"', remedy))
        return np.array([weights.get(name, 1.0) for name in self.term_names])
