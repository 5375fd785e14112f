"""The packages that only some features need, and how to ask for them."""

import sys
from importlib.util import find_spec

from crablib._schema.errors import InputError, Problem

# By the name that is imported, as pyproject.toml has them. crablib is on no index, so advice cannot name its extras.
EXTRAS = {
    "blackjax": "blackjax>=1.7",
    "distributed": "dask[distributed]>=2024.8",
    "docx": "python-docx>=1.2",
    "statsmodels": "statsmodels>=0.14.2",
    "typst": "typst>=0.15",
}


def how_to_install(*modules: str) -> str:
    """It names this very Python, since the `pip` on the path may belong to another."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    packages = " ".join(f'"{EXTRAS[module]}"' for module in modules)
    return f"Install with: {python} -m pip install {packages}"


def require(where: str, *modules: str) -> None:
    """Raise an InputError unless all are installed."""
    if missing := [module for module in modules if find_spec(module) is None]:
        found = f"needs {'a package that is' if len(missing) == 1 else 'packages that are'} not installed"
        raise InputError(Problem(where, found, how_to_install(*missing)))
