"""Arguments and options that several commands take.

A command is a plain function in a module of its own. It imports what is heavy when it runs, so that
`crablib --help` is quick, and lets an InputError rise: `main` prints it and exits with 2.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

from crablib._inputs.targets import results_folder
from crablib._schema.errors import Rank
from crablib._schema.ranking import FLAGS


def _results(out: Path) -> Path:
    """As short as it can be for messages."""
    folder = results_folder(out)
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


Target = Annotated[
    str, typer.Argument(metavar="TARGET", help="A name in params/ (such as nsrkc), a params file, or a GMACS folder.")
]
Out = Annotated[
    Path,
    typer.Option("--out", metavar="DIR", callback=_results, help="Results go in DIR/NAME, where NAME is the target's."),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a params key for this run, such as natural_mortality=0.2. Repeatable.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead of local cores.")
]
DEFAULT_OUT = Path("results")


def warn(message: str, rank: Rank = Rank.CHECK) -> None:
    typer.echo(f"{'Note' if rank is Rank.NOTE else 'Warning'}: {FLAGS[rank]}{message}", err=True)


def report(summary: dict[str, Any], folder: Path, searched: bool = True) -> None:
    """Print the headline numbers of a summary, and its warnings."""

    def amount(key: str) -> str:
        value = summary[key]
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    unit = summary["unit"].replace("_", " ")
    if summary["unit_is_label"]:
        unit = "model units"
    typer.echo(f"{summary['title']}: Tier {summary['tier']}, advice for {summary['year']}")
    if summary["stand_in"]:
        typer.echo("  This is not the adopted model.")
    if summary["no_verdict"]:
        typer.echo(f"  {summary['no_verdict']}")
    if summary["unit_is_label"]:
        typer.echo(
            f'  Weights are in the model\'s own unit. Its files call that "{summary["unit"]}", which is unchecked.'
        )
    if summary["objective"] is not None:
        typer.echo(f"  Objective {summary['objective']:.4f}, largest gradient {summary['max_gradient']:.1e}")
    if summary["status"] is not None:
        biomass = f"Projected biomass {amount('mmb_projected')} {unit}"
        rate = "" if summary["f_ofl"] is None else f"; FOFL {summary['f_ofl']:.3f}"
        typer.echo(f"  {biomass}, {summary['status']:.0%} of BMSY ({amount('b_msy')}){rate}")
    error = f" (SE {amount('ofl_sd')})" if summary["ofl_sd"] else ""
    doubt = "" if summary["converged"] else "  NOT CONVERGED: do not use"
    doubt = doubt if searched else "  (at the given values, not fitted)"
    typer.echo(f"  OFL {amount('ofl')} {unit}{error}; ABC {amount('abc')} {unit}{doubt}")
    if summary["p_overfishing"] is not None:
        typer.echo(f"  Chance of overfishing at the ABC {summary['p_overfishing']:.1%}")
    if (harvest := summary["state_harvest"]) and summary["state_harvest_within_abc"] != harvest:
        fits = "" if summary["state_harvest_within_abc"] is None else f": {amount('state_harvest_within_abc')} fits"
        typer.echo(f"  The State's rule allows {amount('state_harvest')} {unit}, too much with its dead discards{fits}")
    for rank, messages in summary["warnings_by_rank"].items():
        for message in messages:
            warn(message, Rank[rank.upper()])
    typer.echo(f"Results are in {folder}")
