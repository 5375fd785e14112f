"""The fishery's effort, and how much of it was sampled."""

import pandas as pd

from crablib._report import formats, series
from crablib._report.frames import in_parts, labels, marked
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._report.verdicts import finding
from crablib.diagnostics.weights import METHODS

_COUNTS = {"vessels": "Vessels", "pot_lifts": "Pot lifts", "observer_pots": "Pots observed"}


def _whole(cells: pd.Series) -> pd.Series:
    return cells.map(lambda cell: formats.number(cell, decimals=0) if isinstance(cell, float) else cell)


def _retained(report: Report, fleet: str) -> dict[str, pd.Series]:
    """A fleet's landings as they were recorded, by year, in each measure that its rows have."""
    if (catch := series.given(report, "catch")) is None:
        return {}
    names = catch["area"] + " " + catch["fleet"] if "area" in catch else catch["fleet"]
    rows = catch[((names == fleet) | (catch["fleet"] == fleet)) & (catch["type"] == "retained")]
    years, columns = rows.groupby("year"), {}
    for measure, scale in (("weight", report.weight), ("number", report.counts(rows["number"].max()))):
        if rows[measure].notna().any():
            known = years[measure].count() == years.size()
            sums = pd.DataFrame(
                {"value": years[measure].sum().where(known), "confidential": years["confidential"].any()}
            )
            columns[f"Retained ({scale.label})"] = marked(sums, "value", scale)
    return columns


def fishery(report: Report) -> list[Table]:
    tables = []
    for fleet, rows in report.stock.tables["fishery"].groupby("fleet", sort=False):
        rows, limit = rows.set_index("year"), report.params.state_rule.label if report.params.state_rule else "TAC"
        given = [column for column in ("tac", *_COUNTS, "cpue") if rows[column].notna().any()]
        columns = {f"{limit} ({report.weight.label})": report.weight(rows["tac"])} if "tac" in given else {}
        columns |= {title: _whole(marked(rows, name)) for name, title in _COUNTS.items() if name in given}
        columns |= {"CPUE (crab per pot lift)": marked(rows, "cpue")} if "cpue" in given else {}
        columns |= {title: cells.reindex(rows.index) for title, cells in _retained(report, str(fleet)).items()}
        frame = pd.DataFrame(columns, index=rows.index).rename(index=report.year).reset_index(names="Year")
        tables.append(Table(frame, f"The fishery by year: {fleet}."))
    return tables


def _by_series(rows: pd.DataFrame, headers: dict[str, str], caption: str, note: str = "") -> list[Table]:
    """A row for each year, and for each `name` a column of each of `headers` that it has."""
    tables = []
    for part, names in in_parts(rows["name"], 8 // len(headers)):
        own = [(name, rows[rows["name"] == name].set_index("year")) for name in names]
        columns = {
            f"{name}: {header}" if len(headers) > 1 else name: cells[column]
            for name, cells in own
            for column, header in headers.items()
            if cells[column].notna().any()
        }
        frame = pd.DataFrame(columns).sort_index().dropna(how="all")
        decimals = {name: 0 for name in frame if frame[name].min() >= 10}
        tables.append(Table(frame.reset_index(names="Year"), f"{caption}{part}.", decimals=decimals, note=note))
    return tables


def crab_measured(report: Report) -> list[Table]:
    if (rows := series.given(report, "compositions")) is None or rows["crab_measured"].isna().all():
        return []
    parts = [column for column in ("area", "series", "year", "season", "sex", "maturity", "shell") if column in rows]
    rows = rows.drop_duplicates(parts).dropna(subset="crab_measured")
    sums = rows.groupby([labels(rows, "area", always=("series",)).rename("name"), "year"], sort=False)["crab_measured"]
    return _by_series(sums.sum().reset_index(), {"crab_measured": ""}, "Crab measured for the size compositions")


def yearly_sample_sizes(report: Report) -> list[Table]:
    if (fits := series.named_compositions(report)) is None:
        return []
    samples = fits.drop_duplicates("sample").rename(columns={"series": "name"})
    rows = samples.groupby(["name", "year"], sort=False)["sample_size"].sum().reset_index()
    headers = {"sample_size": "input"}
    if (factors := finding(report, "reweighting").tables.get("factors")) is not None and len(factors):
        method = "francis" if "francis" in set(factors["method"]) else factors["method"].iloc[0]
        factor = factors[factors["method"] == method].set_index("series")["factor"]
        factor = factor / pd.Series(report.params.sample_size_factors, dtype=float).reindex(factor.index).fillna(1)
        rows["reweighted"], headers["reweighted"] = rows["sample_size"] * rows["name"].map(factor), "reweighted"
        caption = f"Sample sizes of the size compositions by year, as fitted and after {METHODS[method]} reweighting"
    else:
        caption = "Sample sizes of the size compositions by year, as the model fits them"
    return _by_series(rows, headers, caption, "A series' samples of one year, such as of each sex, are added up.")
