"""What is legal in a stock's tables but suspicious. No caution quotes a catch, so none gives one away."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import isclose, sqrt
from statistics import median
from typing import Any

import pandas as pd

from crablib._inputs.errors import Problem, first_few, list_years, quoted, where
from crablib._inputs.rules import MEASURES, flag_rows
from crablib._inputs.stock import Stock
from crablib._inputs.units import weight_factor

Row = dict[str, Any]

# A slip of unit is a factor of 1,000 or more, and a real series may move fivefold the other way in the same year.
OUTLYING_RATIO = 200
NEIGHBOURS = 3  # on each side
ANNUAL_COVERAGE = 0.8  # a series with rows for this share of its years is expected every year
LARGEST_USUAL_CV = 3

_AMOUNTS = {"catch": ("weight", "number"), "indices": MEASURES}
_SERIES = ("area", "fleet", "series", "type", "sex", "maturity", "season")
_SAMPLED = ("area", "series", "season")


def table_cautions(stock: Stock) -> list[Problem]:
    """Outlying values, copied rows, gaps, late years and compositions that do not add up."""
    tables = {name: stock.tables[name] for name in (*_AMOUNTS, "compositions") if len(stock.tables.get(name, ()))}
    closed = _closed_years(tables["catch"]) if "catch" in tables else set()
    cautions: list[Problem] = []
    for name, table in tables.items():
        cautions += _series_cautions(table, _AMOUNTS[name], closed) if name in _AMOUNTS else _sample_cautions(table)
        if year := stock.params.assessment_year:
            late = (table["year"] > year) & ~table.duplicated(["file", "year"])
            remedy = "Check the year. If these are a new year's data, update assessment_year in the params file."
            cautions += flag_rows(table, late, "year", f"found a year after the assessment's, {year}", remedy)
    return cautions


def _series_cautions(table: pd.DataFrame, amounts: Sequence[str], closed: set[int]) -> Iterator[Problem]:
    series = _grouped(table.sort_values("year").to_dict("records"), _SERIES)
    yield from first_few([each for rows in series for amount in amounts for each in _outliers(rows, amount)])
    yield from first_few([each for rows in series for each in _copied_rows(rows, amounts)])
    yield from first_few([each for rows in series for each in _gaps(rows, closed)])
    remedy = "A CV is a fraction. If it is a percentage, write 25% as 0.25."
    yield from flag_rows(table, table["cv"] > LARGEST_USUAL_CV, "cv", f"found a CV above {LARGEST_USUAL_CV}", remedy)


def _sample_cautions(compositions: pd.DataFrame) -> Iterator[Problem]:
    series = [_grouped(rows, ["year"]) for rows in _grouped(compositions.to_dict("records"), _SAMPLED)]
    yield from first_few([each for samples in series for each in _wrong_sums(samples)])
    yield from first_few([each for samples in series for each in _copied_samples(samples)])


def _grouped(rows: Iterable[Any], names: Sequence[str]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(name) for name in names)].append(row)
    return [groups[key] for key in sorted(groups)]


def _closed_years(catch: pd.DataFrame) -> set[int]:
    closed = (catch["type"] == "retained") & ((catch["weight"] == 0) | (catch["number"] == 0))
    return set(catch["year"][closed])


def _outliers(series: list[Row], amount: str) -> Iterator[Problem]:
    """Values far from the median of the nearest public ones, and from one of the two beside them."""
    rows = [row for row in series if row[amount] > 0]
    public = [None if row.get("confidential") else row[amount] for row in rows]
    zero_years = {row["year"] for row in series if row[amount] == 0}  # next to one, next to nothing is no surprise
    for i, row in enumerate(rows):
        before = [value for value in public[:i] if value][-NEIGHBOURS:]
        after = [value for value in public[i + 1 :] if value][:NEIGHBOURS]
        if len(before + after) < 2:
            continue
        beside = before[-1:] + after[:1]
        high = row[amount] > OUTLYING_RATIO * max(median(before + after), min(beside))
        low = row[amount] * OUTLYING_RATIO < min(median(before + after), max(beside))
        if high or (low and zero_years.isdisjoint((row["year"] - 1, row["year"] + 1))):
            side = "out of line with" if row.get("confidential") else "above" if high else "below"
            found = f"found a value that is hundreds of times {side} those of the years round it"
            yield Problem(where(row, amount), found, "Check its unit and its decimal mark.")


def _copied_rows(series: list[Row], amounts: Sequence[str]) -> Iterator[Problem]:
    """Rows with last year's amounts, in a series whose values seldom recur."""
    rows = [row for row in series if not row.get("confidential") and any(row[amount] > 0 for amount in amounts)]
    values = [repr([row[name] for name in (*amounts, "cv")]) for row in rows]
    if len(values) - len(set(values)) > max(1, len(values) // 15):
        return
    for (before, old), (row, new) in pairwise(zip(rows, values, strict=True)):
        if old == new and not ("fleet" in row and all(_is_round(row[name]) for name in amounts if row[name] > 0)):
            yield _copied(row, before)


def _is_round(catch: float) -> bool:
    """Whether a catch has so few digits, in tonnes or in pounds, that it may well recur by chance."""
    amounts = (catch, catch * weight_factor("t", "lb"), catch * weight_factor("lb", "t"))
    return any(isclose(amount, float(f"{amount:.2g}")) for amount in amounts)


def _copied(row: Row, before: Row) -> Problem:
    return Problem(where(row), f"found the same values as in {before['year']}", "Check that the row was updated.")


def _gaps(series: list[Row], closed: set[int]) -> Iterator[Problem]:
    """Years without a row in a series that is otherwise annual. A closed fishery has no CPUE."""
    expected = closed if any(row.get("relative", 0) > 0 for row in series) else set()
    years = {row["year"] for row in series}
    span = set(range(min(years), max(years) + 1))
    if (absent := span - years - expected) and len(years) >= ANNUAL_COVERAGE * len(span - (expected - years)):
        first = series[0]
        name = quoted(first.get("series") or first["fleet"]) + (f" ({first['type']})" if "type" in first else "")
        remedy = "If nothing was observed, say so with a row whose value is empty. If nothing was caught, enter 0."
        yield Problem(first["file"], f"found no row for {name} in {list_years(absent)}", remedy)


def _wrong_sums(samples: list[list[Row]]) -> Iterator[Problem]:
    """Samples of a series of shares or percentages that add up neither as a whole, by sex nor by part."""
    totals = [sum(row["value"] for row in sample) for sample in samples]
    values = [row["value"] for sample in samples for row in sample]
    fractions = median(max(row["value"] for row in sample) for sample in samples) <= 1 and any(v % 1 for v in values)
    percentages = sum(abs(total - 100) < 1 for total in totals) > max(2, len(totals) / 2)
    if not (fractions or percentages):
        return
    whole = 1 if fractions else 100
    to_whole_percent = all(isclose(value * 100 / whole, round(value * 100 / whole)) for value in values)
    for sample, total in zip(samples, totals, strict=True):
        # Three standard deviations of a sum of rounding errors, each uniform over one percent.
        tolerance = whole * max(0.01, 0.03 * sqrt(len(sample) / 12) * to_whole_percent)
        splits = (_grouped(sample, names) for names in ([], ["sex"], ["sex", "maturity"], ["sex", "maturity", "shell"]))
        if not any(all(abs(sum(r["value"] for r in part) - whole) <= tolerance for part in parts) for parts in splits):
            found = f"found shares of {quoted(sample[0]['series'])} that sum to {total:.3g}, not {whole}"
            yield Problem(where(sample[0]), found, "Look for a lost or mistyped cell.")


def _copied_samples(samples: list[list[Row]]) -> Iterator[Problem]:
    for before, sample in pairwise(samples):
        values = [row["value"] for row in sample]
        if values == [row["value"] for row in before] and sum(value > 0 for value in values) > 1:
            yield _copied(sample[0], before[0])
