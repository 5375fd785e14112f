"""How well a model predicts index values that it has not seen."""

from typing import Any

import pandas as pd

from crablib._interface import views
from crablib._report import verdicts
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._schema.suggesting import Suggesting


class Hindcast(Suggesting):
    """From `Assessment.hindcast`.

    Attributes:
        failures: A sentence for each year that could not be fitted, and so is not here.
    """

    def __init__(self, report: Report) -> None:
        self._report, self._found = report, verdicts.finding(report, "hindcast")
        self.failures = list(self._found.failures)

    @property
    def mase(self) -> pd.Series:
        """By series, the mean absolute scaled error. Under 1, the model predicts better than "no change"."""
        return self.skill["mase"]

    @property
    def skill(self) -> pd.DataFrame:
        """By series: the mean absolute log `error`, the `naive_error` of "no change", `mase` and `adjusted_mase`."""
        return self._found.tables["skill"].set_index("series")

    @property
    def predictions(self) -> pd.DataFrame:
        """By series and year: the `observed`, `previous` and `predicted` values, and whether the fit `converged`."""
        return self._found.tables["predictions"].copy()

    def plot(self) -> Any:
        """An Altair chart of the predictions beside the observations."""
        from crablib.plots import Plots

        return Plots(Models({"": self._report})).hindcast()

    def __repr__(self) -> str:
        return verdicts.verdict("hindcast", self._report)

    def _repr_html_(self) -> str:
        table = self.skill.round(3).to_html()
        return views.as_html("Hindcast skill", {"Verdict": repr(self)}, [], ".mase  .predictions  .plot()", table)
