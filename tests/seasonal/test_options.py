"""The options of the Tanner crab and two-area models, each against a calculation by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gammaln, xlogy
from seasonal import invented
from seasonal.conftest import _case
from seasonal.invented import EDGES, SIZES, WEIGHT, YEARS, curve, free

from crablib._schema.errors import InputError
from crablib.kinds.registry import build_model

OGIVES = pd.DataFrame(
    {"year": [2004, 2004, 2011], "fleet": "Survey", "from_size_mm": [75, 95, 70], "to_size_mm": [95, 130, 80]}
).assign(sample_size=[40, 25, 10], mature_share=[0.3, 1, 0])


def tanner():
    """The invented snow crab, with every one of these options."""
    params, tables = invented.snow()
    model, fleets = params["model"], params["model"]["fleets"]
    model["female_weight_in_mmb"] = 1
    model["recruitment"]["log_mean"]["blocks"] = [free(6, 0, 15, years=[2005, None])]
    model["growth"]["male"] |= {"most_classes": 1}
    model["growth"]["female"] = {"form": "mirror", "maturation": "given"}
    yearly = [free(0.02, -1, 1, years=[2003, 2003], effect="power")]
    fleets["Pot"]["selectivity"] = {
        "male": curve("logistic", midpoint=free(90, 60, 120, blocks=yearly), width=5),
        "female": curve(
            "double_normal_reach", left_width=12, peak=80, right_width=8, plateau_share=0.5, largest_size=120
        ),
    }
    fleets["Bycatch"]["fishing"] |= {"without_catch": "proportional_to_effort", "female_offset": -1}
    model["compositions"] = {
        "Catch": {"fleet": "Pot", "taken": "through_season", "likelihood": "offset_multinomial", "small_share": 0.01},
        "Overdispersed": {
            "fleet": "Survey",
            "likelihood": "dirichlet_multinomial",
            "tail_share": 0.1,
            "small_share": 1e-10,
        },
    }
    model["compositions"]["Catch"]["joined"] = "as_written"
    model["growth_data"] = {"ogive_weight": 2}
    tables["compositions"] = [row for row in tables["compositions"] if row["series"] in model["compositions"]]
    for row in tables["compositions"]:
        row["value"] *= 3 if (row["series"], row["sex"]) == ("Catch", "male") else 1
    for row in tables["catch"]:
        row["in_effort_mean"] = "yes" if row["year"] > 2005 else "no"
    return params, tables | {"ogives": OGIVES}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return _case(tanner, tmp_path_factory)


def curve_in(case, year, **labels):
    rows = case.tables["curves"].query("first_year <= @year <= last_year")
    return rows.loc[(rows[list(labels)] == pd.Series(labels)).all(axis=1), "value"].to_numpy()


def growth_in(case, sex, year):
    rows = case.tables["growth"].query("sex == @sex and first_year <= @year <= last_year")
    return rows["share"].to_numpy().reshape(6, 6)


def samples(case, series):
    return [sample for _, sample in case.tables["composition_fits"].query("series == @series").groupby("sample")]


def unlimited_growth(case):
    """From the first class, in the first year."""
    scale = case.values["growth_scale[male]"]
    increment = stats.gamma((case.values["growth_intercept[male]"] - 0.02 * SIZES[0]) / scale, scale=scale)
    return np.diff([0, *increment.cdf(EDGES[1:-1] - SIZES[0]), 1])


def test_growth_beyond_the_most_classes_is_dropped_or_pooled(case, tmp_path):
    stay, one_up, *further = unlimited_growth(case)
    pooled = case.again(invented.load(tanner, tmp_path, "model.growth.male.beyond_most=pooled"))

    assert sum(further) > 0.1
    assert growth_in(case, "male", 2001)[0] == pytest.approx(np.array([stay, one_up, 0, 0, 0, 0]) / (stay + one_up))
    assert growth_in(pooled, "male", 2001)[0] == pytest.approx([stay, 1 - stay, 0, 0, 0, 0])


def test_mirrored_females_grow_and_molt_as_males_in_every_period(case):
    molting = [case.values[f"molting_value[male,{min(size_class, 2)}]"] for size_class in range(1, 7)]

    assert not np.allclose(growth_in(case, "male", 2001), growth_in(case, "male", 2008))
    for year in (2001, 2008):
        assert growth_in(case, "female", year) == pytest.approx(growth_in(case, "male", year))
        assert curve_in(case, year, curve="molting", sex="female") == pytest.approx(molting)
    female = case.tables["increment_fits"].query("sex == 'female'")
    assert female["predicted"].item() == pytest.approx(case.values["growth_intercept[male]"] - 0.02 * 71)


def test_both_sexes_can_count_in_full_in_mmb(case):
    mature_at_mating = case.outputs["numbers"][:10, 2, :, 0]

    assert case.model.mmb(case.outputs, None) == pytest.approx(mature_at_mating.sum(axis=1) @ WEIGHT)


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
def test_mean_recruitment_changes_by_block(case, tmp_path, autocorrelated):
    case = case.again(invented.load(tanner, tmp_path, f"model.conventions.autocorrelated={autocorrelated}"))
    log_mean = np.array([case.values["log_mean_recruits" + "[2005-]" * (year >= 2005)] for year in YEARS])
    deviation = np.array([case.values[f"recruit_deviation[{year}]"] for year in YEARS])
    log_recruits, sd = log_mean + deviation, np.exp(-0.5)
    last_year_s = deviation[:-1] if autocorrelated == "deviations" else log_recruits[:-1] - log_mean[1:]
    ramp = np.interp(YEARS, [2000, 2004, 2007, 2011], [0, 1, 1, 0])
    residual = deviation - 0.2 * np.r_[0, last_year_s] + ramp * sd**2 / 2

    assert case.outputs["recruits"][:10].sum(axis=1) == pytest.approx(2 * np.exp(log_recruits))
    assert case.terms["recruitment"] == pytest.approx(-stats.norm.logpdf(residual, 0, sd).sum())


def test_f_without_a_catch_is_proportional_to_effort_and_adds_nothing_to_the_objective(case):
    catch = case.model.stock.tables["catch"].query("fleet == 'Bycatch'").set_index("year")
    f = case.tables["fishing_mortality"].query("fleet == 'Bycatch'").set_index("year")["rate"]
    averaged = [2006, 2007, 2008, 2010]
    fits = case.tables["catch_fits"].query("fleet == 'Bycatch'").dropna(subset="observed")
    per_effort = f[averaged].sum() / catch["effort"][averaged].sum()

    assert f[[2002, 2009]].tolist() == pytest.approx((per_effort * catch["effort"][[2002, 2009]]).tolist())
    assert "f_deviation[Bycatch,2002,1]" not in case.values and len(fits) == 8
    by_sex = case.model.fisheries.rates(case.outputs)[1, 1, 0]
    assert by_sex[1] / by_sex[0] == pytest.approx(np.exp(-1))
    expected = -stats.norm.logpdf(np.log(fits["observed"]), np.log(fits["predicted"]), fits["log_sd"]).sum()
    assert case.terms["catch: Bycatch discard both"] == pytest.approx(expected)


def test_a_row_with_neither_catch_nor_effort_adds_a_constant_unless_ignored(case, tmp_path):
    def lose_a_catch(_, tables):
        tables["catch"].loc[0, "catch_t"] = np.nan

    counted, ignored = (
        case.again(invented.load(tanner, tmp_path, f"model.conventions.empty_catch_rows={rule}", edit=lose_a_catch))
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


def test_a_catch_sample_at_a_time_without_f_can_be_left_out(tmp_path):
    def too_early(_, tables):
        tables["compositions"].loc[tables["compositions"].eval("series == 'Catch' and year == 2005"), "season"] = 1

    def years(rule):
        stock = invented.load(tanner, tmp_path, f"model.conventions.joined_predictions={rule}", edit=too_early)
        return build_model(stock).compositions.parts.query("series == 'Catch' and fitted")["year"].unique().tolist()

    assert (years("with_f"), years("only_with_f")) == ([2005, 2010], [2010])


def test_ogives_are_the_mature_share_of_selected_new_shell_males_in_each_bin(case):
    in_bin = [[0, 0.5, 1, 0.5, 0, 0], [0, 0, 0, 0.5, 1, 1], [0, 1, 0, 0, 0, 0]]
    selected, expected = curve_in(case, 2004, curve="selectivity", fleet="Survey", sex="male"), []
    for year, shares in zip(OGIVES["year"], in_bin, strict=True):
        males = case.tables["numbers"].query(f"year == {year} and sex == 'male' and shell == 'new'")
        mature, immature = (
            males.query("maturity == @state")["number"] @ (selected * shares) for state in ("mature", "immature")
        )
        expected.append(mature / (mature + immature))
    o, p = OGIVES["mature_share"], np.array(expected)
    deviance = OGIVES["sample_size"] * (xlogy(o, o / p) + xlogy(1 - o, (1 - o) / (1 - p)))

    assert case.tables["ogive_fits"]["predicted"].tolist() == pytest.approx(expected)
    assert case.terms["maturity ogives"] == pytest.approx(2 * deviance.sum())


def test_the_gradient_with_all_these_options_is_that_of_the_objective(case):
    step = 1e-6 * np.random.default_rng(1).standard_normal(len(case.theta)) * case.model.parameters.estimated
    rise = case.model.evaluate(case.theta + step).value - case.model.evaluate(case.theta - step).value

    assert rise / 2 == pytest.approx(case.model.evaluate(case.theta).gradient @ step, rel=1e-5)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.last_class={female: 5}", "need the same last_class"),
        ("model.growth.female.molting=none", "takes the males' molting too"),
        ("model.recruitment.log_mean.blocks.0.effect=power", "a block on one of a curve's parameters"),
        ("model.compositions.Catch.likelihood=robust", "take a small_share"),
        ("data_changes=[{file: ogives.csv, where: {year: 2011}, set: {to_size_mm: 65}}]", "holds no crab"),
    ],
)
def test_options_that_cannot_apply_are_refused(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        invented.load(tanner, tmp_path, setting)
