"""What the known-catch model needs of its settings and tables together."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from crablib._schema.amounts import Amount
from crablib._schema.errors import Problem, Rank, fault, list_years, nearest, quoted, where
from crablib._schema.params import Params
from crablib._schema.rules import MEASURES, flag_rows, undeclared
from crablib._schema.stock import CheckedStock
from crablib._schema.unused import not_used, unused
from crablib.kinds.known_catch.settings import KnownCatch, Source

# The only value that the model can honour in each of these columns.
_ONLY = {"sex": "male", "maturity": "all", "season": 1, "growth_period": 1}


def problems(model: KnownCatch, stock: CheckedStock) -> Iterator[Problem]:
    tables = stock.tables
    yield from _settings(model, stock.params)
    for name in ("catch", "indices", "compositions", "tags", "sizes", "growth"):
        if name in tables:
            yield from _any_table(model, tables[name])
    yield from _names(tables["catch"], "fleet", model.fleets, "model.fleets", "catch.csv")
    yield from _names(tables["indices"], "series", model.indices, "model.indices", "survey.csv or cpue.csv")
    yield from _names(tables["compositions"], "series", model.compositions, "model.compositions", "compositions.csv")
    yield from _sizes(model, stock)
    yield from _catch(model, tables["catch"])
    yield from _indices(model, tables["indices"], tables["catch"])
    yield from _compositions(model, tables["compositions"], tables["indices"])
    yield from _tags(model, tables["tags"])
    if model.growth == "given":
        yield from _growth(model, tables["growth"])


def _settings(model: KnownCatch, params: Params) -> Iterator[Problem]:
    if params.natural_mortality is None:
        yield fault("natural_mortality", None, "This model does not estimate the base M. Give it, such as 0.18.")
    if params.tier != 4:
        yield fault("tier", params.tier, "The known-catch model gives Tier 4 advice only.")
    for key in ("f_msy", "b_msy"):
        if (value := getattr(params.control_rule, key)) is not None:
            yield fault(f"control_rule.{key}", value, "Only Tiers 1 and 2 take it. Tier 4 uses a proxy.")
    low, high = model.size_edges[0], model.size_edges[-1]
    sizes = {"maturity_size": params.maturity_size, "model.legal_size": model.legal_size}
    for key, size in (sizes | {"model.higher_mortality_from": model.higher_mortality_from}).items():
        if size is not None and not low <= size < high:
            yield fault(key, f"{size:g}", f"Give a size in mm within the classes, from {low:g} to under {high:g}.")
    most = model.last_year - model.first_year - model.recruitment.last_year_is_mean_of - 1
    if params.state_rule and params.state_rule.seen_by:
        yield fault("state_rule.seen_by", "a series", "Only a seasonal model can count crab as a survey sees them.")
    if params.peel.years > most:
        yield fault("peel.years", params.peel.years, f"At most {most} years can be taken off this model.")
    for first, last in params.control_rule.reference_years:
        if not model.first_year <= first <= model.last_year - params.peel.years or (last or 0) > model.last_year + 1:
            remedy = f"The model has MMB from {model.first_year} to {model.last_year + 1 - params.peel.years}."
            yield fault("control_rule.reference_years", f"{first} to {last or 'the latest'}", remedy)
    for name in params.sample_size_factors.keys() - model.compositions.keys():
        yield fault("sample_size_factors", quoted(name), nearest(name, model.compositions))
    if not model.indices:
        yield fault("model.indices", None, "The model needs at least one index of abundance.")


def _any_table(model: KnownCatch, table: pd.DataFrame) -> Iterator[Problem]:
    for column in table.columns.intersection(list(_ONLY)):
        remedy = "The known-catch model has males only, and no maturity groups, numbered seasons or growth periods."
        yield from flag_rows(table, table[column] != _ONLY[column], column, f"found other than {_ONLY[column]}", remedy)
    if "year" in table:
        outside = (table["year"] < model.first_year) | (table["year"] > model.last_year)
        remedy = "Correct the year, or change model.first_year or model.last_year in the params file."
        found = f"found a year outside the model's, {model.first_year} to {model.last_year}"
        yield from flag_rows(table, outside, "year", found, remedy)
    midpoints = np.convolve(model.size_edges, [0.5, 0.5], "valid")
    for column in table.columns.intersection(["size", "release_size", "recapture_size", "from_size", "to_size"]):
        gap = np.abs(table[column].to_numpy(dtype=float)[:, None] - midpoints).min(axis=1)
        stray = table[gap > 1e-6].drop_duplicates(column)
        remedy = f"A size is the midpoint of a class of model.size_edges: {', '.join(f'{x:g}' for x in midpoints)}."
        for row in stray.head(3).itertuples():
            yield Problem(where(row, column), f"found the size {getattr(row, column):g} mm", remedy)


def _names(table: pd.DataFrame, column: str, declared: Iterable[str], setting: str, files: str) -> Iterator[Problem]:
    yield from undeclared(table, column, declared, setting)
    for name in sorted(set(declared) - set(table[column])):
        yield Problem(
            f'setting "{setting}"', f"found {quoted(name)}, which has no rows in {files}", "Add its data, or remove it."
        )


def _sizes(model: KnownCatch, stock: CheckedStock) -> Iterator[Problem]:
    sizes, n_size = stock.tables["sizes"], len(model.size_edges) - 1
    if len(sizes) != n_size or sizes["size"].nunique() != n_size or sizes["year"].notna().any():
        yield Problem(
            "sizes.csv", f"found {len(sizes)} rows", f"Give one for each of the {n_size} classes, with no year."
        )
    forms = {curve.form for periods in model.curves().values() for curve in periods}
    if "legal_share" in forms or model.legal_size is None:
        remedy = "Give the share of the class that is of legal size, from 0 to 1."
        yield from flag_rows(sizes, sizes["legal_share"].isna(), "legal_share", "found nothing", remedy)
    if stock.params.maturity_size is None:
        remedy = "Give the share of the class that is mature, or set maturity_size in the params file."
        yield from flag_rows(sizes, sizes["mature_share"].isna(), "mature_share", "found nothing", remedy)


def _catch(model: KnownCatch, catch: pd.DataFrame) -> Iterator[Problem]:
    is_retained, number = catch["type"] == "retained", catch["number"]
    remedy = "This model subtracts the catch in crab. Enter the number, or 0 if the fishery was closed."
    yield from flag_rows(catch, is_retained & number.isna(), "number", "found no number of crab", remedy)
    remedy = "The model takes it from the fleet's entry in the params file. Leave this column out."
    yield from flag_rows(catch, catch["handling_mortality"].notna(), "handling_mortality", "found a rate", remedy)

    in_summer = is_retained & (catch["fleet"] == model.summer_fleet)
    untimed = in_summer & (number > 0) & ~(catch["timing"] <= 1 - model.summer_start)
    remedy = f"Give the time from the start of summer to mid-season, in years from 0 to {1 - model.summer_start:g}."
    yield from flag_rows(catch, untimed, "timing", "found no usable time for the summer fishery", remedy)

    kept = catch[["fleet", "year"]].merge(catch[is_retained], on=["fleet", "year"], how="left")["number"].to_numpy()
    remedy = "The total catch is the retained catch plus the discards."
    short = (catch["type"] == "total") & (number < kept)
    yield from flag_rows(catch, short, "number", "found a total below the retained catch", remedy)
    twice = ~is_retained & catch[~is_retained].duplicated(["fleet", "year"]).reindex(catch.index, fill_value=False)
    yield from flag_rows(catch, twice, "type", "found both the discards and the total", "Keep one of the two rows.")

    for name, fleet in model.fleets.items():
        own = catch["fleet"] == name
        years = range(fleet.first_year or model.first_year, model.last_year + 1)
        if own.any() and (missing := set(years) - set(catch["year"][own & is_retained])):
            found = f"found no retained catch of {quoted(name)} in {list_years(missing)}"
            yield Problem(catch["file"].iloc[0], found, "Add a row for each year, with 0 if the fishery was closed.")
        if fleet.discards == "modelled":
            remedy = "This fleet's discards are modelled. Set its discards to reported, or remove the row."
            yield from flag_rows(catch, own & ~is_retained, "type", "found a row that would not be used", remedy)
        elif own.any() and not (own & ~is_retained & number.notna()).any():
            remedy = "Add rows of type total or discard, or set its discards to modelled."
            yield Problem(catch["file"].iloc[0], f"found no reported discards of {quoted(name)}", remedy)


def _indices(model: KnownCatch, indices: pd.DataFrame, catch: pd.DataFrame) -> Iterator[Problem]:
    remedy = "The lognormal likelihood needs a value above zero. If nothing was observed, leave the cell empty."
    for measure in MEASURES:
        yield from flag_rows(indices, indices[measure] == 0, measure, "found 0", remedy)
    surveys = [name for name, index in model.indices.items() if not index.fleet and index.season == "summer"]
    in_summer, timing = indices["series"].isin(surveys), indices["timing"]
    low, high = -model.summer_start, 1 - model.summer_start
    remedy = f"Give the time from the start of summer to the survey, in years from {low:g} to {high:g}."
    yield from flag_rows(
        indices, in_summer & ~timing.between(low, high), "timing", "found a time outside the year", remedy
    )
    fished = catch["year"][(catch["fleet"] == model.summer_fleet) & (catch["number"] > 0)]
    unknown = in_summer & indices["year"].isin(fished) & indices["catch_share_before"].isna()
    remedy = "Give the share of the summer catch that was taken before the survey, from 0 to 1."
    yield from flag_rows(
        indices, unknown & indices[MEASURES].notna().any(axis=1), "catch_share_before", "found nothing", remedy
    )


def _compositions(model: KnownCatch, bins: pd.DataFrame, indices: pd.DataFrame) -> Iterator[Problem]:
    by_sample = bins.assign(pooled=bins["shell"] == "all").groupby(["series", "year"])
    first = ~bins.duplicated(["series", "year"])
    n_size, pooled = len(model.size_edges) - 1, by_sample["pooled"].transform("all")
    whole = by_sample["value"].transform("size") == np.where(pooled, n_size, 2 * n_size)
    remedy = (
        f"A sample needs all {n_size} classes, for new and for old shell or for all shells together. Enter 0 if none."
    )
    mixed = by_sample["pooled"].transform("any") & ~pooled
    yield from flag_rows(bins, first & (mixed | ~whole), "", "found a sample with cells missing or to spare", remedy)
    total = by_sample["value"].transform("sum")
    yield from flag_rows(bins, first & (total == 0), "", "found a sample with no crab", "Remove its rows.")
    sized = (bins["sample_size"].notna() | bins["crab_measured"].notna()).groupby([bins["series"], bins["year"]])
    remedy = "Shares do not say how many crab were measured. Add the column crab_measured, or sample_size."
    unsized = (total > 0) & (total < 2.5) & (bins["value"] % 1 > 0) & ~sized.transform("all")
    yield from flag_rows(bins, unsized & ~bins[unsized].duplicated(["series", "year"]), "", "found shares", remedy)

    surveys = [name for name, series in model.compositions.items() if not series.fleet and series.season == "summer"]
    dated = indices[indices[MEASURES].notna().any(axis=1)]
    has_date = pd.MultiIndex.from_frame(bins[["series", "year"]]).isin(dated.set_index(["series", "year"]).index)
    remedy = "It takes its date from the index of the same name and year. Add that row, or remove the sample."
    undated = first & bins["series"].isin(surveys) & ~has_date
    yield from flag_rows(bins, undated, "", "found a summer survey's sample without its abundance", remedy)


def _tags(model: KnownCatch, tags: pd.DataFrame) -> Iterator[Problem]:
    if model.tags is None:
        if len(tags):
            remedy = "Add model.tags to the params file, or take the file out of the data folder."
            yield Problem(tags["file"].iloc[0], "found tag returns that the model would not use", remedy)
        return
    shrank = tags["recapture_size"] < tags["release_size"]
    remedy = "Crab do not shrink in this model. Check the two sizes."
    yield from flag_rows(tags, shrank, "recapture_size", "found a crab recovered in a smaller class", remedy)
    remedy = f"The model takes all recoveries to be by {quoted(model.tags.fleet)}, as model.tags says."
    yield from flag_rows(tags, ~tags["fleet"].isin(["", model.tags.fleet]), "fleet", "found another fleet", remedy)


def _growth(model: KnownCatch, growth: pd.DataFrame) -> Iterator[Problem]:
    off = (growth.groupby("from_size")["share"].transform("sum") - 1).abs() > 0.02
    remedy = "Every molting crab goes to some class."
    yield from flag_rows(
        growth, off & ~growth.duplicated("from_size"), "share", "found shares that do not sum to 1", remedy
    )
    if growth["from_size"].nunique() != len(model.size_edges) - 1:
        yield Problem("growth.csv", "found a size class with no row", remedy)


def cautions(model: KnownCatch, stock: CheckedStock) -> Iterator[Problem]:
    indices, tags = stock.tables["indices"], stock.tables["tags"]
    observed = set(indices["series"][indices[MEASURES].notna().any(axis=1)])
    for name in (name for name in model.indices if name not in observed):
        found = f"found {quoted(name)}, which has nothing to fit in survey.csv or cpue.csv"
        yield Problem('setting "model.indices"', found, "The model is fitted without it.", Rank.ADVICE)
    if len(tags) and not tags["crab"].any():
        yield Problem(tags["file"].iloc[0], "found no recovered crab", "Growth is estimated without them.", Rank.ADVICE)
    if model.ofl.method != "two_season":
        since = "the OFL is taken from the summer stock"
        yield from unused(
            model.ofl, "model.ofl", "winter_share", "years_between_seasons", since=since, rank=Rank.ADVICE
        )
    sources: dict[str, Source] = {f"indices.{name}": index for name, index in model.indices.items()}
    sources |= {f"compositions.{name}": series for name, series in model.compositions.items()}
    for key, source in sources.items():
        if source.fleet:
            yield from unused(source, f"model.{key}", "season", since="the series takes its fleet's season")
    for name, index in model.indices.items():
        if index.catchability != "estimated":
            yield from unused(index, f"model.indices.{name}", "new_catchability_from", since="catchability is fixed")
    used = {fleet.selectivity for fleet in model.fleets.values()} | {source.selectivity for source in sources.values()}
    for name in (name for name in model.selectivities if name not in used):
        yield not_used(f"model.selectivities.{name}", "no fleet or series has that selectivity")


def amounts(model: KnownCatch, params: Params) -> Iterator[Amount]:
    """The parameters that set the number of crab, and the catchabilities that scale it to a fleet's CPUE."""
    of_fleets = [name for name, index in model.indices.items() if index.fleet]
    fixed = [name for name in of_fleets if model.indices[name].catchability != "estimated"]
    yield from (Amount(("model", "indices", name, "catchability"), "numbers", converts=False) for name in fixed)
    for setting in ("fixed", "starts"):
        for name in getattr(params, setting):
            of_cpue = name.endswith(": log_catchability") and name.startswith(tuple(of_fleets))
            if of_cpue or name in ("log_initial_crab", "log_mean_recruits"):
                yield Amount((setting, name), "numbers", converts=False)
