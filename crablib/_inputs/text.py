"""Reading a file's bytes within a limit, and its text in whichever encoding it was saved."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from pathlib import Path

from crablib._schema.errors import InputError, Problem
from crablib._schema.limits import MAX_TEXT_BYTES, check_limit

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same way
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_READ: ContextVar[set[Path]] = ContextVar("files_read")


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """The absolute paths of the input files that are read within the block."""
    token = _READ.set(set())
    try:
        yield _READ.get()
    finally:
        _READ.reset(token)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of an ordinary file, which is refused unread if it is too large."""
    try:
        if not path.is_file():
            raise InputError(Problem(str(path), "found no such file", "Check the name and the folder."))
        check_limit(path.name, path.stat().st_size, limit, "bytes")
        _READ.get(set()).add(Path(os.path.abspath(path)))
        return path.read_bytes()
    except OSError as error:
        remedy = "Close it in other programs, and check that you may read it."
        raise InputError(Problem(str(path), f"could not be read ({error.strerror})", remedy)) from None


def decode(content: bytes, name: str) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 as text, with accents composed and every line ending as a line feed."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Western text has its accented letters one or two at a time. Longer runs are some other code page.
        readable = encoding == "utf-8" and not re.search(rb"[\x80-\xff]{5}", content)
        text = (
            re.sub("[\udc80-\udcff]", _from_windows, content.decode("utf-8", "surrogateescape")) if readable else "\0"
        )
    if "\0" in text:
        found = "found bytes that are not text in UTF-8, UTF-16 or Windows-1252"
        raise InputError(Problem(name, found, "Save the file again as UTF-8 text."))
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return unicodedata.normalize("NFC", text)


def read_text(path: Path, sources: dict[str, str], name: str = "") -> str:
    """The text of a small file. Its SHA-256 is added to `sources`, under `name` or else its own."""
    content = read_bytes(path, MAX_TEXT_BYTES)
    sources[name or path.name] = sha256(content).hexdigest()
    return decode(content, name or path.name)


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:1000]
    if head.count(0) > len(head) / 3:  # plain letters in UTF-16 are half zeros
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _from_windows(escaped: re.Match[str]) -> str:
    """A byte that is not UTF-8 as Windows-1252. A file edited in two programs may hold both."""
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "ignore") or "\0"
