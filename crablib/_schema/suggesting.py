"""A misspelt attribute suggests the nearest."""

from typing import TYPE_CHECKING, Any

from crablib._schema.errors import nearest


class Suggesting:
    """Its subclasses answer an unknown attribute with the nearest one that they have."""

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            if name in dir(type(self)):  # a property has raised NotApplicable, whose reason must not be lost
                return object.__getattribute__(self, name)
            known = [other for other in dir(self) if not other.startswith("_")]
            raise AttributeError(f'{type(self).__name__} has no "{name}". {nearest(name, known)}')
