"""A fit's estimates and their uncertainty, as tidy tables."""

import numpy as np
import pandas as pd

from crablib.dynamics.arrays import Array
from crablib.fitting.fit import Fit
from crablib.fitting.model import Model

_Z_95 = 1.959964


def estimate_tables(model: Model, fit: Fit) -> dict[str, pd.DataFrame]:
    sd = fit.sd
    tables = {
        "mmb": _series(model.mmb_years, model.mmb(fit.outputs, model.stock.params.maturity_size), sd.get("mmb")),
        "recruits": _series(model.recruit_years, model.recruits(fit.outputs), sd.get("recruits")),
        "parameters": _parameters(model, fit),
        "terms": pd.DataFrame(
            {"term": list(fit.terms), "value": list(fit.terms.values()), "weight": model.term_weights}
        ),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _series(years: tuple[int, ...], values: Array, sd: Array | None) -> pd.DataFrame:
    """With a 95% lognormal interval, whose log SD is the delta method's: the standard error over the value."""
    sd = np.full(len(values), np.nan) if sd is None else sd
    spread = np.exp(_Z_95 * np.divide(sd, values, out=np.zeros(len(values)), where=values > 0))
    return pd.DataFrame({"year": years, "value": values, "sd": sd, "lower": values / spread, "upper": values * spread})


def _parameters(model: Model, fit: Fit) -> pd.DataFrame:
    """`note` is "fixed", "on a bound", "not informed" or "". The first two have no standard error."""
    declared = model.parameters
    sd = np.zeros(len(fit.names)) if fit.covariance is None else np.sqrt(np.diag(fit.covariance))
    notes = dict.fromkeys(fit.uninformed, "not informed") | dict.fromkeys(fit.at_bound, "on a bound")
    return pd.DataFrame(
        {
            "name": fit.names,
            "estimate": fit.estimates,
            "sd": np.where(sd > 0, sd, np.nan),
            "lower": declared.lower,
            "upper": declared.upper,
            "estimated": declared.estimated,
            "note": np.where(declared.estimated, [notes.get(name, "") for name in fit.names], "fixed"),
        }
    )
