"""What the same files mean under different versions of GMACS."""

from collections.abc import Iterator, Sequence

import numpy as np

from crablib._gmacs.data_records import CompositionRow, IndexRow
from crablib._gmacs.files import Files
from crablib._gmacs.versions import Version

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


def joining_rule(version: Version) -> str:
    return "values_times_sample_size" if version.since(20) else "by_sample_size" if version.since(15) else "as_written"


def tier_4_rule(version: Version) -> str:
    return "shared" if version.since(18) else "each_fleet"


def open_blocks_rule(files: Files, version: Version) -> str:
    """From 2.20.39 a block without a last year runs on to the end of the projections."""
    runs_on = version.since(39) and files.projection.last_year > files.data.dims.last_year
    return "through_coming_year" if runs_on else "through_last_year"


def small_share(likelihood: str, version: Version) -> float | None:
    """What a composition likelihood adds to every share."""
    if likelihood == "offset_multinomial":
        return 1e-3 if version.since(45) else 1e-5
    return 1e-10 if likelihood == "dirichlet_multinomial" and version.since(35) else None


def increment_weight(files: Files, version: Version) -> float | None:
    """The weight on molt increments, or None where GMACS reads them and then leaves them out."""
    forms = {"lognormal increments": ("linear",), "gamma increments": ("linear", "power", "power_through_points")}
    if not version.since(22) or files.control.growth["growth", "male"].increment not in forms.get(
        files.data.growth_data, ()
    ):
        return None
    return 1.0 if version.since(24) else files.control.tag_emphasis


def index_of(row: IndexRow, version: Version) -> int:
    """The index whose catchability and weights a row takes. Its first column always picks its extra CV."""
    return row.series if version.since(27) else row.first_column


def possible_versions(files: Files) -> list[Version]:
    """Those whose grammar the files follow, and that have every option in them."""
    control = files.control
    used = {files.data.growth_data, control.general.initial_state, *(each.likelihood for each in control.compositions)}
    used |= {curve.form for curves in (control.gear.selectivity, control.gear.retention) for curve in curves.values()}
    used |= {process.increment for process in control.growth.values() if not process.given}
    first = max(_FIRST_WITH.get(option, 0) for option in used)
    return [version for version in files.versions if version.since(first)] or files.versions


def outcomes(files: Files, versions: Sequence[Version]) -> dict[Version, tuple[str, ...]]:
    """What each version does where versions differ, in the same words if it makes no difference to these files."""
    shares = {rule: np.concatenate([[], *(parts for *_, parts in part_shares(files, rule))]) for rule in JOINING}
    directed = {row.fleet for series in files.data.catches for row in series} & set(files.projection.directed)
    control = files.control
    curves = [*control.gear.selectivity.values(), *control.gear.retention.values()]
    likelihoods = sorted({each.likelihood for each in control.compositions})
    has_reach = any(curve.form == "double_normal_reach" for curve in curves)
    f_counts, blocks_count = _f_weighs_compositions(files), _open_blocks_reach_data(files)

    def outcome(version: Version) -> tuple[str, ...]:
        own = shares[joining_rule(version)]
        weight = increment_weight(files, version) if files.data.increments else None
        by_series = any(index_of(row, version) != row.first_column for row in files.data.indices)
        return (
            next(JOINING[rule] for rule in reversed(shares) if np.allclose(shares[rule], own, 0, 1e-10)),
            _TIER_4[tier_4_rule(version)] if files.projection.tier == 4 and len(directed) > 1 else "",
            f"molt increments are fitted with a weight of {weight:g}" if weight else "molt increments are not fitted",
            f"an index row takes the catchability of its {'series' if by_series else 'first column'}",
            f"catch compositions are {'' if version.since(37) else 'not '}weighted by F" * f_counts,
            f"a block with no end runs {open_blocks_rule(files, version).replace('_', ' the ', 1).replace('_', ' ')}"
            * blocks_count,
            " and ".join(f"the {name} adds {c:g}" for name in likelihoods if (c := small_share(name, version))),
            f"selectivity 15 holds its share {'as a logarithm' if version.since(45, 'a') else 'as entered'}"
            * has_reach,
        )

    return {version: outcome(version) for version in versions}


def _f_weighs_compositions(files: Files) -> bool:
    """Whether any catch-like sample has parts whose F differs, or a fleet that has no F at the time."""
    fished = {(row.fleet, row.year, row.season) for series in files.data.catches for row in series}
    for members in files.joined().values():
        for sample in zip(*(rows for control, rows in members if control.catch_like), strict=False):
            cells = {(row.of.fleet, row.year, row.season) for row in sample}
            sexes = {row.of.sex for row in sample} if len(files.data.dims.sexes) == 2 else set()
            if len(cells) > 1 or len(sexes) > 1 or "both" in sexes or not cells <= fished:
                return True
    return False


def _open_blocks_reach_data(files: Files) -> bool:
    """Whether a block has no last year, and something is sampled in the year after the last."""
    control, data = files.control, files.data
    rows = [
        row for curves in (control.gear.selectivity, control.gear.retention) for c in curves.values() for row in c.rows
    ]
    rows += [shared.row for index in control.indices for shared in (index.catchability, index.extra_cv) if shared.row]
    years = {row.year for row in data.indices} | {row.year for series in data.compositions for row in series}
    return data.dims.last_year + 1 in years and any(block.years[1] is None for row in rows for block in row.blocks)


def part_shares(files: Files, rule: str) -> Iterator[tuple[int, Sequence[CompositionRow], np.ndarray]]:
    """Each joined sample's aggregation code and rows, and the share that each row has in it."""
    dims = files.data.dims
    for code, members in files.joined().items():
        for sample in zip(*(rows for _, rows in members), strict=False) if members[1:] else ():
            values = np.array([sum(row.values[: dims.bins(row.of.sex)]) for row in sample])
            sizes = np.array([row.sample_size for row in sample])
            weights = {"as_written": values, "by_sample_size": sizes}.get(rule, values * sizes)
            weights = values if members[0][0].as_written else weights
            yield code, sample, weights / (weights.sum() or 1)
