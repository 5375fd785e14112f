"""The known-catch model against hand calculations and a known truth."""

import numpy as np
import pandas as pd
import pytest


def test_fit_recovers_the_truth_behind_simulated_data(norton):
    """Data are drawn from a stock with other growth, M and catchability than the real one, and are precise."""
    rng, stock = np.random.default_rng(3), norton.stock
    changed = {"large_crab_m_factor": 2.5, "growth_intercept": 13.0, "NBS trawl: log_catchability": -0.7}
    truth = stock.evaluate({**norton.parameters["estimate"], **changed, "Summer CPUE: extra_variance": 0.0})

    def observed(index, column):
        predicted = index.merge(truth.index_fits, "left", ["series", "year"])["predicted"]
        return index.assign(**{column: predicted * rng.lognormal(0, 0.02, len(index))}, cv=0.02)

    survey, cpue = observed(stock.survey, "abundance_thousand_crab"), observed(stock.cpue, "relative_index")
    shares, tags = truth.composition_fits, truth.tag_fits
    compositions = pd.DataFrame(
        {"series": shares["series"], "year": shares["year"], "shell": shares["part"].str.removesuffix(" shell")}
    )
    compositions = compositions.assign(
        size_mm=shares["size"], value=rng.poisson(5000 * shares["predicted"]), sample_size=2500
    )
    recovered = (
        tags[["release_size", "recapture_size"]]
        .add_suffix("_mm")
        .assign(years_at_liberty=tags["years_at_liberty"], recovered_crab=rng.poisson(50 * tags["predicted"]))
    )
    simulated = stock.change(
        {"model.composition_constant": 1e-9}, survey=survey, cpue=cpue, compositions=compositions, tags=recovered
    )

    refit = simulated.fit(standard_errors=False)

    assert refit.converged
    for name, value in changed.items():
        assert refit.parameters["estimate"][name] == pytest.approx(value, rel=0.04), name
    np.testing.assert_allclose(refit.mmb["value"], truth.mmb["value"], rtol=0.04)


def test_no_later_datum_affects_a_peel(norton):
    peeled, spoilt = norton.stock.change({"peel.years": 5}), {}
    for name, columns in (("catch", "catch_crab"), ("survey", "abundance"), ("compositions", "8.5_mm")):
        spoilt[name] = table = peeled.table(name)
        amounts, later = table.filter(like=columns), table["year"] > 2019
        factors = np.linspace(1.5, 3, amounts[later].size).reshape(amounts[later].shape)
        table[list(amounts)] = amounts.astype(float).mask(later, amounts[later] * factors)

    clean, other = (stock.fit(standard_errors=False) for stock in (peeled, peeled.change(**spoilt)))

    assert other.summary() == clean.summary() and clean.year == 2020


def test_a_peel_equals_a_model_that_ends_in_that_year(norton):
    stock = norton.stock
    cut = {name: stock.table(name).query("year <= 2021") for name in ("catch", "survey", "cpue", "compositions")}
    short = stock.change({"model.last_year": 2021}, **cut)
    peel = stock.change({"peel.years": 3}).fit(near=norton, standard_errors=False)
    assert peel.ofl == pytest.approx(short.fit(standard_errors=False).ofl, rel=1e-5)


def test_ofl_is_the_two_season_formula_of_the_report(norton):
    """Appendix A, equation 10, written out with F = 0.18 and p = 0.08."""
    curves = norton.curves.query("last_year == 2024").groupby(["curve", "fleet"])["value"].apply(np.array)
    m, selected = curves["natural mortality", ""], curves["selectivity", "Summer pot"]
    kept = curves["retention", "Summer commercial"]
    crab = norton.numbers.loc[2025].groupby("size").sum().to_numpy()
    z, a = 1 - np.exp(-0.18 - 0.42 * m), 1 - np.exp(-0.42 * m)
    weight = norton.stock.sizes["weight_lb"] * 0.45359237  # kg a crab, which is t a thousand
    caught = crab * weight * selected * (z - a * (1 - 0.08 * z) / (1 - 0.08 * a))
    assert norton.ofl_retained == pytest.approx((caught * kept).sum())
    assert norton.ofl == pytest.approx((caught * (kept + 0.2 * (1 - kept))).sum())


def test_a_maturity_size_inside_a_class_counts_the_share_above_it(norton):
    def mmb(size):
        return norton.stock.change(maturity_size=size).evaluate(norton.parameters["estimate"]).mmb_projected

    below, inside, above = map(mmb, (93.5, 96.0, 103.5))
    assert inside == pytest.approx(0.75 * below + 0.25 * above)
    assert above < below


def test_f_follows_the_base_m_and_the_factor_is_estimated_again(norton):
    higher = norton.stock.change(natural_mortality=0.25).fit(near=norton, standard_errors=False)
    before, after = (fit.parameters["estimate"]["large_crab_m_factor"] for fit in (norton, higher))
    assert higher.f_msy == 0.25
    assert after < 0.8 * before
