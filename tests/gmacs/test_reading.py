"""The grammar of each version, the choice of version, and what is refused."""

import math
import re

import pandas as pd
import pytest
from gmacs.invented import edit, order_of, write_folder

import crablib
from crablib import InputError


def read(folder, version=20):
    return crablib.load(folder, {"gmacs_version": f"2.20.{version}"} if version else {})


def saved(stock, into):
    """The data folder that a stock is saved with."""
    return stock.save(into, "saved").parents[1] / "data" / "saved"


def noted(stock):
    """Its warnings, but for the one on the season that the invented fishery is closed."""
    return [text for text in stock.warnings if 'no row for "Pot retained male" (retained) in 2005' not in text]


def refusal(folder, version=20):
    with pytest.raises(InputError) as error:
        read(folder, version)
    return str(error.value)


def held(value):
    return {"start": value, "phase": 0}


def assert_same(one, other):
    """The same model and tables, whatever the version and the lines that they came from."""
    models = [stock.settings["model"] | {"conventions": None} for stock in (one, other)]
    assert models[0] == models[1] and one.tables == other.tables
    for name in one.tables:
        pd.testing.assert_frame_equal(one.table(name), other.table(name))


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "red")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(write_folder(tmp_path_factory.mktemp("red")))


def test_settings_and_tables_say_what_the_files_do(clean, tmp_path):
    params, readme = clean.settings, (saved(clean, tmp_path) / "README.md").read_text(encoding="utf-8")
    model, catch = params["model"], clean.catch.set_index(["series", "year"])

    assert params["abc_buffer"] == 0.2  # the file's multiplier is 0.8
    assert params["units"] == {"weight": "t", "numbers": "1000s", "convert": False}
    assert model["reference"]["f_years"] == [2008, 2012]
    assert model["fleets"]["Trawl"]["selectivity"] == {"male": {"form": "all"}, "female": {"form": "all"}}
    assert model["fleets"]["Pot"]["selectivity"]["male"]["parameters"]["midpoint"]["blocks"][0]["years"] == [2008, None]
    discards = catch.loc[("Pot discard female", 2007), "catch_number"]
    assert discards == 2 * round(40 * (1 + 0.2 * math.sin(0.9 * 2007 + 2)), 1)
    weight = clean.sizes.query("sex == 'male' and size_mm == 97.5")["weight_per_crab"]
    assert weight.item() == pytest.approx(1e-6 * 97.5**3)
    assert set(re.findall(r"- (\S+): `\w{64}`", readme)) == {"gmacs.dat", "red.dat", "red.ctl", "red.prj"}


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("version", [14, 17, 27, 29, 32, 33, 34, 36, 40, 41])
def test_every_grammar_and_layout_gives_the_same_model(tmp_path, clean, version, labelled):
    assert_same(read(write_folder(tmp_path, version, labelled), version), clean)


@pytest.mark.parametrize(
    "mess",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.replace("  # ", "#").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: f"# Bering–Chukchi … 5°C\n{text}".encode("cp1252"),
        lambda text: b"# \x81\xe2\x80\x9d\xb0\n" + text.encode() + b"\x1a",
        lambda text: text.encode("utf-16"),
    ],
    ids=["crlf", "cr", "tabs", "touching comments", "bom", "windows-1252", "mixed encodings", "utf-16"],
)
def test_the_way_a_file_is_saved_does_not_matter(folder, clean, mess):
    for path in folder.iterdir():
        path.write_bytes(mess(path.read_text(encoding="utf-8")))

    assert_same(read(folder), clean)


def test_file_names_match_in_any_case(folder, clean):
    (folder / "gmacs.dat").rename(folder / "GMACS.DAT")
    (folder / "red.prj").rename(folder / "Red.PRJ")

    assert_same(read(folder), clean)


def test_a_catch_of_zero_is_unobserved_and_not_a_closure(folder):
    edit(folder, "red.dat", "catch 1 2003", "2003 2 1 1 0 0.1 1 1 1 0 0.2")

    row = read(folder).catch.query("series == 'Pot retained male' and year == 2003")
    assert row["catch_weight"].isna().tolist() == [True]


def test_a_fixed_value_outside_its_bounds_becomes_their_middle_with_a_caution(folder):
    line = edit(folder, "red.ctl", "pot width", "50 1 25 0 1 9 -1 0 0 0 0 0 0 0.3")
    stock = read(folder)

    width = stock.settings["model"]["fleets"]["Pot"]["selectivity"]["male"]["parameters"]["width"]
    assert width == held(5)  # on the log scale
    assert [text.partition(":")[0] for text in noted(stock)] == [f"red.ctl, line {line}"]


def test_the_retrospective_and_the_last_phase_of_gmacs_dat_apply(folder, clean, tmp_path):
    whole = order_of(saved(clean, tmp_path / "whole"))
    edit(folder, "gmacs.dat", "peel", "2")
    edit(folder, "gmacs.dat", "last phase", "3")
    found = read(folder)

    assert found.settings["peel"] == {"years": 2}
    assert found.settings["model"]["mortality"]["female"]["rate"] == held(0.1)  # it would be freed in phase 4
    fewer = order_of(saved(found, tmp_path / "peeled"))
    assert len(whole) - len(fewer) == 2 * 5  # recruits, sex ratio, and three sets of F deviations


def test_yearly_deviations_of_selectivity_come_last_in_gmacs_par(tmp_path):
    folder = write_folder(tmp_path / "red", 31)
    edit(folder, "red.ctl", "survey midpoint", "65 20 120 0 1 9 3 0 0 0 0 2 1 0.3")
    stock = read(folder, 31)
    order, names = order_of(saved(stock, tmp_path)), stock.parameters.index

    assert order[-2:] == [f"log_selectivity_midpoint[Survey,male,{year}-{year}]" for year in (2004, 2005)]
    assert set(order) - {"-"} <= set(names)


def test_from_2_20_27_an_index_row_belongs_to_its_series_and_not_its_first_column(tmp_path):
    folder = write_folder(tmp_path, labelled=True)
    edit(folder, "red.ctl", "CPUE extra CV", "0.0001 0.00001 1 0 0 1 -1")
    edit(folder, "red.dat", "index 2 2012", "1 2012 2 8 0.15 2 0.5")
    tables = [pd.concat([stock.survey, stock.cpue]) for stock in (read(folder, 26), read(folder, 27))]

    assert [table.query("year == 2012 and season == 2")["series"].item() for table in tables] == ["Survey", "Pot"]


# ---- Versions


def write_output(folder, stock, version, rule):
    """A Gmacsall.out that prints the survey's joined compositions, with each sex weighted as a rule has it."""
    rows = []
    for year, sample in stock.compositions.query("series == 'Survey'").groupby("year"):
        parts = [sample.set_index("part").loc[sex] for sex in ("male", "female")]
        parts = [(part.filter(like="_mm").dropna(), part["sample_size"]) for part in parts]
        cells = pd.concat(values * size / (values.sum() if rule == "sizes" else 1) for values, size in parts)
        rows.append(f"2 2 {year} Survey 1 65.0 " + " ".join([f"{cell / cells.sum():.4f}" for cell in cells] * 2))
    text = f"## GMACS Version {version}; Compiled\nSize_fit_summary: dataframe\nSeries Joined Year\n" + "\n".join(rows)
    (folder / "Gmacsall.out").write_text(f"{text}\n>EOD<\n", encoding="utf-8")


def test_an_unknown_version_that_matters_is_an_error_naming_the_choices(folder):
    message = refusal(folder, None)

    assert "--set gmacs_version=" in message
    assert "2.20.15 to 2.20.19: the parts of a joined composition count by their sample sizes" in message
    assert "2.20.20 to 2.20.26" in message


def test_an_unknown_version_that_does_not_matter_is_only_noted(folder):
    edit(folder, "red.ctl", "aggregation", "1 2 3")
    edit(folder, "red.ctl", "second multiplier", "1 0.1 10 0 0 1 -1 " * 2)

    assert "same answer" in noted(read(folder, None))[0]
    edit(folder, "red.prj", "tier", "4")
    edit(folder, "red.prj", "fixed fleets", "0 0 1")
    assert "2.20.15 to 2.20.17: each directed fleet fishes at the whole Tier 4 F" in refusal(folder, None)


@pytest.mark.parametrize(
    ("header", "rule", "chosen"),
    [("2.20.17", "sizes", 17), ("2.20.18", "values", 20), ("2.20.21", "sizes", 19), ("2.20.21a", "values", 21)],
)
def test_the_output_s_compositions_count_for_more_than_its_first_line(folder, clean, header, rule, chosen):
    write_output(folder, clean, header, rule)
    stock = read(folder, None)

    assert stock.setting("gmacs_version") == f"2.20.{chosen}"
    assert f"read as GMACS 2.20.{chosen}" in noted(stock)[0]
    assert read(folder, 22).setting("gmacs_version") == "2.20.22"


def test_an_output_left_from_another_grammar_is_not_believed(tmp_path):
    folder = write_folder(tmp_path, 29)
    (folder / "Gmacsall.out").write_text("## GMACS Version 2.20.17;", encoding="utf-8")

    assert read(folder, None).setting("gmacs_version") == "2.20.31"


def test_a_later_version_is_read_only_on_request(tmp_path):
    folder = write_folder(tmp_path, 47)
    (folder / "Gmacsall.out").write_text("## GMACS Version 2.20.48;", encoding="utf-8")

    assert "--set gmacs_version=2.20.47" in refusal(folder, None)
    assert "2.20.14 to 2.20.47" in refusal(folder, 48)
    assert "follow the grammar of 2.20.41 to 2.20.47" in refusal(folder, 20)
    assert read(folder, 47).setting("gmacs_version") == "2.20.47"


@pytest.mark.parametrize(("shift", "expected"), [(0, None), (math.log(2), "both_sexes")])
def test_the_output_shows_whether_both_sexes_recruits_are_penalized(tmp_path, shift, expected):
    folder = write_folder(tmp_path, 31)
    summary = f"Summary: dataframe\nYear Rec_dev logit res\n2001 0.3000 0.0000 {0.3 + 0.5**2 / 2 + shift:.6f}\n>EOD<"
    (folder / "Gmacsall.out").write_text(f"## GMACS Version 2.20.31;\nSigmaR : 0.5000\n{summary}", encoding="utf-8")

    assert read(folder, None).settings["model"]["conventions"].get("recruit_residuals") == expected


@pytest.mark.parametrize(("version", "data", "weight"), [(21, "ignored", 1), (22, "fitted", 3), (24, "fitted", 1)])
def test_molt_increments_are_fitted_from_2_20_22(tmp_path, version, data, weight):
    folder = write_folder(tmp_path, terminal_molt=True)
    edit(folder, "red.ctl", "tag emphasis", "3")
    model = read(folder, version).settings["model"]

    assert (model["conventions"]["increment_data"], model["growth_data"]["increment_weight"]) == (data, weight)


# ---- Refusals


@pytest.mark.parametrize(
    ("file", "label", "values", "named"),
    [
        ("red.ctl", "lambda and stock-recruit", "1 1", "stock-recruit curve"),
        ("red.ctl", "male growth", "5 1 0", "von Bertalanffy"),
        ("red.ctl", "pot width", "8 1 30 0 1 9 -1 0 0 0 0 3 1 0.3", "random walk of type 3 on the selectivity of Pot"),
        ("red.ctl", "male M settings", "0 0 0 0 0 1 1 0 0 1 1 0.3 0", "random walk of type 1 on M of mature males"),
        ("red.ctl", "survey width", "10 1 30 0 1 9 -1 0 0 1 1 0 1 0.3  0 -1 1 0 0 1 3 0", "environmental link"),
        ("red.ctl", "CPUE q settings", "1 1 1 0 0 0 0 0 0 0.3", "analytic catchability"),
        ("red.ctl", "CPUE extra CV", "0.1 0.001 1 4 1 100 4", "gamma prior on an extra CV"),
        ("red.ctl", "male selectivity", "2 -3 2", "mirroring a fleet that is not before it"),
        ("red.dat", "index 1 2003", "1 2003 1 3 0 0 800 0.15 1 0", "index of both sexes"),
        ("red.prj", "tier", "5", "Tier 5"),
    ],
)
def test_an_unsupported_option_is_refused_by_name_file_and_line(folder, file, label, values, named):
    line = edit(folder, file, label, values)
    first = refusal(folder).split("\n")[0]

    assert first.startswith(f"{file}, line {line}:") and named in first and "does not support" in first


@pytest.mark.parametrize(
    ("file", "label", "values", "expected"),
    [
        ("red.dat", "catch 1 2004", "2004 2 1 1 3O0 0.1 1 1 1 0 0.2", "a number: the catch"),
        ("red.dat", "catch 1 2004", "2004 2 1 1 nan 0.1 1 1 1 0 0.2", "a number: the catch"),
        ("red.dat", "catch 1 2004", "2004 2 4 1 300 0.1 1 1 1 0 0.2", "the fleet of a catch row"),
        ("red.dat", "catch 1 2004", "2004 2 1 1 300 0 1 1 1 0 0.2", "the CV of the catch, above zero"),
        ("red.dat", "M shares 2003", "0.3 0 0.6", "shares of M that sum to 1"),
        ("red.dat", "composition 3 2004", "2005 1 3 2 0 0 0 25 1 2 3 4", "the same years"),
        ("red.ctl", "male M", "0.2 0.05 1 7 0.2 0.1 4", "the prior of M of mature males"),
        ("red.ctl", "male M", "0.2 0.05 1 1 0.2 0 4", "prior"),
        ("red.prj", "F years", "2008 2013", "the last year for averaging F"),
        ("gmacs.dat", "peel", "12", "Leave out at most 11"),
    ],
)
def test_damage_is_named_by_file_and_line_with_what_was_expected(folder, file, label, values, expected):
    line = edit(folder, file, label, values)
    message = refusal(folder)

    assert message.startswith(f"{file}, line {line}:") and expected in message


def test_a_missing_value_is_traced_to_the_row_that_lacks_it(folder):
    line = edit(folder, "red.dat", "catch 1 2004", "2004 2 1 1 300 0.1 1 1 1 0.2")

    assert f"missing or extra from line {line} on" in refusal(folder)


@pytest.mark.parametrize("version", [14, 20, 29, 32, 37, 41])
@pytest.mark.parametrize("file", ["gmacs.dat", "red.dat", "red.ctl", "red.prj"])
def test_a_cut_off_file_is_named_with_its_last_line(tmp_path, file, version):
    path = write_folder(tmp_path, version) / file
    lines = path.read_text(encoding="utf-8").splitlines()
    kept = len(lines) * 3 // 4
    path.write_text("\n".join(lines[:kept]), encoding="utf-8")

    assert refusal(tmp_path, None).startswith(f"{file}, line {kept}: the file ends here.\nExpected")


@pytest.mark.parametrize(
    ("file", "label", "values"),
    [
        ("red.dat", "years", "2001 2000000000"),
        ("red.dat", "seasons", "1000000"),
        ("red.dat", "fleets", "1000000"),
        ("red.dat", "classes", "1000000"),
        ("red.dat", "catch series", "0 999999999"),
        ("red.dat", "catch rows", "11 999999999 12"),
        ("red.dat", "index rows", "999999999"),
        ("red.dat", "bins", "5 5 999999999"),
        ("red.dat", "growth data", "3 999999999"),
        ("red.dat", "environment", "0 999999999"),
        ("red.ctl", "block groups", "999999999"),
    ],
)
def test_a_declared_count_past_its_limit_is_refused_where_it_stands(folder, file, label, values):
    line = edit(folder, file, label, values)

    assert refusal(folder).startswith(f"{file}, line {line}:")


def test_a_file_past_the_size_limit_is_refused_unread(folder):
    with (folder / "red.dat").open("ab") as file:
        file.truncate(10_000_001)

    assert "too many bytes" in refusal(folder)


@pytest.mark.parametrize("name", ["../red.dat", "..\\red.dat", "{parent}/red.dat", "C:red.dat", "link.dat"])
def test_a_file_name_cannot_lead_outside_the_folder(folder, name):
    outside = (folder / "red.dat").rename(folder.parent / "red.dat")
    if name == "link.dat":
        try:
            (folder / name).symlink_to(outside)
        except OSError:
            pytest.skip("this account cannot make symbolic links")
    edit(folder, "gmacs.dat", "data file", name.format(parent=folder.parent))

    assert refusal(folder).startswith("gmacs.dat, line 1:") and "leads outside the folder" in refusal(folder)


# ---- gmacs.pin


def test_a_pin_file_is_not_read_and_the_user_is_told(folder, clean):
    for name in ("gmacs.pin", "gmacs.par"):
        (folder / name).write_text("not numbers", encoding="utf-8")
    found = read(folder)

    assert_same(found, clean)
    assert [text.partition(":")[0] for text in noted(found)] == ["gmacs.pin"]
