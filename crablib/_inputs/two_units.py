"""One quantity given in two units, as in a table of both pounds and tonnes."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from crablib._inputs.headers import Heading

_TOLERANCE = 0.005  # beyond rounding: agencies convert with 2.2, 2.205 or 2.2046 pounds to the kilogram


def reconcile(columns: Mapping[Heading, np.ndarray]) -> tuple[Heading, np.ndarray, np.ndarray]:
    """The column that the others were worked out from, its values with theirs in its gaps, and the rows that disagree.

    The values are already in the stock's units.
    """
    values = {heading: column.astype(float) for heading, column in columns.items()}
    rounding = {heading: _rounding(column, float(heading.factor)) for heading, column in values.items()}

    def reproduced(source: Heading) -> int:
        others = (other for other in values if other != source)
        return sum(int((abs(values[source] - values[other]) <= rounding[other]).sum()) for other in others)

    first, *rest = sorted(values, key=lambda heading: (-reproduced(heading), heading.factor != 1))
    best, differ = values[first], np.zeros(len(values[first]), dtype=bool)
    for other in rest:
        differ |= abs(best - values[other]) > rounding[first] + rounding[other] + _TOLERANCE * best
        best = np.where(np.isnan(best), values[other], best)
    return first, best, differ


def _rounding(values: np.ndarray, factor: float) -> np.ndarray:
    """Half of the last decimal place that each value has in the file's unit. A zero has the column's finest."""
    distinct, inverse = np.unique(np.nan_to_num(values), return_inverse=True)
    places = np.array([max(0, -int(Decimal(f"{value / factor:.12g}").as_tuple().exponent)) for value in distinct])
    places = np.where(distinct == 0, places.max(initial=0), places)
    return 0.5001 * factor * 10.0 ** -places[inverse]
