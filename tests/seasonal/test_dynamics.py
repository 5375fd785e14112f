"""The population and its predictions, against a plain loop and against what must be conserved."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import expit
from seasonal import invented
from seasonal.invented import EDGES, SIZES, WEIGHT, YEARS

from crablib.fitting.compiled import compilations
from crablib.kinds.registry import build_model


def curve(case, name, sex, year, fleet=""):
    rows = case.tables["curves"].query(
        "curve == @name and fleet == @fleet and sex == @sex and first_year <= @year <= last_year"
    )
    return rows["value"].to_numpy() if len(rows) else np.zeros(6)


def growth(case, sex, year):
    return (
        case.tables["growth"]
        .query("sex == @sex and first_year <= @year <= last_year")["share"]
        .to_numpy()
        .reshape(6, 6)
    )


def numbers(case, year):
    return case.tables["numbers"].query("year == @year")["number"].to_numpy()


def snow_mortality(values, sex, mature, year):
    if sex == "female":
        return values["natural_mortality[female mature,2010-2010]"] if year == 2010 else np.where(SIZES > 100, 0.4, 0.3)
    factor = values["natural_mortality[male mature,2004-2005]"] * (year in (2004, 2005))
    return values["natural_mortality[male mature]"] * np.exp(
        factor + values["natural_mortality[male immature]"] * (not mature)
    )


def snow_f(values, fleet, sex, year, season):
    if (deviation := values.get(f"f_deviation[{fleet},{year},{season}]")) is None:
        return 0.0
    female = values[f"female_f_offset[{fleet}]"] + values.get(f"female_f_deviation[{fleet},{year},{season}]", 0)
    return np.exp(values[f"log_mean_f[{fleet}]"] + deviation + female * (sex == "female"))


def snow_year(case, sex, year, n):
    """One sex through one year. n is (mature/immature, new/old, size). Returns n, Z by season, and the next n."""
    values, starts, rates = case.values, [], []
    logits = np.array([values[f"sex_ratio_deviation[{y}]"] for y in YEARS])
    male_share = expit(logits[year - 2001] - logits.mean())
    recruits = 2 * np.exp(values["log_mean_recruits"] + values[f"recruit_deviation[{year}]"])
    scale, mean = values["recruit_size_scale"], values["recruit_mean_size"] * np.exp(-0.05 * (sex == "female"))
    sizes = np.diff(stats.gamma.cdf(EDGES, mean / scale, scale=scale)) * (np.arange(6) < (3 if sex == "male" else 2))
    for season, share in enumerate([0.5, 0.2, 0.3], start=1):
        z = share * np.array([snow_mortality(values, sex, mature, year) * np.ones(6) for mature in (True, False)])
        for fleet, handling in (("Pot", 0.3), ("Bycatch", 0.8)):
            kept = curve(case, "retention", sex, year, fleet)
            z += (
                snow_f(values, fleet, sex, year, season)
                * curve(case, "selectivity", sex, year, fleet)
                * (kept + (1 - kept) * handling)
            )
        starts.append(n)
        rates.append(z[:, None])
        n = n * np.exp(-z[:, None])
        if season == 1:
            n[1, 0] += recruits * (male_share if sex == "male" else 1 - male_share) * sizes / sizes.sum()
        if season == 2:
            molting, maturing = curve(case, "molting", sex, year), curve(case, "maturity", sex, year)
            grown = (n[1].sum(axis=0) * molting) @ growth(case, sex, year)
            n = np.array(
                [[grown * maturing, n[0].sum(axis=0)], [grown * (1 - maturing), n[1].sum(axis=0) * (1 - molting)]]
            )
    return starts, rates, n


@pytest.fixture(scope="module")
def by_loop(snow):
    """{(sex, year): (numbers by season, Z by season, numbers a year on)}."""
    found = {}
    for sex, n in zip(("male", "female"), numbers(snow, 2001).reshape(2, 2, 2, 6), strict=True):
        for year in YEARS:
            found[sex, year] = snow_year(snow, sex, year, n)
            n = found[sex, year][2]
    return found


def caught(case, by_loop, fleet, sex, year, season):
    n, z = (part[season - 1] for part in by_loop[sex, year][:2])
    rate = snow_f(case.values, fleet, sex, year, season) * curve(case, "selectivity", sex, year, fleet)
    return (n * rate / z * (1 - np.exp(-z))).sum(axis=(0, 1))


def test_numbers_follow_a_plain_loop(snow, by_loop):
    assert numbers(snow, 2001).sum() == pytest.approx(np.exp(snow.values["log_initial_total"]))
    for year in YEARS:
        expected = np.ravel([by_loop[sex, year][2] for sex in ("male", "female")])
        np.testing.assert_allclose(numbers(snow, year + 1), expected, rtol=1e-8, atol=1e-9)
    mmb = [by_loop["male", year][0][2][0].sum(axis=0) @ WEIGHT for year in YEARS]
    np.testing.assert_allclose(snow.model.mmb(snow.outputs, None), mmb, rtol=1e-8)


def test_catches_follow_the_baranov_equation(snow, by_loop):
    for row in snow.tables["catch_fits"].itertuples():
        expected = 0
        for sex in ("male", "female") if row.sex == "both" else (row.sex,):
            kept = curve(snow, "retention", sex, row.year, row.fleet)
            crab = caught(snow, by_loop, row.fleet, sex, row.year, 2 if row.fleet == "Pot" else 1)
            expected += crab * (kept if row.type == "retained" else 1 - kept) @ WEIGHT
        assert row.predicted == pytest.approx(expected, rel=1e-8)


def test_indices_and_compositions_see_the_right_crab(snow, by_loop):
    indices, values = snow.tables["index_fits"].set_index(["series", "sex", "year"])["predicted"], snow.values
    survey = curve(snow, "selectivity", "male", 2008, "Survey")
    mature = by_loop["male", 2008][0][0][0].sum(axis=0) * survey @ WEIGHT
    assert indices["Trawl", "male", 2008] == pytest.approx(values["catchability[Trawl,2007-]"] * mature)
    coming = by_loop["female", 2010][2].sum(axis=(0, 1)) * survey @ WEIGHT
    assert indices["Trawl", "female", 2011] == pytest.approx(values["catchability[Trawl]"] * coming)
    n, z, _ = by_loop["male", 2003]
    pots = curve(snow, "selectivity", "male", 2003, "Pot") * curve(snow, "retention", "male", 2003, "Pot")
    assert indices["CPUE", "male", 2003] == pytest.approx(
        values["catchability[CPUE]"] * (n[1] * np.exp(-z[1] / 2) * pots).sum()
    )

    fits = snow.tables["composition_fits"]
    crab = np.ravel([caught(snow, by_loop, "Pot", sex, 2005, 2) for sex in ("female", "male")])
    np.testing.assert_allclose(fits.query("series == 'Catch' and year == 2005")["predicted"], crab / crab.sum())
    crab = by_loop["male", 2009][0][0][0, 1] * survey
    np.testing.assert_allclose(fits.query("series == 'Robust' and year == 2009")["predicted"], crab / crab.sum())


def test_curves_have_their_stated_forms(snow):
    values = {name: np.exp(value) for name, value in snow.values.items()}
    knots = np.log([values[f"log_selectivity_value[Survey,male,{i}]"] for i in (1, 2, 3)])
    survey = np.exp(CubicSpline([65, 85, 105], knots, bc_type="clamped")(np.minimum(SIZES, 105)))
    nested = 1 / (1 + (1 / 0.999 - 1) * np.exp(values["log_selectivity_slope[Nested,male]"] * (115 - SIZES)))
    early, late = (expit((SIZES - values[f"log_selectivity_midpoint[Pot,male{b}]"]) / 5) for b in ("", ",2007-"))
    peak = values["log_selectivity_peak[Pot,female]"]
    dome = np.exp(-0.5 * ((SIZES - peak) / np.where(peak > SIZES, 12, 20)) ** 2)
    expected = {
        ("selectivity", "female", 2001, "Bycatch"): survey,
        ("selectivity", "male", 2001, "Nested"): survey * nested,
        ("selectivity", "male", 2006, "Pot"): early / early[-1],
        ("selectivity", "male", 2007, "Pot"): late / late[-1],
        ("selectivity", "female", 2007, "Pot"): dome / dome.max(),
        ("retention", "male", 2001, "Pot"): 0.9 * expit((SIZES - 100) / 2),
        ("maturity", "female", 2005, ""): np.minimum(1, (SIZES - 60) / 40),
        ("maturity", "female", 2006, ""): np.minimum(1, (SIZES - 60) / 30),
    }
    for key, shares in expected.items():
        np.testing.assert_allclose(curve(snow, *key), shares, rtol=1e-5, err_msg=str(key))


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


def test_a_peel_equals_the_model_of_that_year(snow, tmp_path):
    def as_of_2008(params, tables):
        params["model"]["years"] = [2001, 2008]
        params["model"]["mortality"]["female mature"]["rate"]["blocks"] = []

    peel = snow.again(invented.load(invented.snow, tmp_path, "peel.years=2"))
    earlier = build_model(invented.load(invented.snow, tmp_path, edit=as_of_2008))
    theta = np.array([peel.values[name] for name in earlier.parameters.names])
    terms = dict(zip(earlier.term_names, earlier.evaluate(theta).outputs["terms"], strict=True))
    assert terms == pytest.approx(peel.terms, rel=1e-10)


def test_a_peel_can_leave_out_its_last_survey(snow, tmp_path):
    peel = snow.again(invented.load(invented.snow, tmp_path, "peel.years=2", "peel.last_survey=false"))
    assert peel.tables["index_fits"].groupby("series")["year"].max().to_dict() == {"CPUE": 2008, "Trawl": 2008}
    assert peel.tables["composition_fits"]["year"].max() == 2008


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


def test_building_a_model_does_not_load_jax(king):
    code = (
        "import sys; from crablib._load.load import load_stock;"
        "from crablib.kinds.registry import build_model; build_model(load_stock(sys.argv[1]));"
        "sys.exit('jax' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, king.model.stock.origin]).returncode == 0
