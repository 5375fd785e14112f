"""The known-catch model against conservation, finite differences, hand calculations and a known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crablib._assess.result import assess
from crablib._load.load import with_changes
from crablib._schema.params import Peel
from crablib.fitting.compiled import compilations
from crablib.kinds.registry import advise, build_model, outlook_of, tables_of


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


def test_fit_recovers_the_truth_behind_simulated_data(norton):
    """Data are drawn from a stock with other growth, M and catchability than the real one, and are precise."""
    rng, stock, names = np.random.default_rng(3), norton.stock, norton.fit.names
    truth = norton.fit.estimates.copy()
    changed = {"large_crab_m_factor": 2.5, "growth_intercept": 13.0, "NBS trawl: log_catchability": -0.7}
    for name, value in (changed | {"Summer CPUE: extra_variance": 0.0}).items():
        truth[names.index(name)] = value
    outputs = norton.model.evaluate(truth).outputs
    fits = tables_of(norton.model, outputs)

    indices = stock.tables["indices"].assign(cv=0.02)
    observed = fits["index_fits"].set_index("row")["predicted"] * rng.lognormal(0, 0.02, len(indices))
    indices = indices.assign(**{c: observed.where(indices[c].notna()) for c in ("abundance", "relative")})
    shares = fits["composition_fits"].set_index("row")["predicted"]
    compositions = stock.tables["compositions"].assign(value=rng.poisson(5000 * shares), sample_size=2500.0)
    recovered = fits["tag_fits"].assign(crab=lambda fit: rng.poisson(50 * fit["predicted"]).astype(float))
    simulated = stock.with_tables(indices=indices, compositions=compositions, tags=recovered)
    model = stock.params.model.model_copy(update={"composition_constant": 1e-9})

    refit = assess(simulated.with_params(model=model), standard_errors=False)

    assert refit.fit.converged
    for name, value in changed.items():
        assert refit.fit.estimates[names.index(name)] == pytest.approx(value, rel=0.04), name
    np.testing.assert_allclose(refit.tables["mmb"]["value"], norton.model.mmb(outputs, 93.5), rtol=0.04)


def test_a_catch_larger_than_the_stock_leaves_it_positive_and_is_reported(norton):
    catch = norton.stock.tables["catch"].copy()
    catch.loc[(catch["year"] == 2000) & (catch["fleet"] == "Summer commercial"), "number"] = 1e6
    model = build_model(norton.stock.with_tables(catch=catch))
    result = model.evaluate(norton.fit.estimates)
    assert np.isfinite(result.gradient).all() and (result.outputs["winter"] >= 0).all()
    assert "2000" in model.warnings(result.outputs)[0].text
    assert norton.model.warnings(norton.fit.outputs) == []


def test_no_later_datum_affects_a_peel_and_none_compiles(norton):
    peeled = norton.stock.with_params(peel=Peel(years=5))
    spoilt = {}
    for name, column in (("catch", "number"), ("indices", "abundance"), ("compositions", "value")):
        table = peeled.tables[name].copy()
        later = table["year"] > 2019
        table.loc[later, column] *= np.linspace(1.5, 3, later.sum())
        spoilt[name] = table
    norton.model.evaluate(norton.fit.estimates)
    compiled = compilations()

    clean, other = (assess(stock, standard_errors=False) for stock in (peeled, peeled.with_tables(**spoilt)))

    assert other.summary() == clean.summary() and clean.advice.year == 2020
    assert compilations() == compiled


def test_a_peel_equals_a_model_that_ends_in_that_year(norton):
    stock = norton.stock
    cut = {
        name: stock.tables[name].query("year <= 2021").reset_index(drop=True)
        for name in ("catch", "indices", "compositions")
    }
    short = stock.with_tables(**cut).with_params(model=stock.params.model.model_copy(update={"last_year": 2021}))
    peel = assess(stock.with_params(peel=Peel(years=3)), near=norton, standard_errors=False)
    assert peel.advice.ofl == pytest.approx(assess(short, standard_errors=False).advice.ofl, rel=1e-5)


def test_ofl_is_the_two_season_formula_of_the_report(norton):
    """Appendix A, equation 10, written out with F = 0.18 and p = 0.08."""
    curves = norton.tables["curves"].query("last_year == 2024").groupby(["curve", "fleet"])["value"].apply(np.array)
    m, selected = curves["natural mortality", ""], curves["selectivity", "Summer pot"]
    kept = curves["retention", "Summer commercial"]
    crab = norton.tables["numbers"].query("year == 2025").groupby("size")["number"].sum().to_numpy()
    z, a = 1 - np.exp(-0.18 - 0.42 * m), 1 - np.exp(-0.42 * m)
    caught = crab * norton.stock.tables["sizes"]["weight"] * selected * (z - a * (1 - 0.08 * z) / (1 - 0.08 * a))
    limits = norton.advice.limits
    assert sum(limits.retained.values()) == pytest.approx((caught * kept).sum())
    assert limits.ofl == pytest.approx((caught * (kept + 0.2 * (1 - kept))).sum())


def test_a_maturity_size_inside_a_class_counts_the_share_above_it(norton):
    def mmb(size):
        params = norton.stock.params.model_copy(update={"maturity_size": size})
        return advise(norton.model, norton.fit.outputs, params).limits.mmb_projected

    assert mmb(96.0) == pytest.approx(0.75 * mmb(93.5) + 0.25 * mmb(103.5))
    assert mmb(103.5) < mmb(93.5)


def test_f_follows_the_base_m_and_the_factor_is_estimated_again(norton):
    higher = assess(with_changes(norton.stock, {"natural_mortality": 0.25}), near=norton, standard_errors=False)
    factor = norton.fit.names.index("large_crab_m_factor")
    assert higher.advice.limits.f_msy == 0.25
    assert higher.fit.estimates[factor] < 0.8 * norton.fit.estimates[factor]


def test_an_unfished_projection_steps_as_the_fitted_model_does(norton):
    outputs = norton.model.unfished_outputs(norton.fit.estimates)
    outlook = outlook_of(norton.model, outputs, norton.stock.params)
    crab, recruits = outputs["winter"][-4:].sum(axis=1), outputs["recruits"][-4:-1]  # 2022-24 had the same timing
    np.testing.assert_allclose(outlook.season(crab[:-1], 0.0, recruits).numbers, crab[1:])
