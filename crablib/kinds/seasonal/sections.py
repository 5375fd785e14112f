"""The parts of a seasonal model's settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crablib._schema.fields import NonNegative, Number, Positive, Settings, Share, Span, Year
from crablib._schema.own import OrOwn
from crablib.kinds.seasonal.parameter import (
    Curve,
    Estimate,
    Parameter,
    SizeClass,
    YearlyParameter,
    check_not_negative,
    check_parameters,
)

Sex = Literal["male", "female"]
SeasonNumber = Annotated[int, Field(ge=1)]
CompositionLikelihood = Literal[
    "multinomial", "offset_multinomial", "robust", "dirichlet", "dirichlet_multinomial", "none"
]
Joining = Literal["by_sample_size", "as_written", "values_times_sample_size"]
_ZERO = Estimate(start=0, phase=0)

# The parameters of each form of the mean increment, at size x. The last sets the spread.
INCREMENT_FORMS = {
    "linear": ("intercept", "decline", "scale"),  # intercept - decline x
    "power": ("log_intercept", "exponent", "log_scale"),  # exp(log_intercept) x^exponent - x
    # The power curve on which crab of small_size grow to small_grown, and those of large_size to large_grown.
    "power_through_points": ("small_size", "small_grown", "large_size", "large_grown", "scale"),
    "by_class": ("scale",),  # `increments`, one for each class
}


class Seasons(Settings):
    """The year's calendar. Crab molt, and then recruit, at the end of a season; MMB is taken at the start of one."""

    count: SeasonNumber
    molting: SeasonNumber
    recruitment: SeasonNumber
    mating: SeasonNumber
    mortality_shares: tuple[Share, ...] = ()  # of M, by season; or by year in the table `seasons`
    instantaneous: tuple[SeasonNumber, ...] = ()  # seasons in which a crab can be caught only once

    @model_validator(mode="after")
    def _within_the_year(self) -> Self:
        if max(self.molting, self.recruitment, self.mating, *self.instantaneous) > self.count:
            raise ValueError(f"the year has only {self.count} seasons")
        if self.mortality_shares and len(self.mortality_shares) != self.count:
            raise ValueError(f"mortality_shares needs a share for each of the {self.count} seasons")
        return self


class Recruitment(Settings):
    """Recruits of each sex average exp(log_mean), and their sizes follow a gamma distribution."""

    log_mean: YearlyParameter
    log_sd: Parameter
    autocorrelation: Parameter = _ZERO
    mean_size: Parameter
    size_scale: Parameter
    # The second is d^(mean_size / size_scale^2 - 1) exp(-d / size_scale), d being the distance from the first edge
    # to a midpoint, with larger crab added to the last class.
    size_form: Literal["gamma", "gamma_from_first_edge"] = "gamma"
    female_mean_size_offset: Parameter = _ZERO  # the logarithm of female / male
    female_size_scale_offset: Parameter = _ZERO
    last_class: dict[Sex, SizeClass] = {}  # by default, the sex's last
    years: Span | None = None  # those with deviations; by default all. A peel moves the end back
    phase: int = 1
    male_share: Annotated[Number, Field(gt=0, lt=1)] = 0.5  # in `years`; it is a half in any other
    sex_ratio_phase: int = 0  # estimated logits of the male share are centred on zero
    # The bias correction is 0 up to the first year, 1 from the second to the third, and 0 from the fourth.
    bias_ramp: tuple[int, int, int, int] | None = None


class Initial(Settings):
    """The stock at the start: unfished equilibrium, none, exp(log_numbers), or those scaled to exp(log_total)."""

    form: Literal["unfished", "empty", "free", "scaled"]
    log_total: Parameter | None = None
    log_numbers: dict[str, tuple[Parameter, ...]] = {}  # by group, then class; fix one at 0 if they are scaled

    @model_validator(mode="after")
    def _suits_form(self) -> Self:
        if (self.form == "scaled") != (self.log_total is not None):
            raise ValueError("the form scaled and log_total go together")
        if (self.form in ("unfished", "empty")) == bool(self.log_numbers):
            raise ValueError(f"the form {self.form} {'takes no' if self.log_numbers else 'needs'} log_numbers")
        return self


class Growth(Settings):
    """One sex's growth. The form says what is random: the increment (gamma or normal) or the new size (gamma).

    Females whose form is `mirror` grow and molt as males do. If they are given parameters, those serve only to
    predict their own rows of the table `increments`.
    """

    form: Literal["given", "mirror", "gamma_increment", "gamma_size", "normal_increment"]
    increment: Literal["linear", "power", "power_through_points", "by_class"] = "linear"
    parameters: dict[str, YearlyParameter] = {}
    increments: tuple[YearlyParameter, ...] = ()
    most_classes: SizeClass | None = None  # that a crab can grow by in one molt
    # Crab that would grow further are spread over the classes allowed, in proportion, or put in the furthest.
    beyond_most: Literal["dropped", "pooled"] = "dropped"
    molting: Curve = Field(default="all", validate_default=True)
    maturation: Curve | None = None  # by size after the molt, where maturity is a state

    @model_validator(mode="after")
    def _suits_form(self) -> Self:
        given = self.form == "given" or (self.form == "mirror" and not self.parameters)
        if self.form in ("given", "mirror") and self.most_classes:
            raise ValueError(f"the form {self.form} takes no most_classes")
        if self.form == "mirror" and self.molting.form != "all":
            raise ValueError("the form mirror takes the males' molting too. Remove molting")
        check_parameters(self.parameters, () if given else INCREMENT_FORMS[self.increment], self.form)
        if bool(self.increments) != (self.increment == "by_class" and not given):
            raise ValueError("increments and the increment by_class go together")
        return self


class Mortality(Settings):
    """One group's natural mortality, per year. A block that replaces it does so at every size."""

    rate: YearlyParameter | None = None
    relative_to: str | None = None  # an earlier group: `rate` and `from_class` are then logarithms of factors
    from_class: dict[SizeClass, Parameter] = {}  # another rate from a class upwards
    changes_with: str | None = None  # an earlier group whose changes from year to year it shares
    mirror: str | None = None  # an earlier group to copy outright

    @model_validator(mode="after")
    def _rate_or_mirror(self) -> Self:
        if (self.rate is None) == (self.mirror is None):
            raise ValueError("give either rate or mirror")
        if self.mirror and (self.relative_to or self.from_class or self.changes_with):
            raise ValueError("a mirror takes no other setting")
        if self.rate and self.changes_with and self.rate.blocks:
            raise ValueError("a group that changes with another cannot have blocks of its own")
        if self.rate and not self.relative_to and self.rate.start <= 0:
            raise ValueError("the rate must start above zero")
        return self


class Fishing(Settings):
    """F = exp(log_mean + deviation) on males, times exp(female_offset + female deviation) on females.

    Deviations share the phase of `log_mean`, and female deviations that of `female_offset`.
    """

    log_mean: Parameter = Estimate(start=-2, bounds=(-15, 4))
    deviation_bounds: tuple[Annotated[Number, Field(le=0)], Positive] = (-10, 10)  # deviations start at 0
    female_offset: Parameter = _ZERO
    # Where there is effort and no catch, F has a deviation that is pulled towards effort, or is effort x F per effort.
    without_catch: Literal["near_effort", "proportional_to_effort"] = "near_effort"
    expected_f: dict[Sex, Positive] = {}  # what the penalty `mean_f` pulls the mean over all years towards
    expected_f_sd: tuple[Positive, Positive] = (0.5, 50.0)  # of its logarithm: before the last phase, and in it
    # This fleet's weights within the penalties `f_deviation_mean`, `f_deviations` and `female_f_deviations`.
    mean_weight: NonNegative = 1
    female_mean_weight: NonNegative = 1
    deviation_weight: NonNegative = 0
    female_deviation_weight: NonNegative = 0


class Fleet(Settings):
    """A fishery or a survey. Females that have no curve of their own take that of males."""

    directed: bool = False  # the control rule sets its F; other fleets stay at their recent mean
    selectivity: dict[Sex, Curve]
    within: str | None = None  # a fleet whose selectivity multiplies this one's
    retention: dict[Sex, Curve] = {}  # by default nothing is retained
    lands: tuple[Sex, ...] = ("male", "female")  # of another sex, even "retained" crab die only as discards do
    fishing: Fishing = Fishing()  # used if the fleet has rows in the catch table


class CatchSeries(Settings):
    weight: NonNegative = 1


class IndexSeries(Settings):
    """A survey or CPUE series. The variance of its logarithm is ln(1 + CV^2) / precision + ln(1 + extra_cv^2)."""

    fleet: str
    retained_only: bool = False
    follows: Literal["abundance", "biomass"] = "abundance"  # for rows in the column `relative`
    catchability: YearlyParameter | None = None  # by default 1
    catchability_of: str | None = None  # another series, whose catchability it shares
    extra_cv: YearlyParameter | None = None
    extra_cv_of: str | None = None
    precision: Positive = 1
    likelihood: Annotated[Literal["lognormal"], OrOwn("likelihood")] = "lognormal"
    weight: NonNegative = 1

    @model_validator(mode="after")
    def _own_or_shared(self) -> Self:
        if (self.catchability and self.catchability_of) or (self.extra_cv and self.extra_cv_of):
            raise ValueError("a series has its own parameter or shares another's, not both")
        for parameter in filter(None, (self.catchability, self.extra_cv)):
            check_not_negative(parameter)
        return self


class CompositionSeries(Settings):
    """Size compositions. A sample's size is the sum of its parts' times sample_size_factor x exp(log_factor)."""

    fleet: str
    type: Literal["retained", "discard", "total"] = "total"
    taken: Literal["at_start", "through_season"] = "at_start"  # as a survey is, or as a catch is
    likelihood: Annotated[CompositionLikelihood, OrOwn("likelihood")] = "multinomial"
    # Added to every share, observed and predicted: by default 0.001 in the offset multinomial, and nothing in the
    # Dirichlet-multinomial. Given one, the latter also counts the bins that pooled tails leave empty.
    small_share: Annotated[Number, Field(gt=0, le=0.1)] | None = None
    joined: Joining | None = None  # how this series' parts count, in place of conventions.joined_observations
    sample_size_factor: Positive = 1
    log_factor: Parameter = _ZERO  # in the Dirichlet-multinomial, the logarithm of concentration / sample size
    tail_share: Annotated[Number, Field(ge=0, lt=0.5)] | None = None  # pool each tail until it exceeds this share
    pool_missing: bool = False  # a sample's absent classes form one bin, which holds what its shares lack of 1
    catchability_of: dict[str, str] = {}  # by part, an index whose catchability multiplies its prediction
    weight: NonNegative = 1

    @model_validator(mode="after")
    def _small_share_is_used(self) -> Self:
        if self.small_share and self.likelihood not in ("offset_multinomial", "dirichlet_multinomial"):
            raise ValueError("only the offset_multinomial and the dirichlet_multinomial take a small_share")
        return self


class GrowthData(Settings):
    tag_weight: NonNegative = 1
    increment_weight: NonNegative = 1
    ogive_weight: NonNegative = 1
    increment_likelihood: Literal["lognormal", "gamma"] = "lognormal"


class Penalties(Settings):
    """The weights of the penalties."""

    f_deviation_mean: NonNegative = 10_000
    mean_f: NonNegative = 0
    f_deviations: NonNegative = 0
    female_f_deviations: NonNegative = 0
    recruit_smoothness: NonNegative = 0
    sex_ratio: NonNegative = 0
    molting_smoothness: NonNegative = 0
    selectivity_smoothness: NonNegative = 0
    initial_smoothness: NonNegative = 0


class TwoSeason(Settings):
    """The OFL of a winter and a summer fishery that spend one F between them, with the summer fleet's curves."""

    winter_fleet: str
    summer_fleet: str
    winter_share: Share  # of the catch
    years_to_summer: Annotated[Number, Field(ge=0, le=1)]


class Reference(Settings):
    """The years that stand for the future. A window defaults to the last year, and that of F to the last five."""

    f_years: Span | None = None
    mortality_years: Span | None = None
    season_years: Span | None = None
    selectivity_years: Span | None = None
    growth_year: Year | None = None  # for growth, molting, maturation and weight
    two_season: TwoSeason | None = None  # Tier 4: this formula gives the OFL, in place of the model's seasons


class Conventions(Settings):
    """Choices on which programs differ. Each default is the sounder one; docs/seasonal-model.md explains them."""

    # These change only the advice.
    ofl_depletion: Literal["deaths", "encounters"] = "deaths"
    tier_4_f: Literal["shared", "each_fleet"] = "shared"
    equilibrium_fleets: Literal["as_in_ofl", "growth_year"] = "as_in_ofl"
    discard_mortality_years: Literal["open", "all"] = "open"
    status_biomass: Literal["after_fishing", "without_directed_catch"] = "after_fishing"
    beta_test: Literal["after_fishing", "before_fishing"] = "after_fishing"
    mean_recruits: Literal["by_sex", "mean_sex_ratio"] = "by_sex"
    # These change the fit.
    recruit_residuals: Literal["each_sex", "both_sexes"] = "each_sex"
    autocorrelated: Literal["deviations", "log_recruits"] = "deviations"
    bias_ramp: Literal["yearly", "frozen"] = "yearly"
    increment_data: Literal["fitted", "ignored"] = "fitted"
    joined_observations: Joining = "by_sample_size"
    joined_predictions: Literal["with_f", "without_f", "only_with_f"] = "with_f"
    sampling_mortality: Literal["own", "mature"] = "own"
    smoothed_values: Literal["estimated", "all"] = "estimated"
    multinomial_constant: Literal["exact", "without_one"] = "exact"
    initial_recruits: Literal["each_sex", "shared_by_sexes"] = "each_sex"
    open_blocks: Literal["through_coming_year", "through_last_year"] = "through_coming_year"
    unknown_catch: Literal["usual_f", "free_f"] = "usual_f"
    # These add only a constant: that of rows with neither catch nor effort, and of those outside the years fitted.
    empty_catch_rows: Literal["counted", "ignored"] = "counted"
    unfitted_catch_rows: Literal["ignored", "counted"] = "ignored"
