"""When a figure made from confidential values may be shown."""

import pandas as pd

FEWEST_IN_A_TOTAL = 3


def may_show(n_marked: int) -> bool:
    """Whether a total or mean that holds this many confidential values hides each of them."""
    return n_marked == 0 or n_marked >= FEWEST_IN_A_TOTAL


def years_without_totals(catch: pd.DataFrame | None) -> set[int]:
    """Years in which a sum over fleets, less the catches that are shown, would leave a confidential one."""
    if catch is None:
        return set()
    marked = catch[catch["confidential"].astype(bool)]
    counts = marked.groupby(["year", marked["type"] == "retained"]).size()
    return {int(year) for (year, _), n in counts.items() if not may_show(n)}
