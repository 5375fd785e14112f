"""Catch and index series: their names, their settings and their tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from crablib._gmacs.behaviour import index_of
from crablib._gmacs.control_file import Shared
from crablib._gmacs.control_rows import Row
from crablib._gmacs.data_records import CompositionRow, Frame, IndexRow
from crablib._gmacs.fleets import fished_cells
from crablib._gmacs.ledger import Ledger
from crablib._schema.errors import Problem
from crablib.kinds.seasonal.sections import IndexSeries

Rows = list[dict[str, Any]]
Translated = tuple[dict[str, dict[str, Any]], Rows]  # settings by the series' name, and the table
_MEASURES = {"weight": "biomass", "number": "abundance"}


def catches(ledger: Ledger) -> Translated:
    files = ledger.files
    frame = files.data.frame
    firsts = [series[0] for series in files.data.catches]
    sexes = [usual(row.sex for row in series) if len(frame.sexes) == 2 else "" for series in files.data.catches]
    sexes = ["" if sex == "both" else sex for sex in sexes]
    names = distinct([(f"{row.fleet} {row.type}", sex) for row, sex in zip(firsts, sexes, strict=True)], always=1)
    rows: Rows = []
    for name, series in zip(names, files.data.catches, strict=True):
        for row in series:
            amount = row.amount * row.multiplier
            rows.append(
                {
                    "series": name,
                    "fleet": row.fleet,
                    "type": row.type,
                    "sex": modelled_sex(frame, row.sex),
                    "line": row.line,
                }
                | {"year": row.year, "season": row.season, "cv": row.cv, "handling_mortality": row.handling_mortality}
                # To GMACS a catch of zero is one that was not observed, whereas in a table it closes the fishery.
                | {row.measure: amount if amount or row.effort else None, "effort": row.effort or None}
            )
    _number_repeats(rows, ("series", "fleet", "type", "sex", "year", "season"))
    return {name: {"weight": weight} for name, weight in zip(names, files.control.catch_emphasis, strict=True)}, rows


def _index_rows(ledger: Ledger) -> list[list[IndexRow]]:
    by_index: list[list[IndexRow]] = [[] for _ in ledger.files.control.indices]
    for row in ledger.files.data.indices:
        by_index[index_of(row, ledger.version) - 1].append(row)
    return by_index


def index_names(ledger: Ledger) -> list[str]:
    def labels(rows: Sequence[IndexRow]) -> tuple[str, ...]:
        of = only(row.sex for row in rows), only(row.maturity for row in rows)
        years = f"{min(row.year for row in rows)}-{max(row.year for row in rows)}"
        return usual(row.fleet for row in rows), *of, years

    return distinct([labels(rows) if rows else ("Index",) for rows in _index_rows(ledger)])


def indices(ledger: Ledger) -> Translated:
    files = ledger.files
    frame, names = files.data.frame, index_names(ledger)
    settings, table = {}, []
    for i, (name, control, rows) in enumerate(zip(names, files.control.indices, _index_rows(ledger), strict=True)):
        rows = [row for row in rows if is_fitted(ledger, row, "an index")]
        fleet = usual(row.fleet for row in rows) or frame.fleets[0]
        measure = only(row.measure for row in rows)
        is_cpue = bool(measure and fished_cells(ledger, fleet))
        series: dict[str, Any] = {"fleet": fleet}
        series |= {"retained_only": True} if files.data.retained_only[i] else {}
        series |= {"follows": _MEASURES[measure]} if is_cpue else {}
        series |= _shared(ledger, "catchability", i, names) | _shared(ledger, "extra_cv", i, names)
        settings[name] = series | {"precision": control.variance_divisor, "weight": control.emphasis}
        _check_index(ledger, i, rows)
        if control.catchability.row:
            ledger.check(IndexSeries, settings[name], control.catchability.row.where)
        table += [
            {"series": name, "fleet": "" if row.fleet == fleet else row.fleet, "line": row.line}
            | {"year": row.year, "season": row.season, "sex": modelled_sex(frame, row.sex), "maturity": row.maturity}
            | {"relative" if is_cpue else _MEASURES[row.measure]: row.value, "cv": row.cv, "timing": row.timing}
            for row in rows
        ]
    _number_repeats(table, ("series", "sex", "maturity", "year", "season", "fleet"))
    return settings, table


def _check_index(ledger: Ledger, index: int, rows: Sequence[IndexRow]) -> None:
    data = ledger.files.data

    def extra_cv(i: int) -> Row | float:
        _, row = _owner(ledger, "extra_cv", i)
        return row if ledger.phase(row.phase) or row.blocks else row.start

    if odd := next((row for row in rows if extra_cv(row.first_column - 1) != extra_cv(index)), None):
        remedy = f"Its first column picks the extra CV. Enter the number of its own series, {index + 1}."
        ledger.refuse(f"{data.file}, line {odd.line}", "an index row with another series' extra CV", remedy)
    if odd := next((row for row in rows if row.sex == "both" and len(data.frame.sexes) == 2), None):
        remedy = "GMACS does not predict it correctly. Enter a row for each sex."
        ledger.refuse(f"{data.file}, line {odd.line}", "an index of both sexes together", remedy)


def _owner(ledger: Ledger, key: str, index: int) -> tuple[int, Row]:
    """The index at the end of a chain of mirrors, counting from 0, and its catchability or extra CV."""
    shared: Shared = getattr(ledger.files.control.indices[index], key)
    return (index, shared.row) if shared.row else _owner(ledger, key, shared.mirror - 1)


def _shared(ledger: Ledger, key: str, index: int, names: Sequence[str]) -> dict[str, Any]:
    owner, base = _owner(ledger, key, index)
    if owner != index:
        return {f"{key}_of": names[owner]}
    if key == "catchability":
        return {key: ledger.single("catchability", (key, names[index]), base)}
    for row in (base, *(block.row for block in base.blocks)):
        if ledger.phase(row.phase) and row.prior != "uniform":
            remedy = "GMACS evaluates it at another parameter's value. Choose the uniform prior."
            ledger.refuse(row.where, f"a {row.prior} prior on an extra CV", remedy)
    return {key: ledger.single("extra CV", ("log_extra_cv", names[index]), base, "logarithm")}


def is_fitted(ledger: Ledger, row: IndexRow | CompositionRow, what: str) -> bool:
    """Whether a row lies within the model's years, which take in the first season after the last."""
    data = ledger.files.data
    if row.year in data.frame.years or (row.year, row.season) == (data.frame.last_year + 1, 1):
        return True
    found = f"found {what} of {row.year}, season {row.season}, outside the model's years"
    ledger.cautions.append(Problem(f"{data.file}, line {row.line}", found, "It is not fitted."))
    return False


def modelled_sex(frame: Frame, sex: str) -> str:
    return sex if len(frame.sexes) == 2 else "male"


def usual(values: Iterable[Any]) -> Any:
    return next((value for value, _ in Counter(values).most_common(1)), "")


def only(values: Iterable[str]) -> str:
    """The one value that all have, or nothing."""
    found = set(values)
    return found.pop() if len(found) == 1 else ""


def distinct(labels: Sequence[tuple[str, ...]], always: int = 0) -> list[str]:
    """Names that tell things apart: the first label, `always` more, and then only those labels that are needed."""
    names = [label[0] for label in labels]
    for depth in range(1, max(map(len, labels), default=0)):
        words = [label[depth] if depth < len(label) and label[depth] != "all" else "" for label in labels]
        rivals = {name: {word for other, word in zip(names, words, strict=True) if other == name} for name in names}
        names = [
            f"{name} {word}".strip() if depth <= always or len(rivals[name]) > 1 else name
            for name, word in zip(names, words, strict=True)
        ]
    return [f"{name} {i}".strip() if names.count(name) > 1 or not name else name for i, name in enumerate(names, 1)]


def _number_repeats(rows: Rows, key: tuple[str, ...]) -> None:
    seen: Counter[tuple[Any, ...]] = Counter()
    for row in rows:
        seen[values := tuple(row[name] for name in key)] += 1
        row["repeat"] = seen[values]
