"""`crablib import`: a GMACS folder as CSV tables and a params file."""

from pathlib import Path
from typing import Annotated

import typer

from crablib._cli.common import warn
from crablib._schema.errors import InputError, Problem, quoted


def import_(
    folder: Annotated[
        Path, typer.Argument(metavar="GMACS_DIR", help="The folder that holds gmacs.dat, or a zip of it.")
    ],
    name: Annotated[str, typer.Argument(metavar="NAME", help="What to call the stock.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="gmacs_version=2.20.34, or gmacs.start=gmacs.pin."),
    ] = None,
) -> None:
    """Turn a GMACS folder into data/NAME/ and params/NAME.yaml. Nothing is overwritten."""
    from crablib._inputs.settings import split_setting
    from crablib._inputs.targets import holds_gmacs, working_folder
    from crablib._load.saving import import_folder

    for key in dict(map(split_setting, settings or [])).keys() - {"gmacs_version", "gmacs.start"}:
        remedy = "Only gmacs_version and gmacs.start can be set here. Edit the params file afterwards."
        raise InputError(Problem("--set", f"found the key {quoted(key)}", remedy))
    folder = folder.expanduser().resolve()
    if not holds_gmacs(folder):
        raise InputError(Problem(str(folder), "found no gmacs.dat", "Name the folder in which GMACS is run."))
    for caution in import_folder(folder, name, settings or [], working_folder()):
        warn(str(caution), caution.rank)
    typer.echo(f"Wrote data/{name}/ and params/{name}.yaml. Next: crablib fit {name}")
