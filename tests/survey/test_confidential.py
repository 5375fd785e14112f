"""A marked catch is used, and cannot be recovered from what is shown beside it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from survey.made_up import UNSMOOTHED, catch_file, fitted, fleet, steps, survey_file

TERMS = [{"name": name, "fleets": [name]} for name in ("Pot", "Net", "Trawl")]


def hidden_steps(fit):
    return steps(fit) == "confidential"


def hides_parts(fit):
    return fit.ofl_retained is None and fit.ofl_dead_discards is None


def given_away(fit):
    """The warnings that say so."""
    return [warning for warning in fit.warnings if "gives confidential catch away" in warning]


def fit_of_fleets(folder, pot, net, trawl=(1, 1, 1, 1), years=(), **model):
    catch = fleet("Pot", "retained", pot) + fleet("Net", "retained", net) + fleet("Trawl", "retained", trawl)
    return fitted(catch_file(folder, catch, years, **({"terms": TERMS} | model)))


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
    fit = fit_of_fleets(tmp_path, pot, net)
    assert fit.ofl == 4 + 1 + 1
    assert [name.split(",")[0] for name, is_hidden in hidden_steps(fit).items() if is_hidden] == hidden
    assert hides_parts(fit) == bool(hidden)
    assert bool(given_away(fit)) == warned


def test_the_parts_of_a_mean_that_may_be_shown_can_still_be_hidden(tmp_path):
    fit = fit_of_fleets(tmp_path, ["8*", "4*", 2, 2], [1, 1, "1*", 1], terms=[{"name": "All"}])
    assert (hidden_steps(fit).tolist(), hides_parts(fit), given_away(fit)) == ([False], True, [])


def test_a_yearly_total_set_against_the_ofl_is_a_give_away(tmp_path):
    assert given_away(fit_of_fleets(tmp_path, ["8*", "4*", 2, 2], ["1*", 1, 1, 1], ["1*", 1, 1, 1]))


def test_a_mark_outside_the_reference_years_hides_nothing(tmp_path):
    fit = fit_of_fleets(tmp_path, ["8*", 4, 2, 2], [1, 1, 1, 1], years=[[2001, 2003]])
    assert not (given_away(fit) or hides_parts(fit) or hidden_steps(fit).any())


def test_a_ratio_from_one_confidential_year_is_hidden(tmp_path):
    catch = fleet("Pot", "retained", [10, 20]) + fleet("Pot", "discard", [1, "6*"])
    term = {"name": "Landed", "catch": "retained", "bycatch_ratio_years": [[2000, 2001]]}
    fit = fitted(catch_file(tmp_path, catch, terms=[term], handling_mortality={"Pot": 1}))
    assert fit.ofl == approx(15 * 1.2)
    assert hidden_steps(fit).tolist() == [False, True, True]
    assert given_away(fit)


def test_discards_worked_out_from_a_marked_catch_are_marked_but_add_no_cover(tmp_path):
    catch = fleet("Pot", "retained", ["10*", "20*"]) + fleet("Pot", "total", [30, 30])
    fit = fitted(catch_file(tmp_path, catch, handling_mortality={"Pot": 0.5}))
    assert (fit.ofl, bool(given_away(fit))) == (22.5, True)


def test_draws_keep_only_the_mean_and_sd_of_marked_values(tmp_path):
    # Each set of three has a sum of 12 and a sum of squares of 66.
    one = fit_of_fleets(tmp_path / "a", ["1*", "4*", "7*", 2], [1] * 4)
    other = fit_of_fleets(tmp_path / "b", [f"{4 - 3**0.5}*", f"{4 - 3**0.5}*", f"{4 + 12**0.5}*", 2], [1] * 4)
    assert one.distribution.ofl.draws == approx(other.distribution.ofl.draws)
    assert (one.distribution.ofl.draws.mean(), one.distribution.ofl.draws.std()) == approx(
        (one.ofl, one.ofl_sd), rel=0.06
    )


@settings(max_examples=20)
@given(st.lists(st.booleans(), min_size=12, max_size=12))
def test_no_arithmetic_on_the_shown_means_isolates_a_marked_value(tmp_path_factory, marks):
    marked = np.reshape(marks, (3, 4))
    fit = fit_of_fleets(tmp_path_factory.mktemp("s"), *np.where(marked, "5*", "5").tolist())
    of_term = np.repeat(np.eye(3), 4, axis=1)
    totals = list(of_term[~hidden_steps(fit).to_numpy()])
    totals += [] if hides_parts(fit) else list(of_term)
    totals += [] if given_away(fit) else [np.ones(12)]
    known = np.reshape(totals, (-1, 12))[:, marked.ravel()]
    # A value can be solved for if and only if projecting it on the known totals loses nothing.
    assert (np.diag(np.linalg.pinv(known) @ known) < 0.34).all()


def survey_with(folder, retained, years):
    catch = fleet("Pot", "retained", retained)
    return fitted(survey_file(folder, [100] * (len(retained) + 1), catch=catch, years=years, **UNSMOOTHED))


def test_biomass_at_mating_is_withheld_where_it_would_reveal_the_catch(tmp_path):
    result = survey_with(tmp_path, ["10*", "20*", "30*", 40, 0], [[2000, 2003]])
    assert result.b_msy == approx(75)
    assert result.summary()["mmb"] == approx({"2003": 60, "2004": 100})
    assert not given_away(result)
    assert "not shown for 2000-2002" in result.warnings[0]


@pytest.mark.parametrize("retained", [["10*", 20, 30], [10, 20, "30*"]], ids=["in BMSY", "in the last season"])
def test_the_author_is_told_when_status_gives_a_catch_away(tmp_path, retained):
    assert len(given_away(survey_with(tmp_path, retained, [[2000, 2001]]))) == 1


def test_withheld_values_give_a_marked_one_no_cover(tmp_path):
    catch = (
        fleet("Pot", "retained", ["10*", 0]) + fleet("Net", "discard", ["*", 0]) + fleet("Trawl", "discard", ["*", 0])
    )
    rates = {"Net": 1, "Trawl": 1}
    result = fitted(survey_file(tmp_path, [100] * 3, catch=catch, handling_mortality=rates, **UNSMOOTHED))
    assert result.mmb.index.tolist() == [2001]
    assert given_away(result)
