"""What the same files mean under different versions of GMACS."""

from collections.abc import Iterator, Sequence

import numpy as np

from crablib._gmacs.data_records import CompositionRow, IndexRow
from crablib._gmacs.files import Files
from crablib._gmacs.versions import grammar_of

JOINING = {
    "as_written": "joined compositions are taken as written",
    "by_sample_size": "the parts of a joined composition count by their sample sizes",
    "values_times_sample_size": "the parts of a joined composition count by their values times their sample sizes",
}
_TIER_4 = {
    "each_fleet": "each directed fleet fishes at the whole Tier 4 F",
    "shared": "directed fleets share the Tier 4 F",
}
# The version in which an option first appears.
_FIRST_WITH = {
    "dirichlet_multinomial": 16,
    "level_spline": 18,
    "two_logistics": 18,
    "gamma increments": 22,
    "power_through_points": 22,
    "empty": 24,
    "ascending_normal": 24,
}


def joining_rule(version: int) -> str:
    return "as_written" if version < 15 else "by_sample_size" if version < 20 else "values_times_sample_size"


def tier_4_rule(version: int) -> str:
    return "each_fleet" if version < 18 else "shared"


def increment_weight(files: Files, version: int) -> float | None:
    """The weight on molt increments, or None where GMACS reads them and then leaves them out."""
    forms = {"lognormal increments": ("linear",), "gamma increments": ("linear", "power", "power_through_points")}
    if version < 22 or files.control.growth["growth", "male"].increment not in forms.get(files.data.growth_data, ()):
        return None
    return files.control.tag_emphasis if version < 24 else 1.0


def index_of(row: IndexRow, version: int) -> int:
    """The index whose catchability and weights a row takes. Its first column always picks its extra CV."""
    return row.series if grammar_of(version).index_series_column else row.first_column


def possible_versions(files: Files) -> list[int]:
    """Those whose grammar the files follow, and that have every option in them."""
    control = files.control
    used = {files.data.growth_data, control.general.initial_state, *(each.likelihood for each in control.compositions)}
    used |= {curve.form for curves in (control.gear.selectivity, control.gear.retention) for curve in curves.values()}
    used |= {process.increment for process in control.growth.values() if not process.given}
    first = max(_FIRST_WITH.get(option, 0) for option in used)
    return [version for version in files.versions if version >= first] or files.versions


def outcomes(files: Files, versions: Sequence[int]) -> dict[int, tuple[str, ...]]:
    """What each version does where versions differ, in the same words if it makes no difference to these files."""
    shares = {rule: np.concatenate([[], *(parts for *_, parts in part_shares(files, rule))]) for rule in JOINING}
    directed = {row.fleet for series in files.data.catches for row in series} & set(files.projection.directed)

    def outcome(version: int) -> tuple[str, ...]:
        own = shares[joining_rule(version)]
        weight = increment_weight(files, version) if files.data.increments else None
        by_series = any(index_of(row, version) != row.first_column for row in files.data.indices)
        return (
            next(JOINING[rule] for rule in reversed(shares) if np.allclose(shares[rule], own, 0, 1e-10)),
            _TIER_4[tier_4_rule(version)] if files.projection.tier == 4 and len(directed) > 1 else "",
            f"molt increments are fitted with a weight of {weight:g}" if weight else "molt increments are not fitted",
            f"an index row takes the catchability of its {'series' if by_series else 'first column'}",
        )

    return {version: outcome(version) for version in versions}


def part_shares(files: Files, rule: str) -> Iterator[tuple[int, Sequence[CompositionRow], np.ndarray]]:
    """Each joined sample's aggregation code and rows, and the share that each row has in it."""
    frame = files.data.frame
    for code, members in files.joined().items():
        for sample in zip(*(rows for _, rows in members), strict=False) if members[1:] else ():
            values = np.array([sum(row.values[: frame.bins(row.of.sex)]) for row in sample])
            sizes = np.array([row.sample_size for row in sample])
            weights = {"as_written": values, "by_sample_size": sizes}.get(rule, values * sizes)
            yield code, sample, weights / (weights.sum() or 1)
