"""`crablib fit`, `crablib.fit` and saved fits."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from commands import crablib_command

import crablib
from crablib._assess import result as assessment

KEYS = """format stock unit tier objective terms converged max_gradient mmb
b_msy mmb_projected f_msy f_ofl ofl ofl_sd abc warnings"""


@pytest.fixture
def run(tmp_path):
    """Run `crablib fit`, and give its exit status, what it printed and the summary that it left."""

    def run(*arguments, target="nsrkc"):
        ended = crablib_command("fit", target, "--out", tmp_path, *arguments)
        summary = tmp_path / target / "summary.json"
        written = json.loads(summary.read_text(encoding="utf-8")) if summary.exists() else None
        return *ended, written

    return run


@pytest.fixture
def fits(monkeypatch):
    """The models fitted during a test."""
    made, fit_model = [], assessment.fit_model
    monkeypatch.setattr(assessment, "fit_model", lambda *given, **more: made.append(given) or fit_model(*given, **more))
    return made


def test_summary_has_the_promised_keys_and_agrees_with_the_python_call(run):
    status, _, summary = run()
    assert status == 0 and set(KEYS.split()) <= set(summary)
    assert (summary["format"], summary["stock"], summary["unit"]) == (1, "nsrkc", "t")
    assert summary["objective"] == pytest.approx(sum(summary["terms"].values()))
    assert summary["b_msy"] == pytest.approx(sum(summary["mmb"][str(year)] for year in range(1980, 2026)) / 46)
    assert crablib.fit("nsrkc") == summary


def test_bad_input_exits_2_without_a_fit_and_leaves_the_results(run, fits):
    _, _, before = run()
    fits.clear()
    status, printed, after = run("--set", "abc_buffer=30")
    assert (status, after, fits) == (2, before, []) and "0.3" in printed


def test_a_new_buffer_reuses_the_fit_and_a_new_m_does_not(run, fits):
    _, _, base = run()
    fits.clear()
    _, _, buffered = run("--set", "abc_buffer=0.5")
    assert not fits and buffered["abc"] == pytest.approx(base["ofl"] / 2)
    _, _, other = run("--set", "natural_mortality=0.2345")
    assert len(fits) == 1 and other["f_msy"] == 0.2345


def test_a_saved_fit_serves_without_the_cache_unless_it_is_damaged(run, fits, tmp_path, monkeypatch):
    _, _, base = run()
    fits.clear()
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "another machine"))
    assert run()[2] == base and not fits
    saved = tmp_path / "nsrkc" / "fit.npz"
    saved.write_bytes(saved.read_bytes()[:5000])
    status, printed, again = run()
    assert status == 0 and len(fits) == 1 and "damaged" in printed
    assert again["ofl"] == pytest.approx(base["ofl"])


def test_a_fit_that_did_not_converge_is_written_flagged_and_exits_1(run, monkeypatch, tmp_path):
    fit_model = assessment.fit_model
    failed = {"converged": False, "message": "Not converged: for a test."}
    monkeypatch.setattr(assessment, "fit_model", lambda *given, **more: replace(fit_model(*given, **more), **failed))
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "cache"))
    status, printed, summary = run()
    assert status == 1 and summary["converged"] is False and summary["warnings"][0] == failed["message"]
    assert any("OFL" in line and "NOT CONVERGED" in line for line in printed.splitlines())


def test_a_chapter_with_other_numbers_is_set_aside(run, tmp_path):
    run()
    chapter = tmp_path / "nsrkc" / "chapter.html"
    chapter.write_text("chapter", encoding="utf-8")
    run()
    assert chapter.exists()
    run("--set", "abc_buffer=0.4")
    assert not chapter.exists() and (tmp_path / "nsrkc" / "superseded" / "chapter.html").exists()


def test_tier_5_loads_no_jax_and_text_survives_an_ascii_locale(tmp_path):
    params = tmp_path / "mine.yaml"
    params.write_text("extends: wairkc\ntitle: Tanadgusix̂ crab\n", encoding="utf-8")
    program = "import atexit, sys, crablib._cli as c; atexit.register(lambda: print('jax' in sys.modules)); c.main()"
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
