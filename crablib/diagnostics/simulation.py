"""Data drawn from a fit, with the errors that its likelihood assumes."""

import numpy as np
import pandas as pd

from crablib._assess.result import Result
from crablib._schema.rules import MEASURES
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.residuals import across_areas
from crablib.kinds.registry import build_model, tables_of

_SAMPLE, _PART = ["series", "sample"], ["series", "sample", "part"]
_RELEASE = ("area", "sex", "release_size", "years_at_liberty")


def simulated(base: Result, random: np.random.Generator) -> CheckedStock:
    """The stock with every fitted observation drawn again. Recruitment and known catches stay as they are."""
    tables = {}
    for name, fits_name, draw in (
        ("indices", "index_fits", _indices),
        ("catch", "catch_fits", _catch),
        ("tags", "tag_fits", _tags),
        ("increments", "increment_fits", _increments),
        ("ogives", "ogive_fits", _ogives),
    ):
        if len(fits := base.tables.get(fits_name, ())):
            tables[name] = draw(base.stock.tables[name], fits, random)
    if len(base.tables.get("composition_fits", ())):
        tables["compositions"] = _compositions(base, random)
    return base.stock.with_tables(**tables)


def _lognormal(
    table: pd.DataFrame, fits: pd.DataFrame, columns: list[str], random: np.random.Generator
) -> pd.DataFrame:
    """Scale each row's amounts from the observed value to a drawn one, which keeps whatever units they are in."""
    fits = fits[(fits["row"] >= 0) & (fits["observed"] > 0) & (fits["predicted"] > 0) & (fits["log_sd"] > 0)]
    drawn = fits["predicted"] * np.exp(fits["log_sd"] * random.standard_normal(len(fits)))
    factor = (drawn / fits["observed"]).set_axis(fits["row"]).reindex(table.index, fill_value=1.0)
    return table.assign(**{name: table[name] * factor for name in columns if name in table})


def _indices(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return _lognormal(table, fits, MEASURES, random)


def _catch(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return _lognormal(table, fits, ["weight", "number"], random)


def _increments(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return _lognormal(table, fits.assign(log_sd=fits["row"].map(table["cv"])), ["increment"], random)


def _ogives(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    crab = np.maximum(fits["sample_size"].round().astype(int), 1)
    drawn = pd.Series(random.binomial(crab, fits["predicted"].clip(0, 1)) / crab.to_numpy(), fits["row"])
    return table.assign(mature_share=drawn.reindex(table.index).fillna(table["mature_share"]))


def _multinomial(expected: pd.Series, n: float, random: np.random.Generator) -> np.ndarray:
    """The shares found in a sample of about n crab."""
    crab = max(1, round(n))
    return random.multinomial(crab, expected / expected.sum()) / crab


def _compositions(base: Result, random: np.random.Generator) -> pd.DataFrame:
    """Drawn shares, written so that the model reads them as they were drawn.

    A sample keeps its total, which may be what sets its sample size. Some models weigh a sample's parts by the
    parts' own sample sizes, whatever their values, so the table is read back and those samples are written again.
    """
    table, fits = base.stock.tables["compositions"], across_areas(base.tables["composition_fits"])
    fits = fits[fits["sample_size"] > 0].reset_index(drop=True)
    drawn = np.zeros(len(fits))
    for bins in fits.groupby(_SAMPLE, sort=False).indices.values():
        drawn[bins] = _multinomial(fits["predicted"].iloc[bins], fits["sample_size"].iloc[bins[0]], random)
    fits = fits.assign(drawn=drawn)[fits["row"] >= 0].set_index("row")
    fits = fits.assign(value=table["value"], given=table["sample_size"])
    totals = fits.groupby(_SAMPLE)[["value", "observed"]].transform("sum")
    # A row that is no bin has been pooled into one, whose draw now counts its crab.
    values = (fits["drawn"] * totals["value"] / totals["observed"]).reindex(table.index, fill_value=0.0)
    table = table.assign(value=values)

    model = build_model(base.stock.with_tables(compositions=table))
    read = across_areas(tables_of(model, base.fit.outputs)["composition_fits"]).query("row >= 0")
    parts = fits.groupby(_PART).agg(share=("drawn", "sum"), given=("given", "first"))
    parts["off"] = (parts["share"] - read.groupby(_PART)["observed"].sum()).abs() > 1e-9
    samples = parts.groupby(_SAMPLE).agg(misread=("off", "any"), total=("given", "sum"))
    again = fits.join(parts["share"], on=_PART).join(samples, on=_SAMPLE).query("misread")
    table.loc[again.index, "value"] = (again["drawn"] / again["share"]).fillna(0.0)
    # The sample size belongs to a whole part, its pooled rows included.
    labels = [name for name in table if name not in ("size", "value", "file", "line")]
    part = table.groupby(labels, dropna=False).ngroup()
    sizes = (again["share"] * again["total"]).groupby(part[again.index]).first()
    return table.assign(sample_size=part.map(sizes).fillna(table["sample_size"]))


def _tags(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each released group keeps its recoveries by fleet and year, and has their sizes drawn again."""
    release = [name for name in _RELEASE if name in fits]
    fits = fits.assign(group=fits.groupby(release).ngroup(), share=0.0)
    for _, group in fits.groupby("group"):
        if (recovered := group["observed"].sum()) > 0:
            fits.loc[group.index, "share"] = _multinomial(group["predicted"], recovered, random)
    seen = fits[fits["row"] >= 0]
    groups = table.loc[seen["row"], release].assign(group=seen["group"].to_numpy()).drop_duplicates()
    labels = [name for name in table if name not in ("recapture_size", "crab", "line")]
    recoveries = table.groupby(labels, dropna=False, as_index=False).agg(crab=("crab", "sum"), line=("line", "first"))
    rows = recoveries.merge(groups).merge(fits[["group", "recapture_size", "share"]])
    return rows.assign(crab=rows["crab"] * rows["share"])[table.columns]
