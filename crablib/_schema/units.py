"""Units of weight, number and length, and the exact factors between them."""

from collections.abc import Mapping
from fractions import Fraction

from crablib._schema.errors import InputError, Problem, nearest, quoted

_MULTIPLES = {"": 1, "thousand_": 1000, "million_": 1_000_000}
_KILOGRAMS = {"t": Fraction(1000), "kg": Fraction(1), "lb": Fraction("0.45359237")}

WEIGHTS = {prefix + unit: times * kg for prefix, times in _MULTIPLES.items() for unit, kg in _KILOGRAMS.items()}
WEIGHTS |= {"g": Fraction(1, 1000), "kt": WEIGHTS["thousand_t"]}
COUNTS = {prefix + "crab": Fraction(times) for prefix, times in _MULTIPLES.items()}
LENGTHS = {"mm": Fraction(1), "cm": Fraction(10)}

# Plain "tons" is left out on purpose: a short ton is 907 kg.
_SPELLINGS = {
    "t": ("tonne", "tonnes", "mt"),
    "kg": ("kgs", "kilogram", "kilograms"),
    "lb": ("lbs", "pound", "pounds"),
    "g": ("gram", "grams"),
    "crab": ("crabs",),
    "thousand": ("thousands", "1000", "1000s"),
    "million": ("millions",),
}
_STANDARD = {spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings}
UNIT_WORDS = frozenset({*_SPELLINGS, *_STANDARD, "kt", "ton", "tons", "mm", "cm", "inches", "weight", "number"})


def standard_spelling(unit: str) -> str:
    """A unit as the tables above spell it: `thousands_of_pounds` is `thousand_lb`."""
    words = unit.replace("metric_tons", "t").replace("metric_tonnes", "t").split("_")
    return "_".join(_STANDARD.get(word, word) for word in words if word not in ("of", "in"))


def weight_factor(from_unit: str, to_unit: str) -> float:
    """What to multiply a weight by to change its unit."""
    return _factor(WEIGHTS, from_unit, to_unit)


def count_factor(from_unit: str, to_unit: str) -> float:
    """What to multiply a number of crab by to change its unit."""
    return _factor(COUNTS, from_unit, to_unit)


def label(unit: str) -> str:
    """A unit as it is printed: `million_lb` is "million lb"."""
    return unit.replace("_", " ")


def _factor(sizes: Mapping[str, Fraction], from_unit: str, to_unit: str) -> float:
    if from_unit == to_unit:
        return 1.0
    for unit in (from_unit, to_unit):
        if unit not in sizes:
            raise InputError(Problem("unit", f"found {quoted(unit)}, which cannot be converted", nearest(unit, sizes)))
    return float(sizes[from_unit] / sizes[to_unit])
