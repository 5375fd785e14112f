"""From the parameters to the stock, the predictions and the objective's terms, in JAX."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from crablib.dynamics import likelihoods
from crablib.dynamics.growth import yearly_transition
from crablib.dynamics.mortality import dying_share, survival
from crablib.fitting.terms import TermKind
from crablib.kinds.effects import with_densities
from crablib.kinds.own import rescored
from crablib.kinds.seasonal import population
from crablib.kinds.seasonal.design import LOG_ZERO
from crablib.kinds.seasonal.population import Arrays, add_up, take
from crablib.kinds.seasonal.structure import Structure

_TINY = 1e-100


def forward(structure: Structure, theta: Array, data: Arrays) -> dict[str, Array]:
    """The outputs. Each `_fit` function adds its predictions to them and returns its negative log-likelihoods."""
    sums = _sums(structure, theta, data)
    log_curves = population.log_curves(structure, sums, data)
    curves = jnp.exp(jnp.concatenate([log_curves, data["constant_curves"]]))
    products = population.curve_products(curves, data)
    out = population.growth_matrices(structure, sums, data) | {
        "curves": curves,
        "mortality": sums["mortality"] * jnp.exp(sums["log_mortality_factor"]),
        "base_mortality": sums["base_mortality"],
        "f": jnp.exp(sums["log_f"]) * data["f_counts"],
        "female_f_offset": sums["female_f_offset"],
        "recruits": population.yearly_recruits(sums, data),
        "recruit_shares": population.recruit_shares(structure, sums, data),
    }
    if "mortality_effect" in sums:
        out["steady_mortality"], out["mortality"] = (
            out["mortality"],
            out["mortality"] * jnp.exp(sums["mortality_effect"]),
        )
    rates = population.mortality_rates(structure, out["mortality"], out["f"], products, data)
    molt = population.yearly_molts(curves, out["growth"], data)
    initial = population.initial_numbers(structure, sums, data, rates, molt, out["recruit_shares"])
    recruits = out["recruits"][:, :, None, None] * out["recruit_shares"]
    out["numbers"], old = population.project(structure, initial, rates.survival, molt, recruits)
    if "held_numbers" in data:  # only catches are then asked for, so the loop over years is never compiled
        out["numbers"], old = data["held_numbers"], None if old is None else data["held_numbers"]
    if old is not None:
        out["old_shells"] = old[:, 0]

    seen, scale = (
        _draw(structure, out["numbers"], old, rates.depleting, products, data),
        jnp.exp(sums["draw_log_scale"]),
    )
    split = len(data["draw_total"])
    pieces = _fit_totals(seen[:split].sum(axis=1), scale[:split], sums, data, out)
    own = structure.scorers, theta, data
    if "index" in pieces:
        predicted = out["totals"][len(data["catch_known"]) :] + _TINY
        pieces["index"] = rescored(pieces["index"], TermKind.INDEX, *own, predicted, jnp.sqrt(out["index_variance"]))
    if "composition" in structure.pieces:
        scores = _fit_compositions(structure, seen[split:] * scale[split:, None], sums, data, out)
        pieces["composition"] = rescored(scores, TermKind.COMPOSITION, *own, out["compositions"], out["sample_size"])
    if "tags" in structure.pieces:
        pieces["tags"] = _fit_tags(structure, products, data, out)
    if "increments" in structure.pieces:
        pieces["increments"] = _fit_increments(sums, data, out)
    pieces |= _penalties(structure, sums, log_curves, data, out)
    counted = jnp.concatenate([pieces[name].ravel() for name in structure.pieces]) * data["piece_weight"]
    terms = add_up(counted, data["piece_term"], len(data["term_constant"])) + data["term_constant"]
    return with_densities(out | {"terms": terms * data["term_weight"][: len(terms)]}, structure.effects, theta, data)


def _sums(structure: Structure, theta: Array, data: Arrays) -> dict[str, Array]:
    sources = jnp.concatenate([theta, jnp.log(jnp.where(theta > 0, theta, math.exp(LOG_ZERO)))])
    if "mixture_weight" in data:
        weight = data["mixture_weight"]
        parts = add_up(
            take(sources, data["mixed_source"]) * data["mixed_coefficient"], data["mixed_target"], weight.shape[1]
        )
        sources = jnp.concatenate([sources, jnp.log(weight @ jnp.exp(parts) + _TINY)])
    sizes = [math.prod(shape) for _, shape in structure.sums]
    flat = add_up(take(sources, data["sum_source"]) * data["sum_coefficient"], data["sum_target"], sum(sizes))
    arrays = jnp.split(flat, np.cumsum(sizes)[:-1])
    return {name: array.reshape(shape) for (name, shape), array in zip(structure.sums, arrays, strict=True)}


def _draw(
    structure: Structure, numbers: Array, old: Array | None, depleting: Array, products: Array, data: Arrays
) -> Array:
    """(draw, size) what each draw sees, before F or catchability."""
    n_size = structure.shape[-1]
    if old is not None and structure.shells_observed:
        numbers = jnp.stack([numbers, jnp.maximum(numbers - old, 0), old])
    depleting = depleting.reshape(-1, n_size)
    depletion = [dying_share(depleting), jnp.ones((1, n_size))]
    if "timing" in data:
        depletion.append(survival(take(depleting, data["timed_state"]), data["timing"]))
    present = take(numbers.reshape(-1, n_size), data["draw_state"]) * data["draw_per_crab"]
    return present * take(products, data["draw_product"]) * take(jnp.concatenate(depletion), data["draw_depletion"])


def _fit_totals(seen: Array, scale: Array, sums: Arrays, data: Arrays, out: dict[str, Array]) -> dict[str, Array]:
    """Catches, then indices, then the mature crab and all the crab of each ogive row."""
    n_catch = len(data["catch_known"])
    n_total = n_catch + len(data.get("index_variance", ()))
    n_all = n_total + 2 * len(data.get("ogive_count", ()))
    out["totals"], ogives = jnp.split(add_up(seen * scale, data["draw_total"], n_all), [n_total])
    log_catch, log_index = jnp.split(jnp.log(out["totals"] + _TINY), [n_catch])
    residual = (data["catch_log_observed"] - log_catch) * data["catch_known"]
    if "catch_by_effort" in data:
        # Without a catch, F is pulled towards effort times the series' geometric mean F per unit of effort.
        log_f = log_catch - jnp.log(add_up(seen, data["draw_total"], n_all)[:n_catch] + _TINY)
        log_q = log_f - data["catch_log_effort"]
        residual += ((data["catch_q_shares"] @ log_q) @ data["catch_series"] - log_q) * data["catch_by_effort"]
    pieces = {"catch": likelihoods.lognormal(residual, jnp.zeros(()), data["catch_variance"])}
    if n_total > n_catch:
        extra = jnp.log1p(jnp.exp(2 * sums["log_extra_cv"])) * data["index_has_extra"]
        out["index_variance"], out["index_log_q"] = data["index_variance"] + extra, sums["index_log_q"]
        pieces["index"] = likelihoods.lognormal(data["index_log_observed"], log_index, out["index_variance"])
    if n_all > n_total:
        out["ogives"] = ogives[0::2] / (ogives[1::2] + 1e-10)
        predicted = jnp.stack([out["ogives"], 1 - out["ogives"]], axis=1)
        by_state = likelihoods.offset_multinomial(data["ogive_observed"], predicted, data["ogive_count"], _TINY)
        pieces["ogives"] = by_state.sum(axis=1) * (out["ogives"] > 0)
    return pieces


def _fit_compositions(structure: Structure, seen: Array, sums: Arrays, data: Arrays, out: dict[str, Array]) -> Array:
    observed, sample = data["composition_observed"], data["composition_sample"]
    n = data["composition_count"] * jnp.exp(sums["log_sample_size_factor"])
    parts = add_up(seen, data["draw_part"], len(observed))
    predicted = parts * (1 / (take(add_up(parts.sum(axis=1), sample, len(sample)), sample) + _TINY))[:, None]
    if "composition_target" in data:
        predicted = add_up(predicted.ravel(), data["composition_target"], predicted.size).reshape(observed.shape)
    out["compositions"], out["sample_size"] = predicted, n[:, 0]

    small = data.get("composition_small_share", 0.0)

    def by_part(bins: Array) -> Array:
        return (bins * data["composition_counted"]).sum(axis=1)

    forms = {
        "multinomial": lambda: by_part(likelihoods.multinomial(observed, predicted, n)),
        "offset_multinomial": lambda: by_part(likelihoods.offset_multinomial(observed, predicted, n, small + _TINY)),
        "robust": lambda: by_part(likelihoods.robust_normal(observed, predicted, n, data["composition_bins"])),
        "dirichlet": lambda: by_part(likelihoods.dirichlet(observed, predicted, n)),
        "dirichlet_multinomial": lambda: by_part(
            likelihoods.dirichlet_multinomial(observed + small, predicted + small, data["composition_count"], n)
        ),
    }
    total = jnp.zeros(len(observed))
    for i, name in enumerate(structure.likelihoods):
        total += data["composition_uses"][i] * forms[name]()
    if "coefficient_varies" in data:
        total += data["coefficient_varies"] * by_part(
            likelihoods.multinomial_coefficient(observed, n, data["coefficient_one"])
        )
    return total


def _fit_tags(structure: Structure, products: Array, data: Arrays, out: dict[str, Array]) -> Array:
    powers = yearly_transition(take(out["curves"], data["tag_molting"]), out["growth"])[None]
    while len(powers) < structure.years_at_liberty:
        powers = jnp.concatenate([powers, powers[: structure.years_at_liberty - len(powers)] @ powers[-1]])
    seen = take(powers.reshape(-1, structure.shape[-1]), data["tag_source"]) * take(products, data["tag_product"])
    out["tags"] = seen / (seen.sum(axis=1, keepdims=True) + _TINY)
    # The 1e-5 limits the cost of a tag that the model cannot explain, such as one whose crab shrank.
    return -(data["tag_counts"] * jnp.log(out["tags"] + 1e-5)).sum()


def _fit_increments(sums: Arrays, data: Arrays, out: dict[str, Array]) -> Array:
    mean, scale = population.mean_increments("increments", sums, data)
    out["increments"], observed = jnp.maximum(mean, 1e-6), data["increments_observed"]
    if "increments_variance" in data:
        return likelihoods.lognormal(jnp.log(observed), jnp.log(out["increments"]), data["increments_variance"]).sum()
    return likelihoods.gamma(observed, out["increments"], scale).sum()


def _penalties(structure: Structure, sums: Arrays, log_curves: Array, data: Arrays, out: Arrays) -> dict[str, Array]:
    """The pieces that hold no data."""

    def recruitment() -> Array:
        _, log_sd, autocorrelation = jnp.unstack(sums["recruitment"])
        deviation, variance = sums["recruit_deviation"] + data["recruit_residual_shift"], jnp.exp(2 * log_sd)
        expected = autocorrelation * jnp.pad(deviation[:-1], (1, 0)) - 0.5 * variance * data["bias_correction"]
        if "mean_steps_count" in data:  # last year's recruits are then measured against this year's mean
            steps = jnp.diff(population.log_mean_recruits(sums)) * data["mean_steps_count"]
            expected -= autocorrelation * jnp.pad(steps, (1, 0))
        return likelihoods.lognormal(deviation, expected, variance)

    def priors() -> Array:
        logged, a, b, c, d, e, f, g, h, i = jnp.unstack(data["prior_shape"])
        x = jnp.where(logged > 0, jnp.exp(logged * sums["priors"]), sums["priors"])
        u = h * x + i
        log_u, log_rest = jnp.log(jnp.maximum(u, _TINY)), jnp.log(jnp.maximum(1 - u, _TINY))
        return a * (x - b) ** 2 + c * (log_u - d) ** 2 + e * log_u + f * u + g * log_rest

    def mean_f() -> Array:
        log_mean = jnp.log(data["mean_f_shares"] @ out["f"] + _TINY)
        return likelihoods.lognormal(log_mean, data["mean_f_expected"], data["mean_f_variance"])

    forms = {
        "recruitment": recruitment,
        "priors": priors,
        "mean_f": mean_f,
        "squares": lambda: sums["squares"] ** 2,
        "sex_ratio": lambda: population.sex_ratio_logits(sums, data) ** 2 / (2 * 2.0**2),
        "sex_balance": lambda: jnp.diff(jnp.log(data["fitted_years"] @ out["recruits"])) ** 2,
        "selectivity_steps": lambda: (jnp.diff(log_curves) ** 2).sum(axis=1),
        "molting_steps": lambda: (jnp.diff(jnp.exp(log_curves)) ** 2).sum(axis=1),
    }
    return {name: forms[name]() for name in structure.pieces if name in forms}
