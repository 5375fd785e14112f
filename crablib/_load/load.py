"""From a target and its settings to a checked stock."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from crablib._inputs.doubtful_rows import table_cautions
from crablib._inputs.folder import DataFiles, check_shared_tables, read_tables, table_specs
from crablib._inputs.prose import with_risk_table
from crablib._inputs.since_previous import changes_since
from crablib._inputs.table import Notes
from crablib._inputs.unused_settings import unused_settings
from crablib._inputs.validation import check_alternatives, validate_params, validate_units
from crablib._inputs.yaml_document import Document
from crablib._load.source import Change, Data, Source, changed, open_source
from crablib._schema.errors import InputError, Problem, collecting, refuse
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.kinds.registry import kind_of, problems_of


def load_stock(target: str | Path, settings: Sequence[Change] = ()) -> CheckedStock:
    """Read and check a stock.

    Args:
        target: A name in params/, a params file or a GMACS folder.
        settings: Changes to its params.

    Raises:
        InputError: With every problem that could be found.
    """
    return check(open_source(target, (settings,) if isinstance(settings, str) else settings))


def with_changes(stock: CheckedStock, changes: Mapping[str, Any] | Sequence[Change]) -> CheckedStock:
    """The stock with more settings, as it was read: a file that has changed since makes no difference."""
    return check(changed(stock.source, changes))


def check(source: Source) -> CheckedStock:
    """The one way to a stock, whether from files or from frames. Raises InputError with every problem found."""
    notes = Notes(sources=dict(source.sources))
    if source.gmacs:
        notes.cautions += source.gmacs.cautions
        notes.sources |= source.gmacs.sources
    try:
        stock = (_from_gmacs if source.gmacs and not source.rows else _from_params)(source, notes)
        origin, edited = str(source.origin or ""), tuple(source.rows)
        stock = replace(
            stock, sources=notes.sources, origin=origin, settings=source.settings, edited=edited, source=source
        )
        stock = replace(stock, prose=with_risk_table(stock.prose, stock.tables["risk"], notes.cautions))
        refuse(problems_of(stock))
    except InputError as error:
        raise InputError(*in_python_terms(_with_headers(error.problems, notes), source)) from None
    cautions = [*notes.cautions, *table_cautions(stock), *kind_of(stock.params).cautions(stock.params.model, stock)]
    mortality_changed = any(setting.startswith("natural_mortality") for setting in source.settings)
    cautions += unused_settings(stock.params, mortality_changed)
    return replace(stock, cautions=in_python_terms(_with_headers(cautions, notes), source))


def _from_params(source: Source, notes: Notes) -> CheckedStock:
    document, params = source.document(notes), None
    with collecting(notes.problems):
        params = validate_params(document)
        if not source.gmacs:
            _check_gmacs_version(source.written, document, notes)
        _check_alternatives(source.written, document, params)
    params = params or _enough_to_read_tables(document)
    if isinstance(document.content.get("data"), str):
        with collecting(notes.problems):
            data = source.data(document)
            notes.cautions += data.notes.cautions
            if params:
                return _from_folder(data, source.name, params, notes)
            check_shared_tables(data.tables, validate_units(document), notes)
    raise InputError(*dict.fromkeys(notes.problems))


def _from_folder(data: Data, name: str, params: Params, notes: Notes) -> CheckedStock:
    notes.problems += data.notes.problems
    notes.sources |= data.notes.sources
    tables = read_tables(data.tables, params, notes)
    refuse(notes.problems)
    return _with_changes_since(data.previous, CheckedStock(name, params, tables, data.prose), notes)


def _with_changes_since(previous: DataFiles | None, stock: CheckedStock, notes: Notes) -> CheckedStock:
    try:
        return replace(stock, changes=changes_since(previous, stock.tables, stock.params)) if previous else stock
    except InputError as error:
        found = f"could not be compared with this one, because of {error.problems[0].where}"
        notes.cautions.append(Problem("the previous data folder", found, "Mend it, or take it out of folder.yaml."))
        return stock


def _from_gmacs(source: Source, notes: Notes) -> CheckedStock:
    assert source.gmacs is not None
    document, tables = source.document(notes), source.gmacs.tables
    refuse(notes.problems)
    params = validate_params(document)
    _check_alternatives(source.written, document, params)
    as_read = validate_params(source.written) if source.changes else params
    relabelled = not (params.units.convert or as_read.units.convert)
    remedy = "A GMACS folder's tables are read as they are. To change them, first run: crablib import"
    refuse(
        Problem(document.where((key,)), "cannot be set for a GMACS folder", remedy)
        for key in ("data", "data_changes", *(() if relabelled else ("units",)))
        if getattr(params, key) != getattr(as_read, key)
    )
    records = source.records
    notes.cautions += records.notes.cautions
    notes.sources |= records.notes.sources
    notes.problems += records.notes.problems
    stems = [stem for table, spec in table_specs(params).items() if table in tables for stem in spec.files]
    remedy = "This stock's tables are those of its GMACS files. Move it out of the data folder."
    notes.problems += [Problem(file, "would not be read", remedy) for file in records.tables.named(*stems)]
    others = read_tables(records.tables, params, notes, without=tables)
    refuse(notes.problems)
    # An earlier folder that held only records has nothing to set the GMACS tables against.
    previous = records.previous if records.previous and records.previous.named("catch") else None
    return _with_changes_since(previous, CheckedStock(source.name, params, {**tables, **others}, records.prose), notes)


def _enough_to_read_tables(document: Document) -> Params | None:
    """Of params that are wrong, the sections that say how to read the tables, so that their problems are listed too."""
    sections = {
        key: document.content[key] for key in ("data", "units", "model", "data_changes") if key in document.content
    }
    try:
        return validate_params(Document(sections | {"title": "", "tier": 5, "abc_buffer": 0}))
    except InputError:
        return None


def _check_gmacs_version(written: Document, document: Document, notes: Notes) -> None:
    if document.content.get("gmacs") is not None:
        remedy = "It belongs in a params file that points at a GMACS folder, in place of its own model."
        notes.problems.append(Problem(document.where(("gmacs",)), "has no effect on this stock", remedy))
    if (version := document.content.get("gmacs_version")) is not None:
        remedy = "It says how to read a GMACS folder. A params file spells out its model's options instead."
        problem = Problem(document.where(("gmacs_version",)), "has no effect on a params file", remedy)
        (notes.cautions if version == written.content.get("gmacs_version") else notes.problems).append(problem)


def _check_alternatives(written: Document, document: Document, params: Params) -> None:
    """Alternatives must suit the params as changed or as written, since the changes may be one of the alternatives."""
    with suppress(InputError):
        return check_alternatives(written, params)
    check_alternatives(document, params)


def _with_headers(problems: Iterable[Problem], notes: Notes) -> tuple[Problem, ...]:
    """Problems that name each column as its file does."""
    renamed = []
    for problem in problems:
        place, _, column = problem.where.partition(', column "')
        header = notes.headers.get((place.partition(",")[0], column.removesuffix('"')))
        renamed.append(replace(problem, where=f'{place}, column "{header}"') if header else problem)
    return tuple(dict.fromkeys(renamed))


def in_python_terms(problems: Iterable[Problem], source: Source) -> tuple[Problem, ...]:
    """Problems that name a table given in memory by its keyword and the label of its row, not by a file and line."""

    def renamed(place: re.Match[str]) -> str:
        stem, line = place[1], int(place[2] or 0)
        if stem not in source.rows:
            return place[0] if source.origin else stem
        return f"{stem}, row {source.rows[stem][line - 2]!r}" if line > 1 else stem

    def reworded(text: str) -> str:
        return re.sub(r"(?<![\w/])(\w+)\.csv(?:, line (\d+))?", renamed, text)

    return tuple(
        replace(problem, where=reworded(problem.where), found=reworded(problem.found), remedy=reworded(problem.remedy))
        for problem in problems
    )
