"""Several areas' models side by side, as one model. The objective is their sum."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from crablib._schema.errors import InputError, Problem
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array, library
from crablib.fitting.model import Evaluation, Model, Outputs
from crablib.fitting.parameters import Parameters
from crablib.kinds.areas.settings import Areas, located, named
from crablib.kinds.kind import Kinds


@contextmanager
def in_area(name: str) -> Iterator[None]:
    """Say which area an InputError is about."""
    try:
        yield
    except InputError as error:
        raise InputError(*(located(name, problem) for problem in error.problems)) from None


class _Joined(Mapping[str, Array]):
    """The areas' outputs, each name led by its area's position, and `terms` for them all. Nothing is read early."""

    def __init__(self, parts: Sequence[Outputs]) -> None:
        self._parts = parts

    def __getitem__(self, name: str) -> Array:
        if name == "terms":
            return np.concatenate([part["terms"] for part in self._parts])
        position, _, own = name.partition(".")
        if not position.isdigit():
            raise KeyError(name)
        return self._parts[int(position)][own]

    def __iter__(self) -> Iterator[str]:
        return iter(["terms", *(f"{i}.{name}" for i, part in enumerate(self._parts) for name in part)])

    def __len__(self) -> int:
        return 1 + sum(map(len, self._parts))


def _common(years: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(sorted(set.intersection(*map(set, years))))


class AreasModel(Model):
    """Parameters and terms are those of each area in turn. MMB and recruits are summed over the years that all have.

    Attributes:
        kind: That of every area's model.
        areas: Each area's model, by its name.
    """

    def __init__(self, kinds: Kinds, stock: CheckedStock) -> None:
        super().__init__(stock)
        self.settings = cast(Areas, stock.params.model)
        self._kinds, self.kind = kinds, kinds[next(iter(self.settings.areas.values())).model.kind]
        self.areas: dict[str, Model] = {}
        for name in self.settings.areas:
            with in_area(name):
                self.areas[name] = self.kind.build(self.settings.stock_of(name, stock))
        models = self.areas.values()
        self.last_year = max(model.last_year for model in models)
        if any(model.last_year != self.last_year for model in models):
            found = "found last years of " + ", ".join(f"{m.last_year} in {name}" for name, m in self.areas.items())
            remedy = "One OFL is for one season. Bring every area up to the same year."
            raise InputError(Problem('setting "model.areas"', found, remedy))
        self.mmb_years = _common(model.mmb_years for model in models)
        self.recruit_years = _common(model.recruit_years for model in models)
        self.terms = tuple(replace(term, area=name) for name, model in self.areas.items() for term in model.terms)
        self.outputs_need_covariance = any(model.outputs_need_covariance for model in models)
        ends = np.cumsum([0, *(len(model.parameters.names) for model in models)]).tolist()
        self._slices = [(model, slice(*ends[i : i + 2])) for i, model in enumerate(models)]

    @property
    def traceable(self) -> Callable[[Any], Any] | None:
        parts = [(function, own) for model, own in self._slices if (function := model.traceable)]
        return (lambda theta: sum(function(theta[own]) for function, own in parts)) if parts else None

    def traceable_catches(self, outputs: Outputs) -> Callable[[Any], Any] | None:
        functions = (model.traceable_catches(own) for _, model, own in self.by_area(outputs))
        parts = [(function, own) for function, (_, own) in zip(functions, self._slices, strict=True) if function]
        if not parts:
            return None
        return lambda theta: library(theta).concatenate([function(theta[own]) for function, own in parts])

    def reweighted(self, weights: Mapping[str, float]) -> Model:
        return AreasModel(self._kinds, self.stock.with_params(weights=weights))

    def declare_parameters(self) -> Parameters:
        """Each area has already applied the settings `fixed` and `starts`."""
        parts = {name: model.parameters for name, model in self.areas.items()}
        names = tuple(named(area, name) for area, part in parts.items() for name in part.names)
        columns = zip(*((part.start, part.lower, part.upper, part.phase) for part in parts.values()), strict=True)
        about = tuple(about._replace(area=area) for area, part in parts.items() for about in part.about)
        return Parameters(names, about, *map(np.concatenate, columns))

    @cached_property
    def parameters(self) -> Parameters:
        return self.declare_parameters()

    @cached_property
    def term_weights(self) -> Array:
        return np.concatenate([model.term_weights for model in self.areas.values()])

    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        parts = [model.evaluate(theta[own], final) for model, own in self._slices]
        gradient = np.concatenate([part.gradient for part in parts])
        return Evaluation(sum(part.value for part in parts), gradient, _Joined([part.outputs for part in parts]))

    def redrawn(self, outputs: Outputs, random: np.random.Generator) -> Outputs:
        return _Joined([model.redrawn(own, random) for _, model, own in self.by_area(outputs)])

    def with_covariance(self, outputs: Outputs, covariance: Array) -> Outputs:
        pairs = zip(self.by_area(outputs), self._slices, strict=True)
        parts = [model.with_covariance(own, covariance[at, at]) for (_, model, own), (_, at) in pairs]
        return {**_Joined(parts), "terms": outputs["terms"]}

    @property
    def own_cautions(self) -> list[Problem]:
        return [located(name, caution) for name, model in self.areas.items() for caution in model.own_cautions]

    def unfished_outputs(self, theta: Array) -> Outputs | None:
        parts = [model.unfished_outputs(theta[own]) for model, own in self._slices]
        return None if any(part is None for part in parts) else _Joined(cast(list[Outputs], parts))

    def by_area(self, outputs: Outputs) -> Iterator[tuple[str, Model, Outputs]]:
        """Each area's name, model and own outputs."""
        for i, (name, model) in enumerate(self.areas.items()):
            prefix = f"{i}."
            yield name, model, {key.removeprefix(prefix): outputs[key] for key in outputs if key.startswith(prefix)}

    def _summed(self, years: str, series: Iterable[tuple[Model, Array]]) -> Array:
        """`years` names the attribute that dates the series, in each model and in this one."""
        return np.sum(
            [values[np.isin(getattr(model, years), getattr(self, years))] for model, values in series], axis=0
        )

    def mmb(self, outputs: Outputs, maturity_size: float | None) -> Array:
        return self._summed("mmb_years", ((m, m.mmb(own, maturity_size)) for _, m, own in self.by_area(outputs)))

    def recruits(self, outputs: Outputs) -> Array:
        return self._summed("recruit_years", ((m, m.recruits(own)) for _, m, own in self.by_area(outputs)))

    def own_variances(self, outputs: Outputs) -> dict[str, Array]:
        """The areas' errors are independent."""
        parts = [(model, model.own_variances(own)) for _, model, own in self.by_area(outputs)]
        if not all("mmb" in variances for _, variances in parts):
            return {}
        return {"mmb": self._summed("mmb_years", ((model, variances["mmb"]) for model, variances in parts))}

    def size_edges(self) -> Array:
        """Those of any area that lie within the range of all."""
        each = [model.size_edges() for model in self.areas.values()]
        edges = np.unique(np.concatenate(each))
        if not len(edges):
            return edges
        return edges[(edges >= max(own[0] for own in each)) & (edges <= min(own[-1] for own in each))]

    def warnings(self, outputs: Outputs) -> list[Problem]:
        notes = ((name, note) for name, model, own in self.by_area(outputs) for note in model.warnings(own))
        return [located(name, note) for name, note in notes]
