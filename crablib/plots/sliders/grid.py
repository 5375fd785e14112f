"""Every position of an exported page's sliders, computed beforehand and kept in the cache."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict
from itertools import product

from threadpoolctl import threadpool_limits

from crablib._assess.result import Result
from crablib._run.cache import code_version
from crablib._run.jobs import Job, Outcome, keep, recall
from crablib.plots.sliders.controls import Controls, M, controls_of
from crablib.plots.sliders.refitter import Case, Refitter


def grid_of(assessment: Result, tell: Callable[[str], None] = lambda step: None) -> tuple[Controls, list[Case]]:
    """The sliders, and a case for each position of all but the buffer. The last of them varies fastest."""
    controls = controls_of(assessment, exported=True)
    optimum = hashlib.sha256(assessment.fit.estimates.tobytes()).hexdigest()
    job = Job("sliders", _cases, key=f"{assessment.key} {optimum} {code_version('plots/sliders')}")
    if not (outcome := recall(job)):
        with threadpool_limits(1):  # the matrices are small, and BLAS's idle threads would spin on the other core
            outcome = Outcome(job.name, [asdict(case) for case in _cases(Refitter(assessment, controls), tell)])
        keep(job, outcome)
    return controls, [Case(**fields) for fields in outcome.value]


def _cases(refitter: Refitter, tell: Callable[[str], None]) -> list[Case]:
    axes = {control.key: control.values for control in refitter.controls.all[:-1]}
    # Outwards from the recommended M, so that each fit starts from its neighbour's optimum.
    rates = sorted(axes.get(M, ()), key=lambda m: abs(m - refitter.controls.recommended[M]))[1:]
    for i, m in enumerate(rates, 1):
        tell(f"refitting for the slider at M = {m:.3g} ({i} of {len(rates)})")
        refitter.refit({M: m})
    return [refitter.case(dict(zip(axes, values, strict=True))) for values in product(*axes.values())]
