"""The models of a chapter, fitted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from crablib._assess.listed import assess_member
from crablib._load.listed import Member, ModelList, list_models
from crablib._report.absent import NO_ALTERNATIVES
from crablib._report.models import Models
from crablib._report.report import Report
from crablib.diagnostics import stored
from crablib.diagnostics.comparison import side_by_side
from crablib.diagnostics.finding import Finding
from crablib.fitting.restricted import FitError
from crablib.kinds.registry import build_model


def fit_models(
    listed: ModelList,
    out: Path | None,
    fitted: Sequence[Report] = (),
    reveal: bool = False,
    tell: Callable[[str], None] = lambda step: None,
) -> Models:
    """All of them, the lead first. Any other that cannot be fitted is left out, and its failure is told.

    Args:
        out: The folder that holds each stock's results, where saved fits and diagnostics may be.
        fitted: Fits that are at hand, with what their diagnostics found.
    """
    reports, failures = {}, []
    for name, member in {listed.lead.name: listed.lead, **listed.members}.items():
        tell("fitting" + f" model {name}" * (len(listed.members) > 1))
        try:
            reports[name] = _report(member, out, fitted, reveal)
        except FitError as error:
            if member is listed.lead:
                raise
            failures.append(f'Model "{name}" could not be fitted. {error}')
    return linked(Models(reports, listed, failures))


def _report(member: Member, out: Path | None, fitted: Sequence[Report], reveal: bool) -> Report:
    results = out / member.folder if out else None
    given = next((each for each in fitted if each.unmasked.stock.source is member.stock.source), None)
    if given is None or member.saved_fit:
        return Report(assess_member(member, out), results, reveal)
    result = given.unmasked
    if member.stock.tables is not result.stock.tables or member.stock.params is not result.stock.params:
        result = replace(result, stock=member.stock, model=build_model(member.stock))
    report = Report(result, results, reveal)
    if member.stock.tables.get("catch") is given.unmasked.stock.tables.get("catch"):  # no further catch is hidden
        report.findings |= {name: found for name, found in given.findings.items() if not found.absent}
    return report


def linked(models: Models) -> Models:
    """With each of them knowing the set that it belongs to."""
    for report in (*models.for_reader.values(), *models.reports.values()):
        report.models = models
    return models


def models_of(report: Report) -> Models:
    """The set that a fit belongs to. Outside a chapter, the others are fitted when they are first asked for."""
    if report.models is None:
        stock, known = report.unmasked.stock, report.findings.get("comparison")
        compared = list(known.facts.get("others", ())) if known else stored.compared_with(stock, report.results)
        out = report.results.parent if report.results else None
        report.models = fit_models(list_models(stock, compared), out, [report], report.reveal)
    return report.models


def some_of(report: Report, compared: bool) -> Models | None:
    """The lead, beside either the models that the params file lists or those that it was compared with."""
    models = models_of(report)
    assert models.listed is not None
    lead, *others = models.reports
    others = [name for name in others if models.listed.members[name].is_compared == compared]
    return models.only([lead, *others]) if others else None


def alternatives(report: Report) -> Finding:
    if (models := some_of(report, compared=False)) is None:
        return Finding(absent=NO_ALTERNATIVES)
    (own, base), *others = ((name, each.unmasked) for name, each in models.reports.items())
    found = side_by_side({own if "Base" in models.reports else "Base": base, **dict(others)})
    return replace(found, failures=tuple(models.failures))
