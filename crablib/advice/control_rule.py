"""The control rule of Tiers 1 to 4."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from crablib._schema.fields import years_in
from crablib._schema.params import ControlRule
from crablib.advice.limits import Limits, Outlook
from crablib.advice.response import AtShares, Response
from crablib.dynamics.arrays import Array

NEAR_BETA = 0.01  # a relative error in status


def share_of_f_msy(status: Array | float, rule: ControlRule) -> Array:
    """FOFL / FMSY at a status B / BMSY: 1 above BMSY (level a), sloping below it (b), and 0 up to beta (c)."""
    status = np.asarray(status, dtype=float)
    return np.where(status <= rule.beta, 0.0, np.minimum(1.0, (status - rule.alpha) / (1 - rule.alpha)))


def level(status: float, share: float) -> str:
    """The level of the rule at which a stock with this status is fished at this share of FMSY."""
    return "c" if share == 0 else "a" if status > 1 else "b"


def solve(
    status_at: Callable[[Array], Array], rule: ControlRule, beta_after_fishing: bool = True, tolerance: float = 1e-13
) -> Array:
    """FOFL / FMSY, where the status is that left by fishing at this very rate.

    The sloping part has one root, since fishing harder never leaves more crab. The rule jumps at beta, so a
    stock just above beta unfished may fall below it at that root, and then no rate satisfies the rule.

    Args:
        status_at: B / BMSY after fishing at a share of FMSY. It may give an array, for many stocks at once.
        beta_after_fishing: Close the fishery in that case. If False, beta is tested only without directed fishing.
    """
    unfished, full = np.asarray(status_at(np.zeros(()))), np.asarray(status_at(np.ones(())))

    def excess(share: Array, status: Array) -> Array:
        return share - (status - rule.alpha) / (1 - rule.alpha)

    sloping = (full < 1) & (unfished > rule.beta)
    old, share, status = np.zeros(full.shape), np.ones(full.shape), full
    old_gap, gap = excess(old, unfished), excess(share, full)
    for _ in range(50):  # the secant method: the excess rises smoothly, with a slope of at least 1
        moving = sloping & (np.abs(gap) > tolerance) & (gap != old_gap)
        if not moving.any():
            break
        step = np.divide(gap * (share - old), gap - old_gap, out=np.zeros(full.shape), where=moving)
        old, old_gap, share = share, gap, np.clip(share - step, 0, 1)
        status = np.asarray(status_at(share))
        gap = excess(share, status)
    closed = (status if beta_after_fishing else unfished) <= rule.beta
    return np.where(closed, 0.0, share)


def reference_years(rule: ControlRule, years: tuple[int, ...]) -> tuple[int, ...]:
    """Those of a model's years that the rule averages over."""
    chosen = {year for span in rule.reference_years for year in years_in(span, max(years))}
    return tuple(year for year in years if year in chosen or not rule.reference_years)


def _share_nearby(status_at: Callable[[Array], Array], rule: ControlRule, share: float) -> float:
    """On the piece of the rule where a stock very like this one has that share. On the slope, one Newton step does."""
    if not 0 < share < 1:
        return share
    shares = share + np.array([0.0, 1e-5])
    excess = shares - (status_at(shares) - rule.alpha) / (1 - rule.alpha)
    return float(share - excess[0] * 1e-5 / (excess[1] - excess[0]))


def limits_from(
    outlook: Outlook,
    rule: ControlRule,
    beta_after_fishing: bool = True,
    status_after_fishing: bool = True,
    near: Limits | None = None,
    **more: Any,
) -> Limits:
    """Apply the rule to the coming season. `more` fills the other fields of Limits.

    If `status_after_fishing` is False, the rule looks at the biomass with no directed catch removed. `near` holds
    the limits at very nearly the same parameters, when only derivatives are wanted.
    """

    def status_at(share: Array) -> Array:
        numbers = np.broadcast_to(outlook.numbers, (*share.shape, len(outlook.numbers)))
        return outlook.season(numbers, share * outlook.f_msy * status_after_fishing).mmb / outlook.b_msy

    def fished(shares: Array) -> AtShares:
        seasons = outlook.season(np.tile(outlook.numbers, (len(shares), 1)), shares * outlook.f_msy)
        biomass, retained = seasons.mmb if status_after_fishing else np.full(len(shares), mmb), seasons.retained.sum(-1)
        return AtShares(biomass, retained, retained + seasons.dead_discards.sum(-1))

    if near is None:
        share, quantities = float(solve(status_at, rule, beta_after_fishing)), outlook.quantities(outlook.numbers)
    else:
        share, quantities = _share_nearby(status_at, rule, near.responses[0].share), {}
    season = outlook.season(outlook.numbers, share * outlook.f_msy)
    mmb = float((season if status_after_fishing else outlook.season(outlook.numbers, 0.0)).mmb)
    return Limits(
        ofl=float(season.retained.sum() + season.dead_discards.sum()),
        retained=dict(zip(outlook.fleets, season.retained.tolist(), strict=True)),
        dead_discards=dict(zip(outlook.fleets, season.dead_discards.tolist(), strict=True)),
        level=level(mmb / outlook.b_msy, share),
        b_msy=float(outlook.b_msy),
        mmb_projected=mmb,
        f_msy=float(outlook.f_msy),
        f_ofl=share * float(outlook.f_msy),
        quantities={name: float(value) for name, value in quantities.items()},
        responses=(Response(fished, float(outlook.b_msy), share, beta_after_fishing),),
        **more,
    )


def on_the_jump(response: Response, rule: ControlRule) -> tuple[float, float] | None:
    """The catch with the directed fishery closed and with it open, if the stock is so near beta that either may hold.

    That is so if fishing at the rule's rate takes it from above beta to below, or if a slight error would.
    """
    shares, curve = response.curve
    ends = []
    for error, after_fishing in ((1 - NEAR_BETA, True), (1 + NEAR_BETA, False)):
        status = error * curve.biomass / response.b_msy
        status_at: Callable[..., Any] = partial(np.interp, xp=shares, fp=status)
        ends.append(float(solve(status_at, rule, after_fishing)))
    closed, fished = np.interp(ends, shares, curve.catch).tolist()
    return (closed, fished) if ends[0] == 0 < ends[1] and rule.alpha < rule.beta else None
