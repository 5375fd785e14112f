"""Records in and tables out, both by way of the stock's own reader."""

from codecs import BOM_UTF8
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from crablib._inputs.table import Notes, read_table
from crablib._inputs.targets import bundled_folder
from crablib._inputs.writing import index_as_columns
from crablib._run.files import csv_text, write_atomically
from crablib._schema import rules
from crablib._schema.columns import TableSpec
from crablib._schema.errors import InputError, Problem, list_years, refuse
from crablib._schema.params import Units
from crablib._schema.tables import CATCH, COMPOSITIONS, INDICES

Records: TypeAlias = pd.DataFrame | Path | str

_EXAMPLES = Path("data", "examples")
# By the stem of its file, a stock's name for a table and its columns.
_STOCK_TABLES = {
    "cpue": ("indices", INDICES),
    "survey": ("indices", INDICES),
    "compositions": ("compositions", COMPOSITIONS),
    "catch": ("catch", CATCH),
}


def read_records(records: Records, spec: TableSpec, warnings: list[str]) -> pd.DataFrame:
    """Read a file, or a DataFrame as if it were one. What the reader finds suspicious is added to `warnings`."""
    notes = Notes()
    if isinstance(records, pd.DataFrame):
        # Its number leads each row, so that none is taken for a blank or a comment.
        numbered = index_as_columns(records).convert_dtypes().reset_index(drop=True)
        text = numbered.to_csv(index_label="note", lineterminator="\n")
        path, content = Path(f"{spec.files[0]} DataFrame"), text.encode()
    else:
        path, content = Path(records).expanduser(), None
        if path.parent == _EXAMPLES and not path.exists():
            path = bundled_folder() / path
    table = read_table(path, spec, Units(), notes, content)
    if table.empty:
        raise InputError(Problem(path.name, "found no records", "Check that this is the right table."))
    warnings += map(str, notes.cautions)
    return table


def refuse_rows(table: pd.DataFrame, wrong: pd.Series, found: str, remedy: str) -> None:
    refuse(rules.flag_rows(table, wrong, "", found, remedy))


class Tally:
    """The records still in use, and an account of the others."""

    def __init__(self, records: pd.DataFrame) -> None:
        self.records = records
        self._steps = [("as read", 0, len(records))]

    def drop(self, rows: pd.Series, reason: str) -> None:
        self.replace(self.records[~rows], reason)

    def replace(self, records: pd.DataFrame, reason: str) -> None:
        """Carry on with fewer records. Raises InputError if none is left."""
        self._steps.append((reason, len(self.records) - len(records), len(records)))
        self.records = records
        if records.empty:
            account = "; ".join(f"{dropped:,} {why}" for why, dropped, _ in self._steps if dropped)
            raise InputError(Problem("Screening", "found no records left", f"Dropped: {account}. Check the settings."))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._steps, columns=["reason", "dropped", "left"])


def labelled(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    """The table with a leading column for each label that is not None. A dict gives a label for each year."""
    given = {name: label for name, label in labels.items() if label is not None}
    for name, label in given.items():
        if isinstance(label, dict):
            if lacking := set(table["year"]) - set(label):
                raise InputError(
                    Problem(name, f"found nothing for {list_years(lacking)}", "Give a value for each year.")
                )
            given[name] = table["year"].map(label)
    return table.assign(**given)[[*given, *table.columns]]


def write_tables(folder: Path | str, tables: Mapping[str, pd.DataFrame], overwrite: bool) -> list[Path]:
    """Write each table as a CSV of its name. None is written if a stock would refuse one, or one would be lost."""
    files: dict[Path, bytes] = {}
    problems: list[Problem] = []
    for stem, table in tables.items():
        path = Path(folder).expanduser() / f"{stem}.csv"
        text = csv_text(table.map(lambda cell: float(f"{cell:.10g}") if isinstance(cell, float) else cell))
        files[path] = text.encode()
        if stem in _STOCK_TABLES:
            name, spec = _STOCK_TABLES[stem]
            problems += rules.row_problems(name, read_table(path, spec, Units(), content=files[path]), spec)
        if not overwrite and path.exists() and path.read_bytes().removeprefix(BOM_UTF8) != files[path]:
            remedy = "Choose another folder, or set overwrite to True to replace the whole file."
            problems.append(Problem(str(path), "found a different table already there", remedy))
    refuse(problems)
    for path, content in files.items():
        write_atomically(path, content)
    return list(files)
