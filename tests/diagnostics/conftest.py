import pytest
from commands import crablib_command

from crablib._assess.result import assess
from crablib._load.load import load_stock
from crablib._run.runner import Runner
from crablib.diagnostics.study import Study


@pytest.fixture(scope="session")
def norton():
    return assess(load_stock("nsrkc"))


@pytest.fixture(scope="session")
def st_matthew():
    return assess(load_stock("smbkc"))


@pytest.fixture
def study_of():
    with Runner(workers=1, quiet=True) as runner:
        yield lambda base, seed=1: Study(base, runner, seed)


@pytest.fixture
def diagnose(tmp_path):
    """Run `crablib diagnose` with results in tmp_path/results, and give its exit status and what it printed."""

    def run(*arguments):
        out = ["--out", str(tmp_path / "results"), *["--workers", "1"] * ("--scheduler" not in arguments)]
        return crablib_command("diagnose", *arguments, *out)

    return run
