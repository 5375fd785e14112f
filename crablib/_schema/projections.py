"""The `projections` section: how the stock is run forward."""

from typing import Annotated, Literal

from pydantic import Field

from crablib._schema.fields import NonNegative, Number, Settings, Share, Span, Year

Recruitment = Literal["resampled", "beverton_holt", "ricker"]


class Projections(Settings):
    """No fit depends on these. The chapter's statements use the first kind of recruitment listed."""

    years: Annotated[int, Field(ge=2, le=200)] = 20
    paths: Annotated[int, Field(ge=10, le=100_000)] = 500
    recruitment: Annotated[tuple[Recruitment, ...], Field(min_length=1)] = ("resampled", "beverton_holt")
    recruit_years: tuple[Span, ...] = ()  # by default, the control rule's reference years
    lag: Annotated[int, Field(ge=2, le=20)] = 6  # years from mating to recruitment
    steepness: Annotated[Number, Field(gt=0.2, lt=1)] | None = None  # by default, yield peaks at FMSY
    fixed_f: tuple[NonNegative, ...] = ()  # by default, FMSY
    # What is expected to be caught: a total catch, in every year or by year, or a share of each year's ABC.
    catch: NonNegative | dict[Year, NonNegative] | None = None
    abc_share: Share | None = None
