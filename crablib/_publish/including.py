"""Running one notebook's cells inside another, as the chapter does with a stock's own method."""

import ast
import json
from collections.abc import Callable, Mapping
from typing import Any, cast

from crablib._run.progress import in_live_notebook
from crablib._schema.errors import InputError, NotApplicable, Problem

EXPLAINS_NEXT = "explains-next"
_NOT_RUN = {"parameters", "opening"}


class NotebookFailed(ChildProcessError):
    """A notebook stopped with an error."""


def own_cells(notebook: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The cells less the one that papermill adds, so that they count as in the author's file."""
    return [cell for cell in notebook["cells"] if "injected-parameters" not in cell["metadata"].get("tags", ())]


def cell_name(notebook: str, number: int, source: str) -> str:
    return f"{notebook}.ipynb, cell {number}, which begins `{(source.strip().splitlines() or [''])[0][:70]}`"


def run_inside(
    name: str, text: str, names: dict[str, Any], say: Callable[[str, str], None], absent: Callable[[str], None]
) -> None:
    """Show each Markdown cell, and run and show each cell of code, but for those that open the notebook.

    After a step that may not be shown, the rest of the code is left out, and the words go on.
    `say` takes the Markdown, and a name for its output.
    """
    from crablib.plots.outputs import as_html, show  # it brings in Altair, for which kernels should not wait

    stopped, live = False, in_live_notebook()
    for number, cell in enumerate(json.loads(text)["cells"], 1):
        tags, source = set(cell["metadata"].get("tags", ())), "".join(cell["source"])
        if tags & _NOT_RUN or ("notebook-only" in tags and not (live and cell["cell_type"] == "code")):
            continue
        if cell["cell_type"] == "markdown":
            say(source, EXPLAINS_NEXT * (EXPLAINS_NEXT in tags))
        elif cell["cell_type"] == "code" and not stopped:
            show(as_html(_listing(source), source), "code", name)
            try:
                _run(source, f"{name}.ipynb, cell {number}", names)
            except NotApplicable as reason:
                stopped = True
                absent(str(reason))
            except InputError as error:
                raise InputError(Problem(cell_name(name, number, source), str(error))) from None
            except Exception as error:
                raise NotebookFailed(f"{cell_name(name, number, source)}: {type(error).__name__}: {error}") from error


def _listing(source: str) -> str:
    from pygments import highlight
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    return highlight(source, PythonLexer(), HtmlFormatter(noclasses=True, prestyles="padding:8px;font-size:12px"))


def _run(source: str, place: str, names: dict[str, Any]) -> None:
    """As a notebook does: the value of a last expression is shown."""
    from IPython.display import display

    code = ast.parse(source, place)
    last = cast(ast.Expr, code.body.pop()) if code.body and isinstance(code.body[-1], ast.Expr) else None
    exec(compile(code, place, "exec"), names)
    if last and (value := eval(compile(ast.Expression(last.value), place, "eval"), names)) is not None:
        display(value)
