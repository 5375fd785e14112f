"""Versions from 2.20.33 on: their arithmetic and options, and the eras that are refused by name."""

import pytest
from gmacs.invented import ECONOMICS, edit, write_folder, write_tanner

import crablib


def refusal(folder, **settings):
    with pytest.raises(crablib.InputError) as error:
        crablib.load(folder, settings)
    return str(error.value)


def says(stock, words):
    return any(words in warning for warning in stock.warnings)


def write_header(folder, file, version):
    (folder / file).write_text(f"# TheHeader\n## GMACS Version {version}; ** AEP **; Compiled\n", encoding="utf-8")


@pytest.fixture(scope="module")
def tanner(tmp_path_factory):
    return write_tanner(tmp_path_factory.mktemp("tanner"))


@pytest.mark.parametrize(
    ("version", "predictions", "blocks", "rows"),
    [
        (34, "without_f", "through_last_year", "counted"),
        (36, "without_f", "through_last_year", "ignored"),
        (37, "only_with_f", "through_last_year", "ignored"),
        (39, "only_with_f", "through_coming_year", "ignored"),
        (47, "only_with_f", "through_coming_year", "ignored"),
    ],
)
def test_each_version_has_its_own_arithmetic(tmp_path, version, predictions, blocks, rows):
    stock = crablib.load(write_folder(tmp_path, version), gmacs_version=f"2.20.{version}")
    found = stock.setting("model.conventions")

    assert (found["joined_predictions"], found["open_blocks"], found["unfitted_catch_rows"]) == (
        predictions,
        blocks,
        rows,
    )
    assert found["ofl_depletion"] == "encounters"  # only 3.00.01 changed that
    assert says(stock, "confirms") == (version != 34)


def test_a_layout_that_versions_with_other_answers_share_is_read_as_the_one_in_use(tmp_path):
    folder = write_folder(tmp_path, 37)
    edit(folder, "red.ctl", "predictions", "1 1 1")
    stock = crablib.load(folder)

    assert stock.setting("gmacs_version") == "2.20.37"
    assert says(stock, "2.20.35b to 2.20.36: catch compositions are not weighted by F")
    assert says(stock, "sampled in 2002, 2004, 2006, 2008, 2010, 2012, when its fleet has no F")


@pytest.mark.parametrize(
    ("layout", "named", "read_as"), [(32, "32b", "32"), (33, "32b", "33"), (34, "34a", "34"), (37, "37c", "37")]
)
def test_a_letter_counts_only_where_it_changed_something(tmp_path, layout, named, read_as):
    write_header(write_folder(tmp_path, layout), "gmacs_files_in.dat", f"2.20.{named}")

    assert crablib.load(tmp_path).setting("gmacs_version") == f"2.20.{read_as}"


@pytest.mark.parametrize(("version", "flags"), [("2.20.35a", "0 3"), ("2.20.35b", "0 0 3")])
def test_the_data_file_changed_twice_within_2_20_35(tmp_path, version, flags):
    edit(write_folder(tmp_path, 36), "red.dat", "catch series", flags)

    assert len(crablib.load(tmp_path, gmacs_version=version).catch) == 29
    assert "follow the grammar of" in refusal(tmp_path, gmacs_version="2.20.35")


def test_prices_and_costs_are_read_past_and_noted(tmp_path):
    folder = write_folder(tmp_path, 41)
    edit(folder, "red.prj", "yields", "0 1")
    edit(folder, "red.prj", "State rule", f"0 0 0 {ECONOMICS}")

    assert says(crablib.load(folder, gmacs_version="2.20.41"), "maximum economic yield")


def test_each_new_code_becomes_a_named_option(tanner):
    stock = crablib.load(tanner)
    model = stock.settings["model"]
    males, survey = model["growth"]["male"], model["compositions"]["Survey"]
    yearly = model["fleets"]["Survey"]["selectivity"]["male"]["parameters"]["midpoint"]["blocks"]
    reach = model["fleets"]["Pot"]["selectivity"]["female"]

    assert (males["form"], males["most_classes"], males["beyond_most"]) == ("gamma_increment", 10, "dropped")
    assert model["growth"]["female"]["form"] == "mirror"
    assert model["female_weight_in_mmb"] == 1 and says(stock, "both sexes in full")
    assert model["recruitment"]["log_mean"]["blocks"][0]["start"] == 6
    assert "prior" not in model["recruitment"]["log_mean"]
    assert [(block["years"][0], block["effect"]) for block in yearly] == [(2004, "power"), (2005, "power")]
    assert (reach["form"], reach["parameters"]["plateau_share"]["start"]) == ("double_normal_reach", 0.25)
    assert (survey["likelihood"], survey["small_share"], survey["joined"]) == ("offset_multinomial", 1e-5, "as_written")
    assert model["fleets"]["Trawl"]["fishing"]["without_catch"] == "proportional_to_effort"
    assert stock.ogives[["from_size_mm", "to_size_mm", "mature_share"]].values.tolist() == [
        [70, 100, 0.3],
        [100, 135, 0.9],
    ]


@pytest.mark.parametrize(
    ("file", "label", "values", "named"),
    [
        ("red.ctl", "deviations", "2001 2012 2 2 3 0.5", "a terminal molt of type 2"),
        ("red.ctl", "male growth", "11 1 0", "a growth matrix of type 11"),
        ("red.ctl", "female growth", "3 1 1", "growth copied to females whose time blocks"),
        ("red.ctl", "survey width", "10 1 30 0 1 9 -1 0 0 0 0 2 1 0.3", "random walks of two types"),
        ("red.dat", "season types", "1 3 1", "a season of type 3"),
        ("red.dat", "catch 3 2003", "2003 2 0 0.1 1 0 0 0.8", "neither catch nor effort"),
        ("red.dat", "catch 3 2003", "2003 2 0 0.1 1 9 1 0.8", "in the mean F per unit of effort"),
    ],
)
def test_a_new_option_that_is_not_supported_is_refused_by_name_file_and_line(tmp_path, file, label, values, named):
    line = edit(write_tanner(tmp_path), file, label, values)
    lines = refusal(tmp_path).split("\n")

    assert any(each.startswith(f"{file}, line {line}:") and named in each and "not support" in each for each in lines)


def test_an_option_later_than_the_layout_is_named(tmp_path):
    line = edit(write_folder(tmp_path, 34), "red.ctl", "predictions", "1 -2 -2")

    assert refusal(tmp_path).startswith(f"red.ctl, line {line}:") and "only from 2.20.37" in refusal(tmp_path)


# ---- Eras

OLD_CONTROL = "9\n0.18 0.01 1 -4 2 0.18 0.02\n" + "7 -10 20 1 0 -10 20\n" * 8 + "9999\n"
NAMES = "red.dat red.ctl red.prj"


@pytest.mark.parametrize(
    ("files", "era"),
    [
        ({"gmacs.dat": NAMES, "red.ctl": "12 0.2"}, "2018 to 2020"),
        ({"gmacs.dat": f"{NAMES} 0 0.1 1 1 1 1 1 0 9999", "red.ctl": "12 0.2"}, "2021 to 2023"),
        ({"gmacs.dat": f"{NAMES} t Crab 0 0.1 1 1 1 1 1 0 10 -1 1 0 0 9999", "red.ctl": "12 0.2"}, "early 2024"),
        ({"red.ctl": OLD_CONTROL}, "layout of GMACS 2.01"),
        ({"red.ctl": "2 1 1", "Gmacsall.out": "## GMACS Version 2.20.06; Compiled"}, "version 2.20.06"),
        ({"gmacs.dat": f"Red_crab {NAMES} 2001 2012 3 2 2 1 5"}, "layout of GMACS 3.00"),
        ({"red.ctl": "2 1 1", "gmacs_files_in.dat": "## GMACS Version 3.00.01; Compiled"}, "version 3.00.01"),
    ],
)
def test_a_folder_of_another_era_is_refused_as_that_and_not_as_damaged(tmp_path, files, era):
    write_folder(tmp_path)
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    for message in (refusal(tmp_path), refusal(tmp_path, gmacs_version="2.20.20")):
        assert era in message and ("too new" if "3.00" in era else "too old") in message and "Expected" not in message


def test_a_data_file_without_the_environment_s_flag_is_too_old(tmp_path):
    edit(write_folder(tmp_path, 14), "red.dat", "environment", "0")

    assert "too old" in refusal(tmp_path) and "Expected" not in refusal(tmp_path)


def test_an_old_heading_on_a_damaged_file_does_not_hide_the_damage(tmp_path):
    edit(write_folder(tmp_path), "red.ctl", "block groups", "## GMACS Version 2.11.05;\n2")
    assert crablib.load(tmp_path, gmacs_version="2.20.20").title == "Invented red crab"

    line = edit(tmp_path, "red.ctl", "male M", "0.2 0.05 one 2 0.2 0.1 4")
    assert refusal(tmp_path).startswith(f"red.ctl, line {line}:")


@pytest.mark.parametrize("file", ["Gmacsall.out", "gmacs_files_in.dat"])
def test_a_private_variant_is_read_as_public_gmacs_only_on_request(tmp_path, file):
    write_header(write_folder(tmp_path, 34), file, "2.20.34-mine")

    assert refusal(tmp_path).startswith(f"{file}: found version 2.20.34-mine, a private variant")
    assert "public GMACS" in refusal(tmp_path, gmacs_version="2.20.34-mine")
    assert says(crablib.load(tmp_path, gmacs_version="2.20.34"), "private variant")
