"""The tables of a seasonal model.

In `sizes`, `seasons`, `curves` and `growth`, rows with a year hold from that year until the next one that is
listed, and rows without a year hold from the start. Sizes are the midpoints of classes.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crablib._schema import tables
from crablib._schema.columns import Column, TableSpec
from crablib._schema.rules import MEASURES
from crablib._schema.tables import SEX, SIZE

_FLEET = Column("fleet", "text", required=False, default="")
_FROM_YEAR = Column("year", "year", required=False)


def _extended(spec: TableSpec, *more: Column, without: tuple[str, ...], key: tuple[str, ...]) -> TableSpec:
    replaced = {column.name for column in more} | set(without)
    return replace(spec, columns=(*(c for c in spec.columns if c.name not in replaced), *more), key=key)


# A row opens its fleet's fishery in that year and season, unless it has a catch of zero and no effort. With effort
# and no catch (empty or zero), F follows effort. With neither, it is the usual F. `series` names the objective term: by
# default "<fleet> <type>", then the sex if the model has two. `repeat` tells apart rows that are otherwise alike.
# Where F is proportional to effort, its ratio to effort comes from the rows that have both and are `in_effort_mean`.
_REPEAT = Column("repeat", "integer", required=False, default=1, minimum=1)
CATCH = _extended(
    tables.CATCH,
    Column("series", "text", required=False, default=""),
    _REPEAT,
    Column("in_effort_mean", "flag", required=False, default=True),
    without=("timing",),
    key=("series", *tables.CATCH.key, "repeat"),
)

# `timing` multiplies the season's mortality before the index is taken. `fleet` overrides that of the series.
# A `relative` index follows numbers or biomass as its series says.
INDICES = _extended(
    tables.INDICES,
    Column("timing", required=False, headers=("timing_of_season", "timing"), default=0, minimum=0),
    _FLEET,
    _REPEAT,
    without=("catch_share_before",),
    key=(*tables.INDICES.key, "fleet", "repeat"),
)

# The rows of a series that share a year and season are one sample, whose parts are laid side by side. Where that
# does not say enough, rows of a year that share a `sample` number are one sample, and `part` names the parts.
# `fleet` and `type` override those of the series. A part's largest listed class includes all larger crab.
COMPOSITIONS = _extended(
    tables.COMPOSITIONS,
    _FLEET,
    Column("type", "text", required=False, default="", choices=("", "retained", "discard", "total")),
    Column("sample", "integer", required=False, default=0, minimum=0),
    Column("part", "text", required=False, default=""),
    without=(),
    key=("series", "year", "sample", "season", "part", "sex", "maturity", "shell", "fleet", "type", "size"),
)

# Rows may repeat. `growth_period` counts the sex's distinct growth matrices in order of first use.
TAGS = replace(tables.TAGS, key=())

INCREMENTS = TableSpec(
    ("increments",),
    (SEX, SIZE, Column("increment", "length", positive=True), Column("cv", required=False, positive=True)),
)

# The share that are mature among a fleet's new-shell crab between two sizes, which need not be edges of classes.
OGIVES = TableSpec(
    ("ogives",),
    (
        *(tables.YEAR, tables.SEASON, Column("fleet", "text"), SEX),
        *(Column("from_size", "length", minimum=0), Column("to_size", "length", positive=True)),
        *(Column("sample_size", minimum=0), Column("mature_share", minimum=0, maximum=1)),
    ),
    key=("fleet", "sex", "year", "season", "from_size"),
)

# The share of the year's natural mortality that falls in each season.
SEASONS = TableSpec(
    ("seasons",),
    (_FROM_YEAR, Column("season", "integer", minimum=1), Column("share", minimum=0, maximum=1)),
    key=("year", "season"),
)

# Curves of the form `given`. Molting and maturation have no fleet.
CURVES = TableSpec(
    ("curves",),
    (
        Column("curve", "text", choices=("selectivity", "retention", "molting", "maturation")),
        _FLEET,
        SEX,
        _FROM_YEAR,
        SIZE,
        Column("value", minimum=0),
    ),
    key=("curve", "fleet", "sex", "year", "size"),
    by_size="value",
)

# Growth matrices of the form `given`: the share of molters of `from_size` that reach `size`. Absent cells are zero.
GROWTH = TableSpec(
    ("growth",),
    (SEX, _FROM_YEAR, Column("from_size", "length", positive=True), SIZE, Column("share", minimum=0, maximum=1)),
    key=("sex", "year", "from_size", "size"),
    by_size="share",
)

REQUIRED = {"catch": CATCH, "sizes": tables.SIZES}
OPTIONAL = {
    "indices": INDICES,
    "compositions": COMPOSITIONS,
    "tags": TAGS,
    "increments": INCREMENTS,
    "ogives": OGIVES,
    "seasons": SEASONS,
    "curves": CURVES,
    "growth": GROWTH,
}


def _with_measure(table: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """Add `amount`, and the `measure` that it is in: the first column that is filled, or else the series' first."""
    given = table[measures].notna().to_numpy()
    measure = pd.Series(np.array(measures)[given.argmax(axis=1)], table.index).where(given.any(axis=1))
    measure = measure.fillna(measure.groupby(table["series"]).transform("first")).fillna(measures[0])
    amount = table[measures].to_numpy(dtype=float)[np.arange(len(table)), given.argmax(axis=1)]
    return table.assign(measure=measure, amount=amount)


def _or_of_series(table: pd.DataFrame, column: str, settings: Mapping[str, Any]) -> pd.Series:
    of_series = table["series"].map({name: getattr(spec, column) for name, spec in settings.items()})
    return table[column].where(table[column] != "", of_series)


def observable(rows: pd.DataFrame, first_year: int, last_year: int) -> pd.Series:
    """Which samples fall in these years, or in the season that opens the year after them."""
    return rows["year"].between(first_year, last_year) | ((rows["year"] == last_year + 1) & (rows["season"] == 1))


def catch_rows(table: pd.DataFrame, n_sex: int) -> pd.DataFrame:
    """The catch table with every `series` named, an `amount` and its `measure`, and whether each row `opens`."""
    name = table["fleet"] + " " + table["type"] + (" " + table["sex"] if n_sex > 1 else "")
    rows = _with_measure(table.assign(series=table["series"].where(table["series"] != "", name)), ["weight", "number"])
    return rows.assign(opens=(rows["amount"] != 0) | (rows["effort"] > 0))


def sets_f_per_effort(rows: pd.DataFrame) -> pd.Series:
    """Which catch rows show how much F a unit of effort gives."""
    return (rows["amount"] > 0) & (rows["effort"] > 0) & rows["in_effort_mean"]


def index_rows(table: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """The index rows that have a value, with their `fleet`, `amount` and `measure`."""
    rows = _with_measure(table, MEASURES)
    return rows.assign(fleet=_or_of_series(table, "fleet", settings))[rows["amount"].notna()]


def composition_parts(table: pd.DataFrame, settings: Mapping[str, Any]) -> tuple[pd.DataFrame, Any]:
    """The first row of each part, with its `fleet`, `type`, a `part` label and a `sample` number; and each row's part.

    A part with no sample size adds none to its sample.
    """
    keys = [name for name in COMPOSITIONS.key if name != "size"]
    of_row = table.groupby(keys, sort=True).ngroup().to_numpy()
    parts = table.iloc[np.unique(of_row, return_index=True)[1]].reset_index(drop=True)
    parts = parts.assign(**{column: _or_of_series(parts, column, settings) for column in ("fleet", "type")})
    occasion = [parts["series"], parts["year"], parts["sample"], parts["season"].where(parts["sample"] == 0, 0)]
    labels = np.full(len(parts), "", dtype=object)
    for column in ("fleet", "type", "sex", "maturity", "shell"):
        differs = parts.groupby("series")[column].transform("nunique").to_numpy() > 1
        labels += np.where(differs, parts[column].to_numpy(dtype=object) + " ", "")
    return parts.assign(
        sample=parts.groupby(occasion, sort=True).ngroup(),
        part=[own or label.strip() for own, label in zip(parts["part"], labels, strict=True)],
        sample_size=parts["sample_size"].fillna(0),
    ), of_row
