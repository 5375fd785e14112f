"""The images and CSV tables that prose embeds, read only from the stock's own data folder."""

import csv
import io
import os
import re
from collections.abc import Callable
from pathlib import Path

from crablib._inputs.cells import FLAGS
from crablib._inputs.targets import files_in
from crablib._inputs.text import decode
from crablib._markup.images import read_image
from crablib._schema.document import Embed, Figure, Table, slug, words
from crablib._schema.errors import InputError, Problem, Rank, nearest, quoted
from crablib._schema.limits import MAX_PRINTED_COLUMNS, MAX_PRINTED_ROWS, check_limit

_OPTIONS = ("fig-alt", "width", "note")
_NUMERIC = re.compile(r"[-+−–<>$€(]*[\d.,]*(e[-+]?\d+)?[%)*]*|NA|confidential", re.IGNORECASE)


def own_file(name: str, start: Path, within: Path, place: str) -> Path:
    """The file that a path from `start` leads to, if it lies in `within` once links are followed."""
    is_local = not re.match(r"[a-z][a-z0-9+.-]*:|[/\\]", name, re.IGNORECASE) and "\0" not in name
    path = Path(os.path.abspath(start / name.replace("\\", "/")))
    if not (is_local and Path(os.path.realpath(path)).is_relative_to(os.path.realpath(within))):
        remedy = "Copy the file into the stock's prose/ folder, and give its path from the file that names it."
        raise InputError(Problem(place, f"found {quoted(name, 200)}, which is outside {within.name}/", remedy))
    if not os.path.isfile(path):
        remedy = nearest(path.name, (other.name for other in files_in(path.parent)))
        raise InputError(Problem(place, f"found {quoted(name, 200)}, and there is no such file", remedy))
    return path


def embedded(
    embed: Embed, start: Path, folder: Path, read: Callable[[Path], bytes], cautions: list[Problem]
) -> Figure | Table:
    """What `![caption](path)` stands for, in a file in `start`, of the data folder `folder`."""
    place, is_table = embed.place, embed.path.lower().endswith(".csv")
    prefix = "tbl" if is_table else "fig"
    label = embed.label or f"{prefix}-{slug(Path(embed.path).stem)}"
    if unknown := [option for option in embed.options if option not in _OPTIONS]:
        found = f"found the option {quoted(unknown[0])}, which has no effect"
        cautions.append(Problem(place, found, nearest(unknown[0], _OPTIONS), Rank.NOTE))
    # The model's own tables are beside prose/, and may hold confidential values.
    path = own_file(embed.path, start, folder / "prose" if is_table else folder, place)
    if is_table:
        header, *rows = _cells(decode(read(path), path.name), path.name)
        left = (j == 0 or not all(_NUMERIC.fullmatch(row[j]) for row in rows) for j in range(len(header)))
        cells = tuple(tuple(map(words, row)) for row in rows)
        note = words(embed.options.get("note", ""))
        return Table(tuple(map(words, header)), cells, tuple(left), embed.caption, note, label=label, place=place)
    width = re.fullmatch(r"([1-9]\d?|100)%", embed.options.get("width", ""))
    if "width" in embed.options and not width:
        raise InputError(Problem(place, "found a width that is not a percentage", "Write it as in width=60%."))
    image = read_image(read(path), f"{place} ({path.name})", cautions)
    share = int(width[1]) / 100 if width else None
    return Figure(image, embed.caption, embed.options.get("fig-alt", ""), label, place=place, share=share)


def _cells(text: str, name: str) -> list[list[str]]:
    """A table as it was typed, less the values of rows that a column `confidential` marks."""
    check_limit(name, text.count("\n") - 1, MAX_PRINTED_ROWS, "rows")
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        for cells in (cells for cells in reader if "".join(cells).strip()):
            check_limit(name, len(cells), MAX_PRINTED_COLUMNS, "columns")
            rows.append([" ".join(cell.split()) for cell in cells])
            if len(cells) != len(rows[0]):
                raise csv.Error(f"{len(cells)} cells under {len(rows[0])} headers")
    except csv.Error as error:
        remedy = "Give every row a cell for each header, with quotation marks round any that holds a comma."
        raise InputError(Problem(f"{name}, line {reader.line_num}", f"found {error}", remedy)) from None
    if len(rows) < 2:
        raise InputError(Problem(name, "found no rows", "A table needs a row of headers, and rows below it."))
    marks = [j for j, title in enumerate(rows[0]) if title.lower().startswith("confid")]
    for row in rows[1:]:
        if any(row[j] and FLAGS.get(row[j].lower(), True) for j in marks):
            for j, cell in enumerate(row):
                if re.search(r"\d", cell) and not re.search(r"\b(year|season)$", rows[0][j].lower().replace("_", " ")):
                    row[j] = "confidential"
    return [[cell for j, cell in enumerate(row) if j not in marks] for row in rows]
