"""What a chapter's kernel does before its notebooks run, so that all that a cell shows reaches the chapter."""

import gc

import altair as alt
import pandas as pd
from IPython import get_ipython

from crablib._publish import outputs, section, snapshot  # noqa: F401  (loaded while the model is being fitted)
from crablib._report.table import TableList
from crablib.plots.vega_lite import enable


def set_up() -> None:
    # What has been imported is no garbage, and charts make many objects that are none either.
    gc.freeze()
    gc.set_threshold(200_000)
    shell = get_ipython()
    enable()
    alt.data_transformers.disable_max_rows()
    for kind in (pd.DataFrame, pd.Series, TableList):
        shell.display_formatter.ipython_display_formatter.for_type(kind, _show_table)
    shell.events.register("pre_run_cell", lambda _: snapshot.current())


def _show_table(shown: pd.DataFrame | pd.Series | TableList) -> None:
    """Whole, where pandas would cut it short."""
    for table in shown if isinstance(shown, TableList) else [outputs.table_of(shown, shown.attrs.get("caption", ""))]:
        outputs.show_table(table, "")
