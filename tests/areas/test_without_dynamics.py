"""Areas whose models are survey smoothers or average catches, small enough to work out by hand."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from survey.made_up import UNSMOOTHED, fitted, stock_file, survey_file

import crablib

SURVEY = {"kind": "survey", "survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None, "b_msy_at": "survey"}
BIOMASS = {"North": [100, 300, 100, 300, 400], "South": [200, 400, 200, 400, 165]}
RULE = {"indicator": "survey_biomass", "applied_to": "survey_biomass", "steps": [{"level": 500, "rate": 0.1}]}


def surveyed(folder, biomass=BIOMASS, model=SURVEY | UNSMOOTHED, areas=None, combine="sum", **params):
    rows = [f"{area},Trawl,{year},{value},0.2" for area in biomass for year, value in enumerate(biomass[area], 2000)]
    areas = areas or {area: {"model": model} for area in BIOMASS}
    params |= {"tier": 4, "natural_mortality": 0.2, "model": {"kind": "areas", "combine": combine, "areas": areas}}
    params.setdefault("control_rule", {"reference_years": [[2000, 2003]]})
    return stock_file(folder, params, {"survey": ["area,series,year,biomass_t,cv", *rows]})


def test_each_area_is_fished_by_its_own_status(tmp_path):
    """North is at 400 / 200, and South at 165 / 300, where F is half of M."""
    fit = fitted(surveyed(tmp_path))
    assert fit.ofl == pytest.approx(400 * -math.expm1(-0.2) + 165 * -math.expm1(-0.1))
    assert (fit.b_msy, fit.status) == pytest.approx((500, 565 / 500))
    assert [fit.tier, *(fit.area(name).tier for name in fit.areas)] == ["4a", "4a", "4b"]
    with pytest.raises(crablib.NotApplicable):
        fit.project()
    assert not fit.diagnostics.mcmc and not fit.diagnostics.mcmc.pending


def test_an_areas_only_survey_cannot_be_left_out(tmp_path):
    with pytest.raises(crablib.NotApplicable, match="one series at most"):
        fitted(surveyed(tmp_path, model=SURVEY)).leave_out()


@settings(max_examples=8)
@given(st.lists(st.integers(50, 900), min_size=10, max_size=10))
def test_smoothed_areas_add_up_and_their_errors_add_in_squares(tmp_path_factory, values):
    biomass, folder = {"North": values[:5], "South": values[5:]}, tmp_path_factory.mktemp("areas")
    whole = fitted(surveyed(folder, biomass, SURVEY))
    alone = [
        fitted(survey_file(folder / area, own, years=[[2000, 2003]]), natural_mortality=0.2)
        for area, own in biomass.items()
    ]
    assert whole.ofl == pytest.approx(sum(each.ofl for each in alone), rel=1e-3)
    assert whole.ofl_sd == pytest.approx(math.hypot(*(each.ofl_sd for each in alone)), rel=1e-3)
    variance = sum(each.mmb["sd"] ** 2 for each in alone)
    assert whole.mmb["sd"].to_numpy() ** 2 == pytest.approx(variance.to_numpy(), rel=1e-3)


def test_a_state_rule_serves_each_area_or_the_whole_stock(tmp_path):
    assert fitted(surveyed(tmp_path, state_rule=RULE)).state_harvest == pytest.approx(56.5)
    areas = {
        area: {"model": SURVEY | UNSMOOTHED, "state_rule": RULE | {"steps": [{"level": 200, "rate": 0.1}]}}
        for area in BIOMASS
    }
    assert fitted(surveyed(tmp_path, areas=areas)).state_harvest == pytest.approx(40)
    with pytest.raises(crablib.InputError, match="beside the areas' own"):
        crablib.load(surveyed(tmp_path, areas=areas, state_rule=RULE))
    areas["South"]["state_rule"]["inputs"] = {"survey_biomass": None}
    fit = fitted(surveyed(tmp_path, areas=areas))
    assert (fit.state_harvest, fit.state_rule.missing) == (None, ("survey biomass in South",))


def test_average_catches_add_up_and_keep_the_ceiling_on_the_abc(tmp_path):
    """Both areas have the same catches, so bootstraps that drew the same years would double the error."""
    rows = [f"{area},{year},Pot,{weight}" for area in BIOMASS for year, weight in enumerate([10, 20, 60], 2000)]
    model = {"kind": "areas", "areas": {area: {"model": {"kind": "average_catch"}} for area in BIOMASS}}
    params = {"tier": 5, "abc_buffer": 0, "model": model}
    advice = fitted(stock_file(tmp_path, params, {"catch": ["area,year,fleet,catch_t", *rows]}))
    assert (advice.tier, advice.ofl, advice.abc) == ("5", pytest.approx(60), pytest.approx(54))
    assert advice.ofl_sd == pytest.approx(math.sqrt(2 * (400 + 100 + 900) / 3 / 3), rel=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"biomass": BIOMASS | {"Nroth": [1]}}, r'line 12 \(year 2000\), column "area": found "Nroth".*\n.*"North"'),
        ({"biomass": {"North": BIOMASS["North"]}}, r'\(area "South"\): found no rows'),
        ({"combine": "one_status"}, "needs known_catch or seasonal models"),
        ({"areas": {"North": {"model": SURVEY}, "South": {"model": {"kind": "average_catch"}}}}, "of one kind"),
        ({"areas": {"North": {"model": SURVEY}}}, "at least 2"),
        ({"areas": {"North: a": {"model": SURVEY}, "South": {"model": SURVEY}}}, "colon"),
        ({"control_rule": {"b_msy": 100}}, "One value cannot serve several areas"),
    ],
)
def test_bad_input_is_refused_on_loading(tmp_path, changes, message):
    with pytest.raises(crablib.InputError, match=message):
        crablib.load(surveyed(tmp_path, **changes))
