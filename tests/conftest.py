"""What every test shares: seeded property tests, and a cache of the run's own."""

import os
import shutil
import tempfile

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
