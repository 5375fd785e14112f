"""The control rule, the ABC's ceiling and State rules."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crablib._schema.params import ControlRule
from crablib._schema.state_rule import StateRule
from crablib.advice.control_rule import level, share_of_f_msy, solve
from crablib.advice.limits import Limits
from crablib.advice.state_rule import state_advice

RULE = ControlRule()


def test_f_ofl_matches_bristol_bay_2020():
    """BSAI Crab SAFE 2020, Bristol Bay model 19.3. Rounding in the printed F35% and FOFL allows 0.001."""
    assert 0.291 * share_of_f_msy(14928.39 / 25444.68, RULE) == pytest.approx(0.157, abs=0.001)


@pytest.mark.parametrize(("status", "share", "name"), [(1.2, 1, "a"), (1, 1, "b"), (0.55, 0.5, "b"), (0.25, 0, "c")])
def test_levels(status, share, name):
    solved = float(solve(lambda _: np.array(status), RULE))
    assert (solved, level(status, solved)) == (pytest.approx(share), name)


@given(unfished=st.lists(st.floats(0.01, 3), min_size=1, max_size=5), f_msy=st.floats(0.01, 3))
def test_the_solved_rate_satisfies_the_rule_or_the_fishery_is_closed(unfished, f_msy):
    def status_at(share):
        return np.array(unfished) * np.exp(-share * f_msy)

    share = solve(status_at, RULE)
    fished = share > 0
    np.testing.assert_allclose(share[fished], share_of_f_msy(status_at(share), RULE)[fished], atol=1e-9)
    # A closed stock could not bear even the lowest rate that the rule has, the one at beta.
    assert (status_at(0.15 / 0.9)[~fished] <= 0.25 + 1e-9).all()


def advice(rule, history=None, **quantities):
    return state_advice(StateRule(**rule), Limits(0, {}, {}, quantities=quantities, history=history))


@pytest.mark.parametrize(("legal", "harvest"), [(1.2, 0), (1.25, 0.0875), (2.5, 0.325), (4, 0.6)])
def test_norton_sound_steps(legal, harvest):
    steps = [{"level": 1.25, "rate": 0.07}, {"level": 2, "rate": 0.13}, {"level": 3, "rate": 0.15}]
    rule = {"indicator": "legal_biomass", "applied_to": "legal_biomass", "steps": steps}
    assert advice(rule, legal_biomass=legal).harvest == pytest.approx(harvest)


RAMP = {
    "indicator": "mature_number",
    "applied_to": "mature_number",
    "ramp": {"max_rate": 0.2, "closed_below": 0.25, "reference_years": (2000, 2001)},
    "caps": [{"of": "legal_number", "share": 0.25}],
}


@pytest.mark.parametrize(("mature", "crab"), [(20, 0), (50, 0.1 * 50), (110, 0.2 * 110), (400, 0.25 * 100)])
def test_a_ramp_closes_slopes_levels_off_and_meets_its_cap(mature, crab):
    history = pd.DataFrame({"mature_number": [80, 120, 999]}, index=[2000, 2001, 2002])
    state = advice(RAMP, history, mature_number=mature, legal_number=100, legal_biomass=200)
    assert state.harvest == pytest.approx(2 * crab)


def test_a_rule_without_its_inputs_names_them_and_gives_no_harvest():
    rule = {"indicator": "spawners", "applied_to": "legal_biomass", "steps": [{"level": 1, "rate": 0.1}]}
    state = advice(rule | {"inputs": {"spawners": None}}, legal_biomass=50)
    assert (state.harvest, state.missing) == (None, ("spawners",))
    assert advice(rule | {"inputs": {"spawners": 2}}, legal_biomass=50).harvest == pytest.approx(5)
