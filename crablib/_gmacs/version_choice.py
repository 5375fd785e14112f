"""Which version of GMACS a folder was run with, from what GMACS wrote there."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np

from crablib._gmacs import version_rules
from crablib._gmacs.files import Files, written_by_gmacs
from crablib._gmacs.folder import RESULTS, Folder
from crablib._gmacs.versions import VERSIONS, Version, range_name
from crablib._schema.errors import InputError, Problem, Rank
from crablib._schema.limits import MAX_TABLE_BYTES

_PRINTED_ROUNDING = 5.1e-5  # of a share
_DECIMAL = r"-?\d{1,20}\.\d+"
# Of each later layout, the version that authors are known to have run.
_IN_USE = (Version(33), Version(34), Version(37))


class Output:
    """A folder's Gmacsall.out, whose text is empty if there is none, and the versions named there and in its like."""

    def __init__(self, folder: Folder) -> None:
        self.file = folder.results or RESULTS
        self.text = folder.content(folder.results, MAX_TABLE_BYTES).decode("utf-8", "replace") if folder.results else ""
        self.headers = written_by_gmacs(folder)
        self.versions = next((named.meanings for file, named in self.headers if file == self.file), [])

    def number(self, label: str) -> float | None:
        match = re.search(rf"{label} *({_DECIMAL})", self.text, re.ASCII)
        return float(match[1]) if match else None

    def table(self, name: str) -> list[list[str]]:
        """The cells of each row below the header."""
        body = self.text.partition(f"\n{name}: dataframe")[2].partition(">EOD<")[0]
        return [cells for cells in map(str.split, body.splitlines()) if len(cells) > 2][1:]


def choose_version(files: Files, output: Output) -> tuple[Version, Problem]:
    """The version to follow when none is stated, and why. Raises InputError if it is unknown and matters."""
    versions = version_rules.possible_versions(files)
    for file, named in output.headers:
        if fitting := [version for version in named.meanings if version in versions]:
            return _by_results(files, output, versions, fitting[0], Problem(file, f"found version {named.text}"))
        if named.too_new and named.release < (3,) and (last := VERSIONS[-1]) in versions:
            remedy = f"crablib follows GMACS up to {last}. To go on as that would, give --set gmacs_version={last}."
            raise InputError(Problem(file, f"found version {named.text}", remedy))
    if output.headers:
        file, named = output.headers[0]
        found = f"found files for GMACS {range_name(versions)}, beside a {file} from version {named.text}"
    else:
        versions = _best_explaining(files, output, versions)
        found = f"found files for GMACS {range_name(versions)}, and nothing that says more"
    return _by_layout(files, versions, Problem(files.main.file, found))


def _by_layout(files: Files, versions: list[Version], seen: Problem) -> tuple[Version, Problem]:
    outcomes = version_rules.outcomes(files, versions)
    choices = [list(group) for _, group in groupby(versions, outcomes.get)]
    chosen = next((version for version in _IN_USE if version in versions), versions[-1])
    if not choices[1:]:
        same = " All of those versions give the same answer." if versions[1:] else ""
        return chosen, replace(seen, remedy=f"They were read as {chosen} would.{same}", rank=Rank.NOTE)
    lines = [f"  {range_name(group)}: {_differences(outcomes, group[0], *versions)}" for group in choices]
    if chosen in _IN_USE:
        lead = f"They were read as {chosen} would, the one in use. If yours is another, give --set gmacs_version:"
        return chosen, replace(seen, remedy="\n".join([lead, *(f"{line}." for line in lines)]), rank=Rank.ADVICE)
    lead = f"These versions give different answers. State yours, as in --set gmacs_version={choices[-1][0]}:"
    raise InputError(replace(seen, remedy="\n".join([lead, *lines])))


def _by_results(
    files: Files, output: Output, versions: list[Version], named: Version, seen: Problem
) -> tuple[Version, Problem]:
    """A header names the last release before the code that ran, so the results count for more."""
    chosen = min(
        _best_explaining(files, output, versions), key=lambda each: abs(versions.index(each) - versions.index(named))
    )
    found = seen.found
    if chosen != named:
        found += f", but its results show that {_differences(version_rules.outcomes(files, versions), chosen, named)}"
    remedy = f"The files were read as GMACS {chosen} would. For another version, --set gmacs_version."
    return chosen, Problem(seen.where, found, remedy, Rank.NOTE if chosen == named else Rank.CHECK)


def unconfirmed(files: Files, version: Version) -> Problem | None:
    """A warning for a version, or an option of it, whose results could hardly be compared with crablib's."""
    copies = files.control.general.females_grow_as_males
    if not version.since(33) or (version == Version(34) and not copies):
        return None
    doubt = {
        Version(34): "no public output confirms how it copies growth",
        Version(37): "only one public run, whose output names no version, confirms that arithmetic",
    }.get(version, "no public output confirms that version's arithmetic")
    found = f"was read as GMACS {version} would, and {doubt}"
    remedy = "crablib follows its source and change log. To check it, compare: crablib fit FOLDER --at gmacs.par"
    return Problem(files.control.file, found, remedy, Rank.CHECK)


def _differences(outcomes: dict[Version, tuple[str, ...]], version: Version, *others: Version) -> str:
    points = enumerate(outcomes[version])
    return "; ".join(point for i, point in points if any(outcomes[other][i] != point for other in others))


def _best_explaining(files: Files, output: Output, versions: list[Version]) -> list[Version]:
    """The versions that best explain the printed compositions, Tier 4 rates and likelihood of increments."""
    printed = {(cells[1], cells[2]): cells for cells in output.table("Size_fit_summary")}
    matches = {rule: _samples_matched(files, printed, rule) for rule in version_rules.JOINING}
    tests: list[Callable[[Version], float]] = [lambda version: matches[version_rules.joining_rule(version)]]
    fleets = files.data.dims.fleets
    rates = {output.number(rf"Fmsy \({fleets.index(fleet) + 1}\) *:") for fleet in files.projection.directed}
    if files.projection.tier == 4 and len(rates - {None}) > 1:
        tests.append(lambda version: version_rules.tier_4_rule(version) == "shared")
    if files.data.increments and output.number(r"--Growth_likelihood: list\s{1,9}Raw_likelihood *:"):
        tests.append(lambda version: version_rules.increment_weight(files, version) is not None)
    for test in tests:
        best = max(map(test, versions))
        versions = [version for version in versions if test(version) == best]
    return versions


def _samples_matched(files: Files, printed: dict[tuple[str, str], list[str]], rule: str) -> int:
    """How many joined samples are printed with the shares that a rule gives their parts."""
    matched = 0
    for code, sample, shares in version_rules.part_shares(files, rule):
        widths = np.array([files.data.dims.bins(row.of.sex) for row in sample])
        observed = printed.get((str(code), str(sample[0].year)), [])[-2 * widths.sum() : -widths.sum()]
        if len(observed) == widths.sum() and _are_numbers(observed):
            totals = np.add.reduceat(np.array(observed, dtype=float), widths.cumsum() - widths)
            matched += bool((abs(totals - shares) <= _PRINTED_ROUNDING * widths).all())
    return matched


def penalizes_both_sexes(files: Files, output: Output) -> bool:
    """Whether the recruitment penalty took the recruits of both sexes together, as some builds of June 2025 do.

    The first year's printed residual then exceeds its deviation by ln 2, beside any bias correction.
    """
    first_year = next(iter(output.table("Summary")), [])[-3:]
    if not first_year or not _are_numbers(first_year):
        return False
    deviation, _, residual = map(float, first_year)
    sigma, ramp = output.number("\nSigmaR *:") or 0.0, files.control.general.bias_ramp
    bias = np.interp(files.data.dims.first_year, np.maximum.accumulate(ramp) + np.arange(4) * 1e-9, (0, 1, 1, 0))
    return math.isclose(residual - deviation - bias * sigma**2 / 2, math.log(2), abs_tol=1e-4)


def _are_numbers(cells: list[str]) -> bool:
    return all(re.fullmatch(_DECIMAL, cell, re.ASCII) for cell in cells)
