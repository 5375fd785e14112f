"""BMSY and FMSY by tier, and the OFL."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from crablib._schema.confidential import may_show
from crablib._schema.errors import InputError, Problem, Rank, concern, list_years
from crablib._schema.params import Params
from crablib.advice.control_rule import limits_from
from crablib.advice.limits import Detail, Limits
from crablib.advice.response import AtShares
from crablib.dynamics.arrays import Array
from crablib.dynamics.mortality import two_season_harvest_rate
from crablib.fitting.model import Outputs
from crablib.kinds.seasonal.future import F_YEARS, Future
from crablib.kinds.seasonal.model import SeasonalModel

LEAST_F, MOST_F = 1e-6, 1e4


@dataclass(frozen=True)
class Root:
    """The directed rate that leaves a share of unfished MMB, and the slope there of that share in ln F.

    The slope is 0 where no rate does so: `f` is then 0 or MOST_F.
    """

    f: float
    slope: float


def spr_rate(stock: Future, b_zero: float, target: float, near: Root | None) -> Root:
    """F35% or its like, by false position in ln F (the Illinois method), or by one Newton step from a root nearby."""

    def excess(log_f: float) -> float:
        return stock.equilibrium_mmb(math.exp(log_f)) / b_zero - target

    if near is not None:
        return replace(near, f=near.f * math.exp(-excess(math.log(near.f)) / near.slope)) if near.slope else near
    a, b = math.log(LEAST_F), math.log(MOST_F)
    at_a, at_b = excess(a), excess(b)
    if at_a <= 0 or at_b >= 0:
        return Root(0.0 if at_a <= 0 else MOST_F, 0.0)
    for _ in range(100):
        new = b - at_b * (b - a) / (at_b - at_a)
        at_new = excess(new)
        a, at_a = (b, at_b) if at_new * at_b < 0 else (a, at_a / 2)
        b, at_b = new, at_new
        if abs(at_new) < 1e-14:
            break
    return Root(math.exp(b), (excess(b + 1e-4) - excess(b - 1e-4)) / 2e-4)


def _with_reference_points(
    model: SeasonalModel, outputs: Outputs, params: Params, near: Limits | None = None
) -> tuple[Future, float, Root | None]:
    """The stock with its BMSY and FMSY set, its unfished MMB, and in Tier 3 the root that gave FMSY."""
    stock, rule, root = Future(model, outputs, params), params.control_rule, None
    only_listed = near.b_zero if near and params.tier != 3 else None  # no derivative depends on it then
    b_zero = only_listed or stock.equilibrium_mmb(0.0, bycatch=False)
    if b_zero <= 0:
        found = "no crab are mature, so there is no MMB to judge the stock by"
        raise InputError(Problem('setting "maturity_size"', found, "Give a size that some crab grow beyond."))
    if params.tier == 3:
        root = spr_rate(stock, b_zero, rule.spr_target, cast(Root | None, near and near.solution))
        stock.b_msy, stock.f_msy = rule.spr_target * b_zero, root.f
    else:
        stock.b_msy = rule.b_msy or float(model.mmb(outputs, params.maturity_size)[stock.averaged].mean())
        stock.f_msy = rule.f_msy or rule.gamma * float(outputs["base_mortality"][0])
    return stock, b_zero, root


def outlook(model: SeasonalModel, outputs: Outputs, params: Params) -> Future:
    return _with_reference_points(model, outputs, params)[0]


def limits(model: SeasonalModel, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    stock, b_zero, root = _with_reference_points(model, outputs, params, near)
    result = limits_from(
        stock,
        params.control_rule,
        stock.beta_after_fishing,
        stock.settings.conventions.status_biomass == "after_fishing",
        near,
        b_zero=b_zero,
        natural_mortality=float(outputs["base_mortality"][0]),
        reference_years=stock.reference_years,
        solution=root,
    )
    if stock.settings.reference.two_season:
        result = _by_two_seasons(stock, result)
    if near is not None:
        return result
    fitted = slice(model.dims.n_fitted)
    history = stock.state_quantities(outputs["numbers"][fitted, 0].reshape(model.dims.n_fitted, -1), fitted, fitted)
    return replace(
        result,
        details=tuple(_details(stock, result)),
        history=pd.DataFrame(history, index=model.mmb_years),
        parts_confidential=_parts_confidential(stock),
        warnings=tuple(_warnings(stock, root, params.control_rule.spr_target)),
    )


def _by_two_seasons(stock: Future, by_model: Limits) -> Limits:
    """Replace the directed fleets' catches by those of the two-season formula, from the males at the year's start."""
    spec = stock.settings.reference.two_season
    assert spec is not None and by_model.f_ofl is not None
    summer = stock.fleets.index(spec.summer_fleet)
    males, (own,) = (stock.numbers.reshape(stock.shape)[0] * stock.weight[0]), by_model.responses

    def kept_and_killed(f: Array) -> tuple[Array, Array]:
        rate = two_season_harvest_rate(f[:, None, None], spec.years_to_summer * stock.mortality[0], spec.winter_share)
        caught = (males * rate).sum(axis=1)
        return caught @ stock.retained[summer, 0], caught @ stock.killed[summer, 0]

    def fished(shares: Array) -> AtShares:
        seasons, (kept, killed) = (
            stock.season(stock.numbers, shares * stock.f_msy),
            kept_and_killed(shares * stock.f_msy),
        )
        landed, dead = (part[:, ~stock.directed].sum(axis=1) for part in (seasons.retained, seasons.dead_discards))
        return AtShares(own.at(shares).biomass, kept + landed, killed + landed + dead)

    shares = {name: 0.0 for name, directed in zip(stock.fleets, stock.directed, strict=True) if directed}
    shares |= {spec.winter_fleet: spec.winter_share, spec.summer_fleet: 1 - spec.winter_share}
    kept, killed = (float(weight[0]) for weight in kept_and_killed(np.array([by_model.f_ofl])))
    retained = {**by_model.retained, **{name: share * kept for name, share in shares.items()}}
    dead = {**by_model.dead_discards, **{name: share * (killed - kept) for name, share in shares.items()}}
    ofl = sum(retained.values()) + sum(dead.values())
    return replace(by_model, ofl=ofl, retained=retained, dead_discards=dead, responses=(replace(own, at=fished),))


def _parts_confidential(stock: Future) -> bool:
    """A fleet's part follows its mean F, which would give a lone marked year away. The two-season formula has none."""
    reference = stock.settings.reference
    marked = stock.model.fisheries.confidential[:, stock.model.dims.window(reference.f_years, F_YEARS)].sum(axis=1)
    return not all(may_show(int(n)) for n in (marked[~stock.directed] if reference.two_season else marked))


def _details(stock: Future, result: Limits) -> Iterator[Detail]:
    yield Detail("Mean male recruits", stock.mean_recruits, "number")
    if "legal_biomass" in result.quantities:
        yield Detail("Legal male biomass at the start of the season", result.quantities["legal_biomass"], "weight")


def _warnings(stock: Future, root: Root | None, target: float) -> Iterator[Problem]:
    if root and not root.slope:
        yield concern(
            Rank.ADVICE,
            f"No fishing rate brings MMB per recruit down to {target:.0%} of unfished, because too many mature males "
            f"are not selected. FMSY is held at {MOST_F:,.0f}, so the OFL is nearly all that the fishery can select."
            if root.f
            else f"Bycatch alone leaves less than {target:.0%} of unfished MMB per recruit, so FMSY is zero.",
        )
    dims, fisheries = stock.model.dims, stock.model.fisheries
    years = dims.window(stock.settings.reference.selectivity_years)
    fishes = (stock.effort.bycatch + stock.effort.directed).sum(axis=1) > 1e-9
    for fleet, name in enumerate(stock.fleets):
        was_open = fisheries.open_years[fleet]
        closed = dims.years[years][~was_open[years]].tolist()
        if (
            closed
            and fishes[fleet]
            and fisheries.handling[fleet, was_open].any()
            and stock.settings.conventions.discard_mortality_years == "all"
        ):
            yield concern(
                Rank.ADVICE,
                f"{name} has no discard mortality in {list_years(closed)}, when it did not fish, and the reference "
                "points average that in as zero. Set model.conventions.discard_mortality_years=open to leave it out.",
            )
