"""A job's arguments are checked as a params file is, since they may come from papermill's command line."""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Annotated, Any, ParamSpec, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, create_model

from crablib._inputs.validation import validate
from crablib._inputs.yaml_document import Document
from crablib._schema.fields import Number, Year

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A column, a series or a code. A code may be given as a number.
Name = Annotated[str, Field(coerce_numbers_to_str=True), StringConstraints(strip_whitespace=True, min_length=1)]
# One value for all years, or one for each.
ByYear = Number | dict[Year, Number]


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Convert each argument to its annotated type, or raise InputError with all that are wrong."""
    signature = inspect.signature(function)

    @cache
    def model() -> type[BaseModel]:
        fields: dict[str, Any] = {
            name: (Any if parameter.annotation is parameter.empty else parameter.annotation, ...)
            for name, parameter in signature.parameters.items()
        }
        config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
        return create_model(function.__name__, __config__=config, **fields)

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        given = signature.bind(*args, **kwargs)
        given.apply_defaults()
        given.arguments.update(validate(Document(dict(given.arguments), {(): function.__name__}), model()))
        return function(*given.args, **given.kwargs)

    return call
