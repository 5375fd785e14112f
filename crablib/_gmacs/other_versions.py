"""Folders that are whole, but from a GMACS that crablib does not read: too old, too new, or private."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from crablib._gmacs.data_file import read_data
from crablib._gmacs.tokens import END, Tokens, Unreadable
from crablib._gmacs.versions import VERSIONS, DataGrammar, Named, range_name
from crablib._schema.errors import Problem
from crablib._schema.limits import FIRST_YEAR, LAST_YEAR

_READS = f"crablib reads GMACS {range_name(VERSIONS)}."
_MOVE_ON = (
    f"{_READS} This one is too old, and its control file has another grammar. Move the model to a current version of "
    "GMACS, or open a later run of the same model."
)
_GO_BACK = (
    f"{_READS} This one is too new. Open the model's last run under 2.20, or rewrite the files in that layout. To take "
    "the OFL as 3.00.01 does, add --set model.conventions.ofl_depletion=deaths."
)
_OLD_SETUPS = {3: "2018 to 2020", 12: "2021 to 2023 (version 2.01)", 19: "2023 to early 2024 (version 2.01)"}


def private_variant(where: str, named: Named) -> Problem:
    found = f"found version {named.text}, a private variant of GMACS"
    public = ".".join(map(str, named.release)) + named.letter
    remedy = (
        "Its arithmetic is not public, and the results of such variants differ from those of GMACS. To see what "
        f"public GMACS makes of the same files, give --set gmacs_version={public}."
    )
    return Problem(where, found, remedy)


def by_header(headers: Iterable[tuple[str, Named]]) -> Problem | None:
    """What the versions that some files name say of inputs that could not be read."""
    for where, named in headers:
        if named.private:
            return private_variant(where, named)
        if named.too_old or named.too_new:
            return Problem(where, f"found GMACS version {named.text}", _MOVE_ON if named.too_old else _GO_BACK)
    return None


def layout_of_3(setup: Tokens) -> Problem | None:
    """Its set-up file begins with the stock's name, the three files' names and the model's years."""
    years = setup.ahead(6)[4:]
    if len(years) == 2 and all(word.isdecimal() and FIRST_YEAR <= float(word) <= LAST_YEAR for word in years):
        return Problem(setup.file, "found the layout of GMACS 3.00", _GO_BACK)
    return None


def old_layout(setup: Tokens | None, data: Tokens, control: Tokens) -> Problem | None:
    """The mark of a version before 2.20.14 in any of three files, none of which has been read yet."""
    words = setup.ahead(30) if setup else []
    # With 19 values, the one unit puts the jitter flag where the stock's name now stands.
    is_old = len(words) == 3 or (len(words) in _OLD_SETUPS and words[-1] == str(END) and _numbers(words[5:6]))
    if setup and is_old:
        return Problem(setup.file, f"found the layout that GMACS had from {_OLD_SETUPS[len(words)]}", _MOVE_ON)
    if _opens_with_leading_parameters(_numbers(control.ahead(15))):
        return Problem(control.file, "found the layout of GMACS 2.01, from before spring 2024", _MOVE_ON)
    with suppress(Unreadable):
        read_data(data, DataGrammar(environment_layout=False), {})
        found = "found the layout that GMACS had before 2.20.14, with no flag for the layout of the environmental data"
        return Problem(data.file, found, f"{_READS} This one is too old. Move the model to a current version of GMACS.")
    return None


def _opens_with_leading_parameters(values: Sequence[float]) -> bool:
    """Their count, and then a row for M: its start and bounds. Later control files open with counts and years."""
    return len(values) == 15 and values[0] >= 7 and 0 < values[1] < 1 and values[2] <= values[1] <= values[3]


def _numbers(words: Sequence[str]) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        return []
