"""What a notebook needs to work the advice out for itself. Amounts are in the stock's units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from crablib._schema.errors import InputError, NotApplicable, Problem, quoted
from crablib._schema.params import ControlRule
from crablib._schema.suggesting import Suggesting
from crablib.advice.control_rule import share_of_f_msy
from crablib.advice.limits import Limits, Outlook, Season

HIDDEN = "This step is not shown, since it would give a confidential catch away."


@dataclass(frozen=True)
class Rule(Suggesting):
    """The control rule and the constants of the stock's tier.

    Attributes:
        tier: 1 to 5.
        alpha, beta: Below BMSY, F falls along a line that would reach zero at alpha. At beta the fishery closes.
        gamma, spr_target: The proxies for FMSY: gamma x M in Tier 4, and in Tier 3 what leaves this share of MMB.
        p_star, outside_cv: The accepted chance of overfishing, and the uncertainty that the model does not see.
        reference_years: The years that are averaged.
        f_msy: None in Tier 5, and where each area has its own.

    Example:
        >>> round(crablib.load("pirkc").fit().rule.f_ofl(status=0.55), 2)
        0.09
    """

    tier: int
    alpha: float
    beta: float
    gamma: float
    spr_target: float
    p_star: float
    outside_cv: float
    reference_years: list[int]
    f_msy: float | None

    def f_ofl(self, status: Any) -> Any:
        """FOFL at a status B / BMSY, or at each of an array or Series of them."""
        if self.f_msy is None:
            own = "Each area has an FMSY of its own: use area(name).rule."
            raise NotApplicable("Tier 5 has no control rule." if self.tier == 5 else own)
        f = self.f_msy * share_of_f_msy(status, ControlRule(alpha=self.alpha, beta=self.beta))
        return pd.Series(f, status.index) if isinstance(status, pd.Series) else f if f.ndim else float(f)


class Fished(Suggesting):
    """The coming season, fished at one rate.

    Attributes:
        mmb: The biomass that the control rule looks at.
    """

    def __init__(
        self, season: Season, fleets: Sequence[str], hide_parts: bool = False, hide_total: bool = False
    ) -> None:
        self.mmb = float(season.mmb)
        parts = {"retained": season.retained, "dead_discards": season.dead_discards}
        self._catch = pd.DataFrame(parts, index=pd.Index(fleets, name="fleet"))
        self._hide_parts, self._hide_total = hide_parts, hide_total

    def __repr__(self) -> str:
        return f"Fished(mmb={self.mmb:.5g})"

    @property
    def by_fleet(self) -> pd.DataFrame:
        """Each fleet's `retained` catch and `dead_discards`."""
        if self._hide_parts:
            raise NotApplicable(HIDDEN)
        return self._catch.copy()

    @property
    def dead_catch(self) -> pd.Series:
        """All that each fleet kills. Where that is confidential there is one row for all, and only at FOFL."""
        if self._hide_parts and not self._hide_total:
            return pd.Series({"All fleets": self._catch.sum(axis=None)}).rename_axis("fleet")
        return self.by_fleet.sum(axis=1)


class PerRecruit(NamedTuple):
    """The stock in equilibrium under one rate: its `mmb` and the weight `retained`, for each male recruit."""

    mmb: float
    retained: float


@dataclass(frozen=True, repr=False)
class ComingSeason(Suggesting):
    """The season that the advice is for, as its method sees it. Each method adds what its own steps need."""

    year: int

    def __repr__(self) -> str:
        return f"{type(self).__name__} of {self.year}, with {', '.join(name for name in dir(self) if name[0] != '_')}"


@dataclass(frozen=True, repr=False)
class ModelledSeason(ComingSeason):
    """The coming season of a size-structured model.

    Attributes:
        mean_recruits: Male recruits over the reference years.
        directed: The fleets whose F the control rule sets.
        status_after_fishing: Whether the rule looks at the biomass that its own rate would leave.
        closes_after_fishing: Whether that biomass, and not the unfished one, is what is set against beta.
    """

    mean_recruits: float
    directed: list[str]
    status_after_fishing: bool
    closes_after_fishing: bool
    _fish: Callable[[float], Fished]

    def fish(self, f: float) -> Fished:
        """The season with the directed fleets at a rate, and the others at their recent ones."""
        return self._fish(checked_rate(f))


@dataclass(frozen=True, repr=False)
class FormulaSeason(ModelledSeason):
    """A coming season whose OFL is a formula: over two seasons, or a share of the legal males.

    Attributes:
        by_size: The males: `number`, `weight`, `natural_mortality`, the summer fishery's `selectivity` and
            `retention`, and `f_factor`, by which each class's F differs from FOFL.
        years_between_seasons, winter_share: From the winter fishery to the summer one, and the former's share.
        handling_mortality: The share of the summer fishery's discards that die.
    """

    by_size: pd.DataFrame
    years_between_seasons: float
    winter_share: float
    handling_mortality: float


@dataclass(frozen=True, repr=False)
class AveragedSeason(ComingSeason):
    """A coming season whose OFL may be an average of past catches.

    Attributes:
        catches: By year, each term's deaths. It is NaN outside the term's years, and has no columns if there is none.
        bycatch_ratios: By term, the dead discards that are added for each unit of it.
    """

    catches: pd.DataFrame
    bycatch_ratios: pd.Series


@dataclass(frozen=True, repr=False)
class SurveyedSeason(AveragedSeason):
    """The coming season of a stock that is assessed from a survey. Its `catches` set the OFL if it is closed.

    Attributes:
        survey_to_fishery, fishery_to_mating: In years.
        removes_catch: Whether the catch is taken off the biomass before it is judged.
        discard_rate, male_share: The share of the surveyed males that dies as discards, and their share of discards.
        b_msy_at, b_msy_share: BMSY is this share of the mean biomass at "mating" or at the "survey".
    """

    survey_to_fishery: float
    fishery_to_mating: float
    removes_catch: bool
    discard_rate: float
    male_share: float
    b_msy_at: str
    b_msy_share: float


@dataclass(frozen=True, repr=False)
class PastYear(Suggesting):
    """One year of a fitted model, with all that is needed to step through it. Each kind of model adds its own."""

    year: int

    __repr__ = ComingSeason.__repr__


@dataclass(frozen=True, repr=False)
class SurveyedYear(PastYear):
    """A year of the survey model: years from the survey to the fishery and on to mating, and the weight `killed`."""

    survey_to_fishery: float
    fishery_to_mating: float
    killed: float


@dataclass(frozen=True, repr=False)
class KnownCatchYear(PastYear):
    """A year of the known-catch model.

    Attributes:
        by_size: The `number` before the winter fishery, `natural_mortality`, `molt_prob` and `recruits`.
        fleets: Each one's `season`, crab `retained`, reported `discards` (NaN if modelled) and `handling_mortality`.
        selectivity, retention: By size, with a column for each fleet.
        growth: The share of molters that go from each size (row) to each size (column).
        summer_start, summer_timing: Years from the winter fishery to summer, and from then to the summer fishery.
    """

    by_size: pd.DataFrame
    fleets: pd.DataFrame
    selectivity: pd.DataFrame
    retention: pd.DataFrame
    growth: pd.DataFrame
    summer_start: float
    summer_timing: float


@dataclass(frozen=True, repr=False)
class SeasonalYear(PastYear):
    """A year of the seasonal model's males.

    Attributes:
        numbers, natural_mortality, molt_prob, recruits: By size, with a column for each maturity state.
        seasons: Each one's `share` of natural mortality, and whether it is `instantaneous`, `molting`, `recruitment`.
        f: By season, with a column for each fleet.
        selectivity, retention: By size, with a column for each fleet.
        handling_mortality: By fleet.
        growth: The share of molters that go from each size (row) to each size (column).
        maturing: By the size reached, the share of immature molters that mature. None if maturity is not a state.
    """

    numbers: pd.DataFrame
    natural_mortality: pd.DataFrame
    molt_prob: pd.DataFrame
    recruits: pd.DataFrame
    seasons: pd.DataFrame
    f: pd.DataFrame
    selectivity: pd.DataFrame
    retention: pd.DataFrame
    handling_mortality: pd.Series
    growth: pd.DataFrame
    maturing: pd.Series | None


def checked_rate(f: Any) -> float:
    if not (isinstance(f, Real) and 0 <= float(f) < math.inf):
        raise InputError(Problem("f", f"found {quoted(f)}", "Give one fishing mortality, from zero up."))
    return float(f)


def modelled_season(outlook: Outlook, limits: Limits, reveal: bool) -> dict[str, Any]:
    """The fields that every ModelledSeason takes from its outlook."""
    hidden = limits.parts_confidential and not reveal

    def fish(f: float) -> Fished:
        # The OFL is public. The catch at any other rate, less that, would tell of the bycatch.
        at_ofl = math.isclose(f, limits.f_ofl or 0.0, rel_tol=1e-6)
        return Fished(outlook.season(outlook.numbers, f), outlook.fleets, hidden, hidden and not at_ofl)

    return {"mean_recruits": outlook.mean_recruits, "closes_after_fishing": outlook.beta_after_fishing, "_fish": fish}
