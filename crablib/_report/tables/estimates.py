"""What the model estimates, and how closely it fits."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from crablib._report import formats, series
from crablib._report.frames import capitalised, in_parts, marked, zero_if_negligible
from crablib._report.parameters import natural_parameters, with_errors
from crablib._report.report import Report
from crablib._report.table import Table
from crablib.diagnostics.weights import METHODS

_MOST_SERIES = 4  # of yearly parameters, in one table


def terms(report: Report) -> Table | None:
    if not report.fit.terms:
        return None
    rows = [
        (
            term.area,
            capitalised(term.kind),
            term.series,
            weight,
            round(value, 5),
        )
        for term, weight, value in zip(
            report.unmasked.model.terms,
            report.unmasked.model.term_weights.tolist(),
            report.fit.terms.values(),
            strict=True,
        )
    ]
    rows.insert(0, ("", "Total", "", np.nan, float(report.fit.objective)))  # where a long table cannot hide it
    frame = pd.DataFrame(rows, columns=["Area", "Component", "Series", "Extra weight", "Value"])
    unused = [
        name for name, used in (("Area", report.limits.areas), ("Extra weight", report.params.weights)) if not used
    ]
    caption = "Components of the objective function: negative log-likelihoods and penalties, after weighting."
    return Table(frame.drop(columns=unused), caption, decimals={"Value": 2})


def _bound(value: float) -> str:
    return formats.scientific(value) if abs(value) >= 1e6 or 0 < abs(value) < 1e-3 else formats.rate(value)


def _estimates(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {"Parameter": rows["words"], "Estimate": marked(rows, "estimate"), "Standard error": marked(rows, "sd")}
    bounds = rows[["lower", "upper"]].replace([np.inf, -np.inf], np.nan).dropna(axis=1, how="all")
    columns |= {f"{side.capitalize()} bound": bound.map(_bound) for side, bound in bounds.items()}
    frame = pd.DataFrame(columns).dropna(axis=1, how="all")
    return frame.assign(Note=rows["note"]) if rows["note"].any() else frame


def _by_year(rows: pd.DataFrame) -> Iterator[Table]:
    """On the page, a row for each year and a column for each set of yearly parameters."""
    sets: dict[str, dict[int, str]] = {}
    for words, year, cell in zip(rows["words"], rows["year"], with_errors(rows), strict=True):
        sets.setdefault(re.sub(rf", {year}(?=,|$)", "", words, count=1), {})[year] = cell
    for part, names in in_parts(sets, _MOST_SERIES):
        layout = pd.DataFrame({name: sets[name] for name in names}).sort_index().reset_index(names="Year")
        caption = f"Estimated parameters that belong to one year, with standard errors in brackets{part}."
        yield Table(_estimates(rows), caption, "yearly", layout=layout)


def parameters(report: Report) -> list[Table]:
    if (rows := natural_parameters(report)) is None:
        return []
    yearly = rows["yearly"]
    main, by_year, fixed = (
        rows[chosen] for chosen in (rows["estimated"] & ~yearly, rows["estimated"] & yearly, ~rows["estimated"])
    )
    given = pd.DataFrame({"Parameter": fixed["words"], "Value": marked(fixed, "estimate")})
    tables = [
        Table(_estimates(main), "Estimated parameters.", "main", mixed=True),
        *_by_year(by_year),
        Table(given, "Parameters that are fixed.", "fixed", mixed=True),
    ]
    return [table for table in tables if len(table.frame)]


def parameter_names(report: Report) -> Table | None:
    if (rows := natural_parameters(report)) is None:
        return None
    own = report.tables["parameters"]
    columns = {"Parameter": rows["words"], "Name in settings": rows["name"], "Value there": marked(own, "estimate")}
    caption = "What the settings fixed and starts call each estimated parameter, and its value on their scale."
    frame = pd.DataFrame(columns)[rows["estimated"] & ~rows["yearly"]]
    return Table(frame, caption, mixed=True, for_author=True) if len(frame) else None


def _scaled(rows: pd.DataFrame, scale: formats.Scale) -> pd.DataFrame:
    return rows.assign(**{column: scale(rows[column]) for column in ("value", "sd", "lower", "upper")})


def yearly_estimates(report: Report) -> Table | None:
    if (rows := report.tables.get("mmb")) is None:
        return None
    name, unit = report.params.biomass_label, report.weight.label
    mmb = _scaled(rows, report.weight).set_index("year")
    columns = {f"{capitalised(name)} ({unit})": zero_if_negligible(mmb[["value"]])["value"], f"SE of {name}": mmb["sd"]}
    columns[f"Published {name} ({unit})"] = report.weight(series.latest_published(report).set_index("year")["mmb"])
    if (recruits := report.tables.get("recruits")) is not None:
        scale = report.counts(recruits["value"].max())
        recruits = _scaled(recruits, scale).set_index("year")
        columns |= {f"Male recruits ({scale.label})": recruits["value"], "SE of recruits": recruits["sd"]}
    frame = pd.DataFrame(columns).sort_index().dropna(axis=1, how="all").rename(index=report.year)
    what = capitalised(name if recruits is None else f"{name} and recruitment")
    errors = ", with standard errors (SE)" * any(column.startswith("SE of") for column in frame)
    return Table(frame.reset_index(names="Year"), f"{what} by year{errors}.")


def sample_sizes(report: Report) -> Table | None:
    if (factors := series.sample_size_factors(report)) is None:
        return None
    columns = {
        "Series": factors["series"],
        "Samples": factors["samples"],
        "Mean input size": factors["sample_size"],
        "Effective size": factors["sample_size"] * factors["mcallister_ianelli"],
    }
    caption = "Input and effective sample sizes. The effective size is the harmonic mean over a series' samples."
    return Table(pd.DataFrame(columns), caption)


def index_statistics(report: Report) -> Table | None:
    if (table := series.index_statistics(report)) is None:
        return None
    table = table.set_axis(["Series", "Observations", "RMSE", "SDNR", "Limit for SDNR", "MAR"], axis=1)
    note = "RMSE is on the log scale. MAR, the median absolute standardized residual, should be near 0.67."
    decimals = dict.fromkeys(table.columns[2:], 2)
    return Table(table, "How far the indices lie from the fit.", decimals=decimals, note=note)


def data_weights(report: Report) -> Table | None:
    if (factors := series.sample_size_factors(report)) is None:
        return None
    columns = {"Series": factors["series"], "Samples": factors["samples"], "In this fit": factors["sample_size"]}
    columns |= {name: factors["sample_size"] * factors[method] for method, name in METHODS.items()}
    note = "The Francis method needs three samples, and is imprecise with fewer than about ten."
    return Table(pd.DataFrame(columns), "Mean sample sizes, and those that this fit's residuals imply.", note=note)
