"""A GMACS folder as the text of a data folder and a params file."""

from collections.abc import Iterator

import pandas as pd

from crablib._gmacs.estimates import ORDER_FILE, order_text
from crablib._gmacs.params_text import params_text
from crablib._gmacs.translation import SPECS, Translation
from crablib._inputs.writing import write_table
from crablib._schema.errors import quoted
from crablib._schema.params import FORMAT, Units

_CONTENTS = {
    "catch": "Catch by series, with GMACS's multiplier applied. An empty amount was not observed",
    "survey": "Survey indices",
    "cpue": "Indices of fleets that have catches",
    "compositions": "Size compositions. Those that GMACS joins are parts of one series",
    "tags": "Tag returns, by the midpoints of their size classes",
    "increments": "Molt increments",
    "ogives": "The share of new-shell males that are mature, by size bin",
    "seasons": "Each season's share of natural mortality. A year's rows hold until the next year listed",
    "sizes": "Weight, and the legal and mature shares, by size. A year's rows hold until the next year listed",
    "growth": "Growth matrices that are given: a row for each size before the molt",
    "curves": "Selectivity, retention, molting or maturation that is given",
}


def _tables(found: Translation) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each file's stem, the table that it belongs to, and its rows."""
    for name, table in found.tables.items():
        if name == "indices":
            yield "survey", name, table[table["relative"].isna()]
            yield "cpue", name, table[table["relative"].notna()]
        else:
            yield SPECS[name].files[0], name, table


def _folders(found: Translation) -> str:
    return " and ".join(quoted(path.name) for path in found.paths)


def data_files(found: Translation, units: Units) -> Iterator[tuple[str, str]]:
    readme = [
        f"# {found.params['title']}\n",
        f"Imported from the GMACS folder {_folders(found)}, read as GMACS {found.params['gmacs_version']} would.",
        f"Weights are in {quoted(units.weight)} and numbers in {quoted(units.numbers)}"
        + (".\n" if units.convert else ", as gmacs.dat labels them.\n"),
        "| File | What it holds | Source |\n|---|---|---|",
    ]
    for stem, name, table in _tables(found):
        if len(table):
            yield f"{stem}.csv", write_table(table, SPECS[name].with_area() if "area" in table else SPECS[name], units)
            readme.append(
                f"| {stem}.csv | {_CONTENTS[stem]} | {table['file'].iloc[0]}, from line {table['line'].min()} |"
            )
    if found.order:
        readme.append(f"| {ORDER_FILE} | The order of gmacs.par, for `crablib fit --at` | |")
        yield ORDER_FILE, order_text(found.order)
    if found.cautions:
        readme += ["\n## Noted on reading\n", *(f"- {' '.join(str(note).split())}" for note in found.cautions)]
    readme += ["\n## SHA-256 of the files read\n", *(f"- {file}: `{digest}`" for file, digest in found.sources.items())]
    yield "README.md", "\n".join(readme) + "\n"
    yield "folder.yaml", f"format: {FORMAT}\n"


def params_file(found: Translation, name: str) -> str:
    settings = {"format": FORMAT, "title": found.params["title"], "data": name} | found.params
    heading = (
        f"Imported from the GMACS folder {_folders(found)}, read as GMACS {settings.pop('gmacs_version')} would.\n"
        "Edit a value here, or change it for one run with --set. docs/seasonal-model.md explains every key.\n"
        "For a new year: add rows to the tables, then move model.years and the years under model.reference."
    )
    return params_text(heading, settings)
