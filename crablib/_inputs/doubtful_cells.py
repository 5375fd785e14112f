"""Cells that can be read, but may not mean what they would be read as."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from crablib._inputs import cells
from crablib._inputs.headers import PERCENT, Heading, is_note, plain
from crablib._inputs.values import Values
from crablib._schema.errors import REPEATS_SHOWN, Problem, Rank, quoted

_STANDS_OUT = 3
_SUMMED = ("value", "crab", "effort", "sample_size", "crab_measured")  # besides weights and counts


def misnamed_columns(values: Values) -> Iterator[Problem]:
    """Columns that are not read, but whose cells show that they were meant to be."""
    grid, spec = values.grid, values.spec
    absent = [column for column in spec.columns if all(heading.column != column for heading in values.of)]
    for i, header in _unread(values):
        texts = {cells.tidy(text).lower() for text in {row[i] for row in grid.rows}} - cells.MISSING
        place = f"{grid.name}, column {quoted(header)}"
        if "conf" in plain(header) and texts <= cells.FLAGS.keys() and any(cells.FLAGS[text] for text in texts):
            remedy = 'Values in this table cannot be hidden in the outputs. Write "Conf" in place of each.'
            remedy = 'Name the column "confidential".' if spec.guarded else remedy
            yield Problem(place, "found rows marked confidential", remedy)
        for column in absent:
            if texts <= set(column.choices) and texts - {column.default, "all", "total", "both"}:
                remedy = f'Name the column "{column.name}". If it is only a note, start its header with "note".'
                yield Problem(place, f"found what looks like the {column.name} of each row", remedy)


def ambiguous_cells(values: Values) -> Iterator[Problem]:
    """Those that are refused."""
    for heading in values.of:
        yield from _footnoted_as_confidential(values, heading)
        yield from _fractions_under_percent(values, heading)
        yield from _merged_amounts(values, heading)


def _footnoted_as_confidential(values: Values, heading: Heading) -> Iterator[Problem]:
    if values.spec.guarded and re.search(r"\bconf(id|\b)", values.grid.footnotes, re.IGNORECASE):
        rows = values.footnoted(heading) & ~values.marked & ~values.withheld(heading)
        remedy = 'To hide a row, enter "yes" in a column "confidential". If it is public, remove the mark.'
        yield from _once(values, heading, rows, "a footnote's mark", "and a footnote says confidential", remedy)


def _fractions_under_percent(values: Values, heading: Heading) -> Iterator[Problem]:
    if heading.unit in PERCENT and heading.column.name != values.spec.by_size:
        pairs = zip(values.texts(heading), values.of[heading], strict=True)
        bare = np.array([0 if text.endswith("%") else value or 0 for text, value in pairs], dtype=float)
        remedy = "If they are fractions, take the % out of the header. If not, write each with its % sign."
        if bare.max(initial=0) <= 0.01:
            yield from _once(values, heading, bare > 0, "a percentage of 1 or less", "and no larger one", remedy)


def _merged_amounts(values: Values, heading: Heading) -> Iterator[Problem]:
    grid = values.grid
    if grid.merged and (heading.column.kind in ("weight", "count") or heading.column.name in _SUMMED):
        covered = ((grid.merged.get((line, heading.position)), i) for i, line in enumerate(grid.lines))
        shared = {name: i for name, i in covered if name and values.of[heading][i]}
        remedy = "It could be their total, or the amount in each. Unmerge them, and give each its own value."
        for name, i in islice(shared.items(), REPEATS_SHOWN):
            yield Problem(values.place(i, heading), f"found one amount in the merged cells {name}", remedy)


def cell_cautions(values: Values) -> Iterator[Problem]:
    """Those that are read, with a word on how."""
    grid = values.grid
    for heading in values.of:
        column = heading.column
        if column.kind in cells.NUMERIC and column.name not in values.spec.guarded and values.withheld(heading).any():
            place = f"{grid.name}, column {quoted(heading.text)}"
            yield Problem(place, "found withheld values", "They are treated as missing.")
        remedy = "Check that the footnote does not change the meaning."
        yield from _once(values, heading, values.footnoted(heading), "a footnote's mark", "which is not read", remedy)
        found, remedy = "the dash of a spreadsheet's accounting format", "If it is not known, leave the cell empty."
        yield from _once(values, heading, values.dashed(heading), found, "which is read as 0", remedy)
        yield from _fillers(values, heading)
        if column.name in values.spec.announced:
            read, remedy = f"which is read as {quoted(column.default)}", "Fill it in."
            empty = _once(values, heading, values.texts(heading) == "", "an empty cell", read, remedy)
            yield from (replace(caution, rank=Rank.ADVICE) for caution in empty)
        elif column.choices and column.default:
            read, remedy = f"which is read as {quoted(column.default)}", "It does not repeat the row above. Fill it in."
            yield from _once(values, heading, _blanks_below_a_label(values, heading), "an empty cell", read, remedy)
    present = {name for heading in values.of for name in (heading.column.name, *dict(heading.labels))}
    for column in values.spec.columns:
        if column.name in values.spec.announced and column.name not in present and grid.rows:
            found = (
                f'found no column "{column.name}", so the {column.name} of every row is taken to be {column.default}'
            )
            yield Problem(grid.name, found, "This model has more than one. Add the column.", Rank.ADVICE)
    for i, header in _unread(values):
        if not header and any(row[i].strip() for row in grid.rows):
            yield Problem(f"{grid.name}, column {i + 1}", "found cells without a header, which are not read")


def _fillers(values: Values, heading: Heading) -> Iterator[Problem]:
    """Nines that are likelier a code than a value: four or more of them, or three that stand out in their series."""
    if heading.column.kind not in cells.NUMERIC or not (nines := values.rows_with(heading, cells.is_filler)).any():
        return
    nines &= pd.notna(values.of[heading])
    texts, amounts = values.texts(heading), pd.Series(values.of[heading], dtype=float)
    labels = [values.texts(other) for other in values.of if other.column.kind == "text"]
    rest = amounts.where(~nines & (amounts > 0)).groupby(labels or np.zeros(len(nines)))
    if heading.column.name == values.spec.by_size:  # counts run through every number
        wrong = nines & (amounts > _STANDS_OUT * rest.transform("max"))
    else:
        ratio = (amounts / rest.transform("median")).to_numpy()
        wrong = nines & ((ratio > _STANDS_OUT) | (ratio < 1 / _STANDS_OUT) | [text.count("9") > 3 for text in texts])
    secret = values.marked & (heading.column.name in values.spec.guarded)
    remedy = "It is used as a value. If the value is not known, leave the cell empty."
    found = _once(values, heading, wrong & ~secret, "a row of nines", "which looks like a filler code", remedy)
    hidden = _once(values, heading, wrong & secret, "a doubtful value", "which is confidential", "Check it.")
    yield from (replace(caution, rank=Rank.ADVICE) for caution in (*found, *hidden))


def _blanks_below_a_label(values: Values, heading: Heading) -> np.ndarray:
    """Empty cells below another label than the default, in a column that elsewhere spells the default out."""
    empty, is_default = values.texts(heading) == "", values.of[heading] == heading.column.default
    return empty & ~np.append(True, is_default)[:-1] & (is_default & ~empty).any()


def _once(values: Values, heading: Heading, rows: np.ndarray, what: str, how: str, remedy: str) -> Iterator[Problem]:
    """One problem for all the rows of a column that have it."""
    if count := int(rows.sum()):
        more = f" here and in {count - 1:,} more row{'s' * (count > 2)}" if count > 1 else ""
        yield Problem(values.place(int(rows.argmax()), heading), f"found {what}{more}, {how}", remedy)


def _unread(values: Values) -> list[tuple[int, str]]:
    read = {heading.position for heading in values.of}
    return [(i, text) for i, text in enumerate(values.grid.header) if i not in read and not is_note(text)]
