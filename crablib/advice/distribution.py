"""The one distribution of the OFL and of status, behind every interval, chance and P* quantile.

The delta method gives the joint errors of log biomass, log catch and log BMSY, which are smooth in the parameters.
The control rule is not: it bends at BMSY and jumps at beta. So it is solved afresh for each draw of those errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from crablib._schema.params import ControlRule
from crablib.advice.control_rule import solve
from crablib.advice.limits import Limits
from crablib.advice.response import ANCHORS, Response, log_quantities
from crablib.dynamics.arrays import Array

DRAWS = 10_000
PAIR_SUMS = "pair_sums"  # the name under which a fit keeps the standard errors of `pair_sums`
_PER_RESPONSE = 2 * len(ANCHORS) + 1
_LARGEST_LOG_ERROR = 30.0


@dataclass(frozen=True, eq=False)
class Distribution:
    """A quantity that cannot be negative, as equally likely draws.

    Attributes:
        draws: From the fit's errors, a bootstrap or a posterior.
        outside_cv: That of a further lognormal error, whose median is 1, for what the model does not see.

    >>> ofl = Distribution(np.array([80.0, 90, 100, 110, 120]))
    >>> ofl.quantile(0.5), ofl.chance_below(95)
    (100.0, 0.4)
    """

    draws: Array
    outside_cv: float = 0.0

    def __repr__(self) -> str:
        return "Distribution(median {:.4g}, 95% from {:.4g} to {:.4g})".format(*map(self.quantile, (0.5, 0.025, 0.975)))

    def widened(self, outside_cv: float) -> Self:
        """The same draws with this outside CV, in place of any that they had."""
        if not 0 <= outside_cv < math.inf:
            raise ValueError(f"A CV is a number from 0 up, not {outside_cv}.")
        return replace(self, outside_cv=outside_cv)

    @property
    def _outside_log_sd(self) -> float:
        return math.sqrt(math.log1p(self.outside_cv**2))

    def chance_below(self, level: float) -> float:
        """The chance that the true value is below a level: for the OFL and a catch, the chance of overfishing."""
        if not self._outside_log_sd or level <= 0:
            return float((self.draws < level).mean())
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return float(ndtr((math.log(level) - np.log(self.draws)) / self._outside_log_sd).mean())

    def quantile(self, share: float) -> float:
        """The level that the true value is below with this chance, which lies between 0 and 1."""
        if not 0 < share < 1:
            raise ValueError(f"A chance lies between 0 and 1, not at {share}.")
        if not self._outside_log_sd or share <= (self.draws == 0).mean():
            return float(np.quantile(self.draws, share, method="inverted_cdf" if self.outside_cv else "linear"))
        from scipy.optimize import brentq

        logs, reach = np.log(self.draws[self.draws > 0]), 10 * self._outside_log_sd
        return math.exp(
            brentq(lambda x: self.chance_below(math.exp(x)) - share, logs.min() - reach, logs.max() + reach)
        )


@dataclass(frozen=True)
class Distributions:
    """Both are None where the fit has no errors, and status in Tier 5. The OFL has the rule's outside CV."""

    ofl: Distribution | None = None
    status: Distribution | None = None


def pair_sums(limits: Limits) -> Array:
    """(n, n) the sum of each pair of the logarithms that carry the errors.

    A fit keeps only standard errors, and those of these sums hold the whole covariance.
    """
    logs = np.concatenate([np.empty(0), *(log_quantities(r.at(ANCHORS), r.b_msy) for r in limits.responses)])
    return logs[:, None] + logs


def _covariance(responses: Sequence[Response], pair_sd: Array | None) -> Array | None:
    n = _PER_RESPONSE * len(responses)
    if all(response.covariance is not None for response in responses):  # areas have independent errors
        covariance = np.zeros((n, n))
        for first, response in zip(range(0, n, _PER_RESPONSE), responses, strict=True):
            covariance[first : first + _PER_RESPONSE, first : first + _PER_RESPONSE] = response.covariance
    elif pair_sd is not None and pair_sd.shape == (n, n):
        variance = np.diag(pair_sd) ** 2 / 4
        covariance = (pair_sd**2 - variance - variance[:, None]) / 2
    else:
        return None
    return covariance if np.isfinite(covariance).all() else None


def symmetric_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@cache
def _normals(n: int) -> Array:
    """(DRAWS, n), the same every time. They come in opposite pairs, and their covariance is exactly the identity."""
    half = np.random.default_rng(0).standard_normal((DRAWS // 2, n))
    half = half @ np.linalg.inv(symmetric_root(half.T @ half / len(half)))
    return np.concatenate([half, -half])


def _through_the_rule(response: Response, errors: Array, rule: ControlRule, seed: int) -> tuple[Array, Array, Array]:
    """The OFL, biomass and BMSY of each draw, from its errors (DRAWS, n) in `log_quantities`."""
    shares, centre = response.curve
    factors, n = np.exp(errors.clip(-_LARGEST_LOG_ERROR, _LARGEST_LOG_ERROR)), len(ANCHORS)
    rows, b_msy = np.arange(len(errors)), response.b_msy * factors[:, -1]

    def drawn(curve: Array, factors: Array, share: Array) -> Array:
        place = np.interp(share, ANCHORS, range(n))
        left = np.minimum(place.astype(int), n - 2)
        low, high = factors[rows, left], factors[rows, left + 1]
        return np.interp(share, shares, curve) * (low + (place - left) * (high - low))

    share = solve(
        lambda share: drawn(centre.biomass, factors[:, :n], share) / b_msy, rule, response.beta_after_fishing, 1e-8
    )
    ofl = drawn(centre.catch, factors[:, n:-1], share)
    if response.when_closed and (share == 0).any() and (bycatch := response.when_closed()) is not None:
        ofl = np.where(share == 0, np.random.default_rng(seed).permutation(np.resize(bycatch, len(ofl))), ofl)
    return ofl, drawn(centre.biomass, factors[:, :n], share), b_msy


def distributions(limits: Limits, rule: ControlRule, pair_sd: Array | None = None) -> Distributions:
    """Those of a stock's limits, given the standard errors of their `pair_sums` unless they have their own errors."""
    if not limits.responses:
        return Distributions(None if limits.ofl_draws is None else Distribution(limits.ofl_draws, rule.outside_cv))
    if (covariance := _covariance(limits.responses, pair_sd)) is None:
        return Distributions()
    errors = np.split(_normals(len(covariance)) @ symmetric_root(covariance), len(limits.responses), axis=1)
    parts = [_through_the_rule(response, errors[i], rule, i) for i, response in enumerate(limits.responses)]
    ofl, biomass, b_msy = np.sum(parts, axis=0)
    return Distributions(Distribution(ofl, rule.outside_cv), Distribution(biomass / b_msy))
