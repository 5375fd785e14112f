"""A number of the management record as it was printed: in its own unit, and to its own last digit."""

import re
from decimal import Decimal
from typing import NamedTuple

from crablib._schema.units import WEIGHTS, weight_factor

PRINTED = "printed"  # the column in which a table keeps a tuple of these for each row
_NUMERAL = re.compile(r"(\d{4}(?:/\d\d)?)(?![\d%]|[.,]\d)|\d+(?:[.,]\d+)*")


class Printed(NamedTuple):
    """`unit` is as in the file's header. It is "weight" where the stock's unit is a mere label."""

    column: str
    value: Decimal
    unit: str = ""

    @property
    def digits(self) -> int:
        """Its significant digits. The zeros that end a whole number, beyond its second digit, only fill places."""
        _, digits, exponent = self.value.as_tuple()
        if int(exponent) < 0:
            return len(digits)
        return max(len("".join(map(str, digits)).rstrip("0")), min(2, len(digits)))

    def rounding(self, unit: str) -> float:
        """Half of its last place, in a unit of weight."""
        factor = weight_factor(self.unit, unit) if self.unit in WEIGHTS else 1.0
        return 0.5 * 10.0 ** int(self.value.as_tuple().exponent) * factor


def without_amounts(text: str, year: int) -> str:
    """A note on a confidential row, with no number left in it but the years near that row's."""

    def kept(numeral: re.Match[str]) -> str:
        return numeral[0] if numeral[1] and abs(int(numeral[1][:4]) - year) <= 5 else "(confidential)"

    return _NUMERAL.sub(kept, text)
