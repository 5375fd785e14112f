"""The `state_rule` section: the State of Alaska's harvest strategy, in steps or along a ramp."""

from typing import Literal, Self

from pydantic import model_validator

from crablib._schema.errors import nearest
from crablib._schema.fields import NonNegative, Number, Positive, Settings, Share, Span

REFERENCE = "reference"


class Step(Settings):
    """The harvest rate from a level of the indicator upwards."""

    level: NonNegative
    rate: Share


class Slope(Settings):
    """c = (r - intercept) / (1 - intercept), held within 0 and 1, where r is an indicator over its reference."""

    intercept: Number = 0.0
    reference: Positive | None = None
    reference_years: Span | None = None  # the reference is the indicator's mean over these years

    @model_validator(mode="after")
    def _one_reference(self) -> Self:
        if (self.reference is None) == (self.reference_years is None):
            raise ValueError("give either reference or reference_years")
        if self.intercept >= 1:
            raise ValueError("the intercept must be below 1")
        return self


class Dimmer(Slope):
    """A second indicator, such as mature female biomass, whose c multiplies a ramp's own."""

    indicator: str


class Ramp(Slope):
    """rate = min_rate + (max_rate - min_rate) x c."""

    max_rate: Share
    closed_below: NonNegative  # of r
    min_rate: Share = 0.0
    dimmer: Dimmer | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.min_rate > self.max_rate:
            raise ValueError("min_rate cannot be above max_rate")
        return self


class Quantity(Settings):
    """Some of a model's crab, counted if the quantity's name ends in _number and otherwise weighed."""

    sex: Literal["male", "female", "both"] = "male"
    maturity: Literal["all", "mature"] = "all"
    from_size: Positive | None = None  # mm
    old_shell: Share = 1.0  # what an old-shell crab counts for
    # How many of these crab one male can mate, from each size (mm) upwards. Those left without a mate do not count.
    mates: dict[Positive, NonNegative] = {}


class Cap(Settings):
    """The harvest may not exceed this share of a quantity."""

    of: str
    share: Share


class StateRule(Settings):
    """Harvest = rate x `applied_to`, within the caps. The rate follows `indicator`, in steps or along a ramp.

    A quantity is one that the model gives (mature_number, mature_biomass, legal_number, legal_biomass,
    all of males), one defined under `quantities`, or one that the author supplies under `inputs`. Names that
    end in _number are in the stock's unit of numbers, and all others in its unit of weight.
    """

    label: str = "TAC"
    indicator: str
    applied_to: str
    steps: tuple[Step, ...] = ()
    ramp: Ramp | None = None
    caps: tuple[Cap, ...] = ()
    closed_below: dict[str, Positive] = {}  # further thresholds, by quantity
    # Crab become weight at the mean weight of the males that they are a share of, or of legal males.
    mean_weight: Literal["own", "legal"] = "legal"
    maturity_size: Positive | None = None  # mm from which the rule counts mature males, if not as MMB does
    quantities: dict[str, Quantity] = {}
    seen_by: tuple[str, ...] = ()  # index series: quantities are as they would see them, and not the population's
    # Parts of the stock that the rule is applied to one by one, each with its share of some quantities, and under
    # "reference" of the ramp's reference level. A quantity that a district does not list is the whole stock's.
    districts: dict[str, dict[str, Share | None]] = {}
    inputs: dict[str, NonNegative | None] = {}
    allocations: dict[str, Share] = {}

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if bool(self.steps) == (self.ramp is not None):
            raise ValueError("give either steps or a ramp")
        return self

    @model_validator(mode="after")
    def _districts_divide_the_stock(self) -> Self:
        divided = [self.applied_to, *(cap.of for cap in self.caps)]
        divided += [REFERENCE] if self.ramp and self.indicator in divided else []
        known = dict.fromkeys([*divided, self.indicator, *self.closed_below, REFERENCE])
        for district, shares in self.districts.items():
            if unknown := [name for name in shares if name not in known]:
                raise ValueError(f'"{district}" has a share of "{unknown[0]}". {nearest(unknown[0], known)}')
            if lacking := [name for name in divided if name not in shares]:
                raise ValueError(f'"{district}" needs its share of {" and ".join(lacking)}, or null until it is known')
            if self.ramp and (self.indicator in shares) != (REFERENCE in shares):
                raise ValueError(f'"{district}" needs a share of both {self.indicator} and {REFERENCE}, or of neither')
        for name in known:
            if sum(shares.get(name) or 0 for shares in self.districts.values()) > 1.001:
                raise ValueError(f"the districts' shares of {name} add up to more than 1")
        return self
