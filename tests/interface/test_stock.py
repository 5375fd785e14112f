"""A stock in memory: its frames, changes to it, and saving it."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crablib

KINDS = ["wairkc", "pirkc", "nsrkc", "smbkc", "aigkc"]
SETTINGS = {"tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}
SECRET = 731.25


def catches(weights, **more):
    years = 2000 + np.arange(len(weights))
    return pd.DataFrame({"year": years, "fleet": "Pots", "type": "retained", "catch_t": weights, **more})


@pytest.fixture
def marked():
    frame = catches([100, SECRET, 200, 300], confidential=[False, True, False, False], note=["", f"{SECRET} t", "", ""])
    return crablib.Stock(SETTINGS, catch=frame)


def refusal(action):
    with pytest.raises(crablib.InputError) as caught:
        action()
    return str(caught.value)


def test_a_frame_is_the_file(request):
    on_disk = pd.read_csv(request.config.rootpath / "data/nsrkc/survey.csv")
    pd.testing.assert_frame_equal(crablib.load("nsrkc").survey, on_disk, check_dtype=False)


@pytest.mark.parametrize("name", KINDS)
def test_frames_and_settings_make_the_same_stock_in_memory_and_on_disk(name, tmp_path):
    stock = crablib.load(name)
    frames = {table: stock.table(table, reveal=True) for table in stock.tables}

    rebuilt = crablib.load(crablib.Stock(stock.settings, **frames).save(tmp_path, "again"), reveal=True)

    assert rebuilt.settings == stock.settings and rebuilt.tables == stock.tables
    for table, frame in frames.items():
        pd.testing.assert_frame_equal(rebuilt.table(table), frame)


@given(st.lists(st.floats(1e-3, 1e6), min_size=1, max_size=8))
def test_no_digit_is_lost_between_a_frame_and_the_stock(weights):
    assert crablib.Stock(SETTINGS, catch=catches(weights)).catch["catch_t"].tolist() == weights


def test_a_real_number_beside_text_with_decimal_commas_keeps_its_value():
    assert crablib.Stock(SETTINGS, catch=catches(["10,5", 123.456])).fit().ofl == pytest.approx((10.5 + 123.456) / 2)


def test_an_edit_survives_later_changes_and_never_reaches_the_original():
    stock = crablib.load("pirkc")
    survey = stock.survey
    survey.loc[3, "cv"] = 0.123

    changed = stock.change(survey=survey).change(natural_mortality=0.3)

    assert changed.survey.loc[3, "cv"] == 0.123 != stock.survey.loc[3, "cv"]
    assert (changed.setting("natural_mortality"), stock.setting("natural_mortality")) == (0.3, 0.18)


def test_a_stock_does_not_read_its_files_again(tmp_path):
    stock = crablib.load(crablib.Stock(SETTINGS, catch=catches([1, 2])).save(tmp_path, "mine"))
    shutil.rmtree(tmp_path)
    assert stock.change(abc_buffer=0.5).catch["catch_t"].tolist() == [1, 2]


def test_a_frame_holds_the_data_changes_and_an_edit_of_it_is_not_overwritten_by_them():
    edit = {"file": "catch.csv", "where": {"year": 2001}, "set": {"catch_t": 7.5}}
    stock = crablib.Stock(SETTINGS, catch=catches([1, 2])).change(data_changes=[edit])
    assert stock.catch["catch_t"].tolist() == [1, 7.5]
    assert stock.change(catch=stock.catch.assign(catch_t=[3, 4])).catch["catch_t"].tolist() == [3, 4]


def test_an_index_of_years_is_a_column():
    assert crablib.Stock(SETTINGS, catch=catches([1, 2]).set_index("year")).catch["year"].tolist() == [2000, 2001]


def test_a_bad_cell_is_named_by_its_table_row_label_and_column():
    stock = crablib.load("nsrkc")
    survey = stock.survey.iloc[::-1].copy()
    survey.loc[2, "cv"] = -1
    message = refusal(lambda: stock.change(survey=survey))
    assert 'survey, row 2 (year 1982), column "cv": found "-1"' in message and ".csv" not in message


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"natural_mortalty": 0.2}, 'Did you mean "natural_mortality"'),
        ({"natural_mortality": -1}, "must be above 0"),
        ({"natural_mortality": float("nan")}, "finite"),
        ({"control_rule.gama": 1}, 'Did you mean "gamma"'),
        ({"survy": pd.DataFrame()}, 'Did you mean "survey"'),
        ({"survey": [1, 2]}, "DataFrame"),
        ({"survey": None}, "survey"),
        ({"tags": pd.DataFrame({"a": [1]})}, "does not read"),
        ({"fixed.log_proces_sd": 0}, 'Did you mean "log_process_sd"'),
    ],
)
def test_a_bad_change_is_refused_in_pythons_terms(changes, expected):
    message = refusal(lambda: crablib.load("pirkc").change(changes))
    assert expected in message and "--set" not in message


def test_a_table_that_the_model_lacks_and_a_misspelt_name_say_so():
    stock = crablib.load("wairkc")
    with pytest.raises(crablib.NotApplicable, match="reads no survey table"):
        _ = stock.survey
    with pytest.raises(AttributeError, match='Did you mean "catch"'):
        _ = stock.cacth


def test_a_confidential_value_is_masked_until_revealed(marked):
    assert str(SECRET) not in marked.catch.to_csv() and marked.catch["confidential"][1]
    assert marked.table("catch", reveal=True)["catch_t"][1] == SECRET


def test_a_masked_value_survives_edits_reordering_and_a_change_of_unit(marked):
    frame = marked.catch.iloc[::-1]
    frame = frame.assign(catch_kg=1000 * frame["catch_t"]).drop(columns="catch_t")
    assert marked.change(catch=frame).table("catch", reveal=True)["catch_kg"].tolist() == [3e5, 2e5, 1e3 * SECRET, 1e5]


@pytest.mark.parametrize("edit", [{"confidential": False}, {"year": [2000, 2005, 2002, 2003]}])
def test_a_masked_value_is_neither_released_nor_lost_by_accident(marked, edit):
    assert "reveal=True" in refusal(lambda: marked.change(catch=marked.catch.assign(**edit)))


def test_saving_keeps_the_prose_and_overwrites_nothing(tmp_path):
    stock = crablib.load("pirkc")
    stock.save(tmp_path, "mine")
    assert (tmp_path / "data/mine/prose/introduction.md").is_file()
    assert "exists already" in refusal(lambda: stock.change(abc_buffer=0.5).save(tmp_path, "mine"))
    assert crablib.load(tmp_path / "params/mine.yaml").settings == stock.settings
