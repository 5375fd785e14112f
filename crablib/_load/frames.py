"""A stock's tables as their files have them, in frames, and edited frames back into the stock."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from crablib._inputs import cells
from crablib._inputs.data_changes import apply_change
from crablib._inputs.folder import stem_of, table_specs
from crablib._inputs.grid import read_grid
from crablib._inputs.headers import Headers, Heading
from crablib._inputs.table import Notes, empty_table
from crablib._inputs.values import Values
from crablib._inputs.writing import cell_text, frame_as_csv, index_as_columns, write_table
from crablib._load.source import Source
from crablib._schema.columns import TableSpec
from crablib._schema.confidential import with_catch_marks, years_without_totals
from crablib._schema.errors import InputError, Problem
from crablib._schema.limits import MAX_ROWS, check_limit
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import ADOPTED, FISHERY

_MARK = "confidential"


def specs_by_file(params: Params) -> dict[str, TableSpec]:
    """The tables that a stock's model reads, by the names of their files without the extension."""
    return {stem: spec for spec in table_specs(params).values() for stem in spec.files}


def written_frame(stock: CheckedStock, stem: str, reveal: bool = False) -> pd.DataFrame:
    """A table in the file's own columns and units, after any `data_changes`. It has no rows if there is no file."""
    frame, hidden, _ = _read(stock, stem)
    return frame if reveal or not hidden.any(axis=None) else frame.mask(hidden)


def _read(stock: CheckedStock, stem: str) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, pd.Series]]:
    """The frame, which of its cells are confidential, and any NA or Conf in each fleet's own column."""
    spec, units = specs_by_file(stock.params)[stem], stock.params.units
    tables, headers = stock.source.data(stock.source.document(Notes())).tables, Headers(spec, units)
    name = next(iter(tables.named(stem)), None)
    content = tables.read(name) if name else write_table(empty_table(spec), spec, units).encode()
    grid = read_grid(content, name or stem, headers.score, MAX_ROWS, [], [])
    for change in stock.params.data_changes:
        if stem_of(change.file) == stem:
            apply_change(grid, change, headers)
    headings = {heading.position: heading for heading in headers.headings(grid.header)}
    values = Values(grid, spec, list(headings.values()))
    columns, secret, marked, unknown = {}, [], values.marked, {}
    for i, text in enumerate(grid.header):
        if not text and not any(row[i].strip() for row in grid.rows):
            continue
        header = text if text and text not in columns else f"note_{i + 1}"
        heading = headings.get(i)
        texts = list(values.texts(heading)) if heading else [cells.tidy(row[i]) for row in grid.rows]
        columns[header] = _typed(texts, heading, values)
        if heading and heading.labels:
            unknown[header] = pd.Series(texts, dtype=object).where(columns[header].isna(), "")
        if heading is None or heading.column.name in (*spec.guarded, "footnote"):  # a note may quote the value
            secret.append(header)
        elif heading.column.name == _MARK:
            columns[header] = pd.Series(values.marked)
        elif heading.column.name == "year" and spec is ADOPTED:
            marked = marked | columns[header].isin(years_without_totals(stock.tables.get("catch"))).to_numpy()
    if spec is FISHERY and columns:
        own = {heading.column.name: columns[heading.text] for heading in headings.values()}
        rows = pd.DataFrame({"fleet": own["fleet"], "year": own["year"], _MARK: marked})
        marked = with_catch_marks(rows, stock.tables.get("catch"))[_MARK].to_numpy()
    if values.marked.any() and all(heading.column.name != _MARK for heading in headings.values()):
        columns[_MARK] = pd.Series(values.marked)
    frame = pd.DataFrame(columns)
    hidden = pd.DataFrame(np.outer(marked, frame.columns.isin(secret)), columns=frame.columns)
    return frame, hidden & frame.notna(), unknown


def _typed(texts: list[str], heading: Heading | None, values: Values) -> pd.Series:
    if heading is None:
        return pd.Series(texts, dtype=str)
    kind, absent = heading.column.kind, cells.MISSING | cells.WITHHELD
    if kind == "text":
        return pd.Series(
            ["" if text.lower() in cells.MISSING else values.meaning(heading, text) for text in texts], dtype=str
        )
    read = {text: None if text.lower() in absent else values.meaning(heading, text) for text in set(texts)}
    column = pd.Series([read[text] for text in texts], dtype=None if kind in ("flag", "date") else float)
    return column.astype(int) if kind in ("year", "integer") and column.notna().all() else column


def with_frames(source: Source, frames: Mapping[str, pd.DataFrame | None], before: CheckedStock | None) -> Source:
    """A source in which frames take the place of files. None, or a frame without rows, removes the table.

    Args:
        before: The stock that the frames may have come from, whose masked cells they then keep.
    """
    document = source.document(Notes())
    name, edits = document.content.get("data"), document.content.get("data_changes")
    if not frames or not isinstance(name, str):
        return source
    data, rows = source.data(document), dict(source.rows)
    tables = data.tables
    for stem, given in frames.items():
        frame = pd.DataFrame() if given is None else given
        rows[stem] = frame.index.tolist()
        frame = _flat(stem, frame)
        if before is not None and len(frame) and stem in specs_by_file(before.params):
            frame = _with_hidden_values(frame, before, stem)
        tables = tables.replacing(stem, frame_as_csv(frame) if len(frame) else None)
    made = before.source.document(Notes()).content.get("data_changes") or [] if before else []
    held = [edit for edit in edits or [] if edit in made and stem_of(edit["file"]) in frames]
    return replace(source, folders={name: replace(data, tables=tables)}, rows=rows, held=(*source.held, *held))


def _flat(stem: str, frame: pd.DataFrame) -> pd.DataFrame:
    """With one header of text for each column, and for each named level of its index."""
    check_limit(stem, len(frame), MAX_ROWS, "rows")
    if frame.columns.nlevels > 1:
        raise InputError(Problem(stem, "found columns with several levels", "Give each column one name."))
    return index_as_columns(frame).rename(columns=str)


def _with_hidden_values(frame: pd.DataFrame, stock: CheckedStock, stem: str) -> pd.DataFrame:
    """A frame in which each cell that was masked, and is still empty, has its value back.

    Under a fleet's header, NA and Conf come back too, since an empty cell there would give no row.
    """
    old, hidden, unknown = _read(stock, stem)
    if not (hidden.any(axis=None) or unknown) or frame.columns.has_duplicates:
        return frame
    spec = specs_by_file(stock.params)[stem]
    headers = Headers(spec, stock.params.units)
    before, after = (headers.headings(list(each)) for each in (old, frame))
    was, now = ({heading.column.name: heading for heading in each} for each in (before, after))
    key = [name for name in spec.key if name in was and name in now]

    def keys(table: pd.DataFrame, headings: Mapping[str, Heading]) -> list[tuple[str, ...]]:
        return [tuple(cell_text(row[headings[name].text]).lower() for name in key) for row in table.to_dict("records")]

    def is_marked(table: pd.DataFrame, headings: Mapping[str, Heading], row: int) -> bool:
        return _MARK in headings and cells.FLAGS.get(cell_text(table[headings[_MARK].text].iloc[row]).lower(), False)

    remedy = "Load the stock with reveal=True to move, release or convert a confidential value."
    frame, position = frame.astype(object), {row: i for i, row in enumerate(keys(old, was))}
    moved = {header: (header, 1.0) for header in old if header in frame}
    amounts = [heading.text for heading in after if heading.column.name in spec.guarded]
    moved |= {
        source.text: (target.text, float(source.factor / target.factor))
        for source, target in product(before, after)
        if source.quantity == target.quantity and target.text in amounts and source.text not in frame
    }
    same_quantity = {one.text: [other.text for other in after if other.quantity == one.quantity] for one in after}
    given, new_keys = frame.copy(), keys(frame, now)
    lost = hidden.any(axis=1).to_numpy() & np.array([row not in new_keys for row in keys(old, was)])
    for i, row in enumerate(new_keys):
        place = f"{stem}, row {frame.index[i]!r}"
        if (j := position.get(row)) is None:
            if lost.any() and is_marked(frame, now, i) and frame[amounts].iloc[i].isna().all():
                raise InputError(Problem(place, "found a masked row that the stock does not have", remedy))
            continue
        for header, (target, factor) in moved.items():
            # Where the same amount has been entered in another unit, the old one would contradict it.
            if any(cell_text(given[other].iloc[i]) for other in same_quantity.get(target, [target])):
                continue
            if header in unknown and unknown[header][j]:
                frame.iloc[i, frame.columns.get_loc(target)] = unknown[header][j]
            elif hidden.at[j, header]:
                if is_marked(old, was, j) and not is_marked(frame, now, i):
                    raise InputError(Problem(place, "found a masked value without its confidential mark", remedy))
                value = old.at[j, header]
                frame.iloc[i, frame.columns.get_loc(target)] = value if factor == 1 else value * factor
    return frame
