"""A stock's results folder, which changes whole or not at all.

The folder itself never moves, so it may be a link, someone's current folder, or hold the user's own files.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from crablib._run.files import files_under, remove_tree, retry_while_held, write_atomically
from crablib._run.swap import Swap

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
        replaces: Subfolders in which nothing of an earlier run may stay. A file there that may be the user's
            own is never deleted: it moves to the subfolder `superseded` if it could be taken for a result.
        outdates: Given the earlier folder, names those of its entries that no longer describe the new
            results. They move to `superseded`.

    Raises:
        OSError: If the finished files cannot be put in place. They are then kept, and the message says where.
    """
    out = out.resolve()
    work, folder = out / ".work" / name, (out / name).resolve()
    if folder.is_file():
        raise NotADirectoryError(f"{out / name} is a file, where the results folder is to be. Move it, or use --out.")
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock")
    with ExitStack() as cleanup:
        with lock:
            _clear_up(folder, work)
            scratch = Path(tempfile.mkdtemp(prefix="run-", dir=work))
            cleanup.callback(remove_tree, scratch)
            cleanup.enter_context(FileLock(scratch / ".running"))
        staging = scratch / name
        staging.mkdir()
        yield staging
        with lock:
            kept = work / "finished"
            try:
                _publish(staging, folder, work / "written.json", replaces, outdates)
            except OSError as error:
                remove_tree(kept)
                try:
                    staging.rename(kept)
                except OSError:  # Windows moves no folder in which a file is open, as by a virus scanner
                    shutil.copytree(staging, kept, dirs_exist_ok=True)
                raise type(error)(f"{error}\nThe finished results are kept in {kept}") from error
            if set(files_under(kept)) <= set(files_under(staging)):
                remove_tree(kept)


def _clear_up(folder: Path, work: Path) -> None:
    """Undo what killed runs left. A run that is alive holds the lock in its own scratch folder."""
    if (work / "displaced").exists() and not folder.exists():  # earlier releases moved the whole folder aside
        shutil.move(work / "displaced", folder)
    Swap(folder).undo()
    for scratch in work.glob("run-*"):
        with suppress(Timeout, OSError):
            with FileLock(scratch / ".running", timeout=0):
                pass
            remove_tree(scratch)


def _publish(
    staging: Path, folder: Path, record: Path, replaces: Collection[str], outdates: Callable[[Path], Collection[str]]
) -> None:
    swap = Swap(folder)
    swap.undo()
    new = files_under(staging)
    outdated = _files_of(folder, outdates(folder)) if folder.exists() else []
    left_over = [file for file in _files_of(folder, replaces) if file not in (*new, *outdated)]
    ours, forms = _written_before(record), {(file.parent, file.suffix) for file in new}
    outdated += [file for file in left_over if file not in ours and (file.parent, file.suffix) in forms]
    set_aside = {file: SUPERSEDED / file for file in outdated}
    retry_while_held(lambda: swap.make(staging, set_aside, [file for file in left_over if file in ours]))
    if replaces:
        with suppress(OSError):
            write_atomically(record, json.dumps([file.as_posix() for file in new]).encode())


def _files_of(folder: Path, names: Collection[str]) -> list[Path]:
    """The files among some entries of a folder, and those inside the rest."""
    files = [Path(name) for name in names if os.path.isfile(folder / name)]
    return files + [name / file for name in names for file in files_under(folder / name)]


def _written_before(record: Path) -> set[Path]:
    try:
        return set(map(Path, json.loads(record.read_bytes())))
    except (OSError, ValueError, TypeError):
        return set()
