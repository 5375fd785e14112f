"""A GMACS folder's four input files, found and read under whichever grammar they follow."""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from itertools import groupby
from pathlib import Path, PureWindowsPath

from crablib._gmacs.control_file import CompositionControl, ControlFile, read_control
from crablib._gmacs.data_file import read_data
from crablib._gmacs.data_records import CompositionRow, DataFile
from crablib._gmacs.run_files import MainFile, ProjectionFile, read_main, read_projection
from crablib._gmacs.tokens import MAX_FILE_BYTES, Tokens, Unreadable
from crablib._gmacs.versions import VERSIONS, Grammar, grammar_of, range_name, version_name
from crablib._inputs.targets import files_in
from crablib._inputs.text import decode, read_bytes
from crablib._schema.errors import InputError, Problem, nearest, quoted, refuse

Member = tuple[CompositionControl, tuple[CompositionRow, ...]]


@dataclass(frozen=True)
class Files:
    """The files as plain records. `versions` are those whose grammar they follow."""

    main: MainFile
    data: DataFile
    control: ControlFile
    projection: ProjectionFile
    versions: list[int]

    def joined(self) -> dict[int, list[Member]]:
        """The input compositions that are fitted side by side, by their aggregation code."""
        groups: dict[int, list[Member]] = {}
        for control, rows in zip(self.control.compositions, self.data.compositions, strict=True):
            groups.setdefault(control.joined, []).append((control, rows))
        return dict(sorted(groups.items()))


def find(folder: Path, name: str) -> Path | None:
    """A file of the folder by its name. Case does not matter, as on Windows, but an exact match comes first."""
    found = [path for path in files_in(folder) if path.name.lower() == name.lower()]
    return min(found, key=lambda path: path.name != name, default=None)


def tokens_of(path: Path, sources: dict[str, str]) -> Callable[[], Tokens]:
    """What starts reading a file from the top. Its SHA-256 is added to `sources`."""
    content = read_bytes(path, MAX_FILE_BYTES)
    sources[path.name] = sha256(content).hexdigest()
    try:
        text = decode(content, path.name)
    except InputError:  # comments pasted from several encodings, or damage that the grammar will find by its line
        text = content.decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n")
    return lambda: Tokens(path.name, text)


def read_files(folder: Path, stated: int | None, sources: dict[str, str]) -> Files:
    """Raises InputError if a file is damaged, or with every option in them that is not supported."""
    main = read_main(tokens_of(find(folder, "gmacs.dat") or folder / "gmacs.dat", sources)())
    data_file, control_file, projection_file = (tokens_of(_named(folder, *named), sources) for named in main.files)
    readings, failures = {}, {}
    for grammar, group in groupby(VERSIONS, grammar_of):
        versions = tuple(group)
        try:
            readings[versions] = _read_under(grammar, data_file(), control_file())
        except Unreadable as failure:
            failures[versions] = failure
    fitting = [version for versions in readings for version in versions]
    if stated and stated not in fitting:
        problems = next(failure.problems for versions, failure in failures.items() if stated in versions)
        if fitting:
            found = f"found {version_name(stated)}, but the files follow the grammar of {range_name(fitting)}"
            problems = (Problem("gmacs_version", found, "Correct the version, or leave it out."), *problems)
        raise InputError(*problems)
    if not readings:  # the grammar that read furthest is the files' own
        raise InputError(*max(reversed(failures.values()), key=lambda failure: failure.progress).problems)
    data, control, refusals = next(found for versions, found in readings.items() if not stated or stated in versions)
    tokens = projection_file()
    projection = read_projection(tokens, data.frame)
    refuse([*refusals, *tokens.refusals])
    return Files(main, data, control, projection, fitting)


def _read_under(grammar: Grammar, data: Tokens, control: Tokens) -> tuple[DataFile, ControlFile, list[Problem]]:
    records = read_data(data, grammar)
    control.taken = data.taken
    return records, read_control(control, grammar, records), [*data.refusals, *control.refusals]


def _named(folder: Path, name: str, where: str) -> Path:
    """A file that gmacs.dat names. It may lie in a subfolder, but neither its name nor a link may lead outside."""
    written = PureWindowsPath(name)
    outside = Problem(where, f"found {quoted(name, 200)}, which leads outside the folder", "Move the file into it.")
    if written.anchor or ".." in written.parts:
        raise InputError(outside)
    path = folder
    for part in written.parts:
        if not (found := find(path, part)):
            remedy = nearest(part, [file.name for file in files_in(path)])
            raise InputError(Problem(where, f"found {quoted(name, 200)}, but the folder has no such file", remedy))
        path = found
    if not path.resolve().is_relative_to(folder.resolve()):
        raise InputError(outside)
    return path
