"""A misspelt attribute suggests the nearest."""

import textwrap
from typing import TYPE_CHECKING, Any

from crablib._schema.errors import nearest


class Suggesting:
    """Its subclasses answer an unknown attribute with the nearest one that they have, and by default list them."""

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            if name in dir(type(self)):  # a property has raised NotApplicable, whose reason must not be lost
                return object.__getattribute__(self, name)
            raise AttributeError(f'{type(self).__name__} has no "{name}". {self._instead_of(name)}')

    def _instead_of(self, name: str) -> str:
        """A sentence on what to use. A subclass may know where else the name is to be found."""
        return nearest(name, self._public_names())

    def _public_names(self) -> list[str]:
        return [name for name in dir(self) if not name.startswith("_")]

    def __repr__(self) -> str:
        return textwrap.fill(f"{type(self).__name__}, with {', '.join(self._public_names())}", 88)
