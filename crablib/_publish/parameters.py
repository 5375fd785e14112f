"""The parameters that papermill gives a notebook."""

import ast
from collections.abc import Mapping
from typing import Any

from IPython import get_ipython

from crablib._schema.errors import InputError, Problem, nearest


def _assigned(cell: str) -> list[str]:
    """The names that a cell assigns to."""
    try:
        nodes = list(ast.walk(ast.parse(cell)))
    except SyntaxError:
        return []
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def check_parameters(notebook: str) -> None:
    """Refuse a parameter that the notebook lacks. papermill only warns, and would run on with the default."""
    shell = get_ipython()
    cells = shell.user_ns.get("In", []) if shell else []
    for before, cell in zip(cells, cells[1:], strict=False):
        known = _assigned(before)
        if not cell.startswith("# Parameters\n") or not known:
            continue
        where = f'notebook "{notebook}"'
        unknown = [name for name in _assigned(cell) if name not in known]
        if unknown:
            raise InputError(*(Problem(where, f'found an unknown parameter "{n}"', nearest(n, known)) for n in unknown))


def declared(notebook: Mapping[str, Any]) -> set[str]:
    """The names in a notebook's cell of parameters."""
    cells = [cell for cell in notebook["cells"] if "parameters" in cell["metadata"].get("tags", ())]
    return {name for cell in cells[:1] for name in _assigned(cell["source"])}
