"""Catch, index and composition series: their names, their settings and their tables."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from crablib._inputs.errors import Problem, first_few
from crablib._inputs.gmacs.control_file import CompositionControl, Shared
from crablib._inputs.gmacs.data_file import CompositionRow, Frame, IndexRow, Sampled
from crablib._inputs.gmacs.files import Files
from crablib._inputs.gmacs.fleets import fished_cells
from crablib._inputs.gmacs.ledger import Ledger
from crablib._inputs.kinds.seasonal.sections import CompositionSeries, IndexSeries

Rows = list[dict[str, Any]]
Translated = tuple[dict[str, dict[str, Any]], Rows]  # settings by the series' name, and the table
_MEASURES = {"weight": "biomass", "number": "abundance"}


def catches(ledger: Ledger) -> Translated:
    files = ledger.files
    frame = files.data.frame
    firsts = [series[0] for series in files.data.catches]
    sexes = [_usual(row.sex for row in series) if len(frame.sexes) == 2 else "" for series in files.data.catches]
    sexes = ["" if sex == "both" else sex for sex in sexes]
    names = _distinct([(f"{row.fleet} {row.type}", sex) for row, sex in zip(firsts, sexes, strict=True)], always=1)
    rows: Rows = []
    for name, series in zip(names, files.data.catches, strict=True):
        for row in series:
            amount = row.amount * row.multiplier
            rows.append(
                {"series": name, "fleet": row.fleet, "type": row.type, "sex": _sex(frame, row.sex), "line": row.line}
                | {"year": row.year, "season": row.season, "cv": row.cv, "handling_mortality": row.handling_mortality}
                # To GMACS a catch of zero is one that was not observed, whereas in a table it closes the fishery.
                | {row.measure: amount if amount or row.effort else None, "effort": row.effort or None}
            )
    _number_repeats(rows, ("series", "fleet", "type", "sex", "year", "season"))
    return {name: {"weight": weight} for name, weight in zip(names, files.control.catch_emphasis, strict=True)}, rows


def index_names(files: Files) -> list[str]:
    labels: list[tuple[str, ...]] = []
    for number in range(1, files.data.index_count + 1):
        rows = [row for row in files.data.indices if row.number == number]
        if not rows:
            labels.append(("Index", ""))
            continue
        of = [_only(row.sex for row in rows), _only(row.maturity for row in rows)]
        years = f"{min(row.year for row in rows)}-{max(row.year for row in rows)}"
        labels.append((_usual(row.fleet for row in rows), *of, years))
    return _distinct(labels)


def indices(ledger: Ledger) -> Translated:
    files = ledger.files
    frame, names = files.data.frame, index_names(files)
    settings, table = {}, []
    for number, (name, control) in enumerate(zip(names, files.control.indices, strict=True), 1):
        rows = [row for row in files.data.indices if row.number == number]
        rows = [row for row in rows if _is_fitted(ledger, row, "an index")]
        fleet = _usual(row.fleet for row in rows) or frame.fleets[0]
        measure = _only(row.measure for row in rows)
        is_cpue = bool(measure and fished_cells(ledger, fleet))
        series: dict[str, Any] = {"fleet": fleet}
        series |= {"retained_only": True} if any(row.retained_only for row in rows) else {}
        series |= {"follows": _MEASURES[measure]} if is_cpue else {}
        series |= _shared(ledger, "catchability", control.catchability, name, names)
        series |= _shared(ledger, "extra_cv", control.extra_cv, name, names)
        settings[name] = series | {"precision": control.variance_divisor, "weight": control.emphasis}
        _check_index(ledger, rows)
        if control.catchability.row:
            ledger.check(IndexSeries, settings[name], control.catchability.row.where)
        table += [
            {"series": name, "fleet": "" if row.fleet == fleet else row.fleet, "line": row.line}
            | {"year": row.year, "season": row.season, "sex": _sex(frame, row.sex), "maturity": row.maturity}
            | {"relative" if is_cpue else _MEASURES[row.measure]: row.value, "cv": row.cv, "timing": row.timing}
            for row in rows
        ]
    _number_repeats(table, ("series", "sex", "maturity", "year", "season", "fleet"))
    return settings, table


def _check_index(ledger: Ledger, rows: Sequence[IndexRow]) -> None:
    data = ledger.files.data
    for row in rows:
        where = f"{data.file}, line {row.line}"
        if row.retained_only != rows[0].retained_only:
            ledger.refuse(where, "an index whose rows count selected crab and retained crab", "Make it two indices.")
        if row.sex == "both" and len(data.frame.sexes) == 2:
            remedy = "GMACS does not predict it correctly. Enter a row for each sex."
            ledger.refuse(where, "an index of both sexes together", remedy)


def _shared(ledger: Ledger, key: str, shared: Shared, name: str, names: Sequence[str]) -> dict[str, Any]:
    if not shared.row:
        controls, number = ledger.files.control.indices, shared.mirror
        while further := getattr(controls[number - 1], key).mirror:
            number = further
        return {f"{key}_of": names[number - 1]}
    if key == "catchability":
        return {key: ledger.single("catchability", (key, name), shared.row)}
    for row in (shared.row, *(block.row for block in shared.row.blocks)):
        if ledger.phase(row.phase) and row.prior != "uniform":
            remedy = "GMACS evaluates it at another parameter's value. Choose the uniform prior."
            ledger.refuse(row.where, f"a {row.prior} prior on an extra CV", remedy)
    return {key: ledger.single("extra CV", ("log_extra_cv", name), shared.row, "logarithm")}


def joined(files: Files) -> dict[int, list[tuple[CompositionControl, tuple[CompositionRow, ...]]]]:
    """The input compositions that are fitted side by side, by their aggregation code."""
    members = sorted(zip(files.control.compositions, files.data.compositions, strict=True), key=lambda m: m[0].joined)
    return {code: list(group) for code, group in groupby(members, lambda member: member[0].joined)}


def compositions(ledger: Ledger) -> Translated:
    files = ledger.files
    groups = joined(files)
    labels = []
    for members in groups.values():
        sampled = [_sampled(files.data.frame, row.of) for _, rows in members for row in rows]
        kind = _usual(of.type for of in sampled)
        of_all = [_only(getattr(of, key) for of in sampled) for key in ("sex", "maturity", "shell")]
        labels.append((_usual(of.fleet for of in sampled), kind, *of_all))
    names = dict(zip(groups, _distinct(labels), strict=True))
    settings, table = {}, []
    for code, row in enumerate(files.control.sample_size_multipliers, 1):
        if code not in groups:
            ledger.unused("sample size", row, "the multiplier of an aggregation code that no composition has")
        elif _can_be_joined(ledger, groups[code]):
            settings[names[code]], rows = _composition(ledger, names[code], groups[code])
            table += rows
    _check_surplus_bins(ledger)
    return settings, table


def _can_be_joined(ledger: Ledger, members: Sequence[tuple[CompositionControl, Sequence[CompositionRow]]]) -> bool:
    files, before = ledger.files, len(ledger.problems)
    (control, first), codes = members[0], [each.joined for each in files.control.compositions]
    if codes[codes.index(control.joined) :][: len(members)] != [control.joined] * len(members):
        found = f"found other codes between those of aggregation {control.joined}"
        ledger.problems.append(Problem(control.where, found, "Compositions that are joined must be neighbours."))
    if len({(each.likelihood, each.tail_share, each.catch_like) for each, _ in members}) > 1:
        option = f"compositions of aggregation {control.joined} that differ in likelihood, tails or prediction type"
        ledger.refuse(control.where, option, "Give them the same settings.")
    for _, rows in members[1:]:
        if [row.year for row in rows] != [row.year for row in first]:
            odd = next((row for row, other in zip(rows, first, strict=False) if row.year != other.year), rows[-1])
            remedy = f"It is joined to the composition from line {first[0].line}, and needs the same years in order."
            ledger.problems.append(Problem(f"{files.data.file}, line {odd.line}", f"found the year {odd.year}", remedy))
    return len(ledger.problems) == before


def _composition(
    ledger: Ledger, name: str, members: Sequence[tuple[CompositionControl, Sequence[CompositionRow]]]
) -> tuple[dict[str, Any], Rows]:
    frame, control = ledger.files.data.frame, members[-1][0]  # the last member's weights count
    usual = [_sampled(frame, _usual(row.of for row in rows)) for _, rows in members]
    parts = _distinct([("", of.sex, of.maturity, of.shell, of.type, of.fleet) for of in usual]) if members[1:] else [""]
    settings: dict[str, Any] = {"fleet": usual[0].fleet, "type": usual[0].type}
    settings |= {"taken": "through_season" if control.catch_like else "at_start", "likelihood": control.likelihood}
    settings |= {"sample_size_factor": control.sample_size_factor} | _log_factor(ledger, name, control)
    settings |= {} if control.tail_share is None else {"tail_share": control.tail_share}
    if len({each.index for each, _ in members}) > 1:  # a catchability that all parts share cancels
        names = index_names(ledger.files)
        linked = zip(parts, members, strict=True)
        settings["catchability_of"] = {part: names[each.index - 1] for part, (each, _) in linked if each.index}
    settings["weight"] = control.emphasis
    ledger.check(CompositionSeries, settings, control.where)

    samples = [
        rows
        for rows in zip(*(rows for _, rows in members), strict=True)
        if _is_fitted(ledger, rows[0], "a composition")
    ]
    dates = [{(row.year, row.season) for row in sample} for sample in samples]
    numbered = any(len(date) > 1 for date in dates) or len(set().union(*dates)) < len(samples)
    table: Rows = []
    for number, sample in enumerate(samples, 1):
        for part, row in zip(parts, sample, strict=True):
            of = _sampled(frame, row.of)
            _check_composition(ledger, row)
            labels = {"series": name, "part": part, "sample": number * numbered, "year": row.year, "season": row.season}
            labels |= {"sex": of.sex, "maturity": of.maturity, "shell": of.shell, "sample_size": row.sample_size}
            labels |= {key: getattr(of, key) for key in ("fleet", "type") if getattr(of, key) != settings[key]}
            sizes = frame.midpoints[: frame.classes_of.get(row.of.sex, frame.classes)]
            table += [
                labels | {"size": x, "value": n, "line": row.line} for x, n in zip(sizes, row.values, strict=False)
            ]
    return settings, table


def _log_factor(ledger: Ledger, name: str, control: CompositionControl) -> dict[str, Any]:
    """GMACS takes the logarithm of the multiplier's value, bounds and prior alike."""
    row = ledger.files.control.sample_size_multipliers[control.joined - 1]
    logged = (
        "start",
        "lower",
        "upper",
        *(("prior_1", "prior_2") if ledger.phase(row.phase) and row.prior != "uniform" else ()),
    )
    if min(getattr(row, key) for key in logged) <= 0:
        remedy = "GMACS takes the logarithm of a sample size multiplier, its bounds and its prior's values."
        ledger.problems.append(Problem(row.where, "found a value that is not above zero", remedy))
        return {}
    logs: dict[str, Any] = {key: math.log(getattr(row, key)) for key in logged}
    factor = ledger.single("sample size", ("log_sample_size_factor", name), replace(row, **logs))
    return {"log_factor": factor} if factor else {}


def _sampled(frame: Frame, of: Sampled) -> Sampled:
    """The crab that GMACS predicts a composition from. It heeds either the maturity code or the shell code."""
    by_maturity = len(frame.maturities) == 2 and of.sex != "both"
    by_shell = not by_maturity and (len(frame.shells) == 2 or of.shell == "old")
    maturity, shell = of.maturity if by_maturity else "all", of.shell if by_shell else "all"
    return of._replace(sex=_sex(frame, of.sex), maturity=maturity, shell=shell)


def _check_composition(ledger: Ledger, row: CompositionRow) -> None:
    where = f"{ledger.files.data.file}, line {row.line}"
    if not any(row.values):
        ledger.problems.append(Problem(where, "found a composition without any crab", "Remove the row."))


def _check_surplus_bins(ledger: Ledger) -> None:
    data = ledger.files.data
    remedy = "GMACS leaves them out, and so does crablib."
    ledger.cautions += first_few(
        [
            Problem(f"{data.file}, line {row.line}", f"found crab beyond the last size class of {row.of.sex}s", remedy)
            for series in data.compositions
            for row in series
            if any(row.values[data.frame.classes_of.get(row.of.sex, data.frame.classes) :])
        ]
    )


def _is_fitted(ledger: Ledger, row: IndexRow | CompositionRow, what: str) -> bool:
    """Whether a row lies within the model's years, which take in the first season after the last."""
    data = ledger.files.data
    if row.year in data.frame.years or (row.year, row.season) == (data.frame.last_year + 1, 1):
        return True
    found = f"found {what} of {row.year}, season {row.season}, outside the model's years"
    ledger.cautions.append(Problem(f"{data.file}, line {row.line}", found, "It is not fitted."))
    return False


def _sex(frame: Frame, sex: str) -> str:
    return sex if len(frame.sexes) == 2 else "male"


def _usual(values: Iterable[Any]) -> Any:
    return next((value for value, _ in Counter(values).most_common(1)), "")


def _only(values: Iterable[str]) -> str:
    """The one value that all have, or nothing."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else ""


def _distinct(labels: Sequence[tuple[str, ...]], always: int = 0) -> list[str]:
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
