"""The catch from one fishing rate that is spent over a winter and a summer fishery."""

import numpy as np

from crablib.dynamics.arrays import Array


def two_season_harvest_rate(f: Array | float, m_between: Array | float, winter_share: float) -> Array:
    """The share of the catchable crab present before the winter fishery that the two fisheries take.

    Args:
        f: The fishing mortality of both together.
        m_between: Natural mortality between them: M times the time in years.
        winter_share: Winter's share of the catch.
    """
    all_deaths, natural_deaths = -np.expm1(-f - m_between), -np.expm1(-m_between)
    return (all_deaths - natural_deaths) / (1 - winter_share * natural_deaths)
