"""What no assessment shows: gradients, compilation, the crab within a year, and the arrays behind the advice."""

import numpy as np
import pytest
from scipy import stats
from seasonal import invented
from seasonal.conftest import _case
from seasonal.invented import WEIGHT, YEARS

from crablib.fitting.compiled import compilations
from crablib.kinds.registry import build_model
from crablib.kinds.seasonal.advice import limits, outlook
from crablib.kinds.seasonal.conventions import refit_variants


def test_every_crab_is_accounted_for(king):
    """Crab a year on are those there were, plus recruits, less natural deaths and deaths by fishing."""
    n, year = king.outputs["numbers"][:, :, 0, 0], 4
    m = king.values["natural_mortality[male]"]
    removed = king.tables["removals"].query("year == 2005").set_index("fleet")
    # No crab dies naturally in the instantaneous season.
    assert (n[year, 1] - n[year, 2]) @ WEIGHT == pytest.approx(removed.loc["Pot", ["retained", "dead_discards"]].sum())
    f = np.exp(king.values["log_mean_f[Bycatch]"] + king.values["f_deviation[Bycatch,2005,3]"])
    by_fishing = 0.8 * f / (0.8 * f + 0.3 * m)
    assert (n[year, 2] - n[year, 3]) @ WEIGHT * by_fishing == pytest.approx(removed.loc["Bycatch", "dead_discards"])
    assert n[year + 1, 0].sum() == pytest.approx(
        n[year, 3].sum() * np.exp(-0.4 * m) + king.model.recruits(king.outputs)[year]
    )


def test_an_unfished_stock_stays_at_its_start(king):
    deviations = np.char.startswith(king.model.parameters.names, "recruit_deviation")
    outputs = king.model.unfished_outputs(np.where(deviations, 0, king.theta))
    for name in ("numbers", "old_shells"):
        np.testing.assert_allclose(outputs[name][-1], outputs[name][0], rtol=1e-10)
    assert outputs["old_shells"][0].sum() > 0.1 * outputs["numbers"][0, 0].sum()


@pytest.mark.parametrize("name", ["king", "snow"])
def test_gradient_matches_finite_differences(name, request):
    case = request.getfixturevalue(name)
    model, theta = case.model, case.theta
    gradient = model.evaluate(theta).gradient
    for i in np.flatnonzero(model.parameters.estimated):
        step = np.eye(len(theta))[i] * 1e-5 * (abs(theta[i]) if "catchability" in model.parameters.names[i] else 1)
        slope = (model.evaluate(theta + step).value - model.evaluate(theta - step).value) / (2 * step[i])
        assert gradient[i] == pytest.approx(slope, rel=1e-5, abs=1e-5), model.parameters.names[i]


@pytest.mark.parametrize("years", [1, 4])
def test_no_later_datum_affects_a_peel(snow, tmp_path, years):
    last = 2010 - years

    def change_later_data(params, tables):
        for name, columns in {
            "catch": ["catch_t", "effort", "cv"],
            "survey": ["biomass_t", "cv"],
            "cpue": ["index"],
            "compositions": ["value", "sample_size"],
        }.items():
            table = tables[name]
            later = table["year"] > last + (name != "catch") * (table.get("season", 1) == 1)
            for column in columns:
                table[column] = (
                    table[column] + later * np.linspace(0.1, 0.5, len(table))
                    if column != "sample_size"
                    else table[column] + later * 5
                )

    before = compilations()
    peel = snow.again(invented.load(invented.snow, tmp_path, f"peel.years={years}"))
    changed = snow.again(invented.load(invented.snow, tmp_path, f"peel.years={years}", edit=change_later_data))
    assert compilations() == before
    assert changed.terms == peel.terms
    np.testing.assert_array_equal(changed.model.evaluate(peel.theta).gradient, peel.model.evaluate(peel.theta).gradient)
    assert peel.tables["index_fits"].groupby("series")["year"].max().to_dict() == {"CPUE": last, "Trawl": last + 1}
    assert peel.model.mmb_years[-1] == last
    # Whatever is still estimated is still informed.
    assert peel.model.evaluate(peel.theta).gradient[peel.model.parameters.estimated].all()


def test_sliders_and_weights_do_not_compile_again(king, tmp_path):
    before = compilations()
    fixed = king.again(invented.load(invented.king, tmp_path, "natural_mortality=0.6"))
    assert (fixed.tables["natural_mortality"]["rate"] == 0.6).all()  # above the parameter's bound
    assert fixed.terms["prior: natural mortality"] == 0 != king.terms["prior: natural mortality"]
    weighted = king.again(king.model.stock.with_params(weights={"tags": 3}, sample_size_factors={"Trawl": 0.5}))
    assert weighted.terms["tags"] == pytest.approx(3 * king.terms["tags"])
    assert set(weighted.tables["composition_fits"]["sample_size"]) == {40}
    assert compilations() == before


def test_a_maturity_size_is_a_knife_edge(king, snow):
    at_mating = king.outputs["numbers"][:10, 3, 0, 0] * WEIGHT
    np.testing.assert_allclose(king.model.mmb(king.outputs, 90), king.model.mmb(king.outputs, None))
    np.testing.assert_allclose(king.model.mmb(king.outputs, 104), at_mating @ [0, 0, 0, 0, 0.6, 1])
    mature_males = snow.outputs["numbers"][:10, 2, 0, 0] * WEIGHT
    np.testing.assert_allclose(snow.model.mmb(snow.outputs, 100), mature_males[:, 4:].sum(axis=1))


def test_lost_cells_are_pooled_into_one_bin(tmp_path):
    def lose_cells(params, tables):
        params["model"]["compositions"]["Trawl"]["pool_missing"] = True
        rows = tables["compositions"].assign(value=lambda rows: rows["value"] / 120)
        tables["compositions"] = rows.drop([1, 3, 11])

    whole, lacking = (
        build_model(invented.load(invented.king, tmp_path, edit=e)).compositions for e in (None, lose_cells)
    )
    assert lacking.bins[:2].sum() == 10
    assert lacking.observed[0, 1] == pytest.approx(whole.observed.ravel()[[1, 3, 11]].sum())
    np.testing.assert_allclose(lacking.observed[2:], whole.observed[2:])


def test_the_penalty_on_mean_f_is_tighter_before_the_last_phase(snow):
    mean_f = np.exp([snow.values["log_mean_f[Pot]"] + snow.values[f"f_deviation[Pot,{y},2]"] for y in YEARS]).mean()
    early = snow.model.evaluate(snow.theta, final=False).outputs["terms"]
    assert early[snow.model.term_names.index("penalty: mean f")] == pytest.approx(
        -stats.norm.logpdf(np.log(mean_f / 0.2), scale=0.5)
    )


# ---- The options of the Tanner crab and two-area models


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return _case(invented.tanner, tmp_path_factory)


def test_both_sexes_can_count_in_full_in_mmb(case):
    mature_at_mating = case.outputs["numbers"][:10, 2, :, 0]

    assert case.model.mmb(case.outputs, None) == pytest.approx(mature_at_mating.sum(axis=1) @ WEIGHT)


def test_a_catch_sample_at_a_time_without_f_can_be_left_out(tmp_path):
    def too_early(_, tables):
        tables["compositions"].loc[tables["compositions"].eval("series == 'Catch' and year == 2005"), "season"] = 1

    def years(rule):
        stock = invented.load(invented.tanner, tmp_path, f"model.conventions.joined_predictions={rule}", edit=too_early)
        return build_model(stock).compositions.parts.query("series == 'Catch' and fitted")["year"].unique().tolist()

    assert (years("with_f"), years("only_with_f")) == ([2005, 2010], [2010])


def test_the_gradient_with_all_these_options_is_that_of_the_objective(case):
    step = 1e-6 * np.random.default_rng(1).standard_normal(len(case.theta)) * case.model.parameters.estimated
    rise = case.model.evaluate(case.theta + step).value - case.model.evaluate(case.theta - step).value

    assert rise / 2 == pytest.approx(case.model.evaluate(case.theta).gradient @ step, rel=1e-5)


def test_both_sexes_recruit_around_the_mean_of_their_block(case):
    log_mean = np.array([case.values["log_mean_recruits" + "[2005-]" * (year >= 2005)] for year in YEARS])
    deviation = np.array([case.values[f"recruit_deviation[{year}]"] for year in YEARS])

    assert case.outputs["recruits"][:10].sum(axis=1) == pytest.approx(2 * np.exp(log_mean + deviation))


def test_f_from_effort_keeps_the_females_offset(case):
    by_sex = case.model.fisheries.rates(case.outputs)[1, 1, 0]
    assert by_sex[1] / by_sex[0] == pytest.approx(np.exp(-1))


# ---- The outlook


def params_of(tmp_path, *settings, invent=invented.king):
    return invented.load(invent, tmp_path, *settings).params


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
    assert [setting for setting, *_ in found] == [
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


def test_state_quantities(king):
    found = limits(king.model, king.outputs, king.model.stock.params)
    crab = king.tables["numbers"]
    assert found.quantities["legal_number"] == pytest.approx(crab.query("year == 2011 and size > 100")["number"].sum())
    mature = crab.query("year == 2004 and size > 90")
    assert found.history["mature_biomass"][2004] == pytest.approx(mature["number"] @ (1e-6 * mature["size"] ** 3))
