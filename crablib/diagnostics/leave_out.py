"""Which data drive the advice? Each index and composition series is left out of the fit in turn."""

from collections import Counter
from typing import Any

from crablib._assess.result import Result, assess
from crablib.diagnostics.finding import Finding, failures_of, results_of
from crablib.diagnostics.study import Study, describe, headlines, mmb_series
from crablib.fitting.terms import TermKind

BASE = "none"  # what the base fit leaves out


def series_of(base: Result) -> list[str]:
    """The terms of the indices and compositions that count in the fit, but for any that is its area's only one."""
    kinds = (TermKind.INDEX, TermKind.COMPOSITION)
    terms = [term for term in base.model.terms if term.kind in kinds and base.fit.terms[term.name] != 0]
    in_area = Counter(term.area for term in terms)
    return [term.name for term in terms if in_area[term.area] > 1]


def fit_without(base: Result, term: str) -> dict[str, Any]:
    stock = base.stock.with_params(weights={**base.stock.params.weights, term: 0.0})
    return describe(assess(stock, near=base, standard_errors=False)) | {"left_out": term}


def leave_out(study: Study) -> Finding:
    outcomes = study.run("Leaving out", fit_without, {term: (term,) for term in series_of(study.base)})
    runs = [describe(study.base) | {"left_out": BASE}, *results_of(outcomes)]
    tables = {"runs": headlines(runs, "left_out"), "mmb": mmb_series(runs, "left_out")}
    return Finding(tables, failures=failures_of(outcomes))
