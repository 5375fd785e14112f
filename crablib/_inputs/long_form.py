"""A file's values with a row for each observation, where it has a column for each size class or fleet."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crablib._inputs.values import Values
from crablib._schema.columns import TableSpec
from crablib._schema.errors import Problem, first_few, where

Columns = dict[str, np.ndarray]


def long_columns(values: Values) -> Columns:
    """The rows that could be read, by column name, with their `line` and `confidential` mark."""
    of, kept = values.merged, ~values.faulty
    columns = {heading.column.name: of[heading] for heading in of if not (heading.size or heading.labels)}
    columns |= {"confidential": values.marked, "line": np.array(values.grid.lines, dtype=int)}
    if any(heading.labels for heading in of):
        parts = list(_by_labels(values, columns))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns = {name: column[kept] for name, column in columns.items()}
    wide = {heading.size: column[kept] for heading, column in of.items() if heading.size}
    if wide and values.spec.by_size:
        columns = {name: np.repeat(column, len(wide)) for name, column in columns.items()}
        columns["size"] = np.tile(list(wide), kept.sum())
        columns[values.spec.by_size] = np.column_stack(list(wide.values())).ravel()
    return columns


def _by_labels(values: Values, shared: Columns) -> Iterator[Columns]:
    """Each fleet's rows. An empty cell gives none, but one that says NA or Conf does."""
    headings, count = [heading for heading in values.of if heading.labels], len(values.faulty)
    named = {name for heading in headings for name in (heading.column.name, *dict(heading.labels))}
    defaults = {c.name: np.full(count, c.default, dtype=object) for c in values.spec.columns if c.name in named}
    for labels in dict.fromkeys(heading.labels for heading in headings):
        own = [heading for heading in headings if heading.labels == labels]
        columns = defaults | shared | {name: np.full(count, label, dtype=object) for name, label in labels}
        columns |= {heading.column.name: values.merged[heading] for heading in own if heading in values.merged}
        columns["confidential"] = np.any([values.marked, *map(values.withheld, own)], axis=0)
        written = np.any([values.texts(heading) != "" for heading in own], axis=0)
        yield {name: column[written & ~values.faulty] for name, column in columns.items()}


def with_blanks_settled(frame: pd.DataFrame, spec: TableSpec, cautions: list[Problem]) -> pd.DataFrame:
    """A table by size in which each class without a value is zero or has no row."""
    if spec.blanks_may_be_zero and len(frame):
        frame = _with_zeros(frame, spec, cautions)
    empty = frame[spec.by_size].isna()
    if not empty.any():
        return frame
    series = [frame[name] for name in spec.key if name not in ("year", "season")] or [frame["size"]]
    # An empty cell is expected where a series never has the size class.
    holes = empty & (
        ~empty.groupby(series, dropna=False).transform("all") | empty.groupby(frame["line"]).transform("all")
    )
    if spec.pooled:
        holes &= ~frame["series"].isin(spec.pooled)
    rows = frame[holes].drop_duplicates("line").itertuples()
    remedy = "Enter 0 if no crab of that size were seen."
    cautions += first_few([Problem(where(row), f"found nothing for {row.size:g} mm", remedy) for row in rows])
    return frame[~empty].reset_index(drop=True)


def _with_zeros(frame: pd.DataFrame, spec: TableSpec, cautions: list[Problem]) -> pd.DataFrame:
    """An empty class is zero if its sample is whole without it, or if the file has no zeros and no crab seem lost."""
    value, size = frame["value"], frame["size"]
    if value.notna().all():
        return frame
    part = [frame[name] for name in spec.key if name != "size"]
    seen = size.where(value.notna())
    largest = seen.groupby(part).transform("max")
    blank = value.isna() & largest.notna() & ~frame["series"].isin(spec.pooled)
    if "area" in frame:  # each may have classes of its own
        blank &= value.notna().groupby([frame["area"], size]).transform("any")
    pooled = (size > largest) & spec.last_class_pools
    if (value == 0).any():
        zero, reason = blank & ~pooled & _is_whole(frame, part, 0.002), "the rest of each sample is whole"
    else:
        whole = _is_whole(frame, part, 0.03)
        zero, reason = (
            blank & (whole | (whole.groupby(frame["series"]).transform("mean") < 0.75)),
            "the file has no zeros",
        )
        of_series = [key for key in part if key.name not in ("year", "season", "sample")]
        zero &= ~pooled | ((size <= seen.groupby(of_series).transform("max")) & (blank & ~pooled).any())
    if zero.any():
        found = f"found empty size classes in {frame['line'][zero].nunique():,} of the rows, from this one on"
        cautions.append(Problem(where(frame[zero].iloc[0]), found, f"They are read as 0, since {reason}."))
    return frame.assign(value=value.mask(zero, 0.0))


def _is_whole(frame: pd.DataFrame, part: list[pd.Series], tolerance: float) -> pd.Series:
    """Whether a row's part, or its whole sample, sums to the crab measured, or as shares to 1."""
    value, sample = frame["value"], [key for key in part if key.name in ("area", "series", "year", "season")]
    whole = pd.Series(False, frame.index)
    for keys in (part, sample):
        total, shares = value.groupby(keys).transform("sum"), (value % 1 > 0).groupby(frame["series"]).transform("any")
        whole |= (total == frame["crab_measured"]) | (shares & ((total - 1).abs() <= tolerance))
    return whole
