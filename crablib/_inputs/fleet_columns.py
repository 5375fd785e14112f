"""Headers of a catch table that has a column for each fleet or type of catch, such as `Pot discards (lb)`."""

import re
from collections.abc import Collection, Sequence

from crablib._schema.units import standard_spelling

_WORD = re.compile(r"1,000s?|[^\W_]+")
_LABELS = {"retained": ("type", "retained"), "total": ("type", "total"), "catch": ("", "")}
_LABELS |= dict.fromkeys(("discard", "discards", "discarded"), ("type", "discard"))
_LABELS |= {word: ("sex", word.removesuffix("s")) for word in ("male", "males", "female", "females")}
# Other weights that agencies print beside the catch.
_NO_FLEET = frozenset(
    {"ghl", "tac", "ofl", "abc", "quota", "limit", "target", "all", "grand", "sum", "total", "combined", "subtotal"}
    | {"deadloss", "harvest", "landings", "landed", "mean", "average", "avg", "weight", "biomass", "mmb", "price"}
)

# What is left of a unit that was only partly understood, as in "Pot (M lb)" or "Pot (x1000 t)".
_MULTIPLE = re.compile(
    r"(?<![^\W_])(?:x?1?(?:[,' ]?000)+'?s?|x?10(?:(?:\^|\*\*)\d|[³⁶])|1e\d|hundreds?|thous\w*|mil+|mln|[mb]illions?"
    r"|(?:k|m|mm|metric|short|long)$)(?![^\W_])",
    re.IGNORECASE,
)
_WEIGHTS = frozenset({"t", "kg", "lb", "kt", "ton", "tons"})


def split_unit(header: str, units: Collection[str]) -> tuple[str, str] | None:
    """A header's name and its unit, which ends it or, as R and pandas write it, follows `catch`."""
    header = header[:200]
    found = list(_WORD.finditer(header))[:30]
    words = [word[0].lower().replace(",", "") for word in found]
    for i in range(len(words) - 1, 1, -1) if words[:1] == ["catch"] else ():
        if (unit := standard_spelling("_".join(words[1:i]))) in units:
            return header[found[i].start() :], unit
    for i in range(1, len(words)):
        name, unit = header[: found[i].start()], standard_spelling("_".join(words[i:]))
        if unit in units and not (unit == "crab" and name.endswith(" ")):  # "Snow crab" is a fleet without a unit
            return name.rstrip(" _([,.:-"), unit
    return None


def labels_in(name: str, fleets: Sequence[str]) -> dict[str, str] | None:
    """The fleet, type and sex that a name gives, or None if it is that of another quantity.

    Args:
        fleets: Those that the params file names. A header may spell one in any case and spacing.
    """
    known = {tuple(_WORD.findall(fleet.lower())): fleet for fleet in fleets}
    found = list(_WORD.finditer(name))
    labels: dict[str, str] = {}
    while (words := tuple(word[0].lower() for word in found)) and words not in known:
        end = next((i for i in (-1, 0) if words[i] in _LABELS), None)
        if end is None:
            break
        column, label = _LABELS[found.pop(end)[0].lower()]
        if labels.setdefault(column, label) != label:
            return None
    labels.pop("", None)
    if words in known:
        return {"fleet": known[words], **labels}
    if not _NO_FLEET.isdisjoint(words) or _MULTIPLE.search(name) or any(word.startswith("discard") for word in words):
        return None
    return {"fleet": name[found[0].start() : found[-1].end()].replace("_", " "), **labels} if found else labels


def names_a_weight(header: str) -> bool:
    """Whether a header has a unit of weight anywhere in it, and is not that of a rate."""
    words = {standard_spelling(word) for word in _WORD.findall(header.lower())}
    return bool(words & _WEIGHTS) and "per" not in words and "/" not in header


def is_sum(name: str) -> bool:
    """Whether a column is the sum of the others."""
    words = set(_WORD.findall(name.lower()))
    return bool(words & {"total", "sum"}) and words <= {"total", "sum", "grand", "all", "fleets", "catch"}
