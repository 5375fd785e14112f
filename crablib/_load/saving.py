"""A stock written out as a data folder and a params file: both or neither, and over nothing."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from crablib._inputs.settings import as_plain
from crablib._inputs.table import Notes
from crablib._inputs.targets import files_in, safe_name
from crablib._load.load import load_stock
from crablib._load.source import Data
from crablib._run.files import retry_while_held, write_atomically
from crablib._schema.errors import InputError, Problem, refuse
from crablib._schema.params import FORMAT, Params
from crablib._schema.stock import CheckedStock

_PREVIOUS = "previous-tables"


def save_stock(stock: CheckedStock, into: Path, name: str, params_text: str | None = None) -> Path:
    """Write into/data/name and into/params/name.yaml, and return the latter."""
    data, params = into / "data" / safe_name(name), into / "params" / f"{name}.yaml"
    taken = [path for path in (data, params, params.with_suffix(".yml")) if os.path.lexists(path)]
    refuse(Problem(str(path), "exists already", "Choose another name, or move it away first.") for path in taken)
    text = params_text or _params_text(stock, name)
    into.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".saving-", dir=into) as scratch:
        staged_data, staged_params = (Path(scratch) / path.relative_to(into) for path in (data, params))
        _write_data(stock, staged_data)
        write_atomically(staged_params, text.encode())
        load_stock(staged_params)
        _move_in(staged_data, data, staged_params, params)
    return params


def import_folder(folder: Path, name: str, settings: Sequence[str], into: Path) -> list[Problem]:
    """Save a GMACS folder with a commented params file, and return the cautions."""
    from crablib._load.importing import params_file

    stock = load_stock(folder, settings)
    save_stock(stock, into, name, params_file(stock.source.gmacs, name))
    return list(stock.source.gmacs.cautions)


def plain_settings(params: Params) -> dict[str, Any]:
    """The settings that were given, with numbers as numbers, and without those that only say where to read."""
    return as_plain(params.model_dump(exclude_unset=True, by_alias=True, exclude={"format", "data", "gmacs_version"}))


def _params_text(stock: CheckedStock, name: str) -> str:
    settings = {"format": FORMAT, "data": name} | plain_settings(stock.params)
    try:
        return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    except yaml.representer.RepresenterError:
        remedy = "A params file runs no code. Save the stock without it, and keep the function in a notebook."
        raise InputError(Problem("save", "found a function of your own among the settings", remedy)) from None


def _write_data(stock: CheckedStock, folder: Path) -> None:
    """The tables as they were read or given. The folder's other files, such as its prose, are copied as they are."""
    data: Data = stock.source.data(stock.source.document(Notes()))
    own = data.tables.path
    if own and own.is_dir():
        gone = {path.name for path in files_in(own)} - data.tables.contents.keys()

        def left_out(parent: str, names: list[str]) -> list[str]:
            above = [name for name in names if folder.resolve().is_relative_to(Path(parent, name).resolve())]
            return [*above, *(gone if parent == str(own) else ())]

        shutil.copytree(own, folder, ignore=left_out, copy_function=shutil.copyfile)
        if stock.name != folder.name and (prose := folder / "prose" / stock.name).is_dir():
            shutil.copytree(prose, prose.with_name(folder.name), dirs_exist_ok=True)
    for tables, place in ((data.tables, folder), (data.previous, folder / _PREVIOUS)):
        for name, content in tables.contents.items() if tables else ():
            if content is not None:
                write_atomically(place / name, content)
    previous = f"previous: {_PREVIOUS}\n" if (folder / _PREVIOUS).is_dir() else ""
    write_atomically(folder / "folder.yaml", f"format: {FORMAT}\n{previous}".encode())


def _move_in(staged_data: Path, data: Path, staged_params: Path, params: Path) -> None:
    """Creating the params file claims the name, so that of two imports at once only one goes on."""
    data.parent.mkdir(exist_ok=True)
    params.parent.mkdir(exist_ok=True)
    try:
        params.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(Problem(str(params), "exists already", "Choose another name.")) from None
    try:
        retry_while_held(lambda: staged_data.rename(data))
        retry_while_held(lambda: staged_params.replace(params))
    except OSError:
        params.unlink()
        raise
