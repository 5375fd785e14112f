"""The State's limits for Bristol Bay, snow and Tanner crab, from numbers at size."""

import numpy as np
import pandas as pd
import pytest
from gmacs.reference import reference_folder
from pydantic import ValidationError
from pytest import approx
from seasonal import invented

import crablib
from crablib._assess.result import assess
from crablib._gmacs.download import copy_from
from crablib._gmacs.public import public_files
from crablib._load.load import load_stock
from crablib._schema.state_rule import Quantity, StateRule
from crablib.advice.limits import Limits
from crablib.advice.state_quantities import Crab
from crablib.advice.state_rule import state_advice
from crablib.kinds.registry import advise, build_model, tables_of
from crablib.kinds.seasonal.surveyed import surveyed_males


def state_of(rule, history=None, **quantities):
    return state_advice(rule, Limits(0, {}, {}, quantities=quantities, history=history))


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


TANNER = {
    "indicator": "mature_biomass",
    "applied_to": "mature_biomass",
    "ramp": {"min_rate": 0.05, "max_rate": 0.2, "intercept": 0.25, "closed_below": 0.25, "reference": 1000}
    | {"dimmer": {"indicator": "females", "intercept": 0.25, "reference_years": [2000, 2001]}},
    "caps": [{"of": "large", "share": 0.5}],
}
FEMALES = pd.DataFrame({"females": [50, 150, 999]}, index=[2000, 2001, 2002])


@pytest.mark.parametrize(("m", "f", "rate"), [(0.625, 0.625, 0.0875), (0.625, 0.2, 0.05), (2, 2, 0.2), (0.24, 2, 0)])
def test_tanner_crabs_rate_follows_males_and_females(m, f, rate):
    state = state_of(StateRule(**TANNER), FEMALES, mature_biomass=1000 * m, females=100 * f, large=9999)

    assert (state.rate, state.harvest) == approx((rate, rate * 1000 * m))


def test_each_district_has_its_own_status_and_cap_and_is_asked_for_by_name():
    def state(east, west):
        shares = [dict(zip(["mature_biomass", "reference", "large"], own, strict=True)) for own in (east, west)]
        rule = StateRule(**TANNER, districts=dict(zip(["East", "West"], shares, strict=True)))
        return state_of(rule, FEMALES, mature_biomass=1000, females=100, large=400)

    # East: 100 t of a reference of 500 t, so closed. West: 900 t of 500 t would allow 180 t, and half of 300 t is less.
    found = state((0.1, 0.5, 0.25), (0.9, 0.5, 0.75))
    assert (found.harvest, found.districts["East"].rate, found.districts["West"].rate) == approx((150, 0, 0.2))
    assert state((0.1, 0.5, None), (0.9, 0.5, 0.75)).missing == ("the share of large in East",)
    with pytest.raises(ValidationError, match="more than 1"):
        state((0.5, 0.5, 0.25), (0.9, 0.5, 0.75))
    with pytest.raises(ValidationError, match="needs its share of large and reference"):
        StateRule(**TANNER, districts={"East": {"mature_biomass": 0.5}})


def test_snow_crabs_ramp_at_half_the_reference():
    """5 AAC 35.517: 0.1 + 0.125 (0.5 - 0.25) / 0.75."""
    rule = load_stock("snow").params.state_rule.model_copy(update={"inputs": {}})
    amounts = {"total_mature_biomass": 418031 / 2, "mature_male_biomass": 1, "exploitable_male_biomass": 1}

    assert state_of(rule, **amounts).rate == approx(0.1417, abs=0.00005)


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
    weight = males["size"].map(dict(zip(model.frame.sizes, model.frame.weight[0, 0, 0], strict=True)))
    by_hand = (males["number"] * weight * males["shell"].map({"new": 1, "old": 0.25})).groupby(males["year"]).sum()
    exploitable = {"from_size": 100, "old_shell": 0.25}
    without_shells = {name: value for name, value in outputs.items() if name != "old_shells"}

    assert measured(model, outputs, exploitable).tolist() == approx(by_hand.tolist())
    assert measured(model, without_shells, exploitable)[1:].tolist() == approx(by_hand[1:].tolist())


def test_as_a_survey_sees_them_mature_males_are_its_predicted_index(two_sexes):
    model, outputs, tables = two_sexes
    predicted = tables["index_fits"].query("series == 'Trawl' and sex == 'male'")["predicted"]

    assert measured(model, outputs, {"maturity": "mature"}, seen_by=["Trawl"]).tolist() == approx(predicted.tolist())


def test_the_known_catch_model_counts_its_males_and_asks_for_females():
    changes = {
        "state_rule.indicator": "big_number",
        "state_rule.quantities": {"big_number": {"from_size": 103.5, "old_shell": 0}},
    }
    base = crablib.load("nsrkc", changes).fit()
    by_hand = base.numbers.reset_index().query("year == 2025 and size > 103.5 and shell == 'new'")["number"].sum()

    assert base._result.advice.state.indicator == approx(by_hand)
    females = base.stock.change({"state_rule.quantities.big_number.sex": "female"}).fit()
    assert (females.state_harvest, females.state_rule.missing) == (None, ("big number",))


@pytest.mark.parametrize(("name", "found"), [("smbkc", "no index series"), ("nsrkc", "seasonal")])
def test_a_survey_that_cannot_see_the_crab_is_refused(name, found):
    with pytest.raises(crablib.InputError, match=f"(?s)state_rule.seen_by.*{found}"):
        crablib.load(name, {"state_rule.seen_by": ["Trawl"]})


def test_the_surveys_large_males_do_not_depend_on_how_the_fit_pools_its_tails(tmp_path):
    """The largest class holds 3% of the crab, so a tail of 10% is pooled into the one before it."""
    plain, pooled = (
        surveyed_males(build_model(invented.load(invented.king, tmp_path, *more)), 110)
        for more in ([], ["model.compositions.Trawl.tail_share=0.1"])
    )

    assert len(plain) > 3 and pooled["biomass"].to_dict() == approx(plain["biomass"].to_dict())


@pytest.mark.parametrize(
    ("area", "mature", "mean", "crab"), [("East", 7333.5, 7327.4, 905.9), ("West", 3990.6, 5464.7, 357.5)]
)
def test_the_aleutian_caps_bind_in_2025(aleutians, area, mature, mean, crab):
    """Thousands of crab, summed from the numbers at size that GMACS printed."""
    state, own = aleutians.state.areas[area], aleutians.limits.areas[area].quantities

    assert (state.indicator, state.reference) == approx((mature, mean), abs=0.1)
    assert state.harvest / own["legal_biomass"] * own["legal_number"] == approx(crab, abs=0.1)


@pytest.fixture(scope="module")
def aleutians(tmp_path_factory):
    folder = reference_folder("recent")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CRABLIB_DATA_DIR", str(tmp_path_factory.mktemp("downloads")))
        copy_from(folder, [file for file in public_files() if file.folder in ("eag-2025", "wag-2025")])
        return assess(load_stock("aigkc-2025"), at={}, standard_errors=False).advice
