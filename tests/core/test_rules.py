"""The control rule, the ABC's ceiling and State rules."""

import pandas as pd
import pytest

import crablib

UNSMOOTHED = {"kind": "survey", "smoother": "running_mean", "running_mean": {"years": 1}}
UNSMOOTHED |= {"survey_to_fishery": 0, "fishery_to_mating": 0, "catch_removal": None, "b_msy_at": "survey"}


def surveyed(biomass, **more):
    """A Tier 4 stock whose biomass from 2000 on is as given. BMSY is the mean of the first two years."""
    survey = pd.DataFrame({"series": "Trawl", "year": range(2000, 2000 + len(biomass)), "biomass_t": biomass})
    settings = {"tier": 4, "natural_mortality": 0.2, "abc_buffer": 0.25, "model": UNSMOOTHED}
    settings |= {"control_rule": {"reference_years": [[2000, 2001]]}, **more}
    return crablib.Stock(settings, survey=survey.assign(cv=0.2)).fit()


def test_f_ofl_matches_bristol_bay_2020():
    """BSAI Crab SAFE 2020, Bristol Bay model 19.3. Rounding in the printed F35% and FOFL allows 0.001."""
    rule = surveyed([1, 1, 1], natural_mortality=0.291).rule
    assert rule.f_ofl(status=14928.39 / 25444.68) == pytest.approx(0.157, abs=0.001)


@pytest.mark.parametrize(("status", "share", "name"), [(1.2, 1, "a"), (1, 1, "b"), (0.55, 0.5, "b"), (0.25, 0, "c")])
def test_levels(status, share, name):
    fit = surveyed([1, 1, status])
    assert (fit.f_ofl / fit.f_msy, fit.tier) == (pytest.approx(share), f"4{name}")


def under(rule, history=(1, 1, 1), **inputs):
    """A fit with a State rule and its inputs. `history` is that of "survey_biomass", from 2000 on."""
    return surveyed([*history, 1], state_rule=rule | {"inputs": inputs})


@pytest.mark.parametrize(("legal", "harvest"), [(1.2, 0), (1.25, 0.0875), (2.5, 0.325), (4, 0.6)])
def test_norton_sound_steps(legal, harvest):
    steps = [{"level": 1.25, "rate": 0.07}, {"level": 2, "rate": 0.13}, {"level": 3, "rate": 0.15}]
    rule = {"indicator": "legal_biomass", "applied_to": "legal_biomass", "steps": steps}
    assert under(rule, legal_biomass=legal).state_harvest == pytest.approx(harvest)


RAMP = {
    "indicator": "survey_biomass",
    "applied_to": "mature_number",
    "ramp": {"max_rate": 0.2, "closed_below": 0.25, "reference_years": [2000, 2001]},
    "caps": [{"of": "legal_number", "share": 0.25}],
}


@pytest.mark.parametrize(("mature", "crab"), [(20, 0), (50, 0.1 * 50), (110, 0.2 * 110), (400, 0.25 * 100)])
def test_a_ramp_closes_slopes_levels_off_and_meets_its_cap(mature, crab):
    fit = under(RAMP, [80, 120, 999], survey_biomass=mature, mature_number=mature, legal_number=100, legal_biomass=200)
    assert fit.state_harvest == pytest.approx(2 * crab)


def test_a_rule_without_its_inputs_names_them_and_gives_no_harvest():
    rule = {"indicator": "spawners", "applied_to": "legal_biomass", "steps": [{"level": 1, "rate": 0.1}]}
    fit = under(rule, spawners=None, legal_biomass=50)
    assert (fit.state_harvest, fit.state_rule.missing) == (None, ("spawners",))
    assert under(rule, spawners=2, legal_biomass=50).state_harvest == pytest.approx(5)
