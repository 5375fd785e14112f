"""Projections, the rebuilding time, and the stock as it would be had it never been fished."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess.result import Result
from crablib._schema.errors import InputError, NotApplicable, Problem
from crablib._schema.fields import years_in
from crablib.advice.distribution import symmetric_root
from crablib.advice.limits import Outlook
from crablib.advice.projections import (
    Paths,
    Recruitment,
    Starts,
    first_catch,
    policies,
    project,
    realistic_policies,
)
from crablib.advice.recruitment import from_curve, resampled, stock_recruit
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.study import Study
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.kinds.registry import kind_of, outlook_of

_STEP = 1e-3  # of a standard error, for derivatives
_NO_DYNAMICS = "This does not apply: the model has no growth or recruitment with which to step the stock through time."


def outlook_at(base: Result, outputs: Outputs) -> Outlook:
    if (outlook := outlook_of(base.model, outputs, base.stock.params)) is None:
        raise NotApplicable(_NO_DYNAMICS)
    return outlook


def recruit_years(base: Result) -> list[int]:
    """The past years that stand for future recruitment."""
    years, spans = base.model.recruit_years, base.stock.params.projections.recruit_years
    if not spans:
        return [year for year in years if year in base.advice.limits.reference_years] or list(years)
    if chosen := [year for year in years if any(year in years_in(span, years[-1]) for span in spans)]:
        return chosen
    remedy = f"The model estimates recruits from {years[0]} to {years[-1]}."
    raise InputError(Problem('setting "projections.recruit_years"', "holds no year with recruits", remedy))


def _state(base: Result, outputs: Outputs) -> list[Array]:
    """The fields of Starts, for one set of parameters."""
    model, outlook = base.model, outlook_at(base, outputs)
    mmb = model.mmb(outputs, base.stock.params.maturity_size)[np.array(model.mmb_years) <= model.last_year]
    recruits = model.recruits(outputs)[np.isin(model.recruit_years, recruit_years(base))]
    return [outlook.numbers, np.array([outlook.b_msy]), mmb, recruits]


def _flat_state(base: Result, theta: Array) -> Array:
    return np.concatenate(_state(base, base.model.evaluate(theta).outputs))


def _as_starts(base: Result, rows: Array) -> Starts:
    ends = np.cumsum([len(part) for part in _state(base, base.fit.outputs)])
    numbers, b_msy, mmb, recruits = np.split(rows, ends[:-1], axis=1)
    return Starts(numbers, b_msy[:, 0], mmb, recruits)


def starts_from_covariance(base: Result, paths: int, random: np.random.Generator) -> Starts:
    """Draws of today's stock with the covariance that the delta method gives it.

    A relative change r multiplies by 1 + r upwards and by exp(r) downwards. No number then turns negative, and
    a size class that is barely known cannot swamp the rest, as it would if it were lognormal.
    """
    fit, parameters = base.fit, base.model.parameters
    centre = np.concatenate(_state(base, fit.outputs))
    covariance = np.zeros((len(fit.names),) * 2) if fit.covariance is None else fit.covariance
    sd = np.sqrt(np.diag(covariance))
    varying = np.flatnonzero(sd > 0)
    slopes = np.zeros((len(varying), len(centre)))
    for row, i in enumerate(varying):
        theta = fit.estimates.copy()
        step = _STEP * min(sd[i], 1.0) * (1 if parameters.upper[i] - theta[i] > theta[i] - parameters.lower[i] else -1)
        theta[i] += step
        slopes[row] = (_flat_state(base, theta) - centre) * sd[i] / step
    correlation = (covariance / np.outer(*[np.where(sd > 0, sd, 1)] * 2))[np.ix_(varying, varying)]
    half = random.standard_normal((-(-paths // 2), len(varying))) @ symmetric_root(correlation) @ slopes
    change = np.concatenate([half, -half])[:paths] / np.where(centre > 0, centre, np.inf)
    return _as_starts(base, centre * (np.exp(np.minimum(change, 0)) + np.maximum(change, 0)))


def starts_from_draws(base: Result, draws: Array, paths: int) -> Starts:
    """Paths from posterior draws of the whole parameter vector, spread evenly over them."""
    used, positions = np.unique(np.linspace(0, len(draws) - 1, paths).astype(int), return_inverse=True)
    return _as_starts(base, np.array([_flat_state(base, draws[i]) for i in used])[positions])


def future_recruits(
    base: Result, outlook: Outlook, starts: Starts, kind: str, random: np.random.Generator
) -> tuple[Recruitment, dict[str, float]]:
    settings = base.stock.params.projections
    if kind == "resampled":
        return resampled(starts, settings.years, random), {}
    past = np.log(_state(base, base.fit.outputs)[-1])
    log_sd = float(past.std(ddof=1)) if len(past) > 1 else 0.0
    curve = stock_recruit(outlook, kind, settings.steepness)
    recruitment = from_curve(curve, starts, log_sd, settings.lag, settings.years, random)
    return recruitment, {"steepness": curve.steepness, "log_sd": log_sd}


def summarise(paths: Paths, b_msy: Array, first_year: int) -> pd.DataFrame:
    """By year: MMB, catch, and the chances of being below MSST, of a catch out of reach, and of having reached BMSY."""
    status = paths.mmb / b_msy[:, None]
    lower, median, upper = np.quantile(paths.mmb, [0.05, 0.5, 0.95], axis=0)
    columns = {"year": first_year + np.arange(status.shape[1]), "mmb": median, "lower": lower, "upper": upper}
    columns |= {"mean_mmb": paths.mmb.mean(axis=0), "retained": paths.retained.mean(axis=0)}
    columns |= {"catch": paths.catch.mean(axis=0), "below_msst": (status < 0.5).mean(axis=0)}
    columns |= {"shortfall": (paths.shortfall > 0).mean(axis=0)}
    return pd.DataFrame(columns | {"reached_b_msy": np.logical_or.accumulate(status >= 1, axis=1).mean(axis=0)})


def rebuilding_year(rows: pd.DataFrame) -> int | None:
    """The first year by which BMSY has more likely than not been reached."""
    years = rows["year"][rows["reached_b_msy"] >= 0.5]
    return int(years.min()) if len(years) else None


def _projections(base: Result, draw_starts: Callable[[int, np.random.Generator], Starts]) -> Finding:
    params, outlook = base.stock.params, outlook_at(base, base.fit.outputs)
    settings, random = params.projections, np.random.default_rng(1)
    starts, tables = draw_starts(settings.paths, random), []
    facts: dict[str, Any] = {"recruit_years": recruit_years(base), "curves": {}}
    state, rule = kind_of(params).rules(outlook, params, base.advice.limits)
    ways = policies(outlook, params, base.advice, state, rule)
    expected = [*realistic_policies(outlook, params, base.advice, rule), rule][0].name
    facts |= {"first_catch": first_catch(outlook, rule), "expected_policy": expected}
    for kind in dict.fromkeys(settings.recruitment):
        # Every policy meets the same starts and the same luck, so that their differences are not noise.
        recruitment, facts["curves"][kind] = future_recruits(base, outlook, starts, kind, random)
        for policy in ways:
            paths = project(outlook, starts, policy, recruitment, settings.years)
            tables.append(summarise(paths, starts.b_msy, base.advice.year).assign(recruitment=kind, policy=policy.name))
            if policy.name == expected:
                falls = (paths.mmb[:, :2] < starts.b_msy[:, None] / 2).any(axis=1)
                facts.setdefault("below_msst_in_two_years", float(falls.mean()))
    table = pd.concat(tables, ignore_index=True)
    hidden = ["retained", "catch"] if base.advice.limits.parts_confidential else []
    return Finding({"years": table.drop(columns=hidden)}, facts)


def projections(study: Study) -> Finding:
    return _projections(study.base, lambda paths, random: starts_from_covariance(study.base, paths, random))


def posterior_projections(base: Result, draws: Array) -> Finding:
    return _projections(base, lambda paths, random: starts_from_draws(base, draws, paths))


def dynamic_b0(study: Study) -> Finding:
    """MMB beside what the same recruits would have given without any fishing.

    The gap between the two grows each year by what that year's catch took. Where a catch is confidential, the
    years in which it first shows are therefore left out, and the ratio is rounded to a whole percent throughout.
    """
    base = study.base
    if (unfished := base.model.unfished_outputs(base.fit.estimates)) is None:
        raise NotApplicable(_NO_DYNAMICS)
    size = base.stock.params.maturity_size
    table = pd.DataFrame({"year": base.model.mmb_years, "mmb": base.model.mmb(base.fit.outputs, size)})
    table["ratio"] = table["mmb"] / base.model.mmb(unfished, size)
    if marked := _confidential_years(base):
        table = table[~(table["year"].isin(marked) | (table["year"] - 1).isin(marked))]
        table["ratio"] = table["ratio"].round(2).clip(lower=0.01)
    if table.empty:
        raise NotApplicable("It would give away a confidential catch.")
    return Finding({"years": table.assign(unfished=table["mmb"] / table["ratio"])}, {"blurred": bool(marked)})


def _confidential_years(base: Result) -> Sequence[int]:
    catch = base.stock.tables["catch"]
    return catch["year"][catch["confidential"].astype(bool)].tolist()
