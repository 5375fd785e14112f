"""The Laplace approximation, on a model small enough to do by hand: Poisson counts with a random effect each."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, special

from crablib.fitting.fit import fit_model
from crablib.fitting.model import Evaluation, Model
from crablib.fitting.parameters import About, ParameterList, Role
from crablib.fitting.terms import Term, TermKind

COUNTS = np.array([3.0, 0, 12, 7, 25, 1, 9, 4])


class Counts(Model):
    terms = (Term(TermKind.INDEX), Term(TermKind.PROCESS), Term(TermKind.LAPLACE))

    def __init__(self):
        super().__init__(SimpleNamespace(params=SimpleNamespace(fixed={}, starts={}, weights={})))

    def declare_parameters(self):
        parameters = ParameterList()
        parameters.add("level", About(Role.RECRUITMENT), 1)
        parameters.add("log_sd", About(Role.PROCESS_SD), -1, -7, 3)
        for i in range(len(COUNTS)):
            parameters.add(f"effect {i}", About(Role.RANDOM_EFFECT, random=True), 0)
        return parameters.finish()

    def reweighted(self, weights):
        return self

    def evaluate(self, theta, final=True):
        level, log_sd, u = theta[0], theta[1], theta[2:]
        rate, z = np.exp(level + u), u * np.exp(-log_sd)
        terms = np.array([(rate - COUNTS * np.log(rate)).sum(), (z**2 / 2 + log_sd + np.log(2 * np.pi) / 2).sum(), 0])
        gradient = np.r_[(rate - COUNTS).sum(), (1 - z**2).sum(), rate - COUNTS + z * np.exp(-log_sd)]
        return Evaluation(terms.sum(), gradient, {"terms": terms, "rate": rate})


def by_hand(x):
    """Each effect's mode is a Lambert W. Returns the objective, the rates there, and the curvature in each effect."""
    level, variance = x[0], np.exp(2 * x[1])
    u = COUNTS * variance - special.lambertw(variance * np.exp(level + COUNTS * variance)).real
    rate = np.exp(level + u)
    curvature = rate + 1 / variance
    return (
        (rate - COUNTS * np.log(rate) + u**2 / 2 / variance + np.log(variance * curvature) / 2).sum(),
        rate,
        curvature,
    )


def slopes(function, x, step=1e-4):
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(len(x))]).T


def test_estimates_and_standard_errors_are_those_worked_by_hand():
    fit = fit_model(Counts(), derived=lambda optimum: lambda outputs: {"rate": outputs["rate"]})
    best = optimize.minimize(lambda x: by_hand(x)[0], [1, 0], method="Nelder-Mead", tol=1e-10)
    covariance = np.linalg.inv(slopes(lambda x: slopes(lambda x: by_hand(x)[0], x), best.x))
    _, rate, curvature = by_hand(best.x)
    total = slopes(lambda x: by_hand(x)[1], best.x)

    assert fit.converged and fit.objective == pytest.approx(best.fun, abs=1e-5)
    assert sum(fit.terms.values()) == pytest.approx(fit.objective)
    assert fit.estimates[:2] == pytest.approx(best.x, abs=1e-4)
    assert fit.covariance[:2, :2] == pytest.approx(covariance, rel=0.01)
    assert fit.sd["rate"] ** 2 == pytest.approx(rate**2 / curvature + np.diag(total @ covariance @ total.T), rel=0.002)


class Flat(Counts):
    """Nothing bears on its last effect, not even a density."""

    def evaluate(self, theta, final=True):
        found = super().evaluate(np.r_[theta[:-1], 0])
        return Evaluation(found.value, np.r_[found.gradient[:-1], 0], found.outputs)


def test_an_inner_search_that_fails_is_not_hidden():
    fit = fit_model(Flat())
    assert not fit.converged and "the inner search for the random effects failed" in fit.message
