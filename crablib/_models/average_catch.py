"""Tier 5: a record of catch, with nothing to estimate."""

from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from crablib._inputs.catch_record import CatchRecord
from crablib._inputs.kinds.average_catch import AverageCatchSettings
from crablib._inputs.stock import Stock
from crablib._models.base import Evaluation, Model, Outputs
from crablib._models.parameters import Array, ParameterList, Parameters


class AverageCatchModel(Model):
    """The catch that a Tier 5 OFL averages, term by term."""

    def __init__(self, stock: Stock) -> None:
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

    def tables(self, outputs: Outputs) -> dict[str, pd.DataFrame]:
        """`removals`, and `catch_terms`: each term's yearly deaths, before any bycatch ratio, and NaN if unknown."""
        reference_years = self.stock.params.control_rule.reference_years
        catch_terms = [
            pd.DataFrame(
                {
                    "term": each.term.name,
                    "year": self.years,
                    "value": each.record.weights(each.sources, self.years).sum(0),
                    "confidential": [each.record.is_confidential(each.sources, year) for year in self.years],
                    "in_reference": np.isin(self.years, each.years(reference_years)),
                }
            )
            for each in self.catch_terms
        ]
        record = CatchRecord(self.stock.tables["catch"], self.settings.handling_mortality)
        return {"catch_terms": pd.concat(catch_terms, ignore_index=True), "removals": record.removals(self.last_year)}


MODEL = AverageCatchModel
