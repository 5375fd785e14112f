"""GMACS's values of the parameters, by the names that the model gives them."""

import re
from collections.abc import Sequence
from itertools import islice

from crablib._gmacs.tokens import Tokens
from crablib._gmacs.translator import LOG_OF, UNUSED
from crablib._schema.errors import InputError, Problem
from crablib.kinds.seasonal.design import log

ORDER_FILE = "gmacs.order"
_HEADING = f'# format 1: the parameter at each place in gmacs.par, for `crablib fit --at`; "{UNUSED}" has no effect'
_TABLE = "--Estimated parameters: dataframe"
_ROW = re.compile(r"\s*\d+ +(\S[^:]{0,200}): +(\S+)")
_DEVIATIONS_AFTER = {"Log_fbar_": "Log_fdev_", "Log_foff_": "Log_fdov_"}


def order_text(order: Sequence[str]) -> str:
    """What an imported data folder keeps, so that gmacs.par can be read however its params file is edited."""
    return "\n".join([_HEADING, *order, ""])


def order_in(text: str) -> list[str]:
    heading, *order = text.rstrip("\n").split("\n")
    if heading.partition(":")[0] != _HEADING.partition(":")[0]:
        raise InputError(Problem(f"{ORDER_FILE}, line 1", "found an unknown format", "Import the folder again."))
    return order


def estimates_in(file: Tokens, order: Sequence[str]) -> dict[str, float]:
    """The values in a gmacs.par, gmacs.pin or Gmacsall.out, fixed ones included. Only their positions count."""
    if is_results := _TABLE in file.text:
        file = Tokens(file.file, _as_par(file.text))
    values = list(islice(file.rest("a parameter's value"), len(order) + 1))
    if len(values) != len(order):
        found = "found more values" if len(values) > len(order) else f"the file ends here, after {len(values)} values"
        found = f"found {len(values):,} parameters" if is_results and len(values) < len(order) else found
        remedy = f"Expected {len(order)}, one for each of this model's parameters. Is it from another model or version?"
        raise InputError(Problem(file.file if is_results else file.where, found, remedy))
    return {
        name.removeprefix(LOG_OF): log(value) if name.startswith(LOG_OF) else value
        for name, value in zip(order, values, strict=True)
        if name != UNUSED
    }


def _as_par(results: str) -> str:
    """The table of estimates, with the placeholder that gmacs.par has for each fleet without F deviations."""
    table = results.partition(_TABLE)[2].partition(">EOD<")[0]
    rows = [(found[1], found[2]) for found in map(_ROW.match, table.split("\n")) if found]
    fleets = results.partition("\nFleets:")[2].partition("\n")[0].split()
    last_means = {f"{mean}{fleets[-1]}": deviation for mean, deviation in _DEVIATIONS_AFTER.items() if fleets}
    values = []
    for name, value in rows:
        if not name.startswith(tuple(_DEVIATIONS_AFTER.values())):
            values.append(value)
        for fleet in fleets if name in last_means else ():
            values += [own for label, own in rows if label.startswith(f"{last_means[name]}{fleet}_year")] or ["0"]
    return "\n".join(values)
