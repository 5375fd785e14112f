"""Changing settings before they are checked: `extends`, `--set` and an alternative's changes."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from crablib._inputs.key_types import at, child, is_list, is_mapping, is_section, types_at
from crablib._inputs.targets import find_params, working_folder
from crablib._inputs.text import read_text
from crablib._inputs.yaml_document import NULLS, Document, Keys, parse_yaml
from crablib._schema.errors import InputError, Problem, Rank, nearest, quoted
from crablib._schema.limits import MAX_EXTENDS, MAX_YAML_DEPTH, check_limit
from crablib._schema.params import Params

# Up to a dot or a position in a list. Other brackets are part of a name, as in catchability[St. Paul pots].
_NEW_NAME = re.compile(r".(?:[^.\[]|\[(?![0-9]*\])[^\]]*\])*", re.DOTALL)
_NOT_INHERITED = (
    "models",
    "recommended_model",
    "accepted_model",
    "exhibit_models",
    "alternatives",
    "appendices",
    "primary",
)


def read_mapping(path: Path, sources: dict[str, str], name: str = "") -> Document:
    """A YAML file of keys and values, in a format that this version reads."""
    document = parse_yaml(read_text(path, sources, name), name or path.name)
    if not isinstance(document.content, dict):
        remedy = 'The file needs a line for each setting, such as "format: 1".'
        raise InputError(Problem(name or path.name, "found no keys and values", remedy))
    version = str(document.content.get("format"))
    if re.fullmatch(r"[0-9]{1,9}", version) and int(version) > Params.model_fields["format"].default:
        remedy = "A later version of crablib wrote this file. Upgrade crablib, from where you got this copy."
        raise InputError(Problem(document.where(("format",)), f"found format {version}", remedy))
    return document


def read_params(path: Path, sources: dict[str, str], children: tuple[Path, ...] = ()) -> tuple[Document, Path]:
    """A params file laid over those that it extends, and the one of these files that names the data."""
    document = read_mapping(path, sources, f"{path.parent.name}/{path.name}" if path.name in sources else path.name)
    read_starts(document, path.parent, sources)
    _anchor_folders(document.content.get("gmacs"), path.parent)
    if "extends" not in document.content:
        return document, path
    name, place = document.content.pop("extends"), document.where(("extends",))
    parent = find_params(name, path.parent, extending=path) if isinstance(name, str) else None
    if parent is None:
        remedy = "Give the name of a params file, or its path from this one."
        raise InputError(Problem(place, f"found {quoted(name)}, which is no params file", remedy))
    if parent.resolve() in (file.resolve() for file in (*children, path)):
        raise InputError(Problem(place, f"found {quoted(name)}, which leads back to this file", "Break the circle."))
    check_limit(place, len(children) + 1, MAX_EXTENDS, "files that extend one another")
    base, names_data = read_params(parent, sources, (*children, path))
    inherited = {key: value for key, value in base.content.items() if key not in _NOT_INHERITED} | {"primary": False}
    names_data = path if "data" in document.content else names_data
    return laid_over(replace(base, content=inherited), document), names_data


def laid_over(base: Document, changes: Document) -> Document:
    units = base.units_after((), changes.content)
    content = _merged(base.content, changes.content) if changes.content else base.content
    emptied = (keys for keys in changes.blank if isinstance(old := at(base.content, keys), dict | list) and old)
    blank = (*(keys for keys in base.blank if at(content, keys) is None), *changes.blank)
    return Document(content, base.places | changes.places, units, blank, (*base.emptied, *changes.emptied, *emptied))


def emptied_sections(written: Document, now: Document) -> list[Problem]:
    """A section left empty removes the inherited one, but is as likely to have had its lines commented out."""
    found = "found nothing, so none of the inherited section is used"
    remedy = "To keep that section, delete this line. If it is meant to go, write null after the colon."
    return [
        Problem(written.where(keys), found, remedy, Rank.ADVICE)
        for keys in dict.fromkeys(written.emptied)
        if at(now.content, keys) is None
    ]


def _anchor_folders(gmacs: Any, start: Path) -> None:
    """A GMACS folder's path starts from the file that names it, whichever file extends that one."""
    if isinstance(gmacs, dict):
        if isinstance(folder := gmacs.get("folder"), str):
            gmacs["folder"] = os.path.abspath(start / os.path.expanduser(folder))
        for area in areas.values() if isinstance(areas := gmacs.get("areas"), dict) else ():
            _anchor_folders(area, start)


def read_starts(document: Document, folder: Path, sources: dict[str, str]) -> None:
    """Where `starts` is the path of a file of starting values, put the values in its place."""
    name = document.content.get("starts")
    if not isinstance(name, str):
        return
    if name.lower().endswith((".pin", ".par")):
        del document.content["starts"]
        remedy = f"To start a GMACS folder's model from it, give --set gmacs.start={name}."
        raise InputError(Problem(document.where(("starts",)), f"found {quoted(name, 200)}, a file of GMACS", remedy))
    paths = [start / name for start in (folder, Path.cwd(), working_folder()) if os.path.isfile(start / name)]
    starts = read_mapping(paths[0], sources) if paths else None
    if starts is None or starts.content.keys() - {"format"} != {"starts"} or isinstance(starts.content["starts"], str):
        del document.content["starts"]
        remedy = 'Give values by parameter name, or the path of a file that holds only "format" and "starts".'
        found = f"found {quoted(name, 200)}, which is no file of starting values"
        raise InputError(Problem(document.where(("starts",)), found, remedy))
    document.earlier_units = document.units_after(("starts",), starts.content["starts"])
    document.content["starts"] = starts.content["starts"]
    document.places |= {keys: place for keys, place in starts.places.items() if keys[:1] == ("starts",)}


def split_setting(setting: str) -> tuple[str, str]:
    """The key and the value of KEY=VALUE."""
    key, _, value = setting.partition("=")
    if not (key.strip() and value.strip()):
        remedy = 'Write it as KEY=VALUE, such as abc_buffer=0.3. For no value write null, and for no text "".'
        raise InputError(Problem(f"setting {quoted(setting)}", "found no key and value", remedy))
    return key.strip(), value.strip()


def as_setting(key: str, value: Any) -> str:
    """The KEY=VALUE that gives a key a value."""
    return f"{key}={json.dumps(as_plain(value), ensure_ascii=False, default=repr)}"


def as_plain(value: Any) -> Any:
    """A copy made of dicts, lists and scalars alone."""
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True)
    elif hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_plain(item) for key, item in value.items()}
    return [as_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def as_written(value: Any) -> Any:
    """A value from Python as reading a params file would give it, with numbers and flags as text."""
    value = as_plain(value)
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_written(item) for item in value]
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | Path) else value


def apply_setting(document: Document, setting: str) -> None:
    """Make the change that a KEY=VALUE asks for. The value is YAML, but text needs no quotation marks."""
    key, text = split_setting(setting)
    keys = resolve(document, key, "--set")
    is_text = types_at(Params, document.content, keys) == [str] and text not in NULLS and text[0] not in "'\""
    _assign(document, keys, text if is_text else parse_yaml(text, f"--set {quoted(key)}").content, "--set")


def apply_changes(document: Document, changes: Mapping[str, Any], place: str) -> None:
    """Give dotted keys their values. Amounts that come with a change of units are in the new ones."""
    for key, value in sorted(changes.items(), key=lambda change: not changes_units(change[0])):
        _assign(document, resolve(document, key, place), as_plain(value), place)


def changes_units(key: str) -> bool:
    """Whether a dotted key, or a KEY=VALUE, is one of `units`."""
    return bool(re.match(r"\s*units\s*($|[.=])", key))


def value_at(content: Mapping[str, Any], dotted: str) -> Any:
    """What settings hold under a dotted key. Raises InputError if they have no such key."""
    node: Any = content
    for key in resolve(Document(content), dotted, "setting"):
        if isinstance(node, dict) and key not in node or not isinstance(node, dict | list) or key == len(node):
            remedy = nearest(str(key), node if isinstance(node, dict) else ())
            raise InputError(Problem(f"setting {quoted(dotted, 200)}", f"found no {quoted(key)}", remedy))
        node = child(node, key)
    return node


def _merged(old: Any, new: Any) -> Any:
    """Mappings merge key by key, unless the new one is empty or of another `kind`. All else is replaced."""
    if not (isinstance(old, dict) and isinstance(new, dict) and new):
        return new
    if "kind" in new and new["kind"] != old.get("kind"):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def resolve(document: Document, dotted: str, place: str) -> Keys:
    """Split a dotted key. A name in a mapping may itself hold dots and brackets."""
    keys: Keys = ()
    node, rest = document.content, dotted
    while rest:
        check_limit(place, len(keys), MAX_YAML_DEPTH, "levels of nesting")
        types = types_at(Params, document.content, keys)
        key: str | int
        if isinstance(node, list) or (node is None and types and all(map(is_list, types))):
            key, rest = _list_item(node or [], rest, f"{place}, key {quoted(dotted, 200)}")
        elif any(map(is_mapping, types)) and not _holds_containers(document, keys):
            key, rest = rest, ""
        else:
            key, rest = _leading(rest, [str(name) for name in node] if isinstance(node, dict) else [])
        keys, node = (*keys, key), child(node, key)
    if not keys:
        raise InputError(Problem(place, "found an empty key", "Name the setting to change."))
    return keys


def _holds_containers(document: Document, keys: Keys) -> bool:
    types = types_at(Params, document.content, (*keys, ""))
    return any(is_section(kind) or is_mapping(kind) or is_list(kind) for kind in types)


def _leading(dotted: str, names: list[str]) -> tuple[str, str]:
    """The longest name that starts a dotted key, or else its first part, and what follows."""
    starting = [name for name in names if name and re.match(rf"{re.escape(name)}($|[.\[])", dotted)]
    first = max(starting, key=len) if starting else _NEW_NAME.findall(dotted)[0]
    return first, dotted[len(first) :].removeprefix(".")


def _list_item(items: list[Any], dotted: str, place: str) -> tuple[int, str]:
    """An item by its position from 0, or by its `name`. The position after the last adds an item."""
    names = {str(item["name"]): i for i, item in enumerate(items) if isinstance(item, dict) and "name" in item}
    first, rest = _leading(dotted, list(names))
    if first in names:
        return names[first], rest
    if (digits := re.fullmatch(r"\[?([0-9]{1,6})\]?", first)) and int(digits[1]) <= len(items):
        return int(digits[1]), rest
    remedy = f"The list has {len(items)} items, counted from 0. {nearest(first, names) if names else ''}"
    raise InputError(Problem(place, f"found {quoted(first)}, which is not in the list", remedy))


def _assign(document: Document, keys: Keys, value: Any, place: str) -> None:
    document.earlier_units = document.units_after(keys, value)
    node = document.content
    for depth, key in enumerate(keys, 1):
        old = child(node, key)
        if depth == len(keys):
            new = _merged(old, value)
        elif old is None or isinstance(old, dict | list):
            new = old if old is not None else [] if isinstance(keys[depth], int) else {}
        else:
            found = f"found a key inside {quoted(key)}, which is a single value"
            raise InputError(Problem(f"{place}, key {quoted('.'.join(map(str, keys)), 200)}", found, "Set it whole."))
        if old is None:
            document.places[keys[:depth]] = place
        if isinstance(node, list) and key == len(node):
            node.append(None)
        node[key] = new
        node = new
    document.places = {own: text for own, text in document.places.items() if own[: len(keys)] != keys} | {keys: place}
