"""A seasonal model's dimensions, and the tables that need no parameters, as arrays."""

from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crablib._schema.fields import Span
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.kinds.seasonal.cycle import Calendar
from crablib.kinds.seasonal.settings import Seasonal

Indices = NDArray[np.intp]


class Dimensions:
    """Arrays by year run from the first year to the one after the last, whatever the peel.

    Attributes:
        years: Those of the arrays.
        last_year: The last year fitted, after any peel.
        n_fitted: The number of years up to it, which is also the position of the coming year.
    """

    def __init__(self, stock: CheckedStock) -> None:
        self.stock, self.settings = stock, cast(Seasonal, stock.params.model)
        settings, seasons = self.settings, self.settings.seasons
        self.conventions = settings.conventions
        self.first_year, self.last_year = settings.years[0], settings.years[1] - stock.params.peel.years
        self.years = np.arange(self.first_year, settings.years[1] + 2)
        self.n_fitted = self.last_year - self.first_year + 1
        self.edges = np.array(settings.size_edges)
        self.sizes = (self.edges[:-1] + self.edges[1:]) / 2
        self.sexes, self.maturities = settings.sex_names, settings.maturity_names
        self.state_shape = (len(self.sexes), len(self.maturities), len(self.sizes))
        self.last_class = np.array([settings.last_class.get(sex, len(self.sizes)) - 1 for sex in self.sexes])
        instantaneous = tuple(season + 1 in seasons.instantaneous for season in range(seasons.count))
        self.calendar = Calendar(seasons.count, seasons.molting - 1, seasons.recruitment - 1, instantaneous)

    def class_of(self, sizes: Any) -> Indices:
        """The class that holds each size. The end classes take what lies beyond them."""
        return np.clip(np.searchsorted(self.edges, sizes, side="right") - 1, 0, len(self.sizes) - 1)

    def sexes_in(self, label: str) -> list[int]:
        return [i for i, sex in enumerate(self.sexes) if label in (sex, "both")]

    def window(self, span: Span | None, default_length: int = 1) -> slice:
        """The positions of a span of years, cut to those fitted. If none is left, the last year stands for it."""
        first, last = span or (self.last_year - default_length + 1, None)
        last = min(last or self.last_year, self.last_year)
        return slice(max(min(first, last) - self.first_year, 0), last - self.first_year + 1)

    def steps(self, rows: pd.DataFrame) -> tuple[Indices, Indices]:
        """For rows that hold from their year until the next listed: the step of each row, and that of each year."""
        starts, of_row = np.unique(rows["year"].to_numpy(dtype=float, na_value=0), return_inverse=True)
        return of_row, np.maximum(np.searchsorted(starts, self.years, side="right") - 1, 0)

    def by_step_and_size(self, rows: pd.DataFrame, column: str) -> tuple[Array, Indices]:
        """(n_step, n_size) values of such rows, and the step of each year."""
        of_row, of_year = self.steps(rows)
        values = np.zeros((of_row.max() + 1, len(self.sizes)))
        values[of_row, self.class_of(rows["size"])] = rows[column]
        return values, of_year

    def _from_sizes(self, column: str, absent: float) -> Array:
        """(year, sex, maturity, size). Rows for one maturity state take the place of rows for all."""
        table = self.stock.tables["sizes"]
        table = table[table[column].notna()]
        result = np.full((len(self.years), *self.state_shape), absent)
        for sex, maturity in np.ndindex(self.state_shape[:2]):
            rows = table[table["sex"].isin([self.sexes[sex], "both"])]
            own = rows[rows["maturity"] == self.maturities[maturity]]
            if len(rows := own if len(own) else rows[rows["maturity"] == "all"]):
                values, of_year = self.by_step_and_size(rows, column)
                result[:, sex, maturity] = values[of_year]
        return result

    @cached_property
    def weight(self) -> Array:
        """(year, sex, maturity, size) of one crab."""
        return self._from_sizes("weight", 0.0)

    @cached_property
    def legal(self) -> Array:
        """(year, sex, maturity, size) the legal share, or NaN if it is not given."""
        return self._from_sizes("legal_share", np.nan)

    @cached_property
    def mature(self) -> Array:
        """(year, sex, maturity, size) the share that counts as mature."""
        by_ogive = self.settings.maturity == "ogive" or self.settings.functional_maturity
        shares = self._from_sizes("mature_share", 0.0) if by_ogive else np.ones(self.weight.shape)
        shares[:, :, 1:] = 0
        return shares

    @cached_property
    def season_shares(self) -> Array:
        """(year, season) shares of natural mortality."""
        if given := self.settings.seasons.mortality_shares:
            return np.tile(given, (len(self.years), 1))
        rows = self.stock.tables["seasons"]
        of_row, of_year = self.steps(rows)
        shares = np.zeros((of_row.max() + 1, self.calendar.n_seasons))
        shares[of_row, rows["season"].to_numpy(dtype=int) - 1] = rows["share"]
        return shares[of_year]

    def blocks_closed(self, year: int) -> bool:
        """Whether blocks that have no last year have ended by this one."""
        return year > self.last_year and self.conventions.open_blocks == "through_last_year"
