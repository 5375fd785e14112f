"""Many possible futures of a stock, stepped forward together under a way of fishing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from crablib._schema.params import Params
from crablib.advice.control_rule import solve
from crablib.advice.limits import Limits, Outlook
from crablib.advice.state_rule import harvest, reference_levels, state_advice
from crablib.dynamics.arrays import Array

NO_FISHING, BYCATCH_ONLY, CONTROL_RULE, STATE_RULE = "No fishing", "Bycatch only", "Control rule", "State rule"

# Recruits of each path that enter at the end of a season, given its number from 0 and the MMB of all before it.
Recruitment = Callable[[int, Array], Array]


@dataclass(frozen=True, eq=False)
class Starts:
    """Where each path begins. The first axis of each array is the path.

    Attributes:
        numbers: (n_path, n_state) at the start of the coming season.
        b_msy: (n_path,).
        mmb: (n_path, n_year) in the seasons up to the one just ended.
        recruits: (n_path, n_year) in the years that stand for the future.
    """

    numbers: Array
    b_msy: Array
    mmb: Array
    recruits: Array


@dataclass(frozen=True)
class Policy:
    """A way of fishing. `rate` gives each path's directed F from its numbers and its BMSY."""

    name: str
    rate: Callable[[Array, Array], Array | float]
    bycatch: bool = True


@dataclass(frozen=True, eq=False)
class Paths:
    """(n_path, n_season) from the coming season on. `catch` is all that fishing kills, in weight."""

    mmb: Array
    retained: Array
    catch: Array


def project(outlook: Outlook, starts: Starts, policy: Policy, recruitment: Recruitment, years: int) -> Paths:
    numbers, mmb, retained, catch = starts.numbers, starts.mmb, [], []
    for year in range(years):
        f = policy.rate(numbers, starts.b_msy)
        season = outlook.season(numbers, f, recruitment(year, mmb), policy.bycatch)
        numbers, mmb = season.numbers, np.column_stack([mmb, season.mmb])
        retained.append(season.retained.sum(axis=-1))
        catch.append(retained[-1] + season.dead_discards.sum(axis=-1))
    return Paths(mmb[:, -years:], np.column_stack(retained), np.column_stack(catch))


def fixed_rate(f: float) -> Policy:
    return Policy(f"F = {f:.3g}", lambda numbers, b_msy: f)


def control_rule(outlook: Outlook, params: Params) -> Policy:
    """The whole OFL is taken in every season."""

    def rate(numbers: Array, b_msy: Array) -> Array:
        def status_at(share: Array) -> Array:
            return outlook.season(numbers, share * outlook.f_msy).mmb / b_msy

        return solve(status_at, params.control_rule, outlook.beta_after_fishing) * outlook.f_msy

    return Policy(CONTROL_RULE, rate)


def state_rule(outlook: Outlook, params: Params, limits: Limits) -> Policy | None:
    """The State's harvest is landed, as far as FOFL allows. None if there is no rule, or it cannot be applied.

    A quantity that the author supplies keeps its ratio to the model's own, or its value if the model has none.
    """
    rule, today = params.state_rule, outlook.quantities(outlook.numbers)
    if rule is None or not today or state_advice(rule, limits).missing:
        return None
    reference, ceiling = reference_levels(rule, limits), control_rule(outlook, params).rate

    def rate(numbers: Array, b_msy: Array) -> Array:
        own = outlook.quantities(numbers)
        given = {name: value for name, value in rule.inputs.items() if value is not None}
        scaled = {name: value * own[name] / today[name] for name, value in given.items() if today.get(name)}
        allowed = harvest(rule, {**limits.quantities, **own, **given, **scaled}, reference)
        return _rate_that_lands(outlook, numbers, allowed, np.asarray(ceiling(numbers, b_msy)))

    return Policy(STATE_RULE, rate)


def _rate_that_lands(outlook: Outlook, numbers: Array, weight: Array, most: Array) -> Array:
    """The F, up to the most allowed, whose retained catch is a weight. The secant method, rising from zero."""

    def excess(f: Array) -> Array:
        return outlook.season(numbers, f).retained.sum(axis=-1) - weight

    old, f = np.zeros(len(numbers)), 1e-3 * most
    old_gap, gap = excess(old), excess(f)
    for _ in range(40):
        step = np.divide(gap * (f - old), gap - old_gap, out=np.zeros(len(f)), where=gap != old_gap)
        old, old_gap, f = f, gap, np.clip(f - step, 0, most)
        if (np.abs(f - old) <= 1e-4 * f).all():
            break
        gap = excess(f)
    return f


def usual_rules(outlook: Outlook, params: Params, limits: Limits) -> list[Policy | None]:
    """The State's rule, if it can be applied, and the control rule."""
    return [state_rule(outlook, params, limits), control_rule(outlook, params)]


def policies(outlook: Outlook, params: Params, rules: Iterable[Policy | None]) -> list[Policy]:
    """Every way of fishing that the chapter compares. A stock without bycatch has no "Bycatch only"."""
    closed = outlook.season(outlook.numbers, 0.0)
    has_bycatch = closed.retained.sum() + closed.dead_discards.sum() > 0
    every = [
        Policy(NO_FISHING, lambda numbers, b_msy: 0.0, bycatch=False),
        Policy(BYCATCH_ONLY, lambda numbers, b_msy: 0.0) if has_bycatch else None,
        *rules,
        *map(fixed_rate, params.projections.fixed_f or (outlook.f_msy,)),
    ]
    return list({policy.name: policy for policy in every if policy}.values())
