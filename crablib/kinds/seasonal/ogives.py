"""Observed maturity ogives: the share of newly molted crab in a size bin that are mature."""

import numpy as np
import pandas as pd

from crablib.dynamics.curves import share_above
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.seasonal.design import Design
from crablib.kinds.seasonal.draws import KEPT, Draws, View
from crablib.kinds.seasonal.inputs import observable


def write_ogives(design: Design, draws: Draws) -> pd.DataFrame:
    """Add two totals for each row, its mature crab and all its crab. Return the rows in the model's years."""
    dims = design.dims
    rows = dims.stock.tables["ogives"]
    rows = rows[observable(rows, *dims.settings.years)]
    if rows.empty:
        return rows
    for row in rows.itertuples():
        in_bin = share_above(row.from_size, dims.edges) - share_above(row.to_size, dims.edges)
        for maturity in ("mature", "all"):
            when = row.year - dims.first_year, row.season - 1
            view = View(row.fleet, *when, row.sex, KEPT["total"], 0.0, maturity, dims.settings.shell_names[0], in_bin)
            draws.add_total(view, {0: [], 1: []}, by_weight=False, own_mortality=True)
    fitted, mature = observable(rows, dims.first_year, dims.last_year).to_numpy(), rows["mature_share"].to_numpy()
    design.data.update(ogive_observed=np.c_[mature, 1 - mature], ogive_count=rows[["sample_size"]].to_numpy())
    design.count("ogives", [Term(TermKind.OGIVES)] * len(rows), fitted * dims.settings.growth_data.ogive_weight)
    return rows.assign(fitted=fitted)
