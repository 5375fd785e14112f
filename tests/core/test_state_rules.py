"""The State's limits for snow and Tanner crab, and the numbers at size that they rest on."""

import pytest
from core.test_rules import under
from pytest import approx

import crablib

TANNER = {
    "indicator": "mature_biomass",
    "applied_to": "mature_biomass",
    "ramp": {"min_rate": 0.05, "max_rate": 0.2, "intercept": 0.25, "closed_below": 0.25, "reference": 1000}
    | {"dimmer": {"indicator": "survey_biomass", "intercept": 0.25, "reference_years": [2000, 2001]}},
    "caps": [{"of": "large", "share": 0.5}],
}
FEMALES = [50, 150, 999]  # the survey, from 2000 on


@pytest.mark.parametrize(("m", "f", "rate"), [(0.625, 0.625, 0.0875), (0.625, 0.2, 0.05), (2, 2, 0.2), (0.24, 2, 0)])
def test_tanner_crabs_rate_follows_males_and_females(m, f, rate):
    fit = under(TANNER, FEMALES, mature_biomass=1000 * m, survey_biomass=100 * f, large=9999)

    assert fit.state_harvest == approx(rate * 1000 * m)
    assert (fit.state_rule.rate, fit.state_rule.indicator, fit.state_rule.reference) == approx((rate, 1000 * m, 1000))


def test_each_district_has_its_own_status_and_cap_and_is_asked_for_by_name():
    def divided(east, west, large=400):
        shares = [dict(zip(["mature_biomass", "reference", "large"], own, strict=True)) for own in (east, west)]
        rule = TANNER | {"districts": dict(zip(["East", "West"], shares, strict=True))}
        return under(rule, FEMALES, mature_biomass=1000, survey_biomass=100, large=large)

    # East: 100 t of a reference of 500 t, so closed. West: 900 t of 500 t would allow 180 t, and half of 300 t is less.
    capped, uncapped = (divided((0.1, 0.5, 0.25), (0.9, 0.5, 0.75), large) for large in (400, 9999))
    limits = uncapped.tables.state_harvest().frame.set_index("Limit")["Catch (t)"]
    assert (capped.state_harvest, limits["of which East"], limits["of which West"]) == approx((150, 0, 0.2 * 900))
    west = capped.state_rule.parts["West"]
    assert capped.state_rule.rate is None and (west.harvest, west.rate, west.indicator) == approx((150, 0.2, 900))
    assert divided((0.1, 0.5, None), (0.9, 0.5, 0.75)).state_rule.missing == ("the share of large in East",)
    with pytest.raises(crablib.InputError, match="more than 1"):
        divided((0.5, 0.5, 0.25), (0.9, 0.5, 0.75))
    with pytest.raises(crablib.InputError, match="needs its share of large and reference"):
        under(TANNER | {"districts": {"East": {"mature_biomass": 0.5}}})


def test_snow_crabs_ramp_at_half_the_reference():
    """5 AAC 35.517: 0.1 + 0.125 (0.5 - 0.25) / 0.75. The harvest from 1 t is the rate."""
    rule = crablib.load("snow").settings["state_rule"]
    amounts = {"total_mature_biomass": 418031 / 2, "mature_male_biomass": 1, "exploitable_male_biomass": 1}

    assert under(rule, **amounts).state_harvest == approx(0.1417, abs=0.00005)


def test_the_known_catch_model_counts_its_males_and_asks_for_females():
    """The rate is a millionth of the indicator, and is applied to a million tonnes."""
    rule = {"indicator": "big_number", "quantities": {"big_number": {"from_size": 103.5, "old_shell": 0}}}
    rule |= {"steps": [], "ramp": {"max_rate": 1, "closed_below": 0, "reference": 1e6}}
    base = crablib.load("nsrkc", state_rule=rule | {"applied_to": "given", "inputs": {"given": 1e6}}).fit()
    by_hand = base.numbers.reset_index().query("year == 2025 and size > 103.5 and shell == 'new'")["number"].sum()

    assert base.state_harvest == approx(by_hand)
    females = base.stock.change({"state_rule.quantities.big_number.sex": "female"}).fit()
    assert (females.state_harvest, females.state_rule.missing) == (None, ("big number",))


@pytest.mark.parametrize(("name", "found"), [("smbkc", "no index series"), ("nsrkc", "seasonal")])
def test_a_survey_that_cannot_see_the_crab_is_refused(name, found):
    with pytest.raises(crablib.InputError, match=f"(?s)state_rule.seen_by.*{found}"):
        crablib.load(name, {"state_rule.seen_by": ["Trawl"]})
