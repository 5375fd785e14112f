"""The building blocks of a params file."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from crablib._schema.columns import TableSpec


def _from_percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(value.strip()[:-1]) / 100
    return value


def _in_order(span: tuple[int, int | None]) -> tuple[int, int | None]:
    if span[1] is not None and span[1] < span[0]:
        raise ValueError("the first year must come before the last")
    return span


Number = Annotated[float, BeforeValidator(_from_percent)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1000, le=3000)]
# [first, last], both included. A last year of null means the latest there is.
Span = Annotated[tuple[Year, Year | None], AfterValidator(_in_order)]


class Settings(BaseModel):
    """A section of a params file. It is immutable, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class ModelSettings(Settings):
    """The `model` section. Each kind of model subclasses it."""

    kind: str

    @property
    def ofl_is_projected_catch(self) -> bool:
        """Whether the OFL is what the model's own coming season takes, so that another F can be put in."""
        return False

    def fleet_names(self) -> tuple[str, ...]:
        """The fleets that these settings name."""
        return ()

    def class_edges(self) -> tuple[tuple[float, ...], ...]:
        """The edges of the size classes, for each area that has any."""
        return ()

    @property
    def handling_by_fleet(self) -> Mapping[str, float]:
        """The share of discards that die, for the fleets whose rate is a setting and not in the catch table."""
        return {}

    def required_tables(self) -> dict[str, TableSpec]:
        """The tables without which this model cannot be fitted, by name."""
        return {}

    def optional_tables(self) -> dict[str, TableSpec]:
        """The tables that it uses if they are there. An absent one is an empty DataFrame."""
        return {}


def years_in(span: Span, latest: int) -> range:
    """The years of a span, cut off at the latest year that there is."""
    return range(span[0], min(span[1] or latest, latest) + 1)
