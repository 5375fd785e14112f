"""The status, basis and buffer tables say what the record says, to its own digits, and mark what is new."""

import re
from decimal import Decimal

import pandas as pd
import pytest
from chapters import write, write_catch_stock
from hypothesis import given, settings
from hypothesis import strategies as st

import crablib


def printed(table):
    """A table's cells as a reader sees them, by year."""
    return pd.DataFrame({column.header: column.cells for column in table.written()}).set_index("Year")


def shaded(table):
    return {(table.frame.iloc[i, 0], table.frame.columns[j]) for i, j in table.shaded}


def with_record(folder, record, retained=(10, 20, 30), **params):
    """Its OFL is the mean of 10, 20 and 30 t, and 2 t of bycatch: 22 t, for 2003."""
    path = write_catch_stock(folder, "bank", retained, [[2000, 2002]], year_style="calendar", **params)
    write(folder / "data/bank/adopted.csv", record)
    return crablib.load(path)


@pytest.fixture(scope="module")
def st_matthew():
    """The record does not depend on the fit, so the starting values will do."""
    return crablib.load("smbkc").evaluate()


def test_st_matthew_has_only_the_buffers_that_its_safe_states(st_matthew):
    """2020 Crab SAFE, introduction: 25%, "a return to the correct buffer from a mistakenly applied 20%"."""
    table = printed(st_matthew.tables.buffer_history()[0])
    assert table["Buffer"].tolist() == ["–", "–", "–", "20%", "25%"]
    assert "mistake" in table.loc["2019/20", "Reason"]


def test_st_matthew_and_pribilof_golden_have_the_pounds_that_were_adopted(st_matthew):
    """2020 Crab SAFE: an OFL of 0.04 kt or 0.096 million lb in 2019/20, and a limit of 59 t or 130,000 lb."""
    tonnes, pounds = map(printed, st_matthew.tables.status_and_catch())
    assert tonnes.loc["2019/20", "OFL"] == "40"
    assert pounds.loc["2019/20", "OFL"] in ("96,000", "0.096")
    tonnes, pounds = map(printed, crablib.load("pigkc").fit().tables.status_and_catch())
    assert (tonnes.loc["2017"].iloc[0], pounds.loc["2017"].iloc[0]) == ("59", "130,000")


def test_landings_that_the_model_weighs_differently_are_explained_beside_its_table(st_matthew):
    assert "turns numbers of crab into weight" in st_matthew.tables.removals()[0].note


def test_a_conversion_has_no_more_digits_than_the_record(tmp_path):
    record = "year,tac_kt,ofl_kt,abc_kt\n2001,0,0.04,0.030\n2002,0.1,0.04321,0.03\n"
    tonnes, pounds = with_record(tmp_path, record).fit().tables.status_and_catch()
    assert printed(tonnes).loc["2002", ["TAC", "OFL"]].tolist() == ["100", "43.21"]
    assert printed(pounds).loc["2001", ["TAC", "OFL", "ABC"]].tolist() == ["0", "90,000", "66,000"]
    assert printed(pounds).loc["2002", "OFL"] == "95,260"  # 43.21 t is 95,262 lb
    assert "converted" in pounds.note and "converted" not in tonnes.note


@settings(max_examples=8, deadline=None, derandomize=True)
@given(digits=st.integers(1, 99_999), places=st.integers(0, 4), mark=st.sampled_from(".,"))
def test_every_recorded_number_is_printed_as_it_was_written(tmp_path_factory, digits, places, mark):
    number = Decimal(digits).scaleb(-places)
    record = f"year;tac_t;ofl_t\n2002;{number:f};21.5\n".replace(".", mark)
    table = with_record(tmp_path_factory.mktemp("record"), record).fit().tables.status_and_catch()[0]
    assert printed(table).loc["2002", "TAC"] == f"{number:,f}"


def test_two_units_that_disagree_are_refused(tmp_path):
    with pytest.raises(crablib.InputError, match=r"adopted.csv, line 2.*does not agree"):
        with_record(tmp_path, "year,ofl_t,ofl_lb\n2002,59,160000\n")


def test_only_what_this_fit_computes_is_shaded():
    fit = crablib.load("pirkc", stand_in="").fit()
    status, basis = fit.tables.status_and_catch()[0], fit.tables.ofl_basis()[0]
    ended = {("2018/19", "MSST"), ("2018/19", "MMB")}
    assert shaded(status) == ended | {("2019/20", column) for column in ("MMB", "OFL", "ABC")}
    assert {year for year, _ in shaded(basis)} == {"2019/20"}
    assert status.html().count("<strong>") == 5
    assert "for 2019/20, 15 February 2020" in status.note


def test_footnotes_are_lettered_once_each_and_private_notes_stay_private(tmp_path):
    record = (
        "year,ofl_t,footnote,note\n2000,20,Set <b>late</b>,secret\n2001,20,Closed early.,\n2002,20,Set <b>late</b>,\n"
    )
    table = with_record(tmp_path, record).fit().tables.status_and_catch()[0]
    assert printed(table).index.tolist() == ["2000ᵃ", "2001ᵇ", "2002ᵃ", "2003"]
    assert table.note.endswith("ᵃ Set <b>late</b>. ᵇ Closed early.")
    assert "<b>" not in table.html() and "secret" not in table.html()
    assert table.frame["Year"].tolist() == ["2000", "2001", "2002", "2003"]


def test_two_total_catches_for_a_year_are_both_named_with_the_reason(tmp_path):
    record = "year,retained_catch_t,total_catch_t,ofl_t\n2001,20,22.4,40\n2002,30,32,40\n2000,10,12.0,40\n"
    note = with_record(tmp_path, record).fit().tables.status_and_catch()[0].note
    assert re.search(r"handling mortality\. .* a total catch of 22\.0 t in 2001\.", note)
    assert "2002" not in note and "retained catch of" not in note


@pytest.mark.parametrize(("finding", "expected"), [("no", False), ("Yes", True), ("", None)])
def test_an_overfishing_finding_stands_where_the_catch_is_withheld(tmp_path, finding, expected):
    fit = with_record(tmp_path, f"year,total_catch_t,ofl_t,overfishing_occurred\n2002,Conf,40,{finding}\n").fit()
    assert fit.overfishing is expected and fit.summary()["overfishing"] is expected
    assert ("overfishing did not occur in 2002" in fit.tables.status_and_catch()[0].note) == (expected is False)


@pytest.mark.parametrize("finding", ["no", "perhaps"])
def test_a_finding_that_is_unclear_or_contradicted_is_refused_without_the_catch(tmp_path, finding):
    record = f"year,total_catch_t,ofl_t,overfishing_occurred,confidential\n2002,47.31,40,{finding},yes\n"
    with pytest.raises(crablib.InputError, match=r'adopted.csv, line 2.*"overfishing_occurred"') as refusal:
        with_record(tmp_path, record)
    assert "47.3" not in str(refusal.value)


@pytest.mark.parametrize(("mark", "retained"), [("yes", 30), ("", "29.317*")])
def test_a_confidential_catch_is_in_no_unit_footnote_or_comparison(tmp_path, mark, retained):
    head = "year,total_catch_t,total_catch_lb,ofl_t,footnote,confidential"
    stock = with_record(tmp_path, f"{head}\n2002,37.31,82254,40,In 2002 it was 37.3 t,{mark}\n", (10, 20, 30))
    if not mark:  # the catch table's mark hides the record's total too
        path = write_catch_stock(tmp_path, "bank", (10, 20, retained), [[2000, 2001]], year_style="calendar")
        stock = crablib.load(path)
    fit = stock.fit()
    shown = [text for table in fit.tables.status_and_catch() for text in (table.html(), table.csv())]
    shown += [fit.adopted.to_csv(), stock.adopted.to_csv()]
    assert not re.search(r"37\.3|82,?25|29\.3|31\.3", " ".join(shown))
    assert "In 2002 it was (confidential) t" in shown[0]


def test_tier_5_advice_for_several_years(tmp_path):
    fit = with_record(tmp_path, "year,tier,ofl_t\n2002,5,40\n", advice_years=3).fit()
    status = fit.tables.status_and_catch()[0]
    assert status.frame.set_index("Year")["OFL"].to_dict() == {"2002": 40, "2003": 22, "2004": 22, "2005": 22}
    assert shaded(status) == {(year, limit) for year in ("2003", "2004", "2005") for limit in ("OFL", "ABC")}
    assert len(fit.tables.ofl_basis().frame) == 4
    with pytest.raises(crablib.InputError, match="advice_years"):
        crablib.load("pirkc", advice_years=2)


def test_tier_3_names_its_proxies_and_each_area_has_a_basis_table():
    record = pd.DataFrame({"area": "East", "year": [2022], "tier": "3a", "b_msy_kt": 6.61, "f_msy": 0.57})
    stock = crablib.load("aigkc")
    east, west = stock.setting("model.areas")
    fit = stock.change(area_basis=record.assign(area=east)).evaluate()
    tables = {table.part: table for table in fit.tables.ofl_basis()}
    assert len(tables) == 6 and all(f" in {west}" in table.caption for table in list(tables.values())[4:])
    own = list(tables.values())[2]
    assert printed(own).loc["2022/23", ["B35%", "F35%"]].tolist() == ["6.61", "0.57"]
    assert own.frame["B35%"].iloc[-1] == pytest.approx(fit.area(east).b_msy / 1000)
    assert "B<sub>35%</sub>" in own.html()
    with pytest.raises(crablib.InputError, match=r"area_basis, row 0.*Nowhere"):
        stock.change(area_basis=record.assign(area="Nowhere"))


def test_a_biomass_date_must_be_a_day_and_a_month():
    with pytest.raises(crablib.InputError, match="biomass_date"):
        crablib.load("pirkc", biomass_date="31 February")
