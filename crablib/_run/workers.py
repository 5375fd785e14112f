"""Where jobs run: on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from crablib._run.cache import code_version
from crablib._run.jobs import Job, Outcome, attempt
from crablib._schema.errors import InputError, Problem
from crablib._schema.extras import require

Finished = Callable[[Job, Outcome], None]

_TRIES = 3  # a job that has lost this many workers is taken to be what kills them
_HEAD_START = 0.25  # seconds before other processes are started: the quickest jobs are over by then


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve(connection: Any) -> None:
    """A worker process's whole life. Ctrl-C is for its parent to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            connection.send(attempt(connection.recv()))


class _Process:
    """A worker process, started when first needed and again if it dies."""

    def __init__(self) -> None:
        self._process: Any = None
        self._connection: Any = None
        self._ended = False
        self._changing = threading.Lock()

    def attempt(self, job: Job) -> Outcome | None:
        """The job's outcome, or None if this worker was ended meanwhile."""
        for _ in range(_TRIES):
            with self._changing:
                if self._ended:
                    return None
                if self._process is None:
                    self._start()
            try:
                self._connection.send(job)
                return self._connection.recv()
            except (EOFError, OSError):
                self._stop()
        return Outcome(job.name, error=f"Its worker process died {_TRIES} times, perhaps for lack of memory.")

    def end(self) -> None:
        self._ended = True
        self._stop()

    def _start(self) -> None:
        from loky.backend.context import get_context

        context = get_context("loky")  # unlike "spawn", it does not run the user's script again
        self._connection, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        self._process = process
        theirs.close()

    def _stop(self) -> None:
        with self._changing:
            if self._process is not None:
                self._process.terminate()
                self._process.join()
                self._process = None


class Cores:
    """This process, which usually has the model compiled already, and one more for each further worker.

    Threads would share the compiled model, but the optimiser's Python holds the interpreter's lock.
    """

    def __init__(self, workers: int) -> None:
        self._processes = [_Process() for _ in range(workers - 1)]

    def run(self, jobs: Sequence[Job], finished: Finished) -> None:
        waiting, drained = deque(jobs), threading.Event()

        def turns() -> Iterator[Job]:
            with suppress(IndexError):
                while True:
                    yield waiting.popleft()
            drained.set()

        def feed(process: _Process) -> None:
            drained.wait(_HEAD_START)
            for job in turns():
                if outcome := process.attempt(job):
                    finished(job, outcome)

        with ThreadPoolExecutor(len(self._processes) + 1) as threads:
            try:
                feeders = [threads.submit(feed, process) for process in self._processes]
                for job in turns():
                    finished(job, attempt(job))
                for feeder in feeders:
                    feeder.result()
            except BaseException:
                waiting.clear()
                self.close()
                raise

    def close(self) -> None:
        ending, self._processes = self._processes, [_Process() for _ in self._processes]
        for process in ending:
            process.end()


def _attempt_with_code(job: Job, version: str) -> Outcome:
    if code_version("") != version:
        return Outcome(job.name, error="The worker has another version of crablib. Install this one on every worker.")
    return attempt(job)


class Cluster:
    """The workers of a Dask scheduler, which gives a dead worker's jobs to the others."""

    def __init__(self, address: str) -> None:
        require("--scheduler", "distributed")
        from distributed import Client

        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "Give the address that `dask scheduler` prints, or leave the option out to use this machine."
            raise InputError(Problem("--scheduler", f'no Dask scheduler answers at "{address}"', remedy)) from error

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def run(self, jobs: Sequence[Job], finished: Finished) -> None:
        from distributed import KilledWorker, as_completed

        version = code_version("")
        futures = {self._client.submit(_attempt_with_code, job, version, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=self._client.loop):
            job = futures.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome(job.name, error="Every worker that took it died, perhaps for lack of memory.")
            except Exception as error:
                outcome = Outcome(job.name, error=f"The cluster could not run it. {type(error).__name__}: {error}")
            finished(job, outcome)

    def close(self) -> None:
        self._client.close()
