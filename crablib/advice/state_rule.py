"""The State of Alaska's harvest strategies."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from crablib._schema.fields import years_in
from crablib._schema.params import Params
from crablib._schema.state_rule import StateRule
from crablib.advice.limits import Limits
from crablib.dynamics.arrays import Array

Quantities = Mapping[str, Array | float]


@dataclass(frozen=True)
class StateAdvice:
    """The most that the State's rule allows, as retained weight.

    Attributes:
        harvest, rate, indicator: None if the rule needs inputs that nobody has supplied; `missing` names them.
        reference: What the indicator is measured against, in a ramp.
        areas: Each area's own, where there are several.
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
    total_catch: float | None = None
    within_abc: float | None = None

    @property
    def fits_abc(self) -> bool | None:
        return None if self.harvest is None or self.within_abc is None else self.within_abc >= self.harvest


def needed(rule: StateRule) -> list[str]:
    """The quantities that a rule looks at."""
    shares = [rule.applied_to, *(cap.of for cap in rule.caps)]
    weighed = [name for share in shares if share.endswith("_number") for name in _weighed_by(rule, share)]
    return list(dict.fromkeys([rule.indicator, *shares, *rule.closed_below, *weighed]))


def _weighed_by(rule: StateRule, number: str) -> tuple[str, str]:
    """The biomass and the number whose ratio turns a harvest in crab into weight."""
    group = "legal" if rule.mean_weight == "legal" else number.removesuffix("_number")
    return f"{group}_biomass", f"{group}_number"


def reference_level(rule: StateRule, limits: Limits) -> float | None:
    """What a ramp measures its indicator against. None for steps, or if the model has no such history."""
    if rule.ramp is None or rule.ramp.reference_years is None:
        return rule.ramp.reference if rule.ramp else None
    if limits.history is None or rule.indicator not in limits.history:
        return None
    series = limits.history[rule.indicator]
    chosen = series[series.index.isin(years_in(rule.ramp.reference_years, int(series.index.max())))]
    return float(chosen.mean()) if len(chosen) else None


def harvest_rate(rule: StateRule, quantities: Quantities, reference: float | None) -> Array:
    indicator = np.asarray(quantities[rule.indicator], dtype=float)
    if rule.ramp is None:
        steps = sorted(rule.steps, key=lambda step: step.level)
        rate = np.array([0.0, *(step.rate for step in steps)])[np.digitize(indicator, [step.level for step in steps])]
    else:
        ramp, ratio = rule.ramp, indicator / (reference or np.nan)
        sloping = np.clip((ratio - ramp.intercept) / (1 - ramp.intercept), 0, 1)
        rate = np.where(ratio < ramp.closed_below, 0.0, ramp.max_rate * sloping)
    for name, threshold in rule.closed_below.items():
        rate = np.where(np.asarray(quantities[name]) < threshold, 0.0, rate)
    return np.asarray(rate)


def harvest(rule: StateRule, quantities: Quantities, reference: float | None) -> Array:
    """The retained weight allowed. Quantities may be arrays, with a value for each of many stocks."""

    def weight_of(name: str) -> Array:
        amount = np.asarray(quantities[name], dtype=float)
        if not name.endswith("_number"):
            return amount
        biomass, number = _weighed_by(rule, name)
        return amount * quantities[biomass] / np.maximum(quantities[number], 1e-300)

    allowed = harvest_rate(rule, quantities, reference) * weight_of(rule.applied_to)
    for cap in rule.caps:
        allowed = np.minimum(allowed, cap.share * weight_of(cap.of))
    return allowed


def state_advice(rule: StateRule, limits: Limits) -> StateAdvice:
    """Apply a rule to the coming season. An input listed but empty is missing, even if the model has its like."""
    merged = {**limits.quantities, **rule.inputs}
    quantities = {name: value for name, value in merged.items() if value is not None}
    reference = reference_level(rule, limits)
    missing = [name for name in needed(rule) if name not in quantities]
    if rule.ramp is not None and reference is None:
        missing.append(f"the reference level of {rule.indicator}")
    if missing:
        return StateAdvice(rule.label, missing=tuple(missing))
    allowed = float(harvest(rule, quantities, reference))
    return StateAdvice(
        rule.label,
        harvest=allowed,
        rate=float(harvest_rate(rule, quantities, reference)),
        indicator=quantities[rule.indicator],
        reference=reference,
        allocations={name: share * allowed for name, share in rule.allocations.items()},
    )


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
