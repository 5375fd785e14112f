"""`crablib import` writes what it read, and overwrites nothing."""

from pathlib import Path

import pandas as pd
import pytest
from gmacs.invented import edit, write_folder, write_tanner
from gmacs.reference import reference_folder

from crablib._load.load import load_stock
from crablib._load.saving import import_folder


@pytest.fixture
def run(run, tmp_path):
    write_folder(tmp_path / "old")
    return run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_imports_unchanged(folder, version, into, *more):
    settings = [f"gmacs_version={version}", *more]
    import_folder(folder, "new", settings, into)
    direct = load_stock(folder, settings)
    imported = load_stock(into / "params" / "new.yaml")

    assert imported.params.model_dump() == direct.params.model_dump() | {"data": "new", "gmacs_version": None}
    for name, table in direct.tables.items():
        tables = [each.drop(columns=["file", "line"]) for each in (table, imported.tables[name])]
        in_order = [each.sort_values(list(each), ignore_index=True) for each in tables]
        pd.testing.assert_frame_equal(*in_order, check_exact=True)


@pytest.mark.parametrize("terminal_molt", [False, True])
def test_the_imported_stock_is_the_folder_s(tmp_path, terminal_molt):
    assert_imports_unchanged(write_folder(tmp_path / "old", terminal_molt=terminal_molt), "2.20.22", tmp_path)


@pytest.mark.parametrize("name", ["smbkc", "bbrkc", "tanner"])
def test_real_assessments_import_unchanged(tmp_path, name):
    assert_imports_unchanged(reference_folder(name), "2.20.17", tmp_path)


@pytest.mark.parametrize(
    ("name", "version", "more"),
    [
        ("ai-v33", "2.20.33", []),
        ("eag-walk", "2.20.31", []),
        ("tanner-2026/GMACS_InputFiles.zip", "2.20.37", ["gmacs.start=gmacs_26_22_03d5_aEffExp1.par"]),
    ],
)
def test_the_options_of_recent_assessments_survive_import(tmp_path, name, version, more):
    assert_imports_unchanged(reference_folder(f"recent/{name}"), version, tmp_path, *more)


def test_the_later_options_of_an_invented_folder_survive_import(tmp_path):
    assert_imports_unchanged(write_tanner(tmp_path / "old"), "2.20.37", tmp_path)


def test_odd_names_stay_text(tmp_path):
    folder = write_folder(tmp_path / "old")
    edit(folder, "red.dat", "fleet names", "=SUM(A1) *null:{x} <script>&'\"")
    assert_imports_unchanged(folder, "2.20.20", tmp_path)

    assert ",'=SUM(A1)," in (tmp_path / "data" / "new" / "catch.csv").read_text(encoding="utf-8")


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
