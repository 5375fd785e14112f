"""One stock's chapter, from its checked inputs to its published folder."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crablib._publish.notebooks import Kernels, parse_notebook
from crablib._run.files import write_atomically
from crablib._run.results import publishing
from crablib._schema.stock import CheckedStock
from crablib.kinds.registry import build_model

if TYPE_CHECKING:
    from crablib._assess.result import Result

CHAPTER_FILE = "chapter.html"
FOLDERS = ("notebooks", "tables")  # a chapter replaces them whole


def write_chapter(
    stock: CheckedStock,
    notebooks: Mapping[str, str],
    out: Path,
    *,
    kernels: int = 2,
    folder: Path | None = None,
    tell: Callable[[str], None] = lambda step: None,
) -> "Result":
    """Fit once, run the notebooks and publish `out/<name>` whole, or raise and leave it as it was.

    Args:
        notebooks: The text of each, by its section.
        kernels: How many notebooks run at once.
        folder: Where they run. By default, the current folder.
        tell: Is told of each step.
    """
    build_model(stock)  # the last check of the input
    out = out.resolve()
    with publishing(out, stock.name, replaces=FOLDERS) as staging:
        with Kernels(kernels, folder or Path.cwd(), {"CRABLIB_STAGING": str(staging)}) as ready:
            parsed = {name: parse_notebook(name, text) for name, text in notebooks.items()}
            assessment = _prepare(stock, out / stock.name, tell)
            assessment.write(staging)
            parameters = {"stock": stock.origin, "out": str(out), "settings": list(stock.settings)}
            executed = ready.run(parsed, parameters, tell)
        _export(assessment, executed, parameters, staging)
    return assessment


def _prepare(stock: CheckedStock, results: Path, tell: Callable[[str], None]) -> "Result":
    """Put all that needs a fit in the cache, so that no notebook loads JAX."""
    from crablib._assess.result import assess
    from crablib._display.explore.grid import grid_of
    from crablib.diagnostics.quick import prepare_quick

    tell("fitting")
    assessment = assess(stock, results=results)
    grid_of(assessment, tell)
    tell("quick diagnostics")
    prepare_quick(assessment)
    return assessment


def _export(assessment: "Result", executed: Mapping[str, Any], parameters: dict[str, Any], staging: Path) -> None:
    import nbformat
    from papermill.parameterize import parameterize_notebook

    from crablib._publish.body import Body
    from crablib._publish.export import chapter_page, shown_settings
    from crablib._report.report import Report

    body, shown = Body(), parameters | {"settings": shown_settings(assessment.stock)}
    for name, notebook in executed.items():
        body.add_notebook(notebook)
        if shown != parameters:
            notebook = parameterize_notebook(notebook, shown, kernel_name="python3", language="python")
        write_atomically(staging / "notebooks" / f"{name}.ipynb", f"{nbformat.v4.writes(notebook)}\n".encode())
    for name, text in body.csv.items():
        write_atomically(staging / "tables" / f"{name}.csv", text.encode())
    write_atomically(staging / CHAPTER_FILE, chapter_page(Report(assessment), body))
