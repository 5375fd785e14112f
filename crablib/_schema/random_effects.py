"""The `random_effects` section: what varies from year to year, and how."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crablib._schema.fields import Number, Settings

Process = Literal["independent", "random_walk", "ar1"]


class RandomEffect(Settings):
    """A quantity is multiplied by exp(u) in each year. `sd` is that of u, or of its yearly innovations."""

    process: Process
    sd: Annotated[Number, Field(ge=1e-6, le=20)] | None = None  # by default it is estimated
    penalized: bool = False  # estimate the effects like any other parameter, and do not integrate over them

    @model_validator(mode="after")
    def _penalty_has_sd(self) -> Self:
        if self.penalized and self.sd is None:
            raise ValueError("penalized effects need an sd: one that was estimated with them would run to zero")
        return self
