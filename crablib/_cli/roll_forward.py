"""`crablib roll-forward`."""

from typing import Annotated

import typer

from crablib._cli.common import DEFAULT_OUT, Out


def roll_forward(
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A name in params/, or a params file.")],
    name: Annotated[
        str | None, typer.Option(help="What to call the copy. By default, the stock's name and its assessment year.")
    ] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Start next year's assessment, and keep this one as last year's model.

    Run it before adding the new season's data. Either every file changes or none does.
    """
    from crablib._interface import rolling

    typer.echo(rolling.roll_forward(target, name=name, out=out))
