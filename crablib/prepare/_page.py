"""How the preparation notebooks show their sentences, tables and charts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crablib._display import markdown, notebook
from crablib._display.exhibit import Figure, Table
from crablib._report import formats


def _written(value: object) -> str:
    if isinstance(value, list | tuple):
        return formats.listed(map(_written, value))
    if isinstance(value, int):
        return f"{value:,}"
    return formats.number(value) if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Page:
    """A notebook's outputs, in the chapter's style. Text from the records stays text."""

    name: str

    def say(self, text: str, **values: object) -> None:
        """Show Markdown in which each [[name]] stands for one of `values`."""
        notebook.show_text(markdown.to_html(text, lambda name: _written(values[name])))

    def warn(self, warnings: Iterable[str]) -> None:
        """Show each of a result's warnings."""
        for warning in warnings:
            self.say("**Warning.** [[warning]]", warning=warning)

    def table(self, frame: pd.DataFrame, caption: str) -> None:
        notebook.show_table(Table(frame.rename(columns=lambda name: name.replace("_", " ")), caption), self.name)

    def figure(self, chart: Any, caption: str) -> None:
        notebook.show_figure(Figure(chart, caption, alt=caption), self.name)


def open_page(name: str) -> Page:
    """Start a notebook, refusing any papermill parameter that it does not have."""
    notebook.check_parameters(name)
    return Page(name)
