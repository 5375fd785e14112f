"""The posterior of the OFL and of status. The objective is its negative logarithm, with flat priors within bounds."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crablib._assess.result import Result
from crablib._run.jobs import Outcome
from crablib._schema.extras import require
from crablib.advice.distribution import symmetric_root
from crablib.diagnostics.finding import Finding, failures_of, finding_of
from crablib.diagnostics.futures import posterior_projections
from crablib.diagnostics.sampler import Sampler, convergence, estimated_metric
from crablib.diagnostics.sampling_space import Shape, Space
from crablib.diagnostics.study import HEADLINES, Study, key_of
from crablib.dynamics.arrays import Array
from crablib.fitting.parameters import Parameters, Role
from crablib.kinds.registry import limits_of

CHAINS = 4
MOST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
WARM_UP = (50, 75, 125, 75)  # steps in each window
_TRADING, _TRADING_SHARE = -0.3, 0.2  # a correlation, and the share of year classes that have one below it
_MEASURED = ("positions", "gradients")
_ROUND = 250  # draws in one job, which is the most that an interruption loses
_samplers: dict[str, tuple[Sampler, Shape]] = {}  # the latest, so that a worker compiles it once


def check_installed() -> None:
    require("--mcmc", "blackjax")


def _sampled(base: Result) -> Any:
    """An uninformed parameter with an open range has no posterior, and stays at its estimate."""
    fit, parameters = base.fit, base.model.parameters
    improper = np.isin(fit.names, fit.uninformed) & ~np.isfinite(parameters.upper - parameters.lower)
    return np.flatnonzero(parameters.estimated & (parameters.lower < parameters.upper) & ~improper)


def _in_crab(parameters: Parameters, covariance: Array) -> NDArray[np.bool_]:
    """Recruits and initial numbers, if year classes trade against each other.

    Otherwise logarithms mix better, since they keep straight the ridge between numbers and a survey's selectivity.
    """
    sd = np.sqrt(np.diag(covariance))
    recruits = np.flatnonzero(parameters.having(Role.RECRUIT_DEVIATION) & (sd > 0))
    correlation = covariance[np.ix_(recruits, recruits)] / np.outer(sd[recruits], sd[recruits])
    trading = (correlation < _TRADING).any(axis=1).sum() > _TRADING_SHARE * len(recruits)
    return parameters.having(Role.RECRUIT_DEVIATION, Role.INITIAL_NUMBERS) & ~parameters.random & trading


def sampler_of(base: Result, sampled: Any) -> tuple[Sampler, Shape]:
    """One for some of a fit's parameters, and the shape that the fit's covariance gives."""
    fit, model = base.fit, base.model
    covariance = np.zeros((len(fit.names),) * 2) if fit.covariance is None else fit.covariance
    parameters, catches = model.parameters, model.traceable_catches(fit.outputs)
    ridge = (catches, parameters.having(Role.FISHING)[sampled]) if catches else None
    in_crab = _in_crab(parameters, covariance)[sampled]
    space, shape = Space.around(fit.estimates, sampled, parameters.lower, parameters.upper, covariance, ridge, in_crab)
    assert model.traceable is not None
    return Sampler(space, model.traceable), shape


def _latest(base: Result) -> tuple[Sampler, Shape]:
    key = key_of(base, base.fit.estimates)
    if (found := _samplers.get(key)) is None:
        _samplers.clear()
        found = _samplers[key] = sampler_of(base, _sampled(base))
    return found


def find_shape(base: Result) -> dict[str, Any]:
    """With random effects the joint density peaks where their SD is zero, so the Laplace fit gives the shape."""
    sampler, shape = _latest(base)
    if not base.model.parameters.random.any():
        shape = sampler.refined(shape)
    return {"centre": shape.centre.tolist(), "root": shape.root.tolist()}


def advance(
    base: Result, centre: Array, root: Array, step_size: float, n: int, tune: bool, seed: list[int], end: list[float]
) -> dict[str, Any]:
    """Take a chain n steps further. `end` is where it stands, and is empty at first."""
    sampler, shape, random = _latest(base)[0], Shape(centre, root), np.random.default_rng(seed)
    stretch = sampler.run(np.array(end) if end else sampler.start(shape, random), shape, step_size, n, tune, random)
    result = {"end": stretch.end.tolist(), "step_size": stretch.step_size, "evaluations": stretch.evaluations}
    if tune:
        return result | {"positions": stretch.positions.tolist(), "gradients": stretch.gradients.tolist()}
    limits = [limits_of(base.model, base.model.evaluate(theta).outputs, base.stock.params) for theta in stretch.thetas]
    derived = [[getattr(each, name) for name in HEADLINES] for each in limits]
    return result | {"thetas": stretch.thetas.tolist(), "derived": derived, "divergences": stretch.divergences}


def _run_chains(study: Study, draws: int) -> tuple[dict[int, list[dict[str, Any]]], list[Outcome]]:
    """The stretches after warm-up of each chain that reached its end, and every job's outcome.

    The chains go side by side, and between the windows of warm-up they agree on one shape and step size.
    A chain that tuned its own step while in a narrow part of the posterior would crawl ever after.
    """
    outcomes = study.run("MCMC, shape of the posterior", find_shape, {"mode": ()})
    if outcomes[0].error:
        return {}, outcomes
    centre, root = (np.array(outcomes[0].value[name]) for name in ("centre", "root"))
    step_size = 0.1
    chains: dict[int, list[dict[str, Any]]] = {chain: [] for chain in range(1, CHAINS + 1)}
    lengths = [*WARM_UP, *(min(_ROUND, draws - done) for done in range(0, draws, _ROUND))]
    for i, n in enumerate(lengths):
        tune = i < len(WARM_UP)
        shared = (centre, root, step_size, n, tune)
        calls = {
            f"chain {chain}": (*shared, [study.seed, chain, i], done[-1]["end"] if done else [])
            for chain, done in chains.items()
        }
        latest = study.run(
            f"MCMC, {'warm-up' if tune else 'sampling'}, round {i + 1} of {len(lengths)}", advance, calls
        )
        outcomes += latest
        chains = {c: [*done, new.value] for (c, done), new in zip(chains.items(), latest, strict=True) if not new.error}
        if chains and tune:
            step_size = float(np.median([done[-1]["step_size"] for done in chains.values()]))
        if chains and i < len(WARM_UP) - 1:
            settled = [[row for done in chains.values() for row in done[-1][name][n // 5 :]] for name in _MEASURED]
            root = root @ symmetric_root(estimated_metric(*map(np.array, settled)))
    return {chain: done[len(WARM_UP) :] for chain, done in chains.items()}, outcomes


def _mixed(mixing: pd.DataFrame) -> bool:
    """Whether the draws of the OFL and of status can be relied on."""
    advice = mixing[mixing["name"].isin(["ofl", "status"])]
    return bool(((advice["r_hat"] < MOST_R_HAT) & (advice["effective_draws"] >= FEWEST_EFFECTIVE)).all())


def mcmc(study: Study, draws: int) -> dict[str, Finding]:
    """The posterior from so many draws in each chain, and projections that start from those draws."""
    base = study.base
    chains, outcomes = _run_chains(study, draws)
    if len(chains) < 2:
        failed = Finding(failures=failures_of(outcomes), absent="Too few chains of the sampler reached their end.")
        return {"mcmc": failed, "posterior_projections": failed}
    thetas, derived = (
        np.array([np.concatenate([part[name] for part in rounds]) for rounds in chains.values()], dtype=float)
        for name in ("thetas", "derived")
    )
    sampled = _sampled(base)
    r_hat, effective = convergence(np.concatenate([derived, thetas[..., sampled]], axis=2))
    names = [*HEADLINES, *(base.fit.names[i] for i in sampled)]
    mixing = pd.DataFrame({"name": names, "r_hat": r_hat, "effective_draws": effective})
    mixing = mixing[np.append(np.ptp(derived, axis=(0, 1)) > 0, np.ones(len(sampled), dtype=bool))]
    index = pd.MultiIndex.from_product([list(chains), range(1, draws + 1)], names=["chain", "draw"])
    table = pd.DataFrame(derived.reshape(len(index), -1), index=index, columns=list(HEADLINES)).reset_index()
    facts = {
        "seed": study.seed,
        "warm_up": sum(WARM_UP),
        "divergences": sum(part["divergences"] for rounds in chains.values() for part in rounds),
        "held": int(base.model.parameters.estimated.sum()) - len(sampled),
        "mixed": _mixed(mixing),
    }
    found = Finding({"draws": table, "mixing": mixing}, facts, failures_of(outcomes))
    futures = finding_of(posterior_projections, base, thetas.reshape(len(index), -1))
    return {"mcmc": found, "posterior_projections": futures}
