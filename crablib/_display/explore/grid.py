"""Every position of an exported page's sliders, computed beforehand and kept in the cache."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict
from itertools import product

from crablib._assess.result import Result
from crablib._display.explore.dials import Dials, M, dials_of
from crablib._display.explore.engine import Case, Explorer
from crablib._run.cache import code_version
from crablib._run.jobs import Job, Outcome, keep, recall


def grid_of(assessment: Result, tell: Callable[[str], None] = lambda step: None) -> tuple[Dials, list[Case]]:
    """The sliders, and a case for each position of all but the buffer. The last of them varies fastest."""
    dials = dials_of(assessment, exported=True)
    optimum = hashlib.sha256(assessment.fit.estimates.tobytes()).hexdigest()
    job = Job("sliders", _cases, key=f"{assessment.key} {optimum} {code_version('_display/explore')}")
    if not (outcome := recall(job)):
        outcome = Outcome(job.name, [asdict(case) for case in _cases(Explorer(assessment, dials), tell)])
        keep(job, outcome)
    return dials, [Case(**fields) for fields in outcome.value]


def _cases(explorer: Explorer, tell: Callable[[str], None]) -> list[Case]:
    axes = {dial.key: dial.values for dial in explorer.dials.all[:-1]}
    # Outwards from the recommended M, so that each fit starts from its neighbour's optimum.
    rates = sorted(axes.get(M, ()), key=lambda m: abs(m - explorer.dials.recommended[M]))[1:]
    for i, m in enumerate(rates, 1):
        tell(f"refitting for the slider at M = {m:.3g} ({i} of {len(rates)})")
        explorer.refit({M: m})
    return [explorer.case(dict(zip(axes, values, strict=True))) for values in product(*axes.values())]
