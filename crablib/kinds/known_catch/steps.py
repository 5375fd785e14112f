"""The known-catch model's coming season and past years, for notebooks to step through."""

from typing import cast

import numpy as np
import pandas as pd

from crablib._schema.errors import NotApplicable
from crablib._schema.params import Params
from crablib.advice.limits import Limits
from crablib.advice.steps import HIDDEN, FormulaSeason, KnownCatchYear, modelled_season
from crablib.fitting.model import Outputs
from crablib.kinds.kind import Steps
from crablib.kinds.known_catch.advice import KnownCatchOutlook
from crablib.kinds.known_catch.arrays import MODELLED
from crablib.kinds.known_catch.model import KnownCatchModel
from crablib.kinds.known_catch.settings import KnownCatch


def _method(params: Params) -> str:
    return cast(KnownCatch, params.model).ofl.method


def _sizes(model: KnownCatchModel) -> pd.Index:
    return pd.Index(model.layout.midpoints, name="size")


def coming_season(model: KnownCatchModel, outputs: Outputs, limits: Limits, reveal: bool) -> FormulaSeason:
    settings, curve = model.settings, model.layout.curve
    stock, fleet = (
        KnownCatchOutlook(model, outputs, model.stock.params, settings.ofl.f_by_class),
        settings.fleets[settings.summer_fleet],
    )
    columns = {
        "number": stock.numbers,
        "weight": stock.weight,
        "natural_mortality": outputs["m"],
        "selectivity": outputs["curves"][curve("selectivity", fleet.selectivity, model.last_year)],
        "retention": outputs["curves"][curve("retention", settings.summer_fleet, model.last_year)],
        "f_factor": stock.f_shape,
    }
    if not stock.two_season:
        columns |= {"selectivity": np.ones(len(stock.legal)), "retention": stock.legal}
    return FormulaSeason(
        model.last_year + 1,
        directed=list(stock.fleets),
        status_after_fishing=False,
        by_size=pd.DataFrame(columns, index=_sizes(model)),
        years_between_seasons=settings.ofl.years_between_seasons * stock.two_season,
        winter_share=settings.ofl.winter_share * stock.two_season,
        handling_mortality=fleet.handling_mortality * stock.two_season,
        **modelled_season(stock, limits, reveal),
    )


def past_year(model: KnownCatchModel, outputs: Outputs, year: int, reveal: bool) -> KnownCatchYear:
    catch, i, sizes = model.stock.tables["catch"], year - model.settings.first_year, _sizes(model)
    if not reveal and catch["confidential"][catch["year"] == year].any():
        raise NotApplicable(HIDDEN)
    fisheries, names = model.arrays.fisheries(), pd.Index(model.arrays.fleets, name="fleet")
    reported = fisheries["reported_discards"][i]
    fleets = {
        "season": [model.settings.fleets[name].season for name in names],
        "retained": fisheries["retained"][i],
        "discards": np.where(reported == MODELLED, np.nan, reported),
        "handling_mortality": fisheries["handling_mortality"],
    }
    by_size = {
        "number": outputs["winter"][i].sum(axis=0),
        "natural_mortality": outputs["m"] * outputs["m_factors"][i],
        "molt_prob": outputs["curves"][0],
        "recruits": outputs["recruits"][i] * outputs["recruit_shares"],
    }
    return KnownCatchYear(
        year,
        by_size=pd.DataFrame(by_size, sizes),
        fleets=pd.DataFrame(fleets, names),
        selectivity=pd.DataFrame(outputs["curves"][fisheries["fleet_selectivity"][i]].T, sizes, names),
        retention=pd.DataFrame(outputs["curves"][fisheries["fleet_retention"][i]].T, sizes, names),
        growth=pd.DataFrame(outputs["growth"], sizes, sizes),
        summer_start=model.settings.summer_start,
        summer_timing=float(fisheries["timing"][i]),
    )


STEPS = Steps(_method, coming_season, past_year)
