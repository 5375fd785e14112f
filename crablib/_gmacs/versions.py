"""How the files' grammar differs between versions of GMACS. A version is its last number: 20 is 2.20.20."""

import re
from dataclasses import dataclass

from crablib._schema.errors import InputError, Problem, quoted

VERSIONS = range(14, 33)


@dataclass(frozen=True)
class Grammar:
    """What a version's files hold that those of 2.20.14 do not."""

    tail_shares: bool  # two more lines of composition settings
    index_series_column: bool
    index_marker: bool
    recruit_size_switch: bool
    flat_codes_exchanged: bool  # selectivity 5 becomes "none" and 6 "all"
    added_deviations: bool  # a second type of random walk on selectivity
    covariate_sets: bool  # and long rows for the leading parameters


def grammar_of(version: int) -> Grammar:
    return Grammar(
        tail_shares=version >= 15,
        index_series_column=version >= 27,
        index_marker=version >= 29,
        recruit_size_switch=version >= 29,
        flat_codes_exchanged=version >= 29,
        added_deviations=version >= 29,
        covariate_sets=version >= 32,
    )


def version_number(text: str) -> int | None:
    match = re.fullmatch(r"v?2\.20\.(\d{1,3})[a-z]?", text.strip().lower(), re.ASCII)
    return int(match[1]) if match else None


def stated_version(text: str) -> int:
    number = version_number(text)
    if number is None or number not in VERSIONS:
        remedy = f"crablib reads the files of GMACS {range_name(list(VERSIONS))}. Write the version as 2.20.20."
        raise InputError(Problem("gmacs_version", f"found {quoted(text)}", remedy))
    return number


def version_name(version: int) -> str:
    return f"2.20.{version}"


def range_name(versions: list[int]) -> str:
    return " to ".join(map(version_name, sorted({versions[0], versions[-1]})))
