"""Arguments and options that several commands take.

A command is a plain function in a module of its own. It imports what is heavy when it runs, so that
`crablib --help` is quick, and lets an InputError rise: `main` prints it and exits with 2.
"""

from pathlib import Path
from typing import Annotated

import typer

Target = Annotated[
    str, typer.Argument(metavar="TARGET", help="A name in params/ (such as nsrkc), a params file, or a GMACS folder.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Results go in DIR/NAME, where NAME is the target's.")]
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


def warn(message: str) -> None:
    typer.echo(f"Warning: {message}", err=True)
