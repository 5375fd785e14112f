"""Reference points and the OFL, against hand calculations and long projections."""

import numpy as np
import pytest
from scipy.optimize import brentq
from seasonal.invented import SIZES, WEIGHT
from seasonal.test_dynamics import curve, growth


def crab_now(case):
    return case.fit.numbers.loc[2011].groupby("size").sum().to_numpy()


def king_year(case, n, f, bycatch=True):
    """A year by hand, with directed F shared as in 2006-2010. Returns MMB, the dead catch and the next numbers."""
    m, rates = case.values["natural_mortality[male]"], case.fit.fishing_mortality.query("year > 2005")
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
    return n @ (WEIGHT * (SIZES > 90)), dead @ WEIGHT, following


def test_tier_3_by_hand(king_crab):
    recruits = king_crab.fit.past_year(2010).recruits.to_numpy().ravel()

    def per_recruit(f, bycatch=True):
        year_on = np.array([king_year(king_crab, crab, f, bycatch)[2] for crab in np.eye(6)])
        cohorts = np.linalg.solve(np.eye(6) - year_on.T, recruits / recruits.sum())
        return king_year(king_crab, cohorts, f, bycatch)[0]

    found = king_crab.fit
    unfished = per_recruit(0, bycatch=False)
    assert per_recruit(found.f_msy) / unfished == pytest.approx(0.35, rel=1e-6)
    assert found.b_msy == pytest.approx(0.35 * unfished * found.recruits["value"].mean())
    mmb, dead, _ = king_year(king_crab, crab_now(king_crab), found.f_ofl)
    assert (found.mmb_projected, found.ofl) == pytest.approx((mmb, dead), rel=1e-6)
    bycatch = found.coming_season.fish(found.f_ofl).by_fleet.loc["Bycatch"]
    assert bycatch["retained"] < 1e-30 < bycatch["dead_discards"]


@pytest.mark.parametrize(("status", "level"), [(2, "a"), (0.6, "b"), (0.2, "c")])
def test_tiers_1_and_2_take_their_reference_points(king_crab, status, level):
    now = crab_now(king_crab)
    b_msy = king_year(king_crab, now, 0)[0] / status
    found = king_crab.changed({"tier": 2, "control_rule.f_msy": 0.4, "control_rule.b_msy": b_msy}).fit
    sloping = brentq(lambda f: f - 0.4 * (king_year(king_crab, now, f)[0] / b_msy - 0.1) / 0.9, 0, 2)
    assert found.tier == f"2{level}"
    assert found.f_ofl == pytest.approx({"a": 0.4, "b": sloping, "c": 0}[level])
    assert found.ofl == pytest.approx(king_year(king_crab, now, found.f_ofl)[1], rel=1e-6)


def test_tier_4_and_its_variant(king_crab):
    found = king_crab.changed({"tier": 4, "control_rule": {"gamma": 0.9, "reference_years": [[2003, 2007]]}}).fit
    assert found.b_msy == pytest.approx(king_crab.fit.mmb["value"].loc[2003:2007].mean())
    assert found.f_msy == pytest.approx(0.9 * king_crab.values["natural_mortality[male]"])
    (each_fleet,) = found.ofl_variants.itertuples()
    assert each_fleet.setting == "model.conventions.tier_4_f=each_fleet"
    assert each_fleet.ofl > 1.5 * found.ofl


def test_two_season_formula(king_crab):
    formula = {"winter_fleet": "Winter", "summer_fleet": "Pot", "winter_share": 0.08, "years_to_summer": 0.42}
    found = king_crab.changed({"tier": 4, "model.reference.two_season": formula}).fit
    parts = found.tables.ofl_by_fleet().frame.set_index("Fleet")
    m = king_crab.values["natural_mortality[male]"]
    z, a = 1 - np.exp(-found.f_ofl - 0.42 * m), 1 - np.exp(-0.42 * m)
    selected, kept = (curve(king_crab, name, "male", 2010, "Pot") for name in ("selectivity", "retention"))
    catch = crab_now(king_crab) * WEIGHT * selected * (z - a * (1 - 0.08 * z) / (1 - 0.08 * a))
    assert parts.at["Winter", "Retained (t)"] == pytest.approx(0.08 * catch @ kept)
    assert found.ofl == pytest.approx(catch @ (kept + 0.2 * (1 - kept)) + parts.at["Bycatch", "Dead discards (t)"])


def test_a_variant_is_the_ofl_of_its_setting(snow_crab):
    doubtful = snow_crab.changed({"model.conventions.ofl_depletion": "encounters"})
    (variant,) = doubtful.fit.ofl_variants.itertuples()
    sound = doubtful.changed(dict([variant.setting.split("=")]))
    assert variant.ofl == sound.fit.ofl > 1.01 * doubtful.fit.ofl


def test_a_target_that_no_rate_reaches_is_warned_of(king_crab):
    found = king_crab.changed({"control_rule.spr_target": 0.999}).fit
    assert found.f_msy == 0
    assert any("Bycatch alone" in warning for warning in found.warnings)


def test_parts_that_would_give_a_marked_catch_away(king_crab):
    catch = king_crab.stock.catch
    marked = king_crab.stock.change(
        tier=4, catch=catch.assign(confidential=catch.eval("fleet == 'Winter' and year == 2008"))
    )
    formula = {"winter_fleet": "Winter", "summer_fleet": "Pot", "winter_share": 0.1, "years_to_summer": 0.4}
    for reference, hidden in (({}, True), ({"two_season": formula}, False), ({"f_years": [2009, 2010]}, False)):
        fit = marked.change({"model.reference": reference}).evaluate(king_crab.values)
        assert (fit.ofl_retained is None, fit.ofl_dead_discards is None) == (hidden, hidden)


def test_a_fit_recovers_the_stock_behind_exact_data(king_crab):
    stock, truth = king_crab.stock, king_crab.fit

    def exact(table, column, fits, *keys):
        return table.assign(**{column: table.merge(fits, "left", list(keys))["predicted"]})

    shares = truth.composition_fits.rename(columns={"size": "size_mm"})
    shares["shell"] = shares["part"].str.removesuffix(" shell")
    held = "log_selectivity_midpoint[Pot,male]"
    fit = stock.change(
        {
            "weights.tags": 0,
            "model.conventions.joined_observations": "as_written",
            "fixed": {held: king_crab.values[held]},
        },
        catch=exact(stock.catch, "catch_t", truth.catch_fits, "fleet", "year").assign(cv=0.01),
        survey=exact(stock.survey, "biomass_t", truth.index_fits, "year").assign(cv=0.01),
        compositions=exact(stock.compositions, "value", shares, "year", "shell", "size_mm").assign(sample_size=1e4),
    ).fit(standard_errors=False)
    assert fit.converged, fit.message
    np.testing.assert_allclose(fit.mmb["value"], truth.mmb["value"], rtol=0.01)
