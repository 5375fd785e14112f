"""The seasonal model's coming season and past years, for notebooks to step through."""

from typing import Any, cast

import numpy as np
import pandas as pd

from crablib._schema.errors import NotApplicable
from crablib._schema.params import Params
from crablib.advice.limits import Limits
from crablib.advice.steps import HIDDEN, FormulaSeason, ModelledSeason, SeasonalYear, modelled_season
from crablib.dynamics.arrays import Array
from crablib.dynamics.mortality import two_season_harvest_rate
from crablib.fitting.model import Outputs
from crablib.kinds.kind import Steps
from crablib.kinds.seasonal.advice import outlook
from crablib.kinds.seasonal.model import SeasonalModel
from crablib.kinds.seasonal.settings import Seasonal


def _method(params: Params) -> str:
    if cast(Seasonal, params.model).reference.two_season:
        return "seasonal_two_season"
    return {3: "seasonal_tier_3", 4: "seasonal_tier_4"}.get(params.tier, "seasonal_tiers_1_and_2")


def coming_season(model: SeasonalModel, outputs: Outputs, limits: Limits, reveal: bool) -> ModelledSeason:
    stock, settings = outlook(model, outputs, model.stock.params), model.dims.settings
    shared: dict[str, Any] = {
        "directed": [name for name in stock.fleets if settings.fleets[name].directed],
        "status_after_fishing": settings.conventions.status_biomass == "after_fishing",
        **modelled_season(stock, limits, reveal),
    }
    if (formula := settings.reference.two_season) is None:
        return ModelledSeason(model.last_year + 1, **shared)
    summer = stock.fleets.index(formula.summer_fleet)
    selected, killed, retained = (curves[summer, 0] for curves in (stock.selected, stock.killed, stock.retained))
    released, n_maturity = selected - retained, stock.shape[1]
    columns = {
        "number": stock.numbers.reshape(stock.shape)[0],
        "weight": stock.weight[0],
        "natural_mortality": stock.mortality[0],
        "selectivity": selected,
        "retention": np.divide(retained, selected, out=np.zeros(len(selected)), where=selected > 0),
        "f_factor": 1.0,
    }
    sizes = pd.Index(model.dims.sizes, name="size")
    index = (
        pd.MultiIndex.from_product([model.dims.maturities, sizes], names=["maturity", "size"])
        if n_maturity > 1
        else sizes
    )
    by_size = pd.DataFrame(
        {name: np.broadcast_to(values, stock.shape[1:]).ravel() for name, values in columns.items()}, index
    )
    # Rates that are averaged over years may differ a little by size. This one gives the same weight of dead discards.
    rate = two_season_harvest_rate(
        limits.f_ofl or 1.0, formula.years_to_summer * stock.mortality[0], formula.winter_share
    )
    caught = (columns["number"] * stock.weight[0] * rate).sum(axis=0)
    return FormulaSeason(
        model.last_year + 1,
        by_size=by_size,
        years_between_seasons=formula.years_to_summer,
        winter_share=formula.winter_share,
        handling_mortality=float(caught @ (killed - retained) / max(caught @ released, 1e-300)),
        **shared,
    )


def past_year(model: SeasonalModel, outputs: Outputs, year: int, reveal: bool) -> SeasonalYear:
    dims, fisheries, calendar = model.dims, model.fisheries, model.dims.calendar
    i = year - dims.first_year
    if not reveal and fisheries.confidential[:, i].any():
        raise NotApplicable(HIDDEN)
    sizes, fleets = pd.Index(dims.sizes, name="size"), pd.Index(fisheries.fleets, name="fleet")
    seasons, molt = pd.RangeIndex(1, calendar.n_seasons + 1, name="season"), model.molt_in(outputs, i)

    def of_males(values: Array) -> pd.DataFrame:
        return pd.DataFrame(np.broadcast_to(values[0], dims.state_shape[1:]).T, sizes, list(dims.maturities), copy=True)

    selectivity, retention = (
        pd.DataFrame(curves[0, :, 0].T, sizes, fleets) for curves in fisheries.curves(outputs, slice(i, i + 1))
    )
    about = {"share": dims.season_shares[i], "instantaneous": calendar.instantaneous}
    about |= {"molting": seasons == calendar.molting + 1, "recruitment": seasons == calendar.recruitment + 1}
    return SeasonalYear(
        year,
        numbers=of_males(outputs["numbers"][i, 0]),
        natural_mortality=of_males(outputs["mortality"][i]),
        molt_prob=of_males(molt.chance),
        recruits=of_males(outputs["recruits"][i][:, None, None] * outputs["recruit_shares"]),
        seasons=pd.DataFrame(about, seasons),
        f=pd.DataFrame(fisheries.rates(outputs)[i, :, :, 0].T, seasons, fleets),
        selectivity=selectivity,
        retention=retention,
        handling_mortality=pd.Series(fisheries.handling[:, i], fleets),
        growth=pd.DataFrame(molt.growth[0], sizes, sizes),
        maturing=None if molt.maturing is None else pd.Series(molt.maturing[0, 0], sizes),
    )


STEPS = Steps(_method, coming_season, past_year)
