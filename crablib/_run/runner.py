"""The one runner for many jobs.

with Runner(scheduler=address) as runner:
    outcomes = runner.run("Jitter", [Job(f"start {i}", refit, (stock, i), key) for i in range(100)])
"""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Self

from rich.console import Console

from crablib._run.jobs import Job, Outcome, keep, recall
from crablib._run.progress import in_live_notebook, working
from crablib._run.workers import Cluster, Cores, usable_cores

_LOG_EVERY = 10.0  # seconds between lines of progress, where there is no terminal to draw a bar in


class Runner:
    """Runs jobs on local cores or on a Dask cluster. The results are the same either way.

    Args:
        workers: How many local jobs run at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        quiet: Show neither progress nor failures. The outcomes still say which jobs failed.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None, quiet: bool = False) -> None:
        self._console = Console(
            stderr=True, quiet=quiet, force_jupyter=False, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._workers = Cluster(scheduler) if scheduler else Cores(workers or usable_cores())
        if isinstance(self._workers, Cluster) and not self._workers.has_workers():
            self._console.print("The scheduler has no workers yet. Jobs will start when one joins.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()

    def run(self, title: str, jobs: Sequence[Job], each: Callable[[Outcome], None] | None = None) -> list[Outcome]:
        """Run the jobs that no earlier run has finished, and give every job's outcome, in the jobs' order.

        `each` is called with each new outcome as it arrives, never twice at once, but from any thread.
        """
        outcomes = {job: outcome for job in jobs if (outcome := recall(job))}
        earlier, logged, arriving = len(outcomes), time.monotonic(), threading.Lock()
        is_watched = self._console.is_terminal or in_live_notebook()

        def finished(job: Job, outcome: Outcome) -> None:
            nonlocal logged
            with arriving:
                keep(job, outcome)
                outcomes[job] = outcome
                advance()
                if outcome.error:
                    self._console.print(f"{title}, {job.name}: failed. {outcome.error}")
                if not is_watched and time.monotonic() > logged + _LOG_EVERY:
                    logged = time.monotonic()
                    self._console.print(f"{title}: {len(outcomes)} of {len(jobs)}")
                if each:
                    each(outcome)

        with working(title, len(jobs), earlier, self._console.quiet) as advance:
            self._workers.run([job for job in jobs if job not in outcomes], finished)
        failed = sum(bool(outcome.error) for outcome in outcomes.values())
        notes = f", {failed} failed" * bool(failed) + f" ({earlier} kept from an earlier run)" * bool(earlier)
        if not in_live_notebook():
            self._console.print(f"{title}: {len(jobs) - failed} of {len(jobs)} done{notes}")
        return [outcomes[job] for job in jobs]
