"""Text, figures and tables as a cell's outputs: for the notebook's reader, and marked for the chapter."""

from collections.abc import Callable

import pandas as pd

from crablib._markup.html import HtmlWriter
from crablib._markup.markdown import lowered, read_markdown
from crablib._report.formats import subscripted
from crablib._report.table import Table, as_json
from crablib._schema import document as doc
from crablib._schema.limits import check_limit
from crablib.plots import theme
from crablib.plots.forms import Figure
from crablib.plots.outputs import as_html, show
from crablib.plots.vega_lite import specification

_MOST_CELLS = 200_000
LookUp = Callable[[doc.Node], doc.Inlines | None]  # what a notebook shows for a reference or a number


def show_text(
    markdown: str,
    name: str = "",
    kind: str = "text",
    top_heading: int = 1,
    look_up: LookUp = lambda node: None,
    blocks: doc.Blocks | None = None,
) -> None:
    """`kind` is "text", "absent" for why something does not apply, or "note" for what only the author should see.

    Args:
        blocks: The Markdown as it was read with the stock, where it is the author's prose.
    """
    read = lowered(read_markdown(markdown) if blocks is None else blocks, top_heading)
    markup = HtmlWriter().page(doc.rewrite(read, look_up))
    show(as_html(markup, markdown), kind, name, markdown=markdown, top_heading=top_heading)


def show_figure(figure: Figure, name: str, number: str = "") -> None:
    bundle = {theme.MIME: specification(figure.chart), "text/plain": figure.alt}
    show(bundle, "figure", name, caption=figure.caption, alt=figure.alt)
    _caption(name, figure.caption, number)


def show_table(table: Table, name: str, file: str = "", number: str = "", look_up: LookUp = lambda node: None) -> None:
    _caption(name, table.caption, number)
    about = as_json(table) | {"file": file or name, "csv": table.csv()}
    show(as_html(table.html(look_up), table.caption), "table", name, **about)


def table_of(frame: pd.DataFrame | pd.Series, caption: str = "") -> Table:
    """An author's frame. Its index becomes its first columns, unless it only counts the rows."""
    frame = frame.to_frame("value" if frame.name is None else frame.name) if isinstance(frame, pd.Series) else frame
    check_limit("table", frame.size, _MOST_CELLS, "cells")
    headers = [
        ", ".join(map(str, filter(str, name))) if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    frame = frame.set_axis(headers, axis=1)
    if not any(frame.index.names) and frame.index.dtype.kind in "iu":
        return Table(frame, caption)
    names = [str(name or " " * (i + 1)) for i, name in enumerate(frame.index.names)]
    labels = {name: frame.index.get_level_values(i) for i, name in enumerate(names)}
    places = {  # a row's label, such as a size of 108.5 mm, is not rounded
        name: next((n for n in range(4) if values.to_series().round(n).equals(values.to_series())), 4)
        for name, values in labels.items()
        if values.dtype.kind == "f"
    }
    return Table(frame.reset_index(names=names, allow_duplicates=True), caption, decimals=places)


def _caption(name: str, caption: str, number: str) -> None:
    """A caption for readers of the notebook. The chapter numbers its own."""
    lead = f"<b>{number}.</b> " if number else ""
    show(as_html(f"<p>{lead}<em>{subscripted(caption)}</em></p>", caption), "caption", name)
