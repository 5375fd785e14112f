"""The smoothed survey as tidy tables."""

import numpy as np
import pandas as pd

from crablib.fitting.model import Outputs
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.survey.model import SurveyModel


def tables(model: SurveyModel, outputs: Outputs) -> dict[str, pd.DataFrame]:
    """`index_fits`, `removals`, and `smoothed`: biomass at survey time, up to the coming season.

    With strata, `smoothed` is their sum, and `strata` has the same columns by `series`. `survey_totals` holds
    the observations of that sum.
    """
    biomass, strata = np.exp(outputs["log_biomass"]), model.strata
    smoothed = {"year": model.years, "value": biomass, "log_sd": np.sqrt(np.diag(outputs["covariance"]))}
    if strata:
        rows, (log_predicted, variance) = strata.rows, strata.predicted(outputs["theta"])
    else:
        rows, variance = model.rows.assign(value=model.rows.biomass, measure="biomass"), model.surveys.log_variance
        log_predicted = outputs["log_biomass"][model.positions(tuple(rows.year))]
    index_fits = {
        "row": rows.index,
        "series": rows.series.to_numpy(),
        "term": [Term(TermKind.INDEX, name).name if model.terms else "" for name in rows.series],
        "year": rows.year.to_numpy(int),
        "sex": rows.sex.to_numpy(),
        "measure": rows.measure.to_numpy(),
        "observed": rows.value.to_numpy(float),
        "predicted": np.exp(log_predicted),
        "cv": rows.cv.to_numpy(float),
        "log_sd": np.sqrt(variance),
    }
    found = {"smoothed": pd.DataFrame(smoothed), "index_fits": pd.DataFrame(index_fits)}
    found["survey_totals"] = _totals(model, found["index_fits"])
    found |= {"strata": strata.table(outputs)} if strata and model.settings.strata else {}
    return found | ({"removals": model.record.removals(model.last_year)} if model.record.sources else {})


def _totals(model: SurveyModel, fits: pd.DataFrame) -> pd.DataFrame:
    """The survey summed over its strata, in the years that have them all."""
    rows = fits[fits["row"].isin(model.rows.index)]
    by_year = rows.assign(variance=rows["observed"] ** 2 * np.expm1(rows["log_sd"] ** 2)).groupby("year")
    sums = by_year[["observed", "variance"]].sum()[by_year.size() == rows["series"].nunique()].reset_index()
    return sums.assign(log_sd=np.sqrt(np.log1p(sums["variance"] / sums["observed"] ** 2))).drop(columns="variance")
