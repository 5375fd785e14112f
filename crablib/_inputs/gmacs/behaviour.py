"""What the same files mean under different versions of GMACS, and which version a folder was run with."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from crablib._inputs.errors import InputError, Problem, quoted
from crablib._inputs.gmacs.data_file import CompositionRow
from crablib._inputs.gmacs.files import Files, find
from crablib._inputs.gmacs.series import joined
from crablib._inputs.gmacs.versions import VERSIONS, range_name, version_name
from crablib._inputs.limits import MAX_TABLE_BYTES
from crablib._inputs.text import read_bytes

OUTPUT = "Gmacsall.out"
_JOINING = {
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
_PRINTED_ROUNDING = 5.1e-5  # of a share in the output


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


def parse_version(text: str) -> int:
    match = re.fullmatch(r"v?2\.20\.(\d{1,3})[a-z]?", text.strip().lower(), re.ASCII)
    if not match or int(match[1]) not in VERSIONS:
        remedy = f"crablib reads the files of GMACS {range_name(list(VERSIONS))}. Write the version as 2.20.20."
        raise InputError(Problem("gmacs_version", f"found {quoted(text)}", remedy))
    return int(match[1])


def choose_version(files: Files, folder: Path) -> tuple[int, Problem]:
    """The version to follow when none is stated, and why. Raises InputError if it is unknown and matters."""
    versions = [version for version in files.versions if version >= _first_possible(files)] or files.versions
    outcomes = {version: _outcome(files, version) for version in versions}
    path = find(folder, OUTPUT)
    output = read_bytes(path, MAX_TABLE_BYTES).decode("utf-8", "replace") if path else ""
    named = re.search(r"GMACS Version (\d{1,3})\.(\d{1,3})\.(\w{1,8})", output[:1000])
    header = re.fullmatch(r"2\.20\.(\d+)[a-z]?", ".".join(named.groups()), re.ASCII) if named else None
    number = int(header[1]) if header else 0
    where, said = f"{OUTPUT}, line 1", f"found version {'.'.join(named.groups())}" if named else ""
    state = "To read the files as another version would, give --set gmacs_version."
    if number in versions:
        possible = _borne_out(files, output, versions)
        chosen = min(possible, key=lambda version: abs(version - number))
        if chosen != number:
            said += f", but its results show that {'; '.join(_told_apart(outcomes, chosen, number))}"
        return chosen, Problem(where, said, f"The files were read as GMACS {version_name(chosen)} would. {state}")
    if number > VERSIONS[-1] and VERSIONS[-1] in versions:
        last = version_name(VERSIONS[-1])
        remedy = f"crablib follows GMACS up to {last}. To go on as that version would, give --set gmacs_version={last}."
        raise InputError(Problem(where, said, remedy))
    found = f"the files follow the grammar of GMACS {range_name(versions)}"
    found += f", so {OUTPUT} ({said.removeprefix('found ')}) was not made from them" if named else ""
    choices = [list(group) for _, group in groupby(versions, outcomes.get)]
    if len(choices) == 1:
        remedy = f"They were read as {version_name(versions[-1])} would" + ", and all of these give the same answer" * (
            len(versions) > 1
        )
        return versions[-1], Problem("gmacs.dat", found, f"{remedy}.")
    lines = [f"  {range_name(group)}: {'; '.join(_told_apart(outcomes, group[0], *versions))}" for group in choices]
    remedy = f"Their answers differ. State the version, as in --set gmacs_version={version_name(choices[-1][0])}:"
    raise InputError(Problem("gmacs.dat", f"found no version of GMACS, and {found}", "\n".join([remedy, *lines])))


def _first_possible(files: Files) -> int:
    control = files.control
    used = {files.data.growth_data, control.general.initial_state, *(each.likelihood for each in control.compositions)}
    used |= {curve.form for curves in (control.gear.selectivity, control.gear.retention) for curve in curves.values()}
    used |= {process.increment for process in control.growth.values() if not process.given}
    return max((_FIRST_WITH.get(option, 0) for option in used), default=0)


def _outcome(files: Files, version: int) -> tuple[str, ...]:
    """What a version does, on each point where versions differ and these files are affected."""
    shares = {rule: np.concatenate([[], *(s for *_, s in _part_shares(files, rule))]) for rule in _JOINING}
    same = next(rule for rule in reversed(shares) if np.allclose(shares[rule], shares[joining_rule(version)], 0, 1e-10))
    weight = increment_weight(files, version) if files.data.increments else None
    fishing = {row.fleet for series in files.data.catches for row in series} & set(files.projection.directed)
    return (
        _JOINING[same],
        _TIER_4[tier_4_rule(version)] if files.projection.tier == 4 and len(fishing) > 1 else "",
        f"molt increments are fitted with a weight of {weight:g}" if weight else "molt increments are not fitted",
    )


def _told_apart(outcomes: dict[int, tuple[str, ...]], version: int, *others: int) -> list[str]:
    return [point for i, point in enumerate(outcomes[version]) if any(outcomes[other][i] != point for other in others)]


def _part_shares(files: Files, rule: str) -> Iterator[tuple[int, Sequence[CompositionRow], np.ndarray]]:
    """Each joined sample's aggregation code and rows, and the share that each row has in it."""
    frame = files.data.frame
    for code, members in joined(files).items():
        for sample in zip(*(rows for _, rows in members), strict=False) if members[1:] else ():
            values = np.array([sum(row.values[: frame.classes_of.get(row.of.sex)]) for row in sample])
            sizes = np.array([row.sample_size for row in sample])
            weights = {"as_written": values, "by_sample_size": sizes}.get(rule, values * sizes)
            yield code, sample, weights / (weights.sum() or 1)


def _borne_out(files: Files, output: str, versions: list[int]) -> list[int]:
    """The versions whose behaviour the output shows. Its first line names the last release, not the code that ran."""
    printed = _printed_compositions(output)
    matches = {rule: _rows_matched(files, printed, rule) for rule in _JOINING}
    tests: list[Callable[[int], float]] = [lambda version: matches[joining_rule(version)]]
    fleets = files.data.frame.fleets
    rates = {_printed(output, rf"Fmsy \({fleets.index(fleet) + 1}\) *:") for fleet in files.projection.directed}
    if files.projection.tier == 4 and len(rates) > 1 and None not in rates:
        tests.append(lambda version: tier_4_rule(version) == "shared")
    if files.data.increments and _printed(output, r"--Growth_likelihood: list\s+Raw_likelihood *:"):
        tests.append(lambda version: increment_weight(files, version) is not None)
    for test in tests:
        best = max(map(test, versions))
        versions = [version for version in versions if test(version) == best]
    return versions


def _printed(output: str, label: str) -> float | None:
    match = re.search(rf"{label} +(-?\d{{1,20}}\.\d+)", output, re.ASCII)
    return float(match[1]) if match else None


def _printed_compositions(output: str) -> dict[tuple[str, str], list[str]]:
    """The cells of each row of the output's table of compositions, by its aggregation code and year."""
    table = output.partition("Size_fit_summary: dataframe")[2].partition(">EOD<")[0]
    return {(cells[1], cells[2]): cells for cells in map(str.split, table.splitlines()) if len(cells) > 2}


def _rows_matched(files: Files, printed: dict[tuple[str, str], list[str]], rule: str) -> int:
    """How many joined samples are printed with the shares that a rule gives their parts."""
    frame, matched = files.data.frame, 0
    for code, sample, shares in _part_shares(files, rule):
        widths = np.array([frame.classes_of.get(row.of.sex, frame.classes) for row in sample])
        cells = printed.get((str(code), str(sample[0].year)), [])[-2 * widths.sum() : -widths.sum()]  # then predictions
        if len(cells) == widths.sum() and all(re.fullmatch(r"\d\.\d+", cell, re.ASCII) for cell in cells):
            totals = np.add.reduceat(np.array(cells, dtype=float), widths.cumsum() - widths)
            matched += bool((abs(totals - shares) <= _PRINTED_ROUNDING * widths).all())
    return matched
