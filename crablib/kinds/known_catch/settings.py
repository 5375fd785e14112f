"""The `model` section for a male-only stock whose catches are subtracted as known numbers."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from crablib._schema import tables
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import nearest
from crablib._schema.fields import ModelSettings, Positive, Settings, Share, Year
from crablib._schema.own import FunctionIsForm, OrOwn

GROWTH = TableSpec(
    ("growth",),
    (
        Column("from_size", "length", positive=True),
        Column("to_size", "length", positive=True),
        Column("share", minimum=0, maximum=1),
    ),
    key=("from_size", "to_size"),
)

ClassNumber = Annotated[int, Field(ge=1)]
Form = Literal["logistic", "falling_logistic", "logistic_to_last_class", "flat", "legal_share", "knife_edge"]


class Curve(Settings):
    """A curve against size, from a year on. Size classes are numbered from 1."""

    form: Annotated[Form, OrOwn("curve")]
    from_year: Year | None = None
    size: Positive | None = None  # of a knife edge, in mm
    free_classes: tuple[ClassNumber, ...] = ()  # each gets a parameter of its own
    given_classes: dict[ClassNumber, Share] = {}
    scaled_to_class: ClassNumber | None = None

    @model_validator(mode="after")
    def _size_goes_with_knife_edge(self) -> Self:
        if (self.form == "knife_edge") != (self.size is not None):
            raise ValueError("a knife_edge needs a size, and no other form takes one")
        return self


def _periods_in_order(periods: tuple[Curve, ...]) -> tuple[Curve, ...]:
    later = [period.from_year or 0 for period in periods[1:]]
    if not periods or periods[0].from_year or any(a >= b for a, b in pairwise([0, *later])):
        raise ValueError("the first period takes no from_year, and each later one needs a later from_year")
    return periods


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, dict) or callable(value) else value


Periods = Annotated[
    tuple[Annotated[Curve, FunctionIsForm], ...], BeforeValidator(_listed), AfterValidator(_periods_in_order)
]


class Fleet(Settings):
    """A fishery. Its discards follow from its retention curve, or are reported: total catch less retained."""

    season: Literal["winter", "summer"]
    first_year: Year | None = None  # it needs a retained catch, if only 0, in every year from this one
    selectivity: str
    retention: Periods
    handling_mortality: Share
    discards: Literal["modelled", "reported"] = "modelled"


class Source(Settings):
    """What a series samples: a fleet's catch, or the stock as a survey gear sees it."""

    fleet: str | None = None
    selectivity: str | None = None
    season: Literal["winter", "summer"] = "summer"  # of a survey

    @model_validator(mode="after")
    def _fleet_or_survey(self) -> Self:
        if (self.fleet is None) == (self.selectivity is None):
            raise ValueError("give either a fleet, or a selectivity for a survey")
        return self


class Index(Source):
    """A survey's abundance, whose estimated catchability is at most 1, or a fleet's catch per unit effort."""

    catchability: Positive | Literal["estimated"] = "estimated"
    new_catchability_from: tuple[Year, ...] = ()
    extra_variance: bool = False
    likelihood: Annotated[Literal["lognormal"], OrOwn("likelihood")] = "lognormal"


class Composition(Source):
    """A series of size compositions. Its sample size is a share of the crab measured, up to a limit."""

    type: Literal["retained", "discard", "total"] = "total"
    sample_share: Positive = 1.0
    max_sample_size: Positive | None = None
    likelihood: Annotated[Literal["multinomial"], OrOwn("likelihood")] = "multinomial"


class Tags(Settings):
    fleet: str  # the one that recovers them
    sample_share: Positive = 1.0


class Recruitment(Settings):
    classes: ClassNumber
    log_sd: Positive
    last_year_is_mean_of: Annotated[int, Field(ge=1)] = 5  # years before it


class Ofl(Settings):
    """How the OFL is taken. `two_season` starts from the winter stock, and `summer_legal` from the summer one."""

    method: Literal["two_season", "summer_legal"] = "two_season"
    winter_share: Share = 0.0
    years_between_seasons: Share = 0.42
    f_by_class: Literal["base_m", "class_m"] = "base_m"  # gamma times the base M, or times each class's own


class KnownCatch(ModelSettings):
    first_year: Year
    last_year: Year
    size_edges: Annotated[tuple[Positive, ...], Field(min_length=3, max_length=101)]
    summer_start: Share  # years from the winter fishery to the date that summer timings count from
    legal_size: Positive | None = None  # for the OFL and State rule; by default, the legal shares of the sizes table
    higher_mortality_from: Positive | None = None  # mm; from here up, M is multiplied by an estimated factor
    growth: Literal["estimated", "given"] = "estimated"
    molting: Annotated[Curve, FunctionIsForm] = Curve(form="falling_logistic")
    recruitment: Recruitment
    selectivities: dict[str, Periods]
    fleets: dict[str, Fleet]
    indices: dict[str, Index] = {}
    compositions: dict[str, Composition] = {}
    composition_constant: Positive = 0.001
    tags: Tags | None = None
    ofl: Ofl = Ofl()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not self.recruitment.last_year_is_mean_of < self.last_year - self.first_year <= 500:
            raise ValueError("first_year to last_year must span more years than recruits are averaged over, up to 500")
        if any(a >= b for a, b in pairwise(self.size_edges)):
            raise ValueError("size_edges must rise")
        if sum(fleet.season == "summer" for fleet in self.fleets.values()) != 1:
            raise ValueError("exactly one of the fleets must have the season summer")
        if self.growth == "estimated" and self.tags is None:
            raise ValueError("growth is estimated from tag returns: add tags, or set growth to given")
        self._check_names()
        self._check_classes()
        return self

    def _check_names(self) -> None:
        users = [*self.fleets.values(), *self.indices.values(), *self.compositions.values(), self.tags]
        for key, known in (("fleet", self.fleets), ("selectivity", self.selectivities)):
            for name in filter(None, (getattr(user, key, None) for user in users)):
                if name not in known:
                    raise ValueError(f'there is no {key} named "{name}". {nearest(name, known)}')

    def _check_classes(self) -> None:
        named = [self.recruitment.classes]
        for curve in (curve for periods in self.curves().values() for curve in periods):
            named += [*curve.free_classes, *curve.given_classes, curve.scaled_to_class or 1]
        if max(named) >= len(self.size_edges):
            raise ValueError(f"size class {max(named)} is named, but there are only {len(self.size_edges) - 1}")

    @property
    def summer_fleet(self) -> str:
        return next(name for name, fleet in self.fleets.items() if fleet.season == "summer")

    def curves(self) -> dict[tuple[str, str], tuple[Curve, ...]]:
        """Every curve's periods, by its role and its owner."""
        return {
            ("molting", ""): (self.molting,),
            **{("selectivity", name): periods for name, periods in self.selectivities.items()},
            **{("retention", name): fleet.retention for name, fleet in self.fleets.items()},
        }

    @property
    def ofl_is_projected_catch(self) -> bool:
        return True

    def fleet_names(self) -> tuple[str, ...]:
        return tuple(self.fleets)

    def class_edges(self) -> tuple[tuple[float, ...], ...]:
        return (self.size_edges,)

    @property
    def handling_by_fleet(self) -> Mapping[str, float]:
        return {name: fleet.handling_mortality for name, fleet in self.fleets.items()}

    def required_tables(self) -> dict[str, TableSpec]:
        wanted = {
            "indices": (tables.INDICES, self.indices),
            "compositions": (tables.COMPOSITIONS, self.compositions),
            "tags": (tables.TAGS, self.tags),
            "growth": (GROWTH, self.growth == "given"),
        }
        return {"catch": tables.CATCH, "sizes": tables.SIZES} | {k: spec for k, (spec, used) in wanted.items() if used}

    def optional_tables(self) -> dict[str, TableSpec]:
        shared = {"indices": tables.INDICES, "compositions": tables.COMPOSITIONS, "tags": tables.TAGS}
        return {name: spec for name, spec in shared.items() if name not in self.required_tables()}
