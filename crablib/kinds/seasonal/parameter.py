"""How a params file writes one parameter, and a curve made of several."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from crablib._schema.fields import Number, Settings, Span
from crablib._schema.own import FunctionIsForm, OrOwn

SizeClass = Annotated[int, Field(ge=1)]


def parameter_name(quantity: str, *labels: object) -> str:
    return f"{quantity}[{','.join(map(str, labels))}]" if labels else quantity


def _form_alone(value: Any) -> Any:
    return {"form": value} if isinstance(value, str) else value


def _number_is_fixed(value: Any) -> Any:
    return value if isinstance(value, dict | Settings) else {"start": value, "phase": 0}


class Prior(Settings):
    """A prior density with all its constants. It counts only if the parameter's phase is above zero.

    `values` are the mean and SD (normal), the median and the SD of the logarithm (lognormal), the two shapes (beta,
    of the position between the bounds), or the shape and rate (gamma). A uniform prior adds ln(upper - lower).
    """

    form: Literal["uniform", "normal", "lognormal", "beta", "gamma"]
    values: tuple[Number, Number] | None = None

    @model_validator(mode="after")
    def _values_suit_form(self) -> Self:
        if self.values is None:
            if self.form != "uniform":
                raise ValueError(f"a {self.form} prior needs two values")
        elif self.form == "uniform":
            raise ValueError("a uniform prior spans the parameter's bounds, and takes no values")
        elif self.values[1] <= 0 or (self.form != "normal" and self.values[0] <= 0):
            raise ValueError("only the mean of a normal prior can be zero or negative")
        return self


class Estimate(Settings):
    """A value that is freed in a phase of the search, or fixed if the phase is zero or less."""

    start: Number
    bounds: tuple[Number, Number] | None = None
    phase: int = 1
    prior: Annotated[Prior, BeforeValidator(_form_alone)] | None = None

    @model_validator(mode="after")
    def _start_within_bounds(self) -> Self:
        if self.phase <= 0:
            return self
        if self.bounds is None:
            if self.prior and self.prior.form in ("uniform", "beta"):
                raise ValueError(f"a {self.prior.form} prior needs bounds")
        elif self.bounds[0] >= self.bounds[1]:
            raise ValueError("the lower bound must be below the upper")
        elif not self.bounds[0] <= self.start <= self.bounds[1]:
            raise ValueError(f"the start, {self.start:g}, must lie within the bounds")
        if self.prior and self.prior.form in ("lognormal", "gamma") and self.start <= 0:
            raise ValueError(f"a {self.prior.form} prior needs a start above zero")
        return self


class Block(Estimate):
    """Another value for some years. It replaces the parameter, or multiplies it by its own exponential.

    On one of a curve's `parameters`, it may instead raise the parameter to the power of its own exponential.
    """

    years: Span
    effect: Literal["replace", "multiply", "power"] = "replace"

    @property
    def label(self) -> str:
        return f"{self.years[0]}-{self.years[1] or ''}"

    @property
    def span(self) -> str:
        first, last = self.years
        return f"from {first}" if last is None else str(first) if first == last else f"{first}–{last}"


class Varying(Estimate):
    """A parameter that may change with time. Its blocks apply in order, and other years keep the base value."""

    blocks: tuple[Block, ...] = ()

    @model_validator(mode="after")
    def _blocks_differ(self) -> Self:
        if len({block.label for block in self.blocks}) < len(self.blocks):
            raise ValueError("two blocks have the same years")
        return self


def _without_powers(parameter: Varying) -> Varying:
    if any(block.effect == "power" for block in parameter.blocks):
        raise ValueError("only a block on one of a curve's parameters can have the effect power")
    return parameter


# A bare number is a fixed value.
Parameter = Annotated[Estimate, BeforeValidator(_number_is_fixed)]
CurveParameter = Annotated[Varying, BeforeValidator(_number_is_fixed)]
YearlyParameter = Annotated[CurveParameter, AfterValidator(_without_powers)]

# The parameters of each form, at size x.
CURVE_FORMS = {
    "all": (),
    "none": (),
    "given": (),  # in the table `curves`
    "mirror": (),  # the curve of the fleet `mirror`, for the same sex
    "free": (),  # `values`, by class from the first; the last holds for all larger classes
    "spline": (),  # a cubic through the logarithms of `values` at `knots`, level at the first and last
    "logistic": ("midpoint", "width"),  # 1 / (1 + exp(-(x - midpoint) / width))
    "logistic_95": ("midpoint", "size_95"),  # 1/2 at the midpoint, 0.95 at size_95
    "logistic_to_last": ("slope",),  # 0.999 in the last class
    "declining_logistic": ("midpoint", "slope"),  # 1 / (1 + exp(slope (x - midpoint))); `values` for the first classes
    "declining_logistic_cv": ("midpoint", "cv"),  # 1 / (1 + exp((x - midpoint) / (cv midpoint)))
    "ascending_normal": ("left_width", "peak"),
    "double_normal": ("left_width", "peak", "right_width"),
    "double_normal_plateau": ("left_width", "left_peak", "right_width", "right_peak"),
    # The plateau runs from the peak for `plateau_share` of the way to `largest_size`.
    "double_normal_reach": ("left_width", "peak", "right_width", "plateau_share", "largest_size"),
    "two_logistics": ("share", "midpoint", "width", "second_midpoint", "second_width"),
}


def check_parameters(given: dict[str, Any], needed: tuple[str, ...], form: str) -> None:
    if set(given) != set(needed):
        raise ValueError(
            f"the form {form} takes {'the parameters ' + ', '.join(needed) if needed else 'no parameters'}"
        )


class CurveSpec(Settings):
    """A share by size: selectivity, retention, or the chance of molting or maturing. A bare word is its form."""

    form: Annotated[Literal[tuple(CURVE_FORMS)], OrOwn("curve")]  # type: ignore[valid-type]
    parameters: dict[str, CurveParameter] = {}
    values: tuple[YearlyParameter, ...] = ()
    knots: tuple[Number, ...] = ()  # mm
    level_beyond_knots: bool = True  # False carries the spline's end pieces on
    mirror: str | None = None
    height: YearlyParameter | None = None  # multiplies the curve, as a maximum retention does
    one_at: Literal["maximum", "last_class"] | SizeClass | None = None  # divides the curve by its value there

    @model_validator(mode="after")
    def _suits_form(self) -> Self:
        check_parameters(self.parameters, CURVE_FORMS.get(self.form, ()), self.form)
        if (self.form == "mirror") != (self.mirror is not None):
            raise ValueError("the form mirror and the key mirror, which names a fleet, go together")
        if self.form != "declining_logistic" and bool(self.values) != (self.form in ("free", "spline")):
            raise ValueError(f"the form {self.form} {'takes no' if self.values else 'needs'} values")
        if len(self.knots) != (len(self.values) if self.form == "spline" else 0):
            raise ValueError("knots belong to a spline, which needs one for each value")
        if self.form == "spline" and (len(self.knots) < 2 or list(self.knots) != sorted(set(self.knots))):
            raise ValueError("a spline needs at least two knots, in rising order")
        if self.form in ("all", "none", "given", "mirror") and (self.height or self.one_at):
            raise ValueError(f"the form {self.form} cannot be rescaled by height or one_at")
        if self.height and self.one_at:
            raise ValueError("one_at would undo height: give only one of them")
        for value in (*self.parameters.values(), *self.values, *([self.height] if self.height else [])):
            check_not_negative(value)
        return self


def check_not_negative(parameter: Varying) -> None:
    """For a quantity whose logarithm is taken. It may be fixed at zero, but a search cannot start there."""
    for value in (parameter, *(block for block in parameter.blocks if block.effect == "replace")):
        if value.start < 0 or (value.start == 0 and value.phase > 0):
            raise ValueError(f"found a start of {value.start:g}, where one above zero is needed")


Curve = Annotated[CurveSpec, BeforeValidator(_form_alone), FunctionIsForm]
