"""Many possible futures of a stock, stepped forward together under a way of fishing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from crablib._schema.errors import InputError, Problem, quoted
from crablib._schema.params import Params
from crablib.advice.advice import Advice
from crablib.advice.control_rule import solve
from crablib.advice.limits import Limits, Outlook
from crablib.advice.state_rule import harvest, reference_levels, state_advice
from crablib.dynamics.arrays import Array

NO_FISHING, BYCATCH_ONLY, CONTROL_RULE, STATE_RULE = "No fishing", "Bycatch only", "Control rule", "State rule"
WHOLE_ABC, GIVEN_CATCH = "ABC", "Given catch"
_MOST_F = 10.0  # or FMSY if that is more: the rate at which a catch is given up as out of reach
_TOLERANCE = 1e-5  # in a share of FMSY: far below the noise of the paths
_SHORT = 0.999  # a path that takes less than this share of the catch asked for has fallen short

# Recruits of each path that enter at the end of a season, given its number from 0 and the MMB of all before it.
Recruitment = Callable[[int, Array], Array]
# A value for each path, or one for all, given the season's number from 0 and the paths' numbers and BMSY.
ByPath = Callable[[int, Array, Array], Array | float]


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
    """A way of fishing: a directed F, a total catch to take, or an F that is cut back to stay within such a catch."""

    name: str
    rate: ByPath | None = None
    catch: ByPath | None = None
    bycatch: bool = True


@dataclass(frozen=True, eq=False)
class Paths:
    """(n_path, n_season) from the coming season on.

    Attributes:
        catch: All that fishing kills, in weight.
        shortfall: What is lacking of a catch that was asked for and could not be taken.
    """

    mmb: Array
    retained: Array
    catch: Array
    shortfall: Array


def project(outlook: Outlook, starts: Starts, policy: Policy, recruitment: Recruitment, years: int) -> Paths:
    numbers, mmb, taken = starts.numbers, starts.mmb, []
    for year in range(years):
        f, asked = _directed_rate(outlook, policy, year, numbers, starts.b_msy)
        season = outlook.season(numbers, f, recruitment(year, mmb), policy.bycatch)
        numbers, mmb = season.numbers, np.column_stack([mmb, season.mmb])
        taken.append([season.retained.sum(-1), season.catch, (asked - season.catch) * (season.catch < _SHORT * asked)])
    return Paths(mmb[:, -years:], *np.transpose(taken, (1, 2, 0)))


def _directed_rate(
    outlook: Outlook, policy: Policy, year: int, numbers: Array, b_msy: Array
) -> tuple[Array | float, Array | float]:
    """Each path's F, and the catch that is asked of it, which is 0 if none is."""
    f = 0.0 if policy.rate is None else policy.rate(year, numbers, b_msy)
    if policy.catch is None:
        return f, 0.0
    catch = policy.catch(year, numbers, b_msy)
    if policy.rate is None:
        return _rate_for(lambda f: outlook.season(numbers, f).catch, catch, most_f(outlook, numbers)), catch
    rates = np.asarray(f).T  # areas may each have their own, which are cut back together
    kept, over = np.ones(len(numbers)), outlook.season(numbers, f).catch > catch
    if over.any():
        own, most = rates[..., over], np.broadcast_to(catch, over.shape)[over]
        kept[over] = _rate_for(lambda share: outlook.season(numbers[over], (share * own).T).catch, most, kept[over])
    return (kept * rates).T, 0.0


def most_f(outlook: Outlook, numbers: Array) -> Array:
    return np.full(len(numbers), max(_MOST_F, outlook.f_msy))


def _rate_for(weight_at: Callable[[Array], Array], weight: Array | float, most: Array) -> Array:
    """The rate up to the most allowed that comes nearest to taking a weight. The secant method, rising from zero."""
    old, rate = np.zeros(len(most)), 1e-3 * most
    old_gap, gap = weight_at(old) - weight, weight_at(rate) - weight
    for _ in range(60):
        rising = (gap - old_gap) * (rate - old) > 0
        step = np.divide(gap * (rate - old), gap - old_gap, out=np.zeros(len(rate)), where=rising)
        old, old_gap, rate = rate, gap, np.clip(rate - step, 0, most)
        if (np.abs(rate - old) <= 1e-4 * rate).all():
            break
        gap = weight_at(rate) - weight
    return rate


def yearly(place: str, given: float | Mapping[int, float], first: int, years: int) -> Array:
    """A value for each season from the coming one. A year that is not listed keeps the value of the year before."""
    by_year = dict(given) if isinstance(given, Mapping) else {first: given}
    if first not in by_year or not all(year in range(first, first + years) for year in by_year):
        remedy = f"Give a value for {first}, the coming season, and any others up to {first + years - 1}."
        raise InputError(Problem(place, f"found the years {quoted(list(by_year))}", remedy))
    return np.array([by_year[max(year for year in by_year if year <= first + i)] for i in range(years)], dtype=float)


def given_catches(params: Params, first: int) -> Array | None:
    """Those of the setting, by season from the coming one."""
    catch, years = params.projections.catch, params.projections.years
    return None if catch is None else yearly('setting "projections.catch"', catch, first, years)


def fixed_rate(f: float) -> Policy:
    return Policy(f"F = {f:.3g}", lambda year, numbers, b_msy: f)


def fixed_catch(weights: Array, name: str = GIVEN_CATCH) -> Policy:
    """A total catch in each season, bycatch included, whatever the ABC."""
    return Policy(name, catch=lambda year, numbers, b_msy: weights[year])


def control_rule(outlook: Outlook, params: Params) -> Policy:
    """The whole OFL is taken in every season."""

    def rate(year: int, numbers: Array, b_msy: Array) -> Array:
        def status_at(share: Array) -> Array:
            return outlook.season(numbers, share * outlook.f_msy).mmb / b_msy

        return solve(status_at, params.control_rule, outlook.beta_after_fishing, _TOLERANCE) * outlook.f_msy

    return Policy(CONTROL_RULE, rate)


def first_catch(outlook: Outlook, rule: Policy) -> float:
    """What the control rule takes in the coming season. It is the OFL, unless that comes from a formula of its own."""
    numbers = outlook.numbers[None]
    return float(
        outlook.season(numbers, _directed_rate(outlook, rule, 0, numbers, np.array([outlook.b_msy]))[0]).catch[0]
    )


def share_of_abc(outlook: Outlook, rule: Policy, advice: Advice, share: float = 1.0) -> Policy:
    """The coming season has the ABC as advised. A later one's keeps that ratio to what the control rule would take."""
    ratio = advice.abc / (first_catch(outlook, rule) or np.inf)

    def catch(year: int, numbers: Array, b_msy: Array) -> Array | float:
        if year == 0:
            return share * advice.abc * (advice.limits.level != "c")
        f, _ = _directed_rate(outlook, rule, year, numbers, b_msy)
        is_open = np.reshape(f, (len(numbers), -1)).any(axis=1)
        return share * ratio * outlook.season(numbers, f).catch * is_open

    return Policy(WHOLE_ABC if share == 1 else f"{100 * share:g}% of the ABC", catch=catch)


def state_rule(outlook: Outlook, params: Params, limits: Limits) -> Policy | None:
    """The State's harvest is landed, as far as it can be. None if there is no rule, or it cannot be applied.

    A quantity that the author supplies keeps its ratio to the model's own, or its value if the model has none.
    """
    rule, today = params.state_rule, outlook.quantities(outlook.numbers)
    if rule is None or not today or state_advice(rule, limits).missing:
        return None
    references = reference_levels(rule, limits)

    def rate(year: int, numbers: Array, b_msy: Array) -> Array:
        own = outlook.quantities(numbers)
        given = {name: value for name, value in rule.inputs.items() if value is not None}
        scaled = {name: value * own[name] / today[name] for name, value in given.items() if today.get(name)}
        allowed = harvest(rule, {**limits.quantities, **own, **given, **scaled}, references)
        return _rate_for(lambda f: outlook.season(numbers, f).retained.sum(-1), allowed, most_f(outlook, numbers))

    return Policy(STATE_RULE, rate)


def usual_rules(outlook: Outlook, params: Params, limits: Limits) -> tuple[Policy | None, Policy]:
    """The State's rule, if it can be applied, and the control rule."""
    return state_rule(outlook, params, limits), control_rule(outlook, params)


def realistic_policies(outlook: Outlook, params: Params, advice: Advice, rule: Policy) -> list[Policy]:
    """The catches that the author expects, if the params file gives any. `rule` is the control rule."""
    catches, share = given_catches(params, advice.year), params.projections.abc_share
    given = [] if catches is None else [fixed_catch(catches)]
    return given + ([] if share is None else [share_of_abc(outlook, rule, advice, share)])


def policies(outlook: Outlook, params: Params, advice: Advice, state: Policy | None, rule: Policy) -> list[Policy]:
    """Every way of fishing that the chapter compares. A stock without bycatch has no "Bycatch only"."""
    abc = share_of_abc(outlook, rule, advice)
    every = [
        Policy(NO_FISHING, bycatch=False),
        Policy(BYCATCH_ONLY) if outlook.season(outlook.numbers, 0.0).catch > 0 else None,
        state and replace(state, catch=abc.catch),
        *realistic_policies(outlook, params, advice, rule),
        abc,
        rule,
        *map(fixed_rate, params.projections.fixed_f or (outlook.f_msy,)),
    ]
    return list({policy.name: policy for policy in every if policy}.values())
