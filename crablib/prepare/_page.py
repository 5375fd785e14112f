"""How the preparation notebooks show their sentences, tables and charts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crablib._publish import outputs
from crablib._publish.parameters import check_parameters
from crablib._publish.placeholders import with_cited
from crablib._report import formats
from crablib._report.table import Table
from crablib.plots.forms import Figure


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
        outputs.show_text(with_cited(text, lambda name: _written(values[name])))

    def warn(self, warnings: Iterable[str]) -> None:
        """Show each of a result's warnings."""
        for warning in warnings:
            self.say("**Warning.** [[warning]]", warning=warning)

    def table(self, frame: pd.DataFrame, caption: str) -> None:
        outputs.show_table(Table(frame.rename(columns=lambda name: name.replace("_", " ")), caption), self.name)

    def figure(self, chart: Any, caption: str) -> None:
        outputs.show_figure(Figure(chart, caption, alt=caption), self.name)


def open_page(name: str) -> Page:
    """Start a notebook, refusing any papermill parameter that it does not have."""
    check_parameters(name)
    return Page(name)
