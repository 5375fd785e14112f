"""One piece of work for the runner, how it ended, and how a finished one is kept."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from crablib._run.cache import cache_folder
from crablib._run.files import write_atomically
from crablib._schema.errors import InputError

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Job:
    """A call that any worker can make.

    Attributes:
        name: What messages call it, such as "peel 3".
        function: A module-level function. Its result depends on its arguments alone, seeds among them.
        arguments: They travel to the worker, which may not see this machine's disk.
        key: All that the result depends on beside the name: data, settings and code. A job with a key must
            return what JSON can hold, and is kept once finished. A job without one always runs.
    """

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    key: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a job returned, or why it failed. `bad_input` says that the failure was an InputError."""

    name: str
    value: Any = None
    error: str = ""
    bad_input: bool = False


def attempt(job: Job) -> Outcome:
    """Run a job here. Linear algebra gets one thread, so that rounding does not depend on the machine's cores."""
    try:
        with threadpool_limits(1):
            value = job.function(*job.arguments)
        return Outcome(job.name, json.loads(json.dumps(value)) if job.key else value)
    except InputError as error:
        return Outcome(job.name, error=str(error), bad_input=True)
    except Exception as error:
        return Outcome(job.name, error=f"{type(error).__name__}: {error}")


def _path(job: Job) -> Path | None:
    folder = cache_folder("jobs") if job.key else None
    digest = hashlib.sha256(f"{job.key}\n{job.name}".encode()).hexdigest()
    return folder / f"{digest}.json" if folder else None


def keep(job: Job, outcome: Outcome) -> None:
    """Save a result in the cache. A failure is not saved, so that the next run tries again."""
    if not outcome.error and (path := _path(job)):
        with suppress(OSError):
            write_atomically(path, json.dumps({"format": FORMAT, "value": outcome.value}).encode())


def recall(job: Job) -> Outcome | None:
    """The result of an earlier run of this very job, if it is there and whole."""
    if path := _path(job):
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(path.read_bytes())
            if saved["format"] == FORMAT:
                return Outcome(job.name, saved["value"])
    return None
