"""The chapter's tables, formatted and captioned."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps

from crablib._report.absent import (
    NO_ALTERNATIVES,
    NO_BIOMASS,
    NO_COMPOSITIONS,
    NO_DISTRIBUTION,
    NO_INDEX,
    NO_SIZES,
    why_absent,
)
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.table import Table, TableList
from crablib._report.tables import (
    comparisons,
    diagnostics,
    effort,
    estimates,
    inputs,
    management,
    ofl,
    projections,
    side_by_side,
    specifications,
)
from crablib._schema.errors import NotApplicable
from crablib._schema.suggesting import Suggesting

_NO_RECORD = "No adopted values are on record."


Made = Table | Sequence[Table] | None


def _as_list(made: Made) -> list[Table]:
    return [made] if isinstance(made, Table) else list(made or ())


def _across(
    make: Callable[[Models], Made], doc: str, otherwise: str = "", with_sensitivities: bool = False
) -> Callable[..., TableList]:
    """A method of ChapterTables. `otherwise` says why a stock has no such table, or names the analysis that does."""

    def method(self: "ChapterTables") -> TableList:
        shown = self._models.shown_in(make.__name__, with_sensitivities)
        if not (tables := TableList(_as_list(make(shown)))):
            raise NotApplicable(why_absent(shown.base, otherwise))
        tables.name = make.__name__
        return tables

    method.__doc__, method.__name__ = doc, make.__name__
    return method


def _table(
    make: Callable[[Report], Made], doc: str, otherwise: str = "", several: Callable[[Models], Made] | None = None
) -> Callable[..., TableList]:
    """A table of the first model, or the one that `several` makes where there are more."""

    @wraps(make)
    def of_models(shown: Models) -> Made:
        return several(shown) if several and shown.several else make(next(iter(shown.for_reader.values())))

    return _across(of_models, doc, otherwise)


def _each(make: Callable[[Report], Made], doc: str, otherwise: str = "") -> Callable[..., TableList]:
    """A table of each model that has one, under its name."""

    def several(shown: Models) -> list[Table]:
        return [
            replace(table, caption=f"Model {name}. {table.caption}", part="")
            for name, report in shown.for_reader.items()
            for table in _as_list(make(report))
        ]

    return _table(make, doc, otherwise, several)


@wraps(estimates.terms)
def _terms(shown: Models) -> Made:
    return side_by_side.terms(shown) if shown.several else estimates.terms(shown.lead)


class ChapterTables(Suggesting):
    """The tables of one assessment or several, as a chapter sets them: in the reader's units, with captions and notes.

    Of several, those of the data and of management are the first one's.
    For numbers to compute with, use the assessment's own frames. A table that a stock lacks raises NotApplicable.

    Example:
        >>> crablib.load("wairkc").fit().tables.status_and_catch().frame.columns[-2:].tolist()
        ['OFL', 'ABC']
    """

    def __init__(self, models: Models) -> None:
        self._models = models

    descriptions = _across(side_by_side.descriptions, "What each model is.", NO_ALTERNATIVES, True)
    advice = _across(side_by_side.advice, "Each model's status, OFL and ABC.", "", True)
    bridge = _across(side_by_side.bridge, "What each step from one model to the next changes.", NO_ALTERNATIVES, True)
    natural_mortality = _across(side_by_side.natural_mortality, "M by period and model.", NO_SIZES)
    abundance = _across(side_by_side.abundance, "Mature males, legal males and females by year.", NO_SIZES)

    catch = _table(inputs.catch, "Catch and bycatch by year, as recorded.", "The assessment has no record of catch.")
    removals = _table(inputs.removals, "Retained catch and dead discards of all fleets.", "There is no catch to show.")
    handling_mortality = _table(
        inputs.handling_mortality, "The share of discards that die.", "No discards are counted."
    )
    indices = _table(
        inputs.indices, "Surveys and catch rates, with CVs.", "The assessment uses no survey or catch rate."
    )
    tags = _table(inputs.tags, "Tag returns by time at liberty.", "The assessment uses no tag returns.")
    fishery = _table(
        effort.fishery, "Limits, vessels, pot lifts, CPUE and catch by year.", "The fishery's effort is not on record."
    )
    crab_measured = _table(effort.crab_measured, "By series and year.", "The number of crab measured is not on record.")
    yearly_sample_sizes = _each(
        effort.yearly_sample_sizes, "Sample sizes by series and year, and after any reweighting.", NO_COMPOSITIONS
    )
    data_cautions = _table(inputs.data_cautions, "Inputs that deserve a second look.", "Nothing unusual was found.")
    data_changes = _table(
        inputs.data_changes,
        "What differs from the previous assessment's tables.",
        "No change from a previous assessment's tables was found.",
    )

    terms = _across(_terms, "The terms of the objective.", "Nothing is estimated, so there is no objective.", True)
    parameters = _table(
        estimates.parameters,
        "Estimated and fixed parameters.",
        "The assessment has no parameters.",
        side_by_side.parameters,
    )
    parameter_names = _table(
        estimates.parameter_names, "What the settings call each parameter.", "The assessment has no parameters."
    )
    yearly_estimates = _table(
        estimates.yearly_estimates, "Biomass and recruits by year.", NO_BIOMASS, side_by_side.yearly_estimates
    )
    index_statistics = _each(estimates.index_statistics, "How far the indices lie from the fit.", NO_INDEX)
    sample_sizes = _each(estimates.sample_sizes, "Input and effective sample sizes.", NO_COMPOSITIONS)
    data_weights = _each(estimates.data_weights, "The sample sizes that the residuals imply.", NO_COMPOSITIONS)

    status_and_catch = _table(
        specifications.status_and_catch, "Status and catch specifications of recent years.", _NO_RECORD
    )
    ofl_basis = _table(specifications.ofl_basis, "The basis for the OFL in recent years.", _NO_RECORD)
    published_advice = _table(
        specifications.published_advice,
        "This advice beside the published advice.",
        "No published advice is on record for this season.",
    )
    buffer_history = _table(
        specifications.buffer_history, "The buffer in recent years.", "No earlier buffers are on record."
    )
    risk = _table(specifications.risk_table, "The author's risk table.", "The author has supplied no risk table.")
    state_harvest = _table(management.state_harvest, "The State's harvest.", "No State harvest is computed.")

    reference_points = _table(
        ofl.reference_points,
        "Reference points and the OFL, with standard errors.",
        "Tier 5 has no reference points for biomass or for fishing mortality.",
        side_by_side.reference_points,
    )
    ofl_steps = _table(ofl.ofl_steps, "Steps in the calculation of the OFL.", "The OFL has no further steps to list.")
    ofl_by_fleet = _table(
        ofl.ofl_by_fleet,
        "The OFL's retained catch and dead discards, by fleet.",
        "The OFL's parts are not shown, since they would give a confidential catch away.",
    )
    ofl_variants = _table(
        ofl.ofl_variants,
        "The OFL under other readings of the rules.",
        "With this fit, no other reading on offer moves the OFL by more than 1%.",
    )
    conventions_of_the_fit = _table(
        ofl.conventions_of_the_fit,
        "Other readings that would change the fit itself.",
        "The fit rests on no doubtful convention.",
    )
    distributions = _table(ofl.distributions, "Medians and intervals of the OFL and of status.", NO_DISTRIBUTION)
    overfishing_risk = _table(ofl.overfishing_risk, "The chance of overfishing, by buffer.", NO_DISTRIBUTION)

    alternative_reasons = _across(
        side_by_side.alternative_reasons, "`descriptions`, of those that the params file lists.", NO_ALTERNATIVES
    )
    alternatives = _across(side_by_side.alternatives, "Their `advice` and `terms`.", NO_ALTERNATIVES)
    comparison = _across(side_by_side.comparison, "The same of those that it was compared with.", "comparison")
    conventions = _table(comparisons.conventions_refitted, "Advice under each other convention.", "conventions")
    missing_survey = _each(comparisons.missing_survey, "Advice with stand-ins for a survey.", "missing_survey")
    retrospective = _each(diagnostics.retrospective, "Each peel's advice and error.", "retrospective")
    hindcast = _each(diagnostics.hindcast, "Hindcast skill, by index.", "hindcast")
    leave_out = _each(diagnostics.leave_out, "The advice without each series in turn.", "leave_out")
    jitter = _each(diagnostics.jitter, "The optima that jittered starts reached.", "jitter")
    jitter_terms = _each(diagnostics.jitter_terms, "The terms of the objective at each of them.", "jitter")
    reweighting = _each(diagnostics.reweighting, "The factors at which reweighting stopped.", "reweighting")
    self_test = _each(diagnostics.self_test, "Bias and coverage in the self-test.", "self_test")
    mcmc = _each(diagnostics.mcmc, "How well the chains mixed.", "mcmc")
    rebuilding = _table(projections.rebuilding, "When BMSY is reached under each way of fishing.", "projections")
    projected_years = _table(projections.projected_years, "Projected biomass and catch by year.", "projections")
