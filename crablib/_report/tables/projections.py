"""Projections and rebuilding."""

import pandas as pd

from crablib._report import formats
from crablib._report.projected import projected, when_rebuilt
from crablib._report.report import Report
from crablib._report.table import Table
from crablib.diagnostics.futures import rebuilding_year

_YEARS_LISTED = 10


def rebuilding(report: Report) -> Table | None:
    if (rows := projected(report)) is None:
        return None
    marks = sorted({min(n, report.params.projections.years) for n in (5, 10, 20)})
    table = []
    for (kind, policy), own in rows.groupby(["panel", "policy"], sort=False):
        year = rebuilding_year(own)
        seasons = None if year is None else year - report.advice.year + 1
        chances = [formats.percent(round(own["reached_b_msy"].iloc[n - 1], 2)) for n in marks]
        table.append([kind, policy, when_rebuilt(own, report), seasons, *chances])
    columns = ["Recruitment", "Fishing", "Year rebuilt", "Seasons", *(f"Chance in {n} seasons" for n in marks)]
    caption = "The year by which BMSY has more likely than not been reached. The coming season counts as the first."
    return Table(pd.DataFrame(table, columns=columns, dtype=object), caption)


def projected_years(report: Report) -> list[Table]:
    if (rows := projected(report, main_only=True)) is None:
        return []
    rows = rows[rows["year"] < report.advice.year + _YEARS_LISTED]
    tables = []
    for column, subject in (("mmb", f"Median {report.params.biomass_label}"), ("retained", "Mean retained catch")):
        if column not in rows:  # it would give away a confidential catch
            continue
        wide = report.weight(rows.pivot(index="year", columns="policy", values=column)[rows["policy"].unique()])
        frame = wide.rename(index=report.year).rename_axis(index="Year", columns=None).reset_index()
        caption = f"{subject} ({report.weight.label}) under each way of fishing: {rows['panel'].iloc[0]}."
        tables.append(Table(frame, caption, part=column))
    return tables
