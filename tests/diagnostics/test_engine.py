"""The parts of a projection: its starts, its steps, its recruits and its summary."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crablib._load.load import with_changes
from crablib._schema.errors import InputError
from crablib.advice import projections
from crablib.advice.limits import Outlook, Season
from crablib.advice.projections import Paths, Starts, project
from crablib.advice.recruitment import from_curve, resampled, stock_recruit
from crablib.diagnostics import futures
from crablib.kinds.registry import limits_of, outlook_of


class OneClass(Outlook):
    """Crab of weight 1 are fished, mate, and then die at 20% a year."""

    fleets, numbers, mean_recruits, b_msy, f_msy = ("Pot",), np.array([300.0]), 100.0, 250.0, 0.2

    def season(self, numbers, f, recruits=None, bycatch=True):
        left = numbers * np.exp(-np.asarray(f))[..., None]
        entering = np.asarray(self.mean_recruits if recruits is None else recruits)[..., None]
        return Season(left[..., 0], numbers - left, 0 * left, 0.8 * left + entering)


def starts_of(outlook, paths=1, recruits=None):
    recruits = np.tile(recruits or [outlook.mean_recruits], (paths, 1))
    b_msy = np.full(paths, outlook.b_msy)
    return Starts(np.tile(outlook.numbers, (paths, 1)), b_msy, b_msy[:, None], recruits)


def steady(outlook, policy, years, recruitment=None):
    starts = starts_of(outlook)
    return project(outlook, starts, policy, recruitment or resampled(starts, years, np.random.default_rng(0)), years)


def under_curve(curve, f, years=1500):
    recruitment = from_curve(curve, starts_of(OneClass()), 0.0, 3, years, np.random.default_rng(0))
    return steady(OneClass(), projections.fixed_rate(f), years, recruitment)


def test_without_any_fishing_a_projection_settles_at_b35_over_35_percent(st_matthew):
    """B35% comes from solving the equilibrium as a linear system, and the projection from stepping year by year."""
    changes = {"tier": 3, "model.conventions.equilibrium_fleets": "as_in_ofl"}
    arguments = st_matthew.model, st_matthew.fit.outputs, with_changes(st_matthew.stock, changes).params
    outlook, limits = outlook_of(*arguments), limits_of(*arguments)
    unfished = projections.Policy(projections.NO_FISHING, bycatch=False)

    assert steady(outlook, unfished, 150).mmb[0, -1] == pytest.approx(limits.b_msy / 0.35, rel=1e-6)


@given(st.floats(0, 290) | st.floats(301, 1000))
def test_a_catch_is_taken_by_the_catch_equation_or_falls_short(weight):
    paths = steady(OneClass(), projections.fixed_catch(np.array([weight])), 1)
    taken = min(weight, 300 * -np.expm1(-10))

    assert (paths.catch[0, 0], paths.shortfall[0, 0]) == pytest.approx((taken, weight - taken), rel=1e-4, abs=1e-9)
    assert paths.mmb[0, 0] == pytest.approx(300 - taken, abs=0.03)


@pytest.mark.parametrize("shape", ["beverton_holt", "ricker"])
def test_under_a_curve_yield_peaks_at_f_msy_and_biomass_settles_at_b_msy(shape):
    curve = stock_recruit(OneClass(), shape)
    below, at, above = (under_curve(curve, f) for f in (0.196, 0.2, 0.204))

    assert at.mmb[0, -1] == pytest.approx(250)
    assert below.retained[0, -1] < at.retained[0, -1] > above.retained[0, -1]


@pytest.mark.parametrize("shape", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("steepness", [None, 0.7])
def test_steepness_is_the_share_of_recruits_left_at_a_fifth_of_unfished_biomass(shape, steepness):
    curve = stock_recruit(OneClass(), shape, steepness)
    unfished = under_curve(curve, 0.0).mmb[0, -1]

    assert curve(unfished / 5) / curve(unfished) == pytest.approx(curve.steepness)
    assert steepness in (None, curve.steepness)


def test_a_curve_too_flat_to_bear_f_msy_is_refused():
    with pytest.raises(InputError, match="projections.steepness"):
        stock_recruit(OneClass(), "beverton_holt", 0.25)


def test_recruits_follow_the_biomass_of_lag_years_before_with_noise_of_mean_one():
    curve, starts = stock_recruit(OneClass(), "ricker"), starts_of(OneClass(), paths=40_000)
    recruitment = from_curve(curve, starts, 0.6, 3, 1, np.random.default_rng(0))

    # The season is 2025, so its recruits are counted in 2026, and were conceived in 2023.
    recruits = recruitment(0, np.tile([50.0, 90.0, 400.0], (40_000, 1)))  # 2022 to 2024

    assert recruits.mean() == pytest.approx(curve(90.0), rel=0.01)
    assert np.log(recruits).std() == pytest.approx(0.6, rel=0.01)


def test_the_rebuilding_year_by_hand():
    mmb = np.array([[40, 110, 90, 90], [40, 60, 100, 120], [60, 60, 70, 130], [60, 40, 40, 40]], dtype=float)

    years = futures.summarise(Paths(mmb, 0 * mmb, 0 * mmb, 0 * mmb), np.full(4, 100.0), 2025)

    assert years["reached_b_msy"].tolist() == [0, 0.25, 0.5, 0.75]
    assert years["below_msst"].tolist() == [0.5, 0.25, 0.25, 0.25]
    assert futures.rebuilding_year(years) == 2027
    assert futures.rebuilding_year(years[:2]) is None


def test_paths_start_with_the_fits_standard_errors(norton):
    starts = futures.starts_from_covariance(norton, 4000, np.random.default_rng(0))
    mmb = outlook_of(norton.model, norton.fit.outputs, norton.stock.params).season(starts.numbers, 0.0).mmb

    # 2,000 independent draws give an SD to 1.6%, and keeping numbers positive narrows it a little.
    assert starts.b_msy.std() == pytest.approx(norton.fit.sd["b_msy"], rel=0.08)
    assert mmb.std() == pytest.approx(norton.fit.sd["mmb_projected"], rel=0.08)
    assert np.median(mmb) == pytest.approx(norton.advice.limits.mmb_projected, rel=0.015)
