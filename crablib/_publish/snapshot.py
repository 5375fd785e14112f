"""The one reading of the inputs, and the one fit of each model, that all of a chapter's kernels share.

It passes through a file in a private folder that lasts only as long as the run.
"""

import os
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import cloudpickle
import pandas as pd

from crablib._assess.result import Result
from crablib._load.listed import ModelList
from crablib._load.source import ALREADY_READ
from crablib._report.fitted_models import linked
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding
from crablib.fitting.fit import Fit
from crablib.kinds.registry import build_model

if TYPE_CHECKING:  # it brings in Altair
    from crablib._interface.assessment import Assessment

VARIABLE = "CRABLIB_SNAPSHOT"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`notebooks` has the text of those that a section may include. `sliders` is whether the document has any.

    `fits` has each model's fit, tables, results folder and findings, the lead's first. A compiled model cannot travel.
    """

    listed: ModelList
    fits: Mapping[str, tuple[Fit, Mapping[str, pd.DataFrame], Path | None, Mapping[str, Finding]]]
    failures: Sequence[str]
    notebooks: Mapping[str, str]
    sliders: bool

    @classmethod
    def of(cls, models: Models, notebooks: Mapping[str, str], sliders: bool) -> Self:
        assert models.listed is not None
        fits = {
            name: (report.fit, report.unmasked.tables, report.results, report.findings)
            for name, report in models.for_reader.items()
        }
        return cls(models.listed, fits, models.failures, notebooks, sliders)

    def write(self, path: Path) -> None:
        path.write_bytes(cloudpickle.dumps(self))

    @property
    def stock(self) -> CheckedStock:
        """As the chapter was asked for, whichever model leads it."""
        return self.listed.own.stock

    @cached_property
    def assessment(self) -> "Assessment":
        """The lead's, which knows the others. One serves all of a kernel's notebooks, so its frames are made once."""
        from crablib._interface.stock import as_assessment

        reports = {}
        for name, (fit, tables, results, findings) in self.fits.items():
            stock = self.listed.members[name].stock
            result = Result(stock, build_model(stock), fit)
            vars(result)["tables"] = tables  # where it would keep them, had it made them again
            reports[name] = Report(result, results)
            reports[name].findings |= findings
        return as_assessment(linked(Models(reports, self.listed, self.failures)).lead)

    def is_of(self, target: str | Path) -> bool:
        return str(target) in (self.stock.origin, self.stock.name)


@cache
def current() -> Snapshot | None:
    """That of the chapter which started this kernel, if one did. From then on, loading its stock gives the same."""
    if not (path := os.environ.get(VARIABLE)):
        return None
    snapshot: Snapshot = pickle.loads(Path(path).read_bytes())
    ALREADY_READ.update(
        dict.fromkeys(filter(None, (snapshot.stock.origin, snapshot.stock.name)), snapshot.stock.source)
    )
    return snapshot
