"""Bringing a public file to the user's data folder, whole and checked or not at all. The only use of the network."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from crablib._gmacs.public import PublicFile
from crablib._run.files import write_atomically
from crablib._schema.errors import InputError, Problem, refuse

TIMEOUT_SECONDS = 30
_OFFLINE = "Try again later, or copy the files from another machine and give their folder with --from."


class DownloadError(OSError):
    """A file that did not arrive as it was published."""


class _Progress:
    """What pooch tells of each piece that arrives. A server that sends more than the file's size is cut off."""

    total = 0

    def __init__(self, file: PublicFile, arrived: Callable[[int], None]) -> None:
        self._file, self._arrived = file, arrived
        self._pieces_left = 2 * file.size + 100_000  # pooch counts every piece as a whole one

    def update(self, count: int) -> None:
        self._pieces_left -= count
        self._arrived(count)
        if self._pieces_left < 0:
            raise ValueError("too long")

    def reset(self) -> None:
        """The file is complete, and pooch is about to count all of it again."""
        self._pieces_left, self._arrived = self.total, lambda count: None

    def close(self) -> None:
        pass


def download(file: PublicFile, arrived: Callable[[int], None]) -> None:
    """`arrived` is told the number of bytes of each piece."""
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.ERROR)
    downloader = pooch.HTTPDownloader(progressbar=_Progress(file, arrived), timeout=TIMEOUT_SECONDS)
    try:
        pooch.retrieve(file.url, f"sha256:{file.sha256}", file.name, file.local.parent, downloader=downloader)
    except requests.HTTPError as error:
        reason = f"the server answered {str(error).partition(' for url')[0]}"
    except requests.exceptions.SSLError:
        reason = "the server's certificate could not be checked"
    except requests.exceptions.ChunkedEncodingError:
        reason = "the download was cut off"
    except requests.RequestException as error:
        timed_out = isinstance(error, requests.Timeout) or "timed out" in str(error)
        reason = (
            f"it timed out after {TIMEOUT_SECONDS} s of silence" if timed_out else "the server could not be reached"
        )
    except ValueError:
        reason = "what arrived is not the published file (its SHA-256 differs), and was deleted"
    else:
        return
    raise DownloadError(f"{file.name} of {file.stock} was not downloaded: {reason}.\n  {file.url}\n{_OFFLINE}")


def copy_from(folder: Path, files: Sequence[PublicFile]) -> None:
    """Find files under a folder by their content, whatever they are called. Those that are found are kept."""
    if not folder.is_dir():
        raise InputError(Problem("--from", f"found no folder {folder}", "Name the folder that holds the files."))
    wanted = list(files)
    for parent, _, names in os.walk(folder):
        for name in names:
            for file in list(wanted):
                if (content := file.content_at(Path(parent, name))) is not None:
                    write_atomically(file.local, content)
                    wanted.remove(file)
        if not wanted:
            break
    remedy = "A copy must be the same to the byte, line endings included. It is published at {}"
    refuse(Problem(str(folder), f"found no copy of {f.name} of {f.stock}", remedy.format(f.url)) for f in wanted)
