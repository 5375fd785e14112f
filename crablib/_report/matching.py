"""Models may call the same series by different names. They are matched by their observations."""

import numpy as np
import pandas as pd

_SAME = 0.02  # relative: files round the same observation differently


def common_names(seen: pd.DataFrame, tolerance: float = _SAME) -> dict[tuple[str, str], str]:
    """What to call each (model, name), from a row for each observation: `model`, `name`, `year` and `value`.

    A series takes the name of an earlier model's if they share at least half the values of the shorter one, and more
    than one. Several may take the same name if their years do not overlap, as the periods of a split index do.
    """
    known: dict[str, pd.Series] = {}
    names = {}
    for model, rows in seen.dropna(subset="value").groupby("model", sort=False):
        own = {str(name): part.groupby("year")["value"].sum() for name, part in rows.groupby("name", sort=False)}
        taken = {name: set(values.index) for name, values in own.items() if name in known}
        scores = [
            (_shared(values, theirs, tolerance), name, other)
            for name, values in own.items()
            if name not in known
            for other, theirs in known.items()
        ]
        for shared, name, other in sorted(scores, key=lambda score: -score[0]):
            years = set(own[name].index)
            enough = shared >= max(2, min(len(years), len(known[other])) / 2)
            if enough and (model, name) not in names and years.isdisjoint(taken.get(other, ())):
                names[str(model), name], taken[other] = other, taken.get(other, set()) | years
        known |= {name: values for name, values in own.items() if name not in known and (model, name) not in names}
    return names


def _shared(values: pd.Series, theirs: pd.Series, tolerance: float) -> int:
    return int(np.isclose(values, theirs.reindex(values.index), rtol=tolerance, atol=0)[values != 0].sum())


def renamed(rows: pd.DataFrame, column: str, names: dict[tuple[str, str], str]) -> pd.Series:
    pairs = zip(rows["model"], rows[column], strict=True)
    return pd.Series([names.get(pair, pair[1]) for pair in pairs], index=rows.index)


def matched(rows: pd.DataFrame, column: str) -> pd.Series:
    """The common name of each row of fits to indices or catches."""
    if rows["model"].nunique() == 1:
        return rows[column]
    return renamed(rows, column, common_names(rows.assign(name=rows[column], value=rows["observed"])))


def matched_samples(rows: pd.DataFrame, column: str) -> pd.Series:
    """The same for size compositions, which are known by their mean sizes."""
    if rows["model"].nunique() == 1:
        return rows[column]
    sums = rows.assign(name=rows[column], value=rows["size"] * rows["observed"])
    sums = sums.groupby(["model", "name", "year"], sort=False)[["value", "observed"]].sum().reset_index()
    return renamed(rows, column, common_names(sums.assign(value=sums["value"] / sums["observed"]), tolerance=0.001))
