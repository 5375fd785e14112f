"""What the uncertainty in the OFL means for a catch limit, from the Hessian or from draws."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from crablib.advice.uncertainty import chance_of_overfishing, log_sd
from crablib.dynamics.arrays import Array

_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / 200) for i in range(200)])


@dataclass(frozen=True)
class Lognormal:
    """With the estimate as its median. `outside_cv` is uncertainty that the model does not see."""

    value: float
    sd: float
    outside_cv: float = 0.0

    def widened(self, outside_cv: float) -> "Lognormal":
        return Lognormal(self.value, self.sd, outside_cv)

    def quantile(self, share: float) -> float:
        return self.value * float(np.exp(NormalDist().inv_cdf(share) * log_sd(self.value, self.sd, self.outside_cv)))

    def chance_below(self, level: float) -> float:
        return chance_of_overfishing(level, self.value, self.sd, self.outside_cv)


@dataclass(frozen=True, eq=False)
class Sampled:
    """Draws from a posterior or a bootstrap."""

    draws: Array

    def widened(self, outside_cv: float) -> "Sampled":
        """Each draw times a lognormal error whose median is 1."""
        errors = np.exp(log_sd(1.0, 0.0, outside_cv) * _NORMAL_QUANTILES)
        return Sampled(np.outer(self.draws, errors).ravel()) if outside_cv else self

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.draws, share))

    def chance_below(self, level: float) -> float:
        return float((self.draws < level).mean())
