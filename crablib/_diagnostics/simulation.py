"""Data drawn from a fit, with the errors that its likelihood assumes."""

import numpy as np
import pandas as pd

from crablib._advice.assessment import Assessment
from crablib._inputs.stock import Stock


def simulated(base: Assessment, random: np.random.Generator) -> Stock:
    """The stock with every fitted observation drawn again. Recruitment and known catches stay as they are."""
    tables = {}
    for name, fits_name, draw in (
        ("indices", "index_fits", _indices),
        ("catch", "catch_fits", _catch),
        ("compositions", "composition_fits", _compositions),
        ("tags", "tag_fits", _tags),
        ("increments", "increment_fits", _increments),
    ):
        if len(fits := base.tables.get(fits_name, ())):
            tables[name] = draw(base.stock.tables[name], fits, random)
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
    return _lognormal(table, fits, ["biomass", "abundance", "relative"], random)


def _catch(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return _lognormal(table, fits, ["weight", "number"], random)


def _increments(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return _lognormal(table, fits.assign(log_sd=fits["row"].map(table["cv"])), ["increment"], random)


def _multinomial(expected: pd.Series, n: float, random: np.random.Generator) -> np.ndarray:
    """The shares found in a sample of about n crab."""
    crab = max(1, round(n))
    return random.multinomial(crab, expected / expected.sum()) / crab


def _compositions(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each sample keeps its total, which may be what sets its sample size."""
    values = table["value"].to_numpy(dtype=float, copy=True)
    for _, sample in fits[(fits["row"] >= 0) & (fits["sample_size"] > 0)].groupby(["series", "sample"], sort=False):
        rows = sample["row"].to_numpy()
        values[rows] = values[rows].sum() * _multinomial(sample["predicted"], sample["sample_size"].iloc[0], random)
    return table.assign(value=values)


def _tags(table: pd.DataFrame, fits: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A row for every size that a released group could have reached, so that every data set has one shape."""
    released = fits[["sex", "release_size", "years_at_liberty"]]
    begins = (released != released.shift()).any(axis=1) | ~(fits["recapture_size"].diff() > 0)
    groups = []
    for _, group in fits.groupby(begins.cumsum()):
        if (recovered := group["observed"].sum()) > 0:
            crab = recovered * _multinomial(group["predicted"], recovered, random)
            like = table.loc[[group["row"].max()] * len(group)]
            groups.append(like.assign(recapture_size=group["recapture_size"].to_numpy(), crab=crab))
    return pd.concat(groups, ignore_index=True) if groups else table
