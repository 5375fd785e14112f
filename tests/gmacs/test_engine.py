"""What the model takes from an imported stock, and the reader of GMACS's parameter files."""

import math

import pandas as pd
import pytest
from gmacs.invented import edit, write_folder, write_tanner
from gmacs.reference import reference_folder
from gmacs.test_keeping import MOVED, write_values, zipped
from gmacs.test_versions import refusal

from crablib import InputError
from crablib._load.estimates import read_estimates
from crablib._load.load import load_stock
from crablib._load.saving import import_folder


def assert_imports_unchanged(folder, version, into, *more):
    """A `Stock`'s frames cannot show this: those of a GMACS folder come from the writer of the imported files."""
    settings = [f"gmacs_version={version}", *more]
    import_folder(folder, "new", settings, into)
    direct = load_stock(folder, settings)
    imported = load_stock(into / "params" / "new.yaml")

    assert imported.params.model_dump() == direct.params.model_dump() | {"data": "new", "gmacs_version": None}
    for name, table in direct.tables.items():
        tables = [each.drop(columns=["file", "line"]) for each in (table, imported.tables[name])]
        in_order = [each.sort_values(list(each), ignore_index=True) for each in tables]
        pd.testing.assert_frame_equal(*in_order, check_exact=True)


@pytest.mark.parametrize("terminal_molt", [False, True])
def test_the_imported_stock_is_the_folder_s(tmp_path, terminal_molt):
    assert_imports_unchanged(write_folder(tmp_path / "old", terminal_molt=terminal_molt), "2.20.22", tmp_path)


@pytest.mark.parametrize("name", ["smbkc", "bbrkc", "tanner"])
def test_real_assessments_import_unchanged(tmp_path, name):
    assert_imports_unchanged(reference_folder(name), "2.20.17", tmp_path)


@pytest.mark.parametrize(
    ("name", "version", "more"),
    [
        ("ai-v33", "2.20.33", []),
        ("eag-walk", "2.20.31", []),
        ("tanner-2026/GMACS_InputFiles.zip", "2.20.37", ["gmacs.start=gmacs_26_22_03d5_aEffExp1.par"]),
    ],
)
def test_the_options_of_recent_assessments_survive_import(tmp_path, name, version, more):
    assert_imports_unchanged(reference_folder(f"recent/{name}"), version, tmp_path, *more)


def test_the_later_options_of_an_invented_folder_survive_import(tmp_path):
    assert_imports_unchanged(write_tanner(tmp_path / "old"), "2.20.37", tmp_path)


def test_odd_names_stay_text(tmp_path):
    folder = write_folder(tmp_path / "old")
    edit(folder, "red.dat", "fleet names", "=SUM(A1) *null:{x} <script>&'\"")
    assert_imports_unchanged(folder, "2.20.20", tmp_path)

    assert ",'=SUM(A1)," in (tmp_path / "data" / "new" / "catch.csv").read_text(encoding="utf-8")


# ---- gmacs.par


def test_estimates_are_read_by_position_and_must_be_complete(tmp_path):
    folder = write_folder(tmp_path / "red")
    stock = load_stock(folder, ["gmacs_version=2.20.20"])
    # 29 leading, 8 growth, 3 M, 9 selectivity; F: 3 + 24 and 3 + 8; 2 x 12 recruits; 2 + 2 + 2; 1 placeholder.
    count = 29 + 8 + 3 + 9 + 27 + 11 + 24 + 6 + 1
    path = folder / "gmacs.par"
    path.write_text("\n".join(f"# theta[1]:\n{i}" for i in range(1, count + 1)), encoding="utf-8")
    estimates = read_estimates(path, stock)

    assert estimates["log_mean_recruits"] == 3
    assert estimates["natural_mortality[male,2004-2005]"] == 39
    assert estimates["f_deviation[Pot,2001,2]"] == 53
    assert estimates["log_extra_cv[Pot]"] == count - 1
    for wrong in (count - 1, count + 1):
        path.write_text("0 " * wrong, encoding="utf-8")
        with pytest.raises(InputError, match=f"Expected {count}"):
            read_estimates(path, stock)


@pytest.mark.parametrize("file", ["gmacs.pin", "gmacs.par", "my values.par"])
def test_estimates_are_read_by_name_from_a_folder_or_its_zip(tmp_path, file):
    write_values(folder := write_folder(tmp_path / "red", 34), file)
    for target in (folder, zipped(folder)):
        assert read_estimates(file, load_stock(target, [f"gmacs.start={file}"])).items() >= MOVED.items()


@pytest.mark.parametrize(("version", "held_as", "small"), [("2.20.44", math.log, 1e-5), ("2.20.45a", float, 1e-3)])
def test_2_20_45_changed_a_constant_and_the_scale_of_a_share(tmp_path, version, held_as, small):
    edit(write_tanner(tmp_path), "red.prj", "yields", "0 0")
    stock = load_stock(tmp_path, [f"gmacs_version={version}"])
    (tmp_path / "gmacs.par").write_text("0.5 " * len(stock.source.gmacs.order), encoding="utf-8")
    values = read_estimates(tmp_path / "gmacs.par", stock)

    assert values["log_selectivity_plateau_share[Pot,female]"] == held_as(0.5)
    assert "f_deviation[Trawl,2003,2]" not in values and "f_deviation[Trawl,2004,2]" in values
    assert stock.params.model.compositions["Survey"].small_share == small
    assert "State yours" in refusal(tmp_path)
