"""One stock's chapter, from its checked inputs to its published folder."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crablib._assess.result import Result
from crablib._inputs.targets import results_folder, working_folder
from crablib._publish.kernel_pool import Kernels
from crablib._publish.label_checks import check_document
from crablib._publish.models import checked_models, prepare_sliders, prepared, to_examine
from crablib._publish.notebook_files import SECTIONS, parse_notebook, read_appendices, read_notebooks
from crablib._publish.options import CHAPTER_FILE, DRAFT, ON_REQUEST, Options, checked_options
from crablib._publish.parameters import declared
from crablib._publish.snapshot import VARIABLE, Snapshot
from crablib._publish.submission import begin_checklist, required_diagnostics, tick_diagnostics
from crablib._report.report import Report
from crablib._run.files import write_atomically
from crablib._run.progress import working
from crablib._run.results import publishing
from crablib._run.vega import vega_script
from crablib._schema.stock import CheckedStock
from crablib.diagnostics import stored
from crablib.kinds.registry import build_model

if TYPE_CHECKING:  # they bring in Altair, which is better loaded while the kernels start
    from crablib._interface.assessment import Assessment
    from crablib._interface.stock import Stock

FOLDERS = ("notebooks", "tables", "figures")  # a chapter replaces them whole
# A value that was left in a notebook's first cell after exploring must not give its section another OFL.
_NO_SHORTHANDS = dict.fromkeys(("natural_mortality", "maturity_size", "abc_buffer"))


def chapter(
    target: "str | Path | Stock | Assessment",
    out: str | Path = "results",
    *,
    compare: "Iterable[str | Path | Stock | Assessment]" = (),
    submission: bool = False,
    format: str | Iterable[str] = (),
    document: str | None = None,
) -> Path:
    """Write a stock's SAFE chapter as `crablib chapter` does, and return the path of chapter.html.

    Args:
        target: An Assessment, a Stock, or what `load` takes. A chapter says how its stock departs from its files.
        out: Results go in out/NAME.
        compare: More of the same, to add to the models that the params file lists.
        submission: Run the required diagnostics, and move what is only for the author to checklist.md.
        format: "pdf", "docx" or both, to go beside the HTML with each figure in figures/.
        document: "final", "proposed" or "update". By default, what the stock's outline says.

    Example:
        >>> crablib.chapter(crablib.load("wairkc", abc_buffer=0.5)).name  # doctest: +SKIP
        'chapter.html'
    """
    from crablib._interface.assessment import Assessment
    from crablib._interface.stock import Stock, load

    given = [target, *([compare] if isinstance(compare, str | Path | Stock | Assessment) else compare)]
    fitted = [each._report for each in given if isinstance(each, Assessment)]
    stock, *others = (
        (each.stock if isinstance(each, Assessment) else each if isinstance(each, Stock) else load(each))._checked
        for each in given
    )
    options = checked_options(submission, format, document, others)
    with working(f"Writing the chapter for {stock.name}"):
        write_chapter(stock, read_notebooks(), results_folder(out), options, folder=working_folder(), fitted=fitted)
    return results_folder(out) / stock.name / CHAPTER_FILE


def write_chapter(
    stock: CheckedStock,
    notebooks: Mapping[str, str],
    out: Path,
    options: Options = DRAFT,
    *,
    kernels: int = 2,
    folder: Path | None = None,
    fitted: Sequence[Report] = (),
    tell: Callable[[str], None] = lambda step: None,
) -> Result:
    """Fit each model once, run the notebooks and publish `out/<name>` whole, or raise and leave it as it was.

    Args:
        notebooks: The text of each section's, and of those that sections may include.
        kernels: How many notebooks run at once. With one, no other work takes a second core either.
        folder: Where they run. By default, the current folder.
        fitted: Those of its models' fits and diagnostics that are at hand.
        tell: Is told of each step.
    """
    build_model(stock)  # the last check of the input
    out, texts = out.resolve(), {name: notebooks[name] for name in SECTIONS} | read_appendices(stock)
    parsed = {name: parse_notebook(name, text) for name, text in texts.items()}
    listed = checked_models(stock, options.compare, out)
    check_document(
        stock.prose, {**notebooks, **texts}, list(listed.members), listed.lead.stock.params.model.kind == "areas"
    )
    kind, workers = options.kind(stock), 1 if kernels == 1 else None
    checklist = begin_checklist(stock, kind) if options.submission else None
    outline = stock.prose.outline  # a kind with sections of its own has no sliders, unless the outline brings them in
    sliders = not options.submission and bool(not kind.sections or outline.sections or outline.appendices)
    with publishing_chapter(out, stock.name) as staging, tempfile.TemporaryDirectory(prefix="crablib-") as private:
        shared = Path(private) / "snapshot"
        with Kernels(kernels, folder or Path.cwd(), {VARIABLE: str(shared)}) as ready, ThreadPoolExecutor(1) as beside:
            beside.submit(vega_script)  # into the cache, while the fit compiles on one core
            models = prepared(listed, out, fitted, tell)
            report, examined = models.lead, to_examine(models) if checklist and kind.diagnosed else {}
            diagnosed = {name: required_diagnostics(each, workers) for name, each in examined.items()}
            report.unmasked.write(staging)
            Snapshot.of(models, notebooks, sliders).write(shared)
            parameters = {"stock": stock.origin or stock.name, "out": str(out), "settings": list(stock.settings)}
            meanwhile = partial(prepare_sliders, report, tell) if sliders else None
            executed = ready.run(parsed, parameters | _NO_SHORTHANDS, tell, meanwhile)
        if checklist:
            for name, each in examined.items():
                tick_diagnostics(checklist, each, name)
        if options.formats:
            tell(f"writing {' and '.join(options.formats)}")
        from crablib._publish.export import chapter_files

        for name, content in chapter_files(report, executed, options, checklist, workers):
            write_atomically(staging / name, content)
        _save_notebooks(report, executed, out, staging)
    for name, found in diagnosed.items():
        if found:
            stored.publish(examined[name].unmasked, found, out / listed.members[name].folder)
    return report.unmasked


@contextmanager
def publishing_chapter(out: Path, name: str) -> Iterator[Path]:
    """An earlier PDF, Word file or checklist that is not written again is set aside, since it may be out of date."""

    def outdated(earlier: Path) -> list[str]:
        return [file for file in ON_REQUEST if not (staging / file).exists()]

    with publishing(out, name, replaces=FOLDERS, outdates=outdated) as staging:
        yield staging


def _save_notebooks(report: Report, executed: Mapping[str, Any], out: Path, staging: Path) -> None:
    """They may be shared, so their parameters hold no confidential edit and none of the author's folder names."""
    import nbformat
    from papermill.parameterize import parameterize_notebook

    from crablib._publish.export import shown_settings

    stock = report.stock
    shown = {"stock": _from_here(stock.origin, stock.target), "out": _from_here(str(out), "results")}
    for name, notebook in executed.items():
        settings = shown | {"settings": shown_settings(stock)} | _NO_SHORTHANDS
        if given := {key: value for key, value in settings.items() if key in declared(notebook)}:
            notebook = parameterize_notebook(notebook, given, kernel_name="python3", language="python")
        notebook.metadata.papermill.parameters = given
        write_atomically(staging / "notebooks" / f"{name}.ipynb", f"{nbformat.v4.writes(notebook)}\n".encode())


def _from_here(path: str, otherwise: str) -> str:
    """A path from the working folder, if it is inside it. The bytes of a name that the locale cannot read are UTF-8."""
    inside = path and Path(path).is_relative_to(working_folder())
    shown = Path(path).relative_to(working_folder()).as_posix() if inside else otherwise
    return shown.encode(errors="surrogateescape").decode(errors="replace")
