"""`crablib chapter` for one stock: what it writes, and what it leaves when it fails."""

import json
import re
import sys
from hashlib import sha256
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from chapters import SECTIONS, contents, crablib, read, without_code, write, write_catch_stock, write_short_notebooks

ROOT = Path(__file__).parents[2]


def test_the_results_folder_is_complete(norton_sound):
    assert {"chapter.html", "summary.json", "fit.npz", "notebooks", "tables"} == {
        p.name for p in norton_sound.iterdir()
    }
    assert {path.stem for path in (norton_sound / "notebooks").iterdir()} == set(SECTIONS)
    assert (norton_sound / "chapter.html").stat().st_size < 8e6
    page = without_code(read(norton_sound / "chapter.html"))
    shown = set(re.findall(r'<figure class="table.*?(<table>.*?</table>)', page, re.DOTALL))
    written = [pd.read_csv(path) for path in (norton_sound / "tables").iterdir()]
    assert sorted(len(table) for table in written) == sorted(table.count("<tr>") - 1 for table in shown)


def test_notebooks_run_in_this_python_without_jax_or_each_others_names(norton_sound):
    for name in SECTIONS:
        last = nbformat.read(norton_sound / "notebooks" / f"{name}.ipynb", as_version=4).cells[-1]
        assert last.outputs[0].text == f"False False {sys.prefix}\n"


def test_the_page_is_a_numbered_report_without_code(norton_sound):
    page, summary = without_code(read(norton_sound / "chapter.html")), json.loads(read(norton_sound / "summary.json"))
    for word in ("Figure", "Table"):
        numbers = [int(n) for n in re.findall(rf"<figcaption><b>{word} (\d+)\.</b> \S", page)]
        assert numbers == list(range(1, max(numbers) + 1))
    anchors = re.findall(r' id="([^"]+)"', page)
    assert len(anchors) == len(set(anchors))
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(anchors)
    assert f"<dd>{summary['ofl']:.0f} t" in page
    assert "<math" in page
    assert "open_section" not in page and "sys.prefix" not in page
    inputs = [
        ROOT / "params/nsrkc.yaml",
        *(ROOT / "data/nsrkc").glob("*.csv"),
        ROOT / "data/nsrkc/folder.yaml",
        *(ROOT / "data/nsrkc").glob("prose/*.md"),
    ]
    assert [path.name for path in inputs if sha256(path.read_bytes()).hexdigest() not in page] == []


def test_a_failed_notebook_is_named_and_leaves_the_earlier_results(tmp_path):
    folder = tmp_path / "Köln {x}"
    write_catch_stock(folder, "small", [10, 20, 30], [[2000, 2002]])
    failing = "if section.assessment.abc_buffer > 0.4:\n    1 / 0\nprint('<b>')"
    write_short_notebooks(folder, data="section.table(section.assessment.tables.catch())", fits=failing)
    write(folder / "results/small/tables/outdated.csv", "a\n")
    write(folder / "results/small/retrospective.csv", "peel\n")
    assert crablib(folder, "chapter", "small").returncode == 0
    earlier = contents(folder / "results/small")
    assert "retrospective.csv" in earlier and "tables/outdated.csv" not in earlier
    assert "The OFL is 22.0 t" in earlier["chapter.html"].decode()
    assert "<pre>&lt;b&gt;" in earlier["chapter.html"].decode()

    run = crablib(folder, "chapter", "small", "--set", "abc_buffer=0.5")
    assert run.returncode == 1
    assert "fits.ipynb" in run.stderr and "ZeroDivisionError" in run.stderr and "Traceback" not in run.stderr
    assert contents(folder / "results/small") == earlier


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["nsrkc", "--set", "abc_buffer=30"], "abc_buffer"), ([], "no target"), (["nsrkc", "--all"], "both")],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, message):
    run = crablib(tmp_path, "chapter", *arguments)
    assert (run.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in run.stderr


def test_init_adds_what_is_missing_and_changes_nothing(tmp_path):
    write(tmp_path / "copy/params/nsrkc.yaml", "mine")
    run = crablib(tmp_path, "init", "copy")
    assert run.returncode == 0 and "params/nsrkc.yaml" in run.stdout
    assert read(tmp_path / "copy/params/nsrkc.yaml") == "mine"
    assert read(tmp_path / "copy/params/wairkc.yaml") == read(ROOT / "params/wairkc.yaml")
    assert contents(tmp_path / "copy/data/wairkc") == contents(ROOT / "data/wairkc")
    assert crablib(tmp_path, "init", "copy/params/nsrkc.yaml").returncode == 2
