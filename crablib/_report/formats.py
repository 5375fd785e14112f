"""Numbers, units and years as a chapter writes them."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from crablib._markup.html import HtmlWriter
from crablib._markup.syntax import escaped
from crablib._schema import units
from crablib._schema.document import words
from crablib._schema.errors import spans_of
from crablib._schema.params import Units

MISSING = "–"
NOT_AVAILABLE = "(not available)"
CONFIDENTIAL = "confidential"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def decimals_for(value: float, digits: int = 3) -> int:
    """The decimal places that show a value to so many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))) if value else 0


def scientific(value: float) -> str:
    """Such as 9.6 × 10⁻¹²."""
    mantissa, _, power = f"{value:.1e}".partition("e")
    raised = f" × 10{str(int(power)).translate(_RAISED)}" if value and power else ""
    return mantissa.replace("-", "−") + raised


def number(value: float | None, digits: int = 3, decimals: int | None = None) -> str:
    """A number with every digit before the point. Only zero is written as 0, however few decimals are asked for."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e12:
        return scientific(value)
    if decimals is None:
        decimals = decimals_for(value, digits)
    return f"{value:,.{max(decimals, decimals_for(value, 1))}f}".replace("-", "−")


def rate(value: float) -> str:
    """A rate to three significant digits, without zeros at the end: 0.18, not 0.180."""
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float, signed: bool = False) -> str:
    """A share as a percentage, with one decimal below 10% and in a case such as 12.5%."""
    if math.isnan(share):
        return MISSING
    size = abs(100 * share)
    text = f"{size:.1f}" if size < 10 or math.isclose(size % 1, 0.5) else f"{size:,.0f}"
    if not signed:
        return ("−" if share < 0 else "") + f"{text.removesuffix('.0')}%"
    return ("" if text == "0.0" else "−" if share < 0 else "+") + f"{text}%"


def change(new: float, old: float) -> str:
    """The change from one value to another as a signed percentage, or MISSING where it has none."""
    return percent(new / old - 1, signed=True) if old and math.isfinite(new) else MISSING


def subscripted(text: str) -> str:
    """Plain text as HTML, with the subscripts of BMSY, FOFL, F35% and their like set as such."""
    return HtmlWriter().line(words(text))


def listed(items: Iterable[str]) -> str:
    """Words joined as in a sentence: a, b and c."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def year_label(year: int, style: str) -> str:
    """2024/25 for a crab year, and 2024 for a calendar year."""
    return f"{int(year)}/{(int(year) + 1) % 100:02d}" if style == "crab_year" else str(int(year))


def year_spans(years: Iterable[int], style: str = "calendar") -> str:
    """Years with their runs shortened: 1980–1984 and 1990."""
    return listed("–".join(year_label(year, style) for year in dict.fromkeys(span)) for span in spans_of(years))


@dataclass(frozen=True)
class Scale:
    """A unit to show amounts in. Calling it converts numbers, arrays or columns from the stock's own unit."""

    label: str
    factor: float = 1.0

    def __call__(self, amount: Any) -> Any:
        return None if amount is None else amount * self.factor

    def text(self, amount: float, numeral: Callable[[float], str] = number) -> str:
        """An amount in the stock's unit, written out in this one."""
        times = "× " if self.label[:1].isdigit() else ""  # a label such as "1000 t"
        return f"{numeral(self(amount))} {times}{self.label}"


AS_IS = Scale("")
# GMACS never uses its label for numbers, and real folders have it wrong by factors of a thousand or a million.
MODEL_UNITS = Scale("model units")


def as_labelled(unit: str) -> Scale:
    # Axis titles can end up inside Vega expressions, so a label keeps nothing that could close a string.
    return Scale(re.sub(r"[^\w .,/()^%-]", "", unit).replace("_", " "))


def in_each(scales: Iterable[Scale], amount: float, numeral: Callable[[float], str] = number) -> str:
    """An amount in the first unit, and in brackets in any other: 277 t (0.611 million lb)."""
    first, *others = (scale.text(amount, numeral) for scale in scales)
    return " ".join([first, *(f"({other})" for other in others)])


def weight_scales(own: Units, ofl: float, biomass: float) -> tuple[Scale, ...]:
    """Tonnes, then pounds, each in the multiple that suits the stock. A unit that is a mere label stands alone."""
    if not own.convert:
        return (as_labelled(own.weight),)
    tonnes = units.weight_factor(own.weight, "t")
    metric = "thousand_t" if max(ofl, biomass) * tonnes >= 10_000 else "t"
    pounds = "million_lb" if ofl * tonnes >= 100 or metric != "t" else "lb"
    return tuple(Scale(units.label(unit), units.weight_factor(own.weight, unit)) for unit in (metric, pounds))


def count_scale(own: Units, largest: float) -> Scale:
    """Crab, thousands or millions, whichever suits counts up to the largest."""
    if not own.convert:
        return MODEL_UNITS
    crab = largest * units.count_factor(own.numbers, "crab")
    unit = "million_crab" if crab >= 2e6 else "thousand_crab" if crab >= 2e4 else "crab"
    return Scale(units.label(unit), units.count_factor(own.numbers, unit))


def weight_per_crab_scale(own: Units) -> Scale:
    """Kilograms a crab, from the stock's unit of weight for each unit of numbers."""
    if not own.convert:
        return MODEL_UNITS
    return Scale("kg", units.weight_factor(own.weight, "kg") / units.count_factor(own.numbers, "crab"))


def chance(share: float) -> str:
    """A probability, never rounded to certainty."""
    return "under 0.1%" if share < 0.001 else "over 99%" if share > 0.99 else percent(share)


def plain(text: object) -> str:
    """Text that Markdown will show as it is, such as a name from a table: its punctuation is escaped.

    Example:
        >>> print(crablib.words.plain("Pots *and* trawls"))
        Pots \\*and\\* trawls
    """
    return escaped(str(text))
