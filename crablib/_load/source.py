"""What a stock's files held when they were read. Any change to the stock is checked against this, not the disk."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crablib._inputs.folder import DataFiles, find_data_folder, previous_folder
from crablib._inputs.prose import read_prose
from crablib._inputs.settings import (
    apply_changes,
    apply_setting,
    as_setting,
    as_written,
    changes_units,
    emptied_sections,
    read_params,
    read_starts,
)
from crablib._inputs.table import Notes
from crablib._inputs.targets import find_target, is_gmacs, name_of
from crablib._inputs.validation import validate_units
from crablib._inputs.yaml_document import Document
from crablib._schema.errors import InputError, Problem, collecting, refuse
from crablib._schema.prose import Prose

if TYPE_CHECKING:
    from crablib._gmacs.translation import Translation

# A change to the settings: KEY=VALUE from a command line, or a dotted key and its value from Python.
Change = str | tuple[str, Any]
IN_PYTHON = "settings"  # where a message places the latter


@dataclass(frozen=True, eq=False)
class Data:
    """A data folder. `notes` has what reading its other files left: their hashes, and any cautions or problems."""

    tables: DataFiles
    prose: Prose = field(default_factory=Prose)
    previous: DataFiles | None = None
    notes: Notes = field(default_factory=Notes)


@dataclass(frozen=True, eq=False)
class Source:
    """A stock as written, and the changes made to it since.

    Attributes:
        origin: The params file or GMACS folder. None for a stock that was built in memory.
        written: The settings, before any change.
        names_data: The params file that names the data folder, which may be one that `origin` extends.
        sources: The SHA-256 of the params files.
        folders: The data folders read so far, by the setting `data`.
        gmacs: What a GMACS folder was translated to, if the stock is one or points at one.
        records: The data folder of such a stock, which holds only prose and the records of management.
        rows: For each table that was given as a frame, the labels of its rows.
        held: The entries of `data_changes` that those frames already hold, and that are not made again.
    """

    name: str
    origin: Path | None
    written: Document
    changes: tuple[Change, ...] = ()
    names_data: Path | None = None
    sources: Mapping[str, str] = field(default_factory=dict)
    folders: dict[str, Data] = field(default_factory=dict)
    gmacs: "Translation | None" = None
    records: Data = field(default_factory=lambda: Data(DataFiles(None, {})))
    rows: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    held: tuple[Any, ...] = ()

    @property
    def settings(self) -> tuple[str, ...]:
        """The changes, each as KEY=VALUE."""
        return tuple(change if isinstance(change, str) else as_setting(*change) for change in self.changes)

    def document(self, notes: Notes) -> Document:
        """The settings with their changes. What is wrong with a change is added to `notes`."""
        document = self.written.copy()
        folder = Path.cwd() if self.origin is None else self.origin if self.origin.is_dir() else self.origin.parent
        for change in self.changes:
            with collecting(notes.problems):
                if isinstance(change, str):
                    apply_setting(document, change)
                else:
                    apply_changes(document, {change[0]: as_written(change[1])}, IN_PYTHON)
                read_starts(document, folder, notes.sources)
        if isinstance(edits := document.content.get("data_changes"), list):
            document.content["data_changes"] = [edit for edit in edits if edit not in self.held]
        notes.cautions += emptied_sections(self.written, document)
        return document

    def data(self, document: Document) -> Data:
        """The data folder that the settings name. It is read when first asked for."""
        name = document.content["data"]
        if name not in self.folders:
            notes = Notes()
            if self.gmacs:
                from crablib._load.importing import data_files

                files = {file: text.encode() for file, text in data_files(self.gmacs, validate_units(self.written))}
                own_files = replace(self.records.tables, contents={**files, **self.records.tables.contents})
                self.folders[name] = replace(self.records, tables=own_files)
                return self.folders[name]
            own = self.origin or Path.cwd() / "params" / self.name
            inherited = [self.names_data] if self.names_data and name == self.written.content.get("data") else []
            folder = find_data_folder(name, [own, *inherited], document.where(("data",)), notes.cautions)
            self.folders[name] = _read_data(folder, self.name, notes)
        return self.folders[name]


# In a chapter's kernel, the stock of the chapter, by each name that stands for it.
ALREADY_READ: dict[str, Source] = {}


def _read_data(folder: Path, stock_name: str, notes: Notes) -> Data:
    previous, prose = None, Prose()
    with collecting(notes.problems):
        previous = previous_folder(folder, notes.sources)
    with collecting(notes.problems):
        prose = read_prose(folder, stock_name, notes.sources, notes.cautions)
    return Data(DataFiles.of(folder), prose, DataFiles.of(previous) if previous else None, notes)


def open_source(target: str | Path, changes: Sequence[Change] = ()) -> Source:
    """Read a name in params/, a params file, or a GMACS folder, zip or set-up file."""
    if source := ALREADY_READ.get(str(target)):
        return changed(source, changes)
    return _read_source(find_target(target), units_first(changes))


def changed(source: Source, changes: Mapping[str, Any] | Sequence[Change]) -> Source:
    more = units_first(changes.items() if isinstance(changes, Mapping) else changes)
    if source.gmacs and source.origin and any(map(rereads_gmacs, more)):
        if source.rows:
            remedy = "That reads the GMACS files again, and would lose the changed tables. Make this change first."
            raise InputError(Problem("gmacs", "cannot be changed after a table has been", remedy))
        return _read_source(source.origin, (*source.changes, *more))
    return replace(source, changes=(*source.changes, *more))


def _read_source(path: Path, changes: tuple[Change, ...]) -> Source:
    name = name_of(path)
    if path.is_dir() or is_gmacs(path):
        return _linked(Source(name, path, Document({"gmacs": {"folder": str(path)}}, {(): name}), changes))
    sources: dict[str, str] = {}
    written, names_data = read_params(path, sources)
    source = Source(name, path, written, changes, names_data, sources)
    return source if written.content.get("gmacs") is None else _linked(source)


def _linked(own: Source) -> Source:
    """From a source that only points at GMACS files, one that holds them."""
    from crablib._load.linking import read_linked, settings_of

    assert own.origin is not None
    notes = Notes()
    document = replace(own, changes=tuple(filter(rereads_gmacs, own.changes))).document(notes)
    refuse(notes.problems)
    found = read_linked(document, own.origin.parent)
    source = replace(own, written=settings_of(found, own.written, own.name), gmacs=found, folders={})
    return (
        replace(source, records=own.data(own.written)) if isinstance(own.written.content.get("data"), str) else source
    )


def rereads_gmacs(change: Change) -> bool:
    """Whether a change is to which GMACS files are read, or how."""
    key = change.partition("=")[0] if isinstance(change, str) else change[0]
    return key.strip().partition(".")[0] in ("gmacs", "gmacs_version")


def units_first(changes: Iterable[Change]) -> tuple[Change, ...]:
    """Changes that are made together, in the order that puts their amounts in any new units."""
    return tuple(
        sorted(changes, key=lambda change: not changes_units(change if isinstance(change, str) else change[0]))
    )


def source_in_memory(settings: Mapping[str, Any], name: str) -> Source:
    """A stock with these settings, and no tables yet."""
    source = Source(name, None, Document({"title": name, "data": name}, {(): IN_PYTHON}), units_first(settings.items()))
    source.folders[str(settings.get("data", name))] = Data(DataFiles(None, {}))
    return source
