"""A GMACS folder's four input files, read under whichever grammars they follow."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Generic, NamedTuple, TypeVar

from crablib._gmacs import other_versions
from crablib._gmacs.control_file import CompositionControl, ControlFile, read_control
from crablib._gmacs.data_file import read_data
from crablib._gmacs.data_records import CompositionRow, DataFile
from crablib._gmacs.folder import ECHOES, SETUP, Folder
from crablib._gmacs.run_files import MainFile, ProjectionFile, read_main, read_projection
from crablib._gmacs.tokens import Tokens, Unreadable
from crablib._gmacs.versions import (
    VERSIONS,
    Named,
    Version,
    control_grammar,
    data_grammar,
    named_version,
    projection_grammar,
    range_name,
)
from crablib._schema.errors import InputError, Problem, Rank, refuse

T = TypeVar("T")
Part = tuple[CompositionControl, tuple[CompositionRow, ...]]
_KINDS = {"data": ".dat", "control": ".ctl", "projection": ".prj"}


@dataclass(frozen=True)
class Files:
    """The files as plain records. `versions` are those whose grammar they follow."""

    main: MainFile
    data: DataFile
    control: ControlFile
    projection: ProjectionFile
    versions: list[Version]

    def joined(self) -> dict[int, list[Part]]:
        """The input compositions that are fitted side by side, by their aggregation code."""
        groups: dict[int, list[Part]] = {}
        for control, rows in zip(self.control.compositions, self.data.compositions, strict=True):
            groups.setdefault(control.joined, []).append((control, rows))
        return dict(sorted(groups.items()))


class _Input(NamedTuple):
    file: str
    text: str

    def tokens(self) -> Tokens:
        return Tokens(PurePosixPath(self.file).name, self.text)


class _Read(NamedTuple, Generic[T]):
    records: T
    tokens: Tokens


_Reading = tuple[_Read[DataFile], _Read[ControlFile], _Read[ProjectionFile]]


def headers(folder: Folder, files: list[str | None]) -> list[tuple[str, Named]]:
    """The version that each of some files names, with where it does so."""
    named = ((file, named_version(folder.header(file))) for file in files if file)
    return [(file, version) for file, version in named if version]


def written_by_gmacs(folder: Folder) -> list[tuple[str, Named]]:
    """The versions named in what GMACS wrote when it last ran. An input's own heading is often out of date."""
    return headers(folder, [folder.results, *map(folder.find, ECHOES)])


def read_files(folder: Folder, stated: list[Version] | None, fleet_names: Mapping[str, str]) -> Files:
    """Raises InputError if a file is damaged or from another era, or with every option that is not supported."""
    setup = _Input(folder.setup, folder.text(folder.setup)) if folder.setup else None
    if setup and (later := other_versions.layout_of_3(setup.tokens())):
        raise InputError(later)
    names = _named_by(setup, folder) if setup else _only_ones(folder)
    data, control, projection = (_Input(name, folder.text(name)) for name in names)
    readings, failures = _read_under_every_version(data, control, projection, fleet_names)
    if not readings:
        era = other_versions.old_layout(setup and setup.tokens(), data.tokens(), control.tokens())
        if era := era or other_versions.by_header(written_by_gmacs(folder)[:1]):
            raise InputError(era)
    if stated and not set(stated) & set(readings):
        problems = failures[stated[0]].problems
        if readings:
            found = f"found {stated[0]}, but the files follow the grammar of {range_name(list(readings))}"
            problems = (Problem("gmacs_version", found, "Correct the version, or leave it out."), *problems)
        raise InputError(*problems)
    if not readings:  # the grammar that read furthest is the files' own
        furthest = max(reversed(failures.values()), key=lambda failure: failure.progress)
        hint = other_versions.by_header(headers(folder, [folder.setup, control.file, data.file]))
        raise InputError(*furthest.problems, *([hint] if hint else []))
    versions = [version for version in readings if version in (stated or readings)]
    main = _read_setup(setup, versions[-1]) if setup else _without_setup(folder)
    versions = [version for version in versions if version.since(34) == main.centres_jitter] or versions
    parts = readings[versions[-1]]
    refuse(problem for part in parts for problem in part.tokens.refusals)
    return Files(main, parts[0].records, parts[1].records, parts[2].records, versions)


def _read_under_every_version(
    data: _Input, control: _Input, projection: _Input, fleet_names: Mapping[str, str]
) -> tuple[dict[Version, _Reading], dict[Version, Unreadable]]:
    """Each file is read once under each distinct grammar."""
    attempts: dict[Hashable, _Read | Unreadable] = {}

    def attempt(file: _Input, grammar: Hashable, read: Callable[[Tokens], T], before: int) -> _Read[T]:
        if (key := (file.file, grammar)) not in attempts:
            tokens = file.tokens()
            tokens.taken = before
            try:
                attempts[key] = _Read(read(tokens), tokens)
            except Unreadable as failure:
                attempts[key] = failure
        if isinstance(found := attempts[key], Unreadable):
            raise found
        return found

    def reading(version: Version) -> _Reading:
        layout, controls, economics = data_grammar(version), control_grammar(version), projection_grammar(version)
        first = attempt(data, ("data", layout), lambda tokens: read_data(tokens, layout, fleet_names), 0)
        records = first.records
        second = attempt(control, (layout, controls), lambda t: read_control(t, controls, records), first.tokens.taken)
        dims, taken = records.dims, second.tokens.taken
        third = attempt(projection, (layout, economics), lambda t: read_projection(t, dims, economics), taken)
        for part in (first, second, third):
            part.tokens.check_version(version, third.tokens.taken)
        return first, second, third

    readings, failures = {}, {}
    for version in VERSIONS:
        try:
            readings[version] = reading(version)
        except Unreadable as failure:
            failures[version] = failure
    return readings, failures


def _read_setup(setup: _Input, version: Version) -> MainFile:
    """Either layout will do, as the difference has no effect on a fit. Damage is told by that of the other files."""
    with suppress(Unreadable):
        return read_main(setup.tokens(), not version.since(34))
    return read_main(setup.tokens(), version.since(34))


def _named_by(setup: _Input, folder: Folder) -> list[str]:
    tokens = setup.tokens()
    written = [(tokens.word(f"the name of the {kind} file"), tokens.where) for kind in _KINDS]
    return [folder.named(name, where) for name, where in written]


def _only_ones(folder: Folder) -> list[str]:
    """Without a set-up file, a folder needs exactly one file of each kind."""
    found = {kind: folder.with_suffix(suffix) for kind, suffix in _KINDS.items()}
    remedy = f"Add a {SETUP} that names the model's data, control and projection file."
    refuse(
        Problem(folder.name, f"found no {SETUP}, and {len(files)} {kind} files (*{_KINDS[kind]})", remedy)
        for kind, files in found.items()
        if len(files) != 1
    )
    return [files[0] for files in found.values()]


def _without_setup(folder: Folder) -> MainFile:
    found = f"found no {SETUP}, so the folder's only data, control and projection files were read"
    remedy = "The units are unknown. Every phase is run, and no year is left out."
    caution = Problem(folder.name, found, remedy, Rank.CHECK)
    return MainFile(folder.name, "unknown", "unknown", folder.name, cautions=(caution,))
