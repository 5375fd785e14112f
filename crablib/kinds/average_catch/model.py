"""Tier 5: a record of catch, with nothing to estimate."""

from functools import cached_property
from typing import cast

import numpy as np

from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Evaluation, Model
from crablib.fitting.parameters import ParameterList, Parameters
from crablib.kinds.average_catch.settings import AverageCatchSettings


class AverageCatchModel(Model):
    """The catch that a Tier 5 OFL averages, term by term."""

    def __init__(self, stock: CheckedStock) -> None:
        super().__init__(stock)
        self.settings = cast(AverageCatchSettings, stock.params.model)
        self.catch_terms = self.settings.catch_terms(stock)
        self.last_year = self.catch_terms[0].last_year
        self.years = range(self.catch_terms[0].first_year, self.last_year + 1)

    def declare_parameters(self) -> Parameters:
        return ParameterList().finish()

    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        return Evaluation(0.0, np.empty(0), {"terms": np.empty(0)})

    @cached_property
    def open_years(self) -> tuple[int, ...]:
        """The years that a reader may choose to average: their catch is known, and none of it is confidential."""
        following = [each for each in self.catch_terms if not each.term.years]
        return tuple(
            year
            for year in self.years
            if following
            and not any(t.record.gaps(t.sources, [year]) or t.record.marks(t.sources, [year]) for t in following)
        )
