"""`crablib chapter`."""

from pathlib import Path
from typing import Annotated

import typer

from crablib._cli.common import DEFAULT_OUT, Out, Scheduler, Set, report
from crablib._schema.errors import InputError, Problem

Targets = Annotated[
    list[str] | None,
    typer.Argument(metavar="TARGET", help="Names in params/ (such as nsrkc), params files, or GMACS folders."),
]
Every = Annotated[bool, typer.Option("--all", help="Every params file, and the overview DIR/index.html.")]


def chapter(
    targets: Targets = None,
    every: Every = False,
    out: Out = DEFAULT_OUT,
    settings: Set = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit the model and write the SAFE chapter.

    It runs the notebooks, and writes chapter.html, summary.json and each table as CSV. Name several targets to build
    them side by side.
    """
    if bool(targets) == every:
        found = "found both a target and --all" if every else "found no target"
        raise InputError(Problem("crablib chapter", found, "Give either a target, such as nsrkc, or --all."))
    if targets and len(targets) == 1 and not scheduler:
        raise typer.Exit(_one(targets[0], out, settings or []))
    raise typer.Exit(_many(targets, out, settings or [], scheduler))


def _one(target: str, out: Path, settings: list[str]) -> int:
    from crablib._load.load import load_stock

    stock = load_stock(target, settings)

    from crablib._publish.build import CHAPTER_FILE, write_chapter
    from crablib._publish.notebook_files import read_notebooks

    assessment = write_chapter(
        stock, read_notebooks(), out, tell=lambda step: typer.echo(f"{stock.name}: {step}", err=True)
    )
    report(assessment.summary(), out / stock.name)
    typer.echo(f"Open {out / stock.name / CHAPTER_FILE}")
    return 0 if assessment.fit.converged else 1


def _many(targets: list[str] | None, out: Path, settings: list[str], scheduler: str | None) -> int:
    from crablib._inputs.targets import all_targets, find_target
    from crablib._publish.batch import write_chapters
    from crablib._publish.overview import write_overview

    paths = list(dict.fromkeys(map(find_target, targets))) if targets else all_targets()
    entries = write_chapters(paths, settings, out, scheduler, lambda summary: report(summary, out / summary["stock"]))
    if not targets:
        typer.echo(f"Open {write_overview(entries, settings, out)}")
    troubled = [entry for entry in entries if entry.error or not entry.summary["converged"]]
    for entry in troubled:
        what = f"failed, and any earlier results are unchanged.\n{entry.error}" if entry.error else "did not converge."
        typer.echo(f"\n{entry.name} {what}", err=True)
    return 0 if not troubled else 2 if all(entry.bad_input for entry in troubled) else 1
