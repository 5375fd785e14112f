"""The random walk with strata, a second index or an extra CV. Its states are random effects."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crablib._schema.errors import InputError, fault, quoted
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.dynamics.likelihoods import HALF_LOG_2PI, lognormal
from crablib.fitting.model import Evaluation, Outputs
from crablib.fitting.parameters import LOG_SD_CEILING, LOG_SD_FLOOR, About, Held, ParameterList, Role
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.kind import long_form
from crablib.kinds.survey.settings import SurveySettings

WHOLE = "biomass"  # the name of the process of a survey that has no strata
_LOG_EXTRA_CV = (math.log(0.1), -7.0, 1.0)  # start and bounds


class Strata:
    """Each stratum's log biomass is a random walk from an unknown level. Every observation is of a sum of strata.

    Attributes:
        names: The strata.
        rows: The observations fitted, the survey's and then the second index's, with their `value` and `measure`.
        years: Those of the states. They start before `shown` if the second index does.
        shown: Which of them the model reports.
    """

    def __init__(self, settings: SurveySettings, stock: CheckedStock, surveys: pd.DataFrame, shown: range) -> None:
        self.settings = settings
        groups = settings.strata or {WHOLE: (surveys.series.iloc[0],)}
        self.names = [name for group in groups.values() for name in group]
        second, peel = settings.second_rows(stock), stock.params.peel
        second = second.assign(cv=second.cv.fillna(settings.assumed_cv or np.nan))
        seen = (second.year <= settings.latest_year(stock) - peel.years) & (second.value > 0)
        second = second[seen & (second.year < (peel.unseen_from or np.inf))]
        self.rows = rows = pd.concat([surveys.assign(value=surveys.biomass, measure="biomass"), second])
        self.years = np.arange(rows.year.min(), shown[-1] + 1)
        self.shown = self.years >= shown[0]

        covered = {name: [name] for name in self.names}
        for series, parts in (settings.second_index.series if settings.second_index else {}).items():
            covered[series] = [name for part in parts or groups for name in groups.get(part, (part,))]
        self.terms = (
            *(Term(TermKind.INDEX, series) for series in covered),
            *(Term(TermKind.PROCESS, group) for group in groups),
            Term(TermKind.LAPLACE),
        )
        self._covers = np.array([np.isin(self.names, covered[series]) for series in rows.series], dtype=float)
        self._term = np.array([list(covered).index(series) for series in rows.series])
        self._year = rows.year.to_numpy(int) - self.years[0]
        self._group = np.repeat(np.arange(len(groups)), [len(group) for group in groups.values()])
        self._log_observed, self._cv = np.log(rows.value.to_numpy(float)), rows.cv.to_numpy(float)
        self._declare(list(groups), np.arange(len(rows)) >= len(surveys))

    def _declare(self, groups: list[str], is_second: NDArray[np.bool_]) -> None:
        settings, parameters = self.settings, ParameterList()
        for group in groups:
            name = f"log_process_sd[{group}]" if settings.strata else "log_process_sd"
            parameters.add(name, About(Role.PROCESS_SD, process=group), math.log(0.2), LOG_SD_FLOOR, LOG_SD_CEILING)
        own = (self._term == i for i in range(len(self.names)))
        states = np.array([np.interp(range(len(self.years)), self._year[i], self._log_observed[i]) for i in own])
        # For each observation, the position of its log catchability and of its log extra CV, or -1.
        self._log_q, self._log_extra = np.full((2, len(is_second)), -1)
        if settings.extra_cv:
            self._log_extra[~is_second] = parameters.add(
                "log_extra_cv", About(Role.EXTRA_CV, held=Held.LOG), *_LOG_EXTRA_CV
            )
        if index := settings.second_index:
            log_ratio = self._log_observed - np.log(self._parts(states).sum(axis=1))
            for series in index.series if index.catchability == "each" else [""]:
                rows = (self.rows.series == series).to_numpy() if series else is_second
                name, about = (
                    f"log_catchability[{series}]" if series else "log_catchability",
                    About(Role.CATCHABILITY, series=series, held=Held.LOG),
                )
                start = float(log_ratio[rows].mean()) if rows.any() else 0
                self._log_q[rows] = parameters.add(name, about, start, phase=int(rows.any()))
            if index.extra_cv:
                name, phase = "log_extra_cv[second index]", int(is_second.any())
                self._log_extra[is_second] = parameters.add(
                    name, About(Role.EXTRA_CV, held=Held.LOG), *_LOG_EXTRA_CV, phase
                )
        for name, i, starts in zip(self.names, self._group.tolist(), states.tolist(), strict=True):
            for year, start in zip(self.years.tolist(), starts, strict=True):
                about = About(Role.RANDOM_EFFECT, series=name, year=year, process=groups[i], random=True)
                parameters.add(f"log_biomass[{name},{year}]", about, start)
        self.parameters = parameters.finish()
        self._states = slice(len(self.parameters.names) - states.size, None)

    def check(self, weights: Array) -> None:
        for name, weight in zip(self.names, weights, strict=False):
            if weight == 0:
                remedy = "Nothing else gives that biomass its scale. Give it a weight above zero."
                raise InputError(fault("weights", f"0 for the survey {quoted(name)}", remedy))

    def _parts(self, states: Array) -> Array:
        """(n_row, n_stratum) the biomass that each observation covers."""
        return self._covers * np.exp(states[:, self._year].T)

    def predicted(self, theta: Array) -> tuple[Array, Array]:
        """For each observation, the logarithm of its prediction, and its log variance before any weight."""
        states = theta[self._states].reshape(len(self.names), -1)
        log_q, extra = np.append(theta, 0)[self._log_q], np.append(theta, -np.inf)[self._log_extra]
        return log_q + np.log(self._parts(states).sum(axis=1)), np.log1p(self._cv**2 + np.exp(2 * extra))

    def evaluate(self, theta: Array, weights: Array) -> Evaluation:
        """A weight divides a series' log variances, as it does without strata."""
        states = theta[self._states].reshape(len(self.names), -1)
        (log_predicted, own_variance), weight = self.predicted(theta), weights[self._term]
        used, variance = weight > 0, own_variance / np.where(weight > 0, weight, 1)
        by_row = used * (lognormal(self._log_observed, log_predicted, variance) + HALF_LOG_2PI)
        steps, process_variance = np.diff(states), np.exp(2 * theta[self._group])[:, None]
        by_stratum = (lognormal(steps, 0, process_variance) + HALF_LOG_2PI).sum(axis=1)
        n_series = len(self.terms) - self._group[-1] - 2
        terms = np.r_[np.bincount(self._term, by_row, n_series), np.bincount(self._group, by_stratum), 0]

        residual, parts = log_predicted - self._log_observed, self._parts(states)
        by_prediction, by_step = used * residual / variance, steps / process_variance
        extra_share = 1 - (1 + self._cv**2) * np.exp(-own_variance)  # half the log variance's slope in the log extra CV
        gradient, by_state = np.zeros(len(theta) + 1), -np.diff(by_step, prepend=0, append=0)
        np.add.at(by_state.T, self._year, (by_prediction / parts.sum(axis=1))[:, None] * parts)
        np.add.at(gradient, self._log_q, by_prediction)
        np.add.at(gradient, self._log_extra, (used - residual * by_prediction) * extra_share / own_variance)
        np.add.at(gradient, self._group, (1 - steps * by_step).sum(axis=1))
        gradient = gradient[:-1]
        gradient[self._states] = by_state.ravel()
        outputs = {
            "terms": terms,
            "theta": np.array(theta),
            "log_process_sd": theta[: self._group[-1] + 1],
            "log_biomass": self._log_total(states),
            "covariance": np.zeros((self.shown.sum(),) * 2),
        }
        return Evaluation(float(terms.sum()), gradient, outputs)

    def with_covariance(self, outputs: Outputs, covariance: Array) -> Outputs:
        """With that of the logarithm of the summed biomass, by the delta method, and the SD of each state."""
        biomass = np.exp(outputs["theta"][self._states]).reshape(len(self.names), -1)
        slopes = np.hstack([np.diag(share) for share in biomass / biomass.sum(axis=0)])[self.shown]
        of_states = covariance[self._states, self._states]
        return {**outputs, "covariance": slopes @ of_states @ slopes.T, "state_sd": np.sqrt(np.diag(of_states))}

    def redrawn(self, outputs: Outputs, random: np.random.Generator) -> Outputs:
        """With a new walk in each stratum, round the same mean."""
        theta = outputs["theta"].copy()
        states = theta[self._states].reshape(len(self.names), -1)
        walks = np.exp(theta[self._group])[:, None] * random.standard_normal(states.shape).cumsum(axis=1)
        states += walks - states - (walks - states).mean(axis=1, keepdims=True)
        return {**outputs, "theta": theta, "log_biomass": self._log_total(states)}

    def _log_total(self, states: Array) -> Array:
        return np.log(np.exp(states[:, self.shown]).sum(axis=0))

    def table(self, outputs: Outputs) -> pd.DataFrame:
        """Smoothed biomass by stratum and year."""
        biomass = np.exp(outputs["theta"][self._states])
        return long_form(
            {"series": self.names, "year": self.years}, value=biomass, log_sd=outputs.get("state_sd", np.nan * biomass)
        )
