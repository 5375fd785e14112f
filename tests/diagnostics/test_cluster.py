"""A real Dask scheduler and two worker processes, all started here on the loopback address."""

import os
import subprocess
import sys
import threading
import time

import pytest

from crablib._run.runner import Runner
from crablib.diagnostics.jitter import jitter
from crablib.diagnostics.study import Study

distributed = pytest.importorskip("distributed")


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def cluster(tmp_path):
    """Each worker has a folder and a cache of its own, as if on another machine."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1", "--memory-limit", "0"]
        workers = {}
        try:
            for name in ("first", "second"):
                (folder := tmp_path / name).mkdir()
                environment = os.environ | {"CRABLIB_CACHE_DIR": str(folder)}
                workers[name] = subprocess.Popen([*command, "--name", name], cwd=folder, env=environment)
            wait_until(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_jitter_on_a_cluster_that_loses_a_worker_equals_a_local_run(cluster, norton, study_of, tmp_path, monkeypatch):
    scheduler, workers = cluster
    local = jitter(study_of(norton), 8)
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "client"))  # or the local results would be reused

    def kill_a_busy_worker():
        wait_until(lambda: any(w.name == "first" and w.processing for w in list(scheduler.scheduler.workers.values())))
        workers["first"].kill()

    killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
    killer.start()
    with Runner(scheduler=scheduler.scheduler_address, quiet=True) as runner:
        remote = jitter(Study(norton, runner), 8)

    assert workers["first"].poll() is not None and workers["second"].poll() is None
    assert remote.failures == () and len(remote.tables["runs"]) == 8
    assert remote.to_json() == local.to_json()
