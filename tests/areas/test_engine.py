"""The two Aleutian areas inside: their own models, the State's rates, the outlook and what the sampler sees."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from crablib._assess.result import assess
from crablib._load.load import load_stock
from crablib.advice.projections import CONTROL_RULE, STATE_RULE, Starts, policies, project
from crablib.fitting.compiled import compilations
from crablib.fitting.executables import using_jax
from crablib.fitting.parameters import Role
from crablib.kinds.registry import advise, limits_of, outlook_of


@pytest.fixture(scope="module")
def golden():
    return assess(load_stock("aigkc"))


def combined(params, way):
    return params.model_copy(update={"model": params.model.model_copy(update={"combine": way})})


def test_the_joint_fit_is_that_of_each_area_alone(golden):
    golden.model.evaluate(golden.fit.estimates)  # the fit may have come from the cache
    before = compilations()
    alone = [assess(golden.stock.params.model.stock_of(area, golden.stock)) for area in ("East", "West")]
    assert compilations() == before
    assert golden.model.areas["East"].structure == golden.model.areas["West"].structure
    assert golden.fit.objective == pytest.approx(sum(each.fit.objective for each in alone), abs=1e-6)
    assert golden.advice.ofl == pytest.approx(sum(each.advice.ofl for each in alone), rel=1e-5)
    assert golden.advice.ofl_sd == pytest.approx(np.hypot(*(each.advice.ofl_sd for each in alone)), rel=1e-3)
    for name in ("mmb", "recruits"):
        total = sum(each.tables[name]["value"] for each in alone)
        assert golden.tables[name]["value"].to_numpy() == pytest.approx(total.to_numpy(), rel=1e-4)


@pytest.mark.parametrize(
    ("fits", "table", "column"), [("index_fits", "indices", "relative"), ("catch_fits", "catch", "weight")]
)
def test_fitted_rows_point_into_the_whole_stocks_tables(golden, fits, table, column):
    rows = golden.tables[fits]
    source = golden.stock.tables[table].loc[rows["row"]]
    assert source["area"].tolist() == rows["area"].tolist()
    np.testing.assert_array_equal(source[column], rows["observed"])
    assert set(rows["term"]) <= set(golden.fit.terms)


def test_the_state_rule_follows_the_regulation(golden):
    males = golden.tables["numbers"].merge(golden.stock.tables["sizes"][["area", "size", "weight"]])
    state, allowed = golden.advice.state, {}
    for area, rate in (("East", 0.15), ("West", 0.2)):
        own = males[males["area"] == area]
        mature = own[own["size"] >= 111].groupby("year")["number"].sum()
        legal = own[(own["size"] >= 136) & (own["year"] == 2023)]
        crab = rate * min(1, mature[2023] / mature.loc[1985:2017].mean()) * mature[2023]
        assert state.areas[area].rate * state.areas[area].indicator == pytest.approx(crab)  # before the cap
        allowed[area] = min(crab, 0.25 * legal["number"].sum()) * np.average(legal["weight"], weights=legal["number"])
    assert {area: own.harvest for area, own in state.areas.items()} == pytest.approx(allowed)
    assert state.harvest == pytest.approx(sum(allowed.values()))


@pytest.mark.parametrize("way", ["sum", "one_status"])
def test_projections_start_with_the_advice(golden, way):
    params = combined(golden.stock.params, way)
    stock, limits = (of(golden.model, golden.fit.outputs, params) for of in (outlook_of, limits_of))
    advice = advise(golden.model, golden.fit.outputs, params)
    starts = Starts(np.tile(stock.numbers, (2, 1)), np.full(2, stock.b_msy), np.ones((2, 1)), np.ones((2, 1)))
    paths = {
        policy.name: project(stock, starts, policy, lambda year, mmb: np.full(2, stock.mean_recruits), 1)
        for policy in policies(stock, params, advice, *stock.rules(params, limits))
    }
    assert paths[CONTROL_RULE].catch == pytest.approx(limits.ofl, rel=1e-5)
    assert paths[CONTROL_RULE].mmb == pytest.approx(limits.mmb_projected)
    assert paths[STATE_RULE].catch == pytest.approx(advice.abc, rel=1e-4)
    assert paths[STATE_RULE].retained == pytest.approx(advice.state.within_abc, rel=1e-3)


def test_a_tac_under_the_abc_breaks_it_with_its_dead_discards(golden):
    """Each area's TAC is landed by solving for its F in the model's own season."""
    state, stock = golden.advice.state, outlook_of(golden.model, golden.fit.outputs, golden.stock.params)
    killed = 0
    for name, area in stock.areas.items():
        tac = state.areas[name].harvest
        f = brentq(lambda f, area=area, tac=tac: area.season(area.numbers, f).retained.sum() - tac, 0, 5)
        killed += area.season(area.numbers, f).catch

    assert state.harvest < golden.advice.abc < killed == pytest.approx(state.total_catch, rel=1e-4)
    assert (state.total_catch, state.within_abc) == pytest.approx((3274, 2930), abs=1)


@settings(max_examples=5)
@given(st.floats(0.1, 3))
def test_any_stock_fished_at_f_msy_settles_at_b_msy(golden, scale):
    stock = outlook_of(golden.model, golden.fit.outputs, golden.stock.params)
    numbers = scale * stock.numbers
    for _ in range(70):
        numbers = (season := stock.season(numbers, stock.f_msy)).numbers
    assert season.mmb == pytest.approx(stock.b_msy, rel=1e-5)


def test_the_unfished_stock_is_larger_once_fishing_starts(golden):
    ratio = golden.tables["mmb"]["value"] / golden.model.mmb(golden.model.unfished_outputs(golden.fit.estimates), None)
    before = golden.tables["mmb"]["year"] < 1981
    assert ratio[before].to_numpy() == pytest.approx(1)
    assert (ratio[~before] < 1).all()


def test_the_sampler_sees_the_same_objective(golden):
    with using_jax() as jax:
        value = jax.jit(golden.model.traceable)(golden.fit.estimates)
    assert float(value) == pytest.approx(golden.fit.objective)


def test_with_the_crab_held_a_catch_is_nearly_proportional_to_its_f(golden):
    model, theta = golden.model, golden.fit.estimates
    first = np.flatnonzero(model.parameters.having(Role.FISHING))[0]  # a fleet's mean ln F, in the first area
    with using_jax() as jax:
        catches = jax.jit(model.traceable_catches(golden.fit.outputs))
        is_first = np.arange(len(theta)) == first
        here, lower, lowest = (np.asarray(catches(theta - fall * is_first)) for fall in (0, 10, 11))
    moved = lower < here - 1
    assert 0 < moved.sum() < len(moved) / 2
    sd = 1 / (lower - lowest)[moved]
    given = [np.sqrt(np.log1p(area.catches["cv"].to_numpy() ** 2)) for area in model.areas.values()][0]
    assert np.abs(sd[:, None] / given - 1).min(axis=1).max() < 1e-3
