"""What the survey model needs of its settings and tables together."""

from collections.abc import Iterator, Sequence

from crablib._schema.errors import InputError, Problem, list_years, nearest, quoted
from crablib._schema.rules import flag_rows
from crablib._schema.stock import CheckedStock
from crablib.kinds.average_catch.checks import overrun_cautions, sizeless_problems
from crablib.kinds.average_catch.settings import REFERENCE_YEARS
from crablib.kinds.catch_record import CatchRecord, catch_cautions, catch_problems, unknown_fleets
from crablib.kinds.survey.settings import SurveySettings


def problems(settings: SurveySettings, stock: CheckedStock) -> Iterator[Problem]:
    catch, params = stock.tables["catch"], stock.params
    yield from sizeless_problems(stock, tier=4)
    if params.natural_mortality is None:
        yield Problem('setting "natural_mortality"', "found none", "A survey cannot estimate M. Give it, per year.")
    if settings.catch_removal:
        yield from unknown_fleets(settings.catch_removal.immature_fleets, catch, "model.catch_removal.immature_fleets")
    faults = [*_survey_problems(settings, stock), *catch_problems(catch, settings.handling_mortality)]
    yield from faults
    if faults:
        return
    try:
        record = CatchRecord(catch, settings.handling_mortality)
        settings.reference_years(params.control_rule.reference_years, settings.smoothed_years(stock), record)
        yield from _window_problems(settings, settings.surveys(stock).year.tolist())
    except InputError as error:
        yield from error.problems
    if term := settings.bycatch_term(stock):
        yield from term.problems(catch, ())


def _survey_problems(settings: SurveySettings, stock: CheckedStock) -> Iterator[Problem]:
    rows, names = settings.rows(stock), list(dict.fromkeys(stock.tables["indices"].series))
    if rows.series.nunique() != 1:
        found = (
            f"found {quoted(settings.series)}"
            if settings.series
            else f"found none, and the survey has {len(names)} series"
        )
        yield Problem('setting "model.series"', found, nearest(settings.series or "", names))
        return
    unweighed = rows.abundance.notna() | rows.relative.notna() | rows.biomass.isna().all()
    remedy = "This model needs biomass, in a column such as biomass_t."
    yield from flag_rows(rows, unweighed, "", "found no biomass", remedy)[:1]
    remedy = "One value a year is smoothed. Give each sex, maturity or season a series of its own."
    yield from flag_rows(rows, rows.duplicated("year"), "", "found a second row for the year", remedy)
    if settings.zeros == "refuse":
        remedy = "If there was no survey, leave the cell empty. If it caught no crab, choose other model.zeros."
        yield from flag_rows(rows, rows.biomass == 0, "biomass", "found 0", remedy)


def _window_problems(settings: SurveySettings, surveyed: Sequence[int]) -> Iterator[Problem]:
    reach = settings.running_mean.years // 2
    bare = [year for year in range(surveyed[0], surveyed[-1]) if all(abs(year - s) > reach for s in surveyed)]
    if settings.smoother == "running_mean" and bare:
        remedy = 'Widen the window, or use "smoother: random_walk", which bridges gaps.'
        yield Problem('setting "model.running_mean.years"', f"found no survey near {list_years(bare)}", remedy)


def cautions(settings: SurveySettings, stock: CheckedStock) -> Iterator[Problem]:
    rows, catch, last_year = settings.rows(stock), stock.tables["catch"], settings.last_year(stock)
    remedy = (
        "A small constant stands in for it, and the estimate for that year depends on the constant chosen."
        if settings.small_constant
        else "It is treated as a year without a survey, which leans high. model.zeros offers other treatments."
    )
    yield from flag_rows(rows, rows.biomass == 0, "biomass", "found 0", remedy)
    remedy = "This model does not use that column. Count model.survey_to_fishery from the survey's date."
    yield from flag_rows(rows, rows.timing != 0, "timing", "found a timing", remedy)[:1]
    yield from catch_cautions(catch, settings.handling_mortality)
    if not (rows.year > last_year).any():
        found = f"found no survey for {last_year + 1}, so its biomass is that estimated for {rows.year.max()}"
        yield Problem(rows.file.iloc[0], found, "Add that row. If there was no survey, leave its value empty.")
    if len(catch) and catch.year.max() < last_year:
        found = f"found no catch after {catch.year.max()}, although the season just ended is {last_year}"
        yield Problem(catch.file.iloc[0], found, "Add the later rows, with 0 if nothing was caught.")
    latest = last_year + (settings.b_msy_at == "survey")
    yield from overrun_cautions(stock.params.control_rule.reference_years, latest, REFERENCE_YEARS)
    if settings.bycatch_ofl:
        yield from overrun_cautions(settings.bycatch_ofl.years, last_year, "model.bycatch_ofl.years")
    record = CatchRecord(catch, settings.handling_mortality)
    if settings.catch_removal and (gaps := record.gaps(record.sources, settings.smoothed_years(stock)[:-1])):
        remedy = "Nothing is taken off the biomass for them, so biomass at mating leans high in those years."
        yield Problem("catch.csv", f"found {'; '.join(gaps)}", remedy)
