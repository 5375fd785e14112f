"""From raw records to a stock's tables: pot samples, fish tickets, survey hauls and claw measurements."""

from crablib.prepare._comparison import compare_surveys
from crablib.prepare._cpue import standardize_cpue
from crablib.prepare._discards import estimate_discards
from crablib.prepare._life_history import mortality_from_age, size_at_maturity
from crablib.prepare._page import open_page
from crablib.prepare._survey import area_swept

__all__ = [
    "area_swept",
    "compare_surveys",
    "estimate_discards",
    "mortality_from_age",
    "open_page",
    "size_at_maturity",
    "standardize_cpue",
]
