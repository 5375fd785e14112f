"""Results change whole or not at all."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from crablib._run.files import csv_text
from crablib._run.results import publishing


def publish(out, files, **options):
    with publishing(out, "stock", **options) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text, encoding="utf-8")


def contents(out):
    files = (path for path in (out / "stock").rglob("*") if path.is_file())
    return {path.relative_to(out / "stock").as_posix(): path.read_text(encoding="utf-8") for path in files}


def test_earlier_files_are_kept_replaced_or_set_aside(tmp_path):
    publish(tmp_path, {"a": "1", "notes": "mine", "tables/old": "1", "page": "1"}, replaces=["tables"])
    publish(tmp_path, {"a": "2", "tables/new": "2"}, replaces=["tables"], outdates=lambda earlier: ["page"])
    assert contents(tmp_path) == {"a": "2", "notes": "mine", "tables/new": "2", "superseded/page": "1"}


def test_a_full_disk_leaves_the_earlier_results(tmp_path):
    publish(tmp_path, {"a": "1"})
    with pytest.raises(OSError, match="No space"), publishing(tmp_path, "stock") as staging:
        (staging / "a").write_text("half", encoding="utf-8")
        raise OSError(28, "No space left on device")
    assert contents(tmp_path) == {"a": "1"}


def test_a_run_that_dies_while_writing_leaves_the_earlier_results(tmp_path):
    publish(tmp_path, {"a": "1"})
    dying = (
        "import os, pathlib, sys; from crablib._run.results import publishing\n"
        "with publishing(pathlib.Path(sys.argv[1]), 'stock') as staging:\n"
        "    (staging / 'a').write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", dying, tmp_path]).returncode == 9
    assert contents(tmp_path) == {"a": "1"}
    publish(tmp_path, {"b": "2"})
    assert contents(tmp_path) == {"a": "1", "b": "2"}


def test_runs_at_once_never_mix(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: publish(tmp_path, dict.fromkeys("abcdef", str(run))), range(12)))
    assert len(contents(tmp_path)) == 6 and len(set(contents(tmp_path).values())) == 1


def test_csv_text_is_not_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-2.5", "fine"], "value": [-1, 2, 3, 4]})
    assert csv_text(table).split() == ["'=name,value", "'=1+1,-1", "'@x,2", "-2.5,3", "fine,4"]
