"""Folders as people keep them: zipped, renamed, without a set-up file, and with values to start from."""

import math
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from gmacs.invented import edit, order_of, write_folder
from gmacs.test_versions import refusal, says

import crablib


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "red", 34)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return crablib.load(write_folder(tmp_path_factory.mktemp("red"), 34))


def assert_same(stock, plain):
    assert stock.settings["model"] == plain.settings["model"]
    pd.testing.assert_frame_equal(stock.catch, plain.catch)


def zipped(folder, within="", more=(), compression=zipfile.ZIP_DEFLATED):
    path = folder.with_name("model.zip")
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in (
            {within + file.name: file.read_bytes() for file in folder.iterdir()} | dict(more)
        ).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("within", ["", "runs/24.0/", "runs\\24.0\\"])
def test_a_zip_is_read_without_being_unpacked(folder, plain, within):
    path = zipped(folder, within, {f"__MACOSX/{within}._gmacs.dat": b"\0\5", "notes.txt": "mine"})
    before = set(folder.parent.rglob("*"))
    stock = crablib.load(path)

    assert_same(stock, plain)
    assert stock.name == "model" and set(folder.parent.rglob("*")) == before
    assert stock.change(catch=stock.catch.query("year > 2001")).catch["year"].min() == 2002
    assert_same(crablib.load(stock.save(folder.parent / "saved")), plain)


def test_a_folder_that_holds_only_a_zip_is_that_zip(folder, plain):
    (folder.parent / "kept").mkdir()
    zipped(folder).rename(folder.parent / "kept" / "inputs.zip")

    assert_same(crablib.load(folder.parent / "kept"), plain)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"../outside.txt": "x"}, "leads outside the zip"),
        ({"/tmp/outside.txt": "x"}, "leads outside the zip"),
        ({"C:outside.txt": "x"}, "leads outside the zip"),
        ({"a/red.dat": "0" * 10_000_001}, "too many bytes"),
        ({"b/gmacs.dat": "x"}, 'several models: "a", "b"'),
        ({f"a/{i}": "" for i in range(10_001)}, "too many files"),
    ],
    ids=["climbing", "absolute", "drive", "large", "two", "many"],
)
def test_a_bad_zip_is_refused_and_writes_nothing(folder, more, message):
    path = zipped(folder, "a/", more)
    before = set(folder.parent.rglob("*"))

    assert message in refusal(path) and set(folder.parent.rglob("*")) == before


def test_a_zip_that_is_cut_off_or_understates_a_size_is_refused(folder):
    path = zipped(folder)
    whole, size = path.read_bytes(), (folder / "red.ctl").stat().st_size.to_bytes(4, "little")
    path.write_bytes(whole[:-100])
    assert "not a whole zip file" in refusal(path)

    path.write_bytes(whole.replace(size, (100).to_bytes(4, "little")))
    assert "red.ctl: is damaged" in refusal(path)
    assert "kind of compression" in refusal(zipped(folder, compression=zipfile.ZIP_BZIP2))


def test_a_set_up_file_may_have_another_name(folder, plain):
    (folder / "gmacs.dat").rename(folder / "run 1.dat")
    assert_same(crablib.load(folder), plain)

    (folder / "run 2.dat").write_bytes((folder / "run 1.dat").read_bytes())
    edit(folder, "run 2.dat", "peel", "2")
    assert '2 set-up files: "run 1.dat", "run 2.dat"' in refusal(folder)
    second = crablib.load(folder / "run 2.dat")
    assert (second.name, second.setting("peel.years")) == ("run 2", 2)


def test_without_a_set_up_file_one_file_of_each_kind_will_do(folder, plain):
    (folder / "gmacs.dat").unlink()
    stock = crablib.load(folder)

    assert stock.settings["model"] == plain.settings["model"] and says(stock, "found no gmacs.dat")
    (folder / "other.ctl").write_text("", encoding="utf-8")
    assert "2 control files" in refusal(folder)


@pytest.mark.parametrize("file", ["Gmacsall_model 24.out", "final.out", "gmacs_files_in.dat", "gmacs_in.ctl"])
def test_the_version_is_found_in_whatever_gmacs_wrote(tmp_path, file):
    folder = write_folder(tmp_path / "red", 20)
    assert "State yours" in refusal(folder)

    (folder / file).write_text("# TheHeader\n## GMACS Version 2.20.17; Compiled 2025-01-14\n", encoding="utf-8")
    assert crablib.load(folder).setting("gmacs_version") == "2.20.17"


# ---- Starting values

MOVED = {
    "log_mean_recruits": 6.25,
    "log_recruit_sd": -0.4,  # fixed
    "natural_mortality[male,2004-2005]": 0.5,
    "log_selectivity_midpoint[Pot,male]": math.log(111),
    "log_selectivity_width[Pot,male]": math.log(6),  # fixed
    "log_mean_f[Pot]": -1.25,
    "f_deviation[Pot,2002,2]": 0.125,
    "recruit_deviation[2003]": -0.75,
}


def write_values(folder, file, line="{value!r}  # {number} {name} (1.5)", **moved):
    stock = crablib.load(folder)
    with tempfile.TemporaryDirectory() as scratch:
        stock.save(scratch, "saved")
        order = order_of(Path(scratch, "data", "saved"))
    values = stock.parameters["start"].to_dict() | MOVED | moved
    rows = (line.format(value=values.get(name, 0), number=i, name=name) for i, name in enumerate(order))
    (folder / file).write_text("#est par_count par_type\n" + "\n".join(rows), encoding="utf-8")
    return values


@pytest.mark.parametrize("file", ["gmacs.pin", "gmacs.par", "my values.par"])
def test_on_request_every_start_and_fixed_value_comes_from_a_commented_file(folder, file):
    expected = write_values(folder, file)
    for target in (folder, zipped(folder)):
        parameters = crablib.load(target, {"gmacs.start": file}).parameters

        assert parameters["start"].to_dict() == pytest.approx(expected)
        assert list(parameters["phase"]) == list(crablib.load(folder).parameters["phase"])


def test_a_setting_counts_for_more_than_the_file_of_starts(folder):
    write_values(folder, "gmacs.pin")
    stock = crablib.load(folder).change({"gmacs.start": "gmacs.pin", "model.recruitment.log_sd": -0.1})

    assert stock.setting("model.recruitment.log_sd.start") == -0.1
    assert stock.setting("model.recruitment.log_mean.start") == 6.25 and not says(stock, "was not read")


def test_starts_that_do_not_suit_the_model_are_refused(folder):
    write_values(folder, "gmacs.pin", log_mean_recruits=25)

    assert "bounds that exclude 25" in refusal(folder, **{"gmacs.start": "gmacs.pin"})
    assert "no such file" in refusal(folder, **{"gmacs.start": "gmacs.par"})
    assert "leads outside" in refusal(folder, **{"gmacs.start": "../gmacs.pin"})
    assert "--set gmacs.start=gmacs.pin" in refusal(folder, starts="gmacs.pin")
