"""The wheel, installed outside the checkout."""

import json
import os
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from chapters import read, write

CHECKOUT = Path(__file__).parents[2]


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_an_installed_wheel_builds_the_chapter_in_an_empty_folder(tmp_path, norton_sound):
    home, empty = tmp_path / "venv", tmp_path / "empty"
    empty.mkdir()
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, CHECKOUT, folder=empty)
    venv.create(home)
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    python, command = (Path(paths["scripts"]) / name for name in ("python", "crablib"))
    install = ("--python", python, "install", "--no-deps", "--no-index", next(tmp_path.glob("*.whl")))
    run(sys.executable, "-m", "pip", *install, folder=empty)
    # This lends the dependencies. It does not lend the checkout, which only a .pth file of that folder leads to.
    write(Path(paths["purelib"]) / "dependencies.pth", "\n".join(site.getsitepackages()))
    assert run(python, "-c", "import crablib; print(crablib.__file__)", folder=empty).startswith(str(home))

    run(command, "chapter", "nsrkc", folder=empty)
    ours, installed = (json.loads(read(folder / "summary.json")) for folder in (norton_sound, empty / "results/nsrkc"))
    assert installed["ofl"] == pytest.approx(ours["ofl"])
    assert read(empty / "results/nsrkc/chapter.html").count("<figure") == read(norton_sound / "chapter.html").count(
        "<figure"
    )
