"""Writing results loses nothing of the user's, whatever the folder is and however the run ends."""

import json
import os
import stat
from pathlib import Path

import pytest
from commands import crablib_command

import crablib

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and symbolic links")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("params", "notebooks"):
        (tmp_path / folder).mkdir()


def fit(*arguments, buffer=0.25):
    return crablib_command("fit", "wairkc", "--set", f"abc_buffer={buffer}", *arguments)


def buffer_in(folder):
    return json.loads(Path(folder, "summary.json").read_bytes())["abc_buffer"]


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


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


def test_a_stock_is_saved_though_a_scanner_holds_its_new_folder_for_a_moment(monkeypatch):
    hold(monkeypatch, "catch.csv", times=2)
    stock = crablib.load("wairkc")
    assert crablib.load(stock.save("mine")).fit().ofl == pytest.approx(stock.fit().ofl)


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
