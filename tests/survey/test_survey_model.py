import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from survey.made_up import UNSMOOTHED, bundled, fleet, smoothed, survey_stock

from crablib._assess.result import assess
from crablib._inputs.validation import alternative_changes
from crablib._load.load import load_stock, with_changes
from crablib._schema.errors import InputError
from crablib.kinds.registry import limits_of

BIOMASS = [900, 400, 1200, 2500, 1100, 300, 650, 1500]


def test_projection_to_mating_by_hand(tmp_path):
    catch = fleet("Pot", "retained", [100]) + fleet("Pot", "discard", [50]) + fleet("Small", "discard", [500])
    catch += fleet("Pot", "discard", [70], sex="female") + fleet("Trawl", "discard", [40], sex="both")
    stock = survey_stock(
        tmp_path,
        [1000, 3000],
        catch=catch,
        survey_to_fishery=0.25,
        fishery_to_mating=0.5,
        handling_mortality={"Pot": 0.2, "Small": 0.2, "Trawl": 0.8},
        catch_removal={"male_share": 0.25, "immature_fleets": ["Small"]},
        **UNSMOOTHED,
    )
    limits = assess(stock).advice.limits
    past, coming, dead_males = 1000 * np.exp(-0.045), 3000 * np.exp(-0.045), 0.2 * 50 + 0.25 * 0.8 * 40
    retained = coming * (1 - np.exp(-0.18))
    assert limits.b_msy == approx((past - 100 - dead_males) * np.exp(-0.09))
    assert limits.mmb_projected == approx((coming - retained - 3 * dead_males) * np.exp(-0.09))
    assert limits.retained == approx({"Pot": retained, "Trawl": 0})
    assert limits.dead_discards == approx({"Pot": 3 * 10 / 0.25, "Trawl": 3 * 8 / 0.25})
    assert limits.ofl == approx(retained + 3 * dead_males / 0.25)


@pytest.fixture(scope="module")
def limits_at(tmp_path_factory):
    """Limits for a stock with a BMSY of 1,000 t, given the coming season's biomass."""
    stock = survey_stock(tmp_path_factory.mktemp("s"), [1000, 1], catch=fleet("Pot", "retained", [0]), **UNSMOOTHED)
    result = assess(stock)
    outputs = result.fit.outputs
    return lambda biomass: limits_of(result.model, outputs | {"log_biomass": np.log([1000, biomass])}, stock.params)


@settings(max_examples=60)
@given(st.floats(10, 3000) | st.floats(245, 265))
def test_the_rate_obeys_the_control_rule_at_the_biomass_that_it_leaves(limits_at, biomass):
    limits = limits_at(biomass)
    assert limits.mmb_projected + limits.ofl == approx(biomass)
    if limits.level == "c":
        # Closed also where fishing at the rule's lowest rate, 0.03, would take the stock below beta.
        assert (limits.f_ofl, biomass * np.exp(-0.03) <= 250 + 1e-6) == (0, True)
    else:
        assert limits.status > 0.25
        assert limits.f_ofl == approx(0.18 * min(1, (limits.status - 0.1) / 0.9))


def test_a_stock_that_plain_iteration_would_open_and_close_for_ever_is_closed(limits_at):
    limits = limits_at(254)
    assert (limits.level, limits.ofl) == ("c", 0)
    assert "OFL is zero" in limits.warnings[0].text


def test_the_bycatch_ofl_gives_way_to_the_rule_once_the_fishery_can_open():
    limits = bundled("pibkc", "control_rule.reference_years=[[2005, 2015]]").advice.limits
    assert (limits.level, limits.ofl_draws) == ("b", None)
    assert limits.retained["Directed"] == approx(194.18 * np.exp(-0.045) * -np.expm1(-limits.f_ofl), rel=0.001)


def test_standard_errors_agree_with_draws_from_the_smoother(tmp_path):
    stock = survey_stock(tmp_path, BIOMASS[:-1], cv=0.05, catch=fleet("Pot", "retained", [50] * 6))
    result = assess(stock)
    outputs, random = result.fit.outputs, np.random.default_rng(2)
    draws = random.multivariate_normal(outputs["log_biomass"], outputs["covariance"], 400)
    drawn = [outputs | {"log_biomass": draw} for draw in draws]
    limits = [limits_of(result.model, each, stock.params) for each in drawn]
    for name in ("ofl", "status", "b_msy"):
        assert result.fit.sd[name] == approx(np.std([getattr(each, name) for each in limits]), rel=0.1)
    mmb = [result.model.mmb(each, None) for each in drawn]
    assert result.tables["mmb"].sd.to_numpy() == approx(np.std(mmb, axis=0), rel=0.1)


def test_a_peel_is_the_assessment_without_its_last_years(tmp_path):
    def fitted(name, n_survey, n_catch, **peel):
        catch = fleet("Pot", "retained", [30] * n_catch)
        result = assess(survey_stock(tmp_path / name, BIOMASS[:n_survey], catch=catch, params={"peel": peel}))
        return result.advice.year, result.advice.ofl, *result.tables["mmb"].value

    assert fitted("a", 8, 7, years=2) == approx(fitted("b", 6, 5))
    assert fitted("c", 8, 7, years=2, last_survey=False) == approx(fitted("d", 5, 5))
    with pytest.raises(InputError, match="Two that caught crab are needed"):
        fitted("e", 8, 7, years=7)


def test_a_weight_divides_the_survey_variance(tmp_path):
    weighted = assess(survey_stock(tmp_path / "a", BIOMASS, cv=0.2, params={"weights": {"index: Trawl": 0.25}}))
    vaguer = assess(survey_stock(tmp_path / "b", BIOMASS, cv=np.sqrt(1.04**4 - 1)))
    assert smoothed(weighted).to_numpy() == approx(smoothed(vaguer).to_numpy())
    with pytest.raises(InputError, match="only data"):
        assess(survey_stock(tmp_path / "c", BIOMASS, params={"weights": {"index: Trawl": 0}}))


def test_natural_mortality_sets_both_the_decay_and_the_rate():
    limits = bundled("pirkc", "natural_mortality=0.3").advice.limits
    assert (limits.f_msy, limits.mmb_projected) == approx((0.3, 1806 * np.exp(-0.12 / 3)), rel=0.001)


def test_named_treatments_of_a_survey_that_caught_nothing(tmp_path):
    def fitted(name, value, cv, **model):
        return assess(survey_stock(tmp_path / name, [900, 400, value, 700, 200], [0.2, 0.2, cv, 0.2, 0.2], **model))

    dropped = fitted("a", 0, 0)
    assert smoothed(dropped).value.tolist() == approx(smoothed(fitted("b", "", "")).value.tolist())
    assert "(year 2002)" in dropped.warnings[0] and "leans high" in dropped.warnings[0]
    filled = fitted("c", 0, 0, zeros="small_constant", small_constant={"biomass": 5, "cv": 1})
    assert smoothed(filled).value.tolist() == approx(smoothed(fitted("d", 5, 1)).value.tolist())
    with pytest.raises(InputError, match=r'line 4 \(year 2002\), column "biomass_t": found 0'):
        fitted("e", 0, 0, zeros="refuse")


def test_unknown_catch_is_refused_where_status_needs_it_and_reported_elsewhere(tmp_path):
    catch = fleet("Pot", "retained", ["*", 10, 10])
    with pytest.raises(InputError, match="withheld in 2000"):
        survey_stock(tmp_path, BIOMASS[:4], catch=catch)
    (caution,) = survey_stock(tmp_path, BIOMASS[:4], catch=catch, years=[[2001, 2002]]).cautions
    assert "withheld in 2000" in caution.found
    with pytest.raises(InputError, match="missing in 2003"):  # a survey was added without the season's catch
        survey_stock(tmp_path, BIOMASS[:5], catch=catch, years=[[2001, 2002]])


def test_a_catch_above_the_biomass_is_reported(tmp_path):
    result = assess(survey_stock(tmp_path, [100] * 3, catch=fleet("Pot", "retained", [150, 0]), **UNSMOOTHED))
    assert result.tables["mmb"].value.tolist() == approx([0, 100])
    assert "exceeds the smoothed biomass in 2000" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("pibkc", "natural_mortality=null", "cannot estimate M"),
        ("pibkc", "control_rule.reference_years=[[1970, 1980]]", "survey covers, 1975-2018"),
        ("pibkc", "model.bycatch_ofl.years=[[1990, 2000]]", "missing in 1990-1995"),
        ("pibkc", "model.catch_removal.immature_fleets=[Crab pots]", "no fleet"),
        ("pibkc", "model.zeros=small_constant", "go together"),
        ("pibkc", "model.survey_to_fishery=0.9", "more than a year"),
        ("tanner", "model.assumed_cv=null", "needs its CV"),
        ("pirkc", "model.running_mean.years=4", "odd number"),
        ("snow", "model.series=null", "has 3 series"),
        ("snow", "model.series=NMFS trawl mature male", 'Did you mean "NMFS trawl mature males"'),
        ("pigkc-tier4", "model.smoother=running_mean", "no survey near 2014"),
    ],
)
def test_bad_settings_are_refused(name, setting, message):
    with pytest.raises(InputError, match=message):
        load_stock(name, [setting])


@pytest.mark.parametrize(("name", "natural_mortality"), [("snow", 0.36), ("tanner", 0.29)])
def test_the_fallbacks_follow_their_description(name, natural_mortality):
    """No published value exists, so the OFL is worked out here from the smoothed series."""
    result = bundled(name)
    series = smoothed(result).value
    biomass = series[2020] * np.exp(-0.625 * natural_mortality)
    rate = natural_mortality * (biomass / series.loc[1982:2019].mean() - 0.1) / 0.9
    assert (result.advice.tier, result.advice.ofl) == ("4b", approx(biomass * (1 - np.exp(-rate))))
    assert result.stock.params.stand_in
    assert "mature_biomass" not in result.advice.limits.quantities  # large males are not all mature males


def test_the_snow_crab_rule_gives_a_tac_once_its_inputs_are_supplied():
    assert bundled("snow").advice.state.harvest is None
    # The 2019 survey: 169.1 thousand t of mature males and 110.4 of females, so a rate of 0.170.
    inputs = {"total_mature_biomass": 279_500, "mature_male_biomass": 169_100, "exploitable_male_biomass": 100_000}
    state = bundled("snow", *(f"state_rule.inputs.{name}={value}" for name, value in inputs.items())).advice.state
    assert state.harvest == approx(0.170 * 169_100, rel=0.003)


@pytest.mark.parametrize("name", ["pibkc", "pirkc", "pigkc-tier4", "tanner"])
def test_every_bundled_alternative_converges_to_another_ofl(name):
    stock = load_stock(name)
    stocks = [stock, *(with_changes(stock, changes) for changes in alternative_changes(stock.params).values())]
    results = [assess(each) for each in stocks]
    assert all(result.fit.converged for result in results)
    assert len({round(result.advice.ofl, 2) for result in results}) == len(results) > 1
