"""Writing results loses nothing of the user's, whatever the folder is and however the run ends."""

import json
import os
import stat
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from commands import crablib_command

import crablib
from crablib._assess import result
from crablib._run import files
from crablib._run.results import publishing

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and symbolic links")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "PAUSES", (0, 0))
    for folder in ("params", "notebooks"):
        (tmp_path / folder).mkdir()


def fit(*arguments, buffer=0.25):
    return crablib_command("fit", "wairkc", "--set", f"abc_buffer={buffer}", *arguments)


def buffer_in(folder):
    return json.loads(Path(folder, "summary.json").read_bytes())["abc_buffer"]


def contents(folder):
    return {path.as_posix(): Path(folder, path).read_bytes() for path in files.files_under(Path(folder))}


def publish(**texts):
    with publishing(Path("results"), "stock", replaces=["tables"]) as staging:
        for name, text in texts.items():
            files.write_atomically(staging / "tables" / f"{name}.csv", text.encode())


def test_a_run_from_inside_the_results_moves_nothing(tmp_path, monkeypatch):
    fit()
    monkeypatch.chdir("results/wairkc")
    Path("my notes.txt").write_text("mine", encoding="utf-8")
    assert fit("--out", "..", buffer=0.4).status == 0
    assert Path.cwd() == tmp_path.resolve() / "results" / "wairkc"
    assert sorted(os.listdir()) == ["fit.npz", "my notes.txt", "summary.json"] and buffer_in(".") == 0.4
    assert not any(content for content in contents("../.work").values())


@posix
@pytest.mark.parametrize("link", ["results", "results/wairkc", "results/wairkc/summary.json"])
def test_a_link_is_followed(tmp_path, link):
    Path(link).parent.mkdir(parents=True, exist_ok=True)
    Path(link).symlink_to(tmp_path / "shared")
    for buffer in (0.3, 0.4):
        assert fit(buffer=buffer).status == 0
        assert Path(link).is_symlink() and buffer_in("results/wairkc") == buffer


@posix
def test_modes_are_kept():
    fit()
    modes = {"results/wairkc": 0o700, "results/wairkc/fit.npz": 0o600, "results/wairkc/summary.json": 0o640}
    for path, mode in modes.items():
        os.chmod(path, mode)
    fit(buffer=0.4)
    assert {path: stat.S_IMODE(os.stat(path).st_mode) for path in modes} == modes


@posix
def test_a_new_folder_has_the_usual_mode(tmp_path):
    fit()
    assert os.stat("results/wairkc").st_mode == os.stat("params").st_mode


def hold(monkeypatch, name, times):
    """Refuse to move a file or any folder that it is in, as Windows does while Excel or a scanner has it open."""
    rename, refused = Path.rename, []

    def refusing(source, target):
        if (source.name == name or any(source.rglob(name))) and len(refused) < times:
            refused.append(source)
            raise PermissionError(13, "The file is being used by another process", str(source), 32, str(target))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refusing)


def test_a_table_that_is_closed_in_time_is_replaced(monkeypatch):
    publish(a="1", b="1")
    hold(monkeypatch, "b.csv", times=2)
    publish(a="2", b="2")
    assert contents("results/stock") == {"tables/a.csv": b"2", "tables/b.csv": b"2"}


def test_a_stock_is_saved_though_a_scanner_holds_its_new_folder_for_a_moment(monkeypatch):
    hold(monkeypatch, "catch.csv", times=2)
    stock = crablib.load("wairkc")
    assert crablib.load(stock.save("mine")).fit().ofl == pytest.approx(stock.fit().ofl)


@pytest.mark.parametrize("times", [3, 4], ids=["the old table", "and the new one"])
def test_a_table_that_stays_open_is_named_and_both_results_are_kept(monkeypatch, times):
    publish(a="1", b="1")
    hold(monkeypatch, "b.csv", times)
    with pytest.raises(PermissionError, match=r"b\.csv could not be replaced.*Excel") as caught:
        publish(a="2", b="2")
    kept = str(caught.value).partition("kept in ")[2]
    assert contents("results/stock") == {"tables/a.csv": b"1", "tables/b.csv": b"1"}
    assert contents(kept) == {"tables/a.csv": b"2", "tables/b.csv": b"2"}
    publish(a="3", b="3")
    assert not Path(kept).exists()


def test_the_users_own_files_among_the_tables_survive():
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
def test_a_kill_at_any_step_mixes_nothing_and_the_next_run_clears_up(moves):
    publish(a="1", b="1")
    assert subprocess.run([sys.executable, "-c", DYING, str(moves)], check=False).returncode == 9
    assert len(set(contents("results/stock/tables").values())) <= 1
    with pytest.raises(KeyboardInterrupt), publishing(Path("results"), "stock"):
        raise KeyboardInterrupt
    assert contents("results/stock") == {"tables/a.csv": b"1", "tables/b.csv": b"1"}
    assert not list(Path("results/.work/stock").glob("run-*"))


def test_the_staging_of_a_live_run_is_left_alone():
    with publishing(Path("results"), "stock") as staging:
        (staging / "slow").write_bytes(b"1")
        publish(a="2")
    assert contents("results/stock") == {"slow": b"1", "tables/a.csv": b"2"}


@pytest.mark.parametrize("arguments", [(), ("--out", "results"), ("--out", "../results")])
def test_a_command_in_a_notebook_writes_where_notebooks_look(monkeypatch, arguments):
    monkeypatch.chdir("notebooks")
    fit(*arguments)
    assert os.listdir() == [] and buffer_in("../results/wairkc") == 0.25


def test_results_among_the_tables_do_not_hide_them():
    Path("data/wairkc").mkdir(parents=True)
    Path("data/wairkc/catch.csv").write_text("year,fleet,catch_t\n2001,Pot,10\n2002,Pot,30\n", encoding="utf-8")
    params = "title: Mine\ndata: wairkc\ntier: 5\nabc_buffer: 0.2\nmodel: {kind: average_catch}"
    Path("params/wairkc.yaml").write_text(params, encoding="utf-8")
    assert all("OFL 20 t" in fit("--out", "data").printed for _ in range(2))


def test_a_table_with_greek_opens_in_excel_and_in_pandas():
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


def test_a_fit_is_reused_only_if_it_converged_and_refit_is_not_asked(searches):
    searches += [False, True, True]
    assert (fit().status, len(searches)) == (1, 2)
    assert (fit().status, len(searches)) == (0, 1)
    assert (fit().status, len(searches)) == (0, 1)
    assert (fit("--refit").status, len(searches)) == (0, 0)
