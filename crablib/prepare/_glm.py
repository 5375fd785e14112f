"""Log-link GLMs of catch rates, for designs that are mostly zeros.

statsmodels supplies the distributions: variances, deviances and likelihoods. Its solver holds several dense copies
of the design, which a stepwise search over 200,000 pots cannot afford, so the likelihood is maximized here on
sparse normal equations. The tests compare the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg, optimize, sparse, stats
from scipy.interpolate import BSpline

from crablib._schema.errors import InputError, Problem
from crablib._schema.extras import how_to_install

_MAX_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class Term:
    """The columns (n_record, n_column) that one variable adds to the design."""

    name: str
    columns: sparse.csr_array


def indicators(codes: np.ndarray, levels: int) -> sparse.csr_array:
    """(n_record, levels): a 1 in the column of each record's level."""
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), shape=(len(codes), levels))


def factor(name: str, labels: pd.Series) -> Term:
    """An effect for each level. One is redundant beside the years, which `fit` allows for."""
    codes, levels = pd.factorize(labels, sort=True)
    return Term(name, indicators(codes, len(levels)))


def natural_spline(name: str, values: np.ndarray, df: int) -> Term:
    """A cubic spline with knots at quantiles and no curvature at either end. With one df it is a straight line."""
    knots = np.unique(np.quantile(values, np.linspace(0, 1, df + 1)))
    if len(knots) == 1:
        return Term(name, sparse.csr_array(np.ones((len(values), 1))))
    padded = np.pad(knots, 3, mode="edge")
    size = len(knots) + 2
    curvature = BSpline(padded, np.eye(size), 3)(knots[[0, -1]], nu=2)
    # The two outer coefficients follow from their neighbours, so each row keeps at most four entries.
    outer = -curvature[:, 1:-1] / curvature[[0, 1], [0, -1]][:, None]
    natural = sparse.csr_array(np.vstack([outer[0], np.eye(size - 2), outer[1]]))
    return Term(name, sparse.csr_array(BSpline.design_matrix(values, padded, 3) @ natural))


def _families() -> Any:
    try:
        from statsmodels.genmod import families
    except ImportError as error:
        raise ImportError(f"Standardizing CPUE needs statsmodels. {how_to_install('statsmodels')}") from error
    return families


@dataclass(frozen=True, eq=False)
class Catches:
    """What is modelled: catch, effort and their distribution. A `theta` of None means lognormal."""

    catch: np.ndarray
    effort: np.ndarray
    theta: float | None

    @property
    def response(self) -> np.ndarray:
        return np.log(self.catch) if self.theta is None else self.catch

    @property
    def family(self) -> Any:
        families = _families()
        return families.Gaussian() if self.theta is None else families.NegativeBinomial(alpha=1 / self.theta)

    def mean(self, log_rate: np.ndarray) -> np.ndarray:
        """The expected response at given log catch rates."""
        return self.family.fitted(np.clip(log_rate + np.log(self.effort), -100, 100))

    def with_best_theta(self, log_rate: np.ndarray) -> Self:
        """The same catches with the dispersion that is most likely at given log catch rates."""
        if self.theta is None:
            return self
        mean = self.mean(log_rate)
        best = optimize.minimize_scalar(
            lambda log_theta: -replace(self, theta=np.exp(log_theta)).family.loglike(self.catch, mean),
            bounds=(-6, 10),
            options={"xatol": 1e-5},
        )
        return replace(self, theta=float(np.exp(best.x)))


@dataclass(frozen=True, eq=False)
class Glm:
    """A fitted model.

    Attributes:
        coefficients: In the order of the terms' columns. Only contrasts that are `estimable` mean anything.
        aliased: (n_column, n_redundant) directions in which the coefficients can move without changing the fit.
        log_rate: (n_record,) fitted log catch per unit of effort.
    """

    catches: Catches
    terms: tuple[Term, ...]
    coefficients: np.ndarray
    aliased: np.ndarray
    log_rate: np.ndarray
    deviance: float
    log_likelihood: float

    @property
    def parameters(self) -> int:
        return self.aliased.shape[0] - self.aliased.shape[1]

    def criterion(self, penalty: float) -> float:
        """AIC for a penalty of 2; CAIC for ln n + 1."""
        return penalty * self.parameters - 2 * self.log_likelihood

    def estimable(self, contrasts: np.ndarray) -> bool:
        """Whether the records determine these contrasts (n_contrast, n_column) of the first term's coefficients."""
        return bool(np.allclose(contrasts @ self.aliased[: contrasts.shape[1]], 0, atol=1e-6))

    @property
    def scale(self) -> float:
        """The lognormal's residual variance. The negative binomial's variance is all in its family."""
        return self.deviance / (len(self.log_rate) - self.parameters) if self.catches.theta is None else 1.0

    def covariance(self) -> np.ndarray:
        """Of the coefficients, from the expected information. It holds for contrasts that are `estimable`."""
        design, weight = _Design(self.terms), self.catches.family.weights(self.catches.mean(self.log_rate))
        return self.scale * design.solve(design.weighted(weight), np.eye(len(self.coefficients)))

    def effects(self) -> dict[str, np.ndarray]:
        """What each term adds to each record's log catch rate, up to a constant."""
        ends = np.cumsum([term.columns.shape[1] for term in self.terms])
        parts = np.split(self.coefficients, ends[:-1])
        return {term.name: term.columns @ part for term, part in zip(self.terms, parts, strict=True)}

    def residuals(self) -> np.ndarray:
        """Quantile residuals (Dunn and Smyth 1996): standard normal if the model is right, even for counts."""
        observed, mean, theta = self.catches.response, self.catches.mean(self.log_rate), self.catches.theta
        if theta is None:
            return (observed - mean) / np.sqrt(self.scale)
        counts = stats.nbinom(theta, theta / (theta + mean))
        below = counts.cdf(observed) - np.random.default_rng(0).random(len(mean)) * counts.pmf(observed)
        return stats.norm.ppf(np.clip(below, 1e-12, 1 - 1e-12))


class _Design:
    """The terms' columns side by side. Terms may overlap, as captains and vessels do."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.matrix = sparse.hstack([term.columns for term in terms], format="csr")
        self.across = self.matrix.T.tocsr()
        self.unweighted = (self.across @ self.matrix).toarray()
        self.aliased = linalg.null_space(self.unweighted, rcond=1e-11)

    def weighted(self, weight: np.ndarray) -> np.ndarray:
        """X'WX."""
        across = self.across
        scaled = sparse.csr_array((across.data * weight[across.indices], across.indices, across.indptr), across.shape)
        return (scaled @ self.matrix).toarray()

    def solve(self, product: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Solve normal equations, holding redundant directions at zero."""
        # A level that never caught anything heads for minus infinity, and its weight for zero.
        floor = 1e-13 * product.diagonal().max() * np.eye(len(product))
        return linalg.cho_solve(linalg.cho_factor(product + self.aliased @ self.aliased.T + floor), right)


def fit(catches: Catches, terms: Sequence[Term], near: Glm | None = None) -> Glm:
    """Maximum likelihood at the catches' dispersion, starting from `near`'s fitted values."""
    design, names = _Design(terms), ", ".join(term.name for term in terms)
    n, family, response = len(catches.catch), catches.family, catches.response
    if n <= design.aliased.shape[0] - design.aliased.shape[1]:
        remedy = "Offer fewer terms, or screen out fewer records."
        raise InputError(Problem("The CPUE model", f"found {n} records, too few for {names}", remedy))
    if catches.theta is None:
        coefficients = design.solve(design.unweighted, design.across @ (response - np.log(catches.effort)))
    else:
        overall = np.log(catches.catch.sum() / catches.effort.sum())
        start = np.maximum(near.log_rate, overall - 5) if near else np.full(n, overall)
        coefficients = _newton(catches, design, design.solve(design.unweighted, design.across @ start), names)
    log_rate = design.matrix @ coefficients
    mean = catches.mean(log_rate)
    deviance = float(family.deviance(response, mean))
    log_likelihood = family.loglike(response, mean, scale=max(deviance / n, 1e-20) if catches.theta is None else 1)
    return Glm(catches, tuple(terms), coefficients, design.aliased, log_rate, deviance, float(log_likelihood))


def _newton(catches: Catches, design: _Design, coefficients: np.ndarray, names: str) -> np.ndarray:
    """The negative binomial's log likelihood is concave, so Newton steps, halved until they gain, reach its top."""
    catch, theta, family = catches.catch, catches.theta, catches.family
    mean = catches.mean(design.matrix @ coefficients)
    deviance = family.deviance(catch, mean)
    for _ in range(_MAX_ITERATIONS):
        share = mean / family.variance(mean)
        score = design.across @ ((catch - mean) * share)
        step = design.solve(design.weighted(mean * share * (catch + theta) / (mean + theta)), score)
        if score @ step < 1e-7:  # the fall in deviance that a whole step promises
            return coefficients
        for _ in range(30):
            mean = catches.mean(design.matrix @ (coefficients + step))
            if (lower := family.deviance(catch, mean)) <= deviance:
                break
            step /= 2
        coefficients, deviance = coefficients + step, lower
    remedy = "Group levels that have few records, or offer fewer terms."
    raise InputError(Problem("The CPUE model", f"found no best fit for {names}", remedy))


def with_best_theta(model: Glm) -> Glm:
    """Refit, alternating between the dispersion and the coefficients until the likelihood stops rising."""
    gain = np.inf
    while model.catches.theta is not None and gain > 1e-3:
        previous, model = model, fit(model.catches.with_best_theta(model.log_rate), model.terms, model)
        gain = model.log_likelihood - previous.log_likelihood
    return model
