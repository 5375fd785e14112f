"""The parts that a chapter's build is made of: finding notebooks, naming files, and packing a stock for a worker."""

import shutil

import nbformat
import pytest
from chapters import read, write, write_catch_stock

from crablib import InputError
from crablib._load.load import load_stock
from crablib._publish.export import _table_files, shown_settings
from crablib._publish.notebook_files import parse_notebook, read_notebooks
from crablib._publish.remote import pack
from crablib._schema.document import Table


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


def test_a_parcel_holds_all_that_a_worker_needs(tmp_path):
    home = tmp_path / "home"
    path = write_catch_stock(home, "small", [10, 20], [[2000, 2001]])
    write_catch_stock(home, "last-year", [10], [[2000, 2000]])
    write_catch_stock(home, "unrelated", [123456], [[2000, 2000]])
    write(home / "data/small/folder.yaml", "previous: last-year\n")
    write(home / "data/small/raw.csv", "123456\n")
    write(home / "results/small/diagnostics/jitter.json", "{}")
    here, parcel = load_stock(path, ["abc_buffer=0.4"]), pack(path, ["abc_buffer=0.4"], home / "results")
    by_whole_path = pack(path, [f"data={home / 'data/small'}"], home / "results")
    shutil.rmtree(home)

    there = parcel.unpack(tmp_path / "worker", tmp_path / "out")
    assert (there.params, there.changes, there.cautions) == (here.params, here.changes, here.cautions)
    assert there.tables["catch"].equals(here.tables["catch"])
    assert read(tmp_path / "out/small/diagnostics/jitter.json") == "{}"
    assert not any(b"123456" in content for content in parcel.files.values())
    with pytest.raises(InputError, match="whole paths"):
        by_whole_path.unpack(tmp_path / "other", tmp_path / "out")
