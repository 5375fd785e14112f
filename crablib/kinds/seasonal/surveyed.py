"""The biomass of large males as the survey alone gives it, for a method that does without the fitted model."""

import numpy as np
import pandas as pd

from crablib._schema.errors import NotApplicable
from crablib.dynamics.arrays import Array
from crablib.dynamics.curves import share_above
from crablib.kinds.peeling import main_survey
from crablib.kinds.seasonal.model import SeasonalModel


def _survey_rows(model: SeasonalModel) -> pd.DataFrame:
    """The main survey's totals of males, led by those of any survey that ended before it began."""
    rows = model.indices.rows
    males = (rows["sex"] == "male") | (len(model.dims.sexes) == 1)
    rows = rows[rows["fitted"] & males & (rows["measure"] != "relative") & ~rows["fleet"].isin(model.fisheries.fleets)]
    if rows.empty:
        raise NotApplicable("The assessment has no survey of the males' abundance or biomass.")
    peel = model.stock.params.peel
    main = main_survey(
        peel if peel.survey in set(rows["series"]) else peel.model_copy(update={"survey": None}), rows, ()
    )
    own = rows[rows["fleet"] == model.dims.settings.indices[str(main)].fleet]
    earlier = rows[rows.groupby("fleet")["year"].transform("max") < own["year"].min()]
    earlier = earlier[earlier["fleet"] == earlier["fleet"].mode().get(0)]
    return pd.concat([earlier, own]).drop_duplicates(["year", "maturity"])


def _observed_sizes(model: SeasonalModel, fleet: str, year: int, maturity: str) -> Array | None:
    """(n_size,) shares of the males that an index row counts. None unless one sample holds them all."""
    if not (data := model.compositions).likelihoods:
        return None
    parts = data.parts
    males = (parts["sex"] == "male") | (len(model.dims.sexes) == 1)
    own = (parts["fleet"] == fleet) & (parts["year"] == year) & males & parts["fitted"]
    own &= (parts["maturity"] == maturity) | (maturity == "all")
    if parts["sample"][own].nunique() != 1:
        return None
    # As they were written, since the fit may pool the largest crab into a smaller class.
    rows = data.source[own.to_numpy()]
    written = (
        model.stock.tables["compositions"]["value"].reindex(rows.ravel(), fill_value=0.0).to_numpy().reshape(rows.shape)
    )
    return data.observed[own.to_numpy()].sum(axis=1) @ (
        written / np.maximum(written.sum(axis=1, keepdims=True), 1e-300)
    )


def surveyed_males(model: SeasonalModel, from_size: float | None) -> pd.DataFrame:
    """By year: `biomass`, and the `cv` of the whole index. A year whose sizes are needed and not known is left out."""
    dims, found = model.dims, []
    large = share_above(from_size or dims.edges[0], dims.edges)
    for row in _survey_rows(model).itertuples():
        stage = dims.maturities.index(row.maturity) if row.maturity in dims.maturities else 0
        weight, sizes = dims.weight[row.year - dims.first_year, 0, stage], None
        if row.measure == "biomass" and large.min() == 1:
            biomass = row.amount
        elif (sizes := _observed_sizes(model, row.fleet, row.year, row.maturity)) is None or not sizes.any():
            biomass = np.nan
        else:
            biomass = (
                row.amount * (sizes * weight) @ large / (sizes @ weight if row.measure == "biomass" else sizes.sum())
            )
        found.append((row.year, biomass, (biomass * row.cv) ** 2))
    sums = (
        pd.DataFrame(found, columns=["year", "biomass", "variance"]).groupby("year").agg(lambda x: x.sum(skipna=False))
    )
    if len(sums := sums[sums["biomass"] > 0]) < 2:
        raise NotApplicable("The survey has too few years with sizes to give the biomass of such males.")
    return pd.DataFrame({"biomass": sums["biomass"], "cv": np.sqrt(sums["variance"]) / sums["biomass"]})
