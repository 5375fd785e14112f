"""The records of review: comments with their replies, and the categories and levels of the risk table."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from crablib._schema.dates import meeting_date
from crablib._schema.errors import Problem, Rank, quoted, where
from crablib._schema.fields import Settings

REPLIES = "replies.yaml"
RISK_CATEGORIES = {  # by a word that its name holds
    "assessment": "Assessment-related",
    "population": "Population dynamics",
    "ecosystem": "Ecosystem",
    "fishery": "Fishery-informed",
}
RISK_LEVELS = {"1": "normal", "2": "increased", "3": "extreme"}


class Comment(Settings):
    """What a review body asked for, and the author's reply. Both are Markdown, or the name of a file of it."""

    body: Annotated[str, Field(min_length=1)]
    meeting: Annotated[str, AfterValidator(meeting_date)]
    text: Annotated[str, Field(min_length=1)]
    reply: str | None = None
    state: Literal["open", "answered"] = "open"

    @model_validator(mode="after")
    def _answered_with_a_reply(self) -> Self:
        if self.state == "answered" and not (self.reply or "").strip():
            raise ValueError('an answered comment needs a reply. Write one, or set "state: open"')
        return self


class Replies(Settings):
    """prose/replies.yaml."""

    format: Annotated[int, Field(ge=1, le=1)] = 1
    comments: Annotated[tuple[Comment, ...], Field(max_length=500)] = ()


def risk_category(text: str) -> str | None:
    """The one of the four categories that a text names."""
    words = set(re.findall("[a-z]+", text.lower().replace("environmental", "ecosystem")))
    named = [name for word, name in RISK_CATEGORIES.items() if word in words]
    return named[0] if len(named) == 1 else None


def risk_level(text: str) -> str | None:
    """Such as "Level 2: increased concern", from its number, its word, or both."""
    words = set(re.findall(r"[a-z]+|-?\d+(?:\.\d+)?", text.lower())) - {"level", "concern"}
    for number, word in RISK_LEVELS.items():
        if words and words <= {number, word}:
            return f"Level {number}: {word}" + " concern" * (number != "1")
    return None


def is_scored(risk: pd.DataFrame) -> bool:
    """Whether a risk table has checked levels, and not the author's own words for each concern."""
    return not risk["concern"].ne("").any()


def risk_problems(risk: pd.DataFrame) -> Iterator[Problem]:
    if not is_scored(risk):
        for row in risk[risk["concern"].eq("") & risk["level"].eq("")].itertuples():
            yield Problem(where(row, "concern"), "found an empty cell", "Fill it in, or remove the row.")
        return
    four, seen = f"The categories are: {', '.join(RISK_CATEGORIES)}.", set()
    levels = ", ".join(f"{number} ({word})" for number, word in RISK_LEVELS.items())
    for row in risk.sort_values("line").to_dict("records"):
        if (category := risk_category(row["category"])) is None or category in seen:
            which = "whose category has a row already" if category else "which is no category"
            yield Problem(where(row, "category"), f"found {quoted(row['category'])}, {which}", four)
        seen.add(category)
        if risk_level(row["level"]) is None:
            found = quoted(row["level"]) if row["level"] else "an empty cell"
            yield Problem(where(row, "level"), f"found {found}", f"The levels are {levels}.")
    if None not in seen and (absent := [word for word, name in RISK_CATEGORIES.items() if name not in seen]):
        yield Problem(risk["file"].iloc[0], f"found no row for {', '.join(absent)}", "Give each category a level.")


def risk_cautions(risk: pd.DataFrame) -> Iterator[Problem]:
    if len(risk) and not is_scored(risk):
        remedy = 'To have them checked, replace "concern" by a column "level", of 1, 2 or 3.'
        yield Problem(risk["file"].iloc[0], "has concerns in words, which are printed as they are", remedy, Rank.NOTE)
