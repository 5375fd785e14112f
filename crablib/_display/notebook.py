"""What passes between crablib and a running notebook: outputs one way, papermill's parameters the other.

Each output's metadata says what it is, under "crablib", so that the exporter can lay it out.
"""

import ast
import html
from collections.abc import Mapping
from typing import Any

from IPython import get_ipython
from IPython.display import display

from crablib._display.exhibit import Figure, Table
from crablib._schema.errors import InputError, Problem, nearest
from crablib.plots import theme


def show_text(markup: str, name: str = "") -> None:
    show(_page(markup, "Text of the chapter"), "text", name)


def show_figure(figure: Figure, name: str) -> None:
    bundle = {theme.MIME: theme.specification(figure.chart), "text/plain": figure.alt}
    show(bundle, "figure", name, caption=figure.caption, alt=figure.alt)
    _caption(name, figure.caption)


def show_table(table: Table, name: str) -> None:
    _caption(name, table.caption)
    show(_page(table.html(), table.caption), "table", name, caption=table.caption, csv=table.csv())


def _page(markup: str, plain: str) -> dict[str, str]:
    """HTML that JupyterLab will not search for more maths: a dollar sign from an input stays one."""
    return {"text/html": f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>', "text/plain": plain}


def show(bundle: Mapping[str, Any], kind: str, name: str, **about: str) -> None:
    """Display a MIME bundle, marked with what it is."""
    display(bundle, raw=True, metadata={"crablib": {"kind": kind, "name": name, **about}})


def _caption(name: str, caption: str) -> None:
    """A caption for readers of the notebook. The exported chapter writes its own, with a number."""
    show(_page(f"<p><em>{html.escape(caption)}</em></p>", caption), "caption", name)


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
