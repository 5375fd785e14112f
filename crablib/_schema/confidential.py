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


def with_catch_marks(fishery: pd.DataFrame, catch: pd.DataFrame | None) -> pd.DataFrame:
    """Pot lifts times CPUE is a catch. A fleet that the catch table does not name may be any of them."""
    if catch is None or fishery.empty:
        return fishery
    hidden = catch[catch["confidential"].astype(bool)]
    secret = [
        ((hidden["year"] == year) & ((hidden["fleet"] == fleet) | (fleet not in set(catch["fleet"])))).any()
        for fleet, year in zip(fishery["fleet"], fishery["year"], strict=True)
    ]
    return fishery.assign(confidential=fishery["confidential"].astype(bool) | pd.Series(secret, index=fishery.index))
