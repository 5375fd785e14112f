"""Replacing several files of a folder together."""

import errno
import json
import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from crablib._run.files import files_under, keep_permissions, remove_tree, write_atomically

_SCRATCH = Path(".swap")
Move = tuple[Path, Path]


class Swap:
    """Every earlier file goes out before any new one comes in, so the two never stand side by side.

    The moves are listed before they are made, so that they can be undone even after a kill. All happens inside the
    folder, so that new files are on its disk and inherit its access rights.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listed = folder / _SCRATCH / "moves.json"

    def make(self, source: Path, moved: Mapping[Path, Path], deleted: Collection[Path]) -> None:
        """Bring in the files of `source`, and move or delete others. If that fails, all is as it was."""
        folder, new = self._folder, files_under(source)
        going = dict.fromkeys([*moved.values(), *deleted, *(file for file in new if file not in moved)])
        moves = [(file, _SCRATCH / f"old-{i}") for i, file in enumerate(going) if (folder / file).is_file()]
        moves += [*moved.items(), *((_SCRATCH / f"new-{i}", file) for i, file in enumerate(new))]
        was_there = folder.exists()
        try:
            self._listed.parent.mkdir(parents=True, exist_ok=True)
            for i, file in enumerate(new):
                if (folder / file).is_dir():
                    raise IsADirectoryError(f"{folder / file} is a folder, where a file of results is to be. Move it.")
                write_atomically(folder / _SCRATCH / f"new-{i}", (source / file).read_bytes())
                keep_permissions(folder / file, folder / _SCRATCH / f"new-{i}")
            write_atomically(self._listed, json.dumps([[path.as_posix() for path in move] for move in moves]).encode())
            for move in moves:
                self._move(*move)
        except BaseException:
            self.undo()
            if not was_there:
                with suppress(OSError):
                    folder.rmdir()
            raise
        self._finish(moves)

    def undo(self) -> None:
        """Put back what an unfinished swap moved, if there was one."""
        listed = json.loads(self._listed.read_bytes()) if self._listed.exists() else []
        moves = [(Path(start), Path(end)) for start, end in listed]
        for start, end in reversed(moves):
            if (self._folder / end).exists() and not (self._folder / start).exists():
                self._move(end, start)
        self._finish([(end, start) for start, end in moves])

    def _move(self, start: Path, end: Path) -> None:
        source, target = (self._folder / start).resolve(), (self._folder / end).resolve()
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
            if _SCRATCH not in start.parents:
                keep_permissions(source.parent, target.parent)
        try:
            source.rename(target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            shutil.move(source, target)  # a link leads to another disk

    def _finish(self, made: Sequence[Move]) -> None:
        self._listed.unlink(missing_ok=True)
        remove_tree(self._folder / _SCRATCH)
        for left in sorted({parent for start, _ in made for parent in start.parents[:-1]}, reverse=True):
            with suppress(OSError):  # it is not empty
                (self._folder / left).rmdir()
