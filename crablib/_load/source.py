"""What a stock's files held when they were read. Any change to the stock is checked against this, not the disk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crablib._inputs.document import Document, parse_yaml
from crablib._inputs.folder import Tables, find_data_folder, previous_folder
from crablib._inputs.prose import read_prose
from crablib._inputs.settings import (
    apply_changes,
    apply_setting,
    as_plain,
    as_setting,
    as_written,
    read_params,
    read_starts,
    split_setting,
)
from crablib._inputs.table import Notes
from crablib._inputs.targets import find_target, name_of
from crablib._schema.errors import collecting
from crablib._schema.prose import Prose

if TYPE_CHECKING:
    from crablib._gmacs.translation import Translation

# A change to the settings: KEY=VALUE from a command line, or a dotted key and its value from Python.
Change = str | tuple[str, Any]
IN_PYTHON = "settings"  # where a message places the latter


@dataclass(frozen=True, eq=False)
class Data:
    """A data folder. `notes` has what reading its other files left: their hashes, and any cautions or problems."""

    tables: Tables
    prose: Prose = field(default_factory=Prose)
    previous: Tables | None = None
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
        gmacs: What a GMACS folder was translated to.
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
    rows: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    held: tuple[Any, ...] = ()

    @property
    def settings(self) -> tuple[str, ...]:
        """The changes, each as KEY=VALUE."""
        return tuple(change if isinstance(change, str) else as_setting(*change) for change in self.changes)

    def document(self, notes: Notes) -> Document:
        """The settings with their changes. What is wrong with a change is added to `notes`."""
        document = self.written.copy()
        folder = Path.cwd() if self.origin is None else self.origin if self.gmacs else self.origin.parent
        for change in self.changes:
            with collecting(notes.problems):
                if isinstance(change, str):
                    apply_setting(document, change)
                else:
                    apply_changes(document, {change[0]: as_written(change[1])}, IN_PYTHON)
                read_starts(document, folder, notes.sources)
        if isinstance(edits := document.content.get("data_changes"), list):
            document.content["data_changes"] = [edit for edit in edits if edit not in self.held]
        return document

    def data(self, document: Document) -> Data:
        """The data folder that the settings name. It is read when first asked for."""
        name = document.content["data"]
        if name not in self.folders:
            notes = Notes()
            if self.gmacs and self.origin:
                from crablib._load.importing import data_files

                files: dict[str, bytes | None] = {
                    file: text.encode() for file, text in data_files(self.gmacs, self.origin)
                }
                self.folders[name] = Data(Tables(None, files))
                return self.folders[name]
            own = self.origin or Path.cwd() / "params" / self.name
            inherited = [self.names_data] if self.names_data and name == self.written.content.get("data") else []
            folder = find_data_folder(name, [own, *inherited], document.where(("data",)), notes.cautions)
            self.folders[name] = _read_data(folder, self.name, notes)
        return self.folders[name]


def _read_data(folder: Path, stock_name: str, notes: Notes) -> Data:
    previous, prose = None, Prose()
    with collecting(notes.problems):
        previous = previous_folder(folder, notes.sources)
    with collecting(notes.problems):
        prose = read_prose(folder, stock_name, notes.sources, notes.cautions)
    return Data(Tables.of(folder), prose, Tables.of(previous) if previous else None, notes)


def open_source(target: str | Path, changes: Sequence[Change] = ()) -> Source:
    """Read a name in params/, a params file or a GMACS folder."""
    path, changes = find_target(target), tuple(changes)
    name = name_of(path)
    if not path.is_dir():
        sources: dict[str, str] = {}
        written, names_data = read_params(path, sources)
        return Source(name, path, written, changes, names_data, sources)
    from crablib._gmacs.translation import translate

    found = translate(path, gmacs_version(changes))
    return Source(name, path, Document({"data": name} | as_plain(found.params), {(): name}), changes, gmacs=found)


def gmacs_version(changes: Sequence[Change]) -> str | None:
    """The version as which the changes ask for a GMACS folder to be read."""
    version = None
    for change in changes:
        key, value = split_setting(change) if isinstance(change, str) else change
        if key == "gmacs_version":
            version = parse_yaml(value, "--set gmacs_version").content if isinstance(change, str) else value
    return None if version is None else str(version)


def source_in_memory(settings: Mapping[str, Any], name: str) -> Source:
    """A stock with these settings, and no tables yet."""
    source = Source(name, None, Document({"title": name, "data": name}, {(): IN_PYTHON}), tuple(settings.items()))
    source.folders[str(settings.get("data", name))] = Data(Tables(None, {}))
    return source
