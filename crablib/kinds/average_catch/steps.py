"""The catches behind an average, for notebooks to step through."""

from collections.abc import Sequence

import pandas as pd

from crablib._schema.errors import NotApplicable
from crablib._schema.fields import Span
from crablib.advice.limits import Limits
from crablib.advice.steps import HIDDEN, AveragedSeason
from crablib.fitting.model import Outputs
from crablib.kinds.average_catch.advice import Mean
from crablib.kinds.average_catch.model import AverageCatchModel
from crablib.kinds.average_catch.settings import CatchTerm
from crablib.kinds.kind import Steps


def averaged(
    terms: Sequence[CatchTerm], reference_years: Sequence[Span], reveal: bool
) -> tuple[pd.DataFrame, pd.Series]:
    """The fields of an AveragedSeason."""
    means = [Mean(term, reference_years) for term in terms]
    if not reveal and any(mean.marks or mean.ratio_marks for mean in means):
        raise NotApplicable(HIDDEN)
    catches = pd.DataFrame({mean.term.name: pd.Series(mean.yearly, mean.years) for mean in means}).rename_axis("year")
    return catches, pd.Series({mean.term.name: mean.ratios.mean() for mean in means}, dtype=float)


def coming_season(model: AverageCatchModel, outputs: Outputs, limits: Limits, reveal: bool) -> AveragedSeason:
    years = model.stock.params.control_rule.reference_years
    return AveragedSeason(model.last_year + 1, *averaged(model.catch_terms, years, reveal))


STEPS = Steps(lambda params: "average_catch", coming_season)
