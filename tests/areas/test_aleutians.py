"""Two seasonal models under one OFL. Published values are those of Model 22.1e2 in the May 2023 assessment."""

import pytest

import crablib


@pytest.fixture(scope="module")
def golden():
    return crablib.load("aigkc").fit()


@pytest.mark.parametrize(
    ("area", "f_35", "b_35", "recruits"), [("East", 0.59, 6682, 2.628), ("West", 0.55, 4982, 1.979)]
)
def test_per_recruit_values_are_the_published_ones(golden, area, f_35, b_35, recruits):
    """Recruits are the means of Tables 8 and 14. The weights and growth that give B35% are printed to four figures."""
    own = golden.area(area)
    assert own.f_msy == pytest.approx(f_35, abs=0.02)
    assert own.b_msy / own.coming_season.mean_recruits == pytest.approx(b_35 / recruits, rel=0.005)


def test_the_fit_converges_near_the_published_ofl(golden):
    assert golden.converged
    assert golden.ofl == pytest.approx(4182, rel=0.15)


def test_one_status_sets_the_same_share_of_f_msy_in_both_areas(golden):
    """With the target raised, so that the whole stock is on the sloping part of the rule."""
    raised = golden.stock.change({"control_rule.spr_target": 0.6})
    summed, whole = (
        stock.evaluate(golden.parameters["estimate"])
        for stock in (raised, raised.change({"model.combine": "one_status"}))
    )
    areas = whole.summary()["areas"].values()
    status = sum(own["mmb_projected"] for own in areas) / sum(own["b_msy"] for own in areas)
    assert 0.25 < status < 1
    assert [own["f_ofl"] / own["f_msy"] for own in areas] == pytest.approx([(status - 0.1) / 0.9] * 2)
    assert whole.ofl == pytest.approx(whole.ofl_retained + whole.ofl_dead_discards)
    assert summed.ofl_variants.set_index("setting")["ofl"]["model.combine=one_status"] == whole.ofl


def test_settings_reach_every_area_unless_they_name_one(golden):
    stock = golden.stock.change(
        fixed={"West: log_recruit_sd": -1, "log_recruit_sd": 0},
        weights={"East: index: Fish tickets": 2, "recruitment": 3},
        natural_mortality=0.3,
        peel={"years": 2},
    )
    start, at_start = stock.parameters["start"], stock.evaluate()
    assert (start["East: log_recruit_sd"], start["West: log_recruit_sd"]) == (0, -1)
    assert start["East: natural_mortality[male]"] == start["West: natural_mortality[male]"] == 0.3
    weights = at_start.terms.query("weight != 1")["weight"].to_dict()
    assert weights == {"East: index: Fish tickets": 2, "East: recruitment": 3, "West: recruitment": 3}
    assert at_start.last_season.year == at_start.mmb.index[-1] == 2020


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            {"fixed.West: log_recruit_sdd": 0},
            r'area "West"\): found "log_recruit_sdd"[^$]*Did you mean "log_recruit_sd"',
        ),
        (
            {"model.areas.West.model.indices.Fish tickets.fleet": "Pot"},
            r'"model\.areas\.West\.model\.indices\.Fish tickets',
        ),
        ({"model.areas.West.model.yeers": [1960, 2022]}, 'Did you mean "years"'),
        ({"model.areas.West.model.years": [1960, 2021]}, "2022 in East, 2021 in West"),
        ({"model.areas.West.state_rule": None}, "state_rule to every area, or to none"),
    ],
)
def test_a_fault_names_its_area(setting, message):
    with pytest.raises(crablib.InputError, match=message):
        crablib.load("aigkc", setting)
