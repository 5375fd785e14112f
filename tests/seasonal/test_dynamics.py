"""The population and its predictions, against a plain loop and against what must be conserved."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import expit
from seasonal import invented
from seasonal.invented import EDGES, SIZES, WEIGHT, YEARS

STATES = pd.MultiIndex.from_product([["male", "female"], ["mature", "immature"], ["new", "old"], SIZES])


def curve(case, name, sex, year, fleet=""):
    rows = case.curves.query("curve == @name and fleet == @fleet and sex == @sex and first_year <= @year <= last_year")
    return rows["value"].to_numpy() if len(rows) else np.zeros(6)


def growth(case, sex, year):
    return case.fit.growth.query("sex == @sex and first_year <= @year <= last_year")["share"].to_numpy().reshape(6, 6)


def numbers(case, year):
    return case.fit.numbers.loc[year].reindex(STATES).to_numpy()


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
def by_loop(snow_crab):
    """{(sex, year): (numbers by season, Z by season, numbers a year on)}."""
    found = {}
    for sex, n in zip(("male", "female"), numbers(snow_crab, 2001).reshape(2, 2, 2, 6), strict=True):
        for year in YEARS:
            found[sex, year] = snow_year(snow_crab, sex, year, n)
            n = found[sex, year][2]
    return found


def caught(case, by_loop, fleet, sex, year, season):
    n, z = (part[season - 1] for part in by_loop[sex, year][:2])
    rate = snow_f(case.values, fleet, sex, year, season) * curve(case, "selectivity", sex, year, fleet)
    return (n * rate / z * (1 - np.exp(-z))).sum(axis=(0, 1))


def test_numbers_follow_a_plain_loop(snow_crab, by_loop):
    assert numbers(snow_crab, 2001).sum() == pytest.approx(np.exp(snow_crab.values["log_initial_total"]))
    for year in YEARS:
        expected = np.ravel([by_loop[sex, year][2] for sex in ("male", "female")])
        np.testing.assert_allclose(numbers(snow_crab, year + 1), expected, rtol=1e-8, atol=1e-9)
    mmb = [by_loop["male", year][0][2][0].sum(axis=0) @ WEIGHT for year in YEARS]
    np.testing.assert_allclose(snow_crab.fit.mmb["value"], mmb, rtol=1e-8)


def test_catches_follow_the_baranov_equation(snow_crab, by_loop):
    for row in snow_crab.fit.catch_fits.itertuples():
        expected = 0
        for sex in ("male", "female") if row.sex == "both" else (row.sex,):
            kept = curve(snow_crab, "retention", sex, row.year, row.fleet)
            crab = caught(snow_crab, by_loop, row.fleet, sex, row.year, 2 if row.fleet == "Pot" else 1)
            expected += crab * (kept if row.type == "retained" else 1 - kept) @ WEIGHT
        assert row.predicted == pytest.approx(expected, rel=1e-8)


def test_indices_and_compositions_see_the_right_crab(snow_crab, by_loop):
    indices, values = snow_crab.fit.index_fits.set_index(["series", "sex", "year"])["predicted"], snow_crab.values
    survey = curve(snow_crab, "selectivity", "male", 2008, "Survey")
    mature = by_loop["male", 2008][0][0][0].sum(axis=0) * survey @ WEIGHT
    assert indices["Trawl", "male", 2008] == pytest.approx(values["catchability[Trawl,2007-]"] * mature)
    coming = by_loop["female", 2010][2].sum(axis=(0, 1)) * survey @ WEIGHT
    assert indices["Trawl", "female", 2011] == pytest.approx(values["catchability[Trawl]"] * coming)
    n, z, _ = by_loop["male", 2003]
    pots = curve(snow_crab, "selectivity", "male", 2003, "Pot") * curve(snow_crab, "retention", "male", 2003, "Pot")
    assert indices["CPUE", "male", 2003] == pytest.approx(
        values["catchability[CPUE]"] * (n[1] * np.exp(-z[1] / 2) * pots).sum()
    )

    fits = snow_crab.fit.composition_fits
    crab = np.ravel([caught(snow_crab, by_loop, "Pot", sex, 2005, 2) for sex in ("female", "male")])
    np.testing.assert_allclose(fits.query("series == 'Catch' and year == 2005")["predicted"], crab / crab.sum())
    crab = by_loop["male", 2009][0][0][0, 1] * survey
    np.testing.assert_allclose(fits.query("series == 'Robust' and year == 2009")["predicted"], crab / crab.sum())


def test_curves_have_their_stated_forms(snow_crab):
    values = {name: np.exp(value) for name, value in snow_crab.values.items()}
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
        np.testing.assert_allclose(curve(snow_crab, *key), shares, rtol=1e-5, err_msg=str(key))


def test_a_peel_equals_the_model_of_that_year(snow_crab, tmp_path):
    def as_of_2008(params, tables):
        params["model"]["years"] = [2001, 2008]
        params["model"]["mortality"]["female mature"]["rate"]["blocks"] = []

    peel = snow_crab.changed({"peel.years": 2})
    earlier = invented.stock(invented.snow, tmp_path, edit=as_of_2008)
    terms = earlier.evaluate({name: peel.values[name] for name in earlier.parameters.index}).terms["value"]
    assert terms.to_dict() == pytest.approx(peel.terms, rel=1e-10)


def test_a_peel_can_leave_out_its_last_survey(snow_crab):
    peel = snow_crab.changed({"peel.years": 2, "peel.last_survey": False})
    assert peel.fit.index_fits.groupby("series")["year"].max().to_dict() == {"CPUE": 2008, "Trawl": 2008}
    assert peel.fit.composition_fits["year"].max() == 2008


def test_building_a_model_does_not_load_jax(tmp_path):
    code = "import sys, crablib; crablib.load(sys.argv[1]).parameters; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, invented.params_file(invented.king, tmp_path)]).returncode == 0
