"""What differs between a stock's tables and those of the previous assessment."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import isclose
from typing import Any

import pandas as pd

from crablib._inputs.folder import DataFiles, read_stacked, table_specs
from crablib._inputs.table import Notes
from crablib._schema.columns import Column, TableSpec
from crablib._schema.errors import list_years, refuse
from crablib._schema.params import Params, Units
from crablib._schema.units import label

Row = dict[Any, Any]
MOST_VALUES_QUOTED = 3  # for one column of one series
_NAMES = ("area", "series", "fleet", "type", "assessment", "category")
_WORDS = ("footnote", "buffer_reason", "reason")  # too long to quote, and one may speak of a confidential catch


def changes_since(previous: DataFiles, tables: Mapping[str, pd.DataFrame], params: Params) -> tuple[str, ...]:
    """A sentence for each series that gained or lost rows, and for each column of it that was revised.

    Raises InputError if the previous folder cannot be read.
    """
    sentences: list[str] = []
    for name, spec in sorted(table_specs(params).items(), key=lambda item: item[0]):
        notes = Notes()
        before = read_stacked(previous, spec, params.units, notes)
        refuse(notes.problems)
        old, new = _by_series(before, spec), _by_series(tables[name], spec)
        for series in sorted(old.keys() | new.keys()):
            if differences := list(_differences(old[series], new[series], spec, params.units)):
                file = next(iter((new[series] or old[series]).values()))["file"]
                sentences += [f"{', '.join(filter(None, (file, *series)))}: {text}." for text in differences]
    return tuple(sentences)


def _by_series(table: pd.DataFrame, spec: TableSpec) -> dict[tuple[str, ...], dict[tuple[str, ...], Row]]:
    series: dict[tuple[str, ...], dict[tuple[str, ...], Row]] = defaultdict(dict)
    key = spec.key or [column.name for column in spec.columns]
    for row in table.to_dict("records"):
        series[tuple(row[name] for name in _NAMES if name in key)][tuple(str(row[name]) for name in key)] = row
    return series


def _differences(old: Mapping[Any, Row], new: Mapping[Any, Row], spec: TableSpec, units: Units) -> Iterator[str]:
    for verb, rows, others in (("added", new, old), ("removed", old, new)):
        if only_here := [row for key, row in rows.items() if key not in others]:
            yield f"{verb} {_which(only_here)}"
    for column in spec.columns:
        name = column.name
        pairs = [(old[key], row) for key, row in new.items() if key in old and not _same(old[key][name], row[name])]
        words = "composition" if name == spec.by_size else label(name)
        hidden = name in spec.guarded and any(row["confidential"] for pair in pairs for row in pair)
        hidden |= name in _WORDS
        if len(pairs) > MOST_VALUES_QUOTED or (pairs and (hidden or spec.by_size)):
            yield f"revised the {words} in {_which([row for _, row in pairs])}"
            continue
        for before, row in pairs:
            was, now = (_shown(each[name], column, units) for each in (before, row))
            yield f"the {words} in {_which([row])} went from {was} to {now}"


def _same(old: Any, new: Any) -> bool:
    """Equal, but for the rounding that a change of unit leaves."""
    if isinstance(old, float):
        return isclose(old, new, rel_tol=1e-9) or (pd.isna(old) and pd.isna(new))
    return bool(old == new)


def _which(rows: list[Row]) -> str:
    years = {row.get("year") for row in rows}
    if any(pd.isna(year) for year in years):
        return f"{len(rows)} row{'s' * (len(rows) > 1)}"
    return list_years(int(row["year"]) for row in rows)


def _shown(value: Any, column: Column, units: Units) -> str:
    if column.kind == "flag":
        return "yes" if value else "no"
    if pd.isna(value) or value == "":
        return "missing"
    if column.kind == "text":
        return f'"{value}"'
    per_crab = f"{units.weight} per {units.numbers}"
    unit = {"weight": units.weight, "count": units.numbers, "weight_per_crab": per_crab}.get(column.kind, "")
    return f"{value:,.7g} {label(unit)}".strip()
