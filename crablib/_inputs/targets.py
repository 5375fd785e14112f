"""Finding the params file or GMACS folder that a name stands for."""

import os
import re
from pathlib import Path

from crablib._schema.errors import InputError, Problem, nearest, quoted

_SUFFIXES = (".yaml", ".yml")
_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$|^$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)


def bundled_folder() -> Path:
    """The folder that holds the notebooks/, data/ and params/ that come with crablib."""
    package = Path(__file__).resolve().parents[1]
    return package / "_bundled" if (package / "_bundled").is_dir() else package.parent


def working_folder() -> Path:
    """The current folder, or its parent when it is the notebooks/ of a working copy, as in JupyterLab."""
    here = Path.cwd()
    in_notebooks = here.name == "notebooks" and not (here / "params").is_dir() and (here.parent / "params").is_dir()
    return here.parent if in_notebooks else here


def results_folder(out: str | Path = "results") -> Path:
    """The absolute folder that holds each stock's results, for a command and a notebook alike.

    A relative path starts at the working folder, so `results` is the same folder from notebooks/ and from above it.
    One that climbs with `..` starts at the current folder.
    """
    path = Path(os.path.expanduser(out))
    return ((Path.cwd() if path.parts[:1] == ("..",) else working_folder()) / path).resolve()


def all_targets() -> list[Path]:
    """The params files of the working folder, or the bundled ones if it has none."""
    return _params_files(working_folder() / "params") or _params_files(bundled_folder() / "params")


def find_target(name: str | Path) -> Path:
    """The absolute path of a GMACS model, a params file, or a name in params/ (the working folder's, else bundled)."""
    for start in (Path.cwd(), working_folder()):
        path = Path(os.path.abspath(start / name))
        folder = path.parent if path.name.lower() == "gmacs.dat" else path
        if str(name) and is_gmacs(folder):
            if any(file.stem == name for file in _params_files(working_folder() / "params")):
                remedy = f"Say which: ./{name} or params/{name}.yaml."
                raise InputError(Problem(f"target {quoted(name)}", "found a GMACS folder and a params file", remedy))
            return folder
        if params := find_params(str(name), start):
            return params
    if str(name) and only_zip_in(folder := Path(os.path.abspath(name))):
        return folder
    names = dict.fromkeys(path.stem for path in all_targets() + _params_files(bundled_folder() / "params"))
    found = "found a folder without a gmacs.dat" if os.path.isdir(name) else "found nothing of that name"
    remedy = f"Give a name in params/, a params file or a GMACS folder. {nearest(Path(name).stem, names)}"
    raise InputError(Problem(f"target {quoted(name, 200)}", found, remedy))


def find_params(name: str, start: Path, extending: Path | None = None) -> Path | None:
    """A params file, by its path from `start` or by its name. A file that extends another looks beside itself first."""
    if os.path.isfile(start / name):
        return Path(os.path.abspath(start / name))
    folders = [*([start] if extending else []), working_folder() / "params", bundled_folder() / "params"]
    files = (path for folder in folders for path in _params_files(folder))
    return next((path for path in files if name in (path.stem, path.name) and path != extending), None)


def is_gmacs(path: Path) -> bool:
    """Whether a path is a folder with a gmacs.dat or a control file, a zip, or a set-up file under another name."""
    if os.path.isfile(path):
        return path.suffix.lower() in (".zip", ".dat")
    return any(file.name.lower() == "gmacs.dat" or file.suffix.lower() == ".ctl" for file in files_in(path))


def only_zip_in(folder: Path) -> Path | None:
    """The zip in which a folder keeps its GMACS model, if it has no other."""
    zips = [path for path in files_in(folder) if path.suffix.lower() == ".zip"]
    return zips[0] if len(zips) == 1 and not is_gmacs(folder) else None


def holds_gmacs(path: Path) -> bool:
    """For a path that is meant to be a GMACS model, and so may also be a folder with only its zip."""
    return is_gmacs(path) or only_zip_in(path) is not None


def name_of(target: Path) -> str:
    """The name under which a target's results are written."""
    return safe_name(target.name if target.is_dir() else target.stem)


def safe_name(name: str) -> str:
    """The name, if a folder can be called that on every system without leading anywhere else."""
    if _UNSAFE.search(name) or len(name.encode(errors="replace")) > 150:
        remedy = "Results go in a folder of this name. Rename it, with letters, digits, hyphens and underscores."
        raise InputError(Problem(f"name {quoted(name)}", "found a name that a folder cannot safely have", remedy))
    return name


def files_in(folder: Path) -> list[Path]:
    """What a folder holds, in order, without hidden files and Excel's lock files. Nothing if it is no folder."""
    if not os.path.isdir(folder):
        return []
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(Problem(str(folder), f"could not be read ({error.strerror})")) from None


def _params_files(folder: Path) -> list[Path]:
    return sorted((path for path in files_in(folder) if path.suffix.lower() in _SUFFIXES), key=lambda path: path.stem)
