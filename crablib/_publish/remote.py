"""A chapter's inputs and results as bytes, for a worker that does not see this machine's disk."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from crablib._inputs.targets import files_in
from crablib._inputs.text import files_read
from crablib._load.listed import list_models
from crablib._load.load import load_stock
from crablib._publish.build import publishing_chapter
from crablib._publish.notebook_files import read_appendices
from crablib._run.files import write_atomically
from crablib._schema.errors import InputError, Problem
from crablib._schema.stock import CheckedStock


@dataclass(frozen=True)
class Parcel:
    """A stock's files, each under its whole path less the root, so that they find each other as they do here.

    Attributes:
        target: The params file or GMACS folder among them.
        earlier: What `crablib diagnose` left in the stock's results, which the chapter shows.
    """

    target: str
    settings: tuple[str, ...]
    files: Mapping[str, bytes]
    sources: Mapping[str, str]
    earlier: Mapping[str, bytes]

    def unpack(self, root: Path, out: Path) -> CheckedStock:
        _write(root, self.files)
        try:
            stock = load_stock(root / self.target, self.settings)
        except InputError as error:
            raise InputError(*error.problems, _NOT_PORTABLE) from None
        if stock.sources != self.sources:
            raise InputError(_NOT_PORTABLE)
        _write(out / stock.name, self.earlier)
        return stock


_NOT_PORTABLE = Problem(
    "--scheduler",
    "the worker does not read the same files as this machine",
    "In the params file, name other files and folders by paths from that file, not by whole paths.",
)


def pack(target: Path, settings: Sequence[str], out: Path) -> Parcel:
    with files_read() as paths:
        stock = load_stock(target, settings)
        read_appendices(stock)
        list_models(stock)
    # A table that is not read earns a caution, for which its name is enough.
    unread = {path for table in paths if table.suffix == ".csv" for path in files_in(table.parent) if path.is_file()}
    files = {_portable(path): b"" for path in unread} | {_portable(path): path.read_bytes() for path in paths}
    earlier = _read(
        out / stock.name,
        [*(out / stock.name).glob("diagnostics/*"), *(out / stock.name).glob("models/*/diagnostics/*")],
    )
    return Parcel(_portable(Path(stock.origin)), stock.settings, files, stock.sources, earlier)


def results_of(folder: Path, earlier: Mapping[str, bytes]) -> dict[str, bytes]:
    """What a worker's results folder holds, less what it was sent."""
    return {name: content for name, content in _read(folder, folder.rglob("*")).items() if name not in earlier}


def publish(results: Mapping[str, bytes], out: Path, name: str) -> None:
    with publishing_chapter(out, name) as staging:
        _write(staging, results)


def _portable(path: Path) -> str:
    whole = Path(os.path.abspath(path))
    return whole.relative_to(whole.anchor).as_posix()


def _read(folder: Path, paths: Iterable[Path]) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        if not (folder / name).resolve().is_relative_to(folder.resolve()):
            raise ValueError(f"{name} is outside the folder that it belongs in")
        write_atomically(folder / name, content)
