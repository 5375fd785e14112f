"""What a data file holds, as plain records."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


@dataclass(frozen=True)
class Dimensions:
    """The model's dimensions and its year, which all the later sections are read against."""

    first_year: int
    last_year: int
    seasons: int
    fleets: tuple[str, ...]  # under their readable names, if they were given any
    fleets_as_written: tuple[str, ...]
    sexes: tuple[str, ...]
    shells: tuple[str, ...]
    maturities: tuple[str, ...]
    recruitment_season: int
    growth_season: int
    mating_season: int
    classes_of: dict[str, int]  # by sex
    edges: tuple[float, ...]
    mortality_shares: tuple[tuple[float, ...], ...]  # one row, or a row for each year
    mortality_line: int
    instantaneous: tuple[bool, ...]

    @property
    def classes(self) -> int:
        return len(self.edges) - 1

    def bins(self, sex: str) -> int:
        """The number of size classes in a composition of a sex, or of both."""
        return self.classes_of.get(sex, self.classes)

    @cached_property
    def midpoints(self) -> tuple[float, ...]:
        return tuple((low + high) / 2 for low, high in zip(self.edges, self.edges[1:], strict=False))

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)


class CatchRow(NamedTuple):
    line: int
    year: int
    season: int
    fleet: str
    sex: str
    amount: float
    cv: float
    type: str
    measure: str
    multiplier: float
    effort: float
    handling_mortality: float
    in_effort_mean: bool


class IndexRow(NamedTuple):
    """`first_column` and `series` count the indices of the control file from 1."""

    line: int
    first_column: int
    year: int
    season: int
    fleet: str
    sex: str
    maturity: str
    value: float
    cv: float
    measure: str
    timing: float
    series: int


class Sampled(NamedTuple):
    """The crab that a composition describes."""

    fleet: str
    sex: str
    type: str
    shell: str
    maturity: str


class CompositionRow(NamedTuple):
    line: int
    year: int
    season: int
    of: Sampled
    sample_size: float
    values: tuple[float, ...]


class IncrementRow(NamedTuple):
    line: int
    size: float
    sex: str
    increment: float
    cv: float


class TagRow(NamedTuple):
    """Sizes are the midpoints of their classes."""

    line: int
    release_size: float
    sex: str
    recapture_size: float
    years_at_liberty: int
    growth_period: int
    fleet: str
    recapture_year: int
    crab: float


class OgiveRow(NamedTuple):
    """The share of new-shell males that are mature, between two sizes."""

    line: int
    year: int
    season: int
    fleet: str
    from_size: float
    to_size: float
    sample_size: float
    mature_share: float


@dataclass(frozen=True)
class DataFile:
    file: str
    dims: Dimensions
    catches: tuple[tuple[CatchRow, ...], ...]
    retained_only: tuple[bool, ...]  # by index
    indices: tuple[IndexRow, ...]
    compositions: tuple[tuple[CompositionRow, ...], ...]
    growth_data: str
    increments: tuple[IncrementRow, ...]
    tags: tuple[TagRow, ...]
    f_by_effort: bool  # whether F without a catch is proportional to effort, and has no deviation
    ogive_weight: float
    ogives: tuple[OgiveRow, ...]
