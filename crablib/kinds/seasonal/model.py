"""The seasonal model behind the common interface."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from crablib._schema.errors import Problem, Rank, concern
from crablib._schema.fields import Span
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.dynamics.curves import safe_log, share_above
from crablib.fitting.compiled import Objective
from crablib.fitting.model import Evaluation, Model, Outputs
from crablib.fitting.parameters import Parameters, Role
from crablib.kinds.effects import which_mortality
from crablib.kinds.seasonal import biology, observations
from crablib.kinds.seasonal.compositions import Compositions
from crablib.kinds.seasonal.curve_table import CurveTable
from crablib.kinds.seasonal.cycle import Molt, molt_from
from crablib.kinds.seasonal.design import Design, priors_on
from crablib.kinds.seasonal.dimensions import Dimensions
from crablib.kinds.seasonal.draws import Draws
from crablib.kinds.seasonal.fishing import Fisheries
from crablib.kinds.seasonal.ogives import write_ogives
from crablib.kinds.seasonal.structure import Structure


def _forward(structure: Structure, theta: Any, data: Any) -> Any:
    from crablib.kinds.seasonal.forward import forward

    return forward(structure, theta, data)


class SeasonalModel(Model):
    """Its outputs by year run to the year after the last, whatever the peel; `dims.n_fitted` of them are fitted."""

    def __init__(self, stock: CheckedStock) -> None:
        super().__init__(stock)
        self.dims = dims = Dimensions(stock)
        self.last_year = dims.last_year
        self.mmb_years = self.recruit_years = tuple(range(dims.first_year, dims.last_year + 1))
        self._design = design = Design(dims)
        biology.declare_recruitment(design)
        biology.declare_initial_numbers(design)
        biology.declare_mortality(design)
        self.growth = biology.GrowthMatrices(design)
        self.curve_table = CurveTable(design)
        self.fisheries = Fisheries(design, self.curve_table)
        draws = Draws(design, self.curve_table)
        self.catches = self.fisheries.write_catches(draws)
        self.indices = observations.Indices(design, self.fisheries.fleets)
        self.indices.write(draws)
        self.ogives = write_ogives(design, draws)
        self.compositions = Compositions(design, draws, self.fisheries, self.indices)
        self.tags = observations.write_tags(design, self.curve_table, self.growth)
        if observations.fits_increments(dims):
            observations.write_increments(design, self.growth)
        shells_observed = draws.write()
        self.curve_table.write_products()
        self._write_molting()
        self._declared = design.parameters.finish()
        self.terms = design.finish(len(self._declared.names)) + design.effects.terms
        design.effects.finish(self.parameters)
        self.structure = Structure(
            shape=(len(dims.years), dims.calendar.n_seasons, *dims.state_shape),
            calendar=dims.calendar,
            shells=dims.settings.shell_conditions,
            shells_observed=shells_observed,
            sums=tuple(design.sums.items()),
            pieces=tuple(design.pieces),
            curve_forms=self.curve_table.forms,
            growth_forms=tuple(self.growth.forms.items()),
            likelihoods=self.compositions.likelihoods,
            scorers=design.own_likelihoods.scorers,
            effects=design.effects.runs,
            years_at_liberty=int(self.tags["years_at_liberty"].max()) if len(self.tags) else 0,
        )

    def _write_molting(self) -> None:
        dims, data = self.dims, self._design.data
        data["molting_rows"] = self.curve_table.rows_by_sex("molting")
        data["may_molt"] = np.ones((len(dims.maturities), 1))
        data["may_molt"][0] = dims.settings.maturity != "terminal_molt"
        if dims.settings.maturity != "ogive":
            data["maturation_rows"] = self.curve_table.rows_by_sex("maturation")

    def molt_in(self, outputs: Outputs, year: int) -> Molt:
        """The molt of the year at a position."""
        data, curves = self._design.data, outputs["curves"]
        maturation = curves[data["maturation_rows"][year]] if "maturation_rows" in data else None
        growth = outputs["growth"][self.growth.of_year[year]]
        return molt_from(curves[data["molting_rows"][year]], data["may_molt"], growth, maturation)

    def declare_parameters(self) -> Parameters:
        return self._declared

    def _bind(self, **changes: Any) -> Objective:
        data = {
            **self._design.data,
            **self._design.effects.data,
            "edges": self.dims.edges,
            "term_weight": self.term_weights,
            **changes,
        }
        return Objective(_forward, self.structure, data)

    @cached_property
    def objective(self) -> Objective:
        return self._bind()

    @cached_property
    def _early_objective(self) -> Objective:
        """Before the last phase, F is held nearer to what is expected, and priors on catchability count a tenth."""
        softened = [0.1 if term == priors_on(Role.CATCHABILITY) else 1.0 for term in self.terms]
        return self._bind(**self._design.early, term_weight=self.term_weights * softened)

    def reweighted(self, weights: Mapping[str, float]) -> Model:
        other = copy(self)  # only the objectives depend on the weights, so the arrays need not be built again
        other.stock = self.stock.with_params(weights=weights)
        for cached in ("term_weights", "objective", "_early_objective"):
            vars(other).pop(cached, None)
        return other

    @property
    def traceable(self) -> Callable[[Any], Any]:
        return self.objective.traceable

    def traceable_catches(self, outputs: Outputs) -> Callable[[Any], Any]:
        data, held = self._design.data, self._bind(held_numbers=outputs["numbers"])
        rows = np.flatnonzero(data["catch_known"])
        sd = np.sqrt(data["catch_variance"][rows])
        return lambda theta: safe_log(held.traced(theta)["totals"][rows]) / sd

    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        return (self.objective if final else self._early_objective)(theta)

    def unfished_outputs(self, theta: Array) -> Outputs:
        return self._bind(f_counts=0 * self._design.data["f_counts"])(theta).outputs

    def size_edges(self) -> Array:
        return self.dims.edges

    def mature_share(self, maturity_size: float | None) -> Array:
        """(year, sex, maturity, size) the share that counts as mature. A maturity size replaces the males' ogive."""
        if maturity_size is None:
            return self.dims.mature
        shares = self.dims.mature.copy()
        shares[:, 0, 0] = share_above(maturity_size, self.dims.edges)
        return shares

    def mmb_per_crab(self, maturity_size: float | None) -> Array:
        """(year, sex, maturity, size) what one crab adds to MMB."""
        by_sex = np.array(list(self.dims.settings.weights_in_mmb.values()))[:, None, None]
        return by_sex * self.mature_share(maturity_size) * self.dims.weight

    def mmb(self, outputs: Outputs, maturity_size: float | None) -> Array:
        at_mating = outputs["numbers"][:, self.dims.settings.seasons.mating - 1]
        return (at_mating * self.mmb_per_crab(maturity_size)).sum(axis=(1, 2, 3))[: self.dims.n_fitted]

    def recruits(self, outputs: Outputs) -> Array:
        return outputs["recruits"][: self.dims.n_fitted, 0]

    def usual_mortality(self, outputs: Outputs, years: Span | None) -> Array:
        """(sex, maturity, size) the M that stands for the future. Random effects count only in years that are named."""
        by_year = outputs["mortality"] if years else outputs.get("steady_mortality", outputs["mortality"])
        return by_year[self.dims.window(years)].mean(axis=0)

    def _which_mortality(self, outputs: Outputs) -> list[Problem]:
        if "steady_mortality" not in outputs:
            return []
        years, latest = self.dims.settings.reference.mortality_years, outputs["mortality"][self.dims.n_fitted - 1]
        usual = self.usual_mortality(outputs, years)
        group = np.abs(np.log(latest / usual)).round(9).argmax()  # the first of those that differ most
        return [which_mortality(usual.flat[group], latest.flat[group], self.last_year, bool(years))]

    @property
    def own_cautions(self) -> list[Problem]:
        return self._design.effects.cautions

    def warnings(self, outputs: Outputs) -> list[Problem]:
        of_effects = self._design.effects.warnings(outputs) + self._which_mortality(outputs)
        return (
            [*self.fisheries.warnings(outputs)]
            + of_effects
            + self.curve_table.warnings(outputs["curves"])
            + self._growth_warnings(outputs)
        )

    def _growth_warnings(self, outputs: Outputs) -> list[Problem]:
        if "growth_increment" not in outputs:
            return []
        dims, increment = self.dims, outputs["growth_increment"]
        sexes = self.growth.sex[: len(increment)]
        growing = np.arange(len(dims.sizes)) < dims.last_class[sexes, None]
        forms = np.array([dims.settings.growth[dims.sexes[sex]].form for sex in sexes])[:, None]
        notes = []
        if (growing & (increment <= 0) & (forms == "gamma_increment")).any():
            notes.append("The mean molt increment is not above zero in some size classes, where crab do not grow.")
        mean = np.where(
            forms == "gamma_size", dims.sizes + increment, np.maximum(increment, dims.edges[1:] - dims.sizes)
        )
        if (
            growing
            & (mean * outputs["growth_scale"][:, None] < (np.diff(dims.edges) / 10) ** 2)
            & (forms != "normal_increment")
        ).any():
            notes.append(
                "The SD of growth is under a tenth of a size class, where the gamma growth matrix loses accuracy. "
                "Raise the lower bound of the growth scale."
            )
        return [concern(Rank.CHECK, note) for note in notes]
