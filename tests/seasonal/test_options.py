"""The options of the Tanner crab and two-area models, each against a calculation by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, gammaln, xlogy
from seasonal import invented
from seasonal.invented import EDGES, OGIVES, SIZES, YEARS, tanner
from seasonal.scattered import Scattered

import crablib


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return Scattered(invented.stock(tanner, tmp_path_factory.mktemp("tanner")))


def curve_in(case, year, **labels):
    rows = case.curves.query("first_year <= @year <= last_year")
    return rows.loc[(rows[list(labels)] == pd.Series(labels)).all(axis=1), "value"].to_numpy()


def growth_in(case, sex, year):
    rows = case.fit.growth.query("sex == @sex and first_year <= @year <= last_year")
    return rows["share"].to_numpy().reshape(6, 6)


def samples(case, series):
    return [sample for _, sample in case.fit.composition_fits.query("series == @series").groupby("sample")]


def unlimited_growth(case):
    """From the first class, in the first year."""
    scale = case.values["growth_scale[male]"]
    increment = stats.gamma((case.values["growth_intercept[male]"] - 0.02 * SIZES[0]) / scale, scale=scale)
    return np.diff([0, *increment.cdf(EDGES[1:-1] - SIZES[0]), 1])


def test_growth_beyond_the_most_classes_is_dropped_or_pooled(case):
    stay, one_up, *further = unlimited_growth(case)
    pooled = case.changed({"model.growth.male.beyond_most": "pooled"})

    assert sum(further) > 0.1
    assert growth_in(case, "male", 2001)[0] == pytest.approx(np.array([stay, one_up, 0, 0, 0, 0]) / (stay + one_up))
    assert growth_in(pooled, "male", 2001)[0] == pytest.approx([stay, 1 - stay, 0, 0, 0, 0])


def test_mirrored_females_grow_and_molt_as_males_in_every_period(case):
    molting = [case.values[f"molting_value[male,{min(size_class, 2)}]"] for size_class in range(1, 7)]

    assert not np.allclose(growth_in(case, "male", 2001), growth_in(case, "male", 2008))
    for year in (2001, 2008):
        assert growth_in(case, "female", year) == pytest.approx(growth_in(case, "male", year))
        assert curve_in(case, year, curve="molting", sex="female") == pytest.approx(molting)
    female = case.fit.increment_fits.query("sex == 'female'")
    assert female["predicted"].item() == pytest.approx(case.values["growth_intercept[male]"] - 0.02 * 71)


def test_a_power_block_multiplies_a_parameter_s_logarithm(case):
    log_midpoint = case.values["log_selectivity_midpoint[Pot,male]"]
    deviation = case.values["log_selectivity_midpoint[Pot,male,2003-2003]"]
    for year, midpoint in ((2002, np.exp(log_midpoint)), (2003, np.exp(log_midpoint * np.exp(deviation)))):
        found = curve_in(case, year, curve="selectivity", fleet="Pot", sex="male")
        assert found == pytest.approx(1 / (1 + np.exp(-(SIZES - midpoint) / 5)))


def test_the_plateau_reaches_a_share_of_the_way_to_the_largest_size(case):
    """It runs from 80 to 80 + 0.5 x (120 - 80) = 100 mm. The midpoints are 65 to 115."""
    expected = np.exp(-0.5 * np.array([15 / 12, 5 / 12, 0, 0, 5 / 8, 15 / 8]) ** 2)

    assert curve_in(case, 2001, curve="selectivity", fleet="Pot", sex="female") == pytest.approx(expected)


@pytest.mark.parametrize("autocorrelated", ["deviations", "log_recruits"])
def test_mean_recruitment_changes_by_block(case, autocorrelated):
    case = case.changed({"model.conventions.autocorrelated": autocorrelated})
    log_mean = np.array([case.values["log_mean_recruits" + "[2005-]" * (year >= 2005)] for year in YEARS])
    deviation = np.array([case.values[f"recruit_deviation[{year}]"] for year in YEARS])
    log_recruits, sd = log_mean + deviation, np.exp(-0.5)
    last_year_s = deviation[:-1] if autocorrelated == "deviations" else log_recruits[:-1] - log_mean[1:]
    ramp = np.interp(YEARS, [2000, 2004, 2007, 2011], [0, 1, 1, 0])
    residual = deviation - 0.2 * np.r_[0, last_year_s] + ramp * sd**2 / 2
    logits = np.array([case.values[f"sex_ratio_deviation[{year}]"] for year in YEARS])
    males = 2 * np.exp(log_recruits) * expit(logits - logits.mean())

    assert case.fit.recruits["value"].to_numpy() == pytest.approx(males)
    assert case.terms["recruitment"] == pytest.approx(-stats.norm.logpdf(residual, 0, sd).sum())


def test_f_without_a_catch_is_proportional_to_effort_and_adds_nothing_to_the_objective(case):
    catch = case.stock.catch.query("fleet == 'Bycatch'").set_index("year")
    f = case.fit.fishing_mortality.query("fleet == 'Bycatch'").set_index("year")["rate"]
    averaged = [2006, 2007, 2008, 2010]
    fits = case.fit.catch_fits.query("fleet == 'Bycatch'").dropna(subset="observed")
    per_effort = f[averaged].sum() / catch["effort"][averaged].sum()

    assert f[[2002, 2009]].tolist() == pytest.approx((per_effort * catch["effort"][[2002, 2009]]).tolist())
    assert "f_deviation[Bycatch,2002,1]" not in case.values and len(fits) == 8
    expected = -stats.norm.logpdf(np.log(fits["observed"]), np.log(fits["predicted"]), fits["log_sd"]).sum()
    assert case.terms["catch: Bycatch discard both"] == pytest.approx(expected)


def test_a_row_with_neither_catch_nor_effort_adds_a_constant_unless_ignored(case, tmp_path):
    def lose_a_catch(_, tables):
        tables["catch"].loc[0, "catch_t"] = np.nan

    counted, ignored = (
        case.again(invented.stock(tanner, tmp_path, {"model.conventions.empty_catch_rows": rule}, edit=lose_a_catch))
        for rule in ("counted", "ignored")
    )
    term = "catch: Pot retained male"
    assert counted.terms[term] - ignored.terms[term] == pytest.approx(-stats.norm.logpdf(0, 0, np.log(1.01) ** 0.5))


def test_the_offset_multinomial_of_parts_joined_as_written(case):
    expected = 0
    for sample in samples(case, "Catch"):
        o, p = sample["observed"], sample["predicted"]
        assert o[sample["part"] == "male"].sum() == pytest.approx(0.75)  # by their sample sizes it would be a half
        expected += 80 * (o * np.log((o + 0.01) / (p + 0.01))).sum()
    assert case.terms["composition: Catch"] == pytest.approx(expected)


def test_a_small_share_makes_the_dirichlet_multinomial_count_its_emptied_bins(case):
    """With n = concentration, such a bin adds ln((n + concentration) / concentration) = ln 2."""
    expected = 0
    for sample in samples(case, "Overdispersed"):
        counts, alpha = 80 * sample["observed"], 80 * sample["predicted"]
        expected -= gammaln(81) - gammaln(counts + 1).sum() + gammaln(80) - gammaln(160)
        expected -= (gammaln(counts + alpha) - gammaln(alpha)).sum()
        expected += (12 - len(sample)) * np.log(2)
        assert len(sample) < 12
    assert case.terms["composition: Overdispersed"] == pytest.approx(expected)


def test_ogives_are_the_mature_share_of_selected_new_shell_males_in_each_bin(case):
    in_bin = [[0, 0.5, 1, 0.5, 0, 0], [0, 0, 0, 0.5, 1, 1], [0, 1, 0, 0, 0, 0]]
    selected, expected = curve_in(case, 2004, curve="selectivity", fleet="Survey", sex="male"), []
    for year, shares in zip(OGIVES["year"], in_bin, strict=True):
        males = case.fit.numbers.reset_index().query(f"year == {year} and sex == 'male' and shell == 'new'")
        mature, immature = (
            males.query("maturity == @state")["number"] @ (selected * shares) for state in ("mature", "immature")
        )
        expected.append(mature / (mature + immature))
    o, p = OGIVES["mature_share"], np.array(expected)
    deviance = OGIVES["sample_size"] * (xlogy(o, o / p) + xlogy(1 - o, (1 - o) / (1 - p)))

    assert case.fit.ogive_fits["predicted"].tolist() == pytest.approx(expected)
    assert case.terms["maturity ogives"] == pytest.approx(2 * deviance.sum())


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"model.last_class": {"female": 5}}, "need the same last_class"),
        ({"model.growth.female.molting": "none"}, "takes the males' molting too"),
        ({"model.recruitment.log_mean.blocks.0.effect": "power"}, "a block on one of a curve's parameters"),
        ({"model.compositions.Catch.likelihood": "robust"}, "take a small_share"),
        (
            {"data_changes": [{"file": "ogives.csv", "where": {"year": 2011}, "set": {"to_size_mm": 65}}]},
            "holds no crab",
        ),
    ],
)
def test_options_that_cannot_apply_are_refused(tmp_path, setting, message):
    with pytest.raises(crablib.InputError, match=message):
        invented.stock(tanner, tmp_path, setting)
