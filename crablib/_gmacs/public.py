"""The authors' own files of the current assessments: where they are published, and where the user's copies lie."""

import csv
import os
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from platformdirs import user_data_path

from crablib._schema.errors import InputError, Problem, nearest, quoted

LISTING = Path(__file__).with_name("public_files.csv")
_SITE = "https://raw.githubusercontent.com"


class NotDownloaded(InputError):
    """A stock whose files `crablib get` has not brought yet."""

    @property
    def stock(self) -> str:
        """The name to get them by."""
        return self.problems[0].where


@dataclass(frozen=True)
class PublicFile:
    """One file at a fixed commit of its author's repository."""

    stock: str
    folder: str
    repository: str
    commit: str
    path: str
    size: int
    sha256: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def url(self) -> str:
        """CRABLIB_DOWNLOAD_URL can name a mirror that has the same paths."""
        site = os.environ.get("CRABLIB_DOWNLOAD_URL") or _SITE
        return f"{site.rstrip('/')}/{self.repository}/{self.commit}/{quote(self.path)}"

    @property
    def local(self) -> Path:
        """In the user's data folder, which CRABLIB_DATA_DIR can move."""
        return Path(os.environ.get("CRABLIB_DATA_DIR") or user_data_path("crablib")) / self.folder / self.name

    def content_at(self, path: Path) -> bytes | None:
        """What a file holds, if that is this file."""
        try:
            content = path.read_bytes() if path.is_file() and path.stat().st_size == self.size else None
        except OSError:
            return None
        return content if content is not None and sha256(content).hexdigest() == self.sha256 else None

    @property
    def present(self) -> bool:
        return self.content_at(self.local) is not None


def public_files() -> list[PublicFile]:
    with LISTING.open(encoding="utf-8", newline="") as listing:
        return [PublicFile(size=int(row.pop("bytes")), **row) for row in csv.DictReader(listing)]


def downloaded(folder: str, where: str) -> Path:
    """The user's copy of a public folder, or of the zip that stands for it. Every file is checked."""
    every = public_files()
    if not (files := [file for file in every if file.folder == folder]):
        remedy = nearest(folder, dict.fromkeys(file.folder for file in every))
        raise InputError(Problem(where, f"found {quoted(folder)}, which is no public folder", remedy))
    if absent := [file for file in files if not file.present]:
        stock, altered = files[0].stock, [file.local for file in absent if file.local.exists()]
        found = f"found that {altered[0]} has been changed" if altered else "its authors' files are not on this machine"
        remedy = f"Get them with: crablib get {stock}\nWithout a network, add --from and a folder that holds a copy."
        raise NotDownloaded(Problem(stock, found, remedy))
    return files[0].local if files[0].name.endswith(".zip") else files[0].local.parent
