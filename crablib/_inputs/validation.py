"""Checking settings, and saying what is wrong in an author's terms."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from crablib._inputs.key_types import at, is_list, is_mapping, is_section, known_keys, types_at
from crablib._inputs.settings import apply_changes, changes_units, resolve
from crablib._inputs.unit_changes import converted_amounts
from crablib._inputs.yaml_document import Document, Keys, leaves
from crablib._schema.errors import InputError, Problem, collecting, nearest, quoted, refuse
from crablib._schema.fields import Settings
from crablib._schema.limits import MAX_ALTERNATIVES, check_limit
from crablib._schema.params import Params, Units
from crablib._schema.units import COUNTS, WEIGHTS
from crablib.kinds.registry import SETTINGS

Checked = TypeVar("Checked", bound=BaseModel)
MOST_PROBLEMS = 50

_NEEDS = {
    "float": "A number is needed here, such as 0.3 or 30%.",
    "finite": "A finite number is needed here.",
    "int": "A whole number is needed here.",
    "bool": "Write true or false.",
    "string": 'Text is needed here. Put quotation marks round text that holds ": " or starts with a bracket.',
    "tuple": "A list is needed here, such as [a, b].",
    "list": "A list is needed here, such as [a, b].",
    "dict": 'Indented "key: value" lines are needed here.',
    "model": 'Indented "key: value" lines are needed here.',
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(document: Document, root: type[Checked]) -> Checked:
    """The settings as an object. Raises InputError with a problem for each key that is wrong."""
    try:
        return root.model_validate(document.content, context=SETTINGS)
    except ValidationError as failure:
        errors: dict[Keys, Mapping[str, Any]] = {}
        for error in failure.errors(include_url=False)[: 10 * MOST_PROBLEMS]:
            keys = _keys_of(error, document.content)
            if keys not in errors or errors[keys]["type"].endswith("_type"):  # of a union, the member that came closest
                errors[keys] = error
    innermost = [keys for keys in errors if not any(other[: len(keys)] == keys != other for other in errors)]
    raise InputError(*(_problem(document, root, keys, errors[keys]) for keys in innermost[:MOST_PROBLEMS]))


def validate_params(document: Document) -> Params:
    """Checked params. An empty section is one that is not there, and an empty entry of a mapping is removed."""
    content = dict(document.content)
    for key, value in document.content.items():
        types = types_at(Params, content, (key,))
        if value is None and any(is_section(kind) or is_mapping(kind) or is_list(kind) for kind in types):
            del content[key]
        elif isinstance(value, dict) and any(map(is_mapping, types)):
            content[key] = {name: entry for name, entry in value.items() if entry is not None}
    params = validate(Document(content, document.places), Params)
    validate_units(document)
    return _in_its_units(document, params) if document.earlier_units else params


def _in_its_units(document: Document, params: Params) -> Params:
    """Params whose amounts, and those of their other models, are converted from the units that they were given in."""
    converted = _converted(document, params)
    for section, i, changes in _laid_over_this_file(params):
        units = next((units for keys, units in document.earlier_units.items() if keys[:2] == (section, i)), None)
        if units is None or any(map(changes_units, changes)):
            continue
        changed = Document(converted.content | {"alternatives": []}, document.places).copy()
        try:
            apply_changes(changed, changes, "")
            own = validate_params(changed)
        except InputError:  # it is reported when that model is checked
            continue
        written = converted.content[section][i].get("changes") or {}
        for key, value in written.items():
            keys = resolve(changed, key, "")
            changed.earlier_units = {leaf: units for leaf, _ in leaves(value, keys)}
            if converted_amounts(changed, own):
                written[key] = at(_converted(changed, own).content, keys)
    return validate_params(converted)


def _laid_over_this_file(params: Params) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """The section and position of each other model that starts from these params, and all its changes from them."""
    yield from (("alternatives", i, changes) for i, changes in enumerate(alternative_changes(params).values()))
    before: dict[str, Any] | None = {}
    for i, model in enumerate(params.models):
        start = None if model.target else before if model.builds_on_previous else {}
        if (before := None if start is None else start | model.changes) is not None:
            yield "models", i, before


def _converted(document: Document, params: Params) -> Document:
    converted = Document(document.content, document.places).copy()
    for keys, value in converted_amounts(document, params).items():
        at(converted.content, keys[:-1])[keys[-1]] = repr(value)
    return converted


class _UnitsAlone(Settings):
    units: Units


def validate_units(document: Document) -> Units:
    """The `units` section of params that may be wrong elsewhere."""
    units = validate(Document({"units": document.content.get("units") or {}}, document.places), _UnitsAlone).units
    refuse(
        Problem(document.where(("units", key)), f"found {quoted(unit)}", nearest(unit, known))
        for key, unit, known in (("weight", units.weight, WEIGHTS), ("numbers", units.numbers, COUNTS))
        if units.convert and unit not in known
    )
    return units


def alternative_changes(params: Params) -> dict[str, dict[str, Any]]:
    """Each alternative's changes from the base, by its name, with those of any steps that it builds on."""
    changes: dict[str, dict[str, Any]] = {}
    previous: dict[str, Any] = {}
    for alternative in params.alternatives:
        kept = previous if alternative.builds_on_previous else {}
        previous = {key: value for key, value in kept.items() if key not in alternative.changes} | alternative.changes
        changes[alternative.name] = previous
    return changes


def check_alternatives(document: Document, params: Params) -> None:
    """Raise InputError if an alternative's changes would not give valid settings."""
    check_limit(document.where(("alternatives",)), len(params.alternatives), MAX_ALTERNATIVES, "alternatives")
    names = [alternative.name for alternative in params.alternatives]
    problems = [
        Problem(document.where(("alternatives", i, "name")), f"found {quoted(name)} again", "Give each its own name.")
        for i, name in enumerate(names)
        if name in names[:i]
    ]
    problems += [
        Problem(
            document.where(("alternatives", i)), "found a later step that changes units", "Change them in the first."
        )
        for i, alternative in enumerate(params.alternatives)
        if i and alternative.builds_on_previous and any(map(changes_units, alternative.changes))
    ]
    for name, changes in alternative_changes(params).items():
        with collecting(problems):
            place = document.places.get(("alternatives", names.index(name)), "--set")
            changed = Document(document.content | {"alternatives": []}, document.places).copy()
            apply_changes(changed, changes, f"{place} (alternative {quoted(name)})")
            validate_params(changed)
    refuse(problems)


def _keys_of(error: Mapping[str, Any], content: Any) -> Keys:
    """An error's place in the file, without the names that pydantic gives to the members of a union."""
    keys: Keys = ()
    for depth, key in enumerate(error["loc"], 1):
        if (isinstance(content, dict) and key in content) or (isinstance(content, list) and key in range(len(content))):
            keys, content = (*keys, key), content[key]
        elif error["type"] == "missing" and depth == len(error["loc"]):
            keys = (*keys, key)
    return keys


def _problem(document: Document, root: type[BaseModel], keys: Keys, error: Mapping[str, Any]) -> Problem:
    place, kind = document.where(keys), error["type"]
    if kind == "missing":
        return Problem(place, "found nothing", "This is required. Add it.")
    if kind == "extra_forbidden":
        return Problem(place, "found an unknown key", _nearest_key(document, root, keys))
    value = at(document.content, keys)
    return Problem(place, f"found {_describe(value)}", _remedy(error, value))


def _nearest_key(document: Document, root: type[BaseModel], keys: Keys) -> str:
    """The nearest key of the same section, unless the key is exactly one of a section above or below."""
    section, key = keys[:-1], str(keys[-1])

    def keys_in(path: Keys) -> list[str]:
        return known_keys(types_at(root, document.content, path))

    known = keys_in(section)
    for other in (*((*section, name) for name in known), *([section[:-1], ()] if section else [])):
        if key in keys_in(other):
            return f'Did you mean "{".".join(map(str, (*other, key)))}"? Check the indentation.'
    return nearest(key, [*known, "extends"] if root is Params and not section and key != "extends" else known)


def _describe(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a section that cannot be used" if isinstance(value, dict) else f"a list of {len(value)}"
    return "nothing" if value is None else quoted(value)


def _remedy(error: Mapping[str, Any], value: Any) -> str:
    context, text = error.get("ctx", {}), str(value)
    for bound, words in _BOUNDS.items():
        if bound in context:
            is_percentage = bound in ("lt", "le") and context[bound] <= 1 and re.fullmatch(r"[1-9]\d?(\.\d+)?", text)
            hint = f" For {text}%, write {float(text) / 100:g}." if is_percentage else ""
            return f"The value must be {words} {context[bound]:g}.{hint}"
    if error["type"] == "literal_error":
        return nearest(text.lower(), re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]])
    if error["type"].startswith("float") and re.fullmatch(r"-?\d+(,\d+)+", text):
        return "Write numbers with a decimal point, and without thousands separators."
    if error["type"].startswith("int") and re.fullmatch(r"\d{4}/\d+", text):
        return f"Write a crab year as the year in which it starts: {text[:4]}."
    message = str(context.get("error", error["msg"]))
    if message.startswith("could not convert"):  # text before a % sign
        return _NEEDS["float"]
    return _NEEDS.get(error["type"].split("_")[0], message[:1].upper() + message[1:] + "." * (message[-1:] not in ".?"))
