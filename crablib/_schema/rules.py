"""Rules for a row of the shared tables that hold whatever the model."""

from collections.abc import Iterable, Iterator

import pandas as pd

from crablib._schema.columns import TableSpec
from crablib._schema.errors import REPEATS_SHOWN, Problem, first_few, nearest, quoted, where
from crablib._schema.review import risk_problems
from crablib._schema.tables import CV_REMEDY

MEASURES = ["biomass", "abundance", "relative"]


def row_problems(name: str, table: pd.DataFrame, spec: TableSpec) -> Iterator[Problem]:
    """What is wrong with the rows of a table, given its name."""
    if table.empty:
        return
    for column in ("area", "fleet", "series"):
        if column in spec.key:
            yield from _names_spelt_two_ways(table, column)
    if name == "indices":
        yield from _index_problems(table, any(column.name == "cv" and column.required for column in spec.columns))
    elif name == "catch":
        yield from _catch_problems(table)
    elif name == "adopted":
        yield from _finding_problems(table)
    elif name == "risk":
        yield from risk_problems(table)


def flag_rows(table: pd.DataFrame, wrong: pd.Series, column: str, found: str, remedy: str = "") -> list[Problem]:
    """The same problem for each row that is wrong, or for the first few of many."""
    if not wrong.any():
        return []
    rows = table[wrong].head(REPEATS_SHOWN + 1).to_dict("records")
    return first_few([Problem(where(row, column), found, remedy) for row in rows], int(wrong.sum()))


def _names_spelt_two_ways(table: pd.DataFrame, column: str) -> Iterator[Problem]:
    """Names that would split one fleet or series in two."""
    commonest_first = table[column].map(table[column].value_counts()).sort_values(ascending=False, kind="stable")
    rows = table.loc[commonest_first.index].drop_duplicates(column)
    spellings: dict[str, str] = {}
    for i, name in rows[column].items():
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            found = f"found {quoted(name)}, where other rows have {quoted(other)}"
            yield Problem(where(rows.loc[i], column), found, "Write the name the same way in every row.")


def undeclared(table: pd.DataFrame, column: str, declared: Iterable[str], setting: str) -> Iterator[Problem]:
    """Names of fleets or series that a table has and the params file lacks."""
    for row in table[~table[column].isin(["", *declared])].drop_duplicates(column).itertuples():
        name = getattr(row, column)
        remedy = f"{nearest(name, declared)} A new {column} needs an entry in the params file."
        yield Problem(where(row, column), f"found {quoted(name)}, which is not under {setting}", remedy)


def _index_problems(indices: pd.DataFrame, needs_cv: bool) -> Iterator[Problem]:
    values = indices[MEASURES]
    given = values.notna().sum(axis=1)
    remedy = "A row holds one of biomass, abundance and a relative index. Give the other its own series."
    yield from flag_rows(indices, given > 1, "", "found more than one value", remedy)
    positive = (values > 0).any(axis=1)
    remedy = "A value needs its CV, which sets its weight in the fit. Enter a fraction above zero, such as 0.25."
    yield from flag_rows(indices, positive & indices["cv"].isna() & needs_cv, "cv", "found an empty cell", remedy)
    yield from flag_rows(indices, positive & (indices["cv"] == 0), "cv", "found 0", CV_REMEDY)


def _catch_problems(catch: pd.DataFrame) -> Iterator[Problem]:
    contradiction = (catch["weight"] > 0) & (catch["number"] == 0)
    remedy = "If the crab were not counted, leave their number empty: 0 means that none were caught."
    yield from flag_rows(catch, contradiction, "number", "found no crab beside a weight above zero", remedy)


def _finding_problems(adopted: pd.DataFrame) -> Iterator[Problem]:
    column, catch, ofl = "overfishing_occurred", adopted["total_catch"], adopted["ofl"]
    finding = adopted[column].str.lower()
    remedy = 'Enter "yes" or "no", or leave the cell empty.'
    yield from flag_rows(adopted, ~finding.isin(["", "yes", "no"]), column, "found another answer", remedy)
    contradicted = ((finding == "yes") & (catch < ofl)) | ((finding == "no") & (catch > ofl))
    found = "found an answer that the row's total catch and OFL contradict"
    yield from flag_rows(adopted, contradicted, column, found, "Correct one of the three.")
