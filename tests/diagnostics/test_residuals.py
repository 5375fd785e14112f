"""The pure functions behind residuals and sample sizes, on made-up fits whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crablib.diagnostics import residuals

SHARES = np.array([0.02, 0.1, 0.3, 0.35, 0.15, 0.07, 0.01])
SIZES = 70.0 + 10 * np.arange(len(SHARES))


def fits(observed, stated_size, predicted=SHARES, sizes=SIZES):
    n, bins = np.shape(observed)
    sample = np.repeat(np.arange(n), bins)
    columns = {"series": "Trawl", "sample": sample, "year": sample, "part": "", "size": np.tile(sizes, n)}
    shares = {"observed": np.ravel(observed), "predicted": np.tile(predicted, n)}
    return pd.DataFrame(columns | shares | {"sample_size": float(stated_size)})


def multinomial(true_size, samples=600, shares=SHARES):
    return np.random.default_rng(3).multinomial(true_size, shares, samples) / true_size


@pytest.mark.parametrize("size", [8, 200])
def test_one_step_ahead_residuals_of_multinomial_data_are_independent_and_standard_normal(size):
    found = residuals.composition_residuals(fits(multinomial(size), size))

    osa = found["osa"].to_numpy().reshape(-1, len(SHARES))
    assert np.isnan(osa[:, -1]).all()
    assert stats.kstest(osa[:, :-1].ravel(), "norm").pvalue > 0.01
    # The SD of a correlation over 600 samples is 0.04.
    assert np.abs(np.corrcoef(osa[:, :-1].T) - np.eye(len(SHARES) - 1)).max() < 0.14
    assert found["pearson"].std() == pytest.approx(1, abs=0.05)


def test_one_step_ahead_residuals_expose_the_wrong_shares():
    found = residuals.composition_residuals(fits(multinomial(200, shares=SHARES[::-1]), 200))

    assert found["osa"].std() > 1.5


def test_residuals_of_one_sample_by_hand():
    # 3 of 4 crab where half are expected: P(X <= 2) = 11/16 and P(X <= 3) = 15/16.
    osa = residuals.one_step_ahead(np.array([3.0, 1.0]), np.array([0.5, 0.5]), np.array([0.5, 0.5]))
    table = residuals.composition_residuals(fits([[0.75, 0.25]], 4, [0.5, 0.5], [70, 80]))

    assert osa[0] == pytest.approx(stats.norm.ppf(13 / 16))
    assert table["pearson"].tolist() == pytest.approx([1, -1])


@given(st.lists(st.floats(0, 100), min_size=2, max_size=30).filter(lambda x: sum(x) > 1e-6), st.floats(0.1, 5000))
def test_whole_crab_add_up_and_stay_within_one_of_the_shares(values, size):
    shares = np.array(values) / sum(values)
    counts = residuals.whole_crab(shares, size)

    assert counts.sum() == max(1, round(size))
    assert np.abs(counts - shares * counts.sum()).max() < 1
    assert np.isfinite(residuals.one_step_ahead(counts, shares[::-1], np.full(len(counts), 0.5))[:-1]).all()


def test_both_weighting_methods_recover_the_true_sample_size():
    factors = residuals.sample_size_factors(fits(multinomial(50, samples=2000), 200)).iloc[0]

    # A variance from 2,000 samples has a CV of 3%.
    assert factors["francis"] == pytest.approx(0.25, rel=0.1)
    assert factors["mcallister_ianelli"] == pytest.approx(0.25, rel=0.06)


def test_index_statistics_by_hand():
    observed = [100 * np.exp(0.2), 100 * np.exp(-0.4), 100 * np.exp(0.2), 0]
    rows = pd.DataFrame({"series": "Trawl", "year": range(4), "observed": observed, "predicted": 100, "log_sd": 0.2})

    (found,) = residuals.index_statistics(residuals.index_residuals(rows)).to_dict("records")

    assert found["observations"] == 3
    assert found["rmse"] == pytest.approx(np.sqrt(0.24 / 3))
    assert found["sdnr"] == pytest.approx(np.sqrt(3))  # of 1, -2 and 1
    assert found["sdnr_limit"] == pytest.approx(np.sqrt(5.991 / 2), abs=1e-3)  # from a table of chi-squared
    assert found["mar"] == pytest.approx(1)
