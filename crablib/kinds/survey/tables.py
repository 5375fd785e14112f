"""The smoothed survey as tidy tables."""

import numpy as np
import pandas as pd

from crablib.fitting.model import Outputs
from crablib.kinds.survey.model import SurveyModel


def tables(model: SurveyModel, outputs: Outputs) -> dict[str, pd.DataFrame]:
    """`index_fits`, `removals`, and `smoothed`: biomass at survey time, up to the coming season."""
    biomass, rows = np.exp(outputs["log_biomass"]), model.rows
    smoothed = {"year": model.years, "value": biomass, "log_sd": np.sqrt(np.diag(outputs["covariance"]))}
    index_fits = {
        "row": rows.index,
        "series": rows.series.to_numpy(),
        "term": model.term_names[0] if model.term_names else "",
        "year": rows.year.to_numpy(int),
        "sex": rows.sex.to_numpy(),
        "measure": "biomass",
        "observed": model.surveys.biomass,
        "predicted": biomass[model.positions(tuple(rows.year))],
        "cv": model.surveys.cv,
        "log_sd": np.sqrt(model.surveys.log_variance),
    }
    found = {"smoothed": pd.DataFrame(smoothed), "index_fits": pd.DataFrame(index_fits)}
    return found | ({"removals": model.record.removals(model.last_year)} if model.record.sources else {})
