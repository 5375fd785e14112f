"""Alternative models, other params files and stand-in surveys, beside the base."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.frames import capitalised, in_parts
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._report.verdicts import finding

_MOST_COLUMNS = 5  # of models, in the table of objective terms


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


def _advice_table(models: pd.DataFrame, report: Report, caption: str, bridge: dict[str, str]) -> Table:
    """`bridge` names the model that each step builds on, where that is not the base."""
    ofl = models.set_index("model")["ofl"].astype(float)
    published = report.stock.tables["adopted"].query("year == @report.advice.year").dropna(subset="ofl")
    rows = pd.concat([models, published.assign(model="Published", confidential=False)], ignore_index=True)
    rows["ofl"] = rows["ofl"].astype(float)
    columns = {"Model": _with_doubt(rows["model"], rows), "Tier": rows["tier"], **_headline_columns(rows, report)}
    if "buffer" in models:
        abc = rows["abc"].fillna(rows["ofl"] * (1 - rows["buffer"]))
        columns[f"ABC ({report.weight.label})"] = report.weight(abc)
    columns["OFL against base"] = _changes(rows["ofl"], ofl.iloc[0]).mask(rows.index == 0)
    if bridge:
        columns["OFL against step before"] = _changes(rows["ofl"], rows["model"].map(bridge).map(ofl))
    if models["year"].nunique() > 1:
        columns["Season"] = rows["year"].map(report.year)
    frame = pd.DataFrame(columns).dropna(axis=1, how="all")
    for name in frame.columns[frame.columns.str.startswith(("OFL", "ABC"))]:
        frame[name] = frame[name].astype(object).mask(rows["confidential"].astype(bool), formats.CONFIDENTIAL)
    return Table(frame, caption, part="advice")


def _term_tables(models: pd.DataFrame, terms: pd.DataFrame) -> list[Table]:
    if terms.empty:
        return []
    wide = terms.pivot(index="term", columns="model", values="objective").reindex(terms["term"].unique())
    wide = wide.round(8).rename(index=capitalised).astype(object)  # a penalty at rest is 0, not 1e-29
    wide.loc["Total"] = models.set_index("model")["objective"]
    wide.loc["Parameters"] = pd.Series(models["parameters"].tolist(), index=models["model"], dtype=object)
    note = "Objectives can be compared only between models with the same data, weights and likelihoods."
    return [
        Table(
            wide[names].rename_axis(index="Term", columns=None).reset_index(allow_duplicates=True),
            f"Objective terms by model{part}.",
            part=f"terms_{i + 1}" if part else "terms",
            decimals=dict.fromkeys(names, 2),
            note=note,
        )
        for i, (part, names) in enumerate(in_parts(terms["model"], _MOST_COLUMNS))
    ]


def _side_by_side(report: Report, name: str, subject: str, bridge: dict[str, str]) -> list[Table]:
    if not (tables := finding(report, name).tables):
        return []
    return [
        _advice_table(tables["models"], report, f"Advice from {subject}.", bridge),
        *_term_tables(tables["models"], tables["terms"]),
    ]


def _changed(changes: Mapping[str, Any]) -> str:
    """The keys, and for data the file and year. No value is given, since it may be a confidential one."""
    edits = changes.get("data_changes")
    places = [
        f"{edit['file']}, year {year}" if (year := edit["where"].get("year")) else edit["file"]
        for edit in (edits if isinstance(edits, list) else [])
    ]
    return "; ".join(dict.fromkeys([*(key for key in changes if key != "data_changes" or not places), *places]))


def alternative_reasons(report: Report) -> Table | None:
    rows = [
        [each.name, "The step before" if each.builds_on_previous else "Base", _changed(each.changes), each.reason]
        for each in report.params.alternatives
    ]
    frame = pd.DataFrame(rows, columns=["Model", "Builds on", "What changes", "Why"])
    return Table(frame, "The alternative models.") if rows else None


def alternatives(report: Report) -> list[Table]:
    steps = report.params.alternatives
    bridge = {step.name: before.name for before, step in zip(steps, steps[1:], strict=False) if step.builds_on_previous}
    return _side_by_side(report, "alternatives", "the base model and its alternatives", bridge)


def comparison(report: Report) -> list[Table]:
    return _side_by_side(report, "comparison", "each params file", {})


def conventions_refitted(report: Report) -> Table | None:
    models = finding(report, "conventions").tables.get("models")
    return None if models is None else _advice_table(models, report, "Advice under each other convention.", {})


def missing_survey(report: Report) -> Table | None:
    found = finding(report, "missing_survey")
    if (runs := found.tables.get("runs")) is None:
        return None
    names = {"base": "Base", "none": "Survey left out", "low": "Low stand-in", "high": "High stand-in"}
    runs = runs[runs["survey"] != "none"] if found.facts["missed"] else runs
    columns = {"Fit": _with_doubt(runs["survey"].map(names), runs), **_headline_columns(runs, report)}
    columns["OFL against base"] = _changes(runs["ofl"], runs["ofl"].iloc[0]).mask(runs["survey"] == "base")
    return Table(pd.DataFrame(columns), f"Advice with stand-ins for the {found.facts['year']} survey.")
