"""Several chapters at once, on this machine's cores or on a cluster. One that fails does not stop the others."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from crablib._gmacs.public import NotDownloaded
from crablib._load.load import load_stock
from crablib._publish.build import write_chapter
from crablib._publish.notebook_files import read_notebooks
from crablib._publish.options import Options
from crablib._publish.overview import Entry
from crablib._publish.remote import Parcel, pack, publish, results_of
from crablib._run.jobs import Job, Outcome
from crablib._run.runner import Runner
from crablib._schema.errors import InputError, Problem
from crablib._schema.stock import CheckedStock

Built = tuple[Entry, Mapping[str, bytes]]  # and the files that are still to be published


def write_chapters(
    targets: Sequence[Path],
    settings: Sequence[str],
    out: Path,
    options: Options,
    scheduler: str | None,
    finished: Callable[[dict[str, Any]], None],
) -> list[Entry]:
    """How each target's chapter ended. `finished` is given each summary as soon as it is published."""
    notebooks, out = read_notebooks(), out.resolve()
    entries: dict[str, Entry] = {}
    jobs: list[tuple[int, Job]] = []
    for name, target in _named(targets).items():
        try:
            stock = load_stock(target, settings)
            work = (
                (_elsewhere, (pack(target, settings, out), notebooks, options))
                if scheduler
                else (_here, (stock, notebooks, out, options))
            )
            jobs.append((sum(map(len, stock.tables.values())), Job(name, *work)))
            entries[name] = Entry.begun(stock)
        except InputError as error:
            absent = error.stock if isinstance(error, NotDownloaded) else ""
            entries[name] = Entry(name, name, error=str(error), bad_input=True, absent=absent)

    def arrived(outcome: Outcome) -> None:
        entry, results = outcome.value or (entries[outcome.name], {})
        try:
            if results:
                publish(results, out, entry.name)
        except OSError as error:
            outcome = replace(outcome, error=str(error))
        entries[entry.name] = replace(entry, error=outcome.error, bad_input=outcome.bad_input)
        if not outcome.error:
            finished(entry.summary)

    # Those with the most data go first, so that no worker is left with a long one at the end.
    with Runner(scheduler=scheduler) as runner:
        runner.run("Chapters", [job for _, job in sorted(jobs, key=lambda pair: -pair[0])], arrived)
    return list(entries.values())


def _named(targets: Sequence[Path]) -> dict[str, Path]:
    named: dict[str, Path] = {}
    for target in targets:
        name = target.name if target.is_dir() else target.stem
        if twin := next((path for other, path in named.items() if other.casefold() == name.casefold()), None):
            remedy = "Their results would go in the same folder. Rename one of them."
            raise InputError(Problem(f"{twin} and {target}", "found two targets of the same name", remedy))
        named[name] = target
    return named


def _here(stock: CheckedStock, notebooks: Mapping[str, str], out: Path, options: Options) -> Built:
    return Entry.of(write_chapter(stock, notebooks, out, options, kernels=1)), {}


def _elsewhere(parcel: Parcel, notebooks: Mapping[str, str], options: Options) -> Built:
    with tempfile.TemporaryDirectory(prefix="crablib-", ignore_cleanup_errors=True) as scratch:
        root, out = Path(scratch) / "inputs", Path(scratch) / "results"
        stock = parcel.unpack(root, out)
        entry = Entry.of(write_chapter(stock, notebooks, out, options, kernels=1, folder=root))
        return entry, results_of(out / stock.name, parcel.earlier)
