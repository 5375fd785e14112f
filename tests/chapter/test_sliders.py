"""The sliders' refits, the exported grid and the widgets, without a browser."""

import subprocess
import sys
import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from chapters import write_catch_stock
from hypothesis import given
from hypothesis import strategies as st

from crablib._assess.result import assess
from crablib._load.load import load_stock
from crablib._report.report import Report
from crablib.plots.sliders import refitter
from crablib.plots.sliders.controls import BUFFER, FIRST, LAST, SIZE, M, _buffer, controls_of
from crablib.plots.sliders.grid import grid_of
from crablib.plots.sliders.live import LiveSliders
from crablib.plots.sliders.refitter import Refitter


def assessed(target, *settings):
    return assess(load_stock(target, settings))


def grid_by_position(assessment):
    controls, cases = grid_of(assessment)
    return dict(zip(product(*(control.values for control in controls.all[:-1])), cases, strict=True))


def test_the_grid_starts_at_the_advice_and_agrees_with_a_fresh_fit():
    assessment = assessed("nsrkc")
    grid = grid_by_position(assessment)
    start = grid[0.18, 93.5]
    assert (start.settings, start.ofl, start.abc(0.3)) == ([], assessment.advice.ofl, assessment.advice.abc)
    assert all(not case.problem for case in grid.values())

    moved = grid[0.26, 103.5]
    assert moved.settings == ["natural_mortality=0.26", "maturity_size=103.5"]
    fresh = assessed("nsrkc", *moved.settings).summary()
    assert (moved.ofl, moved.b_msy, moved.f_ofl) == pytest.approx((fresh["ofl"], fresh["b_msy"], fresh["f_ofl"]), 1e-4)
    assert moved.mmb == pytest.approx(list(fresh["mmb"].values()), 1e-4)
    halfway = (np.array(grid[0.18, 93.5].mmb) + grid[0.18, 103.5].mmb) / 2
    assert grid[0.18, 98.5].mmb == pytest.approx(halfway)


def test_the_chance_of_overfishing_comes_from_each_refits_own_errors():
    assessment = assessed("nsrkc")
    grid = grid_by_position(assessment)

    assert grid[0.18, 93.5].chance_of_overfishing(0.3) == pytest.approx(assessment.advice.p_overfishing, abs=1e-4)
    fresh = assessed("nsrkc", "natural_mortality=0.22").advice.p_overfishing
    assert grid[0.22, 93.5].chance_of_overfishing(0.3) == pytest.approx(fresh, abs=0.002)
    assert 0.06 < grid[0.24, 93.5].chance_of_overfishing(0.3) < 0.09  # its two optima give 7.0% and 8.4%


def test_a_refit_that_fails_is_marked(monkeypatch):
    assessment = assessed("pirkc")

    def failing(stock, **more):
        if stock.params.natural_mortality > 0.2:
            raise ArithmeticError("It overflowed.")
        refitted = assess(stock, **more)
        return replace(refitted, fit=replace(refitted.fit, converged=False))

    monkeypatch.setattr(refitter, "assess", failing)
    refits = Refitter(assessment, controls_of(assessment, exported=True))
    assert "did not converge" in refits.case({M: 0.1}).problem
    assert "It overflowed." in refits.case({M: 0.3}).problem
    assert refits.case({M: 0.3}).abc(0.25) is None
    assert refits.case({M: 0.18}).problem == ""


def test_a_survey_stock_has_no_maturity_slider_and_says_why():
    controls = controls_of(assessed("pirkc"), exported=True)
    assert [control.key for control in controls.all] == [M, BUFFER]
    assert "no size classes" in " ".join(controls.notes.values())


def test_an_ogive_starts_the_maturity_slider_at_the_models_own_maturity(monkeypatch):
    assessment = assessed("nsrkc")
    assessment = replace(assessment, stock=assessment.stock.with_params(maturity_size=None))
    mmb = assessment.model.mmb

    def with_ogive(outputs, size):
        return np.mean([mmb(outputs, each) for each in ([size] if size else [83.5, 103.5])], axis=0)

    monkeypatch.setattr(assessment.model, "mmb", with_ogive)
    controls = controls_of(assessment, exported=True)
    assert controls.recommended[SIZE] is None and controls.all[1].values[0] is None
    assert "ogive" in " ".join(controls.notes.values())


@given(st.floats(0, 0.99))
def test_the_buffer_slider_has_the_recommended_buffer_on_an_even_scale(buffer):
    control = _buffer(buffer, exported=True)
    assert buffer in control.values and control.step
    assert 0 <= control.values[0] < 0.0501 and control.values[-1] < 1


def test_tier_5_averages_the_chosen_years_by_hand(tmp_path):
    path = write_catch_stock(tmp_path, "small", [10, 20, 30, 40, "", 60, 70], [[2000, 2001], [2003, 2003]])
    grid = grid_by_position(assessed(path))
    assert grid[2000, 2003].ofl == pytest.approx((10 + 20 + 40) / 3 + 2)
    wider = grid[2001, 2006]  # 2002 stays out, as recommended, and 2004 is not known
    assert wider.ofl == pytest.approx((20 + 40 + 60 + 70) / 4 + 2)
    assert assessed(path, *wider.settings).advice.ofl == wider.ofl
    assert wider.abc(0.25) == pytest.approx(0.75 * wider.ofl)
    assert wider.abc(0) == pytest.approx(0.9 * wider.ofl)
    assert grid[2006, 2001].ofl is None


def test_only_the_recommended_years_depend_on_a_marked_catch(tmp_path):
    def grid(secret):
        path = write_catch_stock(tmp_path, "small", [10, f"{secret}*", 30, 40, f"{secret}*", 60], [[2001, 2003]])
        return grid_by_position(assessed(path))

    one, other = grid(21), grid(9876)
    assert [position for position in one if one[position] != other[position]] == [(2001, 2003)]


def test_no_year_sliders_where_they_would_isolate_a_marked_catch(tmp_path):
    terms = [
        {"name": "Kept", "fleets": ["Directed"], "years": [[2000, 2002]]},
        {"name": "Bycatch", "fleets": ["Trawl"]},
    ]
    model = {"kind": "average_catch", "handling_mortality": {"Trawl": 0.5}, "terms": terms}
    assessment = assessed(write_catch_stock(tmp_path, "small", [10, "20*", 30], [[2000, 2001]], model=model))
    assert [control.key for control in controls_of(assessment, exported=True).all] == [BUFFER]
    assert [control.key for control in controls_of(assessment, exported=False).all] == [FIRST, LAST, BUFFER]


def test_tier_5_sliders_do_not_load_jax():
    code = """import sys, crablib
section = crablib.open_section("abc", stock="pigkc")
section.sliders()
section.assessment.explore()._live.wait()
sys.exit("jax" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code], stdout=subprocess.DEVNULL).returncode == 0


def test_widgets_show_only_the_last_of_several_quick_moves(monkeypatch):
    assessment, fitted = assessed("pirkc"), []
    started, go_on = threading.Event(), threading.Event()

    def slow(stock, **more):
        fitted.append(stock.params.natural_mortality)
        started.set()
        go_on.wait(60)
        return assess(stock, **more)

    live, shown = LiveSliders(Report(assessment), Refitter(assessment, controls_of(assessment, exported=False))), []
    live.wait()
    monkeypatch.setattr(refitter, "assess", slow)
    start = live.results.shown
    live.results.observe(lambda change: change.new["stale"] or shown.append(change.new["settings"]), "shown")
    live.sliders[M].value = 0.2
    assert started.wait(60)
    live.sliders[M].value = 0.22
    live.sliders[M].value = 0.1 + 0.2
    live.sliders[BUFFER].value = 0.4
    assert "Refitting at M = 0.3" in live.status.value and live.results.shown["stale"]
    go_on.set()
    live.wait()

    assert fitted == [0.2, 0.3]
    assert set(shown) == {"--set natural_mortality=0.3 --set abc_buffer=0.4"}
    expected = assessed("pirkc", "natural_mortality=0.3", "abc_buffer=0.4").advice
    assert live.results.shown["buffered"]["abc"] == pytest.approx(expected.abc, 1e-4)
    assert "Refitting" not in live.status.value
    live.reset.click()
    assert live.results.shown == start


def test_a_large_model_shows_its_advice_before_its_errors(monkeypatch):
    monkeypatch.setattr(refitter, "LARGE_MODEL", 0)
    assessment, shown = assessed("nsrkc"), []
    live = LiveSliders(Report(assessment), Refitter(assessment, controls_of(assessment, exported=False)))
    live.results.observe(lambda change: change.new["stale"] or shown.append(change.new["buffered"]), "shown")
    live.sliders[M].value = 0.22
    live.wait()

    expected = assessed("nsrkc", "natural_mortality=0.22").advice
    assert [each["cells"][1] for each in shown] == ["–", f"{expected.p_overfishing:.1%}"]
    assert [each["abc"] for each in shown] == pytest.approx([expected.abc] * 2, 1e-4)
    assert "standard errors" not in live.status.value
