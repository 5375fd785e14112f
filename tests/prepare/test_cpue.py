import contextlib
import json
import sys

import numpy as np
import pandas as pd
import pytest
import simulated_records as simulated
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from crablib import InputError
from crablib.prepare import standardize_cpue

TRUE_MODEL = {
    "factors": ["vessel", "area", "gear"],
    "splines": {"soak": 4},
    "forced": ["vessel", "area", "gear", "soak"],
}


@pytest.fixture(scope="module")
def pots():
    return simulated.pots(6000, seed=11)


@pytest.fixture(scope="module")
def chosen(pots):
    factors = ["vessel", "captain", "month", "area", "gear"]
    return standardize_cpue(pots, factors=factors, splines={"soak": None, "depth": None})


def dropped(result):
    return dict(zip(result.screening["reason"], result.screening["dropped"], strict=True))


def test_recovers_a_decline_that_the_plain_mean_misses(chosen):
    truth, index = simulated.true_index(), chosen.index
    assert (np.abs(np.log(index["index"] / truth)) < 3 * index["cv"]).all()
    assert index["cv"].max() < 0.04
    assert truth[-1] / truth[0] < 0.6 < 0.85 < index["nominal"].iloc[-1] / index["nominal"].iloc[0]


def test_selection_keeps_the_terms_that_made_the_data(chosen):
    assert set(chosen.terms) == {"year", "vessel", "area", "gear", "soak"}
    assert chosen.theta == pytest.approx(2, rel=0.08)  # its standard error is about 2.3%


def test_a_left_out_term_that_moves_the_index_is_warned_of(pots, chosen):
    assert "consider `forced`" in standardize_cpue(pots, factors=["vessel"], min_gain=0.5).warnings[-1]
    assert not any("forced" in warning for warning in chosen.warnings)


def test_second_stage_drops_a_real_but_small_term_unless_it_is_forced(pots):
    options = {"factors": ["vessel", "gear", "month"], "min_gain": 0.06}
    result = standardize_cpue(pots, **options)
    assert result.steps.groupby("stage")["term"].agg(list).tolist() == [["year", "vessel", "gear"], ["year", "vessel"]]
    assert standardize_cpue(pots, **options, forced=["month"]).terms == ("year", "month", "vessel")


@pytest.mark.parametrize("case", ["negative_binomial", "lognormal", "by_area"])
def test_intervals_cover_at_about_their_stated_rate(case):
    """400 nearly independent intervals: the share covered has a standard error of 1.1%."""
    truth, covered = simulated.true_index(by_area=case == "by_area"), []
    for seed in range(40):
        if case == "lognormal":
            result = standardize_cpue(
                simulated.deliveries(600, seed=seed), family=case, effort="pots", factors=["vessel"]
            )
        else:
            records = simulated.pots(1000, seed=seed, by_area=case == "by_area")
            result = standardize_cpue(
                records, **TRUE_MODEL, area_sizes=simulated.AREA_SIZES if case == "by_area" else None
            )
        covered += list((result.index["lower"] < truth) & (truth < result.index["upper"]))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.033)


@pytest.mark.parametrize("family", ["negative_binomial", "lognormal"])
def test_agrees_with_a_dense_fit_by_statsmodels(pots, family):
    """The reference has treatment contrasts, an interpolating spline basis, and theta by joint maximum likelihood."""
    records = pots[pots["crab"] > 0].iloc[::4].assign(lifts=lambda table: table["trip"] / 8 + 1)
    knots = np.quantile(records["soak"], np.linspace(0, 1, 5))
    spline = CubicSpline(knots, np.eye(5), bc_type="natural")(records["soak"])[:, 1:]
    others = pd.get_dummies(records[["vessel", "area", "gear"]].astype(str), drop_first=True)
    design = np.hstack([pd.get_dummies(records["year"]), others, spline]).astype(float)
    result = standardize_cpue(records, family=family, effort="lifts", **TRUE_MODEL)
    if family == "lognormal":
        reference = sm.OLS(np.log(records["crab"] / records["lifts"]).to_numpy(), design).fit()
    else:
        counts = {"endog": records["crab"].to_numpy(), "exog": design, "exposure": records["lifts"].to_numpy()}
        reference = sm.GLM(**counts, family=sm.families.NegativeBinomial(alpha=1 / result.theta)).fit()
        joint = sm.NegativeBinomial(**counts).fit([*reference.params, 0.5], method="newton", disp=False)
        assert result.theta == pytest.approx(1 / joint.params[-1], rel=1e-3)
    centre = np.eye(10) - 0.1
    variance = np.diag(centre @ reference.cov_params()[:10, :10] @ centre)
    np.testing.assert_allclose(result.index["index"], np.exp(centre @ reference.params[:10]), rtol=1e-4)
    np.testing.assert_allclose(result.index["cv"], np.sqrt(np.expm1(variance)), rtol=1e-4)


def test_caic_and_deviance_explained_match_ordinary_least_squares():
    records = simulated.deliveries(300, seed=0)
    step = standardize_cpue(
        records, family="lognormal", effort="pots", factors=["vessel"], forced=["vessel"]
    ).steps.iloc[-1]
    design = sm.add_constant(pd.get_dummies(records[["year", "vessel"]].astype(str), drop_first=True, dtype=float))
    reference = sm.OLS(np.log(records["crab"] / records["pots"]), design).fit()
    assert step["caic"] == pytest.approx(-2 * reference.llf + (np.log(300) + 1) * design.shape[1])
    assert step["deviance_explained"] == pytest.approx(reference.rsquared)


def test_index_times_influences_is_the_geometric_mean_rate():
    records = simulated.deliveries(500, seed=1)
    result = standardize_cpue(records, family="lognormal", effort="pots", factors=["vessel"])
    rate = np.log(records["crab"] / records["pots"]).groupby(records["year"]).mean()
    np.testing.assert_allclose(result.index["index"] * result.influence["influence"], np.exp(rate - rate.mean()))


def test_residuals_are_normal_under_the_right_model_only(pots, chosen):
    def gap(result):
        quantiles = result._residuals[0]
        return (quantiles["observed"] - quantiles["expected"]).abs().mean()

    assert gap(chosen) < 0.03 < 0.06 < gap(standardize_cpue(pots.assign(crab=pots["crab"] * (pots["month"] > 8))))


def cells(rates):
    """Pots whose mean catch in each (year, area) is the given one."""
    rows = [(year, area, rate * share) for (year, area), rate in rates.items() for share in (0, 1, 1, 2)]
    return pd.DataFrame(rows, columns=["year", "area", "crab"])


def test_areas_are_weighted_by_size_and_one_without_crab_counts_as_zero():
    records = cells({(2001, "a"): 10, (2001, "b"): 2, (2002, "a"): 4, (2002, "b"): 0})
    index = standardize_cpue(records, area_sizes={"a": 1, "b": 3}).index
    np.testing.assert_allclose(index["index"], [2, 0.5], rtol=1e-4)  # 10 + 3 × 2 = 16 against 4
    assert index["cv"].max() < 1


def test_an_unfished_cell_is_filled_from_year_and_area_effects():
    rates = {(2001, "a"): 10, (2001, "b"): 20, (2002, "a"): 5, (2002, "b"): 10, (2003, "a"): 20}
    filled = standardize_cpue(cells(rates), area_sizes={"a": 1, "b": 3})
    np.testing.assert_allclose(filled.index["index"], [1, 0.5, 2], rtol=1e-4)
    assert "filled in from the others: 1" in filled.warnings[-1]
    whole = standardize_cpue(cells({**rates, (2003, "b"): 40}), area_sizes={"a": 1, "b": 3})
    assert filled.index["cv"].iloc[-1] > whole.index["cv"].iloc[-1]


def test_screening_accounts_for_every_record():
    core = [(year, "A", 5, 10, 4.0 + trip, trip) for year in (2001, 2002) for trip in (1, 2, 3)]
    faulty = [
        (1990, "A", 5, 10, 5, 1),
        (2001, "A", 5, None, 5, 1),
        (2001, "A", 5, 0, 5, 1),
        (2001, "A", 5, 10, 0, 1),
        (2001, "A", 23, 10, 5, 1),
        (2003, "B", 9, 10, 5, 1),
        (2003, "B", 9, 10, 5, 1),
    ]
    records = pd.DataFrame(core + faulty, columns=["year", "vessel", "gear", "pots", "crab", "trip"])
    options = {"years": [2000, None], "groups": {"gear": {5: [5, 9]}}, "core_trips": 2, "trip": "trip"}
    result = standardize_cpue(records, family="lognormal", effort="pots", **options)
    assert list(dropped(result).values()) == [0, 1, 1, 1, 1, 1, 2]
    assert result.screening["left"].iloc[[0, -1]].tolist() == [13, 6]
    assert "no index, for 2003" in result.warnings[0] and "one or two vessels in 2001-2002" in result.warnings[1]


def test_trimming_takes_each_tail_of_the_untrimmed_records():
    records = pd.DataFrame({"year": [2001, 2002] * 50, "crab": 3, "soak": range(100), "depth": range(100)})
    assert list(dropped(standardize_cpue(records, trim={"soak": 0.05, "depth": 0.01})).values()) == [0, 10, 0]


def test_a_tickets_rows_are_added_up():
    rows = [(2001, "t1", 30, 10), (2001, "t1", 10, None), (2001, "t2", 40, 10), (2002, "t3", 9, 9), (2002, "", 5, 5)]
    records = pd.DataFrame(rows, columns=["year", "ticket", "crab", "pots"])
    index = standardize_cpue(records, effort="pots", ticket="ticket").index
    np.testing.assert_allclose(index["index"], [2, 0.5], rtol=1e-4)


def test_a_vessel_that_never_caught_anything_changes_nothing(pots):
    some = pots.iloc[::10]
    luckless = some.iloc[::50].assign(vessel="A", crab=0)
    options = {"factors": ["vessel"], "forced": ["vessel"]}
    with_it, without = (standardize_cpue(table, **options).index for table in (pd.concat([some, luckless]), some))
    np.testing.assert_allclose(with_it[["index", "cv"]], without[["index", "cv"]], rtol=1e-3)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.sampled_from([0.05, 0.5, 1e4]), st.sampled_from([0, 100_000]))
def test_sparse_or_wild_catches_give_an_index_or_an_input_error(seed, theta, first):
    records = simulated.pots(80, seed=seed, years=3, theta=theta)
    records.loc[0, "crab"] = first
    with contextlib.suppress(InputError):
        index = standardize_cpue(records, factors=["vessel", "gear"], splines={"soak": 3}).index
        assert np.log(index["index"]).mean() == pytest.approx(0, abs=1e-9)
        assert (index["cv"] > 0).all() and np.isfinite(index["cv"]).all()


def test_a_fleet_replaced_all_at_once_is_refused(pots):
    records = pots.iloc[::5].assign(vessel=lambda table: table["vessel"] + (table["year"] > 2016).astype(str))
    with pytest.raises(InputError, match="year, vessel cannot be told apart"):
        standardize_cpue(records, factors=["vessel"], forced=["vessel"])
    assert "cannot be told apart" in standardize_cpue(records, factors=["vessel"], min_gain=1).warnings[-1]


def test_overlapping_terms_count_their_parameters_once(pots):
    steps = standardize_cpue(pots, factors=["captain", "vessel"], forced=["captain", "vessel"]).steps
    assert steps["parameters"].iloc[-1] == 10 + 24 - 1


def test_a_column_name_is_never_evaluated(pots):
    name = "1/0 + c(gear)"
    result = standardize_cpue(pots.iloc[::10].rename(columns={"vessel": name}), factors=[name], forced=[name])
    assert result.terms == ("year", name)


def test_charts_hold_no_vessel_and_no_record(chosen):
    for chart in (chosen.index_chart(), chosen.influence_chart(), chosen.residual_chart()):
        spec = chart.to_dict()
        assert "V0" not in json.dumps(spec)
        assert max(map(len, spec["datasets"].values())) <= 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": ["vesel"]}, "vesel"),
        ({"factors": "vessel"}, "factors"),
        ({"factors": ["soak"], "splines": {"soak": 3}}, "two roles"),
        ({"factors": ["gear"], "forced": ["geer"]}, 'Did you mean "gear"'),
        ({"family": "poisson"}, "lognormal"),
        ({"trim": {"soak": 5}}, "trim"),
        ({"catch": "soak"}, "whole"),
        ({"years": [1990, 1995]}, "outside the years chosen"),
        ({"years": [2012, 2012]}, "only one year"),
        ({"area_sizes": {"east": 1, "middle": 1, "wets": 1}}, 'no size for area "west"'),
        ({"groups": {"gear": {"a": [5, 6], "b": [6]}}}, "two groups"),
        ({"factors": ["depth", "soak", "captain"]}, "too few"),
    ],
)
def test_bad_settings_are_explained(pots, options, message):
    with pytest.raises(InputError, match=message):
        standardize_cpue(pots.iloc[::100], **options)


def test_without_statsmodels_the_message_says_how_to_install_it(pots, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.genmod", None)
    with pytest.raises(ImportError, match=r"pip install .statsmodels"):
        standardize_cpue(pots.iloc[::100])
