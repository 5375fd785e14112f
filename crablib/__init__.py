"""Crab stock assessment, from data tables to catch limits.

The names in `__all__` are the public interface. Each loads on first use, so that `import crablib` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crablib import dynamics, prepare
    from crablib._display.section import Section, open_section
    from crablib._interface.quick import fit
    from crablib._schema.errors import InputError

__all__ = ["InputError", "Section", "__version__", "dynamics", "fit", "open_section", "prepare"]
__version__ = "0.1.0"

_HOMES = {
    "InputError": "crablib._schema.errors",
    "Section": "crablib._display.section",
    "fit": "crablib._interface.quick",
    "open_section": "crablib._display.section",
}


def __getattr__(name: str) -> Any:
    if name == "dynamics":
        return import_module("crablib.dynamics")
    if name == "prepare":
        return import_module("crablib.prepare")
    if name not in _HOMES:
        raise AttributeError(f"module 'crablib' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
