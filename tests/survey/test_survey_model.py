import numpy as np
import pytest
from pytest import approx
from survey.made_up import UNSMOOTHED, by_fleet, fitted, fleet, survey_file

import crablib

BIOMASS = [900, 400, 1200, 2500, 1100, 300, 650, 1500]


def test_projection_to_mating_by_hand(tmp_path):
    catch = fleet("Pot", "retained", [100]) + fleet("Pot", "discard", [50]) + fleet("Small", "discard", [500])
    catch += fleet("Pot", "discard", [70], sex="female") + fleet("Trawl", "discard", [40], sex="both")
    stock = survey_file(
        tmp_path,
        [1000, 3000],
        catch=catch,
        survey_to_fishery=0.25,
        fishery_to_mating=0.5,
        handling_mortality={"Pot": 0.2, "Small": 0.2, "Trawl": 0.8},
        catch_removal={"male_share": 0.25, "immature_fleets": ["Small"]},
        **UNSMOOTHED,
    )
    fit = fitted(stock)
    past, coming, dead_males = 1000 * np.exp(-0.045), 3000 * np.exp(-0.045), 0.2 * 50 + 0.25 * 0.8 * 40
    retained = coming * (1 - np.exp(-0.18))
    assert fit.b_msy == approx((past - 100 - dead_males) * np.exp(-0.09))
    assert fit.mmb_projected == approx((coming - retained - 3 * dead_males) * np.exp(-0.09))
    assert by_fleet(fit).retained.to_dict() == approx({"Pot": retained, "Trawl": 0})
    assert by_fleet(fit).dead_discards.to_dict() == approx({"Pot": 3 * 10 / 0.25, "Trawl": 3 * 8 / 0.25})
    assert fit.ofl == approx(retained + 3 * dead_males / 0.25)


def test_a_stock_that_plain_iteration_would_open_and_close_for_ever_is_closed(tmp_path):
    fit = fitted(survey_file(tmp_path, [1000, 254], catch=fleet("Pot", "retained", [0]), **UNSMOOTHED))
    assert (fit.b_msy, fit.tier, fit.ofl) == (approx(1000), "4c", 0)
    assert "OFL is zero" in fit.warnings[0]


def test_the_bycatch_ofl_gives_way_to_the_rule_once_the_fishery_can_open():
    fit = fitted("pibkc", {"control_rule.reference_years": [[2005, 2015]]})
    assert (fit.tier, fit.ofl_is_mean_catch) == ("4b", False)
    assert by_fleet(fit).retained["Directed"] == approx(194.18 * np.exp(-0.045) * -np.expm1(-fit.f_ofl), rel=0.001)


def test_a_peel_is_the_assessment_without_its_last_years(tmp_path):
    def advice(name, n_survey, n_catch, **peel):
        catch = fleet("Pot", "retained", [30] * n_catch)
        result = fitted(survey_file(tmp_path / name, BIOMASS[:n_survey], catch=catch, params={"peel": peel}))
        return result.year, result.ofl, *result.mmb.value

    assert advice("a", 8, 7, years=2) == approx(advice("b", 6, 5))
    assert advice("c", 8, 7, years=2, last_survey=False) == approx(advice("d", 5, 5))
    with pytest.raises(crablib.InputError, match="Two that caught crab are needed"):
        advice("e", 8, 7, years=7)


def test_a_weight_divides_the_survey_variance(tmp_path):
    weighted = fitted(survey_file(tmp_path / "a", BIOMASS, cv=0.2, params={"weights": {"index: Trawl": 0.25}}))
    vaguer = fitted(survey_file(tmp_path / "b", BIOMASS, cv=np.sqrt(1.04**4 - 1)))
    assert weighted.smoothed.to_numpy() == approx(vaguer.smoothed.to_numpy())
    with pytest.raises(crablib.InputError, match="only data"):
        fitted(survey_file(tmp_path / "c", BIOMASS, params={"weights": {"index: Trawl": 0}}))


def test_natural_mortality_sets_both_the_decay_and_the_rate():
    fit = fitted("pirkc", natural_mortality=0.3)
    assert (fit.f_msy, fit.mmb_projected) == approx((0.3, 1806 * np.exp(-0.12 / 3)), rel=0.001)


def test_named_treatments_of_a_survey_that_caught_nothing(tmp_path):
    def fit_with(name, value, cv, **model):
        return fitted(survey_file(tmp_path / name, [900, 400, value, 700, 200], [0.2, 0.2, cv, 0.2, 0.2], **model))

    dropped = fit_with("a", 0, 0)
    assert dropped.smoothed.value.tolist() == approx(fit_with("b", "", "").smoothed.value.tolist())
    assert "(year 2002)" in dropped.warnings[0] and "leans high" in dropped.warnings[0]
    filled = fit_with("c", 0, 0, zeros="small_constant", small_constant={"biomass": 5, "cv": 1})
    assert filled.smoothed.value.tolist() == approx(fit_with("d", 5, 1).smoothed.value.tolist())
    with pytest.raises(crablib.InputError, match=r'line 4 \(year 2002\), column "biomass_t": found 0'):
        fit_with("e", 0, 0, zeros="refuse")


def test_unknown_catch_is_refused_where_status_needs_it_and_reported_elsewhere(tmp_path):
    catch = fleet("Pot", "retained", ["*", 10, 10])
    with pytest.raises(crablib.InputError, match="withheld in 2000"):
        crablib.load(survey_file(tmp_path, BIOMASS[:4], catch=catch))
    (caution,) = crablib.load(survey_file(tmp_path, BIOMASS[:4], catch=catch, years=[[2001, 2002]])).warnings
    assert "withheld in 2000" in caution
    with pytest.raises(crablib.InputError, match="missing in 2003"):  # a survey was added without the season's catch
        crablib.load(survey_file(tmp_path, BIOMASS[:5], catch=catch, years=[[2001, 2002]]))


def test_a_catch_above_the_biomass_is_reported(tmp_path):
    result = fitted(survey_file(tmp_path, [100] * 3, catch=fleet("Pot", "retained", [150, 0]), **UNSMOOTHED))
    assert result.mmb.value.tolist() == approx([0, 100])
    assert "exceeds the smoothed biomass in 2000" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("pibkc", {"natural_mortality": None}, "cannot estimate M"),
        ("pibkc", {"control_rule.reference_years": [[1970, 1980]]}, "survey covers, 1975-2018"),
        ("pibkc", {"model.bycatch_ofl.years": [[1990, 2000]]}, "missing in 1990-1995"),
        ("pibkc", {"model.catch_removal.immature_fleets": ["Crab pots"]}, "no fleet"),
        ("pibkc", {"model.zeros": "small_constant"}, "go together"),
        ("pibkc", {"model.survey_to_fishery": 0.9}, "more than a year"),
        ("tanner", {"model.assumed_cv": None}, "needs its CV"),
        ("pirkc", {"model.running_mean.years": 4}, "odd number"),
        ("snow", {"model.series": None}, "has 3 series"),
        ("snow", {"model.series": "NMFS trawl mature male"}, 'Did you mean "NMFS trawl mature males"'),
        ("pigkc-tier4", {"model.smoother": "running_mean"}, "no survey near 2014"),
    ],
)
def test_bad_settings_are_refused(name, setting, message):
    with pytest.raises(crablib.InputError, match=message):
        crablib.load(name, setting)


@pytest.mark.parametrize(("name", "natural_mortality"), [("snow", 0.36), ("tanner", 0.29)])
def test_the_fallbacks_follow_their_description(name, natural_mortality):
    """No published value exists, so the OFL is worked out here from the smoothed series."""
    result = fitted(name)
    series = result.smoothed.value
    biomass = series[2020] * np.exp(-0.625 * natural_mortality)
    rate = natural_mortality * (biomass / series.loc[1982:2019].mean() - 0.1) / 0.9
    assert (result.tier, result.ofl) == ("4b", approx(biomass * (1 - np.exp(-rate))))
    assert result.stand_in


def test_the_snow_crab_rule_gives_a_tac_once_its_inputs_are_supplied():
    assert fitted("snow").state_harvest is None
    # The 2019 survey: 169.1 thousand t of mature males and 110.4 of females, so a rate of 0.170.
    inputs = {"total_mature_biomass": 279_500, "mature_male_biomass": 169_100, "exploitable_male_biomass": 100_000}
    fit = fitted("snow", {f"state_rule.inputs.{name}": value for name, value in inputs.items()})
    assert fit.state_harvest == approx(0.170 * 169_100, rel=0.003)


@pytest.mark.parametrize("name", ["pibkc", "pirkc", "pigkc-tier4", "tanner"])
def test_every_bundled_alternative_converges_to_another_ofl(name):
    base = fitted(name)
    models = base.diagnostics.alternatives.frames["models"].set_index("model")
    ours = models.loc[["Base", *(other["name"] for other in base.stock.settings["alternatives"])]]
    assert ours["converged"].tolist() == [True] * len(ours)
    assert ours["ofl"].round(2).nunique() == len(ours) > 1
