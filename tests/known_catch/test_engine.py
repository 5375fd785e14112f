"""What no assessment shows: gradients, compilation, the crab within a year, and advice from a given population."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crablib._assess.result import assess
from crablib._load.load import load_stock, with_changes
from crablib.fitting.compiled import compilations
from crablib.kinds.registry import build_model, limits_of, outlook_of

TONNES = 453.59237  # in a million lb


@pytest.fixture(scope="module")
def norton():
    return assess(load_stock("nsrkc"))


def scattered(assessment, seed, spread=0.03):
    parameters = assessment.model.parameters
    theta = assessment.fit.estimates + np.random.default_rng(seed).normal(0, spread, len(parameters.names))
    return np.clip(theta, parameters.lower + 1e-3, parameters.upper - 1e-3)


@pytest.fixture(scope="module")
def immortal(norton):
    return build_model(norton.stock.with_params(natural_mortality=1e-14))


@given(seed=st.integers(0, 10_000))
def test_without_natural_deaths_crab_change_only_by_catch_and_recruits(norton, immortal, seed):
    model, stock = immortal, immortal.stock
    outputs = model.evaluate(scattered(norton, seed)).outputs
    fisheries, curves = model.objective.data, outputs["curves"]
    released = curves[fisheries["fleet_selectivity"]] * (1 - curves[fisheries["fleet_retention"]])
    present = np.stack([outputs["winter"], outputs["winter"], outputs["summer"]], axis=1).sum(axis=2)
    dead_discards = 0.2 * (outputs["release_rate"] * (present * released).sum(axis=2)).sum(axis=1)
    landed = stock.tables["catch"].query("type == 'retained'").groupby("year")["number"].sum()

    change = np.diff(outputs["winter"].sum(axis=(1, 2)))

    expected = outputs["recruits"][:-1] - landed.reindex(range(1976, 2025), fill_value=0) - dead_discards[:-1]
    np.testing.assert_allclose(change, expected, atol=1e-6)


def test_gradient_matches_finite_differences(norton):
    theta, model = scattered(norton, 1), norton.model
    steps = 1e-6 * np.eye(len(theta))
    differences = [(model.evaluate(theta + step).value - model.evaluate(theta - step).value) / 2e-6 for step in steps]
    np.testing.assert_allclose(model.evaluate(theta).gradient, differences, rtol=1e-5, atol=1e-5)


def test_a_catch_larger_than_the_stock_leaves_it_positive_and_is_reported(norton):
    catch = norton.stock.tables["catch"].copy()
    catch.loc[(catch["year"] == 2000) & (catch["fleet"] == "Summer commercial"), "number"] = 1e6
    model = build_model(norton.stock.with_tables(catch=catch))
    result = model.evaluate(norton.fit.estimates)
    assert np.isfinite(result.gradient).all() and (result.outputs["winter"] >= 0).all()
    assert "2000" in model.warnings(result.outputs)[0].text
    assert norton.model.warnings(norton.fit.outputs) == []


def test_an_unfished_projection_steps_as_the_fitted_model_does(norton):
    outputs = norton.model.unfished_outputs(norton.fit.estimates)
    outlook = outlook_of(norton.model, outputs, norton.stock.params)
    crab, recruits = outputs["winter"][-4:].sum(axis=1), outputs["recruits"][-4:-1]  # 2022-24 had the same timing
    np.testing.assert_allclose(outlook.season(crab[:-1], 0.0, recruits).numbers, crab[1:])


def test_a_peel_compiles_nothing(norton):
    norton.model.evaluate(norton.fit.estimates)
    compiled = compilations()
    assess(with_changes(norton.stock, {"peel.years": 5}), near=norton, standard_errors=False)
    assert compilations() == compiled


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
