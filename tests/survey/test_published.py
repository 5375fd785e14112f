"""Values printed in the 2020 Crab SAFE (North Pacific Fishery Management Council), by chapter and table.

Tolerances are relative, and allow for the rounding of the printed inputs and results.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from survey.made_up import UNSMOOTHED, catch_file, fitted, fleet, step, survey_file

import crablib
from crablib.advice import Distribution

POUNDS = 2204.62262


@pytest.fixture(scope="module")
def wairkc():
    return fitted("wairkc")


@pytest.fixture(scope="module")
def pigkc():
    return fitted("pigkc")


@pytest.fixture(scope="module")
def pibkc():
    return fitted("pibkc")


def catch_mortality(assessment, year):
    removals = assessment.removals.query(f"year == {year}")
    return removals[["retained", "dead_discards"]].to_numpy().sum()


class TestWesternAleutianRedKingCrab:
    def test_means_of_table_7(self, wairkc):
        assert step(wairkc, "Retained") == approx(43.97, rel=0.001)
        assert step(wairkc, "Dead bycatch in crab") == approx(1.36, rel=0.004)
        assert step(wairkc, "Dead bycatch in groundfish") == approx(10.86, rel=0.001)
        assert wairkc.ofl == approx(56.19, rel=0.0005)
        # The table's CV of the mean divides by n - 1, and the bootstrap by n.
        assert wairkc.ofl_sd * np.sqrt(13 / 12) / wairkc.ofl == approx(0.43, rel=0.012)

    def test_1998_crab_bycatch_of_table_7_is_filled_at_the_1995_ratio(self, wairkc):
        deaths = wairkc.catch_terms.pivot(index="year", columns="term", values="value")
        crab, retained = deaths["Dead bycatch in crab fisheries"], deaths["Retained catch"]
        assert crab[1998] == approx(0.70, rel=0.008)
        assert retained[1998] * crab[1995] / retained[1995] == approx(0.70, rel=0.008)

    def test_limits_of_the_management_performance_tables(self, wairkc):
        assert (wairkc.year, wairkc.tier) == (2020, "5")
        assert wairkc.ofl * POUNDS == approx(123_867, rel=0.0002)
        assert wairkc.abc == approx(14, rel=0.005)
        assert wairkc.abc * POUNDS == approx(30_967, rel=0.0002)

    @pytest.mark.parametrize(
        ("rates", "factor"),
        [
            ({"Crab fisheries": 0.4}, 1.02),
            ({"Crab fisheries": 0.1}, 0.99),
            ({"Groundfish fixed gear": 1, "Groundfish trawl": 1}, 1.07),
        ],
    )
    def test_sensitivity_to_handling_mortality_of_section_e(self, wairkc, rates, factor):
        changed = fitted("wairkc", {"model.handling_mortality": rates})
        assert changed.ofl / wairkc.ofl == approx(factor, rel=0.005)

    def test_bootstrap_of_section_g(self, wairkc):
        draws = wairkc.distribution.ofl.draws
        assert draws.mean() == approx(56, rel=0.05)
        assert draws.std() / draws.mean() == approx(0.42, rel=0.1)


class TestPribilofGoldenKingCrab:
    def test_means_of_table_5(self, pigkc):
        assert step(pigkc, "Retained catch, mean") == approx(78.80, rel=0.001)
        assert step(pigkc, "Dead bycatch in other crab") == approx(6.09, rel=0.002)
        assert step(pigkc, "Dead bycatch in groundfish") == approx(3.79, rel=0.002)

    @pytest.mark.parametrize(("year", "ratio"), [(2001, 0.054), (2002, 0.056)])
    def test_public_bycatch_ratios_of_table_5(self, year, ratio):
        key = "model.terms.0.bycatch_ratio"
        fit = fitted("pigkc", {key: None, f"{key}_years": [[year, year]]})
        assert step(fit, "Bycatch ratio") == approx(ratio, rel=0.01)

    def test_limits_of_sections_e_and_g(self, pigkc):
        assert pigkc.ofl == approx(93, rel=0.006)
        assert pigkc.ofl * POUNDS == approx(204_527, rel=0.0002)
        assert pigkc.abc == approx(70, rel=0.008)
        assert pigkc.abc * POUNDS == approx(153_395, rel=0.0002)

    @pytest.mark.parametrize(("scale", "factor", "tolerance"), [(2, 1.15, 0.005), (0.5, 0.92, 0.006)])
    def test_sensitivity_to_handling_mortality_of_section_e(self, pigkc, scale, factor, tolerance):
        # Twice the trawl rate is 1.6, which no setting may hold, so the trawl's discards are scaled in its place.
        stock = crablib.load("pigkc", {"model.terms.0.bycatch_ratio": 0.052 * scale}, reveal=True)
        catch, rates = stock.catch, stock.setting("model.handling_mortality")
        catch.loc[catch.fleet == "Groundfish trawl", "catch_t"] *= scale
        rates = {name: scale * rate for name, rate in rates.items() if name != "Groundfish trawl"}
        scaled = stock.change({"model.handling_mortality": rates}, catch=catch)
        assert scaled.fit().ofl / pigkc.ofl == approx(factor, rel=tolerance)

    def test_bootstrap_of_section_g(self, pigkc):
        draws = pigkc.distribution.ofl.draws
        assert draws.mean() == approx(92, rel=0.04)
        assert draws.std() == approx(23, rel=0.13)
        assert draws.std() / draws.mean() == approx(0.25, rel=0.12)


# Appendix B of the golden king crab chapter, its Appendices A1-B3: biomass, CVs, and {year: (estimate, log SD)}.
SLOPE_SURVEYS = {
    "total, subareas 2-4": (
        [816, 989, 1216, 1776, 1444, 1464],
        [0.19, 0.32, 0.26, 0.29, 0.35, 0.26],
        {2002: (922.492, 0.182097), 2006: (1117.29, 0.176813), 2018: (1425.99, 0.262163)},
    ),
    "mature, subareas 2-4": ([638, 565, 429, 740], [0.29, 0.22, 0.34, 0.28], {2018: (591.492, 0.133745)}),
    "legal, subareas 2-4": ([401, 464, 346, 565], [0.24, 0.23, 0.37, 0.28], {2018: (446.184, 0.131032)}),
    "total, subarea 2": (
        [682, 817, 920, 1614, 778, 1060],
        [0.22, 0.38, 0.32, 0.31, 0.45, 0.27],
        {2002: (805.904, 0.221818), 2006: (900.568, 0.165572), 2018: (1020.31, 0.240114)},
    ),
    "mature, subarea 2": ([490, 440, 256, 475], [0.36, 0.24, 0.32, 0.3], {2018: (406.595, 0.144486)}),
    "legal, subarea 2": ([294, 349, 207, 336], [0.29, 0.25, 0.34, 0.3], {2018: (301.02, 0.141973)}),
}


class TestPribilofGoldenKingCrabTier4:
    @pytest.mark.parametrize("series", SLOPE_SURVEYS)
    def test_smoother_matches_the_2017_runs_of_re_exe(self, tmp_path, series):
        biomass, cv, published = SLOPE_SURVEYS[series]
        surveyed = [2002, 2004, 2008, 2010, 2012, 2016][-len(biomass) :]
        to_2018 = fleet("Directed", "retained", [0], first=2017)
        result = fitted(survey_file(tmp_path, biomass, cv, surveyed, to_2018, catch_removal=None))
        for year, (estimate, log_sd) in published.items():
            assert result.smoothed.value[year] == approx(estimate, rel=0.0002)
            assert result.smoothed.log_sd[year] == approx(log_sd, rel=0.002)
        assert any("floor" in warning for warning in result.warnings) == (not series.startswith("total"))

    @pytest.mark.parametrize(
        ("b_msy", "biomass", "projected", "f_ofl", "ofl"),
        [
            pytest.param(589.1, 589.1, 526.4, 0.159, 77.256, id="2020a"),
            pytest.param(574.6, 574.7, 513.5, 0.159, 75.365, id="2020b"),
            pytest.param(639.8, 639.8, 571.7, 0.159, 83.907, id="2020c"),
            pytest.param(514.6, 614.2, 548.8, 0.180, 90.404, id="2020d"),
            pytest.param(503.7, 584.5, 522.3, 0.180, 86.046, id="2020e"),
            pytest.param(557.3, 657.6, 587.7, 0.180, 96.807, id="2020f"),
        ],
    )
    def test_appendix_a_table_5_from_its_own_biomass(self, tmp_path, b_msy, biomass, projected, f_ofl, ofl):
        stock = survey_file(tmp_path, [b_msy, biomass], years=[[2000, 2000]], survey_to_fishery=0.625, **UNSMOOTHED)
        fit = fitted(stock)
        assert fit.mmb_projected == approx(projected, rel=0.0005)
        assert fit.f_ofl == approx(f_ofl, rel=0.004)
        assert fit.ofl == approx(ofl, rel=0.0005)

    @pytest.mark.parametrize(
        ("series", "first", "published"),
        [("", 2008, (589.1, 589.1, 77.256)), (" from 2002", 2002, (514.6, 614.2, 90.404))],
        ids=["2020a", "2020d"],
    )
    def test_appendix_a_table_5_from_the_2017_survey_estimates(self, series, first, published):
        """The 2020 estimates are not printed, and differ a little."""
        settings = {
            "model.series": f"Slope survey mature males{series}",
            "control_rule.reference_years": [[first, 2016]],
        }
        result = fitted("pigkc-tier4", settings)
        computed = result.b_msy, result.smoothed.value[2020], result.ofl
        assert computed == approx(published, rel=0.01)


class TestPribilofBlueKingCrab:
    def test_smoothed_survey_of_appendix_c_table_9(self, pibkc):
        series = pibkc.smoothed
        published = {1975: 26881.80, 1995: 4938.60, 2008: 210.68, 2018: 194.18, 2019: 194.18}
        assert series.value[list(published)].to_dict() == approx(published, rel=0.001)
        limits_80 = series.value[2018] * np.exp(np.array([-1.2816, 1.2816]) * series.log_sd[2018])
        assert limits_80 == approx([117.29, 321.48], rel=0.002)

    def test_mmb_at_mating_of_table_18(self, pibkc):
        mmb = pibkc.mmb.value
        assert (mmb[1980], mmb[1995]) == approx((9354, 3856), rel=0.001)
        published = pibkc.stock.published.set_index("year").mmb_t
        assert len(published) == 44
        assert (abs(mmb - published) < 0.5 + 0.001 * published).all()  # it is printed in whole tonnes

    def test_status_of_appendix_c_tables_2_and_3(self, pibkc):
        assert (pibkc.year, pibkc.tier, pibkc.f_ofl, pibkc.overfished) == (2019, "4c", 0, True)
        assert pibkc.b_msy == approx(4106.40, rel=0.0005)
        assert pibkc.msst == approx(2053, rel=0.0005)
        assert step(pibkc, "Share of it that dies") == approx(0.0008647, rel=0.001)
        assert pibkc.mmb_projected == approx(174.67, rel=0.0005)
        assert pibkc.status == approx(0.0425, rel=0.002)
        assert step(pibkc, "OFL by the Tier 4 rule") == approx(0.32, rel=0.016)

    def test_limits_of_table_1(self, pibkc):
        assert pibkc.ofl == approx(1.16, rel=0.005)
        assert pibkc.abc == approx(0.87, rel=0.006)

    def test_maximum_abc_of_the_introduction_table_5(self, pibkc):
        assert pibkc.max_abc == approx(1.04, rel=0.005)

    def test_present_rates_give_the_mean_of_table_11(self):
        mean = np.mean([2.125, 0.042, 0.190, 0.252, 0.251, 0.165, 1.152])
        assert fitted("pibkc", {"model.bycatch_ofl.handling_mortality": {}}).ofl == approx(mean, rel=0.001)

    def test_catch_mortality_of_appendix_c(self, pibkc):
        assert catch_mortality(pibkc, 2018) == approx(0.4107838, rel=0.0001)

    def test_catch_mortality_of_the_2020_update_table_5(self, pibkc):
        result = with_next_season(pibkc.stock, {"Groundfish fixed gear": 0.009, "Groundfish trawl": 0.518})
        assert catch_mortality(result, 2019) == approx(0.416, rel=0.002)
        assert result.year == 2020


def with_next_season(stock, weights):
    catch = stock.catch
    last = catch[catch.year == catch.year.max()]
    added = last.assign(year=last.year + 1, catch_t=[weights.get(name, 0.0) for name in last.fleet])
    return stock.change(catch=pd.concat([catch, added], ignore_index=True)).fit()


RUNNING_MEAN = {"model.smoother": "running_mean", "model.running_mean.weights": "inverse_log_variance_squared"}
UNFISHED_YEARS = {"model.b_msy_share": 0.35, "control_rule.reference_years": [[2001, None]]}


class TestPribilofRedKingCrab:
    @pytest.mark.parametrize(
        ("settings", "mmb", "b_msy", "ofl"), [({}, 1806, 4770, 109), (RUNNING_MEAN, 1627, 5242, 78)]
    )
    def test_smoothers_of_table_10(self, settings, mmb, b_msy, ofl):
        fit = fitted("pirkc", settings)
        assert (fit.mmb_projected, fit.b_msy) == approx((mmb, b_msy), rel=0.001)
        assert fit.ofl == approx(ofl, rel=0.007)

    def test_alternative_b_msy_of_table_10(self):
        running, walk = (fitted("pirkc", more | UNFISHED_YEARS) for more in (RUNNING_MEAN, {}))
        assert (running.b_msy, walk.b_msy) == approx((1849, 1668), rel=0.001)
        assert running.ofl == approx(237, rel=0.003)
        assert walk.f_ofl == 0.18  # the table's OFL of 321 t would need more than M

    def test_last_steps_of_the_adopted_model_in_tables_1_and_3(self, tmp_path):
        advice = fitted(survey_file(tmp_path / "a", [1733, 5368], years=[[2000, 2000]], **UNSMOOTHED))
        assert advice.status == approx(3.098, rel=0.0005)
        assert advice.msst == approx(866, rel=0.001)
        with_ofl_of_864 = catch_file(tmp_path / "b", fleet("Directed", "retained", [864]))
        assert fitted(with_ofl_of_864).abc == approx(648, rel=0.001)

    def test_catch_mortality_of_the_2020_update(self):
        result = with_next_season(crablib.load("pirkc"), {"Groundfish": 4.801})
        assert catch_mortality(result, 2019) == approx(3.841, rel=0.0005)


def test_maximum_abcs_of_the_introduction_table_5_are_p_star_quantiles(pigkc, wairkc):
    """The two for Tier 5 stocks exceed that tier's ceiling, which is applied instead."""

    def quantile(ofl, cv):
        return Distribution(np.array([ofl]), cv).quantile(pigkc.rule.p_star)

    assert quantile(864, 0.3437) == approx(857, rel=0.001)  # Pribilof red king crab, with the 2019 survey's CV
    assert quantile(pigkc.ofl, 0.25) == approx(92, rel=0.006)
    assert quantile(wairkc.ofl, 0.42) == approx(56, rel=0.009)
    assert (pigkc.max_abc, wairkc.max_abc) == approx((0.9 * 92.77, 0.9 * 56.18), rel=0.0002)
