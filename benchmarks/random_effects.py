"""Random effects: their cost, and three checks that are too long for the tests.

    python benchmarks/random_effects.py [--only smbkc bbrkc zero mcmc simulation] [--replicates N] [--draws N]

smbkc, bbrkc: `crablib fit` with a random walk in M, from an empty cache.
zero:         with the SD held near zero, the ordinary fit should come back.
mcmc:         the Laplace approximation against sampling of the same density.
simulation:   stocks like St Matthew whose M wanders, fitted with a walk and random recruitment, and with a constant M.
"""

import argparse
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import crablib as command
from measure import print_heading, print_row

import crablib
from crablib._assess.result import Result, assess
from crablib.advice.distribution import symmetric_root
from crablib.diagnostics.mcmc import sampler_of
from crablib.diagnostics.retrospective import peeled
from crablib.diagnostics.sampler import convergence, estimated_metric
from crablib.diagnostics.sampling_space import Shape
from crablib.diagnostics.simulation import simulated
from crablib.fitting.laplace import Marginal
from crablib.fitting.parameters import Role

SECONDS = {"smbkc": 60, "bbrkc": 600}
WALK = {"random_effects.natural_mortality.process": "random_walk"}
NO_DIE_OFF = {"model.mortality.male.rate": 0.18}
RECRUITS = {"random_effects.recruitment.process": "independent"}
TRUE_SD, PEELS = 0.2, 3


def time_fit(name: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        settings = [part for key, value in WALK.items() for part in ("--set", f"{key}={value}")]
        run = command("fit", name, *settings, folder=Path(scratch), cache=Path(scratch) / "cache")
    print_row(f"A walk in M, {name} ({run.cpu_seconds:.0f} s of processor time)", run.seconds, "s", SECONDS[name])
    print_row("Its peak memory", run.megabytes / 1000, "GB", 3)


def near_zero() -> None:
    for name in ("smbkc", "nsrkc"):
        stock = crablib.load(name)
        held = assess(stock.change(WALK | {"random_effects.natural_mortality.sd": 1e-5})._checked).summary()
        ordinary = assess(stock._checked).summary()
        print_row(f"{name}, SD of 0.00001: objective", abs(held["objective"] - ordinary["objective"]), "", 1e-3)
        for key in ("ofl", "ofl_sd"):
            print_row(f"Its {key}", 100 * abs(held[key] / ordinary[key] - 1), "%", 0.1)


def sample(base: Result, which: np.ndarray, draws: int) -> np.ndarray:
    """(draw, parameter) from two chains, with all but some parameters held at their estimates."""
    parameters, random = base.model.parameters, np.random.default_rng(1)
    sampler, shape = sampler_of(base, np.flatnonzero(which))
    end, size = sampler.start(shape, random), 0.1
    for n in (75, 125, 150):
        warm = sampler.run(end, shape, size, n, True, random)
        metric = estimated_metric(warm.positions, warm.gradients)
        end, size, shape = warm.end, warm.step_size, Shape(shape.centre, shape.root @ symmetric_root(metric))
    size = sampler.run(end, shape, size, 50, True, random).step_size
    chains = [sampler.run(end, shape, size, draws, False, random) for _ in range(2)]
    thetas = np.array([chain.thetas for chain in chains])
    r_hat, effective = convergence(thetas[..., parameters.having(Role.PROCESS_SD)])
    divergences = sum(chain.divergences for chain in chains)
    print(f"log SD: R-hat {r_hat[0]:.3f}, {effective[0]:.0f} effective draws; {divergences} divergent steps")
    return thetas.reshape(2 * draws, -1)


def against_mcmc(draws: int) -> None:
    base = assess(crablib.load("smbkc", NO_DIE_OFF | WALK)._checked)
    model, fit, parameters = base.model, base.fit, base.model.parameters
    is_sd = parameters.having(Role.PROCESS_SD)
    print("\nThe effects and their SD, with all else held. The two differ only by the approximation.")
    log_sd = sample(base, parameters.random | is_sd, draws)[:, is_sd]
    grid = fit.estimates[is_sd] + np.linspace(-1.2, 1.2, 25)
    marginal = Marginal(model, fit.estimates, parameters.random | is_sd)
    density = np.exp(fit.objective - np.array([marginal(np.array([value]))[0] for value in grid]))
    mean = np.average(grid, weights=density)
    print(f"log SD by Laplace: {mean:.3f} (SD {np.average((grid - mean) ** 2, weights=density) ** 0.5:.3f})")
    print(f"log SD by MCMC:    {log_sd.mean():.3f} (SD {log_sd.std():.3f})")

    print("\nEvery parameter. These also differ as a posterior does from a maximum and its standard error.")
    thetas = sample(base, parameters.estimated, draws)
    mmb = np.array([model.mmb(model.evaluate(theta).outputs, None) for theta in thetas])
    rows = {
        name: (fit.estimates[i], fit.covariance[i, i] ** 0.5, np.median(thetas[:, i]), thetas[:, i].std())
        for name in ("log_process_sd[natural_mortality]", "effect[natural_mortality,1998]")
        for i in [parameters.index(name)]
    }
    own = base.tables["mmb"]
    for i in (0, 20, len(own) - 1):
        rows[f"MMB in {own.year[i]}"] = own.value[i], own.sd[i], np.median(mmb[:, i]), mmb[:, i].std()
    print(pd.DataFrame(rows, ["Laplace", "SE", "MCMC median", "SD"]).T.round(3).to_string())


def mohns_rho(full: Result) -> float:
    mmb = full.tables["mmb"]["value"].to_numpy()
    ends = [
        assess(peeled(full.stock, n), near=full, standard_errors=False).tables["mmb"]["value"]
        for n in range(1, PEELS + 1)
    ]
    return float(np.mean([end.iloc[-1] / mmb[len(end) - 1] - 1 for end in ends]))


def simulation(replicates: int) -> None:
    """The truth has St Matthew's recruits, Fs and sampling, multinomial compositions, and a new walk each time.

    The Fs of the bycatch fleets, which are tiny, are held at the truth to save time.
    """
    series = crablib.load("smbkc").settings["model"]["compositions"]
    stock = crablib.load(
        "smbkc", NO_DIE_OFF | {f"model.compositions.{name}.likelihood": "multinomial" for name in series}
    )
    constant = assess(stock._checked)
    values = dict(zip(constant.fit.names, constant.fit.estimates, strict=True))
    about = dict(zip(values, constant.model.parameters.about, strict=True))
    bycatch = [name for name in values if about[name].role is Role.FISHING and about[name].fleet != "Directed pot"]
    stock = stock.change(fixed={name: values[name] for name in bycatch})
    walking, both = stock.change(WALK)._checked, stock.change(WALK | RECRUITS)._checked
    evaluated = partial(assess, walking, standard_errors=False)
    effects, rows = evaluated(at=values).model.parameters.named(Role.RANDOM_EFFECT), []
    for number in range(replicates):
        random = np.random.default_rng([1, number])
        walk = np.cumsum(random.normal(0, TRUE_SD, len(effects)))
        truth = evaluated(at=values | dict(zip(effects, walk - walk[:-1].mean(), strict=True)))
        data, true_mmb = simulated(truth, random), truth.tables["mmb"]["value"]
        alone = assess(data, near=constant, standard_errors=False).summary()["process_sd"]["natural_mortality"]
        known = assess(data.with_params(fixed=values), standard_errors=False).summary()["process_sd"]
        row = {"SD with all else known": known["natural_mortality"], "SD with penalized recruits": alone}
        for name, params in (("walk", both.params), ("constant", stock._checked.params)):
            fit = assess(replace(data, params=params), near=constant)
            mmb = fit.tables["mmb"]
            row |= {
                f"{name}: converged": fit.fit.converged,
                f"{name}: MMB covered": true_mmb.between(mmb["lower"], mmb["upper"]).mean(),
                f"{name}: size of rho": abs(mohns_rho(fit)),
            }
            if name == "walk":
                i = fit.model.parameters.index("log_process_sd[natural_mortality]")
                log_sd, error = fit.fit.estimates[i], fit.fit.covariance[i, i] ** 0.5
                row |= {"SD": np.exp(log_sd), "SD covered": abs(log_sd - np.log(TRUE_SD)) < 1.96 * error}
        rows.append(row)
        print(number, {name: round(float(value), 3) for name, value in row.items()}, flush=True)
    print(f"\nTrue SD {TRUE_SD}, {replicates} stocks, {PEELS} peels")
    print(pd.DataFrame(rows, dtype=float).agg(["mean", "sem", "median"]).T.round(3).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    every = [*SECONDS, "zero", "mcmc", "simulation"]
    parser.add_argument("--only", nargs="+", choices=every, default=every)
    parser.add_argument("--replicates", type=int, default=12)
    parser.add_argument("--draws", type=int, default=400)
    options = parser.parse_args()
    print_heading()
    for name in (name for name in SECONDS if name in options.only):
        time_fit(name)
    if "zero" in options.only:
        near_zero()
    if "mcmc" in options.only:
        against_mcmc(options.draws)
    if "simulation" in options.only:
        simulation(options.replicates)


if __name__ == "__main__":
    main()
