"""Figures and tables of one size-structured fit or several, against hand calculations."""

import io
import math

import altair as alt
import numpy as np
import pandas as pd
import pytest

import crablib
from crablib.plots import population, theme


@pytest.fixture(scope="module")
def smbkc():
    return crablib.load("smbkc", alternatives=[]).fit()


@pytest.fixture(scope="module")
def norton():
    return crablib.compare([crablib.load(name, alternatives=[]).fit() for name in ("nsrkc", "nsrkc-gmacs")])


def data_of(chart):
    data = chart.data
    return data if isinstance(data, pd.DataFrame) else pd.read_csv(io.StringIO(data["values"]), dtype={"model": str})


def test_handling_mortality_is_given_by_runs_of_consecutive_years():
    rates = [0.321, 0.321, 0.5, 0.321, 0.5, 0.5]
    years = range(2000, 2006)
    discards = pd.DataFrame({"year": years, "type": "discard", "catch_t": 4.0, "handling_mortality": rates})
    catch = pd.concat([discards, discards.assign(type="retained", handling_mortality=np.nan)]).assign(fleet="Pots")
    fit = crablib.Stock({"tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}, catch=catch).fit()
    spans = fit.tables.handling_mortality().frame.set_index("Share that die")["Years"]
    assert spans.to_dict() == {0.321: "2000–2001 and 2003", 0.5: "2002 and 2004–2005"}
    assert fit.tables.handling_mortality()[0].written()[1].cells == ["0.321", "0.500"]


def test_parameters_have_plain_names_and_their_natural_scale(smbkc):
    table = smbkc.tables.parameters().frame.set_index("Parameter")
    offset = smbkc.parameters.loc["natural_mortality[male,1998-1998]"]
    die_off = table.loc["Natural mortality, male, 1998"]
    assert die_off["Estimate"] == pytest.approx(smbkc.natural_mortality_by_year.set_index("year")["rate"][1998])
    assert die_off["Standard error"] == pytest.approx(0.18 * math.exp(offset["estimate"]) * offset["sd"])
    selectivity = smbkc.curves.query("curve == 'selectivity' and fleet == 'ADF&G pot'")["value"].iloc[0]
    assert table.loc["Selectivity, ADF&G pot, male, class 1", "Estimate"] == pytest.approx(selectivity)
    assert not table.index.str.contains(r"[_\[]|\blog\b", case=False).any()


def test_size_fits_are_steps_with_sample_sizes_and_no_empty_panel(smbkc):
    chart = smbkc.plot.composition_fits("ADF&G pot")
    given = smbkc.stock.compositions.query("series == 'ADF&G pot'")
    wanted = {f"{year}: N = {n:.0f}" for year, n in zip(given["year"], given["sample_size"], strict=True)}
    assert set(data_of(chart)["panel"]) == wanted and len(wanted) % 4
    assert (data_of(chart)["size"].min(), data_of(chart)["size"].max()) == (90, 135)
    for grid in chart.to_dict(validate=False)["vconcat"]:
        assert len(grid["transform"][0]["filter"]["oneOf"]) % grid["columns"] == 0
        assert {layer["mark"]["interpolate"] for layer in grid["spec"]["layer"]} == {"step"}


def test_mean_size_is_that_of_the_sample(smbkc):
    shares = smbkc.stock.compositions.query("series == 'NMFS trawl' and year == 1990").filter(like="_mm").iloc[0]
    drawn = data_of(smbkc.plot.mean_size("NMFS trawl")).set_index("year")["observed"][1990]
    assert drawn == pytest.approx(np.average([97.5, 112.5, 127.5], weights=shares))


def test_mature_and_legal_males_are_the_classes_that_the_sizes_table_says(smbkc):
    numbers = smbkc.numbers.groupby(["year", "size"]).sum().unstack()
    drawn = data_of(smbkc.plot.abundance()).pivot(index="year", columns="panel", values="value")
    assert drawn["Legal males"].tolist() == pytest.approx(numbers[127.5].tolist())
    assert drawn["Mature males"].tolist() == pytest.approx((numbers[112.5] + numbers[127.5]).tolist())


def test_the_exploitation_rate_is_catch_over_biomass_unless_the_catch_is_confidential(smbkc):
    rates = data_of(smbkc.plot.exploitation_rate()).query("panel == 'Total catch over MMB'").set_index("year")["value"]
    wanted = (smbkc.total_catch["total"] / smbkc.mmb["value"]).reindex(rates.index)
    assert rates.tolist() == pytest.approx(wanted.tolist(), nan_ok=True) and 0 < rates.isna().sum() < len(rates)


def test_models_that_name_a_series_differently_share_its_panel(norton):
    drawn = {
        "series": norton.plot.index_fits(),
        "panel": norton.plot.mean_size(),
    }
    for column, chart in drawn.items():
        assert data_of(chart).groupby(column)["model"].nunique().eq(2).all()
    assert data_of(norton.plot.selectivity()).groupby("panel")["model"].nunique().eq(2).all()
    assert data_of(norton.plot.index_fits())["series"].nunique() == 4


def test_reference_points_and_mortality_by_model(norton):
    table = norton.tables.reference_points().frame.set_index("Quantity")
    assert table.loc["OFL (t)"].tolist() == pytest.approx([fit.ofl for fit in norton.values()])
    assert table.loc["Natural mortality (per year)"].tolist() == pytest.approx([0.18, 0.18])
    assert norton.tables.natural_mortality().frame["Model"].tolist() == ["21.0", "24.0"]


def test_the_cumulative_distribution_crosses_one_half_at_the_median(norton):
    drawn = data_of(norton.plot.cumulative_distributions()).query("panel == 'OFL (t)'")
    for name, own in drawn.groupby("model"):
        median = norton[name].distribution.ofl.quantile(0.5)
        assert np.interp(median, own["value"], own["chance"]) == pytest.approx(0.5, abs=0.02)


def test_the_fishery_table_is_checked_and_hides_effort_beside_a_confidential_catch():
    catch = pd.DataFrame({"year": [2000, 2001], "fleet": "Pots", "catch_t": [90, 77], "confidential": [False, True]})
    effort = catch[["year", "fleet"]].assign(tac_t=[100, 80], vessels=[12, 2], pot_lifts=[4000, 3131], cpue=[9, 8.25])
    settings = {"tier": 5, "abc_buffer": 0.25, "year_style": "calendar", "model": {"kind": "average_catch"}}
    settings["control_rule"] = {"reference_years": [[2000, 2000]]}
    stock = crablib.Stock(settings, catch=catch, fishery=effort)
    table = stock.fit().tables.fishery().frame.set_index("Year")
    assert table.loc["2000"].tolist() == [100, "12", "4,000", 9, 90]
    assert table.loc["2001"].tolist() == [80, *["confidential"] * 4] and "3131" not in stock.fishery.to_csv()
    assert data_of(stock.fit().plot.catch_and_tac())["limit"].tolist() == [100, 80]
    with pytest.raises(crablib.InputError, match="vessels"):
        stock.change(fishery=effort.assign(vessels=-1))


def test_both_kinds_of_model_name_shell_conditions_alike(norton):
    for fit in norton.values():
        assert set(fit.composition_fits["part"]) - {""} == {"new shell", "old shell"}


def test_no_tables_have_no_frame(smbkc):
    tables = smbkc.tables.indices()
    tables.clear()
    with pytest.raises(crablib.NotApplicable, match="no table of indices"):
        _ = tables.frame


def test_panels_are_valid_and_leave_the_chart_that_they_were_made_from():
    data = pd.DataFrame({"name": list("abc"), "value": [1, 2, 3]})
    chart = alt.Chart(data).mark_bar().encode(y="value:Q")
    before = chart.to_dict()
    rows = theme.panels(chart, "name", data["name"], free="").to_dict(validate=True)["vconcat"]
    assert [row["transform"][0]["filter"]["oneOf"] for row in rows] == [["a", "b"], ["c"]]
    assert chart.to_dict() == before


def test_yearly_parameters_take_a_row_a_year_and_their_file_a_row_each(smbkc):
    tables = [table for table in smbkc.tables.parameters() if table.part == "yearly"]
    own = smbkc.parameters.loc["recruit_deviation[1990]"]
    cell = tables[0].layout.set_index("Year").loc[1990, "Recruit deviation"]
    shown = [float(number) for number in cell.replace("−", "-").rstrip(")").split(" (")]
    assert shown == pytest.approx([own["estimate"], own["sd"]], rel=0.005)
    cells = sum(table.layout.drop(columns="Year").count().sum() for table in tables)
    assert cells == len(pd.read_csv(io.StringIO(tables[0].csv())))


def test_a_caption_names_the_model_that_a_figure_cannot_show(norton):
    assert "Model 21.0 has no fitted catches." in norton.plot.catch_fits().description
    assert "has no" not in norton.plot.selectivity().description


def test_a_model_that_ends_earlier_keeps_its_curve_beside_one_that_changes_yearly(norton):
    spans = [("21.0", 2000, 2004), *(("24.0", year, year) for year in range(2000, 2006))]
    rows = pd.DataFrame(spans, columns=["model", "first_year", "last_year"]).assign(fleet="Pots", size=100)
    chart, _ = population._overlaid_curves(norton._models, rows.assign(value=rows["last_year"]), "")
    assert data_of(chart).set_index("model")["value"].to_dict() == {"21.0": 2004, "24.0": 2005}


def test_the_bridge_does_not_subtract_the_objectives_of_different_kinds_of_model(norton):
    assert norton.tables.bridge().frame["Change in objective"].tolist() == ["–", "–"]
