"""The params file: every choice that an author makes."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from crablib._schema.dates import day_and_month
from crablib._schema.errors import nearest
from crablib._schema.fields import ModelSettings, NonNegative, Number, Positive, Settings, Span, Year
from crablib._schema.gmacs import Gmacs
from crablib._schema.listed import Alternative, ListedModel
from crablib._schema.projections import Projections
from crablib._schema.random_effects import RandomEffect
from crablib._schema.state_rule import StateRule

FORMAT = 1


def _model_of_its_kind(section: Any, info: ValidationInfo) -> Any:
    """The context of the validation gives each kind's settings class, by its name."""
    if isinstance(section, ModelSettings):
        return section
    kinds: Mapping[str, type[ModelSettings]] = info.context or {}
    kind = section.get("kind") if isinstance(section, dict) else None
    if not isinstance(kind, str) or kind not in kinds:
        raise ValueError(f'the model needs a "kind". {nearest(str(kind), kinds)}')
    return kinds[kind].model_validate(section, context=kinds)


AnyModel = Annotated[SerializeAsAny[ModelSettings], BeforeValidator(_model_of_its_kind)]


def _only_in_tier_5(years: int, info: ValidationInfo) -> int:
    if years > 1 and info.data.get("tier", 5) != 5:
        raise ValueError("only a Tier 5 OFL, which does not follow biomass, can be given for several years")
    return years


class Units(Settings):
    """The units that the model works in and that results are given in."""

    weight: str = "t"
    numbers: str = "thousand_crab"
    # False where the two are mere labels, as in a GMACS folder. Headers then end in _weight or _number.
    convert: bool = True


class ControlRule(Settings):
    """The tier system's control rule and its proxies."""

    alpha: Annotated[Number, Field(ge=0, lt=1)] = 0.1
    beta: Annotated[Number, Field(ge=0, lt=1)] = 0.25
    gamma: Positive = 1.0  # Tier 4: FMSY = gamma x M
    spr_target: Annotated[Number, Field(gt=0, lt=1)] = 0.35  # Tier 3
    # Tier 3 averages recruits over these spans, Tier 4 MMB, and Tier 5 catch. None means all years.
    reference_years: tuple[Span, ...] = ()
    f_msy: Positive | None = None  # Tiers 1 and 2
    b_msy: Positive | None = None  # Tiers 1 and 2
    p_star: Annotated[Number, Field(gt=0, le=0.5)] = 0.49
    outside_cv: NonNegative = 0.0  # uncertainty in the OFL that the model does not see

    @model_validator(mode="after")
    def _alpha_below_beta(self) -> Self:
        if self.alpha > self.beta:
            raise ValueError("alpha cannot be above beta, or the rule would give a negative F")
        return self


class Peel(Settings):
    """Fit as if the assessment had been made some years earlier."""

    years: Annotated[int, Field(ge=0)] = 0
    last_survey: bool = True  # False also leaves out the newest year of `survey` that the peel would have had
    survey: str | None = None  # an index series; by default the survey made most often in the last ten years
    unseen_from: Year | None = None  # indices and sizes from this year on are left out, and catches kept


class DataChange(Settings):
    """An edit made to a table as it is read. Columns and units are those of the file."""

    file: str
    where: dict[str, str]
    set: dict[str, str] = {}
    drop: bool = False


class Params(Settings):
    """A whole params file."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = FORMAT
    title: str
    species: str = ""
    assessment_year: Year | None = None
    model_name: str = ""
    source: str = ""  # the published assessment that the data come from
    stand_in: str = ""  # why this is not the adopted model, where it is not
    comparable: bool = True  # false for a stand-in whose biomass and limits are not estimates of the adopted ones
    # Only a model of the whole stock can say whether the stock is overfished. A GMACS folder does not tell.
    covers: Literal["whole_stock", "one_area", "unknown"] = "whole_stock"
    primary: bool = True  # whether it stands for its stock in the overview
    year_style: Literal["crab_year", "calendar"] = "crab_year"  # 2024/25, or 2024
    biomass_label: str = "MMB"
    biomass_date: Annotated[str, AfterValidator(day_and_month)] = ""  # such as "15 February"
    data: str  # a folder in data/ beside params/, or a path from the params file
    units: Units = Units()

    tier: Annotated[int, Field(ge=1, le=5)]
    # Base M of mature males, per year. Where the model would estimate it, a value here fixes it.
    natural_mortality: Annotated[Number, Field(gt=0, le=5)] | None = None
    maturity_size: Positive | None = None  # mm; None keeps the model's own maturity
    abc_buffer: Annotated[Number, Field(ge=0, lt=1)]
    advice_years: Annotated[int, Field(ge=1, le=10), AfterValidator(_only_in_tier_5)] = 1  # seasons that it holds for
    control_rule: ControlRule = ControlRule()
    state_rule: StateRule | None = None
    projections: Projections = Projections()

    model: AnyModel
    random_effects: dict[str, RandomEffect] = {}  # by the name of what varies
    # `nearest` goes straight to the optimum nearest the starting values, without phases or restarts.
    search: Literal["thorough", "nearest"] = "thorough"
    fixed: dict[str, Number] = {}  # parameters held at a value, by name
    starts: dict[str, Number] = {}  # starting values, by name
    weights: dict[str, NonNegative] = {}  # multipliers of objective terms, by name
    sample_size_factors: dict[str, Positive] = {}  # multipliers of input sample sizes, by composition series
    peel: Peel = Peel()
    data_changes: tuple[DataChange, ...] = ()
    models: tuple[ListedModel, ...] = ()  # the others that a chapter shows
    alternatives: tuple[Alternative, ...] = ()  # more of them, each a change to this one
    recommended_model: str = ""  # the author's choice, by name. By default, this file's own
    accepted_model: str = ""  # the Plan Team's, which then gives the chapter its advice
    exhibit_models: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = {}  # those to show, by exhibit
    appendices: Annotated[tuple[str, ...], Field(max_length=26)] = ()  # notebooks, from the folder that holds params/
    gmacs_version: str | None = None
    # It says where the rest of the settings came from, and so is no part of them when they are written out.
    gmacs: Annotated[Gmacs | None, Field(exclude=True)] = None
