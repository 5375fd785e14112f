"""The distribution of the OFL: lognormal, with the estimate as its median."""

import math
from statistics import NormalDist

from crablib._schema.params import ControlRule

AVERAGE_CATCH_CEILING = 0.9


def log_sd(value: float, sd: float, outside_cv: float = 0.0) -> float:
    """The standard deviation of the logarithm, from a standard error and any uncertainty from outside the model."""
    cv = sd / value if value > 0 else 0.0
    return math.sqrt(math.log1p(cv**2) + math.log1p(outside_cv**2))


def maximum_abc(ofl: float, ofl_sd: float | None, rule: ControlRule, from_average_catch: bool = False) -> float | None:
    """The P* quantile of the OFL, or 90% of an OFL that is an average catch. None without a standard error."""
    if from_average_catch:
        return AVERAGE_CATCH_CEILING * ofl
    if ofl_sd is None:
        return None
    return ofl * math.exp(NormalDist().inv_cdf(rule.p_star) * log_sd(ofl, ofl_sd, rule.outside_cv))


def chance_of_overfishing(catch: float, ofl: float, ofl_sd: float, outside_cv: float = 0.0) -> float:
    """The chance that the true OFL is below a catch."""
    spread = log_sd(ofl, ofl_sd, outside_cv)
    if spread == 0 or catch <= 0 or ofl <= 0:
        return float(catch > ofl)
    return NormalDist().cdf(math.log(catch / ofl) / spread)
