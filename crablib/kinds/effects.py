"""Yearly random effects in a size-structured model: their parameters, their density, and what to say of them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from crablib._schema.errors import Problem, Rank, concern, fault, nearest, quoted, refuse
from crablib._schema.random_effects import Process
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array, library
from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.fitting.model import Outputs
from crablib.fitting.parameters import (
    LOG_SD_CEILING,
    LOG_SD_FLOOR,
    About,
    Held,
    ParameterList,
    Parameters,
    Role,
    ran_to_zero,
)
from crablib.fitting.terms import Term, TermKind

MORTALITY, RECRUITMENT = "natural_mortality", "recruitment"
_FEWEST_YEARS = 3
# A walk has no level of its own. Its mean over the fitted years is given this share of its SD, so that the parameter
# which it multiplies is the geometric mean, as it is for the other processes.
_LEVEL_SD = 0.01
_MOST_AUTOCORRELATION = 0.99


class Run(NamedTuple):
    """A process in the parameter vector: its log SD, then any autocorrelation, then the effects up to `stop`."""

    process: Process
    start: int
    stop: int


class Effects:
    """A model offers each quantity that can vary to `on`, and then calls `finish`.

    Attributes:
        runs, data: What `with_densities` needs, for the model's structure and its data.
    """

    def __init__(self, stock: CheckedStock, parameters: ParameterList, phase: int) -> None:
        self._settings, self._fixed = stock.params.random_effects, stock.params.fixed
        self._parameters, self._phase = parameters, phase
        self._offered: list[str] = []
        self._about: dict[str, About] = {}
        self._estimated: list[bool] = []
        self.runs: tuple[Run, ...] = ()
        self.data: dict[str, Any] = {}
        self.cautions: list[Problem] = []

    def on(self, name: str, about: About, years: Sequence[int], last_fitted: int, phase: int = 0) -> dict[int, int]:
        """The position of a quantity's effect in each year. There are none unless the settings ask for them.

        Years after the last fitted have effects too. No datum bears on them, so they are forecasts, and integrate to 1.
        """
        self._offered.append(name)
        if (spec := self._settings.get(name)) is None:
            return {}
        if len(years) < _FEWEST_YEARS:
            refuse(
                [fault(f"random_effects.{name}", f"{len(years)} years", f"A process needs {_FEWEST_YEARS} or more.")]
            )
        add, own = self._parameters.add, about._replace(process=name, held=Held.AS_IS, words="")
        label, of_sd = f"log_process_sd[{name}]", own._replace(role=Role.PROCESS_SD)
        if spec.sd is None:
            usual = 0.6 if name == RECRUITMENT else 0.1 if spec.process == "random_walk" else 0.2
            start = add(label, of_sd, math.log(usual), LOG_SD_FLOOR, LOG_SD_CEILING, self._phase)
        else:
            start = add(label, of_sd, math.log(spec.sd), math.log(spec.sd), math.log(spec.sd), 0)
        if spec.process == "ar1":
            most, phase = _MOST_AUTOCORRELATION, 0 if spec.penalized else self._phase
            add(f"autocorrelation[{name}]", own._replace(role=Role.AUTOCORRELATION), 0.5, -most, most, phase)
        prefix, role = (
            ("recruit_deviation[", about.role) if name == RECRUITMENT else (f"effect[{name},", Role.RANDOM_EFFECT)
        )
        of_effect = own._replace(role=role, random=not spec.penalized)
        positions = {
            year: add(f"{prefix}{year}]", of_effect._replace(year=year), 0, phase=phase or self._phase)
            for year in years
        }
        fitted = np.array(years) <= max(last_fitted, years[0])
        self.data[f"effects {len(self.runs)} mean"] = fitted / fitted.sum()
        self.runs += (Run(spec.process, start, positions[years[-1]] + 1),)
        self._about[name] = about
        self._estimated.append(spec.sd is None and label not in self._fixed)
        return positions

    @property
    def terms(self) -> tuple[Term, ...]:
        """They follow the model's own."""
        return (*(Term(TermKind.PROCESS, name) for name in self._about), Term(TermKind.LAPLACE)) if self.runs else ()

    def finish(self, parameters: Parameters) -> None:
        """Raise InputError for a name that was not offered, or for what cannot be told apart. Note what barely can."""
        problems = [self._unknown(name) for name in self._settings if name not in self._about]
        extra = [
            about.series
            for about, free in zip(parameters.about, parameters.estimated, strict=True)
            if free and about.role is Role.EXTRA_CV
        ]
        for (name, about), estimated in zip(self._about.items(), self._estimated, strict=True):
            if about.role is Role.CATCHABILITY and about.series in extra and estimated:
                found = f"an estimated extra CV for {quoted(about.series)} as well"
                if self._settings[name].process == "independent":
                    remedy = "The two are the same thing. Drop one, or give the process an sd."
                    problems.append(fault(f"random_effects.{name}", found, remedy))
                else:
                    self._caution(name, found)
        refuse(problems)
        deviations = parameters.having(Role.RECRUIT_DEVIATION) & parameters.estimated & ~parameters.random
        if any(self._estimated) and deviations.any():
            remedy = (
                "Recruit deviations that are only penalized take up much of any other change, so the SD comes out too "
                "low, often zero, and intervals too narrow. Add random_effects.recruitment.process=independent."
            )
            self.cautions.append(fault("random_effects", "an estimated SD, but recruitment is not random", remedy))
        for name, other in self._rivals():
            self._caution(name, f"that {quoted(other)} varies as well")

    def _unknown(self, name: str) -> Problem:
        alike = [each for each in self._offered if name.lower() in each.lower()]
        remedy = f"Choose from: {'; '.join(alike[:30])}." if alike else nearest(name, self._offered)
        return fault("random_effects", f"{quoted(name)}, which is nothing that can vary in this model", remedy)

    def _rivals(self) -> Iterator[tuple[str, str]]:
        """Pairs of processes that explain the same misfit."""
        for (name, one), (other, two) in product(self._about.items(), repeat=2):
            both_of_m = one.role is two.role is Role.NATURAL_MORTALITY and name == MORTALITY != other
            same_gear = two.role is Role.SELECTIVITY and one.fleet == two.fleet
            if both_of_m or (one.role is Role.CATCHABILITY and (two.role is Role.NATURAL_MORTALITY or same_gear)):
                yield name, other

    def _caution(self, name: str, found: str) -> None:
        remedy = (
            "The two explain the same misfit, so the data can hardly tell them apart, and the biomass depends on how "
            "they share it. Compare the fits with each alone, by their hindcasts."
        )
        self.cautions.append(Problem(f'setting "random_effects.{name}"', f"found {found}", remedy, Rank.ADVICE))

    def warnings(self, outputs: Outputs) -> list[Problem]:
        if not self.runs:
            return []
        at_zero = ran_to_zero(outputs["log_process_sd"]) & np.array(self._estimated)
        text = (
            "The SD of the random effects on {} ran to zero: the data show no more change than their errors allow. "
            "It is in effect constant, and the standard errors allow for no change in it."
        )
        return [
            concern(Rank.ADVICE, text.format(name)) for name, zero in zip(self._about, at_zero, strict=True) if zero
        ]


def which_mortality(used: float, latest: float, year: int, of_named_years: bool = False) -> Problem:
    """Says which M the advice uses where M varies. It bears on the advice if the latest M is far from that."""
    source = "of model.reference.mortality_years" if of_named_years else "of the process"
    text = (
        f"M varies from year to year, and was {latest:.3f} in {year}. The reference points and the OFL use the mean "
        f"{source}, {used:.3f}.{' In Tier 4, FMSY still follows from the base M.' * of_named_years}"
    )
    return concern(Rank.ADVICE if abs(math.log(latest / used)) > 0.2 else Rank.NOTE, text)


def with_densities(outputs: dict[str, Any], runs: Sequence[Run], theta: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    """A model's outputs, with `log_process_sd`, and with the terms of `Effects.terms` after its own."""
    if not runs:
        return outputs
    xp = library(theta)
    densities = [
        _density(run.process, theta[run.start : run.stop], data[f"effects {i} mean"]) for i, run in enumerate(runs)
    ]
    terms = xp.concatenate([outputs["terms"], xp.stack(densities), xp.zeros(1)])
    return outputs | {"terms": terms, "log_process_sd": xp.stack([theta[run.start] for run in runs])}


def _density(process: Process, values: Any, mean: Array) -> Any:
    """The negative log density, with all its constants. The first value is the log SD."""
    xp, log_sd, effects = library(values), values[0], values[1 + (process == "ar1") :]
    if process == "independent":
        first_scale, first, later = 1.0, effects[0], effects[1:]
    elif process == "random_walk":
        first_scale, first, later = 1 / _LEVEL_SD, mean @ effects, xp.diff(effects)
    else:
        first_scale, first, later = xp.sqrt(1 - values[1] ** 2), effects[0], effects[1:] - values[1] * effects[:-1]
    squares = (first_scale * first) ** 2 + (later**2).sum()
    return len(effects) * (log_sd + HALF_LOG_2PI) - xp.log(first_scale) + squares * xp.exp(-2 * log_sd) / 2
