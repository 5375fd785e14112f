"""What every test shares: seeded property tests, a cache of the run's own, and the mark of slow tests."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    if kept := os.environ.get("CRABLIB_TEST_CACHE"):  # a folder to keep compiled models in between runs
        os.environ["CRABLIB_CACHE_DIR"] = kept
    elif not hasattr(config, "workerinput"):  # parallel workers inherit the folder, and so share compiled models
        folder = os.environ["CRABLIB_CACHE_DIR"] = tempfile.mkdtemp(prefix="crablib-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    lines = Path(__file__).with_name("slow.txt").read_text(encoding="utf-8").splitlines()
    slow = tuple(f"tests/{line}" for line in lines if line and not line.startswith("#"))
    for item in items:
        if item.nodeid.startswith(slow):
            item.add_marker("slow")
