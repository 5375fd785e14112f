"""The analyses that run with every chapter and need the compiled model. They are cached, so notebooks do without it."""

from threadpoolctl import threadpool_limits

from crablib._assess.result import Result
from crablib._run.jobs import Job, Outcome, keep, recall
from crablib._run.runner import Runner
from crablib.diagnostics.applicability import why_not
from crablib.diagnostics.finding import Finding, finding_of
from crablib.diagnostics.futures import dynamic_b0, projections
from crablib.diagnostics.stored import current_key
from crablib.diagnostics.study import Study

ANALYSES = {"projections": projections, "dynamic_b0": dynamic_b0}


def quick(assessment: Result, name: str) -> Finding:
    """One of the quick analyses, from the cache if it is there."""
    analysis = ANALYSES[name]
    if reason := why_not(assessment, name):
        return Finding(absent=reason)
    job = Job(name, analysis, key=current_key(assessment, name))
    if kept := recall(job):
        return Finding.from_json(kept.value)
    with Runner(workers=1, quiet=True) as runner, threadpool_limits(1):
        found = finding_of(analysis, Study(assessment, runner))
    keep(job, Outcome(name, found.to_json()))
    return found
