"""What a chapter says of the advice agrees with itself, and what its sliders offer can be used."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from readings import Reading

import crablib
from crablib.plots.sliders.readout import for_a_shell


def reading(name, *notebooks, **settings):
    return Reading(crablib.load(name, settings, alternatives=[]).fit(), notebooks)


@pytest.fixture(scope="module")
def norton():
    few = {"projections.years": 3, "projections.paths": 50, "projections.catch": {2025: 150, 2027: 9000}}
    return reading("nsrkc", "summary", "abc", "projections", **few)


@pytest.mark.parametrize("name", ["pibkc", "pigkc"])
def test_the_ofl_has_one_interval(name):
    page = reading(name, "summary", "projections")
    row = page.table("distributions").iloc[0]

    said = re.findall(r"95% interval of ([\d.]+) t \(.*?\) to ([\d.]+) t", page.text)

    assert len(said) == 2 and len(set(said)) == 1
    assert list(map(float, said[0])) == approx([float(row["2.5%"]), float(row["97.5%"])], rel=0.005)


def test_the_states_harvest_is_set_against_the_abc_with_its_discards(norton):
    landed = norton.table("projected_years_retained").loc["2025"].astype(float)

    assert "a total catch of 305 t" in norton.text and "above the ABC, and must be cut to 189 t" in norton.text
    assert landed["State rule"] <= landed["ABC"] < norton.fit.abc < landed["Control rule"]


def test_the_approach_is_judged_at_the_given_catch_and_a_shortfall_is_owned(norton):
    years = norton.fit.diagnostics.projections.frames["years"].query("policy == 'Given catch'").head(3)

    assert years["catch"].tolist()[:2] == approx([150, 150]) and years["shortfall"].tolist() == [0, 0, 1]
    assert "With the given catch caught in both" in norton.text
    assert 'out of reach under "Given catch" in up to 100%' in norton.text.replace("“", '"').replace("”", '"')


def test_asking_for_the_ofl_or_a_share_of_the_abc_takes_it(norton):
    fit = norton.fit

    assert fit.project(1, abc_share=0.8, paths=20).catch["value"].item() == approx(0.8 * fit.abc)
    at_ofl, at_f_ofl = fit.project(2, catch=fit.ofl, paths=200), fit.project(2, f=fit.f_ofl, paths=200)
    assert at_ofl.mmb["value"].tolist() == approx(at_f_ofl.mmb["value"].tolist(), rel=0.01)


def test_catches_for_other_years_are_refused_before_the_fit():
    with pytest.raises(crablib.InputError, match="(?s)projections.catch.*for 2025"):
        crablib.load("nsrkc", {"projections.catch": {2020: 150}})


def test_the_summary_gives_no_ofl_without_its_reason(norton):
    summary = Reading(crablib.load("pirkc").fit(), ["summary"]).text

    assert "480" not in norton.text and "Other readings of the rules would change the OFL" in norton.text
    assert re.search(r"Running average: [\d.]+ t \(.*?\)\. The three-year mean of earlier assessments", summary)


def test_the_summary_states_the_annual_catch_limit(norton):
    """The 2024 catch was 0.474 million lb, and the ABC 0.513."""
    assert "The annual catch limit was not exceeded: the ABC for 2024 was 233 t" in norton.text


def test_a_stock_above_b_msy_has_no_rebuilding_analysis(norton):
    assert "Biomass is above BMSY, so no rebuilding is analysed." in norton.text
    assert "rebuilding" not in norton.names("table") | norton.names("figure")


def test_an_overfished_stock_is_not_asked_whether_it_will_be():
    text = reading("pibkc", "projections").text

    assert "The stock is already overfished." in text and "cannot be judged" not in text


def test_doubtful_conventions_say_which_reading_is_used():
    (row,) = crablib.load("smbkc").fit().tables.conventions_of_the_fit().frame.head(1).to_dict("records")

    assert list(row) == ["Used", "Alternative", "Setting"] and row["Used"] != row["Alternative"]
    assert crablib.load("smbkc").setting(row["Setting"].partition("=")[0]) != row["Setting"].partition("=")[2]


@pytest.mark.parametrize(("name", "last_catch", "last_index"), [("smbkc", 2014, 2015), ("pirkc", 2013, 2014)])
def test_a_peeled_chapter_ends_with_the_peel(name, last_catch, last_index):
    page = reading(name, "summary", "data", peel={"years": 5})
    coverage = page.fit.data_coverage.groupby("source")["year"].max()

    assert (coverage["Catch"], coverage.max()) == (last_catch, last_index)
    assert page.table("index_data").index[-1].startswith(str(last_index))
    assert f"It leaves out {last_catch + 1}/" in page.text


def test_the_summary_leads_with_an_absurd_result():
    stock = crablib.load("wairkc")
    adopted = stock.adopted.assign(ofl_lb=1000)

    text = Reading(stock.change(adopted=adopted).fit(), ["summary"]).text

    assert text.index("should not be used until") < text.index("124 times higher") < text.index("1. Stock")


@pytest.mark.parametrize("setting", ["a=0.1", "years=[[1993,1998]]", "fixed.q[ADF&G pot]=1", 'form="it\'s $5"'])
def test_a_setting_survives_a_shell(setting):
    written = for_a_shell(setting)

    assert shlex.split(written) == [setting] and (written[0] in "\"'") == (setting != "a=0.1")


@pytest.mark.parametrize(("typed", "buffer"), [("25%", 0.25), ("40", 0.4), ("0.1", 0.1), ("95%", 0.75), ("low", 0.75)])
def test_a_typed_buffer_means_what_it_says(typed, buffer):
    explorer = crablib.load("wairkc").fit().explore("abc_buffer")

    explorer._live.buffer_box.value = typed

    assert explorer.sliders["abc_buffer"].value == approx(buffer)
    assert explorer._live.buffer_box.value == f"{buffer:.0%}"
    assert ("unchanged" in explorer._live.status.value) == (buffer == 0.75)


def test_the_page_says_why_a_command_may_differ_from_a_slider(norton):
    assert "has several optima it may reach another" in norton.fit.explore()._live.widget.children[-1].value


@pytest.fixture(scope="module")
def tier_3():
    """St Matthew's three size classes make a quick Tier 3 stock."""
    return crablib.load("smbkc", {"model.conventions.equilibrium_fleets": "as_in_ofl"}, tier=3).fit()


def test_the_fallback_is_the_tier_4_rule_on_the_surveys_own_large_males(tier_3):
    """Mature males are those of the upper two classes."""
    stock, weight = tier_3.stock, tier_3.stock.sizes.filter(regex="year|size|weight")
    shares = tier_3.composition_fits.query("series == 'NMFS trawl' and year == 2019")["observed"].to_numpy()
    weight = weight[weight["year"] <= 2019].tail(3).iloc[:, -1] if "year" in weight else weight.iloc[:, -1]
    total = stock.survey.query("series == 'NMFS trawl' and year == 2019")["biomass_t"].item()
    survey = tier_3.surveyed_males(105)
    model = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None}
    params = {"title": "Own", "tier": 4, "natural_mortality": 0.18, "abc_buffer": 0, "model": model}
    rows = survey.rename(columns={"biomass": "biomass_t"}).reset_index().assign(series="Trawl")
    smoothed = crablib.Stock(params, survey=rows).fit().smoothed["value"]
    status = smoothed[2019] / smoothed[tier_3.rule.reference_years].mean()

    text = Reading(tier_3, ["methods/tier_4_fallback"]).text

    assert survey["biomass"][2019] == approx(total * (shares * weight)[1:].sum() / (shares * weight).sum())
    ofl = smoothed[2019] * -np.expm1(-0.18 * (status - 0.1) / 0.9)
    assert "males from 105 mm" in text and f"fallback OFL is {tier_3.amount(ofl)}" in text


def test_maximin_yield_by_hand_and_in_the_chapter(tier_3):
    page = Reading(tier_3, ["reference_points"])
    rates = np.linspace(0.02, 1.5, 150)
    settled = pd.DataFrame(map(tier_3.per_recruit, rates))
    s = settled["mmb"].to_numpy()[:, None] / tier_3.per_recruit(0, bycatch=False).mmb
    h = np.array([0.5, 0.67, 0.8])

    def recruits(s, h):
        return np.hstack([(4 * h * s - 1 + h) / (5 * h - 1) / s, (1 + np.log(s) / 1.25 / np.log(5 * h)) / s]).clip(0)

    yields = recruits(s, h) * settled[["retained"]].to_numpy()

    assert recruits(0.35, 0.5) == approx([0.381, 0.238], abs=0.0005)
    best = rates[(yields / yields.max(axis=0)).min(axis=1).argmax()]
    assert float(page.table("maximin_yield").iloc[0, 0]) == approx(best, rel=0.07)  # the two grids' steps
    assert "maximin_yield" in page.names("figure")


def test_yield_per_recruit_is_that_of_a_stock_stepped_until_it_settles(tier_3):
    stepped = tier_3._outlooks[None].equilibrium(np.array([0.3]))

    assert tier_3.per_recruit(0.3).retained * tier_3.coming_season.mean_recruits == approx(stepped.retained.sum())
