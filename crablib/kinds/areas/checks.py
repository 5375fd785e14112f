"""What a stock of several areas needs, and what each area's own model needs."""

from collections.abc import Iterator
from dataclasses import replace

from crablib._schema.amounts import Amount, state_rule_amounts
from crablib._schema.errors import InputError, Problem, nearest, quoted, where
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.kinds.areas.settings import Areas, located, named
from crablib.kinds.kind import Kinds


def problems(kinds: Kinds, settings: Areas, stock: CheckedStock) -> Iterator[Problem]:
    if strays := list(_unknown_areas(settings, stock)):
        yield from strays
        return
    if stock.params.state_rule and any(area.state_rule for area in settings.areas.values()):
        remedy = "A rule here applies to the whole stock. Keep either it or those of the areas."
        yield Problem('setting "state_rule"', "found a rule beside the areas' own", remedy)
    for key in ("b_msy", "f_msy"):
        if getattr(stock.params.control_rule, key) is not None:
            remedy = "One value cannot serve several areas. Use Tier 3, 4 or 5, in which each has its own."
            yield Problem(f'setting "control_rule.{key}"', "found a value", remedy)
    for name in settings.areas:
        yield from (located(name, problem) for problem in _own_problems(kinds, settings.stock_of(name, stock)))


def _unknown_areas(settings: Areas, stock: CheckedStock) -> Iterator[Problem]:
    for name in (*settings.specs(), "area_basis"):
        table = stock.tables[name]
        for row in table[~table["area"].isin(settings.areas)].drop_duplicates(["file", "area"]).itertuples():
            found = f"found {quoted(row.area)}, which is not in model.areas"
            yield Problem(where(row, "area"), found, nearest(row.area, settings.areas))


def cautions(kinds: Kinds, settings: Areas, stock: CheckedStock) -> Iterator[Problem]:
    for name, area in settings.areas.items():
        own = kinds[area.model.kind].cautions(area.model, settings.stock_of(name, stock))
        yield from (located(name, caution) for caution in own)


def _own_problems(kinds: Kinds, area: CheckedStock) -> list[Problem]:
    model = area.params.model
    empty = [
        Problem(" or ".join(f"{stem}.csv" for stem in spec.files), "found no rows", "Every area needs its own.")
        for name, spec in model.required_tables().items()
        if area.tables[name].empty
    ]
    try:
        return empty or list(kinds[model.kind].problems(model, area))
    except InputError as error:
        return list(error.problems)


def amounts(kinds: Kinds, settings: Areas, params: Params) -> Iterator[Amount]:
    for name, area in settings.areas.items():
        own = kinds[area.model.kind].amounts(area.model, settings.params_of(name, params))
        for amount in (*state_rule_amounts(area.state_rule), *own):
            if amount.keys[0] in ("fixed", "starts"):  # given for every area, or for this one
                yield from (amount, replace(amount, keys=(amount.keys[0], named(name, str(amount.keys[1])))))
            else:
                yield amount.under("model", "areas", name)
