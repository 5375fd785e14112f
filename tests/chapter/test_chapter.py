"""`crablib chapter` for one stock: what it writes, and what it leaves when it fails."""

import json
import re
import sys

import nbformat
import pandas as pd
import pytest
from chapters import SECTIONS, contents, crablib, read, without_code, write, write_catch_stock, write_short_notebooks

from crablib._load.load import load_stock
from crablib._publish.export import _table_files, shown_settings
from crablib._publish.notebook_files import read_notebooks
from crablib._publish.notebooks import parse_notebook
from crablib._schema.document import Table
from crablib._schema.errors import InputError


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
    assert all(digest in page for digest in load_stock("nsrkc").sources.values())


def test_a_failed_notebook_is_named_and_leaves_the_earlier_results(tmp_path):
    folder = tmp_path / "Köln {x}"
    write_catch_stock(folder, "small", [10, 20, 30], [[2000, 2002]])
    write_short_notebooks(folder, fits="if section.assessment.buffer > 0.4:\n    1 / 0\nprint('<b>')")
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


def test_someone_elses_notebooks_are_not_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bundled = read_notebooks()
    write(tmp_path / "notebooks/data.ipynb", nbformat.writes(nbformat.v4.new_notebook()))
    assert read_notebooks() == bundled
    write(tmp_path / "notebooks/fits.ipynb", bundled["fits"][:-40])
    assert read_notebooks()["summary"] == bundled["summary"]
    with pytest.raises(InputError, match="fits.ipynb"):
        parse_notebook("fits", read_notebooks()["fits"])


def test_a_tables_name_cannot_leave_its_folder_or_replace_another():
    tables = [Table((), (), (), file="../Catch/..\\x", csv=csv) for csv in "aabb"]
    assert dict(_table_files(tables)) == {"tables/catch_x.csv": b"a", "tables/catch_x-2.csv": b"b"}


def test_an_edit_on_the_command_line_is_not_repeated_where_it_could_be_confidential(tmp_path):
    path = write_catch_stock(tmp_path, "small", [10, "20*", 30], [[2000, 2002]])
    edit = "data_changes=[{file: catch.csv, where: {year: '2001', fleet: Directed}, set: {catch_t: '4321'}}]"
    assert shown_settings(load_stock(path, [edit, "abc_buffer=0.3"])) == ["data_changes=(not shown)", "abc_buffer=0.3"]


def test_init_adds_what_is_missing_and_changes_nothing(tmp_path):
    write(tmp_path / "copy/params/nsrkc.yaml", "mine")
    run = crablib(tmp_path, "init", "copy")
    assert run.returncode == 0 and "params/nsrkc.yaml" in run.stdout
    assert read(tmp_path / "copy/params/nsrkc.yaml") == "mine"
    assert load_stock(tmp_path / "copy/params/wairkc.yaml").sources == load_stock("wairkc").sources
    assert crablib(tmp_path, "init", "copy/params/nsrkc.yaml").returncode == 2
