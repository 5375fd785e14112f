"""The averaged catch as tidy tables."""

import numpy as np
import pandas as pd

from crablib.fitting.model import Outputs
from crablib.kinds.average_catch.model import AverageCatchModel
from crablib.kinds.catch_record import CatchRecord


def tables(model: AverageCatchModel, outputs: Outputs) -> dict[str, pd.DataFrame]:
    """`removals`, and `catch_terms`: each term's yearly deaths, before any bycatch ratio, and NaN if unknown."""
    reference_years = model.stock.params.control_rule.reference_years
    catch_terms = [
        pd.DataFrame(
            {
                "term": each.term.name,
                "year": model.years,
                "value": each.record.weights(each.sources, model.years).sum(0),
                "confidential": [each.record.is_confidential(each.sources, year) for year in model.years],
                "in_reference": np.isin(model.years, each.years(reference_years)),
            }
        )
        for each in model.catch_terms
    ]
    record = CatchRecord(model.stock.tables["catch"], model.settings.handling_mortality)
    return {"catch_terms": pd.concat(catch_terms, ignore_index=True), "removals": record.removals(model.last_year)}
