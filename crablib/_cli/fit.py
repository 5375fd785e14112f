"""`crablib fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crablib._cli.common import DEFAULT_OUT, Out, Set, Target, report

if TYPE_CHECKING:
    from crablib._assess.result import Result

At = Annotated[
    Path | None,
    typer.Option(metavar="gmacs.par", help="Evaluate a GMACS folder's model at this file's values, without fitting."),
]
Refit = Annotated[bool, typer.Option("--refit", help="Fit again, even if a saved fit is current.")]


def fit(target: Target, out: Out = DEFAULT_OUT, settings: Set = None, at: At = None, refit: Refit = False) -> None:
    """Fit the model, give the advice and write summary.json.

    No notebook is run. An earlier chapter that shows other numbers moves to the subfolder superseded.
    """
    from crablib._assess.listed import assess_member
    from crablib._assess.result import assess
    from crablib._load.listed import lead_model
    from crablib._load.load import load_stock
    from crablib._run.results import publishing

    stock = load_stock(target, settings or [])
    values = None
    if at is not None:
        from crablib._load.estimates import read_estimates

        values = read_estimates(at, stock)
    assessment = assess_member(lead_model(stock), out, refit) if values is None else assess(stock, at=values)
    with publishing(out, stock.name, outdates=lambda earlier: _outdated(earlier, assessment)) as staging:
        assessment.write(staging)
    report(assessment.summary(), out / stock.name, assessment.fit.searched)
    if assessment.fit.searched and not assessment.fit.converged:
        raise typer.Exit(1)


def _outdated(earlier: Path, assessment: "Result") -> list[str]:
    """An earlier chapter must not stand beside a summary that says something else."""
    from crablib._assess.summary import SUMMARY_FILE, read_summary

    if not (earlier / "chapter.html").exists() or read_summary(earlier) == assessment.summary():
        return []
    from crablib._publish.build import FOLDERS
    from crablib._publish.options import CHAPTER_FILE, ON_REQUEST

    typer.echo(f"The chapter in {earlier} shows other numbers, so it has moved to its folder superseded.", err=True)
    return [CHAPTER_FILE, *ON_REQUEST, *FOLDERS, SUMMARY_FILE]
