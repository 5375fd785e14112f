"""The distributions of the OFL and of status that an assessment has, by their source."""

import numpy as np

from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.advice.distribution import Distribution


def by_source(report: Report, name: str) -> dict[str, Distribution]:
    """Those of "ofl" or "status". The first is the one that the advice uses."""
    own = report.advice.distribution.ofl if name == "ofl" else report.advice.distribution.status
    found: dict[str, Distribution] = {}
    if own is not None and np.ptp(own.draws) > 0:
        found["Bootstrap" if name == "ofl" and report.limits.ofl_draws is not None else "Hessian"] = own
    if (draws := finding(report, "mcmc").tables.get("draws")) is not None and draws[name].nunique() > 1:
        found["MCMC"] = Distribution(draws[name].to_numpy(dtype=float), own.outside_cv if own else 0.0)
    return found
