"""The annual cycle, in operators that NumPy and JAX share. Numbers are (..., sex, maturity, size), mature first."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from crablib.dynamics import mortality
from crablib.dynamics.arrays import library
from crablib.dynamics.growth import molt_and_grow


class Calendar(NamedTuple):
    """Seasons count from 0. Molting and then recruitment end their seasons."""

    n_seasons: int
    molting: int
    recruitment: int
    instantaneous: tuple[bool, ...]

    @property
    def before_molt(self) -> range:
        return range(self.molting + 1)

    @property
    def after_molt(self) -> range:
        return range(self.molting + 1, self.n_seasons)


class Molt(NamedTuple):
    """What a molting season does.

    Attributes:
        chance: (..., sex, maturity, size) of molting.
        growth: (..., sex, size, size) from row to column.
        maturing: (..., sex, 2, size) plus and minus the chance that an immature molter matures, by its new size.
            None where maturity is not a state.
    """

    chance: Any
    growth: Any
    maturing: Any


def molt_from(molting: Any, may_molt: Any, growth: Any, maturation: Any) -> Molt:
    """From curves (..., sex, size). `may_molt` is (maturity, 1), and 0 for crab that have had their terminal molt."""
    maturing = None if maturation is None else maturation[..., None, :] * np.array([[1.0], [-1.0]])
    return Molt(molting[..., None, :] * may_molt, growth, maturing)


def after_molting(numbers: Any, molt: Molt) -> Any:
    """Nothing dies here, so the total is unchanged."""
    grown, unmolted = molt_and_grow(numbers, molt.chance, molt.growth)
    if molt.maturing is not None:
        grown = grown + grown[..., 1:, :] * molt.maturing
    return unmolted + grown


def survival_and_depletion(deaths: Any, encounters: Any, calendar: Calendar) -> tuple[Any, Any]:
    """The share that survives each season, and the rate at which the crab open to capture fall during it.

    Args:
        deaths, encounters: (..., season, sex, maturity, size) natural mortality plus the rate of dying by, or of
            being caught in, the fisheries. A crab is caught at most once in an instantaneous season.
    """
    if not any(calendar.instantaneous):
        return mortality.survival(deaths), deaths
    xp, instantaneous = library(deaths), np.array(calendar.instantaneous)[:, None, None, None]
    depletion = xp.where(instantaneous, encounters, deaths)
    return xp.where(instantaneous, 1 - deaths * mortality.dying_share(depletion), mortality.survival(deaths)), depletion


def half_years(survival: Sequence[Any], recruits: Any, calendar: Calendar) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """The year up to the molt and the year after it, each as (factor, addition): numbers become n x factor + addition.

    Args:
        survival: The share that survives each season.
        recruits: Their numbers as they enter.
    """
    factor, addition = survival[0], 0 * recruits
    for season in calendar.before_molt[1:]:
        factor = factor * survival[season]
        addition = (addition + recruits if season - 1 == calendar.recruitment else addition) * survival[season]
    before = factor, addition
    factor, addition = 1.0, recruits if calendar.recruitment == calendar.molting else 0 * recruits
    for season in calendar.after_molt:
        factor, addition = factor * survival[season], addition * survival[season]
        addition = addition + recruits if season == calendar.recruitment else addition
    return before, (factor, addition)


def through_seasons(start: Any, molted: Any, survival: Sequence[Any], recruits: Any, calendar: Calendar) -> list[Any]:
    """Numbers at the start of each season and of the next year, from those at the start and just after the molt."""
    numbers = [start]
    for season in range(calendar.n_seasons):
        left = molted if season == calendar.molting else numbers[-1] * survival[season]
        numbers.append(left + recruits if season == calendar.recruitment else left)
    return numbers
