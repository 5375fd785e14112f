"""Outputs of a notebook's cells. Each one's metadata says what it is, under "crablib", so that a chapter can set it."""

from collections.abc import Mapping
from typing import Any


def show(bundle: Mapping[str, Any], kind: str, name: str, **about: Any) -> None:
    """Display a MIME bundle, marked with what it is."""
    from IPython.display import display

    display(bundle, raw=True, metadata={"crablib": {"kind": kind, "name": name, **about}})


def as_html(markup: str, plain: str) -> dict[str, str]:
    """HTML that JupyterLab will not search for more maths: a dollar sign from an input stays one."""
    return {"text/html": f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>', "text/plain": plain}
