"""Each term of the objective, and the growth matrices, against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import gammaln
from seasonal.invented import EDGES, SIZES, YEARS
from seasonal.scattered import Scattered

from crablib.dynamics import gamma_increment_growth, gamma_size_growth


def samples(case, series):
    rows = case.fit.composition_fits.query("series == @series")
    return [
        (s["observed"].to_numpy(), s["predicted"].to_numpy(), s["sample_size"].iloc[0])
        for _, s in rows.groupby("sample")
    ]


def by_year(case, name):
    return np.array([case.values[name.format(year)] for year in YEARS])


def test_multinomial(king_crab):
    """Each sample has 120 crab and a size of 80, so its counts are fractions and the coefficient needs gammas."""
    expected = 0
    for o, p, n in samples(king_crab, "Trawl"):
        assert n == 80
        expected -= gammaln(n + 1) - gammaln(n * o + 1).sum() + n * o @ np.log(p + 1e-8)
    assert king_crab.terms["composition: Trawl"] == pytest.approx(expected)


def test_multinomial_with_an_estimated_size(snow_crab):
    """At a factor of 1.5, the sample size is the number of crab counted."""
    case = Scattered(snow_crab.stock, snow_crab.values | {"log_sample_size_factor[Catch]": np.log(1.5)})
    expected = -sum(stats.multinomial.logpmf(np.rint(o * 120), 120, p) for o, p, _ in samples(case, "Catch"))
    assert case.terms["composition: Catch"] == pytest.approx(0.5 * expected, rel=1e-4)


def test_dirichlet_with_pooled_tails(snow_crab):
    found = samples(snow_crab, "Dirichlet")
    for o, p, _ in found:
        assert len(o) < 6 and min(o[0], o[-1]) > 0.1
        assert (o.sum(), p.sum()) == pytest.approx((1, 1))
    assert snow_crab.terms["composition: Dirichlet"] == pytest.approx(
        -sum(stats.dirichlet.logpdf(o, n * p) for o, p, n in found)
    )


def test_dirichlet_multinomial(snow_crab):
    case = snow_crab.changed({"sample_size_factors.Overdispersed": 1.5})
    ratio = np.exp(case.values["log_sample_size_factor[Overdispersed]"])
    found = samples(case, "Overdispersed")
    expected = -sum(stats.dirichlet_multinomial.logpmf(np.rint(o * 120), ratio * 120 * p, 120) for o, p, _ in found)
    assert case.terms["composition: Overdispersed"] == pytest.approx(expected)
    assert found[0][2] == pytest.approx((1 + ratio * 120) / (1 + ratio))


def test_robust(snow_crab):
    expected = 0
    for o, p, n in samples(snow_crab, "Robust"):
        sd = np.sqrt((o * (1 - o) + 0.1 / 6) / n)
        expected -= np.log(np.sqrt(2 * np.pi) * stats.norm.pdf(o, p, sd) + 0.01 / sd).sum()
    assert snow_crab.terms["composition: Robust"] == pytest.approx(expected, abs=1e-4)


def test_indices(snow_crab):
    rows = snow_crab.fit.index_fits.query("series == 'Trawl'")
    sd = np.sqrt(np.log(1 + 0.25**2) / 2 + np.log(1 + np.exp(2 * snow_crab.values["log_extra_cv[Trawl]"])))
    expected = -stats.norm.logpdf(np.log(rows["observed"] / rows["predicted"]), scale=sd) - 0.5 * np.log(2 * np.pi)
    assert snow_crab.terms["index: Trawl"] == pytest.approx(expected.sum())


def test_f_follows_effort_where_there_is_no_catch(snow_crab):
    rows = snow_crab.fit.catch_fits.query("fleet == 'Bycatch'")
    effort = snow_crab.stock.catch.query("fleet == 'Bycatch'").set_index("year")["effort"][rows["year"]].to_numpy()
    log_q = by_year(snow_crab, "f_deviation[Bycatch,{},1]") - np.log(effort)
    known = rows["observed"].notna().to_numpy()
    residual = np.where(known, np.log(rows["observed"] / rows["predicted"]), log_q[known].mean() - log_q)
    assert (~known).sum() == 2
    expected = -stats.norm.logpdf(residual, scale=np.sqrt(np.log(1.01))).sum()
    assert snow_crab.terms["catch: Bycatch discard both"] == pytest.approx(expected)


def test_tags(king_crab):
    molting = 1 / (1 + np.exp((SIZES - 110) / 11))
    mean = SIZES + king_crab.values["growth_intercept[male]"] - 0.02 * SIZES
    below = np.triu(np.c_[stats.norm.cdf(EDGES[1:-1], mean[:, None], 4), np.ones(6)])
    yearly = np.diag(1 - molting) + molting[:, None] * np.diff(below, prepend=0)
    expected = 0
    for tag in king_crab.stock.tags.itertuples():
        start, end = np.searchsorted(SIZES, [tag.release_size_mm, tag.recapture_size_mm])
        expected -= tag.recovered_crab * np.log(np.linalg.matrix_power(yearly, tag.years_at_liberty)[start, end] + 1e-5)
    assert king_crab.terms["tags"] == pytest.approx(expected)
    assert king_crab.fit.tag_fits["predicted"].sum() == pytest.approx(30)


def test_increments(snow_crab):
    males = snow_crab.values["growth_intercept[male]"] - 0.02 * np.array([66, 93])
    female = np.exp(snow_crab.values["growth_log_intercept[female]"]) * 71**0.96 - 71
    residual = np.log(np.array([12, 13, 9]) / [*males, female])
    assert snow_crab.terms["increments"] == pytest.approx(-stats.norm.logpdf(residual, scale=0.2).sum())


def test_priors(snow_crab):
    v = snow_crab.values
    recruitment = stats.norm.logpdf(v["recruit_mean_size"], 70, 5) + stats.gamma.logpdf(
        v["recruit_size_scale"], 3, scale=1 / 4
    )
    assert snow_crab.terms["prior: recruitment"] == pytest.approx(np.log(15) - recruitment)
    assert snow_crab.terms["prior: catchability"] == pytest.approx(
        -stats.beta.logpdf((v["catchability[Trawl]"] - 0.1) / 1.4, 3, 2)
    )
    assert snow_crab.terms["prior: extra CV"] == pytest.approx(
        -stats.lognorm.logpdf(np.exp(v["log_extra_cv[Trawl]"]), 0.5, scale=0.15)
    )


def test_recruitment_and_penalties(snow_crab):
    deviation, sd = by_year(snow_crab, "recruit_deviation[{}]"), np.exp(-0.5)
    ramp = np.interp(YEARS, [2000, 2004, 2007, 2011], [0, 1, 1, 0])
    residual = deviation - 0.2 * np.r_[0, deviation[:-1]] + ramp * sd**2 / 2
    pots, bycatch = by_year(snow_crab, "f_deviation[Pot,{},2]"), by_year(snow_crab, "f_deviation[Bycatch,{},1]")
    females = np.mean([value for name, value in snow_crab.values.items() if name.startswith("female_f_deviation")])
    mean_f = np.exp(snow_crab.values["log_mean_f[Pot]"] + pots).mean()
    survey = snow_crab.curves.query("fleet == 'Survey' and sex == 'male'")["value"]
    expected = {
        "recruitment": -stats.norm.logpdf(residual, scale=sd).sum(),
        "penalty: recruit smoothness": -stats.norm.logpdf(np.diff(deviation)).sum(),
        "penalty: f deviation mean": 1e4 * (pots.mean() ** 2 + bycatch.mean() ** 2 + females**2),
        "penalty: f deviations": 0.5 * pots @ pots,
        "penalty: mean f": -stats.norm.logpdf(np.log(mean_f / 0.2), scale=50),
        "penalty: selectivity smoothness": -stats.norm.logpdf(np.diff(np.log(survey))).sum(),
    }
    assert {name: snow_crab.terms[name] for name in expected} == pytest.approx(expected)


@settings(max_examples=60, deadline=None)
@given(increment=st.floats(0.2, 30), scale=st.floats(0.25, 8), last=st.integers(2, 5))
def test_gamma_growth_matches_the_incomplete_gamma_function(increment, scale, last):
    by_increment, by_size = (
        form(np.full(6, increment), scale, EDGES, last) for form in (gamma_increment_growth, gamma_size_growth)
    )
    for i in range(last + 1):
        below = stats.gamma.cdf(EDGES[i + 1 : last + 1] - SIZES[i], increment / scale, scale=scale)
        np.testing.assert_allclose(by_increment[i, i : last + 1], np.diff([0, *below, 1]), atol=1e-8)
        shares = np.diff(stats.gamma.cdf(EDGES[i : last + 2], (SIZES[i] + increment) / scale, scale=scale))
        np.testing.assert_allclose(by_size[i, i : last + 1], shares / shares.sum(), atol=1e-8)
    for matrix in (by_increment, by_size):
        np.testing.assert_allclose(np.sum(matrix, axis=1), np.arange(6) <= last, atol=1e-8)
