"""The values of a stock's parameters in a file that GMACS wrote."""

from pathlib import Path

from crablib._gmacs.estimates import ORDER_FILE, estimates_in, order_in
from crablib._gmacs.folder import OnDisk, open_folder
from crablib._gmacs.tokens import Tokens
from crablib._inputs.table import Notes
from crablib._inputs.text import decode
from crablib._schema.errors import InputError, Problem
from crablib._schema.limits import MAX_TABLE_BYTES
from crablib._schema.stock import CheckedStock


def read_estimates(path: str | Path, stock: CheckedStock) -> dict[str, float]:
    """From a gmacs.par, gmacs.pin or Gmacsall.out, by its path or by its name in the stock's GMACS folder or zip."""
    path, order, linked = Path(path), _order(stock), stock.source.gmacs
    if linked and not path.exists() and not path.is_absolute():
        folder = open_folder(linked.paths[0])
        file = folder.named(path.name if path.parent.name == linked.paths[0].name else str(path), "--at")
    else:
        folder, file = OnDisk(path.parent), path.name
    return estimates_in(Tokens(file, folder.text(file, MAX_TABLE_BYTES)), order)


def _order(stock: CheckedStock) -> list[str]:
    source = stock.source
    if source.gmacs and not source.gmacs.order:
        remedy = "One file cannot hold the values of several areas. Name each area's own with gmacs.start."
        raise InputError(Problem("--at", "found a stock of several GMACS folders", remedy))
    if source.gmacs:
        return source.gmacs.order
    tables = source.data(source.document(Notes())).tables
    if ORDER_FILE not in tables.contents:
        remedy = "A gmacs.par can be read only for a GMACS folder, or for a stock that `crablib import` made from one."
        raise InputError(Problem(str(tables.path or stock.name), f"found no {ORDER_FILE}", remedy))
    return order_in(decode(tables.read(ORDER_FILE), ORDER_FILE))
