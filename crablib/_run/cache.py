"""The user's cache: compiled models and finished fits. Deleting it costs only time."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

PACKAGE = Path(__file__).resolve().parents[1]
_MOST_BYTES = 500_000_000  # in each folder of the cache


def cache_folder(name: str) -> Path | None:
    """A folder of the cache, which CRABLIB_CACHE_DIR can move. None if it cannot be written."""
    folder = Path(os.environ.get("CRABLIB_CACHE_DIR") or user_cache_path("crablib")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return None
    _prune(folder)
    return folder if os.access(folder, os.W_OK) else None


@cache
def _prune(folder: Path) -> None:
    """Once in a process, delete the oldest files of a folder that has grown too large."""
    with suppress(OSError):
        total = 0
        for entry in sorted(os.scandir(folder), key=lambda entry: -entry.stat().st_mtime):
            total += entry.stat().st_size
            if total > _MOST_BYTES and entry.is_file():
                os.unlink(entry.path)


@cache
def code_version(*layers: str) -> str:
    """A hash of the source of some subpackages, so that what older code computed is never reused."""
    digest = hashlib.sha256()
    for layer in layers:
        if not (paths := sorted((PACKAGE / layer).rglob("*.py"))):
            raise LookupError(f"crablib has no source in {layer}")
        for path in paths:
            digest.update(path.read_bytes())
    return digest.hexdigest()
