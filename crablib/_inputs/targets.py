"""Finding the params file or GMACS folder that a name stands for."""

import os
import re
from pathlib import Path

from crablib._inputs.errors import InputError, Problem, nearest, quoted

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


def all_targets() -> list[Path]:
    """The params files of the working folder, or the bundled ones if it has none."""
    return _params_files(working_folder() / "params") or _params_files(bundled_folder() / "params")


def find_target(name: str | Path) -> Path:
    """The absolute path of a name in params/ (the working folder's, else the bundled one), a file or a GMACS folder."""
    return find_params(name, Path.cwd()) or _find_gmacs_folder(name)


def find_params(name: str | Path, start: Path, *, beside: Path | None = None) -> Path | None:
    """A params file, by its name or by its path from `start`. A name is first looked for beside another file."""
    folders = [working_folder() / "params", bundled_folder() / "params"]
    named = [path for folder in ([beside.parent] if beside else []) + folders for path in _params_files(folder)]
    found = [path for path in named if path.stem == name and path != beside]
    paths = [start / os.path.expanduser(name), working_folder() / name]
    found += [path for path in paths if os.path.isfile(path) and path.name.lower() != "gmacs.dat"]
    found += [path for path in named if path.name == name]
    return Path(os.path.abspath(found[0])) if found else None


def is_gmacs_folder(path: Path) -> bool:
    """Whether a path is a folder with a gmacs.dat, in any case."""
    return any(file.name.lower() == "gmacs.dat" for file in files_in(path))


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


def _find_gmacs_folder(name: str | Path) -> Path:
    for start in (Path.cwd(), working_folder()):
        path = Path(os.path.abspath(start / os.path.expanduser(name)))
        folder = path.parent if path.name.lower() == "gmacs.dat" else path
        if str(name) and is_gmacs_folder(folder):
            return folder
    names = dict.fromkeys(path.stem for path in all_targets() + _params_files(bundled_folder() / "params"))
    found = "found a folder without a gmacs.dat" if os.path.isdir(name) else "found nothing of that name"
    remedy = f"Give a name in params/, a params file or a GMACS folder. {nearest(Path(name).stem, names)}"
    raise InputError(Problem(f"target {quoted(name, 200)}", found, remedy))
