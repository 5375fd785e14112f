"""From a fit to reference points, catch limits, State rules and projections.

The public names are the objects that an assessment hands a notebook, so that it can work the advice out in view.
"""

from crablib.advice.distribution import Distribution, Distributions
from crablib.advice.steps import (
    AveragedSeason,
    ComingSeason,
    Fished,
    FormulaSeason,
    KnownCatchYear,
    ModelledSeason,
    PastYear,
    PerRecruit,
    Rule,
    SeasonalYear,
    SurveyedSeason,
    SurveyedYear,
)

__all__ = [
    "AveragedSeason",
    "ComingSeason",
    "Distribution",
    "Distributions",
    "Fished",
    "FormulaSeason",
    "KnownCatchYear",
    "ModelledSeason",
    "PastYear",
    "PerRecruit",
    "Rule",
    "SeasonalYear",
    "SurveyedSeason",
    "SurveyedYear",
]
