"""One OFL for several areas: the sum of their own, or that of one status for the whole stock."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from crablib._schema.params import Params
from crablib.advice.control_rule import level, limits_from
from crablib.advice.limits import Detail, Limits, Variant
from crablib.advice.state_rule import StateAdvice, state_advice, usual_state_advice
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.kinds.areas.model import AreasModel, in_area
from crablib.kinds.areas.outlook import WholeStock
from crablib.kinds.areas.settings import Areas, located, named, with_keys_of

_COMBINING = {
    "sum": "Each area's own status sets its fishing rate, and the areas' OFLs are added.",
    "one_status": "The status of the whole stock, summed MMB over summed BMSY, sets one share of FMSY for every area.",
}


def limits(model: AreasModel, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    settings, areas = cast(Areas, params.model), {}
    for name, own_model, own in model.by_area(outputs):
        with in_area(name):
            areas[name] = model.kind.limits(own_model, own, settings.params_of(name, params), near and near.areas[name])
    if settings.combine == "sum":
        return _summed(areas)
    stock = WholeStock(model, outputs, params)
    whole = limits_from(stock, params.control_rule, stock.beta_after_fishing)
    return replace(_summed(_under_one_status(stock, areas, whole)), responses=whole.responses)


def _under_one_status(stock: WholeStock, areas: Mapping[str, Limits], whole: Limits) -> dict[str, Limits]:
    """Each area's limits, when it is fished at the whole stock's share of FMSY."""
    share = (whole.f_ofl or 0.0) / stock.f_msy if stock.f_msy else 0.0
    fished = {}
    for name, own in stock.areas.items():
        season = own.season(own.numbers, share * own.f_msy)
        fished[name] = replace(
            areas[name],
            ofl=float(season.retained.sum() + season.dead_discards.sum()),
            retained=dict(zip(own.fleets, season.retained.tolist(), strict=True)),
            dead_discards=dict(zip(own.fleets, season.dead_discards.tolist(), strict=True)),
            level=whole.level,
            mmb_projected=float(season.mmb),
            f_ofl=share * own.f_msy,
            details=(
                *(step for step in areas[name].details if not step.follows_rate),
                Detail("OFL by the area's own status, not used", areas[name].ofl, "weight"),
            ),
        )
    return fished


def _summed(areas: Mapping[str, Limits]) -> Limits:
    """The whole stock has no FMSY or FOFL, since the areas' rates are on different selectivities."""
    parts = list(areas.values())

    def total(field: str) -> Any:
        values = [getattr(part, field) for part in parts]
        return None if None in values else sum(values)

    def by_fleet(field: str) -> dict[str, float]:
        return {named(area, fleet): v for area, part in areas.items() for fleet, v in getattr(part, field).items()}

    rates = {part.natural_mortality for part in parts}
    shared = [name for name in parts[0].quantities if all(name in part.quantities for part in parts)]
    whole = Limits(
        ofl=total("ofl"),
        retained=by_fleet("retained"),
        dead_discards=by_fleet("dead_discards"),
        b_msy=total("b_msy"),
        mmb_projected=total("mmb_projected"),
        b_zero=total("b_zero"),
        natural_mortality=rates.pop() if len(rates) == 1 else None,
        reference_years=tuple(sorted({year for part in parts for year in part.reference_years})),
        quantities={name: sum(part.quantities[name] for part in parts) for name in shared},
        history=_summed_history(parts),
        parts_confidential=any(part.parts_confidential for part in parts),
        ofl_draws=_summed_draws(parts),
        responses=tuple(response for part in parts for response in part.responses),
        areas=areas,
        warnings=tuple(located(area, note) for area, part in areas.items() for note in part.warnings),
    )
    is_open = any(part.level != "c" for part in parts)
    return replace(whole, level="" if whole.status is None else level(whole.status, is_open), **_own_errors(whole))


def _summed_history(parts: list[Limits]) -> pd.DataFrame | None:
    histories = [part.history for part in parts if part.history is not None]
    return sum(histories[1:], histories[0]).dropna(axis=1, how="all").dropna() if len(histories) == len(parts) else None


def _summed_draws(parts: list[Limits]) -> Array | None:
    """Shuffled, since the areas' bootstraps may have drawn the same years."""
    draws = [part.ofl_draws for part in parts if part.ofl_draws is not None]
    random = np.random.default_rng(1)
    return np.sum([random.permutation(own) for own in draws], axis=0) if len(draws) == len(parts) else None


def _own_errors(whole: Limits) -> dict[str, Any]:
    """Independent errors add in squares. Status is the areas' mean, weighted by BMSY; the weights count as known."""
    errors = [part.own_sd() for part in whole.areas.values()]
    shares = [(part.b_msy or 0) / (whole.b_msy or 1) for part in whole.areas.values()]
    return {
        f"{name}_sd": math.hypot(*(weight * own[name] for weight, own in zip(weights, errors, strict=True)))
        for name, weights in (("ofl", [1] * len(errors)), ("b_msy", [1] * len(errors)), ("status", shares))
        if all(name in own for own in errors)
    }


def variants(model: AreasModel, outputs: Outputs, params: Params) -> list[Variant]:
    """The other way of combining areas, and under a plain sum, the variants of their own models."""
    settings = cast(Areas, params.model)
    found = list(_own_variants(model, outputs, params)) if settings.combine == "sum" else []
    if not settings.can_share_status:
        return found
    other = "one_status" if settings.combine == "sum" else "sum"
    changed = params.model_copy(update={"model": settings.model_copy(update={"combine": other})})
    return [Variant(f"model.combine={other}", _COMBINING[other], limits(model, outputs, changed).ofl), *found]


def _own_variants(model: AreasModel, outputs: Outputs, params: Params) -> Iterator[Variant]:
    """Each one is taken at once in all the areas that have it."""
    settings, base = cast(Areas, params.model), limits(model, outputs, params)
    alike: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for name, own_model, own in model.by_area(outputs):
        for variant in model.kind.variants(own_model, own, settings.params_of(name, params)):
            alike[variant.setting, variant.reason][name] = variant.ofl - base.areas[name].ofl
    for (setting, reason), changes in alike.items():
        yield Variant(
            " ".join(with_keys_of(name, setting) for name in changes), reason, base.ofl + sum(changes.values())
        )


def state(params: Params, limits: Limits) -> StateAdvice | None:
    """The sum of the areas' own rules, or else the rule of the whole stock."""
    rules = {name: area.state_rule for name, area in cast(Areas, params.model).areas.items() if area.state_rule}
    if not rules:
        return usual_state_advice(params, limits)
    areas = {name: state_advice(rule, limits.areas[name]) for name, rule in rules.items()}
    label = " and ".join(dict.fromkeys(part.label for part in areas.values()))
    if missing := tuple(f"{need} in {name}" for name, part in areas.items() for need in part.missing):
        return StateAdvice(label, missing=missing, areas=areas)
    harvest = sum(part.harvest or 0.0 for part in areas.values())
    return StateAdvice(label, harvest, allocations=_added(part.allocations for part in areas.values()), areas=areas)


def _added(amounts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for own in amounts:
        for name, amount in own.items():
            totals[name] += amount
    return dict(totals)
