"""Which version of GMACS a folder was run with. Gmacsall.out is read for this alone, never for a result."""

import math
import re
from collections.abc import Callable
from itertools import groupby
from pathlib import Path

import numpy as np

from crablib._gmacs import behaviour
from crablib._gmacs.files import Files, find
from crablib._gmacs.versions import VERSIONS, range_name, version_name, version_number
from crablib._inputs.text import read_bytes
from crablib._schema.errors import InputError, Problem
from crablib._schema.limits import MAX_TABLE_BYTES

OUTPUT = "Gmacsall.out"
_PRINTED_ROUNDING = 5.1e-5  # of a share
_DECIMAL = r"-?\d{1,20}\.\d+"


class Output:
    """A folder's Gmacsall.out. It is empty if there is none."""

    def __init__(self, folder: Path) -> None:
        path = find(folder, OUTPUT)
        self.text = read_bytes(path, MAX_TABLE_BYTES).decode("utf-8", "replace") if path else ""
        header = re.search(r"GMACS Version ([\w.]{1,20})", self.text[:1000], re.ASCII)
        self.named = header[1] if header else ""
        self.version = version_number(self.named) or 0

    def number(self, label: str) -> float | None:
        match = re.search(rf"{label} *({_DECIMAL})", self.text, re.ASCII)
        return float(match[1]) if match else None

    def table(self, name: str) -> list[list[str]]:
        """The cells of each row below the header."""
        body = self.text.partition(f"\n{name}: dataframe")[2].partition(">EOD<")[0]
        return [cells for cells in map(str.split, body.splitlines()) if len(cells) > 2][1:]


def choose_version(files: Files, output: Output) -> tuple[int, Problem]:
    """The version to follow when none is stated, and why. Raises InputError if it is unknown and matters."""
    versions = behaviour.possible_versions(files)
    if output.version in versions:
        return _as_shown(files, output, versions)
    if output.version > VERSIONS[-1] and VERSIONS[-1] in versions:
        last = version_name(VERSIONS[-1])
        remedy = f"crablib follows GMACS up to {last}. To go on as that version would, give --set gmacs_version={last}."
        raise InputError(Problem(f"{OUTPUT}, line 1", f"found version {output.named}", remedy))
    if output.named:
        found = f"found files for GMACS {range_name(versions)}, beside a {OUTPUT} from version {output.named}"
    else:
        versions = _borne_out(files, output, versions)
        found = f"found files for GMACS {range_name(versions)}, and nothing that says more"
    outcomes = behaviour.outcomes(files, versions)
    choices = [list(group) for _, group in groupby(versions, outcomes.get)]
    if len(choices) > 1:
        example = f"--set gmacs_version={version_name(choices[-1][0])}"
        lines = [f"  {range_name(group)}: {_told_apart(outcomes, group[0], *versions)}" for group in choices]
        remedy = "\n".join([f"These versions give different answers. State yours, as in {example}:", *lines])
        raise InputError(Problem("gmacs.dat", found, remedy))
    same = " All of those versions give the same answer." if versions[1:] else ""
    return versions[-1], Problem("gmacs.dat", found, f"They were read as {version_name(versions[-1])} would.{same}")


def _as_shown(files: Files, output: Output, versions: list[int]) -> tuple[int, Problem]:
    """The output's first line names the last release before the code that ran, so its results count for more."""
    chosen = min(_borne_out(files, output, versions), key=lambda version: abs(version - output.version))
    found = f"found version {output.named}"
    if chosen != output.version:
        shown = _told_apart(behaviour.outcomes(files, versions), chosen, output.version)
        found += f", but its results show that {shown}"
    remedy = f"The files were read as GMACS {version_name(chosen)} would. For another version, --set gmacs_version."
    return chosen, Problem(f"{OUTPUT}, line 1", found, remedy)


def _told_apart(outcomes: dict[int, tuple[str, ...]], version: int, *others: int) -> str:
    points = enumerate(outcomes[version])
    return "; ".join(point for i, point in points if any(outcomes[other][i] != point for other in others))


def _borne_out(files: Files, output: Output, versions: list[int]) -> list[int]:
    """The versions that best explain the printed compositions, Tier 4 rates and likelihood of increments."""
    printed = {(cells[1], cells[2]): cells for cells in output.table("Size_fit_summary")}
    matches = {rule: _samples_matched(files, printed, rule) for rule in behaviour.JOINING}
    tests: list[Callable[[int], float]] = [lambda version: matches[behaviour.joining_rule(version)]]
    fleets = files.data.frame.fleets
    rates = {output.number(rf"Fmsy \({fleets.index(fleet) + 1}\) *:") for fleet in files.projection.directed}
    if files.projection.tier == 4 and len(rates - {None}) > 1:
        tests.append(lambda version: behaviour.tier_4_rule(version) == "shared")
    if files.data.increments and output.number(r"--Growth_likelihood: list\s{1,9}Raw_likelihood *:"):
        tests.append(lambda version: behaviour.increment_weight(files, version) is not None)
    for test in tests:
        best = max(map(test, versions))
        versions = [version for version in versions if test(version) == best]
    return versions


def _samples_matched(files: Files, printed: dict[tuple[str, str], list[str]], rule: str) -> int:
    """How many joined samples are printed with the shares that a rule gives their parts."""
    matched = 0
    for code, sample, shares in behaviour.part_shares(files, rule):
        widths = np.array([files.data.frame.bins(row.of.sex) for row in sample])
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
    if output.version not in files.versions or not first_year or not _are_numbers(first_year):
        return False
    deviation, _, residual = map(float, first_year)
    sigma, ramp = output.number("\nSigmaR *:") or 0.0, files.control.general.bias_ramp
    bias = np.interp(files.data.frame.first_year, np.maximum.accumulate(ramp) + np.arange(4) * 1e-9, (0, 1, 1, 0))
    return math.isclose(residual - deviation - bias * sigma**2 / 2, math.log(2), abs_tol=1e-4)


def _are_numbers(cells: list[str]) -> bool:
    return all(re.fullmatch(_DECIMAL, cell, re.ASCII) for cell in cells)
