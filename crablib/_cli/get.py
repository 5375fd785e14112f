"""`crablib get`: the authors' own files of the current assessments."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from crablib._schema.errors import InputError, Problem, nearest, quoted, refuse

Names = Annotated[list[str] | None, typer.Argument(metavar="NAME", help="Assessments, such as snow-2025.")]
Every = Annotated[bool, typer.Option("--all", help="Every assessment that crablib can get.")]
From = Annotated[
    Path | None, typer.Option("--from", metavar="DIR", help="Find the files under this folder, and use no network.")
]


def get(names: Names = None, every: Every = False, folder: From = None) -> None:
    """Download the GMACS files of a current assessment from its authors' repository.

    Each file is checked against its SHA-256, and kept in your data folder.
    """
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    from crablib._gmacs.download import DownloadError, copy_from, download
    from crablib._gmacs.public import public_files

    files = public_files()
    known = list(dict.fromkeys(file.stock for file in files))
    if bool(names) == every:
        found = "found both a name and --all" if every else "found no name"
        raise InputError(Problem("crablib get", found, f"Give either --all or some of: {', '.join(known)}."))
    unknown = [name for name in names or () if name not in known]
    refuse(
        Problem("crablib get", f"found {quoted(name)}, which it cannot get", nearest(name, known)) for name in unknown
    )
    stocks = list(dict.fromkeys(names or known))
    absent = [file for file in files if file.stock in stocks and not file.present]
    if folder is not None:
        copy_from(folder.expanduser(), absent)
    elif absent:
        try:
            with Progress(
                "{task.description}", BarColumn(), DownloadColumn(), console=Console(stderr=True)
            ) as progress:
                for file in absent:
                    task = progress.add_task(f"{file.folder}/{file.name}", total=file.size)
                    download(file, partial(progress.advance, task))
                    progress.update(task, completed=file.size)
        except DownloadError as error:
            typer.echo(str(error), err=True)
            raise typer.Exit(1) from None
    for stock in stocks:
        own = [file for file in files if file.stock == stock]
        places = " and ".join(dict.fromkeys(str(file.local.parent) for file in own))
        typer.echo(f"{stock}: {'got' if set(own) & set(absent) else 'already here'}, and checked, in {places}")
    typer.echo(f"Next: crablib chapter {stocks[0]}")
