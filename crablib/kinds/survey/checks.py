"""What the survey model needs of its settings and tables together."""

from collections.abc import Iterator, Sequence

from crablib._schema.amounts import Amount
from crablib._schema.errors import InputError, Problem, Rank, fault, list_years, nearest, quoted
from crablib._schema.params import Params
from crablib._schema.rules import flag_rows
from crablib._schema.stock import CheckedStock
from crablib._schema.unused import unused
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
    if faults := list(_strata_problems(settings, stock, names)):
        yield from faults
        return
    if rows.series.nunique() != 1 and not settings.strata:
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
    yield from flag_rows(rows, rows.duplicated(["series", "year"]), "", "found a second row for the year", remedy)
    if settings.zeros == "refuse":
        remedy = "If there was no survey, leave the cell empty. If it caught no crab, choose other model.zeros."
        yield from flag_rows(rows, rows.biomass == 0, "biomass", "found 0", remedy)


def _strata_problems(settings: SurveySettings, stock: CheckedStock, known: list[str]) -> Iterator[Problem]:
    strata, second = settings.stratum_names, settings.second_index.series if settings.second_index else {}
    named = [("model.strata", name) for name in strata] + [("model.second_index.series", name) for name in second]
    for i, (key, name) in enumerate(named):
        if name not in known:
            yield fault(key, f"{quoted(name)}, which is no series of the survey", nearest(name, known))
        elif name in [settings.series, *(earlier for _, earlier in named[:i])]:
            yield fault(key, f"{quoted(name)} again", "A series can have only one place in the model.")
    for group, members in settings.strata.items():
        if group in strata and members != (group,):
            yield fault("model.strata", f"a group and a stratum that are both {quoted(group)}", "Rename the group.")
    parts = [*settings.strata, *strata]
    for name, part in ((name, part) for name, covered in second.items() for part in covered if part not in parts):
        remedy = nearest(part, parts) if parts else "This survey has no strata. Write [] for all of it."
        yield fault(f"model.second_index.series.{name}", f"{quoted(part)}, which is no stratum or group", remedy)
    rows = settings.second_rows(stock)
    yield from flag_rows(rows, rows.duplicated(["series", "year"]), "", "found a second row for the year", "Keep one.")
    if settings.zeros == "refuse":
        yield from flag_rows(rows, rows.value == 0, "", "found 0", "Leave it empty, or choose other model.zeros.")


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
    second = settings.second_rows(stock)
    yield from flag_rows(second, second.value == 0, "", "found 0", "It is treated as a year without a value.")
    used = {*rows.series, *second.series}
    if settings.strata and (others := [name for name in stock.tables["indices"].series.unique() if name not in used]):
        remedy = "If they are strata, their biomass is missing from the total."
        yield fault("model.strata", f"that it leaves out the series {', '.join(map(quoted, others))}", remedy)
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
    if settings.smoother != "running_mean":
        yield from unused(settings, "model", "running_mean", since="the smoother is a random walk")
    record = CatchRecord(catch, settings.handling_mortality)
    if settings.catch_removal and not record.select(part="retained"):
        remedy = "None is taken off the biomass. If the stock was never fished, enter 0 for each year."
        yield Problem(catch.file.iloc[0], "found no retained catch of any fleet", remedy, Rank.ADVICE)
    if settings.catch_removal and (gaps := record.gaps(record.sources, settings.smoothed_years(stock)[:-1])):
        remedy = "Nothing is taken off the biomass for them, so biomass at mating leans high in those years."
        yield Problem("catch.csv", f"found {'; '.join(gaps)}", remedy)


def amounts(settings: SurveySettings, params: Params) -> Iterator[Amount]:
    yield Amount(("model", "small_constant", "biomass"), "weight")
    for keys in ((setting, name) for setting in ("fixed", "starts") for name in getattr(params, setting)):
        if keys[1].startswith("log_catchability"):  # of a second index, which may count crab
            yield from (Amount(keys, "weight", converts=False), Amount(keys, "numbers", converts=False))
