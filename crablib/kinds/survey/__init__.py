"""Tier 4 from a survey: a smoothed biomass index, projected to mating."""

from crablib.kinds.kind import Kind
from crablib.kinds.survey import advice, checks, model, settings, steps, tables

KIND = Kind(
    settings.SurveySettings,
    checks.problems,
    model.SurveyModel,
    tables.tables,
    advice.limits,
    steps.STEPS,
    cautions=checks.cautions,
    amounts=checks.amounts,
)
