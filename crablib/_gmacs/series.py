"""Catch and index series: their names, their settings and their tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from crablib._gmacs.control_file import Shared
from crablib._gmacs.control_rows import Row
from crablib._gmacs.data_records import CatchRow, CompositionRow, Dimensions, IndexRow, OgiveRow
from crablib._gmacs.fleets import fished_cells
from crablib._gmacs.names import commonest, distinct_names, only, renamed
from crablib._gmacs.translator import Translator
from crablib._gmacs.version_rules import index_of
from crablib._schema.errors import Rank
from crablib.kinds.seasonal.sections import IndexSeries

Rows = list[dict[str, Any]]
Translated = tuple[dict[str, dict[str, Any]], Rows]  # settings by the series' name, and the table
_MEASURES = {"weight": "biomass", "number": "abundance"}


def catches(translator: Translator) -> Translated:
    files = translator.files
    dims = files.data.dims
    firsts = [series[0] for series in files.data.catches]
    sexes = [commonest(row.sex for row in series) if len(dims.sexes) == 2 else "" for series in files.data.catches]
    sexes = ["" if sex == "both" else sex for sex in sexes]
    names = distinct_names([(f"{row.fleet} {row.type}", sex) for row, sex in zip(firsts, sexes, strict=True)], always=1)
    names = renamed("catches", names, translator.names.catches)
    if files.data.f_by_effort:
        _check_effort_rule(translator)
    rows: Rows = []
    for name, series in zip(names, files.data.catches, strict=True):
        for row in series:
            amount = row.amount * row.multiplier
            rows.append(
                {
                    "series": name,
                    "fleet": row.fleet,
                    "type": row.type,
                    "sex": modelled_sex(dims, row.sex),
                    "line": row.line,
                }
                | {"year": row.year, "season": row.season, "cv": row.cv, "handling_mortality": row.handling_mortality}
                # To GMACS a catch of zero is one that was not observed, whereas in a table it closes the fishery.
                | {row.measure: amount if amount or row.effort else None, "effort": row.effort or None}
                | ({"in_effort_mean": row.in_effort_mean} if files.data.f_by_effort else {})
            )
    _number_repeats(rows, ("series", "fleet", "type", "sex", "year", "season"))
    return {name: {"weight": weight} for name, weight in zip(names, files.control.catch_emphasis, strict=True)}, rows


def _check_effort_rule(translator: Translator) -> None:
    """Refuse the rows at which GMACS's effort rule 1 does something other than scale F with effort."""
    data = translator.files.data
    series = [[row for row in rows if row.year in data.dims.years] for rows in data.catches]
    caught = {(r.fleet, r.year, r.season) for rows in series for r in rows if r.amount * r.multiplier}
    first: dict[tuple[str, int, int, bool], CatchRow] = {}
    for rows in series:
        has_mean = any(row.in_effort_mean and row.effort for row in rows)
        for row in rows:
            cell, fault = (row.fleet, row.year, row.season), ""
            opens = row in (first.setdefault((*cell, False), row), first.setdefault((*cell, row.sex == "female"), row))
            if row.in_effort_mean and not row.amount * row.multiplier * row.effort:
                fault = "no catch or no effort, in the mean F per unit of effort"
            elif row.amount * row.multiplier:
                continue
            elif not row.effort:
                fault = "neither catch nor effort" * opens
            elif cell in caught:
                fault = "effort alone, at a time when its fleet has a catch"
            elif not has_mean:
                fault = "effort alone, in a series with no row in the mean F per unit of effort"
            elif row.sex != "both" and len(data.dims.sexes) == 2:
                fault = "effort alone, for one sex"
            if fault:
                translator.refuse(
                    f"{data.file}, line {row.line}", f"a row with {fault}, under effort rule 1", "Mend the row."
                )


def _index_rows(translator: Translator) -> list[list[IndexRow]]:
    by_index: list[list[IndexRow]] = [[] for _ in translator.files.control.indices]
    for row in translator.files.data.indices:
        by_index[index_of(row, translator.version) - 1].append(row)
    return by_index


def index_names(translator: Translator) -> list[str]:
    def labels(rows: Sequence[IndexRow]) -> tuple[str, ...]:
        of = only(row.sex for row in rows), only(row.maturity for row in rows)
        years = f"{min(row.year for row in rows)}-{max(row.year for row in rows)}"
        return commonest(row.fleet for row in rows), *of, years

    names = distinct_names([labels(rows) if rows else ("Index",) for rows in _index_rows(translator)])
    return renamed("indices", names, translator.names.indices)


def indices(translator: Translator) -> Translated:
    files = translator.files
    dims, names = files.data.dims, index_names(translator)
    settings, table = {}, []
    for i, (name, control, rows) in enumerate(zip(names, files.control.indices, _index_rows(translator), strict=True)):
        rows = [row for row in rows if is_fitted(translator, row, "an index")]
        fleet = commonest(row.fleet for row in rows) or dims.fleets[0]
        measure = only(row.measure for row in rows)
        is_cpue = bool(measure and fished_cells(translator, fleet))
        series: dict[str, Any] = {"fleet": fleet}
        series |= {"retained_only": True} if files.data.retained_only[i] else {}
        series |= {"follows": _MEASURES[measure]} if is_cpue else {}
        series |= _shared(translator, "catchability", i, names) | _shared(translator, "extra_cv", i, names)
        settings[name] = series | {"precision": control.variance_divisor, "weight": control.emphasis}
        _check_index(translator, i, rows)
        if control.catchability.row:
            translator.check(IndexSeries, settings[name], control.catchability.row.where)
        table += [
            {"series": name, "fleet": "" if row.fleet == fleet else row.fleet, "line": row.line}
            | {"year": row.year, "season": row.season, "sex": modelled_sex(dims, row.sex), "maturity": row.maturity}
            | {"relative" if is_cpue else _MEASURES[row.measure]: row.value, "cv": row.cv, "timing": row.timing}
            for row in rows
        ]
    _number_repeats(table, ("series", "sex", "maturity", "year", "season", "fleet"))
    return settings, table


def _check_index(translator: Translator, index: int, rows: Sequence[IndexRow]) -> None:
    data = translator.files.data

    def extra_cv(i: int) -> Row | float:
        _, row = _owner(translator, "extra_cv", i)
        return row if translator.phase(row.phase) or row.blocks else row.start

    if odd := next((row for row in rows if extra_cv(row.first_column - 1) != extra_cv(index)), None):
        remedy = f"Its first column picks the extra CV. Enter the number of its own series, {index + 1}."
        translator.refuse(f"{data.file}, line {odd.line}", "an index row with another series' extra CV", remedy)
    if odd := next((row for row in rows if row.sex == "both" and len(data.dims.sexes) == 2), None):
        remedy = "GMACS does not predict it correctly. Enter a row for each sex."
        translator.refuse(f"{data.file}, line {odd.line}", "an index of both sexes together", remedy)


def _owner(translator: Translator, key: str, index: int) -> tuple[int, Row]:
    """The index at the end of a chain of mirrors, counting from 0, and its catchability or extra CV."""
    shared: Shared = getattr(translator.files.control.indices[index], key)
    return (index, shared.row) if shared.row else _owner(translator, key, shared.mirror - 1)


def _shared(translator: Translator, key: str, index: int, names: Sequence[str]) -> dict[str, Any]:
    owner, base = _owner(translator, key, index)
    if owner != index:
        return {f"{key}_of": names[owner]}
    if key == "catchability":
        return {key: translator.single("catchability", (key, names[index]), base)}
    for row in (base, *(block.row for block in base.blocks)):
        if translator.phase(row.phase) and row.prior not in ("uniform", "none"):
            remedy = "GMACS evaluates it at another parameter's value. Choose the uniform prior."
            translator.refuse(row.where, f"a {row.prior} prior on an extra CV", remedy)
    return {key: translator.single("extra CV", ("log_extra_cv", names[index]), base, "logarithm")}


def is_fitted(translator: Translator, row: IndexRow | CompositionRow | OgiveRow, what: str) -> bool:
    """Whether a row lies within the model's years, which take in the first season after the last."""
    data = translator.files.data
    if row.year in data.dims.years or (row.year, row.season) == (data.dims.last_year + 1, 1):
        return True
    found = f"found {what} of {row.year}, season {row.season}, outside the model's years"
    translator.note(f"{data.file}, line {row.line}", found, "It is not fitted.", Rank.CHECK)
    return False


def modelled_sex(dims: Dimensions, sex: str) -> str:
    return sex if len(dims.sexes) == 2 else "male"


def _number_repeats(rows: Rows, key: tuple[str, ...]) -> None:
    seen: Counter[tuple[Any, ...]] = Counter()
    for row in rows:
        seen[values := tuple(row[name] for name in key)] += 1
        row["repeat"] = seen[values]
