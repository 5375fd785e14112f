"""What a chapter's kernel does before its notebooks run, so that all that a cell shows reaches the chapter."""

import gc


def set_up() -> None:
    # Imports and charts make many objects and little garbage, so looking for it mostly costs time.
    gc.set_threshold(200_000)
    import altair as alt
    import pandas as pd
    from IPython import get_ipython
    from threadpoolctl import threadpool_limits

    from crablib._publish import outputs, section, snapshot  # noqa: F401  (loaded while the model is being fitted)
    from crablib._report.table import TableList
    from crablib.plots.vega_lite import enable

    def show_whole(shown: pd.DataFrame | pd.Series | TableList) -> None:
        """Where pandas would cut a table short."""
        tables = shown if isinstance(shown, TableList) else [outputs.table_of(shown, shown.attrs.get("caption", ""))]
        for table in tables:
            outputs.show_table(table, "")

    gc.freeze()
    threadpool_limits(1)  # each kernel has one core
    shell = get_ipython()
    enable()
    alt.data_transformers.disable_max_rows()
    for kind in (pd.DataFrame, pd.Series, TableList):
        shell.display_formatter.ipython_display_formatter.for_type(kind, show_whole)
    shell.events.register("pre_run_cell", lambda _: snapshot.current())
