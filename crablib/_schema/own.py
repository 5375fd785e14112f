"""A user's own curve or likelihood, as a value that a setting can hold. Only Python can give one: no file can."""

import hashlib
import inspect
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, update_wrapper
from numbers import Real
from typing import Any, Literal, NamedTuple

from pydantic import BeforeValidator, GetCoreSchemaHandler, SerializationInfo
from pydantic_core import CoreSchema, core_schema

from crablib._schema.errors import InputError, Problem, quoted
from crablib._schema.pickling import pickled

Purpose = Literal["curve", "likelihood"]
Declared = float | tuple[float, float, float]
_ARGUMENTS = {"curve": ("size",), "likelihood": ("observed", "predicted", "sample_size_or_log_sd")}


class OwnParameter(NamedTuple):
    name: str
    start: float
    lower: float
    upper: float
    estimated: bool


class OwnFunction:
    """A decorated function as it was when a stock took it, together with the values that it read then.

    Attributes:
        digest: A hash of its code, constants, closure and globals, and of its parameters.
    """

    def __init__(
        self, purpose: Purpose, name: str, digest: str, parameters: tuple[OwnParameter, ...], code: bytes
    ) -> None:
        self.purpose, self.name, self.digest, self.parameters, self._code = purpose, name, digest, parameters, code
        self.starts = [parameter.start for parameter in parameters]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnFunction) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        return _unpickled(self._code)(*arguments, **parameters)

    def at(self, values: Any) -> Callable[..., Any]:
        """The function with its parameters at these values, which are in the order declared."""
        named = {parameter.name: values[i] for i, parameter in enumerate(self.parameters)}
        return lambda *arguments: self(*arguments, **named)

    def __repr__(self) -> str:
        return f"<{self.purpose} {self.name} {self.digest}>"


_unpickled = lru_cache(64)(pickle.loads)


class Decorated:
    """What `curve` and `likelihood` return. It can still be called as the function can."""

    def __init__(self, purpose: Purpose, function: Callable[..., Any], declared: dict[str, Declared]) -> None:
        if not callable(function):
            remedy = "Give each parameter by name, such as peak=(110, 80, 140), and put the decorator above a function."
            raise InputError(Problem(f"@crablib.{purpose}", f"found {quoted(function)}", remedy))
        update_wrapper(self, function, updated=())
        self.purpose, self.function, self.name = purpose, function, getattr(function, "__name__", purpose)
        self._place = f"@crablib.{purpose} {quoted(self.name)}"
        self.parameters = tuple(self._parameter(name, value) for name, value in declared.items())
        try:
            inspect.signature(function).bind(*_ARGUMENTS[purpose], **declared)
        except TypeError as error:
            remedy = f"It is called as {self.name}({', '.join([*_ARGUMENTS[purpose], *declared])})."
            raise InputError(Problem(self._place, f"found other arguments ({error})", remedy)) from None

    def _parameter(self, name: str, declared: Any) -> OwnParameter:
        if isinstance(declared, Real) and math.isfinite(declared):
            return OwnParameter(name, float(declared), -math.inf, math.inf, False)
        if isinstance(declared, tuple | list) and len(declared) == 3 and all(isinstance(v, Real) for v in declared):
            start, lower, upper = map(float, declared)
            if math.isfinite(start) and lower <= start <= upper and lower < upper:
                return OwnParameter(name, start, lower, upper, True)
        remedy = "Give (start, lower, upper), with the start within the bounds, or one number to hold it at."
        raise InputError(Problem(self._place, f"found {name}={quoted(declared)[1:-1]}", remedy))

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        return self.function(*arguments, **parameters)

    def __repr__(self) -> str:
        return f"<{self.purpose} {self.name}>"

    def frozen(self) -> OwnFunction:
        try:
            code, without_location = pickled(self.function), pickled(self.function, without_location=True)
        except Exception as error:
            remedy = "Fits also run in other processes. Let it read only numbers, arrays, functions and modules."
            raise InputError(Problem(self._place, f"found that it cannot be copied ({error})", remedy)) from error
        digest = hashlib.sha256(without_location + repr(self.parameters).encode()).hexdigest()
        return OwnFunction(self.purpose, self.name, digest[:24], self.parameters, code)

    def __deepcopy__(self, memo: Any) -> OwnFunction:
        """A stock copies its settings, so that nothing that is done later changes it."""
        return self.frozen()


def curve(function: Callable[..., Any] | None = None, /, **parameters: Declared) -> Any:
    """Make a function of size into a selectivity, retention, molting or maturation curve for `Stock.change`.

    The function takes the midpoints of the size classes in mm, then its parameters by name, and returns a value for
    each class. Write it with `jax.numpy` or `crablib.dynamics`, so that it can be differentiated.

    Args:
        parameters: Each is (start, lower, upper) if it is to be estimated, or one number to hold it at.

    Example:
        >>> import jax.numpy as jnp
        >>> @crablib.curve(peak=(110, 80, 140), width=(20, 5, 60))
        ... def dome(size, peak, width):
        ...     return jnp.exp(-0.5 * ((size - peak) / width) ** 2)
        >>> domed = crablib.load("nsrkc").change({"model.selectivities.Trawl": dome})
    """
    if function is None:
        return lambda function: Decorated("curve", function, parameters)
    return Decorated("curve", function, parameters)


def likelihood(function: Callable[..., Any] | None = None, /, **parameters: Declared) -> Any:
    """Make a function into the negative log-likelihood of a composition or index series, for `Stock.change`.

    For compositions it is called for each sample, with the observed shares, the predicted shares and the sample size,
    and returns one value or one for each bin. For an index it is called for each observation, with the observed value,
    the predicted value and the SD of the logarithm. Any parameters are declared as for `curve`, and follow by name.

    Example:
        >>> import jax.numpy as jnp
        >>> @crablib.likelihood
        ... def student(observed, predicted, log_sd):
        ...     return jnp.log(log_sd) + 2.5 * jnp.log1p((jnp.log(observed / predicted) / log_sd) ** 2 / 4)
        >>> robust = crablib.load("smbkc").change({"model.indices.NMFS trawl.likelihood": student})
    """
    if function is None:
        return lambda function: Decorated("likelihood", function, parameters)
    return Decorated("likelihood", function, parameters)


@dataclass(frozen=True)
class OrOwn:
    """Marks a choice among words that may also be a user's function. A mistyped word is still told of the words."""

    purpose: Purpose

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        written = core_schema.plain_serializer_function_ser_schema(_written, info_arg=True)
        return core_schema.no_info_wrap_validator_function(self._validate, handler(source), serialization=written)

    def _validate(self, value: Any, as_word: Callable[[Any], Any]) -> Any:
        if not callable(value):
            return as_word(value)
        if not isinstance(value, Decorated | OwnFunction) or value.purpose != self.purpose:
            raise ValueError(f"a function here needs the decorator @crablib.{self.purpose}")
        return value.frozen() if isinstance(value, Decorated) else value


def _written(value: Any, info: SerializationInfo) -> Any:
    """JSON is what the keys of fits and jobs are made from, so there a function is its name and digest."""
    return repr(value) if isinstance(value, OwnFunction) and info.mode_is_json() else value


def _function_as_form(value: Any) -> Any:
    return {"form": value} if callable(value) else value


# For a curve's section, which may be given as a function alone.
FunctionIsForm = BeforeValidator(_function_as_form)
