"""The versions of GMACS that crablib reads, and how the grammar of each file differs between them."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from crablib._schema.errors import InputError, Problem, quoted


class Version(NamedTuple):
    """Version(35, "b") is 2.20.35b."""

    number: int
    letter: str = ""

    def since(self, number: int, letter: str = "") -> bool:
        return self >= (number, letter)

    def __str__(self) -> str:
        return f"2.20.{self.number}{self.letter}"


# A letter is listed only where it changes a layout or a result.
_LETTERED = ((34, "b"), (35, "a"), (35, "b"), (35, "c"), (45, "a"))
VERSIONS = sorted([*map(Version, range(14, 48)), *(Version(*each) for each in _LETTERED)])


class DataGrammar(NamedTuple):
    """What a data file holds that one of 2.20.14 does not, and the one thing that earlier ones lack."""

    index_series_column: bool = False
    index_marker: bool = False
    ogives: bool = False
    effort_rule: bool = False  # and a column for it in labelled catch rows
    ogive_fleet_column: bool = False
    environment_layout: bool = True


class ControlGrammar(NamedTuple):
    """What a control file holds that one of 2.20.14 does not."""

    tail_shares: bool  # two more lines of composition settings
    recruit_size_switch: bool
    flat_codes_exchanged: bool  # selectivity 5 becomes "none" and 6 "all"
    covariate_sets: bool  # and long rows for the leading parameters
    growth_copy_switch: bool


Economics = Literal["absent", "always", "if asked"]  # the projection file's prices and costs


def data_grammar(version: Version) -> DataGrammar:
    since = version.since
    return DataGrammar(since(27), since(29), since(35, "a"), since(35, "b"), since(36))


def control_grammar(version: Version) -> ControlGrammar:
    since = version.since
    return ControlGrammar(since(15), since(29), since(29), since(32), since(33))


def projection_grammar(version: Version) -> Economics:
    return "if asked" if version.since(41) else "always" if version.since(40) else "absent"


class Named(NamedTuple):
    """A version as a header or a user writes it. `suffix` is whatever follows the number and its letter."""

    text: str
    release: tuple[int, int, int]
    letter: str
    suffix: str

    @property
    def too_old(self) -> bool:
        return self.release < (2, 20, VERSIONS[0].number)

    @property
    def too_new(self) -> bool:
        return self.release > (2, 20, VERSIONS[-1].number)

    @property
    def private(self) -> bool:
        return bool(self.suffix) and not self.too_old

    @property
    def meanings(self) -> list[Version]:
        """The versions that it may stand for. Some builds of 2.20.32b have the layout of 2.20.33."""
        if self.too_old or self.too_new:
            return []
        own = Version(self.release[2], self.letter)
        return [max(each for each in VERSIONS if each <= own), *[Version(33)] * (own == (32, "b"))]


def named_version(text: str) -> Named | None:
    """Versions of 2.01 have letters for a third part, as in 2.01.M.10."""
    text = text.strip()
    match = re.fullmatch(r"v?(\d)\.(\d{1,2})(?:\.(\d{1,3})([a-z](?![a-z]))?)?(\S*)", text.lower(), re.ASCII)
    if not match:
        return None
    return Named(text, (int(match[1]), int(match[2]), int(match[3] or 0)), match[4] or "", match[5])


def stated_version(text: str) -> list[Version]:
    named = named_version(text)
    if named is None or named.private or not named.meanings:
        remedy = f"crablib reads the files of public GMACS {range_name(VERSIONS)}. Write the version as 2.20.34."
        raise InputError(Problem("gmacs_version", f"found {quoted(text)}", remedy))
    return named.meanings


def range_name(versions: Sequence[Version]) -> str:
    return " to ".join(map(str, sorted({versions[0], versions[-1]})))
