"""What the settings classes expect at each place in a params file."""

from collections.abc import Mapping
from functools import reduce
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from crablib._schema.fields import ModelSettings
from crablib.kinds.registry import SETTINGS


def types_at(root: type[BaseModel], content: Any, keys: tuple[str | int, ...]) -> list[Any]:
    """The types that the value at some keys may have. None are known below a key that is unknown."""
    types: list[Any] = [root]
    for key in keys:
        content = child(content, key)
        types = [found for outer in types for inner in _inside(outer, key) for found in _choices(inner, content)]
    return types


def known_keys(types: list[Any]) -> list[str]:
    """The keys of the sections among some types."""
    return [info.alias or name for kind in types if is_section(kind) for name, info in kind.model_fields.items()]


def is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def is_mapping(kind: Any) -> bool:
    return get_origin(kind) in (dict, Mapping)


def is_list(kind: Any) -> bool:
    return get_origin(kind) in (tuple, list)


def child(content: Any, key: str | int) -> Any:
    """What a mapping or list holds under a key, or None."""
    if isinstance(content, list):
        return content[key] if isinstance(key, int) and key < len(content) else None
    return content.get(key) if isinstance(content, dict) else None


def at(content: Any, keys: tuple[str | int, ...]) -> Any:
    """What stands at some keys, or None."""
    return reduce(child, keys, content)


def _inside(kind: Any, key: str | int) -> list[Any]:
    if is_section(kind):
        return [info.annotation for name, info in kind.model_fields.items() if key == (info.alias or name)]
    if is_mapping(kind):
        return [get_args(kind)[1]]
    return [item for item in get_args(kind) if item is not ...] if is_list(kind) else []


def _choices(kind: Any, content: Any) -> list[Any]:
    """A type without its constraints, as the members of a union. A model is of the kind that it says."""
    if get_origin(kind) is Annotated:
        return _choices(get_args(kind)[0], content)
    if get_origin(kind) in (Union, UnionType):
        return [choice for member in get_args(kind) if member is not NoneType for choice in _choices(member, content)]
    if kind is ModelSettings and str(child(content, "kind")) in SETTINGS:
        return [SETTINGS[content["kind"]]]
    return [kind]
