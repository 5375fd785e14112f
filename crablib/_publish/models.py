"""A chapter's models: checked before any fit, and then made ready for the notebooks."""

from collections.abc import Callable, Sequence
from pathlib import Path

from crablib._assess.listed import saved_fit_of
from crablib._inputs.table import Notes
from crablib._load.listed import ModelList, list_models
from crablib._report.fitted_models import fit_models
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.verdicts import TITLES, finding
from crablib._schema.errors import Problem, nearest, refuse
from crablib._schema.stock import CheckedStock
from crablib.diagnostics import stored
from crablib.diagnostics.quick import ANALYSES


def checked_models(stock: CheckedStock, compare: Sequence[CheckedStock] = (), out: Path | None = None) -> ModelList:
    """Those of the params file, those to `compare`, and those of a `diagnose --compare` that is still current."""
    listed = list_models(stock, [*compare, *stored.compared_with(stock, out / stock.name if out else None)])
    for member in listed.members.values():
        saved_fit_of(member)
    if listed.by_exhibit:
        from crablib._report.tables import ChapterTables
        from crablib.plots import Plots

        known = sorted({name for kind in (Plots, ChapterTables) for name in vars(kind) if name[0] != "_"})
        where = stock.source.document(Notes()).where
        refuse(
            Problem(where(("exhibit_models", name)), "found no chart or table of this name", nearest(name, known))
            for name in listed.by_exhibit
            if name not in known
        )
    return listed


def prepared(listed: ModelList, out: Path, fitted: Sequence[Report], tell: Callable[[str], None]) -> Models:
    """Do all that needs a fit or a file, so that no notebook loads JAX or reads an input."""
    models = fit_models(listed, out, fitted, tell=tell)
    tell("quick diagnostics")
    for report in models.for_reader.values():
        for name in (*(ANALYSES if report is models.lead else ()), *TITLES, "posterior_projections"):
            finding(report, name)
    return models


def prepare_sliders(report: Report, tell: Callable[[str], None]) -> None:
    """Leave the sliders' grid in the cache, where the notebooks find it."""
    from crablib.plots.sliders.grid import grid_of  # it brings in Altair, for which the fit should not wait

    grid_of(report.unmasked, tell)


def to_examine(models: Models) -> dict[str, Report]:
    """Those of which a submission needs diagnostics: each that is put forward, and not one that is only history."""
    assert models.listed is not None
    members = models.listed.members
    return {
        name: report
        for name, report in models.for_reader.items()
        if report is models.lead or not (members[name].sensitivity or members[name].last_year)
    }
