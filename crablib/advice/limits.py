"""What each kind of model hands to the tier system, and what comes back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from crablib._schema.errors import Problem
from crablib.advice.response import Response
from crablib.dynamics.arrays import Array

_MOST_YEARS = 2000  # to reach equilibrium


@dataclass(frozen=True)
class Season:
    """One season's fishing. Leading axes (...) are those of the numbers and rates that it was given.

    Attributes:
        mmb: (...) the biomass that the control rule looks at: at mating, after the fishery, in most stocks.
        retained, dead_discards: (..., n_fleet) in weight.
        numbers: (..., state) at the start of the next season.
    """

    mmb: Array
    retained: Array
    dead_discards: Array
    numbers: Array

    @property
    def catch(self) -> Array:
        """(...) all that fishing kills."""
        return self.retained.sum(axis=-1) + self.dead_discards.sum(axis=-1)


class Outlook(ABC):
    """A fitted stock at the start of the coming season, with the means to step it forward.

    Attributes:
        numbers: (n_state,) the stock now.
        mean_recruits: Male recruits over the reference years.
        beta_after_fishing: Whether the fishery closes on the biomass that it would leave, or on that without it.
    """

    fleets: tuple[str, ...]
    numbers: Array
    mean_recruits: float
    b_msy: float
    f_msy: float
    beta_after_fishing: bool = True

    @abstractmethod
    def season(
        self, numbers: Array, f: Array | float, recruits: Array | float | None = None, bycatch: bool = True
    ) -> Season:
        """Fish (..., n_state) numbers at a directed rate (...) for a year. Male recruits default to their mean."""

    def equilibrium_mmb(self, f: float, bycatch: bool = True) -> float:
        """The MMB at which the stock settles under a directed rate, with mean recruitment."""
        return float(self.equilibrium(np.array([f]), bycatch).mmb[0])

    def equilibrium_retained(self, f: float, bycatch: bool = True) -> float:
        """The weight that is landed each year there."""
        return float(self.equilibrium(np.array([f]), bycatch).retained.sum())

    def equilibrium(self, f: Array, bycatch: bool = True) -> Season:
        """The season that repeats itself at each of (n,) directed rates, found by stepping until nothing changes."""
        numbers = np.tile(self.numbers, (len(f), 1))
        for _ in range(_MOST_YEARS):
            season = self.season(numbers, f, bycatch=bycatch)
            if np.abs(season.numbers - numbers).max() <= 1e-9 * numbers.max():
                break
            numbers = season.numbers
        return season

    def quantities(self, numbers: Array) -> dict[str, Array]:
        """(...) mature_number, mature_biomass, legal_number and legal_biomass of males, for State rules."""
        return {}


@dataclass(frozen=True)
class Detail:
    """A step of the calculation that the chapter lists. Weights and numbers are in the stock's units."""

    label: str
    value: float
    measure: str = ""  # "weight", "number", or "" for a rate or ratio
    confidential: bool = False
    follows_rate: bool = False  # whether it changes with the fishing rate that the control rule sets


@dataclass(frozen=True)
class Variant:
    """The OFL under another reading of the rules, which the chapter shows if it differs by more than 1%."""

    setting: str  # KEY=VALUE
    reason: str
    ofl: float


class Convention(NamedTuple):
    """A doubtful choice in a fit: the KEY=VALUE that reads it the other way, what is used, and what that would do."""

    setting: str
    used: str
    alternative: str


@dataclass(frozen=True, eq=False)
class Limits:
    """Reference points and the OFL. What a tier lacks is None.

    Attributes:
        level: "a", "b" or "c" of the control rule, or "" in Tier 5.
        retained, dead_discards: The parts of the OFL, by fleet.
        reference_years: The years actually averaged.
        quantities: What State rules look at, now; `history` has the same by past year, indexed by year.
        parts_confidential: Whether those parts would give a confidential value away.
        ofl_sd, status_sd, b_msy_sd: Standard errors, where the parameters' covariance does not give them.
        ofl_draws: A bootstrap of the OFL, where that and not the covariance gives its uncertainty.
        responses: The season at other fishing rates, for each part of the stock whose own status sets its rate.
        areas: The limits of each area, where there are several.
        solution: Private to the kind, for `near`.
    """

    ofl: float
    retained: Mapping[str, float]
    dead_discards: Mapping[str, float]
    level: str = ""
    b_msy: float | None = None
    mmb_projected: float | None = None
    f_msy: float | None = None
    f_ofl: float | None = None
    b_zero: float | None = None
    natural_mortality: float | None = None
    reference_years: tuple[int, ...] = ()
    details: tuple[Detail, ...] = ()
    quantities: Mapping[str, float] = field(default_factory=dict)
    history: pd.DataFrame | None = None
    parts_confidential: bool = False
    ofl_sd: float | None = None
    status_sd: float | None = None
    b_msy_sd: float | None = None
    ofl_draws: Array | None = None
    responses: tuple[Response, ...] = ()
    areas: Mapping[str, "Limits"] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
    solution: object = None

    @property
    def status(self) -> float | None:
        """Projected biomass as a share of BMSY."""
        return None if self.b_msy is None or self.mmb_projected is None else self.mmb_projected / self.b_msy

    def own_sd(self) -> dict[str, float]:
        """The standard errors that come with the limits, by the names that a Fit gives them."""
        bootstrap = None if self.ofl_draws is None else float(self.ofl_draws.std(ddof=1))
        ofl_sd = bootstrap if self.ofl_sd is None else self.ofl_sd
        given = {"ofl": ofl_sd, "status": self.status_sd, "b_msy": self.b_msy_sd}
        return {name: value for name, value in given.items() if value is not None}
