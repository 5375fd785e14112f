"""The one reading of the inputs, and the one fit, that all of a chapter's kernels share.

It passes through a file in a private folder that lasts only as long as the run.
"""

import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import cloudpickle

from crablib._assess.result import Result
from crablib._load.source import ALREADY_READ
from crablib._report.report import Report
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.finding import Finding
from crablib.fitting.fit import Fit
from crablib.kinds.registry import build_model

VARIABLE = "CRABLIB_SNAPSHOT"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`notebooks` has the text of those that a section may include, and `findings` those of the diagnostics."""

    stock: CheckedStock
    fit: Fit
    results: Path
    findings: Mapping[str, Finding]
    notebooks: Mapping[str, str]

    def write(self, path: Path) -> None:
        path.write_bytes(cloudpickle.dumps(self))

    @cached_property
    def report(self) -> Report:
        report = Report(Result(self.stock, build_model(self.stock), self.fit), self.results)
        report.findings |= self.findings
        return report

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
