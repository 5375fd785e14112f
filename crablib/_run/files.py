"""Files that are either whole or absent, and CSV that a spreadsheet will not run."""

import codecs
import math
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

PAUSES = (0.1, 0.2, 0.5, 1, 2)  # seconds between tries at a file that is held
_FORMULA = re.compile(r"\s*[=+\-@\t\r]")
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+(e[+-]?\d+)?\s?%?\s*", re.IGNORECASE)


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader, or a crash, finds the old content or the new and nothing between.

    A link is followed, and an earlier file's permissions are kept. A CSV file that is not plain ASCII gets a
    byte-order mark, without which Excel on Windows takes it for Windows-1252.
    """
    if path.suffix == ".csv" and not content.isascii():
        content = codecs.BOM_UTF8 + content.removeprefix(codecs.BOM_UTF8)
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            keep_permissions(path, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        retry_while_held(lambda: partial.replace(path))
    finally:
        partial.unlink(missing_ok=True)


def keep_permissions(earlier: Path, new: Path) -> None:
    """Give a file or folder the mode and group of the one that it stands in for, if there is one."""
    with suppress(OSError):
        shutil.copymode(earlier, new)
        if sys.platform != "win32":
            os.chown(new, -1, earlier.stat().st_gid)


def retry_while_held(action: Callable[[], object]) -> None:
    """Try again while a file is held. On Windows, a spreadsheet or a virus scanner keeps it from being replaced."""
    for pause in (*PAUSES, None):
        try:
            action()
            return
        except PermissionError as error:
            if error.errno is None:  # it has been through here already
                raise
            if pause is None:
                named = [str(name) for name in (error.filename2, error.filename) if name]
                file = min(named, key=lambda name: name.count(os.sep + "."), default="A file of results")
                cause = "It may be open in Excel or another program, or you may lack the right to write there."
                raise PermissionError(f"{file} could not be replaced. {cause} Close it, and run again.") from error
            time.sleep(pause)


def files_under(folder: Path) -> list[Path]:
    """The files in a folder and its subfolders, as paths from it."""
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def remove_tree(folder: Path) -> None:
    """Delete as much of a scratch folder as can be."""
    if sys.platform == "win32":  # where a read-only file cannot be deleted
        for file in files_under(folder):
            with suppress(OSError):
                (folder / file).chmod(0o600)
    shutil.rmtree(folder, ignore_errors=True)


def _escape_formula(cell: object) -> object:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def csv_text(frame: "pd.DataFrame") -> str:
    """A table as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = frame.copy()
    for i, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(i, frame.iloc[:, i].astype(object).map(_escape_formula))
    return safe.rename(columns=_escape_formula).to_csv(index=False, lineterminator="\n")


def without_nan(value: Any) -> Any:
    """With None for NaN and infinity, which JSON does not have."""
    if isinstance(value, Mapping):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
