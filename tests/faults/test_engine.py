"""Faults that must be injected, and the parts behind the last look and the writing of results."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from faults.test_last_look import run
from faults.test_results_on_disk import contents, fit, hold
from gmacs.reference import reference_folder
from pytest import approx

from crablib._assess import result
from crablib._assess.result import assess
from crablib._load.load import load_stock
from crablib._report.report import Report
from crablib._report.verdicts import verdict
from crablib._run import files
from crablib._run.results import publishing
from crablib._run.runner import Runner
from crablib._schema.errors import Problem, Rank
from crablib._schema.ranking import folded
from crablib.diagnostics import jitter
from crablib.diagnostics.study import Study
from crablib.kinds.registry import limits_of

# ---- The distribution of the OFL


@pytest.mark.parametrize("name", ["nsrkc", "smbkc"])
def test_a_size_structured_distribution_agrees_with_parameter_draws_run_through_the_whole_model(name):
    """Steps of a twentieth of each draw keep the model linear, as the delta method takes it to be."""
    base = assess(load_stock(name))
    model, best, own = base.model, base.fit, base.advice.limits
    draws = np.random.default_rng(2).multivariate_normal(0 * best.estimates, best.covariance, 300, method="eigh")
    runs = [
        limits_of(model, model.evaluate(best.estimates + draw / 20).outputs, base.stock.params, own) for draw in draws
    ]
    log_status, log_ofl = (
        20 * np.log([getattr(run, key) / getattr(own, key) for run in runs]) for key in ("status", "ofl")
    )

    assert np.log(base.distribution.status.draws).std() == approx(log_status.std(), rel=0.12)  # 3 SE of an SD
    upper = np.log(base.distribution.ofl.quantile(0.841) / own.ofl)  # above the estimate there is no bend to meet
    assert upper == approx(log_ofl.std(), rel=0.12)


# ---- The last look


@pytest.fixture(scope="module")
def st_matthew():
    return assess(load_stock("smbkc"))


def test_unobserved_deaths_that_dwarf_the_observed_are_flagged(st_matthew):
    """The largest landings, of 1983, are taken out of the data, and the others' F all but switched off."""
    fits, removals = st_matthew.tables["catch_fits"], st_matthew.tables["removals"]
    unseen = (fits["fleet"] == "Directed pot") & (fits["year"] == 1983)
    result = replace(st_matthew)
    vars(result)["tables"] = st_matthew.tables | {"catch_fits": fits[~unseen]}
    assert not result.absurdities  # 1983 is not twice the next largest

    result = replace(st_matthew)
    tenfold = removals.assign(retained=removals["retained"] * np.where(removals["year"] == 1983, 10, 1))
    vars(result)["tables"] = st_matthew.tables | {"catch_fits": fits[~unseen], "removals": tenfold}
    (said,) = result.absurdities
    assert '"Directed pot" kill over 5 times as much in 1983' in said.text and said.rank is Rank.UNSAFE


def test_norton_sounds_lower_optimum_is_reported_in_full_and_not_recommended(monkeypatch):
    base = assess(load_stock("nsrkc"))
    start = base.fit.estimates.copy()
    for name, value in (("log_slope", -2), ("log_size_50", np.log(157))):
        start[base.fit.names.index(f"Winter commercial retention from 2008: {name}")] = value
    monkeypatch.setattr(jitter, "scattered", lambda *_: start)
    with Runner(workers=1, quiet=True) as runner:
        found = jitter.jitter(Study(base, runner, seed=157), 1)
    report = Report(base)
    report.findings["jitter"] = found

    said = verdict("jitter", report)

    assert found.facts["best_objective"] == approx(379.49, abs=0.005)
    assert "a BMSY of 2,076 t (+6.9%)" in said and "a status of 1.00" in said and "an ABC of" in said
    assert "midpoint beyond the last size class" in said and "To adopt it" not in said


def test_repeats_are_folded_and_the_serious_come_first():
    rows = [
        Problem(f"a.csv, line {n} (year {2000 + n})", f"found shares that sum to 0.9{n}", "Look.") for n in (2, 5, 7)
    ]
    other_file, serious = replace(rows[0], where="b.csv, line 2"), replace(rows[0], rank=Rank.ADVICE)

    assert [each.text for each in folded([Problem("c", "read", rank=Rank.NOTE), *rows, other_file, serious])] == [
        serious.text,
        "a.csv, line 2 (year 2002): found shares that sum to 0.92; and the like in line 5 (year 2005), line 7 (year "
        "2007). Look.",
        other_file.text,
        "c: read.",
    ]


def test_check_keeps_every_warning_of_the_2025_snow_crab_folder(monkeypatch, capsys):
    folder = reference_folder("recent/snow-2025")
    cautions = load_stock(folder).cautions

    lines = run(monkeypatch, capsys, "check", folder)

    assert len(lines) == len(cautions) and sum("that sum to" in line for line in lines) == 4
    assert sum("that sum to" in each.text for each in folded(cautions)) == 1


# ---- Results on disk


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "PAUSES", (0, 0))


def publish(**texts):
    with publishing(Path("results"), "stock", replaces=["tables"]) as staging:
        for name, text in texts.items():
            files.write_atomically(staging / "tables" / f"{name}.csv", text.encode())


def test_a_table_that_is_closed_in_time_is_replaced(here, monkeypatch):
    publish(a="1", b="1")
    hold(monkeypatch, "b.csv", times=2)
    publish(a="2", b="2")
    assert contents("results/stock") == {"tables/a.csv": b"2", "tables/b.csv": b"2"}


@pytest.mark.parametrize("times", [3, 4], ids=["the old table", "and the new one"])
def test_a_table_that_stays_open_is_named_and_both_results_are_kept(here, monkeypatch, times):
    publish(a="1", b="1")
    hold(monkeypatch, "b.csv", times)
    with pytest.raises(PermissionError, match=r"b\.csv could not be replaced.*Excel") as caught:
        publish(a="2", b="2")
    kept = str(caught.value).partition("kept in ")[2]
    assert contents("results/stock") == {"tables/a.csv": b"1", "tables/b.csv": b"1"}
    assert contents(kept) == {"tables/a.csv": b"2", "tables/b.csv": b"2"}
    publish(a="3", b="3")
    assert not Path(kept).exists()


def test_the_users_own_files_among_the_tables_survive(here):
    publish(a="1", gone="1")
    for name in ("mine.csv", "mine.xlsx"):
        Path("results/stock/tables", name).write_bytes(b"mine")
    publish(a="2")
    assert contents("results/stock") == {
        "superseded/tables/mine.csv": b"mine",
        "tables/a.csv": b"2",
        "tables/mine.xlsx": b"mine",
    }


DYING = """
import os, pathlib, sys
from crablib._run.results import publishing
moves, rename = iter(range(int(sys.argv[1]))), pathlib.Path.rename
pathlib.Path.rename = lambda *paths: os._exit(9) if next(moves, None) is None else rename(*paths)
with publishing(pathlib.Path("results"), "stock") as staging:
    (staging / "tables").mkdir()
    for name in "ab":
        (staging / "tables" / f"{name}.csv").write_text("2")
"""


@pytest.mark.parametrize("moves", range(4))
def test_a_kill_at_any_step_mixes_nothing_and_the_next_run_clears_up(here, moves):
    publish(a="1", b="1")
    assert subprocess.run([sys.executable, "-c", DYING, str(moves)], check=False).returncode == 9
    assert len(set(contents("results/stock/tables").values())) <= 1
    with pytest.raises(KeyboardInterrupt), publishing(Path("results"), "stock"):
        raise KeyboardInterrupt
    assert contents("results/stock") == {"tables/a.csv": b"1", "tables/b.csv": b"1"}
    assert not list(Path("results/.work/stock").glob("run-*"))


def test_the_staging_of_a_live_run_is_left_alone(here):
    with publishing(Path("results"), "stock") as staging:
        (staging / "slow").write_bytes(b"1")
        publish(a="2")
    assert contents("results/stock") == {"slow": b"1", "tables/a.csv": b"2"}


def test_a_table_with_greek_opens_in_excel_and_in_pandas(here):
    publish(greek="γ,years\n1,1980–2021\n", plain="year\n1980\n")
    written = contents("results/stock/tables")
    assert written["greek.csv"].startswith(b"\xef\xbb\xbf") and written["plain.csv"] == b"year\n1980\n"
    assert pd.read_csv("results/stock/tables/greek.csv").to_dict("list") == {"γ": [1], "years": ["1980–2021"]}


@pytest.fixture
def searches(tmp_path, monkeypatch):
    """Whether each search is to converge, in turn. What is left shows how many ran."""
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "cache"))
    outcomes, search = [], result.fit_model
    monkeypatch.setattr(result, "fit_model", lambda *a, **k: replace(search(*a, **k), converged=outcomes.pop(0)))
    return outcomes


def test_a_fit_is_reused_only_if_it_converged_and_refit_is_not_asked(here, searches):
    searches += [False, True, True]
    assert (fit().status, len(searches)) == (1, 2)
    assert (fit().status, len(searches)) == (0, 1)
    assert (fit().status, len(searches)) == (0, 1)
    assert (fit("--refit").status, len(searches)) == (0, 0)
