"""`crablib fit`, `crablib.fit` and saved fits."""

import json
import os
import subprocess
import sys
from functools import partial

import pytest
from commands import crablib_command

import crablib

KEYS = """format stock unit tier objective terms converged max_gradient mmb
b_msy mmb_projected f_msy f_ofl ofl ofl_sd abc warnings"""


def fit_into(out, *arguments, target="nsrkc"):
    """Run `crablib fit`, and give its exit status, what it printed and the summary that it left."""
    ended = crablib_command("fit", target, "--out", out, *arguments)
    summary = out / target / "summary.json"
    return *ended, json.loads(summary.read_text(encoding="utf-8")) if summary.exists() else None


@pytest.fixture
def run(tmp_path):
    return partial(fit_into, tmp_path)


def test_summary_has_the_promised_keys_and_agrees_with_the_python_call(run):
    status, _, summary = run()
    assert status == 0 and set(KEYS.split()) <= set(summary)
    assert (summary["format"], summary["stock"], summary["unit"]) == (1, "nsrkc", "t")
    assert summary["objective"] == pytest.approx(sum(summary["terms"].values()))
    assert summary["b_msy"] == pytest.approx(sum(summary["mmb"][str(year)] for year in range(1980, 2026)) / 46)
    assert crablib.fit("nsrkc") == summary


def test_a_chapter_with_other_numbers_is_set_aside(run, tmp_path):
    run()
    folder, files = tmp_path / "nsrkc", ["chapter.html", "chapter.pdf", "chapter.docx", "figures/mmb.png"]
    (folder / "figures").mkdir()
    for file in files:
        (folder / file).write_text("chapter", encoding="utf-8")
    run()
    assert all((folder / file).exists() for file in files)
    run("--set", "abc_buffer=0.4")
    assert all((folder / "superseded" / file).exists() and not (folder / file).exists() for file in files)


def test_tier_5_loads_no_jax_and_text_survives_an_ascii_locale(tmp_path):
    params = tmp_path / "mine.yaml"
    params.write_text("extends: wairkc\ntitle: Tanadgusix̂ crab\n", encoding="utf-8")
    program = "import atexit, runpy, sys; atexit.register(lambda: print('jax' in sys.modules)); "
    program += "runpy.run_module('crablib', run_name='__main__')"
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-c", program, "fit", params, "--out", tmp_path]
    result = subprocess.run(command, env=os.environ | locale, capture_output=True, check=True)
    assert result.stdout.split()[-1] == b"False"
    assert "Tanadgusix̂" in (tmp_path / "mine" / "summary.json").read_text(encoding="utf-8")


def test_a_forgotten_season_is_pointed_out(run):
    _, printed, summary = run("--set", "assessment_year=2021", target="pirkc")
    assert summary["year"] == 2019 and "the data give advice for 2019" in printed
    forgotten = "data_changes=[{file: survey.csv, where: {year: 2019}, drop: true}]"
    assert "found no survey for 2019" in run("--set", forgotten, target="pirkc")[1]
    assert run(target="pirkc")[2]["warnings"] == []
