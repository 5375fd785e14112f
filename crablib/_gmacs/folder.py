"""A GMACS folder as its author keeps it: on disk or in a zip, and with its set-up and results under any name."""

import io
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from functools import cached_property
from hashlib import sha256
from pathlib import Path, PurePosixPath, PureWindowsPath

from crablib._gmacs.tokens import MAX_FILE_BYTES, Tokens
from crablib._inputs.targets import files_in, only_zip_in
from crablib._inputs.text import decode, read_bytes
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.limits import MAX_TABLE_BYTES, check_limit

SETUP = "gmacs.dat"
RESULTS = "Gmacsall.out"
# GMACS writes these on every run, each a copy of an input under a line that gives its version.
ECHOES = ("gmacs_files_in.dat", "gmacs_in.ctl", "gmacs_in.dat", "gmacs_in.prj")
MAX_ZIP_BYTES = 200_000_000
MAX_ZIP_FILES = 10_000
_MAX_SETUP_BYTES = 20_000
_HEAD_BYTES = 1000


class Folder(ABC):
    """Files by their paths from the folder, with forward slashes. Case does not matter, as on Windows.

    Attributes:
        name: What messages call it.
        sources: The SHA-256 of each input read so far, by its name.
    """

    def __init__(self, name: str, setup: str | None) -> None:
        self.name, self._setup = name, setup
        self.sources: dict[str, str] = {}

    @abstractmethod
    def listing(self, within: str = "") -> list[str]:
        """The names of the files and folders in it, or in one of its subfolders."""

    @abstractmethod
    def size(self, file: str) -> int | None:
        """In bytes. None if it is no file."""

    @abstractmethod
    def content(self, file: str, limit: int) -> bytes:
        """A file is refused if it is larger than the limit."""

    def leads_outside(self, file: str) -> bool:
        return False

    def find(self, name: str, within: str = "") -> str | None:
        """An exact match comes first."""
        found = [each for each in self.listing(within) if each.lower() == name.lower()]
        return min(found, key=lambda each: each != name, default=None)

    def named(self, name: str, where: str) -> str:
        """A file that the user names. It may lie in a subfolder, but neither its name nor a link may lead outside."""
        written = PureWindowsPath(name)
        outside = Problem(where, f"found {quoted(name, 200)}, which leads outside the folder", "Move the file into it.")
        if written.anchor or ".." in written.parts:
            raise InputError(outside)
        path = ""
        for part in written.parts:
            if not (found := self.find(part, path)):
                remedy = nearest(part, self.listing(path))
                raise InputError(Problem(where, f"found {quoted(name, 200)}, but the folder has no such file", remedy))
            path = f"{path}/{found}".lstrip("/")
        if self.leads_outside(path):
            raise InputError(outside)
        return path

    def text(self, file: str, limit: int = MAX_FILE_BYTES) -> str:
        """An input's text. Its SHA-256 is added to `sources`."""
        content = self.content(file, limit)
        self.sources[PurePosixPath(file).name] = sha256(content).hexdigest()
        return as_text(content, file)

    def header(self, file: str) -> str:
        """The version that a file's first lines name, or nothing."""
        readable = (self.size(file) or 0) <= MAX_TABLE_BYTES
        head = self.content(file, MAX_TABLE_BYTES)[:_HEAD_BYTES] if readable else b""
        found = re.search(rb"GMACS Version +([!-:<-~]{1,40})", head)
        return found[1].decode().rstrip(".,") if found else ""

    def with_suffix(self, suffix: str) -> list[str]:
        """The author's own files of a kind."""
        files = [name for name in self.listing() if name.lower().endswith(suffix) and self.size(name) is not None]
        return [name for name in files if not name.lower().startswith(("gmacs_in.", "gmacs_out.", ECHOES[0]))]

    @cached_property
    def setup(self) -> str | None:
        """The file that names the others: gmacs.dat, the only file like it, or else GMACS's copy of it."""
        if own := self._setup or self.find(SETUP):
            return own
        alike = [name for name in self.with_suffix(".dat") if self._is_like_a_setup(name)]
        if len(alike) > 1:
            found = f"found no {SETUP}, but {len(alike)} set-up files: {', '.join(map(quoted, alike[:10]))}"
            remedy = "Name one of them in place of the folder (unpack a zip first), or call it gmacs.dat."
            raise InputError(Problem(self.name, found, remedy))
        return alike[0] if alike else self.find(ECHOES[0])

    def _is_like_a_setup(self, file: str) -> bool:
        if (self.size(file) or 0) > _MAX_SETUP_BYTES:
            return False
        first = Tokens(file, as_text(self.content(file, _MAX_SETUP_BYTES), file)).ahead(4)
        return any(word.lower().endswith((".ctl", ".prj")) for word in first)

    @cached_property
    def results(self) -> str | None:
        """Gmacsall.out, or the only file that it can have been renamed to."""
        if own := self.find(RESULTS):
            return own
        files = self.with_suffix(".out")
        alike = [name for name in files if name.lower().startswith("gmacsall")] or list(filter(self.header, files))
        return alike[0] if len(alike) == 1 else None


class OnDisk(Folder):
    def __init__(self, path: Path, setup: str | None = None) -> None:
        super().__init__(path.name, setup)
        self._path = path

    def listing(self, within: str = "") -> list[str]:
        return [path.name for path in files_in(self._path / within)]

    def size(self, file: str) -> int | None:
        path = self._path / file
        return path.stat().st_size if path.is_file() else None

    def content(self, file: str, limit: int) -> bytes:
        return read_bytes(self._path / file, limit)

    def leads_outside(self, file: str) -> bool:
        return not (self._path / file).resolve().is_relative_to(self._path.resolve())


class Zipped(Folder):
    """The one model in a zip, at any depth. Its files are read into memory when needed: nothing is unpacked."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.name, None)
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(read_bytes(path, MAX_ZIP_BYTES)))
        except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
            raise InputError(Problem(path.name, "is not a whole zip file", "Download or pack it again.")) from None
        check_limit(path.name, len(self._zip.infolist()), MAX_ZIP_FILES, "files")
        members = {PureWindowsPath(info.filename): info for info in self._zip.infolist() if not info.is_dir()}
        for member in members:
            if member.anchor or ".." in member.parts:
                found = f"found {quoted(member.as_posix(), 200)}, which leads outside the zip"
                raise InputError(Problem(path.name, found, "Pack the model's folder again."))
        shown = [each for each in members if not any(part.startswith((".", "__MACOSX")) for part in each.parts)]
        root = self._root(shown)
        self._members = {
            each.relative_to(root).as_posix(): members[each] for each in shown if each.is_relative_to(root)
        }

    def _root(self, members: list[PureWindowsPath]) -> PureWindowsPath:
        setups = {each.parent for each in members if each.name.lower() == SETUP}
        roots = sorted(setups or {each.parent for each in members if each.suffix.lower() == ".ctl"})
        outermost = [root for root in roots if not set(root.parents) & set(roots)]
        if not outermost:
            raise InputError(Problem(self.name, "found no GMACS files in it", "Pack the folder in which GMACS is run."))
        if outermost[1:]:
            names = ", ".join(quoted(root.as_posix()) for root in outermost[:10])
            raise InputError(Problem(self.name, f"found several models: {names}", "Unpack it, and name one of them."))
        return outermost[0]

    def listing(self, within: str = "") -> list[str]:
        prefix = f"{within}/" if within else ""
        return sorted(
            {name.removeprefix(prefix).partition("/")[0] for name in self._members if name.startswith(prefix)}
        )

    def size(self, file: str) -> int | None:
        return self._members[file].file_size if file in self._members else None

    def content(self, file: str, limit: int) -> bytes:
        where = f"{self.name}, {file}"
        if not (member := self._members.get(file)):
            raise InputError(Problem(where, "found a folder, and no file", "Check the name."))
        check_limit(where, member.file_size, limit, "bytes")
        remedy = "Unpack the zip, and name the folder instead."
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others inflate without a bound
            raise InputError(Problem(where, "found a kind of compression that crablib does not read", remedy))
        try:
            with self._zip.open(member) as stream:
                return stream.read(limit + 1)  # zipfile stops at the declared size, and then checks the CRC
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError):
            raise InputError(Problem(where, "is damaged or needs a password", remedy)) from None


def open_folder(path: Path) -> Folder:
    """From the path of a folder, of a zip, or of the set-up file in a folder."""
    if (path := only_zip_in(path) or path).is_dir():
        return OnDisk(path)
    return Zipped(path) if path.suffix.lower() == ".zip" else OnDisk(path.parent, path.name)


def as_text(content: bytes, name: str) -> str:
    try:
        return decode(content, name)
    except InputError:  # comments pasted from several encodings, or damage that the grammar will find by its line
        return content.decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n")
