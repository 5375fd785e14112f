"""A seasonal model's crab as the State's rule counts them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from crablib._schema.errors import Problem, nearest, quoted
from crablib._schema.params import Params
from crablib.advice.state_quantities import Crab
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.kinds.seasonal.cycle import after_molting
from crablib.kinds.seasonal.model import SeasonalModel
from crablib.kinds.seasonal.settings import Seasonal


def state_rule_problems(settings: Seasonal, params: Params) -> Iterator[Problem]:
    for name in params.state_rule.seen_by if params.state_rule else ():
        if name not in settings.indices:
            found = f"found {quoted(name)}, which is no index series"
            yield Problem('setting "state_rule.seen_by"', found, nearest(name, settings.indices))


class StateQuantities:
    """Mature and legal males, and whatever else the rule defines, at the start of a year. Years are positions."""

    def __init__(self, model: SeasonalModel, outputs: Outputs, params: Params) -> None:
        self.model, self.outputs, self.rule = model, outputs, params.state_rule
        self.maturity_size = (self.rule and self.rule.maturity_size) or params.maturity_size

    @cached_property
    def mature(self) -> Array:
        return self.model.mature_share(self.maturity_size)

    def __call__(self, numbers: Array, years: slice | int, biology_years: slice | int) -> dict[str, Array]:
        """From (..., n_state) numbers, with some years' surveys and shells, and others' ogives and weights."""
        dims, rule = self.model.dims, self.rule
        crab = numbers.reshape(*numbers.shape[:-1], *dims.state_shape)
        crab = crab * self._seen[years] if rule and rule.seen_by else crab
        weight, males = dims.weight[biology_years], crab[..., 0, :, :]
        usual = {
            f"{kind}_{measure}": (males * share[biology_years, 0] * unit).sum(axis=(-2, -1))
            for kind, share in {"mature": self.mature, "legal": dims.legal}.items()
            if not np.isnan(share[0, 0]).any()
            for measure, unit in (("number", 1.0), ("biomass", weight[..., 0, :, :]))
        }
        stock = Crab(crab, dims.edges, weight, self.mature[biology_years], lambda: self._old_shells[years])
        return usual | stock.amounts(rule.quantities if rule else {})

    @cached_property
    def _seen(self) -> Array:
        """(year, sex, maturity, size) catchability times selectivity, in the latest survey that took such crab.

        Years before the first survey take that one's. Crab that no listed series takes are not seen.
        """
        dims, rows = self.model.dims, self.model.indices.rows
        assert self.rule is not None
        rows = rows.assign(log_q=self.outputs["index_log_q"])[rows["fitted"] & rows["series"].isin(self.rule.seen_by)]
        curves = {
            name: self.model.curve_table.values(self.outputs["curves"], "selectivity", name)
            for name in set(rows["fleet"])
        }
        seen = np.zeros((len(dims.years), *dims.state_shape))
        for sex, maturity in np.ndindex(dims.state_shape[:2]):
            stages = rows["maturity"].isin([dims.maturities[maturity], "all"]) | (len(dims.maturities) == 1)
            own = rows[rows["sex"].isin([dims.sexes[sex], "both"]) & stages].sort_values("year", kind="stable")
            for i, row in enumerate(own.itertuples()):
                year = row.year - dims.first_year
                seen[year if i else 0 :, sex, maturity] = np.exp(row.log_q) * curves[row.fleet][year, sex]
        return seen

    @cached_property
    def _old_shells(self) -> Array:
        """(year, sex, maturity, size) their share. In a model without shells: those that skipped the last molt."""
        dims, numbers = self.model.dims, self.outputs["numbers"]
        if "old_shells" in self.outputs:
            return self.outputs["old_shells"] / np.maximum(numbers[:, 0], 1e-300)
        season, fitted, fisheries, shares = dims.calendar.molting, slice(dims.n_fitted), self.model.fisheries, []
        selected, landed = fisheries.curves(self.outputs, fitted)
        killed = selected * (landed + (1 - landed) * fisheries.handling.T[fitted, :, None, None])
        fishing = np.einsum("ykh,ykhl->yhl", fisheries.rates(self.outputs)[fitted, :, season], killed)[:, :, None]
        for year in range(dims.n_fitted):
            molt, natural = self.model.molt_in(self.outputs, year), self.outputs["mortality"][year]
            before = numbers[year, season] * np.exp(-dims.season_shares[year, season] * natural - fishing[year])
            shares.append(before * (1 - molt.chance) / np.maximum(after_molting(before, molt), 1e-300))
        return np.array([shares[0], *shares])
