"""Refits under other conventions, and with stand-in surveys, beside the base."""

import pandas as pd

from crablib._report.frames import changes, withheld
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


def _with_doubt(names: pd.Series, runs: pd.DataFrame) -> pd.Series:
    return names.where(runs["converged"].ne(False), names + " (not converged)")


def conventions_refitted(report: Report) -> Table | None:
    if (models := finding(report, "conventions").tables.get("models")) is None:
        return None
    published = report.stock.tables["adopted"].query("year == @report.advice.year").dropna(subset="ofl")
    rows = pd.concat([models, published.assign(model="Published", confidential=False)], ignore_index=True)
    rows["ofl"] = rows["ofl"].astype(float)
    columns = {"Model": _with_doubt(rows["model"], rows), "Tier": rows["tier"], **_headline_columns(rows, report)}
    columns["OFL against base"] = changes(rows["ofl"], rows["ofl"].iloc[0]).mask(rows.index == 0)
    if models["year"].nunique() > 1:
        columns["Season"] = rows["year"].map(report.year)
    frame = pd.DataFrame(columns).dropna(axis=1, how="all")
    for name in frame.columns[frame.columns.str.startswith("OFL")]:
        frame[name] = withheld(frame[name], rows["confidential"])
    return Table(frame, "Advice under each other convention.", part="advice")


def missing_survey(report: Report) -> Table | None:
    found = finding(report, "missing_survey")
    if (runs := found.tables.get("runs")) is None:
        return None
    names = {"base": "Base", "none": "Survey left out", "low": "Low stand-in", "high": "High stand-in"}
    runs = runs[runs["survey"] != "none"] if found.facts["missed"] else runs
    columns = {"Fit": _with_doubt(runs["survey"].map(names), runs), **_headline_columns(runs, report)}
    columns["OFL against base"] = changes(runs["ofl"], runs["ofl"].iloc[0]).mask(runs["survey"] == "base")
    return Table(pd.DataFrame(columns), f"Advice with stand-ins for the {found.facts['year']} survey.")
