"""Against the Norton Sound assessments of December 2024, 2019 and 2009. Weights there are in million lb."""

import numpy as np
import pytest

from crablib._assess.result import assess
from crablib._load.load import load_stock, with_changes
from crablib.kinds.registry import build_model, limits_of

TONNES = 453.59237  # in a million lb


def test_fit_converges_with_the_published_parameters_on_bounds(norton):
    assert norton.fit.converged and norton.fit.max_gradient < 1e-3
    assert norton.model.parameters.estimated.sum() == 84
    # Table 11: r1 = 5.000 and the trawl slope = -5.000.
    assert set(norton.fit.at_bound) == {"recruit_log_ratio[68.5 mm]", "Trawl selectivity: log_slope"}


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
    published = norton.stock.tables["published"].query("assessment_year == 2024")
    mmb = norton.tables["mmb"]
    assert list(mmb["year"]) == list(published["year"])
    np.testing.assert_allclose(mmb["value"], published["mmb"], rtol=0.08)


def test_the_other_2024_cpue_gives_the_published_advice_from_generic_starts(norton):
    other = assess(with_changes(norton.stock, norton.stock.params.alternatives[0].changes), standard_errors=False)
    assert other.advice.limits.mmb_projected == pytest.approx(4.39 * TONNES, rel=0.01)
    assert other.advice.ofl == pytest.approx(0.577 * TONNES, rel=0.02)


def test_2019_growth_and_molting_are_within_a_standard_error_of_table_c1():
    fit = assess(load_stock("nsrkc-2019"), standard_errors=False).fit
    estimates = dict(zip(fit.names, fit.estimates, strict=True))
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


@pytest.mark.parametrize(("first", "b_msy"), [(1976, 4.451), (1980, 3.350), (1983, 3.363)])
def test_2009_advice_follows_from_its_table_6(first, b_msy):
    """Give the advice a population with Table 6's MMB in every year, and its 1.3421 million legal crab in 2009."""
    stock = load_stock("nsrkc-2009", [f"control_rule.reference_years=[[{first}, null]]"])
    model, mmb = build_model(stock), stock.tables["published"]["mmb"].to_numpy()
    outputs, weight = dict(model.evaluate(model.parameters.start).outputs), stock.tables["sizes"]["weight"]
    crab = np.zeros_like(outputs["summer"])
    crab[-1, 0, 3] = 1342.1
    crab[:, 0, 2] = (mmb - crab[:, 0, 3] * weight[3]) / weight[2]  # mature, but not legal

    limits = limits_of(model, outputs | {"summer": crab}, stock.params)

    assert limits.b_msy == pytest.approx(b_msy * TONNES, abs=0.0005 * TONNES)
    assert (limits.level, limits.f_ofl) == ("a", pytest.approx(0.18))
    assert limits.details[-1].value == pytest.approx(221.1, abs=0.05)
