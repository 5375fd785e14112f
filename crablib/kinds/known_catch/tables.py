"""The known-catch model's outputs as tidy tables."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.kind import LEGAL_MALES, TABLE_COLUMNS, long_form
from crablib.kinds.known_catch.arrays import Arrays
from crablib.kinds.known_catch.model import KnownCatchModel


def tables(model: KnownCatchModel, outputs: Outputs) -> dict[str, pd.DataFrame]:
    arrays, layout = model.arrays, model.layout
    years = arrays.years[arrays.years <= layout.last_year + 1]
    sizes, period = layout.midpoints, {"first_year": years[0], "last_year": layout.last_year}
    fisheries = _fisheries(arrays, outputs)
    found = {
        "index_fits": _index_fits(arrays, outputs),
        "composition_fits": _composition_fits(arrays, outputs),
        "tag_fits": _tag_fits(arrays, outputs),
        "curves": _curves(arrays, outputs),
        "growth": long_form({"from_size": sizes, "to_size": sizes}, share=outputs["growth"]).assign(**period),
        "natural_mortality": pd.DataFrame(
            {
                "year": years[:-1],
                "rate": (arrays.stock.params.natural_mortality or 0) * outputs["m_factors"][: len(years) - 1],
            }
        ),
        "fishing_mortality": fisheries,
        "removals": fisheries,
        "abundance": _abundance(model, outputs["winter"][: len(years)].sum(axis=1), years),
        "gears": _gears(arrays),
        "numbers": long_form(
            {"year": years, "shell": ["new", "old"], "size": sizes}, number=outputs["winter"][: len(years)]
        ),
    }
    return {
        name: table.assign(sex="male", maturity="all")[list(TABLE_COLUMNS[name])].reset_index(drop=True)
        for name, table in found.items()
        if len(table)
    }


def _abundance(model: KnownCatchModel, crab: Array, years: NDArray[np.integer]) -> pd.DataFrame:
    shares = {"mature males": model.mature_share(model.stock.params.maturity_size), LEGAL_MALES: model.legal_share}
    weight = model.arrays.weight
    return pd.concat(
        pd.DataFrame({"year": years, "group": group, "number": crab @ share, "biomass": crab @ (share * weight)})
        for group, share in shares.items()
    ).dropna()


def _gears(arrays: Arrays) -> pd.DataFrame:
    model = arrays.model
    pairs = dict.fromkeys(
        (user.selectivity, name)
        for users in (model.fleets, model.indices, model.compositions)
        for name, user in users.items()
        if user.selectivity
    )
    return pd.DataFrame(list(pairs), columns=["fleet", "user"])


def _index_fits(arrays: Arrays, outputs: Outputs) -> pd.DataFrame:
    rows = arrays.indices
    return rows.assign(
        row=rows.index,
        term=[Term(TermKind.INDEX, name).name for name in rows["series"]],
        observed=rows["value"],
        predicted=outputs["index"],
        log_sd=np.sqrt(outputs["index_variance"]),
    )[rows["used"]]


def _composition_fits(arrays: Arrays, outputs: Outputs) -> pd.DataFrame:
    bins = arrays.bins
    cells = bins["sample"].to_numpy(), bins["bin"].to_numpy(dtype=int)
    return bins.assign(
        row=bins.index,
        term=[Term(TermKind.COMPOSITION, name).name for name in bins["series"]],
        fleet=[arrays.model.compositions[name].fleet or "" for name in bins["series"]],
        part=bins["shell"].map({"new": "new shell", "old": "old shell", "all": ""}),
        observed=arrays.observed_shares()[cells],
        predicted=outputs["shares"][cells],
        sample_size=arrays.samples["sample_size"].to_numpy()[cells[0]],
    )[arrays.samples["used"].to_numpy(dtype=bool)[cells[0]]]


def _tag_fits(arrays: Arrays, outputs: Outputs) -> pd.DataFrame:
    counts, groups = arrays.tag_counts(), arrays.tag_groups
    rows = np.full(counts.shape, -1)
    rows[arrays.tag_cells()] = arrays.tags.index
    axes = {"group": groups.index, "recapture_size": arrays.layout.midpoints}
    fits = long_form(axes, row=rows, observed=counts, predicted=outputs["tags"] * counts.sum(axis=1, keepdims=True))
    fits = fits.join(groups, on="group")
    return fits[arrays.size_class(fits["recapture_size"]) >= arrays.size_class(fits["release_size"])]


def _curves(arrays: Arrays, outputs: Outputs) -> pd.DataFrame:
    layout = arrays.layout
    periods = pd.DataFrame(
        [*layout.periods, ("natural mortality", "", arrays.years[0], layout.last_year)],
        columns=["curve", "fleet", "first_year", "last_year"],
    )
    values = np.vstack([outputs["curves"], outputs["m"]])
    curves = long_form({"period": periods.index, "size": layout.midpoints}, value=values).join(periods, on="period")
    curves["last_year"] = curves["last_year"].clip(upper=layout.last_year)
    return curves[curves["first_year"] <= layout.last_year]


def _fisheries(arrays: Arrays, outputs: Outputs) -> pd.DataFrame:
    """Weight removed by each fleet, and its realised F on the scale of the OFL's.

    That F is -ln(1 - H / B), where H is the weight that the fleet kills and B the biomass that the summer
    fishery could kill, at the start of the fleet's season.
    """
    fisheries, curves = arrays.fisheries(), outputs["curves"]
    selected = curves[fisheries["fleet_selectivity"]]
    kept = selected * curves[fisheries["fleet_retention"]]
    dying = (selected - kept) * fisheries["handling_mortality"][:, None]
    seasons = [outputs["winter"]] * (len(arrays.fleets) - 1) + [outputs["summer"]]
    biomass = np.stack(seasons, axis=1).sum(axis=2) * arrays.weight
    retained = outputs["keep_rate"] * (biomass * kept).sum(axis=2)
    dead = outputs["release_rate"] * (biomass * dying).sum(axis=2)
    catchable = (biomass * (kept + dying)[:, -1:]).sum(axis=2)
    marked = sum(
        np.nan_to_num(arrays.by_year_and_fleet("confidential", kind)) for kind in ("retained", "discard", "total")
    )
    table = long_form(
        {"year": arrays.years, "fleet": arrays.fleets},
        retained=retained,
        dead_discards=dead,
        rate=-np.log1p(-np.minimum((retained + dead) / catchable, 0.999)),
        confidential=np.asarray(marked) > 0,
    )
    return table[table["year"] <= arrays.layout.last_year].assign(directed=True)
