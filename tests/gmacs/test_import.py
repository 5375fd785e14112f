"""`crablib import` writes what it read, and overwrites nothing."""

from pathlib import Path

import pytest
from gmacs.invented import edit, write_folder


@pytest.fixture
def run(run, tmp_path):
    write_folder(tmp_path / "old")
    return run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_writes_a_data_folder_and_a_commented_params_file(run, tmp_path):
    assert run("import", "old", "red", "--set", "gmacs_version=2.20.20")[0] == 0

    written = {path.name for path in (tmp_path / "data" / "red").iterdir()}
    assert {"README.md", "folder.yaml", "catch.csv", "survey.csv", "cpue.csv", "compositions.csv"} <= written
    assert "# ABC = (1 - abc_buffer) x OFL" in (tmp_path / "params" / "red.yaml").read_text(encoding="utf-8")
    assert {path.name for path in tmp_path.iterdir()} == {"old", "data", "params"}


@pytest.mark.parametrize("mine", ["params/red.yaml", "params/red.yml", "data/red/catch.csv"])
def test_nothing_is_overwritten(run, tmp_path, mine):
    (tmp_path / mine).parent.mkdir(parents=True)
    (tmp_path / mine).write_text("mine", encoding="utf-8")
    before = contents(tmp_path)
    status, errors = run("import", "old", "red", "--set", "gmacs_version=2.20.20")

    assert (status, contents(tmp_path)) == (2, before) and "exists already" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["old", "../red", "--set", "gmacs_version=2.20.20"], "name that a folder cannot safely have"),
        (["old", "red"], "--set gmacs_version="),
        (["old", "red", "--set", "tier=4"], "Only gmacs_version"),
        (["nowhere", "red"], "found no gmacs.dat"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, tmp_path, arguments, message):
    status, errors = run("import", *arguments)

    assert status == 2 and message in errors
    assert [path.name for path in tmp_path.iterdir()] == ["old"]


def test_a_failed_move_leaves_no_half_import(run, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = contents(tmp_path)
    monkeypatch.setattr(Path, "rename", full_disk)

    assert run("import", "old", "red", "--set", "gmacs_version=2.20.20")[0] == 1
    assert contents(tmp_path) == before


def test_fitting_a_damaged_folder_exits_2(run, tmp_path):
    line = edit(tmp_path / "old", "red.ctl", "male M", "0.2 0.05 one 2 0.2 0.1 4")
    status, errors = run("fit", "old")

    assert status == 2 and f"red.ctl, line {line}" in errors and "the upper bound of M" in errors
