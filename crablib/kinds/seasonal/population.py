"""The stock through time, in JAX. Arrays are (year, season, sex, maturity, size), less the axes that they lack."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax, linear_transpose, vmap
from jax.nn import one_hot, softmax

from crablib._schema.own import OwnFunction
from crablib.dynamics.curves import LOG_CURVES, safe_log
from crablib.dynamics.growth import GROWTH_MATRICES, gamma_shares
from crablib.kinds.seasonal.cycle import (
    Molt,
    after_molting,
    half_years,
    molt_from,
    survival_and_depletion,
    through_seasons,
)
from crablib.kinds.seasonal.design import LOG_ZERO
from crablib.kinds.seasonal.parameter import CURVE_FORMS
from crablib.kinds.seasonal.structure import Structure

Arrays = Mapping[str, Array]
_PROMISE: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def take(table: Array, rows: Array) -> Array:
    """table[rows], without the checks on the rows that would otherwise be compiled."""
    return table.at[rows].get(**_PROMISE)


def add_up(values: Array, rows: Array, n_rows: int) -> Array:
    """The sum of the values that go to each row."""
    return jnp.zeros((n_rows, *values.shape[1:])).at[rows].add(values, **_PROMISE)


def log_curves(structure: Structure, sums: Arrays, data: Arrays) -> Array:
    """(row, size) the logarithms of the curves that have parameters."""
    sizes = (data["edges"][:-1] + data["edges"][1:]) / 2

    def of_form(form: str | OwnFunction, count: int) -> Array:
        if isinstance(form, OwnFunction):
            value, log_factor = jnp.unstack(sums[f"curve {form}"])
            return safe_log(vmap(lambda at: jnp.asarray(form.at(at)(sizes), dtype=float))(value * jnp.exp(log_factor)))
        if not CURVE_FORMS[form]:
            return jnp.zeros((count, len(sizes)))
        return LOG_CURVES[form](sizes, *jnp.unstack(_curve_parameters(form, sums)))

    rows = [of_form(form, count) for form, count in structure.curve_forms]
    table = jnp.concatenate(rows) if rows else jnp.zeros((0, len(sizes)))
    if "curve_additions" in sums:
        table = table * data["curve_by_formula"] + sums["curve_additions"]
    if "curve_divisor" in data:
        table = table - (table * data["curve_divisor"]).sum(axis=1, keepdims=True)
    if "curve_at_maximum" in data:
        table = table - data["curve_at_maximum"] * table.max(axis=1, keepdims=True)
    return table


def _curve_parameters(form: str, sums: Arrays) -> Array:
    logs, log_power = sums[f"curve {form}"], sums.get(f"log_power {form}")
    return jnp.exp(logs if log_power is None else logs * jnp.exp(log_power))


def curve_products(curves: Array, data: Arrays) -> Array:
    """(row, size) each selectivity x (constant + slope x retention) that the model uses."""
    retention, *selectivities = jnp.unstack(take(curves, data["product_rows"]))
    product = data["product_constant"] + data["product_slope"] * retention
    for selectivity in selectivities:
        product = product * selectivity
    return product


def mean_increments(name: str, sums: Arrays, data: Arrays) -> tuple[Array, Array]:
    """The mean increment and its scale at each of the sizes listed under `name`."""
    value, log_factor = jnp.unstack(sums[name])
    scale, a, b, *more = jnp.unstack(value * jnp.exp(log_factor))
    size = data[f"{name}_size"]
    increment = a - b * size
    if (power := data.get(f"{name}_power")) is not None:
        increment = jnp.where(power, jnp.exp(power * (a + b * jnp.log(size))) - size, increment)
        scale = jnp.where(power, jnp.exp(power * scale), scale)
    if (through := data.get(f"{name}_power_through_points")) is not None:
        points = jnp.where(through, jnp.stack([a, b, *more]), np.array([[1.0], [1.0], [2.0], [2.0]]))
        small, small_grown, large, large_grown = jnp.unstack(jnp.log(points))
        log_grown = small_grown + (large_grown - small_grown) / (large - small) * (jnp.log(size) - small)
        increment = jnp.where(through, jnp.exp(log_grown) - size, increment)
    return increment, scale


def growth_matrices(structure: Structure, sums: Arrays, data: Arrays) -> dict[str, Array]:
    """`growth` (matrix, size, size), and the mean increments and scales of those that have parameters."""
    matrices, first, outputs = [], 0, {}
    if structure.growth_forms:
        increment, scale = (x.reshape(-1, structure.shape[-1]) for x in mean_increments("growth", sums, data))
        outputs = {"growth_increment": increment, "growth_scale": scale[:, 0]}
    for form, count in structure.growth_forms:
        rows, first = slice(first, first + count), first + count
        matrices.append(
            GROWTH_MATRICES[form](increment[rows], scale[rows, 0], data["edges"], data["growth_last_class"][rows])
        )
    if "growth_within_reach" in data:
        free = jnp.concatenate(matrices)
        kept = free * data["growth_within_reach"]
        kept += (free - kept).sum(axis=-1, keepdims=True) * data["growth_pooled_in"]
        matrices = [kept / (kept.sum(axis=-1, keepdims=True) + 1e-100)]
    if "given_growth" in data:
        matrices.append(data["given_growth"])
    return {"growth": jnp.concatenate(matrices), **outputs}


def recruit_shares(structure: Structure, sums: Arrays, data: Arrays) -> Array:
    """(sex, maturity, size) where the recruits of each sex enter."""
    _, _, n_sex, n_maturity, n_size = structure.shape
    (mean, scale), edges = jnp.unstack(jnp.exp(sums["log_recruit_size"])), data["edges"]
    if "recruit_pooling" in data:
        distance = (edges[:-1] + edges[1:]) / 2 - edges[0]
        density = softmax((mean / scale**2 - 1)[:, None] * jnp.log(distance) - distance / scale[:, None])
        shares = (density[:, :, None] * data["recruit_pooling"]).sum(axis=1)
    elif (n_classes := data["recruit_classes"].shape[1]) > 1:
        shares = gamma_shares(mean, scale, edges[: n_classes + 1], data["recruit_classes"], points=48)
    else:
        shares = jnp.ones((n_sex, 1))
    return jnp.pad(shares[:, None], ((0, 0), (n_maturity - 1, 0), (0, n_size - shares.shape[1])))


def sex_ratio_logits(sums: Arrays, data: Arrays) -> Array:
    logits = sums["sex_ratio_deviation"]
    if "sex_ratio_years" not in data:
        return logits
    years = data["sex_ratio_years"]
    return logits - years * logits.sum() / jnp.maximum(years.sum(), 1)


def log_mean_recruits(sums: Arrays) -> Array:
    """(year,), or (1,) if it never changes."""
    if "yearly_log_mean_recruits" not in sums:
        return sums["recruitment"][:1]
    value, log_factor = jnp.unstack(sums["yearly_log_mean_recruits"])
    return value * jnp.exp(log_factor)


def yearly_recruits(sums: Arrays, data: Arrays) -> Array:
    """(year, sex)."""
    each = jnp.exp(log_mean_recruits(sums) + sums["recruit_deviation"])[:, None]
    if "sex_ratio_deviation" not in sums:
        return each
    return 2 * each / (1 + jnp.exp(sex_ratio_logits(sums, data)[:, None] * np.array([-1.0, 1.0])))


class Rates(NamedTuple):
    """Each is (year, season, sex, maturity, size).

    Attributes:
        natural: The season's natural mortality.
        depleting: The rate at which the crab open to capture fall: deaths, or encounters in an instantaneous season.
        survival: The share left at the season's end.
    """

    natural: Array
    survival: Array
    depleting: Array


def mortality_rates(structure: Structure, mortality: Array, f: Array, products: Array, data: Arrays) -> Rates:
    n_year, n_season, n_sex, _, n_size = structure.shape
    natural = data["season_shares"][:, :, None, None, None] * mortality[:, None]

    def with_fishing(rows: Array) -> Array:
        fishing = add_up(f[:, None] * take(products, rows), data["f_target"], n_year * n_season * n_sex)
        return natural + fishing.reshape(n_year, n_season, n_sex, 1, n_size)

    encounters = with_fishing(data["f_meeting"]) if "f_meeting" in data else None
    return Rates(natural, *survival_and_depletion(with_fishing(data["f_killing"]), encounters, structure.calendar))


def yearly_molts(curves: Array, growth: Array, data: Arrays) -> Molt:
    """By year, but for growth matrices that never change."""
    maturation = take(curves, data["maturation_rows"]) if "maturation_rows" in data else None
    # A product, since the gradient of taking whole matrices would be a slow loop.
    chosen = data["growth_of_year" if "growth_of_year" in data else "growth_of_sex"]
    matrices = jnp.tensordot(one_hot(chosen, len(growth), dtype=float), growth, 1)
    return molt_from(take(curves, data["molting_rows"]), data["may_molt"], matrices, maturation)


def _unfished(structure: Structure, natural: Array, molt: Molt, recruits: Array) -> tuple[Array, Array]:
    """All crab and old-shell crab in equilibrium with the first year's rates: the sum of 2048 cohorts, by doubling."""
    _, _, n_sex, n_maturity, n_size = structure.shape
    n_state = n_maturity * n_size
    growth = molt.growth[0] if molt.growth.ndim == 4 else molt.growth
    molt = Molt(molt.chance[0], growth, None if molt.maturing is None else molt.maturing[0])
    (before, early), (after, late) = half_years(jnp.unstack(jnp.exp(-natural[0])), recruits, structure.calendar)
    # The first rows follow one crab of each state through a year, and the last follows the recruits.
    singles = np.eye(n_state).reshape(n_state, 1, n_maturity, n_size) * before
    year_on = (after_molting(jnp.concatenate([singles, early[None]]), molt) * after).at[-1].add(late)
    rows = year_on.reshape(n_state + 1, n_sex, n_state).swapaxes(0, 1)
    is_sum = (np.arange(n_state + 1) == n_state)[:, None]
    rows, _ = lax.scan(lambda rows, _: (rows @ rows[:, :-1] + is_sum * rows, None), rows, length=11)
    numbers = rows[:, -1].reshape(n_sex, n_maturity, n_size)
    return numbers, (numbers * before + early) * (1 - molt.chance) * after


def initial_numbers(
    structure: Structure, sums: Arrays, data: Arrays, rates: Rates, molt: Molt, shares: Array
) -> tuple[Array, Array]:
    """(sex, maturity, size) all crab, and those with old shells, at the start."""
    if "initial_recruit_factor" in data:
        recruits = jnp.exp(log_mean_recruits(sums)[0]) * data["initial_recruit_factor"] * shares
        return _unfished(structure, rates.natural, molt, recruits)
    if "log_initial_numbers" not in sums:
        return (jnp.full(shares.shape, math.exp(LOG_ZERO)),) * 2
    numbers = jnp.exp(sums["log_initial_numbers"])
    if "log_initial_total" in sums:
        numbers = numbers * (jnp.exp(sums["log_initial_total"][0]) / numbers.sum())
    return numbers.sum(axis=2), numbers[:, :, -1]


def _next_years(first: Array, yearly: Array) -> Array:
    return jnp.concatenate([first[None], yearly[:-1]])


def _molted(factor: Array, addition: Array, molt: Molt) -> Array:
    """The crab just after each year's molt. Those just before it are last year's, times a factor, plus an addition.

    That is a linear system. Saying so lets JAX find the rates' gradients for all years at once, outside the loop.
    """
    growth_varies, none = molt.growth.ndim == 4, jnp.zeros_like(addition[0])
    years = factor, molt._replace(growth=molt.growth if growth_varies else None)

    def year_on(crab: Array, year: tuple[Array, Molt]) -> Array:
        return after_molting(crab * year[0], year[1] if growth_varies else year[1]._replace(growth=molt.growth))

    def forwards(last: Array, step: Any) -> tuple[Array, Array]:
        crab = year_on(last, step[1]) + step[0]
        return crab, crab

    def backwards(later: Array, step: Any) -> tuple[Array, Array]:
        worth = later + step[0]
        return linear_transpose(lambda crab: year_on(crab, step[1]), none)(worth)[0], worth

    return lax.custom_linear_solve(
        lambda crab: crab - year_on(_next_years(none, crab), years),
        after_molting(addition, molt),
        solve=lambda _, added: lax.scan(forwards, none, (added, years))[1],
        transpose_solve=lambda _, added: lax.scan(backwards, none, (added, years), reverse=True)[1],
    )


def project(
    structure: Structure, initial: tuple[Array, Array], survival: Array, molt: Molt, recruits: Array
) -> tuple[Array, Array | None]:
    """All crab, and those with old shells if the model has them, at the start of every season.

    Shell condition affects no rate, so the one loop over years follows both shells together.
    """
    calendar, by_season = structure.calendar, list(jnp.unstack(survival, axis=1))
    (before, early), (after, late) = half_years(by_season, recruits, calendar)
    factor = _next_years(jnp.ones_like(initial[0]), after * jnp.ones_like(before)) * before
    molted = _molted(factor, _next_years(initial[0], late) * before + early, molt)
    start = _next_years(initial[0], molted * after + late)
    numbers = jnp.stack(through_seasons(start, molted, by_season, recruits, calendar)[:-1], axis=1)
    if not structure.shells:
        return numbers, None
    unmolted = (start * before + early) * (1 - molt.chance)
    old = through_seasons(_next_years(initial[1], unmolted * after), unmolted, by_season, 0.0, calendar)
    return numbers, jnp.stack(old[:-1], axis=1)
