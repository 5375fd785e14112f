"""The chapter's notebooks: which they are, and reading them."""

import logging
from pathlib import Path
from typing import Any

from crablib._inputs.targets import bundled_folder, files_in, safe_name, working_folder
from crablib._inputs.text import read_bytes
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.stock import CheckedStock

SECTIONS = ("summary", "data", "fits", "diagnostics", "reference_points", "abc", "projections")
FALLBACK = "fallback"
_MOST_BYTES = 50_000_000
_log = logging.getLogger("crablib")


def read_notebooks() -> dict[str, str]:
    """Each section's notebook as text: from the working folder if it has crablib's notebooks, else the bundled one."""
    own = {name: path for name in SECTIONS if (path := working_folder() / "notebooks" / f"{name}.ipynb").is_file()}
    if not any(b"open_section" in path.read_bytes() for path in own.values()):
        own = {}
    elif lacking := [f"{name}.ipynb" for name in SECTIONS if name not in own]:
        _log.warning("notebooks/ lacks %s, so the bundled copy is used.", " and ".join(lacking))
    paths = {name: own.get(name, bundled_folder() / "notebooks" / f"{name}.ipynb") for name in SECTIONS}
    for root in (bundled_folder(), working_folder()):  # those that a section may include
        paths |= {
            f"methods/{path.stem}": path for path in files_in(root / "notebooks" / "methods") if path.suffix == ".ipynb"
        }
    return {name: _text(path) for name, path in paths.items()}


def parse_notebook(name: str, text: str) -> Any:
    import nbformat

    try:
        return nbformat.reads(text, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        remedy = "Restore it from version control, or from a new copy made by: crablib init DIR"
        raise InputError(Problem(f"{name}.ipynb", "found a file that is not a notebook", remedy)) from None


def _text(path: Path) -> str:
    return read_bytes(path, _MOST_BYTES).decode("utf-8-sig", errors="replace")


def read_notebook(name: str) -> str:
    """One notebook by its path within notebooks/, from the working folder if it is there."""
    roots = [root / "notebooks" for root in (working_folder(), bundled_folder())]
    for path in (root / f"{name}.ipynb" for root in roots):
        if path.is_file():
            return _text(path)
    known = {
        path.relative_to(root).as_posix().removesuffix(".ipynb") for root in roots for path in root.rglob("*.ipynb")
    }
    raise InputError(
        Problem("section.include", f"found {quoted(name)}, which is no notebook", nearest(name, sorted(known)))
    )


def read_appendices(stock: CheckedStock) -> dict[str, str]:
    """Those of the setting `appendices`, each by a name that no other has, and then a Tier 3 stock's fallback."""
    origin = Path(stock.origin)
    found: dict[str, str] = {}
    roots = [origin.parent.parent, origin.parent, working_folder()] if stock.origin else [working_folder()]
    for given in stock.params.appendices:
        path = next((root / given for root in roots if (root / given).is_file()), None)
        if path is None or path.suffix != ".ipynb":
            known = [f"notebooks/{each.name}" for each in files_in(roots[0] / "notebooks") if each.suffix == ".ipynb"]
            remedy = (
                f"Give a notebook's path from the folder that holds params/. {nearest(given, known) if known else ''}"
            )
            raise InputError(
                Problem('setting "appendices"', f"found {quoted(given, 200)}, which is no notebook", remedy)
            )
        if (name := safe_name(path.stem)).casefold() in (other.casefold() for other in (*SECTIONS, *found)):
            remedy = "Each of a chapter's notebooks is saved under its own name. Rename this one."
            raise InputError(Problem('setting "appendices"', f"found a second notebook called {quoted(name)}", remedy))
        found[name] = _text(path)
        parse_notebook(name, found[name])
    if stock.params.tier == 3 and FALLBACK not in map(str.casefold, found):
        found[FALLBACK] = read_notebook(FALLBACK)
    return found
