"""Survey and CPUE rows, whatever they measure."""

import pandas as pd

from crablib._schema.rules import MEASURES


def observed_indices(indices: pd.DataFrame) -> pd.DataFrame:
    """The index rows that have a value, with it as `value` and its column's name as `measure`."""
    values = indices[MEASURES].astype(float)
    has_value = values.notna().any(axis=1)
    measure = values.columns[values.notna().to_numpy().argmax(axis=1)]
    return indices.assign(value=values.max(axis=1), measure=measure)[has_value]
