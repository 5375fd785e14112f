"""Survival and catch. Rates are instantaneous, and arguments broadcast."""

from crablib.dynamics.arrays import Values, as_arrays

# A fishery with a known catch leaves at least about this share of a class, however large that catch is.
FLOOR = 0.01


def survival(mortality: Values, years: Values = 1) -> Values:
    """exp(-mortality x years): the share of crab alive after some years at a rate of mortality per year.

    >>> survival(0.18, years=[0.5, 1, 10]).round(3)
    array([0.914, 0.835, 0.165])
    """
    xp, mortality, years = as_arrays(mortality, years)
    return xp.exp(-mortality * years)


def dying_share(rate: Values) -> Values:
    """(1 - exp(-Z)) / Z, for a season's total mortality Z. Times F, it is the share of the crab that F takes.

    That is Baranov's catch equation. Z is raised by 1e-10, so that a season without deaths gives 1.

    >>> f, m = 0.3, 0.2
    >>> print(round(1000 * f * dying_share(f + m)), "of 1,000 crab are caught")
    236 of 1,000 crab are caught
    """
    xp, rate = as_arrays(rate)
    rate = rate + 1e-10
    return -xp.expm1(-rate) / rate


def floored(share_left: Values) -> Values:
    """The share of crab left by a known catch, bent smoothly below 0.01 so that it never reaches zero.

    >>> floored([0.5, 0.01, 0, -0.08])
    array([0.5  , 0.01 , 0.005, 0.001])
    """
    xp, share_left = as_arrays(share_left)
    return xp.where(share_left >= FLOOR, share_left, FLOOR / (2 - xp.minimum(share_left, FLOOR) / FLOOR))[()]


def two_season_harvest_rate(f: Values, m_between: Values, winter_share: Values) -> Values:
    """The share of the catchable crab present before a winter fishery that it and a summer fishery take.

    Args:
        f: The fishing mortality of both together.
        m_between: Natural mortality between them: M times the time in years.
        winter_share: Winter's share of the catch.

    >>> two_season_harvest_rate(0.18, m_between=0.42 * 0.18, winter_share=[0, 0.16, 1]).round(4)
    array([0.1527, 0.1545, 0.1647])
    """
    xp, f, m_between, winter_share = as_arrays(f, m_between, winter_share)
    all_deaths, natural_deaths = -xp.expm1(-f - m_between), -xp.expm1(-m_between)
    return (all_deaths - natural_deaths) / (1 - winter_share * natural_deaths)
