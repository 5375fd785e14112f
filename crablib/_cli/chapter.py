"""`crablib chapter`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crablib._cli.common import DEFAULT_OUT, Out, Scheduler, Set, report
from crablib._schema.errors import InputError, Problem

if TYPE_CHECKING:
    from crablib._publish.options import Options

Targets = Annotated[
    list[str] | None,
    typer.Argument(metavar="TARGET", help="Names in params/ (such as nsrkc), params files, or GMACS folders."),
]
Every = Annotated[bool, typer.Option("--all", help="Every params file, and the overview DIR/index.html.")]
Compare = Annotated[
    list[str] | None,
    typer.Option(metavar="TARGET", help="Add this params file or GMACS folder to the chapter's models. Repeatable."),
]
Submission = Annotated[
    bool,
    typer.Option("--submission", help="Run the required diagnostics, and move notes for the author to checklist.md."),
]
Formats = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="pdf|docx", help="Also write this, and each figure in figures/. Repeatable."),
]
Document = Annotated[
    str | None,
    typer.Option(metavar="final|proposed|update", help="The kind of document, in place of the outline's."),
]


def chapter(
    targets: Targets = None,
    every: Every = False,
    out: Out = DEFAULT_OUT,
    settings: Set = None,
    compare: Compare = None,
    submission: Submission = False,
    formats: Formats = None,
    document: Document = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit the model and write the SAFE chapter.

    It runs the notebooks, and writes chapter.html, summary.json and each table as CSV. Name several targets to build
    them side by side.
    """
    if bool(targets) == every:
        found = "found both a target and --all" if every else "found no target"
        raise InputError(Problem("crablib chapter", found, "Give either a target, such as nsrkc, or --all."))
    from crablib._publish.options import checked_options

    options = checked_options(submission, formats or (), document, compare or ())
    if targets and len(targets) == 1 and not scheduler:
        raise typer.Exit(_one(targets[0], out, settings or [], options))
    raise typer.Exit(_many(targets, out, settings or [], options, scheduler))


def _one(target: str, out: Path, settings: list[str], options: "Options") -> int:
    from crablib._load.load import load_stock

    stock = load_stock(target, settings)

    from crablib._publish.build import write_chapter
    from crablib._publish.notebook_files import read_notebooks
    from crablib._publish.options import CHAPTER_FILE, ON_REQUEST

    assessment = write_chapter(
        stock, read_notebooks(), out, options, tell=lambda step: typer.echo(f"{stock.name}: {step}", err=True)
    )
    report(assessment.summary(), out / stock.name)
    typer.echo(f"Open {out / stock.name / CHAPTER_FILE}")
    if others := [name for name in ON_REQUEST if (out / stock.name / name).exists()]:
        typer.echo(f"Beside it: {', '.join(others)}")
    return 0 if assessment.fit.converged else 1


def _many(targets: list[str] | None, out: Path, settings: list[str], options: "Options", scheduler: str | None) -> int:
    from crablib._inputs.targets import all_targets, find_target
    from crablib._publish.batch import write_chapters
    from crablib._publish.overview import write_overview

    paths = list(dict.fromkeys(map(find_target, targets))) if targets else all_targets()
    entries = write_chapters(
        paths, settings, out, options, scheduler, lambda summary: report(summary, out / summary["stock"])
    )
    if not targets:
        typer.echo(f"Open {write_overview(entries, settings, out)}")
        if skipped := {entry.name: entry.absent for entry in entries if entry.absent}:
            typer.echo(f"Skipped, as their authors' files are not on this machine: {', '.join(skipped)}", err=True)
            typer.echo(f"To get them: crablib get {' '.join(dict.fromkeys(skipped.values()))}", err=True)
        entries = [entry for entry in entries if not entry.absent]
    troubled = [entry for entry in entries if entry.error or not entry.summary["converged"]]
    for entry in troubled:
        what = f"failed, and any earlier results are unchanged.\n{entry.error}" if entry.error else "did not converge."
        typer.echo(f"\n{entry.name} {what}", err=True)
    return 0 if not troubled else 2 if all(entry.bad_input for entry in troubled) else 1
