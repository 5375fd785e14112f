"""From a target and its settings to a checked Stock."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from crablib._inputs.cautions import table_cautions
from crablib._inputs.changes import changes_since
from crablib._inputs.document import Document, parse_yaml
from crablib._inputs.folder import check_shared_tables, find_data_folder, previous_folder, read_tables, table_specs
from crablib._inputs.prose import read_prose
from crablib._inputs.settings import apply_setting, as_plain, as_setting, read_params, read_starts, split_setting
from crablib._inputs.table import Notes, empty_table
from crablib._inputs.targets import find_target, name_of
from crablib._inputs.validation import check_alternatives, validate_params, validate_units
from crablib._schema.errors import InputError, Problem, collecting, refuse
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.kinds.registry import kind_of, problems_of


def load_stock(target: str | Path, settings: Sequence[str] = ()) -> CheckedStock:
    """Read and check a stock.

    Args:
        target: A name in params/, a params file or a GMACS folder.
        settings: Changes to its params, each as KEY=VALUE.

    Raises:
        InputError: With every problem that could be found.
    """
    path = find_target(target)
    settings = (settings,) if isinstance(settings, str) else tuple(settings)
    notes = Notes()
    try:
        stock = (_from_gmacs if path.is_dir() else _from_params)(path, settings, notes)
        stock = replace(stock, sources=notes.sources, origin=str(path), settings=settings)
        refuse(problems_of(stock))
    except InputError as error:
        raise InputError(*_with_headers(error.problems, notes)) from None
    cautions = [*notes.cautions, *table_cautions(stock), *kind_of(stock.params).cautions(stock.params.model, stock)]
    return replace(stock, cautions=_with_headers(cautions, notes))


def with_changes(stock: CheckedStock, changes: Mapping[str, Any]) -> CheckedStock:
    """The stock read again from its files, with more settings by their dotted keys."""
    return load_stock(stock.origin, [*stock.settings, *(as_setting(key, value) for key, value in changes.items())])


def _from_params(path: Path, settings: Sequence[str], notes: Notes) -> CheckedStock:
    name = name_of(path)
    written, names_data = read_params(path, notes.sources)
    document = _changed(written, settings, path.parent, notes)
    params = None
    with collecting(notes.problems):
        params = validate_params(document)
        _check_gmacs_version(written, document, notes)
        _check_alternatives(written, document, params)
    params = params or _enough_to_read_tables(document)
    if isinstance(data := document.content.get("data"), str):
        with collecting(notes.problems):
            files = [path, names_data] if data == written.content.get("data") else [path]
            folder = find_data_folder(data, files, document.where(("data",)), notes.cautions)
            if params:
                return _from_folder(folder, name, params, notes)
            check_shared_tables(folder, validate_units(document), notes)
    raise InputError(*dict.fromkeys(notes.problems))


def _from_folder(folder: Path, name: str, params: Params, notes: Notes) -> CheckedStock:
    with collecting(notes.problems):
        previous = previous_folder(folder, notes.sources)
    with collecting(notes.problems):
        prose = read_prose(folder, name, notes.sources, notes.cautions)
    tables = read_tables(folder, params, notes)
    refuse(notes.problems)
    changes = None
    try:
        changes = changes_since(previous, tables, params) if previous else None
    except InputError as error:
        found = f"could not be compared with this one, because of {error.problems[0].where}"
        notes.cautions.append(Problem("the previous data folder", found, "Mend it, or take it out of folder.yaml."))
    return CheckedStock(name, params, tables, prose, changes=changes)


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
    if (version := document.content.get("gmacs_version")) is not None:
        remedy = "It says how to read a GMACS folder. A params file spells out its model's options instead."
        problem = Problem(document.where(("gmacs_version",)), "has no effect on a params file", remedy)
        (notes.cautions if version == written.content.get("gmacs_version") else notes.problems).append(problem)


def _from_gmacs(folder: Path, settings: Sequence[str], notes: Notes) -> CheckedStock:
    from crablib._gmacs import read_folder

    name = name_of(folder)
    version = parse_yaml(dict(map(split_setting, settings)).get("gmacs_version", ""), "--set gmacs_version").content
    content, tables, cautions, sources = read_folder(folder, None if version is None else str(version))
    notes.cautions += cautions
    notes.sources |= sources
    written = Document({"data": name} | as_plain(content), {(): name})
    document = _changed(written, settings, folder, notes)
    refuse(notes.problems)
    params = validate_params(document)
    _check_alternatives(written, document, params)
    as_read = validate_params(written) if settings else params
    relabelled = not (params.units.convert or as_read.units.convert)
    remedy = "A GMACS folder's tables are read as they are. To change them, first run: crablib import"
    refuse(
        Problem(document.where((key,)), "cannot be set for a GMACS folder", remedy)
        for key in ("data", "data_changes", *(() if relabelled else ("units",)))
        if getattr(params, key) != getattr(as_read, key)
    )
    absent = {table: empty_table(spec) for table, spec in table_specs(params).items() if table not in tables}
    return CheckedStock(name, params, {**tables, **absent})


def _changed(written: Document, settings: Sequence[str], folder: Path, notes: Notes) -> Document:
    document = written.copy()
    for setting in settings:
        with collecting(notes.problems):
            apply_setting(document, setting)
            read_starts(document, folder, notes.sources)
    return document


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
