"""What the analyses of many fits found."""

from typing import Any

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.frames import capitalised, changes
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._report.verdicts import finding
from crablib.diagnostics.hindcast import LEAST_NAIVE_ERROR
from crablib.diagnostics.study import SAME_OPTIMUM
from crablib.diagnostics.weights import METHODS

_MOST_OPTIMA = 5  # whose terms are listed
_HARDEST = 5  # parameters listed in the table of mixing
_NAMES = {"ofl": "OFL", "status": "B/BMSY", "b_msy": "BMSY", "mmb_projected": "Projected biomass"}
_NAMES |= {"f_msy": "FMSY", "f_ofl": "FOFL"}


def retrospective(report: Report) -> Table | None:
    if (peels := finding(report, "retrospective").tables.get("peels")) is None:
        return None
    kept, dropped = (peels[peels["last_survey"] == flag].set_index("peel") for flag in (True, False))
    numbers = sorted(set(peels["peel"]))
    kept, dropped, unit = kept.reindex(numbers), dropped.reindex(numbers), report.weight.label
    fitted = pd.concat([kept["converged"], dropped["converged"]], axis=1).eq(True).all(axis=1)
    columns = {
        "Peel": numbers,
        "Last year": [report.year(year) if pd.notna(year) else None for year in kept["year"]],
        "Error": [formats.percent(error, signed=True) for error in kept["error"]],
        "Error without last survey": [formats.percent(error, signed=True) for error in dropped["error"]],
        f"BMSY ({unit})": report.weight(kept["b_msy"]),
        f"OFL ({unit})": report.weight(kept["ofl"]),
        f"OFL without last survey ({unit})": report.weight(dropped["ofl"]),
        "Both converged": np.where(fitted, "yes", "no"),
    }
    if "recruit_error" in kept:
        columns["Error in recruits"] = [formats.percent(error, signed=True) for error in kept["recruit_error"]]
    caption = f"Each peel's advice, and the error of its last {report.params.biomass_label} against the full model."
    return Table(pd.DataFrame(columns), caption, note="Peel 0 is the full model. Mohn's rho is the mean error.")


def hindcast(report: Report) -> Table | None:
    if (skill := finding(report, "hindcast").tables.get("skill")) is None:
        return None
    frame = skill.set_axis(["Index", "Values", "Error", "Error of no change", "MASE", "Adjusted MASE"], axis=1)
    note = f"Errors are mean absolute log ratios. The adjusted MASE divides by {LEAST_NAIVE_ERROR} at least."
    return Table(frame, "Hindcast skill: under 1, the model predicts an index better than no change.", note=note)


def leave_out(report: Report) -> Table | None:
    if (runs := finding(report, "leave_out").tables.get("runs")) is None:
        return None
    unit, ofl = report.weight.label, report.advice.ofl
    columns = {
        "Left out": runs["left_out"].map(capitalised),
        f"BMSY ({unit})": report.weight(runs["b_msy"]),
        "B/BMSY": runs["status"],
        f"OFL ({unit})": report.weight(runs["ofl"]),
        "Change": changes(runs["ofl"], ofl),
        "Converged": np.where(runs["converged"], "yes", "no"),
    }
    return Table(pd.DataFrame(columns), "The advice with each series left out of the fit in turn.")


def _optima(report: Report, runs: pd.DataFrame) -> Any:
    """The starts that converged, grouped by where they ended, best first."""
    runs = runs.assign(gap=runs["objective"] - report.fit.objective).sort_values("gap")
    good = runs[runs["converged"]]
    return good.groupby((good["gap"].diff() > SAME_OPTIMUM).cumsum())


def jitter_terms(report: Report) -> Table | None:
    tables = finding(report, "jitter").tables
    if "terms" not in tables or tables["terms"].empty:
        return None
    first = _optima(report, tables["runs"]).first()
    others = first[first["gap"].abs() > SAME_OPTIMUM].head(_MOST_OPTIMA)
    if others.empty:
        return None
    base = pd.Series(report.fit.terms)
    terms = tables["terms"].pivot(index="term", columns="run", values="objective").reindex(base.index)
    columns = {"Base fit": base} | {f"Optimum {i + 1}": terms[run] - base for i, run in others["run"].items()}
    frame = pd.DataFrame(columns).rename(index=capitalised)
    frame = pd.concat([frame.sum().to_frame("Total").T, frame]).round(2) + 0.0
    caption = "The base fit's objective terms, and the change in each from there to the other optima, best first."
    return Table(frame.reset_index(names="Term"), caption, decimals=dict.fromkeys(columns, 2))


def jitter(report: Report) -> Table | None:
    if (runs := finding(report, "jitter").tables.get("runs")) is None or runs.empty:
        return None
    optima = _optima(report, runs)
    first = optima.first().head(10)
    columns = {
        "Optimum": first.index + 1,
        "Starts": optima.size().head(10),
        "Objective": first["objective"],
        "Less the base": first["gap"].round(2) + 0.0,
        f"BMSY ({report.weight.label})": report.weight(first["b_msy"]),
        f"Projected {report.params.biomass_label} ({report.weight.label})": report.weight(first["mmb_projected"]),
        "B/BMSY": first["status"],
        **({"FOFL": first["f_ofl"]} if first["f_ofl"].notna().any() else {}),
        f"OFL ({report.weight.label})": report.weight(first["ofl"]),
    }
    caption = f"The optima that the starts reached, best first{': the best ten' * (optima.ngroups > 10)}."
    return Table(pd.DataFrame(columns), caption, decimals={"Objective": 2, "Less the base": 2})


def self_test(report: Report) -> Table | None:
    found = finding(report, "self_test")
    if (mmb := found.tables.get("mmb")) is None:
        return None
    name = report.params.biomass_label
    quantities = {
        f"{name} in {report.year(mmb['year'].iloc[-1])}": mmb.iloc[-1],
        f"{name}, mean over years": mmb.mean(),
    }
    quantities |= {"OFL": found.facts["ofl"]} if report.advice.ofl else {}
    rows = [
        [label, *(formats.percent(row[key], signed=key != "coverage") for key in ("bias", "median_error", "coverage"))]
        for label, row in quantities.items()
    ]
    frame = pd.DataFrame(rows, columns=["Quantity", "Bias (mean error)", "Median error", "Coverage of 95% interval"])
    return Table(frame, "Bias and interval coverage in the self-test.")


def reweighting(report: Report) -> Table | None:
    if (rows := finding(report, "reweighting").tables.get("factors")) is None or rows.empty:
        return None
    frame = rows.pivot(index="series", columns="method", values="factor").reindex(rows["series"].unique())
    frame = frame.rename(columns=METHODS).rename_axis(index="Series", columns=None).reset_index()
    note = "To adopt a column, list it under sample_size_factors in the params file."
    return Table(frame, "Factors on the input sample sizes at which reweighting stopped.", note=note)


def mcmc(report: Report) -> Table | None:
    if (mixing := finding(report, "mcmc").tables.get("mixing")) is None:
        return None
    derived = mixing["name"].isin(_NAMES)
    rows = pd.concat([mixing[derived], mixing[~derived].nlargest(_HARDEST, "r_hat")])
    frame = rows.replace({"name": _NAMES}).set_axis(["Quantity", "R-hat", "Effective draws"], axis=1)
    caption = "How well the chains mixed: for the advice, and for the parameters with the largest R-hat."
    return Table(frame, caption, decimals={"R-hat": 3, "Effective draws": 0})
