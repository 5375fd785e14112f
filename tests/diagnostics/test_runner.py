import os

import pytest
from diagnostics.small_jobs import die_once, square, wait_for

from crablib._run.cache import cache_folder
from crablib._run.jobs import Job
from crablib._run.runner import Runner


def squares(numbers, key="", log=None):
    return [Job(f"square of {x}", square, (x, log), key) for x in numbers]


def test_failures_are_counted_and_shown_in_their_place(capsys):
    with Runner(workers=1) as runner:
        outcomes = runner.run("Squares", squares([2, 13, -1, 3]))

    assert [outcome.value for outcome in outcomes] == [4, None, None, 9]
    assert [outcome.bad_input for outcome in outcomes] == [False, False, True, False]
    shown = capsys.readouterr().err
    assert "square of 13: failed. ZeroDivisionError: unlucky" in shown
    assert "2 of 4 done, 2 failed" in shown


def test_an_interrupted_run_goes_on_from_where_it_stopped(tmp_path):
    jobs = squares(range(6), key=str(tmp_path), log=tmp_path)

    def interrupt(outcome):
        if outcome.value == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Runner(workers=1) as runner:
        runner.run("Squares", jobs, interrupt)
    assert len(list(tmp_path.iterdir())) == 3
    with Runner(workers=1) as runner:
        assert [outcome.value for outcome in runner.run("Squares", jobs)] == [0, 1, 4, 9, 16, 25]
    assert len(list(tmp_path.iterdir())) == 6


def test_failed_damaged_and_differently_keyed_jobs_run_again(tmp_path, monkeypatch):
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "cache"))
    (log := tmp_path / "log").mkdir()
    with Runner(workers=1) as runner:
        for key in ("a", "a", "b"):
            runner.run("Squares", squares([2, 13], key, log))
        assert (len(list(log.glob("2-*"))), len(list(log.glob("13-*")))) == (2, 3)
        for path in cache_folder("jobs").iterdir():
            path.write_bytes(path.read_bytes()[:-3])
        assert runner.run("Squares", squares([2], "a", log))[0].value == 4
    assert len(list(log.glob("2-*"))) == 3


def test_the_job_of_a_worker_that_dies_is_run_by_a_new_one(tmp_path):
    marker = tmp_path / "died"
    # The first job holds this process until the second has been taken by another.
    with Runner(workers=2) as runner:
        _, second = runner.run("Jobs", [Job("wait", wait_for, (marker,)), Job("die", die_once, (marker,))])

    assert not second.error
    assert second.value != os.getpid()
