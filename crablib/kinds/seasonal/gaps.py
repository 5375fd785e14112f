"""What a seasonal model's tables lack: catches that are not known, lost rows, and series without data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crablib._schema.errors import Problem, Rank, fault, list_years, quoted, where
from crablib._schema.stock import CheckedStock
from crablib.kinds.seasonal.inputs import catch_rows, index_rows, observable
from crablib.kinds.seasonal.settings import Seasonal

_CELL = ["fleet", "year", "season"]
_FILES = {"indices": "survey.csv or cpue.csv", "compositions": "compositions.csv"}


def unknown_rates(model: Seasonal, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Of catch rows that open a fishery, those where no catch or effort tells its F on males, and on females."""
    informs, sex = (rows["amount"] > 0) | (rows["effort"] > 0), rows["sex"]

    cell = rows.groupby(_CELL).ngroup().to_numpy()

    def any_of(which: pd.Series) -> pd.Series:
        return pd.Series(np.isin(cell, cell[which.to_numpy(dtype=bool)]), rows.index)

    # Where females have deviations of their own, their catch says nothing of a male catch that is left empty.
    apart = rows["fleet"].isin([name for name, fleet in model.fleets.items() if fleet.fishing.female_offset.phase > 0])
    males_known = any_of(informs & (sex != "female"))
    males = ~males_known & (~any_of(informs) | (apart & any_of(sex != "female")))
    females_known = any_of(informs & (sex == "female")) | (any_of(informs & (sex == "both")) & any_of(sex == "male"))
    return males, apart & (sex == "female") & ~females_known


def _open_rows(model: Seasonal, stock: CheckedStock) -> pd.DataFrame:
    rows = catch_rows(stock.tables["catch"], len(model.sex_names))
    return rows[rows["opens"] & rows["year"].between(*model.years)]


def gap_problems(model: Seasonal, stock: CheckedStock) -> Iterator[Problem]:
    for key, name in _without_rows(model, stock):
        if not any(change.drop for change in stock.params.data_changes):
            yield fault(
                f"model.{key}", f"{quoted(name)}, which has no rows in {_FILES[key]}", "Add its data, or remove it."
            )
    rows = _open_rows(model, stock)
    if model.conventions.unknown_catch == "usual_f":
        for name, own in rows.assign(unknown=unknown_rates(model, rows)[0]).groupby("fleet"):
            if own["unknown"].all() and model.fleets[name].fishing.log_mean.phase > 0:
                remedy = "Give its catch in some year, or fix its F with fishing.log_mean, or remove its rows."
                yield Problem(where(own.iloc[0]), f"found no catch or effort of {quoted(name)} in any year", remedy)


def _counted(model: Seasonal, stock: CheckedStock) -> Iterator[tuple[str, str]]:
    """The table and name of each series that has any weight in the fit."""
    for key, term, listed in (("indices", "index", model.indices), ("compositions", "composition", model.compositions)):
        for name, series in listed.items():
            ignored = key == "compositions" and model.compositions[name].likelihood == "none"
            if series.weight and stock.params.weights.get(f"{term}: {name}", 1) and not ignored:
                yield key, name


def _without_rows(model: Seasonal, stock: CheckedStock) -> list[tuple[str, str]]:
    return [(key, name) for key, name in _counted(model, stock) if not (stock.tables[key]["series"] == name).any()]


def gap_cautions(model: Seasonal, stock: CheckedStock) -> Iterator[Problem]:
    rows = _open_rows(model, stock)
    yield from _empty_catches(model, rows)
    yield from _idle_fleets(model, stock.tables["catch"])
    yield from _growth_without_data(model, stock)
    samples = stock.tables["compositions"]
    usable = {
        "indices": index_rows(stock.tables["indices"], model.indices),
        "compositions": samples[(samples["value"] > 0) & (samples["sample_size"] > 0)],
    }
    for key, name in _counted(model, stock):
        own = usable[key][usable[key]["series"] == name]
        if not observable(own, *model.years).any():
            found = f"found {quoted(name)}, which has nothing to fit in {_FILES[key]}"
            yield Problem(f'setting "model.{key}"', found, "The model is fitted without it.", Rank.ADVICE)
        elif (usable[key]["season"][usable[key]["file"] == own["file"].iloc[0]] == 1).all():
            fleet = (model.indices[name] if key == "indices" else model.compositions[name]).fleet
            if len(seasons := rows["season"][rows["fleet"] == fleet]) and (seasons != 1).all():
                found = f"found {quoted(name)} in season 1, in which {quoted(fleet)} does not fish"
                yield Problem(where(own.iloc[0]), found, 'Check the column "season": without it, all is in season 1.')


def _empty_catches(model: Seasonal, rows: pd.DataFrame) -> Iterator[Problem]:
    males, females = unknown_rates(model, rows)
    usual = model.conventions.unknown_catch == "usual_f"
    for (name, whom), own in rows[males | females].groupby(["fleet", males.map({True: "", False: " of females"})]):
        found = f"{name} has neither catch nor effort{whom} in {list_years(own['year'])}"
        how = (
            "Its usual F is taken: the geometric mean of the years that are known" if usual else "Its F there runs free"
        )
        rank = Rank.ADVICE if usual else Rank.CHECK  # after the fit, another warning says what a free F killed
        yield Problem(where(own.iloc[0]), found, f"{how}. If it caught nothing, enter 0.", rank)
    empty = rows[rows["amount"].isna() & ~males & ~females]
    for (name, by_effort), own in empty.groupby(["series", empty["effort"] > 0]):
        remedy = f"The fleet's F there follows from its {'effort' if by_effort else 'other catches'}."
        found = f"{name} has no catch in {list_years(own['year'])}"
        landed = not by_effort and (own["type"] == "retained").any()
        yield Problem(where(own.iloc[0]), found, remedy, Rank.ADVICE if landed else Rank.NOTE)


def _idle_fleets(model: Seasonal, catch: pd.DataFrame) -> Iterator[Problem]:
    """Fisheries without a catch row, and directed ones without a retained one."""
    curves = [
        curve for fleet in model.fleets.values() for curve in (*fleet.selectivity.values(), *fleet.retention.values())
    ]
    sampled: set[str | None] = {series.fleet for series in model.indices.values()}
    sampled |= {series.fleet for series in model.compositions.values()}
    sampled |= {curve.mirror for curve in curves} | {fleet.within for fleet in model.fleets.values()}
    for name, fleet in model.fleets.items():
        types = set(catch["type"][catch["fleet"] == name])
        if not types and (fleet.directed or "fishing" in fleet.model_fields_set or name not in sampled):
            found, remedy = "has no rows in catch.csv", "It kills no crab in the model. Add its catches if it fishes."
            yield Problem(f'setting "model.fleets.{name}"', found, remedy, Rank.ADVICE)
        elif fleet.directed and types == {"discard"} and any(c.form != "none" for c in fleet.retention.values()):
            found, remedy = "has no retained catch in catch.csv", "Only its discards tell the model what it landed."
            yield Problem(f'setting "model.fleets.{name}"', found, remedy, Rank.ADVICE)


def _growth_without_data(model: Seasonal, stock: CheckedStock) -> Iterator[Problem]:
    values = [value for growth in model.growth.values() for value in (*growth.parameters.values(), *growth.increments)]
    free = any(value.phase > 0 and (value.prior is None or value.prior.form == "uniform") for value in values)
    if free and stock.tables["tags"].empty and stock.tables["increments"].empty:
        found = "is estimated without tags or molt increments"
        remedy = "It then rests on the size compositions. Check that tags.csv or increments.csv was not left out."
        yield Problem('setting "model.growth"', found, remedy)
