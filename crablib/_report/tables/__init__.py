"""The chapter's tables, formatted and captioned."""

from collections.abc import Callable, Sequence

from crablib._report.absent import NO_BIOMASS, NO_COMPOSITIONS, NO_DISTRIBUTION, NO_INDEX, why_absent
from crablib._report.report import Report
from crablib._report.table import Table, TableList
from crablib._report.tables import comparisons, diagnostics, estimates, futures, inputs, management, ofl, specifications
from crablib._schema.errors import NotApplicable
from crablib._schema.suggesting import Suggesting

_NO_RECORD = "No adopted values are on record."


def _table(
    make: Callable[[Report], Table | Sequence[Table] | None], doc: str, otherwise: str = ""
) -> Callable[..., TableList]:
    """A method of ChapterTables. `otherwise` says why a stock has no such table, or names the analysis that does."""

    def method(self: "ChapterTables") -> TableList:
        made = make(self._report)
        if not (tables := TableList([made] if isinstance(made, Table) else made or ())):
            raise NotApplicable(why_absent(self._report, otherwise))
        tables.name = make.__name__
        return tables

    method.__doc__, method.__name__ = doc, make.__name__
    return method


class ChapterTables(Suggesting):
    """An assessment's tables as a chapter sets them: in the reader's units, with captions and notes.

    For numbers to compute with, use the assessment's own frames. A table that a stock lacks raises NotApplicable.

    Example:
        >>> crablib.load("wairkc").fit().tables.status_and_catch().frame.columns[-2:].tolist()
        ['OFL', 'ABC']
    """

    def __init__(self, report: Report) -> None:
        self._report = report

    catch = _table(inputs.catch, "Catch and bycatch by year, as recorded.", "The assessment has no record of catch.")
    removals = _table(inputs.removals, "Retained catch and dead discards of all fleets.", "There is no catch to show.")
    handling_mortality = _table(
        inputs.handling_mortality, "The share of discards that die.", "No discards are counted."
    )
    indices = _table(
        inputs.indices, "Surveys and catch rates, with CVs.", "The assessment uses no survey or catch rate."
    )
    tags = _table(inputs.tags, "Tag returns by time at liberty.", "The assessment uses no tag returns.")
    data_cautions = _table(inputs.data_cautions, "Inputs that deserve a second look.", "Nothing unusual was found.")
    data_changes = _table(
        inputs.data_changes,
        "What differs from the previous assessment's tables.",
        "No change from a previous assessment's tables was found.",
    )

    terms = _table(estimates.terms, "The terms of the objective.", "Nothing is estimated, so there is no objective.")
    parameters = _table(estimates.parameters, "Estimated and fixed parameters.", "The assessment has no parameters.")
    yearly_estimates = _table(estimates.yearly_estimates, "Biomass and recruits by year.", NO_BIOMASS)
    index_statistics = _table(estimates.index_statistics, "How far the indices lie from the fit.", NO_INDEX)
    sample_sizes = _table(estimates.sample_sizes, "Input and effective sample sizes.", NO_COMPOSITIONS)
    data_weights = _table(estimates.data_weights, "The sample sizes that the residuals imply.", NO_COMPOSITIONS)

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

    alternative_reasons = _table(
        comparisons.alternative_reasons, "What each alternative model changes.", "alternatives"
    )
    alternatives = _table(comparisons.alternatives, "Advice and terms of the alternative models.", "alternatives")
    comparison = _table(comparisons.comparison, "Advice and terms of other params files.", "comparison")
    conventions = _table(comparisons.conventions_refitted, "Advice under each other convention.", "conventions")
    missing_survey = _table(comparisons.missing_survey, "Advice with stand-ins for a survey.", "missing_survey")
    retrospective = _table(diagnostics.retrospective, "Each peel's advice and error.", "retrospective")
    hindcast = _table(diagnostics.hindcast, "Hindcast skill, by index.", "hindcast")
    leave_out = _table(diagnostics.leave_out, "The advice without each series in turn.", "leave_out")
    jitter = _table(diagnostics.jitter, "The optima that jittered starts reached.", "jitter")
    reweighting = _table(diagnostics.reweighting, "The factors at which reweighting stopped.", "reweighting")
    self_test = _table(diagnostics.self_test, "Bias and coverage in the self-test.", "self_test")
    mcmc = _table(diagnostics.mcmc, "How well the chains mixed.", "mcmc")
    rebuilding = _table(futures.rebuilding, "When BMSY is reached under each way of fishing.", "projections")
    projected_years = _table(futures.projected_years, "Projected biomass and catch by year.", "projections")
