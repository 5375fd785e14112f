"""The lock, pyproject.toml and all advice to install something agree with each other."""

import re
import sys
import tomllib
from itertools import product
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from crablib import InputError
from crablib._publish.options import checked_options
from crablib._run.runner import Runner
from crablib._schema.extras import EXTRAS

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
FEATURES = [line for name, lines in PROJECT["optional-dependencies"].items() if name != "dev" for line in lines]
LOCK = (ROOT / "constraints.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(("platform", "python"), list(product(("linux", "darwin", "win32"), ("3.11", "3.12", "3.14"))))
def test_the_lock_has_one_allowed_version_of_each_dependency(platform, python):
    machine = {
        "sys_platform": platform,
        "os_name": "nt" if platform == "win32" else "posix",
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    pins = [Requirement(line) for line in LOCK.splitlines() if not line.startswith("#")]
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate(machine)]
    locked = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(locked) == len(pins)
    for wanted in map(Requirement, [*PROJECT["dependencies"], *FEATURES, *PROJECT["optional-dependencies"]["dev"]]):
        if wanted.name != "crablib":
            version = locked.get(canonicalize_name(wanted.name))
            assert version and version in wanted.specifier, f"{wanted} is not in the lock. Run: make lock"


def test_the_lock_names_no_index_and_no_path():
    assert not re.search(r"[/\\@]|^-", LOCK, flags=re.M)


def test_advice_names_the_packages_of_the_extras():
    assert sorted(EXTRAS.values()) == sorted(FEATURES)


def test_nothing_advises_installing_crablib_from_an_index():
    by_name = re.compile(r"crablib\[|\b(install|add)( +-[\w-]+)* +[\\\"'`]*crablib\b(?![-/])")
    assert by_name.search("pip install --upgrade crablib") and by_name.search('install "crablib[mcmc]"')
    patterns = ("README.md", "docs/*.md", "data/**/*.md", "crablib/**/*.py", "notebooks/**/*.ipynb")
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    assert [file for file in files if by_name.search(file.read_text(encoding="utf-8"))] == []


def test_missing_packages_are_named_together_with_the_python_that_lacks_them(monkeypatch):
    for module in ("typst", "docx", "distributed"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(sys, "executable", r"C:\My Work\python.exe")
    with pytest.raises(InputError, match=r'"C:\\My Work\\python.exe" -m pip install "typst\S+" "python-docx\S+"$'):
        checked_options(False, ["pdf", "html", "docx"], None)
    with pytest.raises(InputError, match=r'(?s)--scheduler.*pip install "dask\[distributed\]'):
        Runner(scheduler="tcp://127.0.0.1:1")
