"""The `state_rule` section: the State of Alaska's harvest strategy, in one of two shapes."""

from typing import Literal, Self

from pydantic import model_validator

from crablib._schema.fields import NonNegative, Number, Positive, Settings, Share, Span


class Step(Settings):
    """The harvest rate from a level of the indicator upwards."""

    level: NonNegative
    rate: Share


class Ramp(Settings):
    """rate = max_rate x min(1, (r - intercept) / (1 - intercept)), where r is the indicator over its reference."""

    max_rate: Share
    closed_below: NonNegative  # of r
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


class Cap(Settings):
    """The harvest may not exceed this share of a quantity."""

    of: str
    share: Share


class StateRule(Settings):
    """Harvest = rate x `applied_to`, within the caps. The rate follows `indicator`, in steps or along a ramp.

    A quantity is one that the model gives (mature_number, mature_biomass, legal_number, legal_biomass,
    all of males) or one that the author supplies under `inputs`. Names that end in _number are in the
    stock's unit of numbers, and all others in its unit of weight.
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
    inputs: dict[str, NonNegative | None] = {}
    allocations: dict[str, Share] = {}

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if bool(self.steps) == (self.ramp is not None):
            raise ValueError("give either steps or a ramp")
        return self
