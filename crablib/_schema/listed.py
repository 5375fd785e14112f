"""The other models that a params file lists."""

from typing import Any, Self

from pydantic import model_validator

from crablib._schema.fields import Settings


class Alternative(Settings):
    """Another model, given as its changes (dotted params keys) from the base."""

    name: str
    changes: dict[str, Any]
    reason: str = ""
    builds_on_previous: bool = False  # a step of a bridge: it keeps the changes of the model before it
    sensitivity: bool = False  # shown only where advice, objectives and biomass are compared


class ListedModel(Alternative):
    """An entry of `models`: changes to this file's model, or another params file or GMACS folder, changed or not."""

    name: str = ""  # by default the target's `model_name`
    changes: dict[str, Any] = {}
    target: str | None = None  # a path from the params file, or a name in params/
    last_year: bool = False  # the model accepted in the last assessment, from which the bridge starts
    fit: str | None = None  # the path of a fit.npz, whose estimates are taken without a search

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.target is None and not self.name.strip():
            raise ValueError('give the model a "name", or a "target" that has one')
        if self.target is not None and self.builds_on_previous:
            raise ValueError("a model with a target of its own cannot build on the one before it")
        return self
