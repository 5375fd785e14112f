"""Reference points and the OFL, against hand calculations and long projections."""

import numpy as np
import pytest
from scipy.optimize import brentq
from seasonal import invented
from seasonal.invented import SIZES, WEIGHT
from seasonal.test_dynamics import curve, growth

from crablib.fitting.fit import fit_model
from crablib.kinds.registry import build_model
from crablib.kinds.seasonal.advice import limits, outlook
from crablib.kinds.seasonal.conventions import refit_variants, variants


def params_of(tmp_path, *settings, invent=invented.king):
    return invented.load(invent, tmp_path, *settings).params


def king_year(case, n, f, bycatch=True, recruits=0.0):
    """A year by hand, with directed F shared as in 2006-2010. Returns MMB, the dead catch and the next numbers."""
    m, rates = case.values["natural_mortality[male]"], case.tables["fishing_mortality"].query("year > 2005")
    mean = rates.groupby("fleet")["rate"].mean()
    pot, winter = f * mean[["Pot", "Winter"]] / mean[["Pot", "Winter"]].sum()
    selected, kept = (curve(case, name, "male", 2010, "Pot") for name in ("selectivity", "retention"))
    dead = n * winter / (winter + 0.3 * m) * (1 - np.exp(-winter - 0.3 * m))
    n = n * np.exp(-winter - 0.3 * m)
    in_pots = n * (1 - np.exp(-pot * selected)) * (kept + 0.2 * (1 - kept))
    n, trawl = n - in_pots, 0.8 * mean["Bycatch"] * bycatch
    dead = dead + in_pots + n * trawl / (trawl + 0.3 * m) * (1 - np.exp(-trawl - 0.3 * m))
    n = n * np.exp(-trawl - 0.3 * m)
    molting, left = curve(case, "molting", "male", 2010), n * np.exp(-0.4 * m)
    following = left * molting @ growth(case, "male", 2010) + left * (1 - molting)
    return n @ (WEIGHT * (SIZES > 90)), dead @ WEIGHT, following + recruits * case.outputs["recruit_shares"].ravel()


def test_tier_3_by_hand(king):
    def per_recruit(f, bycatch=True):
        year_on = np.array([king_year(king, crab, f, bycatch)[2] for crab in np.eye(6)])
        cohorts = np.linalg.solve(np.eye(6) - year_on.T, king.outputs["recruit_shares"].ravel())
        return king_year(king, cohorts, f, bycatch)[0]

    found = limits(king.model, king.outputs, king.model.stock.params)
    unfished = per_recruit(0, bycatch=False)
    assert per_recruit(found.f_msy) / unfished == pytest.approx(0.35, rel=1e-6)
    assert found.b_msy == pytest.approx(0.35 * unfished * king.model.recruits(king.outputs).mean())
    mmb, dead, _ = king_year(king, king.outputs["numbers"][10, 0].ravel(), found.f_ofl)
    assert (found.mmb_projected, found.ofl) == pytest.approx((mmb, dead), rel=1e-6)
    assert found.retained["Bycatch"] < 1e-30 < found.dead_discards["Bycatch"]


@pytest.mark.parametrize(("status", "level"), [(2, "a"), (0.6, "b"), (0.2, "c")])
def test_tiers_1_and_2_take_their_reference_points(king, tmp_path, status, level):
    now = king.outputs["numbers"][10, 0].ravel()
    b_msy = king_year(king, now, 0)[0] / status
    found = limits(
        king.model, king.outputs, params_of(tmp_path, "tier=2", "control_rule.f_msy=0.4", f"control_rule.b_msy={b_msy}")
    )
    sloping = brentq(lambda f: f - 0.4 * (king_year(king, now, f)[0] / b_msy - 0.1) / 0.9, 0, 2)
    assert found.level == level
    assert found.f_ofl == pytest.approx({"a": 0.4, "b": sloping, "c": 0}[level])
    assert found.ofl == pytest.approx(king_year(king, now, found.f_ofl)[1], rel=1e-6)


def test_tier_4_and_its_variant(king, tmp_path):
    params = params_of(tmp_path, "tier=4", "control_rule.gamma=0.9", "control_rule.reference_years=[[2003, 2007]]")
    found = limits(king.model, king.outputs, params)
    assert found.b_msy == pytest.approx(king.model.mmb(king.outputs, None)[2:7].mean())
    assert found.f_msy == pytest.approx(0.9 * king.values["natural_mortality[male]"])
    (each_fleet,) = variants(king.model, king.outputs, params)
    assert each_fleet.setting == "model.conventions.tier_4_f=each_fleet"
    assert each_fleet.ofl > 1.5 * found.ofl


def test_two_season_formula(king, tmp_path):
    formula = "{winter_fleet: Winter, summer_fleet: Pot, winter_share: 0.08, years_to_summer: 0.42}"
    found = limits(king.model, king.outputs, params_of(tmp_path, "tier=4", f"model.reference.two_season={formula}"))
    m = king.values["natural_mortality[male]"]
    z, a = 1 - np.exp(-found.f_ofl - 0.42 * m), 1 - np.exp(-0.42 * m)
    selected, kept = (curve(king, name, "male", 2010, "Pot") for name in ("selectivity", "retention"))
    catch = king.outputs["numbers"][10, 0].ravel() * WEIGHT * selected * (z - a * (1 - 0.08 * z) / (1 - 0.08 * a))
    assert found.retained["Winter"] == pytest.approx(0.08 * catch @ kept)
    assert found.ofl == pytest.approx(catch @ (kept + 0.2 * (1 - kept)) + found.dead_discards["Bycatch"])


def test_a_variant_is_the_ofl_of_its_setting(snow, tmp_path):
    doubtful = "model.conventions.ofl_depletion=encounters"
    params = params_of(tmp_path, doubtful, invent=invented.snow)
    (variant,) = variants(snow.model, snow.outputs, params)
    sound = params_of(tmp_path, doubtful, variant.setting, invent=invented.snow)
    assert (
        variant.ofl == limits(snow.model, snow.outputs, sound).ofl > 1.01 * limits(snow.model, snow.outputs, params).ofl
    )


def test_mean_recruits_by_the_mean_sex_ratio(snow, tmp_path):
    params = params_of(tmp_path, "model.conventions.mean_recruits=mean_sex_ratio", invent=invented.snow)
    males, females = snow.outputs["recruits"][:10].T
    expected = (males + females).mean() * (males / (males + females)).mean()
    assert outlook(snow.model, snow.outputs, params).mean_recruits == pytest.approx(expected)


def test_closed_years_in_the_discard_mortality_are_warned_of(king, tmp_path):
    window = "model.reference.selectivity_years=[2007, 2010]"
    sound, doubtful = (
        outlook(
            king.model, king.outputs, params_of(tmp_path, window, f"model.conventions.discard_mortality_years={years}")
        )
        for years in ("open", "all")
    )
    np.testing.assert_allclose((doubtful.killed - doubtful.retained)[0], 0.75 * (sound.killed - sound.retained)[0])
    params = params_of(tmp_path, window, "model.conventions.discard_mortality_years=all")
    (warning,) = limits(king.model, king.outputs, params).warnings
    assert "Pot has no discard mortality in 2009" in warning.text


def test_refit_variants_name_only_what_matters(king, tmp_path):
    doubtful = ["model.conventions.bias_ramp=frozen", "model.conventions.sampling_mortality=mature"]
    assert refit_variants(build_model(invented.load(invented.king, tmp_path, *doubtful))) == []
    found = refit_variants(build_model(invented.load(invented.snow, tmp_path, *doubtful)))
    assert [setting for setting, _ in found] == [
        "model.conventions.bias_ramp=yearly",
        "model.conventions.sampling_mortality=own",
    ]


def test_projections_settle_at_the_reference_points(snow):
    params = snow.model.stock.params
    stock, found = outlook(snow.model, snow.outputs, params), limits(snow.model, snow.outputs, params)
    assert not found.warnings
    numbers, unfished = np.tile(stock.numbers, (2, 1)), stock.numbers
    for _ in range(120):
        season = stock.season(numbers, stock.f_msy, stock.mean_recruits * np.array([1, 2]))
        idle = stock.season(unfished, 0.0, bycatch=False)
        numbers, unfished = season.numbers, idle.numbers
    np.testing.assert_allclose(season.mmb, [found.b_msy, 2 * found.b_msy], rtol=1e-8)
    assert idle.mmb == pytest.approx(found.b_zero)


def test_a_step_from_nearby_equals_a_full_solution(snow):
    params = snow.model.stock.params
    solved = limits(snow.model, snow.outputs, params)
    moved = snow.model.evaluate(snow.theta * (1 + 1e-6)).outputs
    full, step = limits(snow.model, moved, params), limits(snow.model, moved, params, solved)
    assert step.f_msy - solved.f_msy == pytest.approx(full.f_msy - solved.f_msy, rel=1e-3)
    assert step.ofl - solved.ofl == pytest.approx(full.ofl - solved.ofl, rel=1e-3)


def test_a_target_that_no_rate_reaches_is_warned_of(king, tmp_path):
    found = limits(king.model, king.outputs, params_of(tmp_path, "control_rule.spr_target=0.999"))
    assert found.f_msy == 0
    assert "Bycatch alone" in found.warnings[0].text


def test_parts_that_would_give_a_marked_catch_away(king, tmp_path):
    def mark(params, tables):
        tables["catch"]["confidential"] = (tables["catch"]["fleet"] == "Winter") & (tables["catch"]["year"] == 2008)

    seasons = "{winter_fleet: Winter, summer_fleet: Pot, winter_share: 0.1, years_to_summer: 0.4}"
    formula = f"model.reference.two_season={seasons}"
    for settings, hidden in (([], True), ([formula], False), (["model.reference.f_years=[2009, 2010]"], False)):
        stock = invented.load(invented.king, tmp_path, "tier=4", *settings, edit=mark)
        assert limits(build_model(stock), king.outputs, stock.params).parts_confidential == hidden


def test_state_quantities(king):
    found = limits(king.model, king.outputs, king.model.stock.params)
    crab = king.tables["numbers"]
    assert found.quantities["legal_number"] == pytest.approx(crab.query("year == 2011 and size > 100")["number"].sum())
    mature = crab.query("year == 2004 and size > 90")
    assert found.history["mature_biomass"][2004] == pytest.approx(mature["number"] @ (1e-6 * mature["size"] ** 3))


def test_a_fit_recovers_the_stock_behind_exact_data(king):
    stock, fits = king.model.stock, king.tables

    def exact(name, column, table):
        return stock.tables[name].assign(**{column: fits[table].set_index("row")["predicted"]}, cv=0.01)

    compositions = exact("compositions", "value", "composition_fits").assign(sample_size=1e4)
    tables = {"catch": exact("catch", "weight", "catch_fits"), "indices": exact("indices", "biomass", "index_fits")}
    stock = stock.with_tables(**tables, compositions=compositions).with_params(weights={"tags": 0})
    conventions = stock.params.model.conventions.model_copy(update={"joined_observations": "as_written"})
    held = {name: king.values[name] for name in ["log_selectivity_midpoint[Pot,male]"]}
    model = build_model(
        stock.with_params(model=stock.params.model.model_copy(update={"conventions": conventions}), fixed=held)
    )
    fit = fit_model(model, standard_errors=False)
    assert fit.converged, fit.message
    np.testing.assert_allclose(model.mmb(fit.outputs, None), king.model.mmb(king.outputs, None), rtol=0.01)
