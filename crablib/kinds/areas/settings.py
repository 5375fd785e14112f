"""The `model` section of a stock with several areas, each with a model of its own, under one OFL."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from crablib._schema.columns import TableSpec
from crablib._schema.errors import Problem, quoted
from crablib._schema.fields import ModelSettings, Settings
from crablib._schema.limits import MAX_FLEETS
from crablib._schema.params import AnyModel, Params
from crablib._schema.state_rule import StateRule
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import RECORDS

Value = TypeVar("Value")
_BY_NAME = ("fixed", "starts", "weights", "sample_size_factors", "random_effects")


def named(area: str, name: str) -> str:
    """What the whole stock calls an area's parameter, term or fleet."""
    return f"{area}: {name}"


def with_keys_of(area: str, text: str) -> str:
    """A message of an area's own model, with its params keys written as the whole stock's file has them."""
    return re.sub(r"(?<![\w.])(?=model\.[a-z]|state_rule[.\"])", lambda _: f"model.areas.{area}.", text)


def located(area: str, problem: Problem) -> Problem:
    """A problem of an area's own model, saying which area if its line or key does not."""
    if not problem.where:
        return replace(problem, found=named(area, with_keys_of(area, problem.found)))
    place = with_keys_of(area, problem.where)
    if place == problem.where and ", line " not in place:
        place += f" (area {quoted(area)})"
    return replace(problem, where=place, remedy=with_keys_of(area, problem.remedy))


class Area(Settings):
    model: AnyModel
    state_rule: StateRule | None = None


class Areas(ModelSettings):
    """No crab move between areas, and no parameter is shared."""

    kind: Literal["areas"] = "areas"
    # sum: each area's own status sets its F. one_status: summed MMB over summed BMSY sets the share of FMSY in all.
    combine: Literal["sum", "one_status"] = "sum"
    areas: Annotated[dict[str, Area], Field(min_length=2, max_length=MAX_FLEETS)]

    @model_validator(mode="after")
    def _alike(self) -> Self:
        models = [area.model for area in self.areas.values()]
        if any(":" in name or not name.strip() for name in self.areas):
            raise ValueError("an area's name cannot be empty or hold a colon")
        if len({model.kind for model in models}) > 1 or models[0].kind == self.kind:
            raise ValueError("the areas share their tables, so they need models of one kind, other than areas")
        for name, specs in self.specs().items():
            if any(spec.columns != specs[0].columns for spec in specs):
                raise ValueError(f"the areas share the table {name}, but their settings ask for different columns")
        if len({area.state_rule is None for area in self.areas.values()}) > 1:
            raise ValueError("give a state_rule to every area, or to none")
        if self.combine == "one_status" and not self.can_share_status:
            raise ValueError(
                "one_status needs known_catch or seasonal models, the latter without reference.two_season. Use sum"
            )
        return self

    @property
    def can_share_status(self) -> bool:
        """Whether each area's OFL is the catch of its own projected season, so that another F can be put in."""
        return all(area.model.ofl_is_projected_catch for area in self.areas.values())

    def specs(self) -> dict[str, list[TableSpec]]:
        specs = defaultdict(list)
        for area in self.areas.values():
            for name, spec in (area.model.optional_tables() | area.model.required_tables()).items():
                specs[name].append(spec)
        return specs

    def _tables(self, required: bool) -> dict[str, TableSpec]:
        needed = {name for area in self.areas.values() for name in area.model.required_tables()}
        return {
            name: replace(specs[0].with_area(), pooled=tuple(series for spec in specs for series in spec.pooled))
            for name, specs in self.specs().items()
            if (name in needed) == required
        }

    def fleet_names(self) -> tuple[str, ...]:
        return tuple(fleet for area in self.areas.values() for fleet in area.model.fleet_names())

    def class_edges(self) -> tuple[tuple[float, ...], ...]:
        return tuple(edges for area in self.areas.values() for edges in area.model.class_edges())

    def required_tables(self) -> dict[str, TableSpec]:
        return self._tables(required=True)

    def optional_tables(self) -> dict[str, TableSpec]:
        return self._tables(required=False)

    def params_of(self, area: str, params: Params) -> Params:
        """The whole stock's params, as an area's own model sees them."""
        own = self.areas[area]
        by_name = {key: self._entries_of(area, getattr(params, key)) for key in _BY_NAME}
        rule = own.state_rule or params.state_rule  # the whole stock's rule says which crab each area is to count
        return params.model_copy(update={"model": own.model, "state_rule": rule, **by_name})

    def _entries_of(self, area: str, entries: Mapping[str, Value]) -> dict[str, Value]:
        """Those that name no area, and over them those that name this one."""
        prefix = named(area, "")
        shared = {name: value for name, value in entries.items() if name.partition(": ")[0] not in self.areas}
        return shared | {name.removeprefix(prefix): v for name, v in entries.items() if name.startswith(prefix)}

    def stock_of(self, area: str, stock: CheckedStock) -> CheckedStock:
        """An area as a stock of its own. Its tables keep their order, and are indexed from 0."""
        tables = {
            name: table if name in RECORDS else table[table["area"] == area].drop(columns="area").reset_index(drop=True)
            for name, table in stock.tables.items()
        }
        return replace(stock, params=self.params_of(area, stock.params), tables=tables)
