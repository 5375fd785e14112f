"""The survey model's coming season and past years, for notebooks to step through."""

import numpy as np

from crablib._schema.errors import NotApplicable
from crablib.advice.limits import Limits
from crablib.advice.steps import HIDDEN, SurveyedSeason, SurveyedYear
from crablib.fitting.model import Outputs
from crablib.kinds.average_catch.steps import averaged
from crablib.kinds.kind import Steps
from crablib.kinds.survey.advice import SmoothedSeason
from crablib.kinds.survey.model import SurveyModel


def coming_season(model: SurveyModel, outputs: Outputs, limits: Limits, reveal: bool) -> SurveyedSeason:
    settings, removal = model.settings, model.settings.catch_removal
    season = SmoothedSeason(model, np.exp(outputs["log_biomass"])[None], model.stock.params.control_rule)
    hidden_years = settings.b_msy_at == "mating" and not set(season.reference_years) <= set(model.mmb_years)
    if hidden_years or (not reveal and model.record.gives_away(season.discard_marks())):
        raise NotApplicable(HIDDEN)
    return SurveyedSeason(
        model.last_year + 1,
        *averaged([model.bycatch_term] if model.bycatch_term else [], (), reveal),
        survey_to_fishery=settings.survey_to_fishery,
        fishery_to_mating=settings.fishery_to_mating,
        removes_catch=removal is not None,
        discard_rate=float(season.discard_rates[0].sum()),
        male_share=removal.male_share if removal else 1.0,
        b_msy_at=settings.b_msy_at,
        b_msy_share=settings.b_msy_share,
    )


def past_year(model: SurveyModel, outputs: Outputs, year: int, reveal: bool) -> SurveyedYear:
    if not reveal and model.record.is_confidential(model.removed, year):
        raise NotApplicable(HIDDEN)
    killed = float(model.deaths[:, model.positions((year,))].sum())
    return SurveyedYear(year, model.settings.survey_to_fishery, model.settings.fishery_to_mating, killed)


STEPS = Steps(lambda params: "survey", coming_season, past_year)
