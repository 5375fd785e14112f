"""Opening a section, alone and under plain papermill."""

import json
import subprocess
import sys

import pytest
from chapters import write_catch_stock
from readings import NOTEBOOKS

import crablib


def papermill(folder, *parameters):
    command = [sys.executable, "-m", "papermill", NOTEBOOKS / "reference_points.ipynb", "out.ipynb", *parameters]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=600)


def test_papermill_runs_a_notebook_in_any_folder_and_it_writes_no_file(tmp_path):
    run = papermill(tmp_path, "-p", "stock", "wairkc", "-p", "settings", "title=Renamed")
    assert run.returncode == 0, run.stderr
    assert "unknown parameter" not in run.stderr
    assert "56.2 t (123,866 lb)" in json.dumps(json.loads((tmp_path / "out.ipynb").read_bytes()))  # the SAFE: 56.19 t
    assert [path.name for path in tmp_path.iterdir()] == ["out.ipynb"]


def test_a_misspelled_parameter_is_an_error(tmp_path):
    run = papermill(tmp_path, "-p", "stock", "wairkc", "-p", "abc_bufer", "0.5")
    assert run.returncode != 0
    assert 'Did you mean "abc_buffer"?' in run.stderr


@pytest.mark.parametrize("folder", [".", "notebooks"])
def test_a_working_copys_own_stock_comes_before_the_bundled_one(tmp_path, monkeypatch, folder):
    write_catch_stock(tmp_path, "wairkc", [10, 20, 30], [[2000, 2002]])
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / folder)
    section = crablib.open_section("abc", stock="wairkc", abc_buffer=0.5, settings=["abc_buffer=0.5"])
    assert (section.kind, section.tier) == ("average_catch", 5)
    assert section.assessment.abc == pytest.approx(0.5 * (20 + 2))


def test_a_bad_value_or_an_unknown_exhibit_is_refused():
    with pytest.raises(crablib.InputError, match="abc_buffer"):
        crablib.open_section("abc", stock="wairkc", abc_buffer=30)
    with pytest.raises(crablib.InputError, match='Did you mean "control_rule"'):
        crablib.open_section("abc", stock="wairkc").figure("control_rules")
