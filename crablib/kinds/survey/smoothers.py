"""Two ways to smooth a survey's biomass. Both work on the log scale and give a covariance."""

from dataclasses import dataclass

import numpy as np

from crablib.dynamics.arrays import Array
from crablib.kinds.survey.settings import RunningMean


@dataclass(frozen=True)
class Surveys:
    """Biomass estimates in order of year, each (n_survey,)."""

    years: Array
    biomass: Array
    cv: Array

    @property
    def log_variance(self) -> Array:
        return np.log1p(self.cv**2)


class RandomWalk:
    """Log biomass as a random walk from an unknown level, seen through lognormal surveys, at one process SD.

    The walk is integrated out exactly. The algebra uses the covariance of the surveys rather than the precision of
    the walk, so it stays well conditioned as the process SD goes to zero.

    Args:
        weight: Divides the surveys' log variances.

    Attributes:
        objective: The marginal negative log-likelihood.
        slope, curvature: Its first and second derivatives in the log process SD.
    """

    def __init__(self, surveys: Surveys, log_process_sd: float, weight: float = 1.0) -> None:
        self._years, self._process_variance = surveys.years, np.exp(2 * log_process_sd)
        self._observed = np.log(surveys.biomass)
        self._walk = self._covariance(surveys.years, surveys.years)
        covariance = self._walk + np.diag(surveys.log_variance / weight)
        self._precision = np.linalg.inv(covariance)
        self._level_precision = self._precision.sum()
        self._level_weights = self._precision.sum(0) / self._level_precision
        # The precision that is left once the level has been estimated.
        self._contrasts = self._precision - self._level_precision * np.outer(self._level_weights, self._level_weights)
        centred = self._observed - self._level_weights @ self._observed
        self._scores = self._precision @ centred

        log_determinant = np.linalg.slogdet(covariance)[1] + np.log(self._level_precision)
        self.objective = float((len(centred) - 1) * np.log(2 * np.pi) + log_determinant + centred @ self._scores) / 2
        share, steps = self._contrasts @ self._walk, self._walk @ self._scores
        self.slope = float(np.trace(share) - self._scores @ steps)
        self.curvature = float(2 * self.slope - 2 * np.sum(share * share.T) + 4 * steps @ self._contrasts @ steps)

    def _covariance(self, years: Array, others: Array) -> Array:
        return self._process_variance * (np.minimum.outer(years, others) - self._years[0])

    def smooth(self, years: Array, process_sd_estimated: bool) -> tuple[Array, Array]:
        """Log biomass (n_year,) from the first survey on, and its covariance, with that due to an estimated SD."""
        cross = self._covariance(years, self._years)
        weights = cross @ self._contrasts + self._level_weights
        from_level = 1 - cross @ self._precision.sum(0)
        covariance = self._covariance(years, years) - cross @ self._precision @ cross.T
        covariance += np.outer(from_level, from_level) / self._level_precision
        if process_sd_estimated and self.curvature > 0:
            sensitivity = 2 * (cross - weights @ self._walk) @ self._scores
            covariance += np.outer(sensitivity, sensitivity) / self.curvature
        return weights @ self._observed, covariance


def running_mean(surveys: Surveys, years: Array, window: RunningMean) -> tuple[Array, Array]:
    """The log of the weighted running mean (n_year,), and its covariance with the weights taken as known.

    A window at either end uses the surveys that it has, and years past the last survey repeat its estimate.
    """
    weights = {
        "inverse_log_variance": 1 / surveys.log_variance,
        "inverse_variance": 1 / (surveys.biomass * surveys.cv) ** 2,
        "inverse_log_variance_squared": 1 / surveys.log_variance**2,
    }[window.weights]
    centres = np.minimum(years, surveys.years[-1])
    weights = weights * (np.abs(centres[:, None] - surveys.years) <= window.years // 2)
    contributions = weights * surveys.biomass / weights.sum(1, keepdims=True)
    shares = contributions / contributions.sum(1, keepdims=True)
    return np.log(contributions.sum(1)), shares * surveys.log_variance @ shares.T
