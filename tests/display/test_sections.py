"""What the five notebooks say and draw, for each kind of model."""

import json
import re

import numpy as np
import pytest
from readings import SECTIONS, Reading, bundled, cells, unfitted

import crablib

POUND = 0.45359237e-3  # tonnes


@pytest.fixture(scope="module", params=["nsrkc", "pigkc", "pibkc", "aigkc"])
def reading(request):
    return Reading(unfitted("aigkc")) if request.param == "aigkc" else bundled(request.param)


@pytest.mark.parametrize("name", SECTIONS)
def test_a_notebook_is_committed_clean_with_the_same_parameters(name):
    assert not any(cell.get("outputs") for cell in cells(name))
    assert cells(name)[1]["metadata"]["tags"] == ["parameters"]
    assert cells(name)[1]["source"] == cells("summary")[1]["source"]


def test_no_question_goes_unanswered_and_no_gap_shows(reading):
    for (bundle, about), (following, _) in zip(reading.outputs, reading.outputs[1:], strict=False):
        if about["kind"] == "markdown" and re.fullmatch(r"### .*", bundle["text/html"]):
            assert not re.match("#{1,3} ", following.get("text/html", "")), bundle
    assert not re.search(r"not available|\bnan\b|\bNone\b|\[\[|\b1,9\d\d/", reading.text)
    assert not re.search(r'class="math[^>]*>\s*<code>', reading.markup), "an equation could not be typeset"
    assert "not official advice" in reading.text[:100]


def test_charts_draw_at_the_width_of_the_page(reading):
    import vl_convert

    for bundle, about in reading.outputs:
        if about["kind"] == "figure":
            assert about["caption"].endswith(".") and about["alt"].endswith(".")
            assert json.dumps(bundle, allow_nan=False)
    for name in reading.names("figure"):
        svg = vl_convert.vegalite_to_svg(reading.charts(name)[-1], vl_version="5.21")
        assert 500 < float(re.search(r'width="([\d.]+)"', svg)[1]) < 790, name
        assert "NaN" not in svg and "undefined" not in svg, name


def test_charts_are_valid_vega_lite():
    import altair as alt
    import jsonschema

    validator = jsonschema.Draft7Validator(alt.Root._rootschema)
    charts = {
        name: each.charts(name)[0]
        for each in map(bundled, ("pigkc", "pibkc", "nsrkc"))
        for name in each.names("figure")
    }
    assert [name for name, spec in charts.items() if not validator.is_valid(spec)] == []


def test_norton_sound_has_a_fit_to_every_source_of_data():
    reading = bundled("nsrkc")
    stock = reading.fit.stock
    assert len(reading.charts("composition_fits")) == stock.compositions["series"].nunique()
    assert len(reading.chart_data("index_fits")) == len(stock.survey) + len(stock.cpue)
    assert reading.chart_data("tag_fits")["observed"].sum() == stock.tags["recovered_crab"].sum()
    drawn = reading.chart_data("composition_totals").query("63.5 < size < 143.5")  # less the steps' outer edges
    totals = drawn[["observed", "predicted"]].abs().groupby(drawn["panel"]).sum()  # old shells are below the line
    assert totals.to_numpy() == pytest.approx(1, abs=1e-3)


def test_the_management_table_is_the_record_but_for_the_last_two_years():
    """The December 2024 assessment's summary, in million lb."""
    reading = bundled("nsrkc")
    pounds, tonnes = reading.table("status_and_catch_pounds"), reading.table("status_and_catch_tonnes")
    summary = reading.fit.summary()
    assert pounds.loc["2023", ["MSST", "MMB", "OFL", "ABC"]].astype(float).tolist() == [2.65, 5.29, 0.643, 0.45]
    assert float(tonnes.loc["2024", "MSST"]) == pytest.approx(summary["b_msy"] / 2, rel=1e-5)
    assert float(tonnes.loc["2024", "MMB"]) == pytest.approx(reading.fit.mmb["value"].iloc[-2], rel=1e-5)
    assert float(pounds.loc["2025", "ABC"]) == pytest.approx(0.7 * summary["ofl"] / POUND / 1e6, rel=1e-5)
    assert tonnes.loc["2025", ["MSST", "Retained catch", "Total catch"]].tolist() == ["", "", ""]
    assert float(reading.table("published_advice").loc["BMSY (t)", "Published"]) == pytest.approx(4.28e6 * POUND, 1e-5)


def test_the_control_rule_is_drawn_through_the_ofl():
    reading = bundled("pirkc")
    data, fit = reading.chart_data("control_rule"), reading.fit
    line = data.dropna(subset="order").sort_values("order")
    assert fit.tier == "4b"
    assert np.interp(fit.mmb_projected, line["biomass"], line["rate"]) == pytest.approx(fit.f_ofl, rel=1e-3)


def with_record(name, year, **values):
    stock = bundled(name).fit.stock
    adopted = stock.adopted
    adopted.loc[adopted["year"] == year, list(values)] = list(values.values())
    return Reading(stock.change(adopted=adopted).fit(), ["summary"]).text


def test_the_statements_follow_the_record():
    text = bundled("pibkc").text
    assert "The stock is overfished" in text and "Overfishing did not occur in 2018/19" in text
    assert "different answers" not in text
    text = with_record("pibkc", 2018, msst_t=100.0, total_catch_t=1.17)
    assert "The stock is not overfished" in text and "The two thresholds give different answers" in text
    assert "Overfishing occurred in 2018/19: total catch was 1.17 t" in text


def test_tier_5_cannot_say_and_shows_no_biomass():
    reading = bundled("pigkc")
    assert "Whether the stock is overfished cannot be said" in reading.text
    assert "did not occur in 2019, by the finding on record. That season's catch is confidential" in reading.text
    assert list(reading.table("ofl_basis")) == ["Tier", "Reference years", "M", "Buffer"]
    assert not {"biomass", "control_rule"} & reading.names("figure")


def test_a_stand_in_says_so_first_and_decides_no_status():
    reading = bundled("pirkc")
    assert reading.text.startswith("This is not the adopted model")
    assert "The stock is overfished" not in reading.text and "would count as overfished" in reading.text
    assert reading.table("published_advice").loc["OFL (t)", "Published"] == "864.0"


def test_the_summary_lists_the_alternatives():
    """The report's Table 10 gives 78 t for the running average."""
    markup = Reading(crablib.load("pirkc").fit(), ["summary"]).markup
    assert "<li><strong>Running average</strong>: 78.3 t (" in markup and markup.count("<li>") == 2
