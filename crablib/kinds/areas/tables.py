"""The areas' tidy tables, stacked."""

from collections import defaultdict

import numpy as np
import pandas as pd

from crablib.fitting.model import Outputs
from crablib.kinds.areas.model import AreasModel
from crablib.kinds.areas.settings import named

# The table of the stock to which each tidy table's `row` refers.
_OBSERVED_IN = {
    "index_fits": "indices",
    "catch_fits": "catch",
    "composition_fits": "compositions",
    "tag_fits": "tags",
    "increment_fits": "increments",
    "ogive_fits": "ogives",
}


def tables(whole: AreasModel, outputs: Outputs) -> dict[str, pd.DataFrame]:
    """The areas' tables stacked, and `area_mmb` [area, year, value]."""
    stacked: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for area, model, own in whole.by_area(outputs):
        mmb = pd.DataFrame({"year": model.mmb_years, "value": model.mmb(own, whole.stock.params.maturity_size)})
        for name, table in (whole.kind.tables(model, own) | ({"area_mmb": mmb} if len(mmb) else {})).items():
            stacked[name].append(_relabelled(whole, area, name, table, stacked[name]))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in stacked.items()}


def _relabelled(
    whole: AreasModel, area: str, name: str, table: pd.DataFrame, earlier: list[pd.DataFrame]
) -> pd.DataFrame:
    """An area's table, with its rows, terms and samples as the whole stock knows them."""
    table = table.copy()
    if name in _OBSERVED_IN:
        source = whole.stock.tables[_OBSERVED_IN[name]]
        table["row"] = np.append(source.index[source["area"] == area], -1)[table["row"].to_numpy(dtype=int)]
        if "term" in table:
            table["term"] = named(area, "") + table["term"]
    if "sample" in table:
        table["sample"] += max((part["sample"].max() + 1 for part in earlier if len(part)), default=0)
    table.insert(0, "area", area)
    return table
