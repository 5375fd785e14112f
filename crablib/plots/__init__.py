"""Altair charts of one fit or several, and the sliders. An assessment's `plot` is a `Plots`."""

from crablib.plots.catalogue import Plots
from crablib.plots.vega_lite import enable

__all__ = ["Plots", "enable"]
