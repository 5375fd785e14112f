"""The State of Alaska's harvest strategies."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from crablib._schema.fields import years_in
from crablib._schema.params import Params
from crablib._schema.state_rule import REFERENCE, Slope, StateRule
from crablib.advice.limits import Limits
from crablib.dynamics.arrays import Array

Quantities = Mapping[str, Array | float]
References = Mapping[str, float]  # what each indicator of a ramp is measured against


@dataclass(frozen=True)
class StateAdvice:
    """The most that the State's rule allows, as retained weight.

    Attributes:
        harvest, rate, indicator: None if the rule needs inputs that nobody has supplied; `missing` names them.
        reference: What the indicator is measured against, in a ramp.
        areas, districts: Each one's own, where the stock has several models, or the rule divides one.
        total_catch: All that dies if the harvest is landed: with it, its dead discards and other fleets' bycatch.
        within_abc: The most of the harvest that can be landed without that total exceeding the ABC.
    """

    label: str
    harvest: float | None = None
    rate: float | None = None
    indicator: float | None = None
    reference: float | None = None
    missing: tuple[str, ...] = ()
    allocations: Mapping[str, float] = field(default_factory=dict)
    areas: Mapping[str, "StateAdvice"] = field(default_factory=dict)
    districts: Mapping[str, "StateAdvice"] = field(default_factory=dict)
    total_catch: float | None = None
    within_abc: float | None = None

    @property
    def fits_abc(self) -> bool | None:
        return None if self.harvest is None or self.within_abc is None else self.within_abc >= self.harvest


def needed(rule: StateRule) -> list[str]:
    """The quantities that a rule looks at."""
    shares = [rule.applied_to, *(cap.of for cap in rule.caps)]
    weighed = [name for share in shares if share.endswith("_number") for name in _weighed_by(rule, share)]
    return list(dict.fromkeys([rule.indicator, *_slopes(rule), *shares, *rule.closed_below, *weighed]))


def _weighed_by(rule: StateRule, number: str) -> tuple[str, str]:
    """The biomass and the number whose ratio turns a harvest in crab into weight."""
    group = "legal" if rule.mean_weight == "legal" else number.removesuffix("_number")
    return f"{group}_biomass", f"{group}_number"


def _slopes(rule: StateRule) -> dict[str, Slope]:
    """A ramp and its dimmer, by their indicators."""
    if rule.ramp is None:
        return {}
    return {rule.indicator: rule.ramp} | ({dimmer.indicator: dimmer} if (dimmer := rule.ramp.dimmer) else {})


def reference_levels(rule: StateRule, limits: Limits) -> References:
    """One that is a mean is left out if the model has no such history."""
    levels = {}
    for name, slope in _slopes(rule).items():
        if slope.reference is not None:
            levels[name] = slope.reference
        elif slope.reference_years and limits.history is not None and name in limits.history:
            series = limits.history[name]
            if len(chosen := series[series.index.isin(years_in(slope.reference_years, int(series.index.max())))]):
                levels[name] = float(chosen.mean())
    return levels


def harvest_rate(rule: StateRule, quantities: Quantities, references: References) -> Array:
    if (ramp := rule.ramp) is None:
        steps = sorted(rule.steps, key=lambda step: step.level)
        reached = np.digitize(quantities[rule.indicator], [step.level for step in steps])
        rate = np.array([0.0, *(step.rate for step in steps)])[reached]
    else:
        ratios = {name: np.asarray(quantities[name]) / (level or np.inf) for name, level in references.items()}
        climbed = math.prod(
            np.clip((ratios[name] - slope.intercept) / (1 - slope.intercept), 0, 1)
            for name, slope in _slopes(rule).items()
        )
        is_open = ratios[rule.indicator] >= ramp.closed_below
        rate = np.where(is_open, ramp.min_rate + (ramp.max_rate - ramp.min_rate) * climbed, 0.0)
    for name, threshold in rule.closed_below.items():
        rate = np.where(np.asarray(quantities[name]) < threshold, 0.0, rate)
    return np.asarray(rate)


def _in_district(
    rule: StateRule, shares: Mapping[str, float | None], quantities: Quantities, references: References
) -> tuple[Quantities, References]:
    own = {name: value * (shares[name] or 0) if name in shares else value for name, value in quantities.items()}
    if rule.ramp is None or REFERENCE not in shares:
        return own, references
    return own, {**references, rule.indicator: references[rule.indicator] * (shares[REFERENCE] or 0)}


def harvest(rule: StateRule, quantities: Quantities, references: References) -> Array:
    """The retained weight allowed. Quantities may be arrays, with a value for each of many stocks."""
    districts: Iterable[Mapping[str, float | None]] = rule.districts.values() or [{}]
    return np.sum([_district_harvest(rule, shares, quantities, references) for shares in districts], axis=0)


def _district_harvest(
    rule: StateRule, shares: Mapping[str, float | None], quantities: Quantities, references: References
) -> Array:
    """Crab have the whole stock's mean weight."""
    own, references = _in_district(rule, shares, quantities, references)

    def weight_of(name: str) -> Array:
        amount = np.asarray(own[name], dtype=float)
        if not name.endswith("_number"):
            return amount
        biomass, number = _weighed_by(rule, name)
        return amount * quantities[biomass] / np.maximum(quantities[number], 1e-300)

    allowed = harvest_rate(rule, own, references) * weight_of(rule.applied_to)
    for cap in rule.caps:
        allowed = np.minimum(allowed, cap.share * weight_of(cap.of))
    return allowed


def state_advice(rule: StateRule, limits: Limits) -> StateAdvice:
    """Apply a rule to the coming season. An input listed but empty is missing, even if the model has its like."""
    merged = {**limits.quantities, **rule.inputs}
    quantities = {name: value for name, value in merged.items() if value is not None}
    references = reference_levels(rule, limits)
    missing = [name for name in needed(rule) if name not in quantities]
    missing += [f"the reference level of {name}" for name in _slopes(rule) if name not in references]
    missing += [
        f"the share of {name} in {district}"
        for district, shares in rule.districts.items()
        for name, share in shares.items()
        if share is None
    ]
    if missing:
        return StateAdvice(rule.label, missing=tuple(missing))

    def applied(shares: Mapping[str, float | None]) -> StateAdvice:
        own, levels = _in_district(rule, shares, quantities, references)
        return StateAdvice(
            rule.label,
            harvest=float(_district_harvest(rule, shares, quantities, references)),
            rate=float(harvest_rate(rule, own, levels)),
            indicator=float(own[rule.indicator]),
            reference=levels.get(rule.indicator),
        )

    districts = {name: applied(shares) for name, shares in rule.districts.items()}
    allowed = float(harvest(rule, quantities, references))
    whole = StateAdvice(rule.label, allowed, districts=districts) if districts else applied({})
    return replace(whole, allocations={name: share * allowed for name, share in rule.allocations.items()})


def usual_state_advice(params: Params, limits: Limits) -> StateAdvice | None:
    """By the stock's own rule, if it has one."""
    return state_advice(params.state_rule, limits) if params.state_rule else None


def _total_catch(limits: Limits, landed: Array) -> Array:
    """What dies when each of some weights is landed. Areas are fished at one share of their FMSY."""
    if not limits.responses:
        return landed + sum(limits.dead_discards.values())
    shares = limits.responses[0].curve[0]
    curves = (response.curve for response in limits.responses)
    retained, catch = np.sum(
        [[np.interp(shares, own, part) for part in (at.retained, at.catch)] for own, at in curves], axis=0
    )
    return landed + np.interp(landed, np.maximum.accumulate(retained), catch - retained)


def against_abc(state: StateAdvice, limits: Limits, abc: float) -> StateAdvice:
    """The harvest is retained weight, and the ABC limits all deaths. Areas' harvests are cut back in proportion."""
    if state.harvest is None:
        return state
    parts = [(limits.areas[name], own.harvest or 0.0) for name, own in state.areas.items()] or [(limits, state.harvest)]
    taken = np.linspace(0, 1, 201)
    total = np.sum([_total_catch(own, taken * harvest) for own, harvest in parts], axis=0)
    return replace(state, total_catch=float(total[-1]), within_abc=state.harvest * float(np.interp(abc, total, taken)))
