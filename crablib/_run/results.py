"""A stock's results folder, which changes whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

SUPERSEDED = "superseded"


@contextmanager
def publishing(
    out: Path,
    name: str,
    *,
    replaces: Collection[str] = (),
    outdates: Callable[[Path], Collection[str]] = lambda earlier: (),
) -> Iterator[Path]:
    """Give an empty folder whose files join `out/name` together, if the block ends without an error.

    Earlier files that the block does not write again are kept. Two runs at once publish one after the other.

    Args:
        replaces: Earlier files and subfolders that go even where nothing is written in their place.
        outdates: Given the earlier folder, names those of its entries that no longer describe the new
            results. They move to its subfolder `superseded`.
    """
    work = out / ".work" / name
    work.mkdir(parents=True, exist_ok=True)
    folder, displaced = out / name, work / "displaced"
    lock = FileLock(work / "lock")
    with lock:
        _recover(folder, displaced)
    with tempfile.TemporaryDirectory(prefix="run-", dir=work, ignore_cleanup_errors=True) as scratch:
        staging = Path(scratch).resolve() / name  # made by mkdir, so that it has the user's usual permissions
        staging.mkdir()
        yield staging
        with lock:
            _recover(folder, displaced)
            if folder.exists():
                _carry_over(folder, staging, replaces, outdates(folder))
                folder.rename(displaced)
            try:
                staging.rename(folder)
            finally:
                _recover(folder, displaced)


def _recover(folder: Path, displaced: Path) -> None:
    """Finish or undo a swap of folders, which takes two renames and so can be cut short between them."""
    if displaced.exists() and not folder.exists():
        displaced.rename(folder)
    shutil.rmtree(displaced, ignore_errors=True)


def _carry_over(earlier: Path, staging: Path, replaces: Collection[str], outdated: Collection[str]) -> None:
    entries = [entry for entry in earlier.iterdir() if entry.name not in replaces]
    for entry in entries:
        if entry.name in outdated:
            _merge(entry, staging / SUPERSEDED / entry.name)
    for entry in entries:
        if entry.name not in outdated:
            _merge(entry, staging / entry.name)


def _merge(source: Path, target: Path) -> None:
    """Copy what the target lacks, by hard links where the disk has them."""
    if source.is_dir() and not source.is_symlink():
        target.mkdir(parents=True, exist_ok=True)
        for entry in source.iterdir():
            _merge(entry, target / entry.name)
    elif not os.path.lexists(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError, NotImplementedError):
            return os.link(source, target, follow_symlinks=False)
        shutil.copy2(source, target, follow_symlinks=False)
