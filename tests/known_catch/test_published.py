"""Against the Norton Sound assessments of December 2024, 2019 and 2009. Weights there are in million lb."""

import numpy as np
import pytest

import crablib

TONNES = 453.59237  # in a million lb


def test_fit_converges_with_the_published_parameters_on_bounds(norton):
    assert norton.converged and norton.max_gradient < 1e-3
    assert norton.parameters["estimated"].sum() == 84
    # Table 11: r1 = 5.000 and the trawl slope = -5.000.
    assert set(norton.parameters.query("note == 'on a bound'").index) == {
        "recruit_log_ratio[68.5 mm]",
        "Trawl selectivity: log_slope",
    }


def test_advice_is_near_the_published(norton):
    """The published run's input file is not public, and the 2024 CPUE alone moves the OFL by 5%."""
    summary = norton.summary()
    assert summary["tier"] == "4a"
    assert summary["b_msy"] == pytest.approx(4.28 * TONNES, rel=0.02)
    assert summary["mmb_projected"] == pytest.approx(4.39 * TONNES, rel=0.06)
    assert summary["ofl"] == pytest.approx(0.58 * TONNES, rel=0.07)
    assert summary["abc"] == pytest.approx(0.7 * summary["ofl"])
    assert (summary["overfished"], summary["overfishing"]) == (False, False)


def test_mmb_follows_table_12(norton):
    published = norton.stock.published.query("assessment_year == 2024")
    mmb = norton.mmb
    assert list(mmb.index) == list(published["year"])
    np.testing.assert_allclose(mmb["value"], published["mmb_million_lb"] * TONNES, rtol=0.08)


def test_the_other_2024_cpue_gives_the_published_advice_from_generic_starts():
    stock = crablib.load("nsrkc", reveal=True)  # a masked stock does not show its alternatives' data changes
    other = stock.change(stock.setting("alternatives.0.changes")).fit(standard_errors=False)
    assert other.mmb_projected == pytest.approx(4.39 * TONNES, rel=0.01)
    assert other.ofl == pytest.approx(0.577 * TONNES, rel=0.02)


def test_2019_growth_and_molting_are_within_a_standard_error_of_table_c1():
    estimates = crablib.load("nsrkc-2019").fit(standard_errors=False).parameters["estimate"]
    table_c1 = {
        "molting: log_slope": (-2.645, 0.087),
        "molting: log_size_50": (4.824, 0.015),
        "growth_sd": (3.876, 0.216),
        "growth_intercept": (12.301, 0.705),
        "growth_per_class": (7.700, 0.175),
        "large_crab_m_factor": (3.189, 0.272),
    }
    for name, (value, error) in table_c1.items():
        assert estimates[name] == pytest.approx(value, abs=error), name
