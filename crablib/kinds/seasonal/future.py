"""The fitted stock under the averaged rates that stand for the future."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from crablib._schema.params import Params
from crablib.advice.control_rule import reference_years
from crablib.advice.limits import Outlook, Season
from crablib.dynamics.arrays import Array
from crablib.dynamics.mortality import dying_share
from crablib.fitting.model import Outputs
from crablib.kinds.seasonal.cycle import after_molting, half_years, survival_and_depletion, through_seasons
from crablib.kinds.seasonal.model import SeasonalModel
from crablib.kinds.seasonal.settings import Seasonal
from crablib.kinds.seasonal.state_quantities import StateQuantities

F_YEARS = 5


@dataclass(frozen=True)
class Effort:
    """(fleet, season) F on males: that of the other fleets, and that of directed ones per unit of the directed rate."""

    bycatch: Array
    directed: Array


class Future(Outlook):
    """Crab by sex, maturity and size, flattened, at the start of a year. Shell conditions are added together.

    Its reference points are left for the tier to set.

    Attributes:
        effort, equilibrium_effort: The fishing of the coming season, and that which defines the equilibrium.
        selected, killed, retained: (fleet, sex, size) per unit of F on males.
    """

    def __init__(self, model: SeasonalModel, outputs: Outputs, params: Params) -> None:
        self.model, self.outputs, self.settings = model, outputs, cast(Seasonal, params.model)
        dims, reference = model.dims, self.settings.reference
        self.calendar, self.shape, self.fleets = dims.calendar, dims.state_shape, model.fisheries.fleets
        self.directed = np.array([self.settings.fleets[name].directed for name in self.fleets])
        self.beta_after_fishing = self.settings.conventions.beta_test == "after_fishing"
        self.numbers = outputs["numbers"][dims.n_fitted, 0].ravel()
        self.reference_years = reference_years(params.control_rule, model.mmb_years) or (model.last_year,)
        self.averaged = np.array(self.reference_years) - dims.first_year
        by_sex = self._mean_by_sex(outputs["recruits"][self.averaged])
        self.mean_recruits = float(by_sex[0])
        self._per_male_recruit = (by_sex / by_sex[0])[:, None, None] * outputs["recruit_shares"]

        self.growth_year = year = min(reference.growth_year or dims.last_year, dims.last_year) - dims.first_year
        self.molt, self.weight = model.molt_in(outputs, year), dims.weight[year]
        self.state_quantities = StateQuantities(model, outputs, params)
        self._mmb_per_crab = model.mmb_per_crab(params.maturity_size)[year]
        self.mortality = model.usual_mortality(outputs, reference.mortality_years)
        shares = dims.season_shares[dims.window(reference.season_years)].mean(axis=0)
        self._natural = shares[:, None, None, None] * self.mortality
        self._average_curves()
        each_fleet = self.settings.conventions.tier_4_f == "each_fleet"
        self._each_fleet = each_fleet and params.tier == 4 and not reference.two_season
        self.effort, self.equilibrium_effort = self._efforts()

    def _mean_by_sex(self, recruits: Array) -> Array:
        if self.settings.conventions.mean_recruits == "by_sex":
            return recruits.mean(axis=0)
        total = recruits.sum(axis=1, keepdims=True)
        return total.mean() * (recruits / total).mean(axis=0)

    def _average_curves(self) -> None:
        fisheries, years = self.model.fisheries, self.model.dims.window(self.settings.reference.selectivity_years)
        selected, landed = fisheries.curves(self.outputs, years)
        handling = fisheries.handling[:, years].copy()
        if self.settings.conventions.discard_mortality_years == "open":
            for fleet, was_open in enumerate(fisheries.open_years):
                # A fleet that was closed throughout takes the rate of its last open year.
                rates = (
                    handling[fleet, was_open[years]]
                    if was_open[years].any()
                    else fisheries.handling[fleet, was_open][-1:]
                )
                handling[fleet, ~was_open[years]] = rates.mean() if len(rates) else 0
        on_sex = np.exp(np.outer(self.outputs["female_f_offset"], np.arange(self.shape[0])))[:, :, None]
        self.selected = on_sex * selected.mean(axis=0)
        self.killed = on_sex * (selected * (landed + (1 - landed) * handling.T[:, :, None, None])).mean(axis=0)
        retained = np.minimum(self.selected * landed.mean(axis=0), self.killed)
        self.retained = np.where(retained > 1e-30, retained, 0.0)  # the curve "none" is tiny, since it has a logarithm

    def _efforts(self) -> tuple[Effort, Effort]:
        fisheries, conventions = self.model.fisheries, self.settings.conventions
        rates = fisheries.rates(self.outputs)[self.model.dims.window(self.settings.reference.f_years, F_YEARS), :, :, 0]
        if conventions.equilibrium_fleets == "as_in_ofl":
            mean = rates.mean(axis=0)
            if not mean[self.directed].any():
                last_open = fisheries.open.shape[1] - 1 - fisheries.open_years[:, ::-1].argmax(axis=1)
                seasons = fisheries.open[np.arange(len(mean)), last_open]
                mean[self.directed] = (seasons / np.maximum(seasons.sum(axis=1, keepdims=True), 1))[self.directed]
            return (self._effort(mean.sum(axis=1), mean / np.maximum(mean.sum(axis=1, keepdims=True), 1e-300)),) * 2
        # A fleet's rate is that of its last season in each year, and it is applied whole in every season of a set.
        last_season = rates.shape[2] - 1 - (rates[:, :, ::-1] > 0).argmax(axis=2)
        by_fleet = np.take_along_axis(rates, last_season[:, :, None], axis=2)[:, :, 0].mean(axis=0) + 1e-12
        ever, in_growth_year = fisheries.open.max(axis=1), fisheries.open[:, self.growth_year]
        if not in_growth_year[self.directed].any():
            in_growth_year = np.where(self.directed[:, None], ever, in_growth_year)
        return self._effort(by_fleet, ever), self._effort(by_fleet, in_growth_year)

    def _effort(self, by_fleet: Array, seasons: Array) -> Effort:
        shares = self.directed * (1.0 if self._each_fleet else by_fleet / max(by_fleet[self.directed].sum(), 1e-300))
        return Effort((~self.directed * by_fleet)[:, None] * seasons, shares[:, None] * seasons)

    def _rate(self, f: Array, curves: Array) -> Array:
        """(..., season, sex, maturity, size) natural mortality plus fishing at (..., fleet, season) rates."""
        fishing = f.swapaxes(-1, -2) @ curves.reshape(len(curves), -1)
        return self._natural + fishing.reshape(*fishing.shape[:-1], self.shape[0], 1, -1)

    def _survival(self, f: Array) -> tuple[list[Array], Array]:
        """The survival in each season, and the rate of depletion that the OFL takes."""
        by_encounters = self.settings.conventions.ofl_depletion == "encounters"
        deaths = self._rate(f, self.killed)
        encounters = self._rate(f, self.selected) if by_encounters or any(self.calendar.instantaneous) else deaths
        survival, depletion = survival_and_depletion(deaths, encounters, self.calendar)
        if by_encounters:
            depletion = np.where(np.array(self.calendar.instantaneous)[:, None, None, None], deaths, encounters)
        return [survival[..., season, :, :, :] for season in range(self.calendar.n_seasons)], depletion

    def _year(self, start: Array, survival: list[Array], recruits: Array) -> list[Array]:
        (factor, addition), _ = half_years(survival, recruits, self.calendar)
        molted = after_molting(start * factor + addition, self.molt)
        return through_seasons(start, molted, survival, recruits, self.calendar)

    def _mmb(self, by_season: list[Array]) -> Array:
        return (by_season[self.settings.seasons.mating - 1] * self._mmb_per_crab).sum(axis=(-3, -2, -1))

    def season(
        self, numbers: Array, f: Array | float, recruits: Array | float | None = None, bycatch: bool = True
    ) -> Season:
        f, recruits = np.asarray(f, dtype=float), np.asarray(self.mean_recruits if recruits is None else recruits)
        lead = np.broadcast_shapes(numbers.shape[:-1], f.shape, recruits.shape)
        start = np.broadcast_to(numbers.reshape(*numbers.shape[:-1], *self.shape), (*lead, *self.shape))
        rates = f[..., None, None] * self.effort.directed + bycatch * self.effort.bycatch
        survival, depletion = self._survival(rates)
        by_season = self._year(start, survival, recruits[..., None, None, None] * self._per_male_recruit)
        exposed = (np.stack(by_season[:-1], axis=-4) * self.weight * dying_share(depletion)).sum(axis=-2)
        per_curve = (rates @ exposed.reshape(*lead, self.calendar.n_seasons, -1)).reshape(*lead, *self.killed.shape)
        return Season(
            mmb=self._mmb(by_season),
            retained=(per_curve * self.retained).sum(axis=(-2, -1)),
            dead_discards=(per_curve * (self.killed - self.retained)).sum(axis=(-2, -1)),
            numbers=by_season[-1].reshape(*lead, -1),
        )

    @cached_property
    def _molt_matrix(self) -> Array:
        """(sex, state, state), where a state is a maturity and size."""
        n_sex, n_maturity, n_size = self.shape
        singles = np.broadcast_to(
            np.eye(n_maturity * n_size).reshape(-1, 1, n_maturity, n_size), (n_maturity * n_size, *self.shape)
        )
        return after_molting(singles, self.molt).reshape(len(singles), n_sex, -1).swapaxes(0, 1)

    def equilibrium_mmb(self, f: float, bycatch: bool = True) -> float:
        return float(self._mmb(self._settled(f, bycatch)))

    def equilibrium_retained(self, f: float, bycatch: bool = True) -> float:
        settled = copy(self)
        settled.effort = self.equilibrium_effort
        return float(settled.season(self._settled(f, bycatch)[0].ravel(), f, bycatch=bycatch).retained.sum())

    def _settled(self, f: float, bycatch: bool) -> list[Array]:
        """Numbers by season in equilibrium, solved as a linear system."""
        effort, n_sex = self.equilibrium_effort, self.shape[0]
        survival, _ = self._survival(f * effort.directed + bycatch * effort.bycatch)
        recruits = self.mean_recruits * self._per_male_recruit
        (before, early), (after, late) = half_years(survival, recruits, self.calendar)
        before, after = (np.broadcast_to(factor, self.shape).reshape(n_sex, -1) for factor in (before, after))
        year_on = before[:, :, None] * self._molt_matrix * after[:, None, :]
        added = after * after_molting(early, self.molt).reshape(n_sex, -1) + late.reshape(n_sex, -1)
        start = np.linalg.solve(np.eye(added.shape[1]) - year_on.swapaxes(1, 2), added[:, :, None])
        return self._year(start.reshape(self.shape), survival, recruits)

    def quantities(self, numbers: Array) -> dict[str, Array]:
        return self.state_quantities(numbers, self.model.dims.n_fitted, self.growth_year)
