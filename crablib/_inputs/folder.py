"""A data folder: finding it, and reading its tables."""

import os
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Self

import pandas as pd

from crablib._inputs.data_changes import PLACE
from crablib._inputs.settings import read_mapping
from crablib._inputs.table import Notes, read_rows, stack
from crablib._inputs.targets import bundled_folder, files_in, working_folder
from crablib._inputs.text import read_bytes
from crablib._inputs.validation import validate
from crablib._schema.columns import TableSpec
from crablib._schema.errors import InputError, Problem, Rank, collecting, nearest, quoted
from crablib._schema.fields import Settings
from crablib._schema.limits import MAX_ROWS, MAX_TABLE_BYTES
from crablib._schema.params import FORMAT, DataChange, Params, Units
from crablib._schema.rules import row_problems
from crablib._schema.tables import CATCH, COMPOSITIONS, INDICES_WITH_ASSUMED_CV, RECORDS, SIZES, TAGS

_READ = (".csv", ".xlsx")
_LOOKS_LIKE_A_TABLE = (*_READ, ".tsv", ".txt", ".xls", ".xlsm", ".ods")
_SHARED = (CATCH, INDICES_WITH_ASSUMED_CV, COMPOSITIONS, TAGS, SIZES)


class FolderSettings(Settings):
    """A data folder's folder.yaml."""

    format: int = FORMAT
    previous: str | None = None  # the previous assessment's data folder: beside this one, or a path from it


@dataclass(frozen=True, eq=False)
class DataFiles:
    """The files of a data folder. Each is read from the disk once, so a later edit of it changes nothing here.

    Attributes:
        path: None where the tables exist only in memory.
        contents: By file name. None for a file that has not been needed yet.
    """

    path: Path | None
    contents: dict[str, bytes | None]

    @classmethod
    def of(cls, folder: Path) -> Self:
        return cls(folder, dict.fromkeys(path.name for path in files_in(folder)))

    @property
    def files(self) -> list[Path]:
        return sorted(map(Path, self.contents))

    def read(self, name: str) -> bytes:
        if (content := self.contents[name]) is None:
            content = self.contents[name] = read_bytes(Path(self.path or "", name), MAX_TABLE_BYTES)
        return content

    def named(self, *stems: str) -> list[str]:
        """The files from which the tables of these names would be read."""
        return [path.name for path in self.files if stem_of(path) in stems and path.suffix.lower() in _READ]

    def replacing(self, stem: str, content: bytes | None) -> Self:
        """With a CSV file in the place of a table's own, or with none."""
        kept = {name: old for name, old in self.contents.items() if name not in self.named(stem)}
        return replace(self, contents=kept if content is None else kept | {f"{stem}.csv": content})


def table_specs(params: Params) -> dict[str, TableSpec]:
    """Every table that a stock has, if only empty."""
    model = params.model
    own = model.optional_tables() | model.required_tables()
    return RECORDS | {
        k: replace(spec, fleets=model.fleet_names(), edges=model.class_edges()) for k, spec in own.items()
    }


def find_data_folder(name: str, params_files: Sequence[Path], place: str, cautions: list[Problem]) -> Path:
    """The folder that `data` names, for a params file and the one from which it inherits the name."""
    own = [file.parent.parent / "data" for file in params_files] + [params_files[-1].parent / "data"]
    if Path(name).name != name or name == "..":
        own, elsewhere = [params_files[-1].parent], []
    else:
        own, elsewhere = [*own, params_files[-1].parent], [working_folder() / "data", bundled_folder() / "data"]
    for parent in own + elsewhere:
        folder = Path(os.path.abspath(parent / name))
        if os.path.isdir(folder) and not _holds_only_results(folder):
            if parent not in own:
                which = "bundled" if parent == elsewhere[-1] else "working folder's"
                found = f"found no folder {quoted(name)} beside the params file, so the {which} data/{name} was used"
                cautions.append(Problem(place, found, "To use your own tables, give their folder's path."))
            return folder
    names = dict.fromkeys(path.name for parent in own[:1] + elsewhere for path in files_in(parent) if path.is_dir())
    remedy = f"Name a folder in data/, or give a path from the params file. {nearest(name, names)}"
    raise InputError(Problem(place, f"found {quoted(name, 200)}, which is no data folder", remedy))


def _holds_only_results(folder: Path) -> bool:
    """A results folder has the stock's name too, and results may even have been written among the tables."""
    tables = {stem for spec in _SHARED for stem in spec.files}
    return (folder / "summary.json").exists() and tables.isdisjoint(map(stem_of, files_in(folder)))


def previous_folder(folder: Path, sources: dict[str, str]) -> Path | None:
    """The previous assessment's data folder, if folder.yaml names one."""
    if not (folder / "folder.yaml").exists():
        return None
    document = read_mapping(folder / "folder.yaml", sources)
    name = validate(document, FolderSettings).previous
    if name is None:
        return None
    for candidate in (folder.parent / name, folder / name, bundled_folder() / "data" / name):
        if os.path.isdir(candidate) and not candidate.samefile(folder):
            return candidate
    remedy = "Name another data folder beside this one, or remove the key."
    raise InputError(Problem(document.where(("previous",)), f"found {quoted(name)}, which is no other folder", remedy))


def read_tables(
    folder: DataFiles, params: Params, notes: Notes, without: Container[str] = ()
) -> dict[str, pd.DataFrame]:
    """Every table of a stock, but for those that it has from elsewhere. The files' problems are added to `notes`."""
    specs = {name: spec for name, spec in table_specs(params).items() if name not in without}
    required = params.model.required_tables()
    stems = [stem for spec in specs.values() for stem in spec.files]
    notes.problems += [*_stray_files(folder, stems, notes.cautions), *_changes_without_a_file(folder, stems, params)]
    tables = {}
    for name, spec in specs.items():
        earlier = len(notes.problems)
        tables[name] = read_stacked(folder, spec, params.units, notes, params.data_changes)
        notes.problems += row_problems(name, tables[name], spec)
        if name in required and tables[name].empty and len(notes.problems) == earlier:
            files = " or ".join(f"{stem}.csv" for stem in spec.files)
            is_absent = folder.path and not folder.named(*spec.files)
            found = f"found no such file in {folder.path}" if is_absent else "found no rows"
            notes.problems.append(Problem(files, found, f"The {params.model.kind} model needs this table. Add it."))
    return tables


def check_shared_tables(folder: DataFiles, units: Units, notes: Notes) -> None:
    """Add to `notes` what is wrong in the cells of the shared tables, for when the model's own are not known."""
    for spec in (*_SHARED, *RECORDS.values()):
        read_stacked(folder, replace(spec, key=()), units, notes)


def read_stacked(
    folder: DataFiles, spec: TableSpec, units: Units, notes: Notes, changes: Sequence[DataChange] = ()
) -> pd.DataFrame:
    """One table, from whichever of its files a folder has. Its problems are added to `notes`."""
    frames = []
    for name in folder.named(*spec.files):
        with collecting(notes.problems):
            if len(same := folder.named(stem_of(name))) > 1:
                remedy = "Move one of them out of the folder, so that it is clear which is read."
                raise InputError(Problem(" and ".join(same), "found the same table twice", remedy))
            edits = [change for change in changes if stem_of(change.file) == stem_of(name)]
            frames.append(read_rows(folder.read(name), name, spec, units, notes, MAX_ROWS, edits))
            if frames[-1].empty and spec not in RECORDS.values():
                remedy = "The model is fitted without this table. If that is meant, remove the file."
                notes.cautions.append(Problem(name, "found no rows", remedy, Rank.ADVICE))
    table = stack(frames, spec, notes)
    # A table whose rows may repeat has no key, but must not depend on their order either.
    return table if spec.key else table.sort_values([column.name for column in spec.columns], ignore_index=True)


def stem_of(file: Path | str) -> str:
    return Path(file).stem.strip().lower()


def _stray_files(folder: DataFiles, stems: Sequence[str], cautions: list[Problem]) -> Iterator[Problem]:
    """A file that seems meant for a table that is absent is a problem. Any other that is not read is a caution."""
    read, absent = folder.named(*stems), [stem for stem in stems if not folder.named(stem)]
    for path in folder.files:
        is_table = path.suffix.lower() in _LOOKS_LIKE_A_TABLE and not stem_of(path).startswith(("readme", "note"))
        if path.name in read or not is_table:
            continue
        stem = stem_of(path).partition(".")[0]
        if close := get_close_matches(stem, absent, 1, 0.74):
            remedy = f"If it is the {close[0]} table, save it as {close[0]}.csv. If not, move it to a subfolder."
            yield Problem(path.name, "found a file that would not be read", remedy)
        elif all(stem_of(path) not in spec.files for spec in _SHARED):  # those serve another kind of model
            cautions.append(Problem(path.name, "is not a table of this model, and was not read"))


def _changes_without_a_file(folder: DataFiles, stems: Sequence[str], params: Params) -> Iterator[Problem]:
    files = {stem_of(name): name for stem in stems for name in folder.named(stem)}
    for change in params.data_changes:
        if stem_of(change.file) not in files:
            found = f"found the file {quoted(change.file)}, which is not read"
            yield Problem(PLACE, found, nearest(change.file, files.values()))
