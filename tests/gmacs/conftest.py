import sys

import pytest

from crablib._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in the test's own folder, and gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["crablib", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return exit_.value.code, "".join(capsys.readouterr())

    return run
