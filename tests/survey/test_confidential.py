"""A marked catch is used, and cannot be recovered from what is shown beside it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from survey.made_up import UNSMOOTHED, catch_stock, fleet, survey_stock

from crablib._assess.result import assess

TERMS = [{"name": name, "fleets": [name]} for name in ("Pot", "Net", "Trawl")]


def limits_of_fleets(folder, pot, net, trawl=(1, 1, 1, 1), years=(), **model):
    catch = fleet("Pot", "retained", pot) + fleet("Net", "retained", net) + fleet("Trawl", "retained", trawl)
    return assess(catch_stock(folder, catch, years, **({"terms": TERMS} | model))).advice.limits


@pytest.mark.parametrize(
    ("pot", "net", "hidden", "warned"),
    [
        pytest.param([8, 4, 2, 2], [1, 1, 1, 1], [], False, id="none"),
        pytest.param(["8*", 4, 2, 2], [1, 1, 1, 1], ["Pot"], True, id="one"),
        pytest.param(["8*", "4*", 2, 2], [1, 1, 1, 1], ["Pot"], True, id="two"),
        pytest.param(["8*", "4*", "2*", 2], [1, 1, 1, 1], [], False, id="three"),
        pytest.param(["8*", "4*", 2, 2], [1, 1, "1*", 1], ["Pot", "Net"], False, id="three across terms"),
        pytest.param(["8*", "4*", "2*", 2], [1, 1, 1, "1*"], ["Pot", "Net"], False, id="one left by subtraction"),
    ],
)
def test_which_means_are_shown(tmp_path, pot, net, hidden, warned):
    limits = limits_of_fleets(tmp_path, pot, net)
    assert limits.ofl == 4 + 1 + 1
    assert [each.label.split(",")[0] for each in limits.details if each.confidential] == hidden
    assert limits.parts_confidential == bool(hidden)
    assert bool(limits.warnings) == warned


def test_the_parts_of_a_mean_that_may_be_shown_can_still_be_hidden(tmp_path):
    limits = limits_of_fleets(tmp_path, ["8*", "4*", 2, 2], [1, 1, "1*", 1], terms=[{"name": "All"}])
    assert (limits.details[0].confidential, limits.parts_confidential, limits.warnings) == (False, True, ())


def test_a_yearly_total_set_against_the_ofl_is_a_give_away(tmp_path):
    assert limits_of_fleets(tmp_path, ["8*", "4*", 2, 2], ["1*", 1, 1, 1], ["1*", 1, 1, 1]).warnings


def test_a_mark_outside_the_reference_years_hides_nothing(tmp_path):
    limits = limits_of_fleets(tmp_path, ["8*", 4, 2, 2], [1, 1, 1, 1], years=[[2001, 2003]])
    assert not (limits.warnings or limits.parts_confidential or any(each.confidential for each in limits.details))


def test_a_ratio_from_one_confidential_year_is_hidden(tmp_path):
    catch = fleet("Pot", "retained", [10, 20]) + fleet("Pot", "discard", [1, "6*"])
    term = {"name": "Landed", "catch": "retained", "bycatch_ratio_years": [[2000, 2001]]}
    limits = assess(catch_stock(tmp_path, catch, terms=[term], handling_mortality={"Pot": 1})).advice.limits
    assert limits.ofl == approx(15 * 1.2)
    assert [each.confidential for each in limits.details] == [False, True, True]
    assert limits.warnings


def test_discards_worked_out_from_a_marked_catch_are_marked_but_add_no_cover(tmp_path):
    catch = fleet("Pot", "retained", ["10*", "20*"]) + fleet("Pot", "total", [30, 30])
    limits = assess(catch_stock(tmp_path, catch, handling_mortality={"Pot": 0.5})).advice.limits
    assert (limits.ofl, bool(limits.warnings)) == (22.5, True)


def test_draws_keep_only_the_mean_and_sd_of_marked_values(tmp_path):
    # Each set of three has a sum of 12 and a sum of squares of 66.
    one = limits_of_fleets(tmp_path / "a", ["1*", "4*", "7*", 2], [1] * 4)
    other = limits_of_fleets(tmp_path / "b", [f"{4 - 3**0.5}*", f"{4 - 3**0.5}*", f"{4 + 12**0.5}*", 2], [1] * 4)
    assert one.ofl_draws == approx(other.ofl_draws)
    assert (one.ofl_draws.mean(), one.ofl_draws.std()) == approx((one.ofl, one.ofl_sd), rel=0.06)


@settings(max_examples=20)
@given(st.lists(st.booleans(), min_size=12, max_size=12))
def test_no_arithmetic_on_the_shown_means_isolates_a_marked_value(tmp_path_factory, marks):
    marked = np.reshape(marks, (3, 4))
    limits = limits_of_fleets(tmp_path_factory.mktemp("s"), *np.where(marked, "5*", "5").tolist())
    of_term = np.repeat(np.eye(3), 4, axis=1)
    totals = [row for row, each in zip(of_term, limits.details, strict=True) if not each.confidential]
    totals += [] if limits.parts_confidential else list(of_term)
    totals += [] if limits.warnings else [np.ones(12)]
    known = np.reshape(totals, (-1, 12))[:, marked.ravel()]
    # A value can be solved for if and only if projecting it on the known totals loses nothing.
    assert (np.diag(np.linalg.pinv(known) @ known) < 0.34).all()


def survey_with(folder, retained, years):
    catch = fleet("Pot", "retained", retained)
    return assess(survey_stock(folder, [100] * (len(retained) + 1), catch=catch, years=years, **UNSMOOTHED))


def test_biomass_at_mating_is_withheld_where_it_would_reveal_the_catch(tmp_path):
    result = survey_with(tmp_path, ["10*", "20*", "30*", 40, 0], [[2000, 2003]])
    assert result.advice.limits.b_msy == approx(75)
    assert result.summary()["mmb"] == approx({"2003": 60, "2004": 100})
    assert not result.advice.limits.warnings
    assert "not shown for 2000-2002" in result.warnings[0]


@pytest.mark.parametrize("retained", [["10*", 20, 30], [10, 20, "30*"]], ids=["in BMSY", "in the last season"])
def test_the_author_is_told_when_status_gives_a_catch_away(tmp_path, retained):
    (warning,) = survey_with(tmp_path, retained, [[2000, 2001]]).advice.limits.warnings
    assert "gives confidential catch away" in warning.text


def test_withheld_values_give_a_marked_one_no_cover(tmp_path):
    catch = (
        fleet("Pot", "retained", ["10*", 0]) + fleet("Net", "discard", ["*", 0]) + fleet("Trawl", "discard", ["*", 0])
    )
    rates = {"Net": 1, "Trawl": 1}
    result = assess(survey_stock(tmp_path, [100] * 3, catch=catch, handling_mortality=rates, **UNSMOOTHED))
    assert result.model.mmb_years == (2001,)
    assert result.advice.limits.warnings
