"""How the coming season answers to fishing: what the control rule and the State's harvest are put through."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crablib.dynamics.arrays import Array

# Shares of FMSY. Errors vary so slowly with the rate that a few carry them. The curve itself is taken at many.
ANCHORS = np.array([0.0, 0.15, 0.5, 1.0])
_SHARES = np.concatenate([[0.0], np.geomspace(0.005, 1, 64), np.geomspace(1.1, 100, 48)])
_TINY = 1e-200


class AtShares(NamedTuple):
    """(..., n_share) weights: the biomass that the control rule looks at, the retained catch and the total catch."""

    biomass: Array
    retained: Array
    catch: Array


def log_quantities(at_anchors: AtShares, b_msy: Array | float) -> Array:
    """(..., 2 n_anchor + 1) the logarithms of biomass and catch at the anchors, and then of BMSY."""
    values = np.concatenate([at_anchors.biomass, at_anchors.catch, np.asarray(b_msy)[..., None]], axis=-1)
    return np.log(np.maximum(values, _TINY))


@dataclass(frozen=True, eq=False)
class Response:
    """A stock, or an area, whose own status sets its fishing rate.

    Attributes:
        at: The season at (n_share,) shares of FMSY.
        share: FOFL / FMSY.
        beta_after_fishing: Whether the fishery closes on the biomass that it would leave, or on that without it.
        covariance: That of `log_quantities`, where the parameters' covariance does not give it.
        when_closed: Gives draws of the OFL of a closed fishery, where that is a mean of past bycatch.
    """

    at: Callable[[Array], AtShares]
    b_msy: float
    share: float
    beta_after_fishing: bool = True
    covariance: Array | None = None
    when_closed: Callable[[], Array | None] | None = None

    @cached_property
    def curve(self) -> tuple[Array, AtShares]:
        """Shares close enough to interpolate between, from none to far beyond FMSY, and the season at each."""
        shares = np.union1d(_SHARES, [self.share])
        return shares, self.at(shares)
