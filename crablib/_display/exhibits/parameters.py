"""The model's parameters."""

import numpy as np
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import marked
from crablib._report.report import Report


@fact
def parameters(report: Report) -> str:
    return str(int(report.unmasked.model.parameters.estimated.sum()))


def _estimates(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {"Parameter": rows["name"], "Estimate": marked(rows, "estimate"), "Standard error": marked(rows, "sd")}
    bounds = rows[["lower", "upper"]].replace([np.inf, -np.inf], np.nan).dropna(axis=1, how="all")
    columns |= {f"{side.capitalize()} bound": bound.map(formats.rate) for side, bound in bounds.items()}
    frame = pd.DataFrame(columns).dropna(axis=1, how="all")
    return frame.assign(Note=rows["note"]) if rows["note"].any() else frame


@exhibit
def parameter_estimates(report: Report) -> list[Figure | Table]:
    if (rows := report.tables.get("parameters")) is None:
        return []
    yearly = rows["name"].str.contains(r"[\[,]\d{4}(?:,\d+)?\]$")
    main, by_year, fixed = (
        rows[chosen] for chosen in (rows["estimated"] & ~yearly, rows["estimated"] & yearly, ~rows["estimated"])
    )
    given = pd.DataFrame({"Parameter": fixed["name"], "Value": marked(fixed, "estimate")})
    tables = [
        Table(
            _estimates(main), "Estimated parameters, on the scale on which the model takes them.", "main", mixed=True
        ),
        Table(_estimates(by_year), "Estimated parameters that belong to one year.", "yearly", mixed=True),
        Table(given, "Parameters that are fixed.", "fixed", mixed=True),
    ]
    return [table for table in tables if len(table.frame)]
