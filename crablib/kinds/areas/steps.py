"""Several areas' coming season, for notebooks to step through."""

import math
from dataclasses import replace
from typing import cast

from crablib.advice.limits import Limits
from crablib.advice.steps import ComingSeason, ModelledSeason, modelled_season
from crablib.fitting.model import Outputs
from crablib.kinds.areas.model import AreasModel
from crablib.kinds.areas.outlook import outlook
from crablib.kinds.areas.settings import named
from crablib.kinds.kind import Steps


def coming_season(model: AreasModel, outputs: Outputs, limits: Limits, reveal: bool) -> ComingSeason:
    if (stock := outlook(model, outputs, model.stock.params)) is None:
        return ComingSeason(model.last_year + 1)
    own = [
        (name, cast(ModelledSeason, model.kind.steps.coming_season(area, part, limits.areas[name], reveal)))
        for name, area, part in model.by_area(outputs)
    ]
    return ModelledSeason(
        model.last_year + 1,
        directed=[named(name, fleet) for name, season in own for fleet in season.directed],
        status_after_fishing=True,
        **modelled_season(stock, replace(limits, f_ofl=math.nan), reveal),
    )


STEPS = Steps(lambda params: "areas", coming_season)
