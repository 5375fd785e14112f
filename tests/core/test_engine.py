"""The control rule's solver, the quantities that State rules look at, and when a fit is searched for again."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from core.test_fit_command import fit_into
from gmacs.reference import reference_folder
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from seasonal import invented

from crablib._assess import result as assessment
from crablib._assess.result import assess
from crablib._gmacs.download import copy_from
from crablib._gmacs.public import public_files
from crablib._load.load import load_stock
from crablib._schema.params import ControlRule
from crablib._schema.state_rule import Quantity, StateRule
from crablib.advice.control_rule import share_of_f_msy, solve
from crablib.advice.limits import Limits
from crablib.advice.state_quantities import Crab
from crablib.advice.state_rule import state_advice
from crablib.kinds.registry import advise, build_model, tables_of
from crablib.kinds.seasonal.surveyed import surveyed_males

# ---- The control rule

RULE = ControlRule()


@given(unfished=st.lists(st.floats(0.01, 3), min_size=1, max_size=5), f_msy=st.floats(0.01, 3))
def test_the_solved_rate_satisfies_the_rule_or_the_fishery_is_closed(unfished, f_msy):
    def status_at(share):
        return np.array(unfished) * np.exp(-share * f_msy)

    share = solve(status_at, RULE)
    fished = share > 0
    np.testing.assert_allclose(share[fished], share_of_f_msy(status_at(share), RULE)[fished], atol=1e-9)
    # A closed stock could not bear even the lowest rate that the rule has, the one at beta.
    assert (status_at(0.15 / 0.9)[~fished] <= 0.25 + 1e-9).all()


# ---- The quantities of State rules


def state_of(rule, **quantities):
    return state_advice(rule, Limits(0, {}, {}, quantities=quantities))


def test_effective_spawning_biomass_by_hand():
    """Half of 10 small males reach 115 mm, and mate one each; 4 large ones mate 3 each: 17 of 34 females."""
    numbers = np.array([[[10.0, 4]], [[30, 4]]])
    crab = Crab(numbers, np.array([110, 120, 130]), np.array([1.0, 2]), np.ones(2), lambda: np.zeros(2))
    spawners = {"esb": Quantity(sex="female", mates={115: 1, 120: 3})}

    assert crab.amounts(spawners) == {"esb": approx(38 / 2)}


def test_the_states_own_numbers_give_its_spawning_biomass_and_its_closures():
    """ADF&G's 2022 length-based analysis, in thousands of crab. It prints to 0.001 thousand t."""
    folder = reference_folder("..") / "checks" / "bristol-bay-state"
    if not folder.is_dir():
        pytest.skip("the State's results are not beside the reference models")
    males, females = (np.loadtxt(folder / name, max_rows=n)[:, :51] for name, n in (("pop.out", 28), ("popf.out", 11)))
    printed = pd.DataFrame(np.loadtxt(folder / "sim22.csv", skiprows=5, max_rows=51, usecols=range(10))).set_index(0)
    numbers, weight = np.zeros((51, 2, 1, 15)), np.ones((2, 1, 15))
    numbers[:, 0, 0, 1:], numbers[:, 1, 0, :11] = 1000 * (males[:14] + males[14:]).T, 1000 * females.T
    kg = [0.56382, 0.63418, 0.70913, 0.78874, 0.87305, 0.96211, 1.05597, 1.15469, 1.25829, 1.36684, 1.48036]
    weight[1, 0, :11] = np.array(kg) / 1000
    rule = load_stock("bbrkc").params.state_rule
    legal = dict.fromkeys(["legal_number", "legal_biomass"], Quantity(from_size=135))  # so the harvest is in crab

    crab = Crab(numbers, np.arange(90, 166, 5), weight, np.ones(1), lambda: np.zeros(1))
    found = pd.DataFrame(crab.amounts(rule.quantities | legal), range(1972, 2023))

    assert (found["effective_spawning_biomass"] / 1000).tolist() == approx(printed[9].tolist(), abs=0.002)
    harvests = [state_of(rule, **found.loc[year]).harvest for year in (2019, 2021, 2022)]
    assert harvests == [approx(574_700, abs=100), 0, 0]


@pytest.fixture(scope="module")
def two_sexes(tmp_path_factory):
    model = build_model(invented.load(invented.snow, tmp_path_factory.mktemp("snow")))
    outputs = dict(model.evaluate(model.parameters.start).outputs)
    return model, outputs, tables_of(model, outputs)


def measured(model, outputs, quantity, **more):
    rule = {"indicator": "x", "applied_to": "x", "steps": [{"level": 0, "rate": 0.1}], "quantities": {"x": quantity}}
    limits = advise(
        model, outputs, model.stock.params.model_copy(update={"state_rule": StateRule(**rule, **more)})
    ).limits
    return pd.concat([limits.history["x"], pd.Series({model.last_year + 1: limits.quantities["x"]})])


def test_a_models_quantities_are_sums_of_its_numbers_with_or_without_shells(two_sexes):
    model, outputs, tables = two_sexes
    males = tables["numbers"].query("sex == 'male' and size > 100")
    weight = males["size"].map(dict(zip(model.dims.sizes, model.dims.weight[0, 0, 0], strict=True)))
    by_hand = (males["number"] * weight * males["shell"].map({"new": 1, "old": 0.25})).groupby(males["year"]).sum()
    exploitable = {"from_size": 100, "old_shell": 0.25}
    without_shells = {name: value for name, value in outputs.items() if name != "old_shells"}

    assert measured(model, outputs, exploitable).tolist() == approx(by_hand.tolist())
    assert measured(model, without_shells, exploitable)[1:].tolist() == approx(by_hand[1:].tolist())


def test_as_a_survey_sees_them_mature_males_are_its_predicted_index(two_sexes):
    model, outputs, tables = two_sexes
    predicted = tables["index_fits"].query("series == 'Trawl' and sex == 'male'")["predicted"]

    assert measured(model, outputs, {"maturity": "mature"}, seen_by=["Trawl"]).tolist() == approx(predicted.tolist())


def test_the_surveys_large_males_do_not_depend_on_how_the_fit_pools_its_tails(tmp_path):
    """The largest class holds 3% of the crab, so a tail of 10% is pooled into the one before it."""
    plain, pooled = (
        surveyed_males(build_model(invented.load(invented.king, tmp_path, *more)), 110)
        for more in ([], ["model.compositions.Trawl.tail_share=0.1"])
    )

    assert len(plain) > 3 and pooled["biomass"].to_dict() == approx(plain["biomass"].to_dict())


@pytest.fixture(scope="module")
def aleutians(tmp_path_factory):
    folder = reference_folder("recent")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CRABLIB_DATA_DIR", str(tmp_path_factory.mktemp("downloads")))
        copy_from(folder, [file for file in public_files() if file.folder in ("eag-2025", "wag-2025")])
        return assess(load_stock("aigkc-2025"), at={}, standard_errors=False).advice


@pytest.mark.parametrize(
    ("area", "mature", "mean", "crab"), [("East", 7333.5, 7327.4, 905.9), ("West", 3990.6, 5464.7, 357.5)]
)
def test_the_aleutian_caps_bind_in_2025(aleutians, area, mature, mean, crab):
    """Thousands of crab, summed from the numbers at size that GMACS printed."""
    state, own = aleutians.state.areas[area], aleutians.limits.areas[area].quantities

    assert (state.indicator, state.reference) == approx((mature, mean), abs=0.1)
    assert state.harvest / own["legal_biomass"] * own["legal_number"] == approx(crab, abs=0.1)


# ---- When `crablib fit` searches


@pytest.fixture
def run(tmp_path):
    return partial(fit_into, tmp_path)


@pytest.fixture
def fits(monkeypatch):
    """The models fitted during a test."""
    made, fit_model = [], assessment.fit_model
    monkeypatch.setattr(assessment, "fit_model", lambda *given, **more: made.append(given) or fit_model(*given, **more))
    return made


def test_bad_input_exits_2_without_a_fit_and_leaves_the_results(run, fits):
    _, _, before = run()
    fits.clear()
    status, printed, after = run("--set", "abc_buffer=30")
    assert (status, after, fits) == (2, before, []) and "0.3" in printed


def test_a_new_buffer_reuses_the_fit_and_a_new_m_does_not(run, fits):
    _, _, base = run()
    fits.clear()
    _, _, buffered = run("--set", "abc_buffer=0.5")
    assert not fits and buffered["abc"] == pytest.approx(base["ofl"] / 2)
    _, _, other = run("--set", "natural_mortality=0.2345")
    assert len(fits) == 1 and other["f_msy"] == 0.2345


def test_a_saved_fit_serves_without_the_cache_unless_it_is_damaged(run, fits, tmp_path, monkeypatch):
    _, _, base = run()
    fits.clear()
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "another machine"))
    assert run()[2] == base and not fits
    saved = tmp_path / "nsrkc" / "fit.npz"
    saved.write_bytes(saved.read_bytes()[:5000])
    status, printed, again = run()
    assert status == 0 and len(fits) == 1 and "damaged" in printed
    assert again["ofl"] == pytest.approx(base["ofl"])


def test_a_fit_that_did_not_converge_is_written_flagged_and_exits_1(run, monkeypatch, tmp_path):
    fit_model = assessment.fit_model
    failed = {"converged": False, "message": "Not converged: for a test."}
    monkeypatch.setattr(assessment, "fit_model", lambda *given, **more: replace(fit_model(*given, **more), **failed))
    monkeypatch.setenv("CRABLIB_CACHE_DIR", str(tmp_path / "cache"))
    status, printed, summary = run(target="wairkc")
    assert status == 1 and summary["converged"] is False and summary["warnings"][0] == failed["message"]
    assert any("OFL" in line and "NOT CONVERGED" in line for line in printed.splitlines())
