"""The known-catch model behind the shared interface."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from crablib._schema.errors import Problem, Rank, concern
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.dynamics.curves import share_above
from crablib.fitting.compiled import Objective
from crablib.fitting.model import Evaluation, Model, Outputs
from crablib.fitting.parameters import Parameters, Role
from crablib.kinds.effects import MORTALITY, which_mortality
from crablib.kinds.known_catch.arrays import Arrays
from crablib.kinds.known_catch.layout import Layout
from crablib.kinds.known_catch.settings import KnownCatch
from crablib.kinds.own import beyond_one


class KnownCatchModel(Model):
    """MMB is taken before the winter fishery, or before the summer one where the OFL is a summer one."""

    def __init__(self, stock: CheckedStock) -> None:
        super().__init__(stock)
        assert isinstance(stock.params.model, KnownCatch)
        self.settings = stock.params.model
        self.last_year = self.settings.last_year - stock.params.peel.years
        self.layout = Layout(stock, self.settings, self.last_year)
        self.arrays = Arrays(self.layout)
        self.layout.effects.finish(self.parameters)
        self.terms = self.arrays.terms + self.layout.effects.terms
        self.mmb_years = tuple(range(self.settings.first_year, self.last_year + 2))
        self.recruit_years = self.mmb_years[:-1]
        self.mmb_season = "winter" if self.settings.ofl.method == "two_season" else "summer"

    def declare_parameters(self) -> Parameters:
        return self.layout.parameters

    @cached_property
    def objective(self) -> Objective:
        return self._objective(self.arrays.data(self.term_weights))

    def _objective(self, data: dict[str, Any]) -> Objective:
        from crablib.kinds.known_catch.forward import forward

        return Objective(forward, self.arrays.structure(), data)

    @property
    def traceable(self) -> Callable[[Any], Any]:
        return lambda theta: self.objective.traceable(theta)  # asking whether it has one must not load JAX

    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        return self.objective(theta)

    def unfished_outputs(self, theta: Array) -> Outputs:
        data = self.objective.data
        closed = {name: np.zeros_like(data[name]) for name in ("retained", "reported_discards")}
        return self._objective(data | closed)(theta).outputs

    def size_edges(self) -> Array:
        return self.layout.edges

    def mature_share(self, maturity_size: float | None) -> Array:
        if maturity_size is None:
            return self.stock.tables["sizes"]["mature_share"].to_numpy(dtype=float)
        return share_above(maturity_size, self.layout.edges)

    @property
    def legal_share(self) -> Array:
        if self.settings.legal_size is None:
            return self.stock.tables["sizes"]["legal_share"].to_numpy(dtype=float)
        return share_above(self.settings.legal_size, self.layout.edges)

    def mmb(self, outputs: Outputs, maturity_size: float | None) -> Array:
        crab = outputs[self.mmb_season][: len(self.mmb_years)].sum(axis=1)
        return crab @ (self.arrays.weight * self.mature_share(maturity_size))

    def recruits(self, outputs: Outputs) -> Array:
        return outputs["recruits"][: len(self.recruit_years)]

    @property
    def own_cautions(self) -> list[Problem]:
        return self.layout.effects.cautions

    def warnings(self, outputs: Outputs) -> list[Problem]:
        years = [str(year) for year, gap in zip(self.recruit_years, outputs["shortfall"], strict=False) if gap > 0]
        own = (
            (Role(self.layout.periods[row][0]), form, outputs["curves"][row]) for row, form in self.layout.own_curves
        )
        notes = [note for curve in own for note in beyond_one(*curve)]
        notes += self.layout.effects.warnings(outputs)
        if MORTALITY in self.stock.params.random_effects:
            base, factor = self.stock.params.natural_mortality or 0, outputs["m_factors"][len(self.recruit_years) - 1]
            notes.append(which_mortality(base, base * factor, self.last_year))
        if not years:
            return notes
        return [
            *notes,
            concern(
                Rank.ADVICE,
                f"The catch of {', '.join(years)} takes nearly all the crab of a size class, or more than there are, "
                "so the penalty that keeps numbers positive is active. Check those catches and their units.",
            ),
        ]
