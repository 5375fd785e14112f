"""The chapter's notebooks: which they are, and running them a few at a time."""

import logging
import queue
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Self

from crablib._inputs.targets import bundled_folder, working_folder
from crablib._publish.kernel import Kernel
from crablib._schema.errors import InputError, Problem

SECTIONS = ("summary", "data", "fits", "diagnostics", "reference_points", "abc", "projections")
_SLOWEST = ("fits", "diagnostics")  # they start first
_log = logging.getLogger("crablib")
# When one notebook fails, the other kernels are killed. That is no news.
logging.getLogger("papermill").addFilter(lambda record: "Kernel died" not in record.getMessage())


class NotebookFailed(ChildProcessError):
    """A notebook stopped with an error."""


def read_notebooks() -> dict[str, str]:
    """Each section's notebook as text: from the working folder if it has crablib's notebooks, else the bundled one."""
    own = {name: path for name in SECTIONS if (path := working_folder() / "notebooks" / f"{name}.ipynb").is_file()}
    if not any(b"open_section" in path.read_bytes() for path in own.values()):
        own = {}
    elif lacking := [f"{name}.ipynb" for name in SECTIONS if name not in own]:
        _log.warning("notebooks/ lacks %s, so the bundled copy is used.", " and ".join(lacking))
    paths = {name: own.get(name, bundled_folder() / "notebooks" / f"{name}.ipynb") for name in SECTIONS}
    return {name: path.read_text(encoding="utf-8-sig", errors="replace") for name, path in paths.items()}


def parse_notebook(name: str, text: str) -> Any:
    import nbformat

    try:
        return nbformat.reads(text, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        remedy = "Restore it from version control, or from a new copy made by: crablib init DIR"
        raise InputError(Problem(f"notebooks/{name}.ipynb", "found a file that is not a notebook", remedy)) from None


class Kernels:
    """Kernels that start now, and so are ready by the time that the fit is. Each has a thread of its own."""

    def __init__(self, count: int, folder: Path, environment: Mapping[str, str]) -> None:
        self._waiting: queue.SimpleQueue[Callable[[Kernel], None] | None] = queue.SimpleQueue()
        self._kernels: list[Kernel] = []
        self._closed = threading.Event()
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="crablib-kernel")
        self._serving: list[Future[None]] = [
            self._threads.submit(self._serve, folder, environment) for _ in range(count)
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._dismiss()
        for kernel in self._kernels:
            kernel.kill()
        self._threads.shutdown()

    def run(
        self, notebooks: Mapping[str, Any], parameters: Mapping[str, Any], tell: Callable[[str], None]
    ) -> dict[str, Any]:
        """The notebooks as executed, in their order. Call it once."""
        executed: dict[str, Any] = {}

        def task(name: str) -> Callable[[Kernel], None]:
            def run(kernel: Kernel) -> None:
                executed[name] = _execute(kernel, name, notebooks[name], parameters)
                tell(f"ran {name}.ipynb ({len(executed)} of {len(notebooks)})")

            return run

        for name in sorted(notebooks, key=lambda name: name not in _SLOWEST):
            self._waiting.put(task(name))
        self._dismiss()
        running = set(self._serving)
        while running:
            done, running = wait(running, 0.25, FIRST_EXCEPTION)  # a wait with no end would not notice Ctrl-C
            for serving in done:
                serving.result()
        return {name: executed[name] for name in notebooks}

    def _dismiss(self) -> None:
        for _ in self._serving:
            self._waiting.put(None)

    def _serve(self, folder: Path, environment: Mapping[str, str]) -> None:
        with Kernel(folder, environment) as kernel:
            self._kernels.append(kernel)
            while not self._closed.is_set() and (task := self._waiting.get()):
                task(kernel)


def _execute(kernel: Kernel, name: str, notebook: Any, parameters: Mapping[str, Any]) -> Any:
    from papermill.exceptions import PapermillExecutionError

    try:
        return kernel.run(notebook, parameters)
    except PapermillExecutionError as error:
        where = f"{name}.ipynb, in the cell that begins `{error.source.strip().splitlines()[0][:70]}`"
        if error.ename == "InputError":
            raise InputError(Problem(where, error.evalue)) from None
        raise NotebookFailed(f"{where}: {error.ename}: {error.evalue[:600]}") from None
    except RuntimeError as error:  # as nbclient reports a kernel that died
        raise NotebookFailed(f"{name}.ipynb: {error}. The machine may have run out of memory.") from None
