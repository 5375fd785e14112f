"""The tables of growth data and of given values, and any table as a DataFrame."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crablib._gmacs.series import Rows, is_fitted
from crablib._gmacs.translator import Translator
from crablib._inputs.table import Notes, frame_of, stack
from crablib._schema.columns import TableSpec
from crablib._schema.errors import Problem, Rank, first_few

_GIVEN_LIMITS = (1e-10, 1 - 1e-10)  # GMACS keeps a given selectivity within these


def as_table(rows: Rows, spec: TableSpec, file: str) -> pd.DataFrame:
    """Rows as the table that reading them from a CSV file would give."""
    values = {"file": np.full(len(rows), file, dtype=object)}
    for name, default in {"line": 0, **{column.name: column.default for column in spec.columns}}.items():
        if any(name in row for row in rows):
            values[name] = np.array([row.get(name, default) for row in rows], dtype=object)
    return stack([frame_of(spec, values, len(rows))], spec, Notes())


def tags(translator: Translator) -> Rows:
    data = translator.files.data
    if data.tags and data.growth_data == "none":
        where = f"{data.file}, line {data.tags[0].line}"
        translator.note(where, "found rows of growth data of type 0", "They are not fitted.", Rank.CHECK)
        return []
    return [row._asdict() for row in data.tags]


def increments(translator: Translator, fitted: bool) -> Rows:
    data = translator.files.data
    needs_cv = data.growth_data == "lognormal increments"
    unusable = [row for row in data.increments if row.increment <= 0 or (needs_cv and not row.cv)]
    found, remedy = "found a molt increment or its CV at or below zero", "Correct the row or remove it."
    faults = [
        Problem(f"{data.file}, line {row.line}", found, remedy if fitted else "It is left out.") for row in unusable
    ]
    (translator.problems if fitted else translator.cautions).extend(first_few(faults))
    lines = {row.line for row in unusable}
    return [row._asdict() | {"cv": row.cv or None} for row in data.increments if row.line not in lines]


def ogives(translator: Translator) -> Rows:
    data = translator.files.data
    occasions: dict[int, tuple[str, int]] = {}
    rows = [row for row in data.ogives if is_fitted(translator, row, "a maturity ogive")]
    for row in rows:
        if occasions.setdefault(row.year, (row.fleet, row.season)) != (row.fleet, row.season):
            remedy = "GMACS predicts all of a year's rows from the first one's fleet and season."
            translator.refuse(f"{data.file}, line {row.line}", "two maturity ogives in one year", remedy)
    return [row._asdict() for row in rows]


def _changes(translator: Translator, yearly: Sequence[Any]) -> Iterator[tuple[int | None, Any]]:
    """A yearly series as the years in which it changes. One that never changes needs no year."""
    changes = [i for i, value in enumerate(yearly) if i == 0 or value != yearly[i - 1]]
    for i in changes:
        yield (translator.files.data.dims.first_year + i if changes[1:] else None), yearly[i]


def seasons(translator: Translator) -> Rows:
    dims = translator.files.data.dims
    changes = list(_changes(translator, dims.mortality_shares))
    return [
        {"year": year, "season": season, "share": share, "line": dims.mortality_line}
        for year, shares in (changes if changes[1:] else ())
        for season, share in enumerate(shares, 1)
    ]


def sizes(translator: Translator) -> Rows:
    dims, given = translator.files.data.dims, translator.files.control.sizes
    return [
        {"sex": sex, "maturity": maturity if len(dims.maturities) == 2 else "all", "year": year, "size": size}
        | {"weight": weight, "legal_share": legal, "mature_share": mature, "line": given.line}
        for (sex, maturity), yearly in given.weight.items()
        for year, weights in _changes(translator, yearly)
        for size, weight, legal, mature in zip(
            dims.midpoints, weights, given.legal_share[sex], given.mature_share[sex], strict=True
        )
    ]


def growth(translator: Translator) -> Rows:
    midpoints = translator.files.data.dims.midpoints
    return [
        {"sex": sex, "year": year, "from_size": from_size, "size": size, "share": share, "line": process.line}
        for (name, sex), process in translator.files.control.growth.items()
        if name == "growth" and not (sex == "female" and translator.files.control.general.females_grow_as_males)
        for year, period in _changes(translator, process.periods)
        for from_size, shares in zip(midpoints, process.given[period], strict=False)
        for size, share in zip(midpoints, shares, strict=False)
    ]


def curves(translator: Translator) -> Rows:
    dims, control = translator.files.data.dims, translator.files.control
    yearly = [
        ({"curve": "molting" if name == "molting" else "maturation", "fleet": "", "sex": sex, "line": process.line},
         [process.given[period][0] for period in process.periods])
        for (name, sex), process in control.growth.items()
        if name != "growth" and not ((name, sex) == ("molting", "female") and control.general.females_grow_as_males)
    ]  # fmt: skip
    for kind, given in (("selectivity", control.gear.selectivity), ("retention", control.gear.retention)):
        yearly += [
            ({"curve": kind, "fleet": fleet, "sex": sex, "line": curve.line},
             [tuple(np.clip(values, *_GIVEN_LIMITS).tolist()) for values in curve.given])
            for (fleet, sex), curve in given.items()
        ]  # fmt: skip
    return [
        labels | {"year": year, "size": size, "value": values[i] if i < len(values) else 0.0}
        for labels, series in yearly
        for year, values in _changes(translator, series)
        for i, size in enumerate(dims.midpoints)
    ]
