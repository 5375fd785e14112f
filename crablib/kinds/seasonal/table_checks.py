"""What a seasonal model needs of its tables, given settings that are sound."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from crablib._schema.errors import Problem, fault, list_years, nearest, quoted, where
from crablib._schema.rules import flag_rows, undeclared
from crablib._schema.stock import CheckedStock
from crablib.kinds.seasonal.inputs import (
    OPTIONAL,
    REQUIRED,
    catch_rows,
    composition_parts,
    index_rows,
    observable,
    sets_f_per_effort,
)
from crablib.kinds.seasonal.settings import Seasonal


def table_problems(model: Seasonal, stock: CheckedStock) -> Iterator[Problem]:
    tables = stock.tables
    if labels := [problem for name in (*REQUIRED, *OPTIONAL) for problem in _labels(model, name, tables[name])]:
        yield from labels
        return
    yield from _sizes(model, tables["sizes"])
    yield from _seasons(model, tables["seasons"])
    yield from _given_curves(model, tables["curves"])
    yield from _given_growth(model, tables["growth"])
    yield from _catch(model, catch_rows(tables["catch"], len(model.sex_names)))
    remedy = "The lognormal likelihood needs a value above zero. If there was no survey, leave the cell empty."
    indices = index_rows(tables["indices"], model.indices)
    yield from flag_rows(indices, indices["amount"] == 0, "", "found an index of 0", remedy)
    yield from _compositions(model, tables["compositions"])
    yield from _growth_data(model, tables)
    yield from _ogives(model, tables["ogives"])


def _labels(model: Seasonal, name: str, table: pd.DataFrame) -> Iterator[Problem]:
    """Fleets, series, seasons, groups and sizes that the model lacks."""
    if table.empty:
        return
    if "fleet" in table:
        yield from undeclared(table, "fleet", model.fleets, "model.fleets")
    if name in ("indices", "compositions"):
        yield from undeclared(table, "series", getattr(model, name), f"model.{name}")
    if "season" in table:
        remedy = f"The model has {model.seasons.count} seasons."
        yield from flag_rows(table, table["season"] > model.seasons.count, "season", "found a later season", remedy)
    allowed = {
        "sex": (*model.sex_names, *(() if name in ("tags", "increments") else ("both",))),
        "maturity": ("all", *(("mature", "immature") if name != "sizes" else model.maturity_names)),
        "shell": ("all", *model.shell_names),
    }
    for column in table.columns.intersection(list(allowed)):
        remedy = f"In this model and table it can be: {', '.join(dict.fromkeys(allowed[column]))}."
        yield from flag_rows(table, ~table[column].isin(allowed[column]), column, f"found another {column}", remedy)
    if name not in ("tags", "increments", "ogives"):
        midpoints = np.convolve(model.size_edges, [0.5, 0.5], "valid")
        remedy = f"A size is the midpoint of a class of model.size_edges: {', '.join(f'{x:g}' for x in midpoints)}."
        for column in table.columns.intersection(["size", "from_size"]):
            for row in table.drop_duplicates(column).itertuples():
                if np.abs(midpoints - (size := getattr(row, column))).min() > 1e-3:
                    yield Problem(where(row, column), f"found the size {size:g} mm", remedy)
                    break


def _n_classes(model: Seasonal, sex: str) -> int:
    return model.last_class.get(sex, len(model.size_edges) - 1)  # type: ignore[call-overload]


def _of_sex(table: pd.DataFrame, sex: str) -> pd.DataFrame:
    return table[table["sex"].isin([sex, "both"])]


def _by_size(model: Seasonal, rows: pd.DataFrame, sex: str, file: str, what: str) -> Iterator[Problem]:
    """Values by size must start with the model, and have one value for each class in each year that is listed."""
    if rows.empty:
        yield Problem(file, f"found no {what}", "Add a value for each size class.")
        return
    years, n_size = rows["year"].fillna(0), _n_classes(model, sex)
    if years.min() > model.years[0]:
        remedy = f"Add rows for {model.years[0]}, or rows without a year, which hold from the start."
        yield Problem(where(rows.iloc[0]), f"found no {what} before {years.min():.0f}", remedy)
    within = rows["size"] < model.size_edges[n_size]
    counts = within.groupby(years).transform("sum")
    wrong = (counts != n_size) | pd.concat([years, rows["size"]], axis=1).duplicated()
    found = f"found the {what} with a class missing or repeated"
    yield from flag_rows(rows[wrong], ~years[wrong].duplicated(), "", found, f"Give each of the {n_size} classes once.")


def _sizes(model: Seasonal, table: pd.DataFrame) -> Iterator[Problem]:
    by_ogive = model.maturity == "ogive" or model.functional_maturity
    for sex in model.sex_names:
        for maturity in model.maturity_names:
            for column in ("weight", "mature_share", "legal_share"):
                rows = _of_sex(table[table[column].notna()], sex)
                own = rows[rows["maturity"] == maturity]
                rows = own if len(own) else rows[rows["maturity"] == "all"]
                counts = sex == "male" or model.weights_in_mmb[sex] > 0
                if (
                    len(rows)
                    or column == "weight"
                    or (column == "mature_share" and by_ogive and counts and maturity != "immature")
                ):
                    group = f"{maturity} {sex}s".removeprefix("all ")
                    yield from _by_size(model, rows, sex, "sizes.csv", f"{column} of {group}")


def _seasons(model: Seasonal, table: pd.DataFrame) -> Iterator[Problem]:
    if bool(model.seasons.mortality_shares) != table.empty:
        found = "nothing, and no seasons.csv" if table.empty else "shares both here and in seasons.csv"
        yield fault("model.seasons.mortality_shares", found, "Give each season's share of M in one of the two.")
    elif len(table):
        years = table["year"].fillna(0)
        wrong = ((table["share"].groupby(years).transform("sum") - 1).abs() > 0.01) & ~years.duplicated()
        yield from flag_rows(table, wrong, "share", "found shares that do not sum to 1", "A year's shares of M must.")
        if years.min() > model.years[0]:
            yield Problem(where(table.iloc[0]), "found no earlier shares", f"Add rows for {model.years[0]}.")


def _given_curves(model: Seasonal, table: pd.DataFrame) -> Iterator[Problem]:
    used = pd.Series(False, table.index)
    for (role, fleet, sex), curve in model.curves_by_role():
        if curve.form == "given":
            rows = _of_sex(table[(table["curve"] == role) & (table["fleet"] == fleet)], sex)
            used[rows.index] = True
            yield from _by_size(model, rows, sex, "curves.csv", f"{sex} {role} {f'of {fleet}' if fleet else 'curve'}")
    unused = ~used & ~table.duplicated(["curve", "fleet", "sex"])
    remedy = "Give that curve the form `given` in the params file, or remove its rows."
    yield from flag_rows(table, unused, "", "found a curve that the model does not use", remedy)
    above = (table["curve"] != "selectivity") & (table["value"] > 1 + 1e-6)
    yield from flag_rows(table, above, "value", "found a value above 1", "It is a share, from 0 to 1.")


def _given_growth(model: Seasonal, table: pd.DataFrame) -> Iterator[Problem]:
    given = [sex for sex, growth in model.growth.items() if growth.form == "given"]
    for sex in given:
        rows = _of_sex(table, sex)
        starts = rows.drop_duplicates(["year", "from_size"]).assign(size=lambda rows: rows["from_size"])
        yield from _by_size(model, starts, sex, "growth.csv", f"growth of {sex}s")
    unused = ~table["sex"].isin([*given, "both"] if given else []) & ~table.duplicated("sex")
    remedy = "Give that sex's growth the form `given` in the params file, or remove its rows."
    yield from flag_rows(table, unused, "", "found growth that the model does not use", remedy)


def _catch(model: Seasonal, rows: pd.DataFrame) -> Iterator[Problem]:
    for name in model.catches.keys() - set(rows["series"]):
        yield fault("model.catches", f"{quoted(name)}, which has no rows", nearest(name, rows["series"].unique()))
    rows = rows[rows["opens"]]
    remedy = "The seasonal model fits each catch, and needs its CV: a fraction above zero, such as 0.05."
    yield from flag_rows(rows, rows["cv"].isna(), "cv", "found an empty cell", remedy)
    rows = rows[rows["year"].between(*model.years)]
    rates = rows.groupby(["fleet", "year"])["handling_mortality"]
    differs = rows["handling_mortality"] < rates.transform("max")
    found, remedy = "found a rate unlike that of another row", "A fleet has one handling mortality in each year."
    yield from flag_rows(rows, differs, "handling_mortality", found, remedy)
    calibrated = rows["series"].isin(rows.loc[sets_f_per_effort(rows), "series"])
    found = "found effort without a catch"
    remedy = "F follows effort only in a series where some row has both, and is not left out by in_effort_mean."
    yield from flag_rows(rows, (rows["effort"] > 0) & ~(rows["amount"] > 0) & ~calibrated, "effort", found, remedy)
    landing = [name for name, fleet in model.fleets.items() if any(c.form != "none" for c in fleet.retention.values())]
    unkept = (rows["type"] == "retained") & (rows["amount"] > 0) & ~rows["fleet"].isin(landing)
    found, remedy = "found a retained catch of a fleet that retains nothing", "Give the fleet a retention curve."
    yield from flag_rows(rows, unkept & ~rows.duplicated(["fleet", "type"]), "type", found, remedy)
    fishing = set(rows["fleet"])
    if not any(model.fleets[name].directed for name in fishing):
        remedy = "Set `directed: true` on each fleet whose F the control rule sets. It needs rows in the catch table."
        yield fault("model.fleets", "no directed fleet with catches", remedy)
    if two := model.reference.two_season:
        for name in {two.winter_fleet, two.summer_fleet} - fishing:
            yield fault("model.reference.two_season", f"{quoted(name)}, which has no catches", "Name another fleet.")


def _compositions(model: Seasonal, table: pd.DataFrame) -> Iterator[Problem]:
    if table.empty:
        return
    parts, of_row = composition_parts(table, model.compositions)
    stated = table["sample_size"].notna().groupby(parts["sample"].to_numpy()[of_row]).any()
    unsized = ~stated.to_numpy()[parts["sample"]] & ~parts["sample"].duplicated()
    remedy = "A sample's size sets its weight in the fit. Enter 0 to leave the sample out."
    yield from flag_rows(parts, unsized, "sample_size", "found an empty cell", remedy)
    by_own_size = [
        name
        for name, series in model.compositions.items()
        if (series.joined or model.conventions.joined_observations) != "as_written" and not series.pool_missing
    ]
    unsized = ~table["sample_size"].notna().groupby(of_row).any().to_numpy() & stated.to_numpy()[parts["sample"]]
    unsized &= parts["series"].isin(by_own_size).to_numpy()
    remedy = "Give each part its own size, or set model.conventions.joined_observations to as_written."
    yield from flag_rows(parts, unsized, "sample_size", "found an empty cell beside a part that has one", remedy)
    classes = pd.Series(np.searchsorted(model.size_edges, table["size"])).groupby(of_row)
    pooling = parts["series"].isin([name for name, series in model.compositions.items() if series.pool_missing])
    remedy = "Enter 0 where no crab were seen. If the values are lost, set pool_missing for the series."
    yield from flag_rows(parts, (classes.max() != classes.size()) & ~pooling, "", "found a size class missing", remedy)
    totals = np.bincount(parts["sample"].to_numpy()[of_row], table["value"])[parts["sample"]]
    remedy = "With pool_missing, the values of a sample must be shares of 1."
    yield from flag_rows(parts, pooling & (totals > 1.05), "", "found values that sum to more than 1", remedy)
    for name, series in model.compositions.items():
        known = parts.loc[parts["series"] == name, "part"].unique()
        for part in series.catchability_of.keys() - set(known):
            yield fault(f"model.compositions.{name}.catchability_of", quoted(part), nearest(part, known))


def _growth_data(model: Seasonal, tables: Mapping[str, pd.DataFrame]) -> Iterator[Problem]:
    tags, increments = tables["tags"], tables["increments"]
    for sex, growth in model.growth.items():
        predicts = model.growth["male"] if growth.form == "mirror" and not growth.parameters else growth
        if predicts.form == "given" and model.conventions.increment_data == "fitted":
            remedy = "Estimate growth, or set model.conventions.increment_data to ignored."
            first = (increments["sex"] == sex) & ~increments.duplicated("sex")
            yield from flag_rows(increments, first, "", "found increments of a sex whose growth is given", remedy)
    if model.conventions.increment_data == "fitted" and model.growth_data.increment_likelihood == "lognormal":
        remedy = "The lognormal likelihood takes it as the SD of the increment's logarithm."
        yield from flag_rows(increments, increments["cv"].isna(), "cv", "found an empty cell", remedy)
    for sex, last in model.last_class.items():
        beyond = (tags["sex"] == sex) & (tags["release_size"] > model.size_edges[last])
        found = "found a size beyond the sex's last class"
        yield from flag_rows(tags, beyond, "release_size", found, "Check the size, and model.last_class.")


def _ogives(model: Seasonal, rows: pd.DataFrame) -> Iterator[Problem]:
    if len(rows) and model.maturity == "ogive":
        remedy = "They can be fitted only where model.maturity is state or terminal_molt."
        yield Problem(where(rows.iloc[0]), "found maturity ogives", remedy)
    low, high = model.size_edges[0], model.size_edges[-1]
    empty = rows["from_size"].clip(lower=low) >= rows["to_size"].clip(upper=high)
    remedy = f"A bin runs up from from_size to to_size, and must overlap the model's sizes, {low:g} to {high:g} mm."
    yield from flag_rows(rows, empty, "to_size", "found a size bin that holds no crab", remedy)


def cautions(model: Seasonal, stock: CheckedStock) -> Iterator[Problem]:
    tables, (first, last) = stock.tables, model.years
    catch = catch_rows(tables["catch"], len(model.sex_names))
    yield from _catch_cautions(model, catch)
    outside = {"catch": ~catch["year"].between(first, last)}
    outside |= {name: ~observable(tables[name], first, last) for name in ("indices", "compositions", "ogives")}
    for name, wrong in outside.items():
        if wrong.any():
            found = (
                f"found rows outside the model's years, which are not fitted: {list_years(tables[name]['year'][wrong])}"
            )
            remedy = f"The model runs from {first} to {last}, and takes samples from the first season of {last + 1}."
            yield Problem(where(tables[name][wrong].iloc[0]), found, remedy)
    if len(tables["compositions"]):
        parts = composition_parts(tables["compositions"], model.compositions)[0]
        yield from _miscoded_parts(parts)
    growth = tables["growth"]
    sums = growth.groupby(["sex", growth["year"].fillna(0), "from_size"])["share"].transform("sum")
    wrong = ((sums - 1).abs() > 0.01) & (sums > 0) & ~growth.duplicated(["sex", "year", "from_size"])
    yield from flag_rows(growth, wrong, "", "found shares that do not sum to 1", "Molting will add or lose crab.")
    if len(tables["increments"]) and model.conventions.increment_data == "ignored":
        remedy = "To fit them, set model.conventions.increment_data=fitted."
        yield Problem(where(tables["increments"].iloc[0]), "found molt increments, which are not fitted", remedy)


def _catch_cautions(model: Seasonal, catch: pd.DataFrame) -> Iterator[Problem]:
    catch = catch[catch["year"].between(*model.years)]
    rows = catch[catch["opens"]]
    without = rows[~(rows.groupby(["fleet", "year"])["handling_mortality"].transform("max") > 0)]
    for name, own in without.groupby("fleet"):
        if {curve.form for curve in model.fleets[name].retention.values()} != {"all"}:
            found = f"{name} fishes in {list_years(own['year'])} with no discard mortality"
            yield Problem(where(own.iloc[0], "handling_mortality"), found, "Every crab that it discards then survives.")
    cell = [catch["fleet"], catch["year"], catch["season"]]
    informed = ((catch["amount"] > 0) | (catch["effort"] > 0)).groupby(cell).transform("any")
    for name, own in catch[~catch["opens"] & informed].groupby("series"):
        found = f"{name} has a catch of zero in {list_years(own['year'])}, when its fleet fished"
        yield Problem(where(own.iloc[0]), found, "A lognormal likelihood cannot fit a zero, so these are left out.")


def _miscoded_parts(parts: pd.DataFrame) -> Iterator[Problem]:
    """Rows whose labels differ from those of most rows of the same series and part."""
    by_part: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for row in parts.itertuples():
        by_part[row.series, row.part].append(row)
    for rows, column in product(by_part.values(), ("sex", "maturity", "shell", "fleet", "type")):
        usual = mode(getattr(row, column) for row in rows)
        for row in rows:
            if (label := getattr(row, column)) != usual:
                found = f"found {quoted(label)}, where other rows of {quoted(row.part)} have {quoted(usual)}"
                yield Problem(where(row, column), found, "The row is fitted as it is coded. Check that it is meant.")
