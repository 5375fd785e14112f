"""`crablib.fit`: an assessment from Python, without notebooks."""

from pathlib import Path
from typing import Any

from crablib._assess.result import assess
from crablib._load.load import load_stock


def fit(target: str | Path, settings: list[str] | tuple[str, ...] = ()) -> dict[str, Any]:
    """Fit a stock and return what `summary.json` would hold. No results folder is written.

    Args:
        target: A name in params/, a params file, or a GMACS folder.
        settings: Changes as `--set` takes them, such as "natural_mortality=0.2".

    Raises:
        InputError: Before any fit, if the input is at fault. A fit that does not converge raises nothing:
            its "converged" is False.
    """
    return assess(load_stock(target, [settings] if isinstance(settings, str) else settings)).summary()
