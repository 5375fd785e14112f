"""Running a chapter's notebooks, a few at a time."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Self

from crablib._publish.including import NotebookFailed, cell_name, own_cells
from crablib._publish.kernel import Kernel, KernelStopped, Step
from crablib._publish.parameters import declared
from crablib._schema.errors import InputError, Problem

_SLOWEST = ("fits", "diagnostics")  # they start first
_LONG = 60  # seconds before a cell is said to be still running. It is said again each time that its age doubles.
_log = logging.getLogger("crablib")
# The first kernel to die is reported in full. The others are then killed, which is no news.
logging.getLogger("papermill").addFilter(lambda record: "Kernel died" not in record.getMessage())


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
        self,
        notebooks: Mapping[str, Any],
        parameters: Mapping[str, Any],
        tell: Callable[[str], None],
        prepare_sliders: Callable[[], None] | None = None,
    ) -> dict[str, Any]:
        """The notebooks as executed, in their order. Call it once.

        Those without sliders start at once, and the others after `prepare_sliders`, which runs on this thread.
        """
        executed: dict[str, Any] = {}
        given: dict[Kernel, str] = {}
        next_notice: dict[Step, float] = {}

        def watch(kernel: Kernel, name: str) -> None:
            kernel.give_up_if_silent()
            if (step := kernel.step) and (age := time.monotonic() - step.began) > next_notice.get(step, _LONG):
                next_notice[step] = 2 * age
                doing = "waiting for its kernel" if step.source is None else "running"
                _log.warning(f"{_place(name, notebooks[name], step.source)}: still {doing} after {age:.0f} s.")

        def task(name: str) -> Callable[[Kernel], None]:
            def run(kernel: Kernel) -> None:
                given[kernel] = name
                executed[name] = _execute(kernel, name, notebooks[name], parameters)
                tell(f"ran {name}.ipynb ({len(executed)} of {len(notebooks)})")

            return run

        in_order = sorted(notebooks, key=lambda name: name not in _SLOWEST)
        with_sliders = [name for name in in_order if any(".sliders(" in c["source"] for c in notebooks[name]["cells"])]
        for name in in_order:
            if name not in with_sliders:
                self._waiting.put(task(name))
        if prepare_sliders:
            prepare_sliders()
        for name in with_sliders:
            self._waiting.put(task(name))
        self._dismiss()
        running = set(self._serving)
        while running:
            done, running = wait(running, 0.25, FIRST_EXCEPTION)  # a wait with no end would not notice Ctrl-C
            for serving in done:
                serving.result()
            for kernel, name in given.copy().items():
                watch(kernel, name)
        return {name: executed[name] for name in notebooks}

    def _dismiss(self) -> None:
        for _ in self._serving:
            self._waiting.put(None)

    def _serve(self, folder: Path, environment: Mapping[str, str]) -> None:
        with Kernel(folder, environment) as kernel:
            self._kernels.append(kernel)
            while not self._closed.is_set() and (task := self._waiting.get()):
                task(kernel)


def _place(name: str, notebook: Any, source: str | None) -> str:
    if source is None:
        return f"{name}.ipynb"
    sources = [cell["source"] for cell in own_cells(notebook)]
    return cell_name(name, sources.index(source) + 1 if source in sources else 1, source)


def _execute(kernel: Kernel, name: str, notebook: Any, parameters: Mapping[str, Any]) -> Any:
    from papermill.exceptions import PapermillExecutionError

    try:
        return kernel.run(notebook, {key: value for key, value in parameters.items() if key in declared(notebook)})
    except PapermillExecutionError as error:
        where = _place(name, notebook, error.source)
        if error.ename == "NotebookFailed":
            raise NotebookFailed(f"{name}.ipynb includes {error.evalue[:900]}") from None
        if error.ename in ("InputError", "NotApplicable"):
            raise InputError(Problem(where, error.evalue)) from None
        raise NotebookFailed(f"{where}: {error.ename}: {error.evalue[:600]}") from None
    except KernelStopped as error:
        raise NotebookFailed(f"{_place(name, notebook, error.source)}: {error}") from None
