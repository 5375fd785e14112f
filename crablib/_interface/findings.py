"""What the diagnostics found, as an assessment offers it."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crablib._report import fitted_models, projected, verdicts
from crablib._report.report import Report
from crablib._schema.suggesting import Suggesting
from crablib.diagnostics import stored
from crablib.diagnostics.finding import Finding


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostic(Suggesting):
    """One analysis. It is true if it has results.

    Attributes:
        verdict: What it found, in a few sentences; or why it has nothing, and how to run it.
        frames: Its tidy tables by name, in the stock's units.
        facts: Its single numbers.
        pending: Whether it applies to the stock, but has not been run on these data and settings.
    """

    verdict: str
    frames: Mapping[str, pd.DataFrame]
    facts: Mapping[str, Any]
    pending: bool

    def __bool__(self) -> bool:
        return bool(self.frames)

    def __repr__(self) -> str:
        return self.verdict


def _diagnostic(found: Finding, verdict: str | None) -> Diagnostic:
    frames = {name: table.copy() for name, table in found.tables.items()}
    pending = found.absent in (stored.NOT_RUN, stored.OUT_OF_DATE, stored.UNREADABLE)
    return Diagnostic(verdict or found.absent, frames, deepcopy(dict(found.facts)), pending)


def _of(name: str, doc: str) -> Any:
    return property(
        lambda self: _diagnostic(verdicts.finding(self._report, name), verdicts.verdict(name, self._report)), doc=doc
    )


def _projected(say: Callable[[Report], str | None], doc: str) -> Any:
    return property(lambda self: _diagnostic(projected.projections(self._report), say(self._report)), doc=doc)


class Diagnostics(Suggesting):
    """An assessment's analyses. The long ones come from its `diagnose`, or from `crablib diagnose` while current.

    Example:
        >>> checked = crablib.load("pirkc").fit().diagnose(retro=3)
        >>> checked.diagnostics.retrospective.verdict[:10]
        "Mohn's rho"
    """

    def __init__(self, report: Report) -> None:
        self._report = report

    comparison = _of("comparison", "Other params files or GMACS folders.")
    conventions = _of("conventions", "Refits under the other reading of each doubtful convention.")
    retrospective = _of("retrospective", "Peels, with and without each one's last survey.")
    hindcast = _of("hindcast", "How well earlier data predict each index value.")
    leave_out = _of("leave_out", "Fits that each leave one series out.")
    jitter = _of("jitter", "Searches from scattered starts.")
    profiles = _of("profiles", "Likelihood profiles.")
    reweighting = _of("reweighting", "Sample sizes reweighted until they agree with the fit.")
    missing_survey = _of("missing_survey", "A low and a high stand-in for the newest survey.")
    self_test = _of("self_test", "Refits of simulated data.")
    mcmc = _of("mcmc", "Draws from the posterior.")
    projections = _projected(
        projected.projection_method, "The chapter's projections. The verdict says how they were made."
    )
    rebuilding = _projected(projected.rebuilding_verdict, "The same, with when BMSY would be reached.")
    outlook = _projected(projected.outlook_verdict, "The same, with where the stock is heading.")
    approach = _projected(projected.approach_verdict, "The same, with whether the stock is nearing the MSST.")

    @property
    def alternatives(self) -> Diagnostic:
        """The other models of the params file. An assessment's `models` has each of them in full."""
        found = self._report.findings["alternatives"] = fitted_models.alternatives(self._report)
        return _diagnostic(found, verdicts.verdict("alternatives", self._report))

    @property
    def dynamic_b0(self) -> Diagnostic:
        """Biomass beside what the same recruits would have given without fishing."""
        return _diagnostic(verdicts.finding(self._report, "dynamic_b0"), projected.dynamic_b0_verdict(self._report))
