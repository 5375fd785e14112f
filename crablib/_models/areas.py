"""Several areas' models side by side, as one model. The objective is their sum."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from crablib._inputs.errors import InputError, Problem
from crablib._inputs.kinds.areas import Areas, located, named, with_keys_of
from crablib._inputs.stock import Stock
from crablib._models.base import Evaluation, Model, Outputs, build_model
from crablib._models.parameters import Array, Parameters

# The table of the stock to which each tidy table's `row` refers.
_OBSERVED_IN = {
    "index_fits": "indices",
    "catch_fits": "catch",
    "composition_fits": "compositions",
    "tag_fits": "tags",
    "increment_fits": "increments",
}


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


@dataclass(frozen=True)
class _SummedObjective:
    traceable: Callable[[Any], Any]


def _common(years: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(sorted(set.intersection(*map(set, years))))


class AreasModel(Model):
    """Parameters and terms are those of each area in turn. MMB and recruits are summed over the years that all have.

    Attributes:
        areas: Each area's model, by its name.
    """

    def __init__(self, stock: Stock) -> None:
        super().__init__(stock)
        self.settings = cast(Areas, stock.params.model)
        self.areas: dict[str, Model] = {}
        for name in self.settings.areas:
            with in_area(name):
                self.areas[name] = build_model(self.settings.stock_of(name, stock))
        models = self.areas.values()
        self.last_year = max(model.last_year for model in models)
        if any(model.last_year != self.last_year for model in models):
            found = "found last years of " + ", ".join(f"{m.last_year} in {name}" for name, m in self.areas.items())
            remedy = "One OFL is for one season. Bring every area up to the same year."
            raise InputError(Problem('setting "model.areas"', found, remedy))
        self.mmb_years = _common(model.mmb_years for model in models)
        self.recruit_years = _common(model.recruit_years for model in models)
        self.term_names = tuple(named(name, term) for name, model in self.areas.items() for term in model.term_names)
        ends = np.cumsum([0, *(len(model.parameters.names) for model in models)]).tolist()
        self._slices = [(model, slice(*ends[i : i + 2])) for i, model in enumerate(models)]
        if all(hasattr(type(model), "objective") for model in models):
            self.objective = _SummedObjective(self._traceable)

    def _traceable(self, theta: Any) -> Any:
        return sum(cast(Any, model).objective.traceable(theta[own]) for model, own in self._slices)

    def declare_parameters(self) -> Parameters:
        """Each area has already applied the settings `fixed` and `starts`."""
        parts = {name: model.parameters for name, model in self.areas.items()}
        names = tuple(named(area, name) for area, part in parts.items() for name in part.names)
        columns = zip(*((part.start, part.lower, part.upper, part.phase) for part in parts.values()), strict=True)
        return Parameters(names, *map(np.concatenate, columns))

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

    def warnings(self, outputs: Outputs) -> list[str]:
        notes = ((name, note) for name, model, own in self.by_area(outputs) for note in model.warnings(own))
        return [named(name, with_keys_of(name, note)) for name, note in notes]

    def tables(self, outputs: Outputs) -> dict[str, pd.DataFrame]:
        """The areas' tables stacked, and `area_mmb` [area, year, value]."""
        stacked: dict[str, list[pd.DataFrame]] = defaultdict(list)
        for area, model, own in self.by_area(outputs):
            mmb = pd.DataFrame({"year": model.mmb_years, "value": model.mmb(own, self.stock.params.maturity_size)})
            for name, table in (model.tables(own) | ({"area_mmb": mmb} if len(mmb) else {})).items():
                stacked[name].append(self._relabelled(area, name, table, stacked[name]))
        return {name: pd.concat(parts, ignore_index=True) for name, parts in stacked.items()}

    def _relabelled(self, area: str, name: str, table: pd.DataFrame, earlier: list[pd.DataFrame]) -> pd.DataFrame:
        """An area's table, with its rows, terms and samples as the whole stock knows them."""
        table = table.copy()
        if name in _OBSERVED_IN:
            source = self.stock.tables[_OBSERVED_IN[name]]
            table["row"] = np.append(source.index[source["area"] == area], -1)[table["row"].to_numpy(dtype=int)]
            if "term" in table:
                table["term"] = named(area, "") + table["term"]
        if "sample" in table:
            table["sample"] += max((part["sample"].max() + 1 for part in earlier if len(part)), default=0)
        table.insert(0, "area", area)
        return table


MODEL = AreasModel
