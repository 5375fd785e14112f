"""Sliders that explore other settings: live in a notebook, and precomputed on an exported page."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crablib._assess.result import Result


def show(assessment: "Result", out: Path) -> None:
    """Show widgets to someone at the notebook, and the exported grid where it runs unattended, as under papermill."""
    from IPython import get_ipython
    from IPython.display import display

    from crablib._display import notebook
    from crablib._report.report import Report

    report, kernel = Report(assessment, out / assessment.stock.name), getattr(get_ipython(), "kernel", None)
    if kernel and kernel.get_parent().get("content", {}).get("allow_stdin"):
        from crablib._display.explore.live import LiveSliders

        sliders = LiveSliders(report)
        display(sliders.widget)
        notebook.show_text(sliders.readout.notes(sliders.dials))
    else:
        from crablib._display.explore.exported import show_grid

        show_grid(report)
