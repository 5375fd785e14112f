"""The posterior of the OFL and of status. The objective is its negative logarithm, with flat priors within bounds."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from crablib._advice.advice import limits_of
from crablib._advice.assessment import Assessment
from crablib._diagnostics.finding import Finding, failures_of, finding_of
from crablib._diagnostics.futures import posterior_projections
from crablib._diagnostics.jobs import Outcome
from crablib._diagnostics.sampler import WARM_UP, Sampler, Space, convergence
from crablib._diagnostics.study import HEADLINES, Study, key_of
from crablib._inputs.errors import InputError, Problem
from crablib._models.parameters import Array

CHAINS = 4
MOST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
_ROUND = 250  # draws in one job, which is the most that an interruption loses
_samplers: dict[str, Sampler] = {}  # the latest, so that a worker compiles it once


def check_installed() -> None:
    if find_spec("blackjax") is None:
        remedy = 'Install it with: pip install "crablib[mcmc]"'
        raise InputError(Problem("--mcmc", "BlackJAX is not installed", remedy))


def _objective(base: Assessment, theta: Array) -> tuple[float, Array]:
    evaluation = base.model.evaluate(theta)
    return evaluation.value, evaluation.gradient


def _space(base: Assessment) -> Space:
    """An uninformed parameter with an open range has no posterior, and stays at its estimate."""
    fit, parameters = base.fit, base.model.parameters
    improper = np.isin(fit.names, fit.uninformed) & ~np.isfinite(parameters.upper - parameters.lower)
    sampled = np.flatnonzero(parameters.estimated & (parameters.lower < parameters.upper) & ~improper)
    covariance = np.zeros((len(fit.names),) * 2) if fit.covariance is None else fit.covariance
    return Space.around(fit.estimates, sampled, parameters.lower, parameters.upper, covariance)


def find_shape(base: Assessment) -> dict[str, Any]:
    space = _space(base).refined(partial(_objective, base))
    return {"centre": space.centre.tolist(), "root": space.root.tolist()}


def _sampler(base: Assessment, centre: Array, root: Array) -> Sampler:
    key = key_of(base, centre)
    if (sampler := _samplers.get(key)) is None:
        space = replace(_space(base), centre=centre, root=root)
        sampler = Sampler(space, base.model.objective.traceable, partial(_objective, base))  # type: ignore[attr-defined]
        _samplers.clear()
        _samplers[key] = sampler
    return sampler


def warm_up(base: Assessment, centre: Array, root: Array, seed: list[int]) -> dict[str, Any]:
    return {"state": _sampler(base, centre, root).warm_up(np.random.default_rng(seed))}


def draw(
    base: Assessment, centre: Array, root: Array, seed: list[int], state: dict[str, Any], n: int
) -> dict[str, Any]:
    state, thetas, divergences = _sampler(base, centre, root).sample(state, n, np.random.default_rng(seed))
    limits = [limits_of(base.model, base.model.evaluate(theta).outputs, base.stock.params) for theta in thetas]
    derived = [[getattr(each, name) for name in HEADLINES] for each in limits]
    return {"state": state, "thetas": thetas.tolist(), "derived": derived, "divergences": divergences}


def _run_chains(study: Study, draws: int) -> tuple[dict[int, list[dict[str, Any]]], list[Outcome]]:
    """The rounds of each chain that reached its end, and every job's outcome."""
    outcomes = study.run("MCMC, shape of the posterior", find_shape, {"mode": ()})
    if outcomes[0].error:
        return {}, outcomes
    shape = [np.array(outcomes[0].value[name]) for name in ("centre", "root")]
    chains: dict[int, list[dict[str, Any]]] = {chain: [] for chain in range(1, CHAINS + 1)}

    def advance(title: str, function: Any, arguments: dict[int, tuple[Any, ...]]) -> None:
        calls = {f"chain {chain}": (*shape, *more) for chain, more in arguments.items()}
        for chain, outcome in zip(arguments, study.run(title, function, calls), strict=True):
            outcomes.append(outcome)
            if outcome.error:
                del chains[chain]
            else:
                chains[chain].append(outcome.value)

    advance("MCMC, warm-up", warm_up, {chain: ([study.seed, chain],) for chain in chains})
    for done in range(0, draws, _ROUND):
        n = min(_ROUND, draws - done)
        arguments = {chain: ([study.seed, chain, done + 1], rounds[-1]["state"], n) for chain, rounds in chains.items()}
        advance(f"MCMC, draws {done + 1} to {done + n}", draw, arguments)
    return {chain: rounds[1:] for chain, rounds in chains.items()}, outcomes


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
    sampled = _space(base).sampled
    r_hat, effective = convergence(np.concatenate([derived, thetas[..., sampled]], axis=2))
    names = [*HEADLINES, *(base.fit.names[i] for i in sampled)]
    mixing = pd.DataFrame({"name": names, "r_hat": r_hat, "effective_draws": effective})
    mixing = mixing[np.append(np.ptp(derived, axis=(0, 1)) > 0, np.ones(len(sampled), dtype=bool))]
    index = pd.MultiIndex.from_product([list(chains), range(1, draws + 1)], names=["chain", "draw"])
    table = pd.DataFrame(derived.reshape(len(index), -1), index=index, columns=list(HEADLINES)).reset_index()
    facts = {
        "seed": study.seed,
        "warm_up": WARM_UP,
        "divergences": sum(part["divergences"] for rounds in chains.values() for part in rounds),
        "held": int(base.model.parameters.estimated.sum()) - len(sampled),
        "mixed": bool(
            (mixing["r_hat"] < MOST_R_HAT).all()
            and (mixing["effective_draws"][mixing["name"] == "ofl"] >= FEWEST_EFFECTIVE).all()
        ),
    }
    found = Finding({"draws": table, "mixing": mixing}, facts, failures_of(outcomes))
    futures = finding_of(posterior_projections, base, thetas.reshape(len(index), -1))
    return {"mcmc": found, "posterior_projections": futures}
