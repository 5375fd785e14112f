"""The known-catch model as one traceable function. `arrays.py` builds its data."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from crablib.dynamics.curves import logistic, size_50_reaching
from crablib.dynamics.growth import truncated_normal_growth, yearly_transition
from crablib.dynamics.likelihoods import lognormal, offset_multinomial
from crablib.dynamics.mortality import FLOOR, floored, survival
from crablib.fitting.terms import TermKind
from crablib.kinds.effects import with_densities
from crablib.kinds.known_catch.arrays import Structure
from crablib.kinds.known_catch.cycle import molt_and_recruit
from crablib.kinds.own import rescored

Data = Mapping[str, Any]
_TINY = 1e-12
_FLOOR_PENALTY = 1000.0


def forward(structure: Structure, theta: Array, data: Data) -> dict[str, Array]:
    """Run the population, predict every datum and score the fit."""
    padded = jnp.concatenate([theta, jnp.array([0.0, 1.0])])
    picked = data["pick"] @ padded
    if "pick_log_factor" in data:
        picked *= jnp.exp(data["pick_log_factor"] @ padded)
    p = {name: picked[start:stop] for name, start, stop in structure.slices}

    curves = _curves(structure, p, data)
    m = data["base_m"] * jnp.where(data["has_higher_m"], p["m_factor"], 1.0)
    m_factors = jnp.exp(p["m_effects"]) if "m_effects" in p else jnp.ones(len(data["timing"]))
    yearly_m = m_factors[:, None] * m
    growth = _growth(structure, p, data)
    deviations = (p["deviations"] - p["deviations"] @ data["deviation_mean"]) * data["has_deviation"]
    recruits = data["recruit_source"] @ jnp.exp(p["log_recruits"] + deviations)
    recruit_shares = jax.nn.softmax(p["recruit_shares"] + data["recruit_offset"])
    first = jnp.exp(p["log_initial"]) * jax.nn.softmax(p["initial_shares"])

    years = _run_years(first, curves, yearly_m, growth, recruits[:, None] * recruit_shares, data)
    seen = _sample(years, curves, yearly_m, data)
    n_index = len(data["index_log_observed"])
    index = _index_fit(seen[:n_index], p, data)
    shares = _shares(seen[n_index:], data)
    tag_shares = _tag_shares(structure, yearly_transition(curves[0], growth), curves, data)

    constant = data["constant"]
    # Deviations are centred, so their mean has no effect. Holding it at zero keeps the Hessian invertible.
    centring = (p["deviations"] @ data["deviation_mean"]) ** 2 * data["has_deviation"].sum()
    by_sample = offset_multinomial(data["observed_shares"], shares, data["sample_size"][:, None], constant).sum(axis=1)
    own = structure.scorers, theta, data
    contributions = [
        rescored(index["score"], TermKind.INDEX, *own, index["predicted"], jnp.sqrt(index["variance"])),
        rescored(by_sample, TermKind.COMPOSITION, *own, shares, data["sample_size"]),
        offset_multinomial(data["tag_shares"], tag_shares, data["tag_sample_size"][:, None], constant).sum(axis=1),
        (((deviations**2).sum() + centring) / (2 * data["recruit_sd"] ** 2))[None],
        _FLOOR_PENALTY * (years["shortfall"] @ data["in_model"])[None],
    ]
    outputs = {
        "terms": data["term_of"] @ jnp.concatenate(contributions),
        **years,
        "curves": curves,
        "m": m,
        "m_factors": m_factors,
        "growth": growth,
        "recruits": recruits,
        "recruit_shares": recruit_shares,
        "index": index["predicted"],
        "index_variance": index["variance"],
        "shares": shares,
        "tags": tag_shares,
    }
    return with_densities(outputs, structure.effects, theta, data)


def _curves(structure: Structure, p: Data, data: Data) -> Array:
    """(n_curve, n_size): every period of every curve. The first is molting."""
    size, slope = data["midpoints"], data["slope_sign"] * jnp.exp(p["log_slope"])
    size_50 = jnp.where(data["reaches_last"], size_50_reaching(size[-1], slope), jnp.exp(p["log_size_50"]))
    shape = logistic(size, size_50[:, None], slope[:, None])
    for i, (row, own) in enumerate(structure.own_curves):
        values = jnp.asarray(own.at(p[f"own curve {i}"])(size), dtype=float)
        shape = shape.at[row].set(jnp.where(values >= 0, values, jnp.nan))  # so that a search turns back
    shape /= (shape * data["scaled_to"]).sum(axis=1, keepdims=True) + data["not_scaled"][:, None]
    return shape * data["by_formula"] + p["free_classes"].reshape(shape.shape) + data["given_classes"]


def _growth(structure: Structure, p: Data, data: Data) -> Array:
    if not structure.estimates_growth:
        return data["given_growth"]
    intercept, per_class, sd = p["growth"]
    mean_size = data["midpoints"][0] + intercept + per_class * jnp.arange(1, len(data["midpoints"]) + 1)
    return truncated_normal_growth(mean_size, sd, data["edges"])


def _run_years(first: Array, curves: Array, m: Array, growth: Array, recruits: Array, data: Data) -> dict[str, Array]:
    """Numbers (year, shell, size) before each fishery, and catches (year, fleet, size). The summer fleet is last."""
    selected = curves[data["fleet_selectivity"]]
    kept = selected * curves[data["fleet_retention"]]
    to_summer = survival(m, data["summer_start"])
    to_fishery = survival(m, data["timing"][:, None])
    to_winter = survival(m, 1 - data["summer_start"] - data["timing"][:, None])

    def rates(crab: Array, kept: Array, released: Array, retained: Array, reported: Array) -> tuple[Array, Array]:
        """By fleet, the share of fully selected crab that is kept, and that is released."""
        keep_rate = retained / (kept @ crab + _TINY)
        return keep_rate, jnp.where(reported >= 0, reported / (released @ crab + _TINY), keep_rate)

    def one_year(numbers: Array, year: Any) -> tuple[Array, Any]:
        kept, released, retained, reported, to_summer, to_fishery, to_winter, recruits = year
        dying = released * data["handling_mortality"][:, None]

        keep_w, release_w = rates(numbers.sum(axis=0), kept[:-1], released[:-1], retained[:-1], reported[:-1])
        left_w = 1 - keep_w @ kept[:-1] - release_w @ dying[:-1]
        summer = numbers * floored(left_w) * to_summer

        crab = summer.sum(axis=0)
        keep_s, release_s = rates(crab, kept[-1:], released[-1:], retained[-1:], reported[-1:])
        left_s = to_fishery - keep_s * kept[-1] - release_s * dying[-1]
        following = molt_and_recruit(crab * floored(left_s), curves[0], growth, to_winter, recruits)
        keep, release = jnp.concatenate([keep_w, keep_s]), jnp.concatenate([release_w, release_s])
        return following, (numbers, summer, keep, release, jnp.stack([left_w, left_s]))

    inputs = (
        kept,
        selected - kept,
        data["retained"],
        data["reported_discards"],
        to_summer,
        to_fishery,
        to_winter,
        recruits,
    )
    _, (winter, summer, keep, release, left) = jax.lax.scan(one_year, jnp.stack([first, 0 * first]), inputs)
    return {
        "winter": winter,
        "summer": summer,
        "keep_rate": keep,
        "release_rate": release,
        "shortfall": (jnp.maximum(FLOOR - left, 0) ** 2).sum(axis=(1, 2)),
    }


def _sample(years: Data, curves: Array, m: Array, data: Data) -> Array:
    """(n_row, 2, n_size) crab that each index row, then each composition, could have seen."""
    year = data["row_year"]
    m = m[year]
    numbers = jnp.stack([years["winter"], years["summer"]])[data["row_season"], year]
    gear = curves[data["row_selectivity"]] * (
        data["row_released"][:, None]
        + (data["row_kept"] - data["row_released"])[:, None] * curves[data["row_retention"]]
    )
    # A summer survey misses the catch taken before it. Catch per unit effort sees the stock at mid-season.
    summer_kept = curves[data["fleet_selectivity"][year, -1]] * curves[data["fleet_retention"][year, -1]]
    caught = years["keep_rate"][year, -1, None] * summer_kept * data["row_catch_before"][:, None]
    caught += (years["keep_rate"][year, data["row_fleet"]] * data["row_depletion"])[:, None]
    fishery, survey = data["row_fishery_timing"][:, None], data["row_timing"][:, None]
    left = floored(survival(m, fishery) - caught) * survival(m, survey - fishery)
    return numbers * (gear * left)[:, None, :]


def _index_fit(seen: Array, p: Data, data: Data) -> dict[str, Array]:
    predicted = jnp.exp(p["log_q"]) * data["given_q"] * (seen.sum(axis=1) * data["index_unit"]).sum(axis=1) + _TINY
    variance = data["index_variance"] + p["extra_variance"]
    # Where the variance is known, its logarithm is a constant and is left out.
    constant = jnp.where(data["index_has_extra"], 0.0, 0.5 * jnp.log(data["index_variance"]))
    score = lognormal(data["index_log_observed"], jnp.log(predicted), variance) - constant
    return {"predicted": predicted, "variance": variance, "score": score}


def _shares(seen: Array, data: Data) -> Array:
    """(n_sample, 2 n_size) shares by shell and size. A sample that pools shells holds them in its first half."""
    moved = seen[:, 1] * data["shells_pooled"][:, None]
    crab = jnp.concatenate([seen[:, 0] + moved, seen[:, 1] - moved], axis=1)
    return crab / (crab.sum(axis=1, keepdims=True) + _TINY)


def _tag_shares(structure: Structure, transition: Array, curves: Array, data: Data) -> Array:
    """(n_group, n_size) sizes at recovery, for each size at release and time at liberty."""
    powers = [transition]
    for _ in range(structure.most_years_at_liberty - 1):
        powers.append(powers[-1] @ transition)
    seen = jnp.stack(powers)[data["tag_years"] - 1, data["tag_class"]] * curves[data["tag_selectivity"]]
    return seen / (seen.sum(axis=1, keepdims=True) + _TINY)
