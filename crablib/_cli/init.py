"""`crablib init`."""

from pathlib import Path
from typing import Annotated

import typer

from crablib._schema.errors import InputError, Problem

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to copy into. It is made if need be.")]
_PARTS = ("notebooks", "data", "params")


def init(folder: Folder) -> None:
    """Make a working copy of notebooks/, data/ and params/. No file that is already there is changed."""
    from crablib._inputs.targets import bundled_folder

    source = bundled_folder()
    names = [
        path.relative_to(source) for part in _PARTS for path in sorted((source / part).rglob("*")) if path.is_file()
    ]
    names = [name for name in names if not any(part.startswith((".", "__")) for part in name.parts)]
    for place in sorted({folder, *(folder / parent for name in names for parent in name.parents)}):
        if place.is_file():
            raise InputError(Problem(str(place), "found a file where a folder is needed", "Choose another folder."))
    kept = [name for name in names if not _copy_if_absent(source / name, folder / name)]
    typer.echo(f"Copied {len(names) - len(kept)} files to {folder.resolve()}")
    if kept:
        listed = ", ".join(name.as_posix() for name in kept[:5]) + (", ..." if len(kept) > 5 else "")
        typer.echo(f"Left {len(kept)} that were already there as they are: {listed}")
    typer.echo("In that folder, start with `jupyter lab notebooks/tour.ipynb`, or run `crablib chapter nsrkc`.")


def _copy_if_absent(source: Path, target: Path) -> bool:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.touch(exist_ok=False)
    except FileExistsError:
        return False
    try:
        target.write_bytes(source.read_bytes())
    except BaseException:
        target.unlink()  # or the next run would keep half a file
        raise
    return True
