"""When a figure made from confidential values may be shown."""

FEWEST_IN_A_TOTAL = 3


def may_show(n_marked: int) -> bool:
    """Whether a total or mean that holds this many confidential values hides each of them."""
    return n_marked == 0 or n_marked >= FEWEST_IN_A_TOTAL
