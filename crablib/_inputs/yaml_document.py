"""YAML read as plain mappings, lists and text, with the line of each key.

Every value stays text, or None, until the settings say what it is. So 24.10 keeps its zero, and no tag runs code.
"""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import yaml

from crablib._schema.errors import InputError, Problem, quoted, refuse
from crablib._schema.limits import MAX_TEXT_BYTES, MAX_YAML_ALIASES, MAX_YAML_DEPTH, MAX_YAML_VALUES, check_limit

Keys = tuple[str | int, ...]
NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PLAIN_TAGS = {None, *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map"))}


@dataclass
class Document:
    """Settings that are not checked yet, and where each came from, such as `nsrkc.yaml, line 12`.

    Attributes:
        earlier_units: For each value that was given before `units` was last changed, the units then in force.
        blank: The keys with nothing after their colon, not even `null`.
        emptied: Those of them that took an inherited section away.
    """

    content: Any
    places: dict[Keys, str] = field(default_factory=dict)
    earlier_units: dict[Keys, dict[str, Any]] = field(default_factory=dict)
    blank: tuple[Keys, ...] = ()
    emptied: tuple[Keys, ...] = ()

    def copy(self) -> "Document":
        return Document(deepcopy(self.content), dict(self.places), dict(self.earlier_units))

    def units_after(self, keys: Keys, value: Any) -> dict[Keys, dict[str, Any]]:
        """What `earlier_units` becomes once a value is laid over what stands at some keys."""
        given, earlier = dict(leaves(value, keys)), self.earlier_units
        units = self.content.get("units")
        if any(own[:1] == ("units",) for own in given):
            # Units that were mere labels say nothing of what the amounts were in.
            labels = isinstance(units, dict) and str(units.get("convert")).lower() in ("false", "no", "off", "n", "0")
            before = dict(units) if isinstance(units, dict) else {}
            earlier = {} if labels else dict.fromkeys(dict(leaves(self.content)), before) | earlier
        return {own: written for own, written in earlier.items() if own not in given}

    def where(self, keys: Keys) -> str:
        """The place of a key, or of the nearest section round it that has one."""
        place = next((self.places[keys[:n]] for n in range(len(keys), -1, -1) if keys[:n] in self.places), "settings")
        return f"{place}, key {quoted('.'.join(map(str, keys)), 200)}" if keys else place


def leaves(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Every single value inside a mapping or list, with its keys."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*keys, key))
    else:
        yield keys, value


def parse_yaml(text: str, name: str) -> Document:
    """The one document in a text. Raises InputError for bad syntax, a repeated key, or a text past a limit."""
    check_limit(name, len(text), MAX_TEXT_BYTES, "characters")
    text = text.replace("\xa0", " ")  # pasted from a web page, these look like indentation and are not
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), name).document()
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        detail = getattr(error, "problem", None) or "a character that is not allowed"
        remedy = (
            "Indent with spaces, not tabs, and put a space after each key's colon. Close every bracket and quotation "
            'mark. Put quotation marks round text that holds ": " or starts with a symbol.'
        )
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise InputError(Problem(place, f"found text that is not YAML ({detail})", remedy)) from None


def on_one_line(value: Any) -> str:
    """A value as YAML, with brackets in place of indentation."""
    return yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf)[1:-2]


class _Builder:
    """Builds values from the parser's events, so that a limit stops it before the rest is read."""

    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.events, self.name = events, name
        self.places: dict[Keys, str] = {(): name}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # a value, its count of values, and its depth
        self.blank: list[Keys] = []
        self.problems: list[Problem] = []
        self.values = self.aliases = 0

    def document(self) -> Document:
        contents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                if (content := self._value(next(self.events), ())) is not None:
                    contents.append(content)
                if len(contents) > 1:
                    raise InputError(Problem(self._place(event), "found a second document", 'Remove the "---".'))
        refuse(self.problems[:50])
        return Document(contents[0] if contents else None, self.places, blank=tuple(self.blank))

    def _place(self, event: Any) -> str:
        return f"{self.name}, line {event.start_mark.line + 1}"

    def _count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        check_limit(self._place(event), self.values, MAX_YAML_VALUES, "values")
        check_limit(self._place(event), depth, MAX_YAML_DEPTH, "levels of nesting")

    def _value(self, event: Any, keys: Keys) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, keys)
        if event.tag not in _PLAIN_TAGS:
            remedy = "Only plain values are read. Remove it, or put quotation marks round the text."
            raise InputError(Problem(self._place(event), f"found the tag {quoted(event.tag)}", remedy))
        before = self.values
        self._count(event, 1, len(keys))
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in NULLS else event.value
            if value is None and not event.value:
                self.blank.append(keys)
        else:
            value = self._list(keys) if isinstance(event, yaml.SequenceStartEvent) else self._mapping(keys)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before, _depth(value))
        return value

    def _alias(self, event: Any, keys: Keys) -> Any:
        self.aliases += 1
        check_limit(self._place(event), self.aliases, MAX_YAML_ALIASES, "aliases")
        if event.anchor not in self.anchors:
            remedy = "Define it with & further up, or put quotation marks round the text."
            raise InputError(Problem(self._place(event), f"found the unknown alias {quoted(event.anchor)}", remedy))
        value, count, depth = self.anchors[event.anchor]
        self._count(event, count, len(keys) + depth)
        return deepcopy(value)

    def _list(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.places[*keys, len(items)] = self._place(event)
            items.append(self._value(event, (*keys, len(items))))
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                remedy = "A key must be plain text. Put quotation marks round text that starts with a bracket."
                raise InputError(Problem(self._place(event), "found a list or mapping used as a key", remedy))
            key = event.value
            if key in mapping:
                found = f"found the key {quoted(key)} again, after {self.places[*keys, key]}"
                self.problems.append(Problem(self._place(event), found, "Keep one of them."))
            self.places[*keys, key] = self._place(event)
            mapping[key] = self._value(next(self.events), (*keys, key))
        shared = mapping.pop("<<", [])  # YAML's merge key
        for other in shared if isinstance(shared, list) else [shared]:
            if not isinstance(other, dict):
                raise InputError(Problem(self.places[*keys, "<<"], 'found "<<" without a mapping to merge'))
            mapping |= {key: value for key, value in other.items() if key not in mapping}
        return mapping


def _depth(value: Any) -> int:
    if isinstance(value, dict | list):
        return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
    return 0
