"""Shaping tidy tables for exhibits."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from crablib._report.formats import AS_IS, CONFIDENTIAL, Scale, change

_UNSPECIFIC = ("", "all", "both")


def capitalised(text: str) -> str:
    """Text with its first letter in upper case, and the rest as it was."""
    return text[:1].upper() + text[1:]


def labels(frame: pd.DataFrame, *columns: str, always: Sequence[str] = ()) -> pd.Series:
    """A name for each row's group, from its `always` columns and those `columns` that differ between rows.

    A word that the name already holds is not said again: a series "Trawl females" gains no "female".
    """
    used = [c for c in dict.fromkeys([*columns, *always]) if c in frame and (c in always or frame[c].nunique() > 1)]
    if not used:
        return pd.Series("", index=frame.index)

    def name(values: tuple[Any, ...]) -> str:
        words: list[str] = []
        for value in map(str, values):
            said = " ".join(words).lower().replace(",", " ").replace("_", " ").split()
            if value not in _UNSPECIFIC and value not in said and f"{value}s" not in said:
                words.append("discards" if value == "discard" else value)
        return capitalised(", ".join(words))

    keys = list(zip(*(frame[column].tolist() for column in used), strict=True))
    names = {key: name(key) for key in dict.fromkeys(keys)}
    if len(set(names.values())) < len(names):  # two groups must never share a name
        names = {key: " / ".join(map(str, key)) for key in names}
    return pd.Series([names[key] for key in keys], index=frame.index)


def of_area(rows: pd.DataFrame, area: str) -> pd.DataFrame:
    """One area's rows, or all where the stock is not divided and so the area has no name."""
    return rows[rows["area"] == area] if area else rows


def zero_if_negligible(amounts: pd.DataFrame) -> pd.DataFrame:
    """Amounts with zero for those that are a model's way of writing it, such as a retention of 1e-44."""
    return amounts.mask(amounts < 1e-12 * amounts.max(axis=None), 0.0)


def marked(rows: pd.DataFrame, column: str, scale: Scale = AS_IS) -> pd.Series:
    """A column for a table, with the word for it in each confidential row."""
    return withheld(scale(rows[column]), rows["confidential"])


def withheld(cells: pd.Series, hidden: pd.Series) -> pd.Series:
    return cells.astype(object).mask(hidden.astype(bool), CONFIDENTIAL)


def changes(new: pd.Series, old: pd.Series | float) -> pd.Series:
    """A column of signed percentages."""
    return pd.Series(map(change, new.astype(float), pd.Series(old, new.index, dtype=float)), new.index, dtype=object)


def in_parts(names: Iterable[str], most: int) -> Iterator[tuple[str, list[str]]]:
    """Series too many for one exhibit, in even groups. Each has words for its caption, unless it is alone."""
    series = list(dict.fromkeys(names))
    n_parts = -(-len(series) // most)
    for i in range(n_parts):
        start, stop = (j * len(series) // n_parts for j in (i, i + 1))
        yield f" (part {i + 1} of {n_parts})" if n_parts > 1 else "", series[start:stop]


def measured(frame: pd.DataFrame, measures: Sequence[str], series: Sequence[str]) -> pd.DataFrame:
    """An input table with a row for each amount given, as `measure` and `value`.

    A row without any amount is kept, under the measure that its series uses most.
    """
    given = frame[list(measures)].notna()
    usual = given.groupby([frame[column] for column in series if column in frame]).transform("sum").idxmax(axis=1)
    parts = [
        frame.assign(measure=name, value=frame[name])[given[name] | (~given.any(axis=1) & (usual == name))]
        for name in measures
    ]
    return pd.concat([part for part in parts if len(part)]).sort_index(kind="stable").reset_index(drop=True)
