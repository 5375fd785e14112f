import pytest
from commands import crablib_command


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in the test's own folder, and gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    return crablib_command
