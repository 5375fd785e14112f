"""What a peel leaves out besides whole years. Rows stay in a model's arrays, so that no peel compiles again."""

from collections.abc import Collection

import pandas as pd

from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.params import Peel

_RECENT_YEARS = 10


def main_survey(peel: Peel, indices: pd.DataFrame, surveys: Collection[str]) -> str | None:
    """The series that a peel may lose its last year of. Where there is no survey, CPUE stands for one.

    Args:
        indices: Every observation, peeled or not, with its `series` and `year`.
        surveys: The series that are not of a fishery.
    """
    if peel.survey is not None:
        if peel.survey not in (known := indices["series"].unique().tolist()):
            found = f"found {quoted(peel.survey)}, which is no index series"
            raise InputError(Problem('setting "peel.survey"', found, nearest(peel.survey, known)))
        return peel.survey
    rows = indices[is_survey] if (is_survey := indices["series"].isin(surveys)).any() else indices
    years = {str(name): set(own) for name, own in rows.groupby("series", sort=False)["year"]}
    recent = set(rows["year"][rows["year"] > rows["year"].max() - _RECENT_YEARS])
    return max(years, key=lambda name: (len(years[name] & recent), len(years[name])), default=None)


def unseen(peel: Peel, years: pd.Series, of_main_survey: pd.Series, newest: float) -> pd.Series:
    """Which index or size rows are left out. `newest` is the last year of the main survey that the peel has."""
    last_survey = of_main_survey & (years >= newest) & (not peel.last_survey)
    return last_survey if peel.unseen_from is None else last_survey | (years >= peel.unseen_from)
