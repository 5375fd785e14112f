"""Projections and dynamic B0 agree with the advice, with the model itself and with what was published."""

import pytest

import crablib


def at_the_estimates(name, changes):
    """The stock's own estimates under other settings. There are no standard errors, so every path starts alike."""
    base = crablib.load(name, reveal=True).fit()
    return base.stock.change(changes).evaluate(base.parameters["estimate"])


def test_a_projection_at_f35_settles_at_b35():
    """B35% comes from solving the equilibrium as a linear system, and the projection from stepping year by year.

    With one reference year, recruitment is constant.
    """
    changes = {"tier": 3, "model.conventions.equilibrium_fleets": "as_in_ofl"}
    fit = at_the_estimates("smbkc", changes | {"control_rule.reference_years": [[2000, 2000]]})

    assert fit.project(150, f=fit.f_msy, paths=10).mmb["value"].iloc[-1] == pytest.approx(fit.b_msy, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("nsrkc", {}),
        # Projections follow the rule as written, which the 2020 assessment did not.
        ("smbkc", {"model.conventions.status_biomass": "after_fishing"}),
    ],
    ids=["norton", "st_matthew"],
)
def test_the_first_season_takes_the_ofl_and_lands_the_states_harvest(name, changes):
    short = {"projections.years": 2, "projections.paths": 10, "projections.recruitment": ["resampled"]}
    fit = at_the_estimates(name, changes | short)
    years = fit.diagnostics.projections.frames["years"].set_index("policy")
    first = years[years["year"] == fit.year]

    assert first["catch"]["Control rule"] == pytest.approx(fit.ofl, rel=1e-4)
    assert first["mmb"]["Control rule"] == pytest.approx(fit.mmb_projected, rel=1e-6)
    assert first["catch"]["ABC"] == pytest.approx(fit.abc, rel=1e-4)
    assert first["retained"]["State rule"] == pytest.approx(fit.state_harvest_within_abc, rel=1e-4, abs=1e-9)
    assert years["catch"]["No fishing"].max() == 0
    assert ("Bycatch only" in first.index) == (name == "smbkc")


def test_st_matthew_is_below_msst_and_norton_sound_is_not_approaching_it():
    assert crablib.load("smbkc").fit().diagnostics.projections.facts["below_msst_in_two_years"] > 0.5
    assert crablib.load("nsrkc").fit().diagnostics.projections.facts["below_msst_in_two_years"] < 0.05


def test_dynamic_b0_is_the_model_run_on_no_catch_and_hides_confidential_years():
    stock = crablib.load("nsrkc", maturity_size=93.5)
    estimates, catch = crablib.load("nsrkc").fit(reveal=True).parameters["estimate"], stock.table("catch", reveal=True)
    closed = stock.change(catch=catch.assign(catch_crab=0 * catch["catch_crab"]))
    unfished = closed.evaluate(estimates).mmb["value"]

    years = stock.evaluate(estimates).diagnostics.dynamic_b0.frames["years"].set_index("year")

    assert set(unfished.index) - set(years.index) == {2006, 2007, 2020, 2021}
    assert years["ratio"].tolist() == (years["mmb"] / unfished[years.index]).round(2).tolist()


def test_st_matthews_dynamic_b0_is_the_published_one():
    """2020 BSAI Crab SAFE, St Matthew, section I: about 55%."""
    years = crablib.load("smbkc").fit().diagnostics.dynamic_b0.frames["years"]

    assert years["ratio"].iloc[-1] == pytest.approx(0.55, abs=0.005)


def test_projections_kept_for_a_fit_without_errors_are_not_those_of_the_fit_with_them():
    stock = crablib.load("nsrkc", {"projections.paths": 50, "projections.years": 2})

    def spread(fit):
        first = fit.diagnostics.projections.frames["years"].iloc[0]
        return first["upper"] / first["lower"]

    full = stock.fit()
    assert spread(stock.evaluate(full.parameters["estimate"], standard_errors=False)) == pytest.approx(1)
    assert spread(full) > 1.2
