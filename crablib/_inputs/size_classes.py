"""A size class, written as its midpoint or as its range."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from crablib._schema.units import LENGTHS

_SIZE, _UNIT = r"\d{1,4}(?:[.,]\d+)?", r"[ _.(]{0,2}(?P<unit>mm|cm)?[.)]?"
# R puts an X before a header that starts with a digit.
_MIDPOINT = re.compile(rf"X?(?P<size>{_SIZE}){_UNIT}", re.ASCII | re.IGNORECASE)
_RANGES = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"[X\[(]?(?P<low>{_SIZE})(?: ?[-\u2013\u2014_] ?| to )(?P<high>{_SIZE})[\])]?{_UNIT}",
        rf"[\[(](?P<low>{_SIZE}), ?(?P<high>{_SIZE})[\])]{_UNIT}",
        rf"(?:>=?|\u2265) ?(?P<low>{_SIZE}){_UNIT}",
        rf"X?(?P<low>{_SIZE})(?=.*(?:\+|plus))(?:[ _]?(?:\+|plus))?{_UNIT}(?: ?\+)?",
        rf"(?:<=?|\u2264) ?(?P<high>{_SIZE}){_UNIT}",
    )
]
_SLACK = 1  # mm. Crab are measured to the millimetre, so 90-104 and 91-105 both name the class from 90 to 105.


def size_in(text: str, edges: Sequence[Sequence[float]], unit: str = "mm") -> float | None:
    """The midpoint in mm that a text gives, or that of the one class which its range names.

    Args:
        edges: Those of the model's classes, for each of its areas. Without any, a range gives its own middle.
    """
    text = " ".join(text[:60].split())
    if not (parts := next(filter(None, (form.fullmatch(text) for form in (_MIDPOINT, *_RANGES))), None)):
        return None
    scale = LENGTHS[(parts["unit"] or unit).lower()]
    sizes = {k: float(Fraction(v.replace(",", ".")) * scale) for k, v in parts.groupdict().items() if v and k != "unit"}
    if "size" in sizes or not edges:
        return sum(sizes.values()) / len(sizes) or None
    gaps = {}
    for own in edges:
        for low, high in pairwise(own):
            low_gap, high_gap = abs(sizes.get("low", low) - low), abs(sizes.get("high", high) - high)
            if high == own[-1] and sizes.get("high", 0) > high and "low" in sizes:  # it holds all larger crab
                high_gap = 0
            if max(low_gap, high_gap) <= _SLACK:
                gaps[(low + high) / 2] = low_gap + high_gap
    closest = [midpoint for midpoint, gap in gaps.items() if gap == min(gaps.values())]
    return closest[0] if len(closest) == 1 else None
