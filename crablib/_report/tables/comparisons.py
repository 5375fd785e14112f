"""Refits under other conventions, and with stand-in surveys, beside the base."""

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._report.verdicts import finding


def _headline_columns(runs: pd.DataFrame, report: Report) -> dict[str, pd.Series]:
    unit, biomass = report.weight.label, report.params.biomass_label
    return {
        f"BMSY ({unit})": report.weight(runs["b_msy"].astype(float)),
        f"Projected {biomass} ({unit})": report.weight(runs["mmb_projected"].astype(float)),
        "B/BMSY": runs["status"].astype(float),
        "FOFL": runs["f_ofl"].astype(float),
        f"OFL ({unit})": report.weight(runs["ofl"].astype(float)),
    }


def _changes(ofl: pd.Series, reference: pd.Series | float) -> pd.Series:
    return (ofl / reference - 1).replace(np.inf, np.nan).map(lambda change: formats.percent(change, signed=True))


def _with_doubt(names: pd.Series, runs: pd.DataFrame) -> pd.Series:
    return names.where(runs["converged"].ne(False), names + " (not converged)")


def _advice_table(models: pd.DataFrame, report: Report, caption: str) -> Table:
    ofl = models.set_index("model")["ofl"].astype(float)
    published = report.stock.tables["adopted"].query("year == @report.advice.year").dropna(subset="ofl")
    rows = pd.concat([models, published.assign(model="Published", confidential=False)], ignore_index=True)
    rows["ofl"] = rows["ofl"].astype(float)
    columns = {"Model": _with_doubt(rows["model"], rows), "Tier": rows["tier"], **_headline_columns(rows, report)}
    columns["OFL against base"] = _changes(rows["ofl"], ofl.iloc[0]).mask(rows.index == 0)
    if models["year"].nunique() > 1:
        columns["Season"] = rows["year"].map(report.year)
    frame = pd.DataFrame(columns).dropna(axis=1, how="all")
    for name in frame.columns[frame.columns.str.startswith(("OFL", "ABC"))]:
        frame[name] = frame[name].astype(object).mask(rows["confidential"].astype(bool), formats.CONFIDENTIAL)
    return Table(frame, caption, part="advice")


def conventions_refitted(report: Report) -> Table | None:
    models = finding(report, "conventions").tables.get("models")
    return None if models is None else _advice_table(models, report, "Advice under each other convention.")


def missing_survey(report: Report) -> Table | None:
    found = finding(report, "missing_survey")
    if (runs := found.tables.get("runs")) is None:
        return None
    names = {"base": "Base", "none": "Survey left out", "low": "Low stand-in", "high": "High stand-in"}
    runs = runs[runs["survey"] != "none"] if found.facts["missed"] else runs
    columns = {"Fit": _with_doubt(runs["survey"].map(names), runs), **_headline_columns(runs, report)}
    columns["OFL against base"] = _changes(runs["ofl"], runs["ofl"].iloc[0]).mask(runs["survey"] == "base")
    return Table(pd.DataFrame(columns), f"Advice with stand-ins for the {found.facts['year']} survey.")
