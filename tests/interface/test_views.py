"""What a notebook shows cannot be misread, and a natural mistake says what to do."""

import pandas as pd
import pytest
from interface.test_tasks import fitted

import crablib

TIER_5 = {"tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}
CATCH = pd.DataFrame({"year": [2020, 2021], "fleet": "Pots", "type": "retained", "catch_weight": [90, 110]})


def test_a_unit_that_is_only_a_label_is_shown_as_one():
    stock = crablib.Stock(TIER_5 | {"units": {"weight": "1000_mt", "convert": False}}, catch=CATCH)
    fit = stock.fit()

    assert stock.unit == fit.unit == "1000_mt"
    assert all("nothing checks" in repr(each) for each in (stock, fit, crablib.compare([fit])))
    assert "nothing checks" not in repr(fitted("pirkc"))


def test_a_fit_says_if_the_advice_is_another_models():
    own = crablib.load("pirkc", recommended_model="Running average").fit()

    assert 'that of model "Running average"' in repr(own)
    assert "that of model" not in repr(own.models["Running average"]) + repr(fitted("pirkc"))


def test_an_area_says_that_its_limits_are_not_the_stocks():
    assert "One area" in repr(fitted("aigkc").area("East")) and "One area" not in repr(fitted("aigkc"))


def test_the_states_limit_is_shown_with_what_the_abc_allows():
    fit = fitted("nsrkc")
    (line,) = [line for line in repr(fit).splitlines() if "GHL" in line]

    assert line.endswith(f"the ABC allows {fit.amount(fit.state_harvest_within_abc)}")


def test_what_comes_from_an_unsound_fit_says_so():
    fit = fitted("nsrkc")
    guessed = fit.stock.evaluate()
    at_optimum, at_start = (each.project(1, f=0, paths=10) for each in (fit.stock.evaluate(fit), guessed))
    absurd = crablib.load("wairkc", catch=crablib.load("wairkc").catch.pipe(times_100)).fit()

    assert all("NOT CONVERGED" in line for line in repr(guessed).splitlines() if line.startswith(("  OFL", "  ABC")))
    assert at_optimum.mmb["lower"].item() == at_optimum.mmb["upper"].item() and "too narrow" in repr(at_optimum)
    assert "converged" in repr(at_start) and "converged" not in repr(at_optimum)
    assert "Run Slip: [do not use" in repr(crablib.compare({"Base": fitted("wairkc"), "Slip": absurd}))


def test_a_projection_says_if_its_first_catch_is_not_the_ofl():
    own_formula, same = (fitted(name).project(1, paths=10) for name in ("smbkc", "aigkc"))

    assert "not the OFL" in repr(own_formula) and not same.warnings


def times_100(catch):
    return catch.assign(**{name: 100 * catch[name] for name in catch.filter(like="catch_")})


def test_the_charts_and_tables_list_themselves():
    fit = fitted("pirkc")

    assert "index_fits" in repr(fit.plot) and "status_and_catch" in repr(fit.tables)


def test_nothing_is_changed_by_assignment():
    fit = fitted("pirkc")
    for owner in (fit, fit.stock):
        with pytest.raises(AttributeError, match=r"change\(gamma="):
            owner.gamma = 0.5


@pytest.mark.parametrize(
    ("guess", "hint"),
    [
        (lambda fit: fit.tac, '"state_harvest"'),
        (lambda fit: fit.OFL, '"ofl"'),
        (lambda fit: fit.change, '"stock.change"'),
        (lambda fit: fit.stock.plot, '"fit().plot"'),
        (lambda fit: fit.stock.natural_mortality, 'setting("natural_mortality")'),
        (lambda fit: crablib.compare([fit]).ofl, 'advice["ofl"]'),
        (lambda fit: fit.plot.retrospective(), "diagnose()"),
        (lambda fit: fit.area("east"), '"East"'),
        (lambda fit: fit.profile("natural_mortality", 0.2), "Give a list"),
        (lambda fit: fit.diagnose(retro=[1]), "whole number"),
    ],
)
def test_a_guess_is_led_to_the_right_name(guess, hint):
    with pytest.raises((AttributeError, crablib.InputError)) as caught:
        guess(fitted("aigkc"))
    assert hint in str(caught.value)


def test_ipython_shows_the_users_line_and_none_of_crablibs():
    def mistake():
        return crablib.Stock(TIER_5, catch=3)

    with pytest.raises(crablib.InputError) as caught:
        mistake()
    assert caught.value._render_traceback_() == [
        "----> return crablib.Stock(TIER_5, catch=3)",
        f"InputError: {caught.value}",
    ]
