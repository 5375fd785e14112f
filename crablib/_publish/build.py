"""One stock's chapter, from its checked inputs to its published folder."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crablib._assess.result import Result, assess
from crablib._inputs.targets import results_folder, working_folder
from crablib._publish.notebook_files import SECTIONS, parse_notebook, read_appendices, read_notebooks
from crablib._publish.notebooks import Kernels
from crablib._publish.parameters import declared
from crablib._publish.snapshot import VARIABLE, Snapshot
from crablib._report.report import Report
from crablib._report.verdicts import TITLES, finding
from crablib._run.files import write_atomically
from crablib._run.progress import working
from crablib._run.results import publishing
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.quick import ANALYSES
from crablib.kinds.registry import build_model

if TYPE_CHECKING:
    from crablib._interface.assessment import Assessment
    from crablib._interface.stock import Stock

CHAPTER_FILE = "chapter.html"
FOLDERS = ("notebooks", "tables")  # a chapter replaces them whole
# A value that was left in a notebook's first cell after exploring must not give its section another OFL.
_NO_SHORTHANDS = dict.fromkeys(("natural_mortality", "maturity_size", "abc_buffer"))


def chapter(target: "str | Path | Stock | Assessment", out: str | Path = "results") -> Path:
    """Write a stock's SAFE chapter as `crablib chapter` does, and return the path of chapter.html.

    Args:
        target: An Assessment, a Stock, or what `load` takes. A chapter says how its stock departs from its files.
        out: Results go in out/NAME.

    Example:
        >>> crablib.chapter(crablib.load("wairkc", abc_buffer=0.5)).name  # doctest: +SKIP
        'chapter.html'
    """
    from crablib._interface.assessment import Assessment
    from crablib._interface.stock import Stock, load

    fitted = target._report if isinstance(target, Assessment) else None
    stock = (
        target.stock if isinstance(target, Assessment) else target if isinstance(target, Stock) else load(target)
    )._checked
    with working(f"Writing the chapter for {stock.name}"):
        write_chapter(stock, read_notebooks(), results_folder(out), folder=working_folder(), fitted=fitted)
    return results_folder(out) / stock.name / CHAPTER_FILE


def write_chapter(
    stock: CheckedStock,
    notebooks: Mapping[str, str],
    out: Path,
    *,
    kernels: int = 2,
    folder: Path | None = None,
    fitted: Report | None = None,
    tell: Callable[[str], None] = lambda step: None,
) -> Result:
    """Fit once, run the notebooks and publish `out/<name>` whole, or raise and leave it as it was.

    Args:
        notebooks: The text of each section's, and of those that sections may include.
        kernels: How many notebooks run at once.
        folder: Where they run. By default, the current folder.
        fitted: The stock's fit and diagnostics, if they are at hand.
        tell: Is told of each step.
    """
    build_model(stock)  # the last check of the input
    out, texts = out.resolve(), {name: notebooks[name] for name in SECTIONS} | read_appendices(stock)
    with (
        publishing(out, stock.name, replaces=FOLDERS) as staging,
        tempfile.TemporaryDirectory(prefix="crablib-") as private,
    ):
        shared = Path(private) / "snapshot"
        with Kernels(kernels, folder or Path.cwd(), {VARIABLE: str(shared)}) as ready:
            parsed = {name: parse_notebook(name, text) for name, text in texts.items()}
            report = _prepare(stock, out / stock.name, fitted, tell)
            report.unmasked.write(staging)
            Snapshot(stock, report.fit, out / stock.name, report.findings, notebooks).write(shared)
            parameters = {"stock": stock.origin or stock.name, "out": str(out), "settings": list(stock.settings)}
            executed = ready.run(parsed, parameters | _NO_SHORTHANDS, tell)
        _export(report, executed, parameters, staging)
    return report.unmasked


def _prepare(stock: CheckedStock, results: Path, fitted: Report | None, tell: Callable[[str], None]) -> Report:
    """Do all that needs a fit or a file, so that no notebook loads JAX or reads an input."""
    from crablib.plots.sliders.grid import grid_of

    tell("fitting")
    report = Report(fitted.unmasked if fitted else assess(stock, results=results), results)
    report.findings |= {name: found for name, found in (fitted.findings if fitted else {}).items() if not found.absent}
    grid_of(report.unmasked, tell)
    tell("quick diagnostics")
    for name in (*ANALYSES, *TITLES, "posterior_projections"):
        finding(report, name)
    return report


def _export(report: Report, executed: Mapping[str, Any], parameters: dict[str, Any], staging: Path) -> None:
    import nbformat
    from papermill.parameterize import parameterize_notebook

    from crablib._publish.body import Body
    from crablib._publish.export import chapter_page, shown_settings

    body, shown = Body(), parameters | {"settings": shown_settings(report.stock)}
    for name, notebook in executed.items():
        body.add_notebook(name, notebook, is_appendix=name not in SECTIONS)
        if shown != parameters and "settings" in declared(notebook):
            given = {key: value for key, value in shown.items() if key in declared(notebook)}
            notebook = parameterize_notebook(notebook, given, kernel_name="python3", language="python")
            notebook.metadata.papermill.parameters = given
        write_atomically(staging / "notebooks" / f"{name}.ipynb", f"{nbformat.v4.writes(notebook)}\n".encode())
    body.resolve_references()
    for name, text in body.csv.items():
        write_atomically(staging / "tables" / f"{name}.csv", text.encode())
    write_atomically(staging / CHAPTER_FILE, chapter_page(report, body))
