"""What is legal in a stock's tables but suspicious. No caution quotes a catch, so none gives one away."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import isclose, sqrt
from statistics import median
from typing import Any

import pandas as pd

from crablib._inputs.folder import table_specs
from crablib._schema.errors import Problem, Rank, first_few, list_years, quoted, spans_of, where
from crablib._schema.rules import MEASURES, flag_rows
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import COMPOSITIONS
from crablib._schema.units import weight_factor

Row = dict[str, Any]

# A slip of unit is a factor of 1,000 or more, and a real series may move fivefold the other way in the same year.
OUTLYING_RATIO = 200
NEIGHBOURS = 3  # on each side
ANNUAL_COVERAGE = 0.8  # a series with rows for this share of its years is expected every year
LONGEST_LOST_RUN = 3  # years without a catch row; a longer run in a patchy series is taken for a closure
LARGEST_USUAL_CV = 3
SUM_TOLERANCE = 0.02

_AMOUNTS = {"catch": ("weight", "number"), "indices": MEASURES}
_SERIES = ("area", "fleet", "series", "type", "sex", "maturity", "season")
_PARTS = ("sample", "sex", "maturity", "shell", "part")
_SAMPLED = ("area", "series", "season")


def table_cautions(stock: CheckedStock) -> list[Problem]:
    """Outlying values, copied rows, gaps, late years and compositions that do not add up."""
    tables = {name: stock.tables[name] for name in (*_AMOUNTS, "compositions") if len(stock.tables.get(name, ()))}
    closed = _closed_years(tables["catch"]) if "catch" in tables else set()
    cautions: list[Problem] = []
    for name, table in tables.items():
        if name in _AMOUNTS:
            cautions += _series_cautions(table, _AMOUNTS[name], closed)
        else:
            cautions += _sample_cautions(table, table_specs(stock.params).get(name, COMPOSITIONS).pooled)
        if year := stock.params.assessment_year:
            late = (table["year"] > year) & ~table.duplicated(["file", "year"])
            remedy = "Check the year. If these are a new year's data, update assessment_year in the params file."
            cautions += flag_rows(table, late, "year", f"found a year after the assessment's, {year}", remedy)
    return cautions


def _series_cautions(table: pd.DataFrame, amounts: Sequence[str], closed: set[int]) -> Iterator[Problem]:
    series = _grouped(_records(table.sort_values("year")), _SERIES)
    yield from first_few([each for rows in series for amount in amounts for each in _outliers(rows, amount)])
    yield from first_few([each for rows in series for each in _copied_rows(rows, amounts)])
    yield from first_few(list(_gaps(series, closed)))
    remedy = "A CV is a fraction. If it is a percentage, write 25% as 0.25."
    for rows in series:
        if large := [row for row in rows if row["cv"] > LARGEST_USUAL_CV]:
            found = f"found a CV above {LARGEST_USUAL_CV} in {list_years(row['year'] for row in large)}"
            yield Problem(where(large[0], "cv"), found, remedy)


def _sample_cautions(compositions: pd.DataFrame, pooled: Sequence[str]) -> Iterator[Problem]:
    series = [_grouped(rows, ["year"]) for rows in _grouped(_records(compositions), _SAMPLED)]
    whole = [samples for samples in series if samples[0][0]["series"] not in pooled]
    yield from first_few([each for samples in whole for each in _wrong_sums(samples)])
    yield from first_few([each for samples in series for each in _copied_samples(samples)])


def _records(table: pd.DataFrame) -> list[Row]:
    """The same as `to_dict("records")`, in a fraction of its time."""
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*(table[name].tolist() for name in names), strict=True)]


def _grouped(rows: Iterable[Any], names: Sequence[str]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(row.get, names))].append(row)
    return [groups[key] for key in sorted(groups)]


def _closed_years(catch: pd.DataFrame) -> set[int]:
    """The years in which some fishery landed nothing, or has no row."""
    retained = catch[catch["type"] == "retained"]
    closed = set(retained["year"][(retained["weight"] == 0) | (retained["number"] == 0)])
    return closed.union(*(_years_within(set(years)) - set(years) for _, years in retained.groupby("fleet")["year"]))


def _outliers(series: list[Row], amount: str) -> Iterator[Problem]:
    """Values far from the median of the nearest public ones, and from one of the two beside them.

    Next to nothing is no surprise in discards, or in the year before or after a zero.
    """
    rows = [row for row in series if row[amount] > 0]
    public = [None if row.get("confidential") else row[amount] for row in rows]
    zero_years = {row["year"] for row in series if row[amount] == 0}
    for i, row in enumerate(rows):
        before = [value for value in public[:i] if value][-NEIGHBOURS:]
        after = [value for value in public[i + 1 :] if value][:NEIGHBOURS]
        if len(before + after) < 2:
            continue
        beside = before[-1:] + after[:1]
        high = row[amount] > OUTLYING_RATIO * max(median(before + after), min(beside))
        low = row[amount] * OUTLYING_RATIO < min(median(before + after), max(beside))
        erratic = row.get("type") == "discard" or not zero_years.isdisjoint((row["year"] - 1, row["year"] + 1))
        if high or (low and not erratic):
            side = "out of line with" if row.get("confidential") else "above" if high else "below"
            found = f"found a value that is hundreds of times {side} those of the years round it"
            rank = Rank.ADVICE if high and not row.get("confidential") else Rank.CHECK
            yield Problem(where(row, amount), found, "Check its unit and its decimal mark.", rank)


def _copied_rows(series: list[Row], amounts: Sequence[str]) -> Iterator[Problem]:
    """Rows with last year's amounts, in a series whose values seldom recur."""
    rows = [row for row in series if not row.get("confidential") and any(row[amount] > 0 for amount in amounts)]
    values = [repr([row[name] for name in (*amounts, "cv")]) for row in rows]
    if len(values) - len(set(values)) > max(1, len(values) // 15):
        return
    for (before, old), (row, new) in pairwise(zip(rows, values, strict=True)):
        if old == new and not ("weight" in row and all(_is_round(row[name]) for name in amounts if row[name] > 0)):
            yield _copied(row, before)


def _is_round(catch: float) -> bool:
    """Whether a catch has so few digits, in tonnes or in pounds, that it may well recur by chance."""
    amounts = (catch, catch * weight_factor("t", "lb"), catch * weight_factor("lb", "t"))
    return any(isclose(amount, float(f"{amount:.2g}")) for amount in amounts)


def _copied(row: Row, before: Row) -> Problem:
    return Problem(where(row), f"found the same values as in {before['year']}", "Check that the row was updated.")


def _gaps(all_series: list[list[Row]], closed: set[int]) -> Iterator[Problem]:
    """Years without a row that a series may well have had. A closed fishery has no CPUE."""
    fished = defaultdict(set)
    for row in (row for series in all_series for row in series if row.get("weight", 0) > 0 or row.get("number", 0) > 0):
        fished[row.get("area"), row["fleet"]].add(row["year"])
    names = defaultdict(list)
    for series in all_series:
        first, years = series[0], {row["year"] for row in series}
        absent = _years_within(years) - years - (closed if any(row.get("relative", 0) > 0 for row in series) else set())
        annual = len(years) >= ANNUAL_COVERAGE * (len(years) + len(absent))
        if "weight" in first:
            absent = _lost_catches(series, all_series, annual, fished[first.get("area"), first["fleet"]])
        if absent and (annual or "weight" in first):
            name = quoted(first.get("series") or first["fleet"]) + (f" ({first['type']})" if "weight" in first else "")
            names[first["file"], list_years(absent)].append(name)
    for (file, when), which in names.items():
        remedy = "Check that no row was left out."
        if file.lower().endswith((".csv", ".xlsx")):  # a GMACS file cannot mark a gap
            remedy = "If nothing was observed, say so with a row whose value is empty. If nothing was caught, enter 0."
        yield Problem(file, f"found no row for {', '.join(dict.fromkeys(which))} in {when}", remedy)


def _lost_catches(series: list[Row], all_series: list[list[Row]], annual: bool, fished: set[int]) -> set[int]:
    """Years that a catch series lacks in every season: short runs, and those in which its fleet is seen to fish."""

    def part(row: Row) -> tuple[object, ...]:
        return row.get("area"), row["fleet"], row["sex"], row["type"] == "retained"

    years = {row["year"] for other in all_series if part(other[0]) == part(series[0]) for row in other}
    absent = _years_within({row["year"] for row in series}) - years
    short = {year for a, b in spans_of(absent) if b - a < LONGEST_LOST_RUN for year in range(a, b + 1)}
    return (absent if annual else short | (absent & fished)) | ({max(years) + 1} & {max(fished, default=0)})


def _years_within(years: set[int]) -> set[int]:
    return set(range(min(years), max(years) + 1))


def _wrong_sums(samples: list[list[Row]]) -> Iterator[Problem]:
    """Samples of a series of shares or percentages that add up neither as a whole nor part by part."""
    totals = [sum(row["value"] for row in sample) for sample in samples]
    values = [row["value"] for sample in samples for row in sample]
    # Small numbers that seldom sum to nearly 1 are abundances, or shares of a sample that several series divide.
    near_one = sum(_adds_up(sample, 1, 0.25) for sample in samples if sample[0]["value"] <= 1)
    fractions = near_one >= len(samples) / 2 and any(value % 1 for value in values)
    percentages = sum(abs(total - 100) < 1 for total in totals) > max(2, len(totals) / 2)
    if not (fractions or percentages):
        return
    whole = 100 if percentages else 1
    to_whole_percent = all(isclose(value * 100 / whole, round(value * 100 / whole)) for value in values)
    for sample, total in zip(samples, totals, strict=True):
        # Three standard deviations of a sum of rounding errors, each uniform over one percent.
        tolerance = max(SUM_TOLERANCE, 0.03 * sqrt(len(sample) / 12) * to_whole_percent)
        if not _adds_up(sample, whole, tolerance):
            found = f"found shares of {quoted(sample[0]['series'])} that sum to {total:.3g}, not {whole}"
            yield Problem(where(sample[0]), found, "Look for a lost or mistyped cell.")


def _adds_up(sample: list[Row], whole: float, tolerance: float) -> bool:
    splits = (_grouped(sample, _PARTS[:depth]) for depth in range(len(_PARTS) + 1))
    return any(
        all(abs(sum(row["value"] for row in part) / whole - 1) <= tolerance for part in parts) for parts in splits
    )


def _copied_samples(samples: list[list[Row]]) -> Iterator[Problem]:
    for before, sample in pairwise(samples):
        values = [row["value"] for row in sample]
        if values == [row["value"] for row in before] and sum(value > 0 for value in values) > 1:
            yield _copied(sample[0], before[0])
