"""The curves, growth, molting, survival and likelihoods that the models use, as pure functions.

They take numbers, lists, pandas Series or NumPy arrays, and return NumPy's 64-bit floats. Given a JAX array, as they
are inside a model, they compute with JAX, so they can be used in a `crablib.curve` or a `crablib.likelihood`.

>>> new_shell, old_shell = molt_and_grow([100, 50], molt_prob=[0.8, 0.4], growth=[[0.25, 0.75], [0, 1]])
>>> ((new_shell + old_shell) * survival(0.18)).round(1)
array([33.4, 91.9])
"""

from crablib.dynamics.curves import ascending_normal, double_normal, log_logistic, logistic, share_above
from crablib.dynamics.growth import (
    gamma_increment_growth,
    gamma_shares,
    gamma_size_growth,
    molt_and_grow,
    normal_increment_growth,
    truncated_normal_growth,
    yearly_transition,
)
from crablib.dynamics.likelihoods import (
    dirichlet,
    dirichlet_multinomial,
    gamma,
    lognormal,
    multinomial,
    offset_multinomial,
    robust_normal,
)
from crablib.dynamics.mortality import dying_share, floored, survival, two_season_harvest_rate

__all__ = [
    "ascending_normal",
    "dirichlet",
    "dirichlet_multinomial",
    "double_normal",
    "dying_share",
    "floored",
    "gamma",
    "gamma_increment_growth",
    "gamma_shares",
    "gamma_size_growth",
    "log_logistic",
    "logistic",
    "lognormal",
    "molt_and_grow",
    "multinomial",
    "normal_increment_growth",
    "offset_multinomial",
    "robust_normal",
    "share_above",
    "survival",
    "truncated_normal_growth",
    "two_season_harvest_rate",
    "yearly_transition",
]
