"""The estimates in gmacs.par, by the names of the model's parameters."""

from collections.abc import Sequence
from pathlib import Path

from crablib._gmacs.files import tokens_of
from crablib._gmacs.ledger import UNUSED
from crablib._gmacs.translation import translate
from crablib._inputs.folder import find_data_folder
from crablib._inputs.settings import read_params
from crablib._inputs.text import read_text
from crablib._schema.errors import InputError, Problem
from crablib._schema.stock import CheckedStock

ORDER_FILE = "gmacs.order"
_HEADING = f'# format 1: the parameter at each place in gmacs.par, for `crablib fit --at`; "{UNUSED}" has no effect'


def order_text(order: Sequence[str]) -> str:
    """What an imported data folder keeps, so that gmacs.par can be read however its params file is edited."""
    return "\n".join([_HEADING, *order, ""])


def read_estimates(path: str | Path, stock: CheckedStock) -> dict[str, float]:
    """The values in a gmacs.par or gmacs.pin, fixed ones included. Its labels are comments: only position counts."""
    order, tokens = _order(stock), tokens_of(Path(path), {})()
    values = []
    for value in tokens.rest("a parameter's value"):
        values.append(value)
        if len(values) > len(order):
            break
    if len(values) != len(order):
        found = "found more values" if len(values) > len(order) else f"the file ends here, after {len(values)} values"
        remedy = f"Expected {len(order)}, one for each of this model's parameters. Is it from another model or version?"
        raise InputError(Problem(tokens.where, found, remedy))
    return {name: value for name, value in zip(order, values, strict=True) if name != UNUSED}


def _order(stock: CheckedStock) -> list[str]:
    origin = Path(stock.origin)
    if origin.is_dir():
        return translate(origin, stock.params.gmacs_version).order
    folder = find_data_folder(stock.params.data, [origin, read_params(origin, {})[1]], "data", [])
    if not (folder / ORDER_FILE).is_file():
        remedy = "A gmacs.par can be read only for a GMACS folder, or for a stock that `crablib import` made from one."
        raise InputError(Problem(str(folder), f"found no {ORDER_FILE}", remedy))
    heading, *order = read_text(folder / ORDER_FILE, {}).rstrip("\n").split("\n")
    if heading.partition(":")[0] != _HEADING.partition(":")[0]:
        raise InputError(Problem(f"{ORDER_FILE}, line 1", "found an unknown format", "Import the folder again."))
    return order
