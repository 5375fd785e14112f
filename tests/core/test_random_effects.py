"""Random effects in the size-structured models."""

import numpy as np
import pytest
from scipy import stats

import crablib

WALK, AR1, INDEPENDENT = ({"process": name} for name in ("random_walk", "ar1", "independent"))
SELECTIVITY = {"smbkc": "log_selectivity_value[NMFS trawl,male,1]", "nsrkc": "Trawl selectivity: log_slope"}
SERIES = {"smbkc": "ADF&G pot", "nsrkc": "NBS trawl"}


@pytest.fixture(scope="module")
def smbkc():
    return crablib.load("smbkc")


class Scattered:
    """A stock with all four kinds of effect, at the ordinary fit's estimates, and at effects of one's choosing."""

    def __init__(self, name):
        self.ordinary, self.series = crablib.load(name).fit(reveal=True), SERIES[name]
        self.catchability, self.selectivity = f"catchability[{self.series}]", SELECTIVITY[name]
        effects = {
            "natural_mortality": WALK,
            "recruitment": INDEPENDENT,
            self.catchability: AR1,
            self.selectivity: WALK,
        }
        self.stock = crablib.load(name, random_effects=effects, reveal=True)
        self.parameters = self.stock.parameters.query("random")

    def effects(self, process):
        """By name, the year of each effect of a process, and a value for it."""
        years = self.parameters.query("process == @process")["year"]
        return {name: (year, np.sin(year) / 5) for name, year in years.items()}

    def at(self, process=""):
        values = self.ordinary.parameters["estimate"].to_dict()
        values |= {name: value for name, (_, value) in self.effects(process).items()}
        return self.stock.evaluate(values)


@pytest.fixture(scope="module", params=["smbkc", "nsrkc"])
def scattered(request):
    return Scattered(request.param)


def test_effects_of_zero_leave_the_stock_and_the_advice_as_they_were(scattered):
    same, ordinary = scattered.at().summary(), scattered.ordinary.summary()
    assert (same["mmb"], same["ofl"]) == (pytest.approx(ordinary["mmb"]), pytest.approx(ordinary["ofl"]))
    assert same["process_sd"]["natural_mortality"] == pytest.approx(0.1) and ordinary["process_sd"] is None


def test_yearly_m_is_the_base_times_its_effect_and_the_advice_says_which_it_uses(scattered):
    moved = scattered.at("natural_mortality")
    rates, before = (each.natural_mortality_by_year.set_index("year")["rate"] for each in (moved, scattered.ordinary))
    assert (rates / before).tolist() == pytest.approx(np.exp(np.sin(rates.index) / 5).tolist())
    assert moved.f_msy == pytest.approx(0.18)
    said = f"was {rates.iloc[-1]:.3f} in {rates.index[-1]}. The reference points and the OFL use "
    said += "the mean of the process, 0.180"
    assert any(said in warning for warning in moved.warnings)
    # A higher M in a year leaves fewer crab at the start of the next.
    first, crab = rates.index[0], [each.numbers for each in (moved, scattered.ordinary)]
    left = [numbers.loc[first + 1].sum() for numbers in crab]
    assert np.sign(left[0] - left[1]) == -np.sign(np.sin(first))


def test_yearly_catchability_scales_its_own_series_alone(scattered):
    fits, before = (each.index_fits for each in (scattered.at(scattered.catchability), scattered.ordinary))
    expected = np.where(fits["series"] == scattered.series, np.sin(fits["year"].astype(float)) / 5, 0)
    assert np.log(fits["predicted"] / before["predicted"]).tolist() == pytest.approx(expected, abs=1e-9)


def test_yearly_selectivity_has_a_curve_for_each_year(scattered):
    curves = scattered.at(scattered.selectivity).curves.query("fleet in ['Trawl', 'NMFS trawl']")
    first = curves[curves["size"] == curves["size"].min()]
    assert (first["first_year"] == first["last_year"]).all() and len(first) == len(scattered.ordinary.recruits)
    base = scattered.ordinary.parameters["estimate"][scattered.selectivity]
    value = np.exp(base + np.sin(first["first_year"].to_numpy(float)) / 5)
    if scattered.stock.kind == "known_catch":  # a logistic that is 0.999 70 mm further on
        assert first["value"].tolist() == pytest.approx(1 / (1 + np.exp(70 * value) / 999))
    else:  # divided by the last class's 0.9
        assert first["value"].tolist() == pytest.approx(value / 0.9)


def test_each_process_has_its_normal_density(scattered):
    for process in ("recruitment", scattered.catchability, "natural_mortality"):
        years, u = np.array([*scattered.effects(process).values()]).T
        if process == "recruitment":
            expected = stats.norm.logpdf(u, scale=0.6).sum()
        elif process == "natural_mortality":
            level = u[years <= scattered.ordinary.last_season.year].mean()
            expected = stats.norm.logpdf(np.diff(u), scale=0.1).sum() + stats.norm.logpdf(level, scale=0.001)
        else:
            expected = stats.multivariate_normal.logpdf(u, cov=0.2**2 / 0.75 * 0.5 ** np.abs(years - years[:, None]))
        assert scattered.at(process).terms["value"][f"process: {process}"] == pytest.approx(-expected)


def test_with_an_sd_near_zero_the_ordinary_fit_comes_back(smbkc):
    ordinary = smbkc.fit()
    held = smbkc.change({"random_effects.catchability[ADF&G pot]": WALK | {"sd": 1e-5}})
    fit = held.fit(near=ordinary, standard_errors=False)
    assert fit.converged and fit.objective == pytest.approx(ordinary.objective, abs=1e-4)
    assert fit.ofl == pytest.approx(ordinary.ofl, rel=1e-4)
    assert fit.summary()["process_sd"] == pytest.approx({"catchability[ADF&G pot]": 1e-5})


def test_a_process_holds_in_every_area_unless_it_names_one():
    aigkc = crablib.load("aigkc")
    first, second = aigkc.settings["model"]["areas"]
    stock = aigkc.change(random_effects={"recruitment": AR1, f"{second}: natural_mortality": WALK})
    found = {
        (name.partition(": ")[0], process) for name, process in stock.parameters.query("random")["process"].items()
    }
    assert found == {(first, "recruitment"), (second, "recruitment"), (second, "natural_mortality")}


POT, EXTRA = "catchability[ADF&G pot]", {"model.indices.ADF&G pot.extra_cv": {"start": 0.1, "bounds": [0.001, 2]}}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"random_effects.natural_mortality.process": "randomwalk"}, 'Did you mean "random_walk"'),
        ({"random_effects.natural_mortalty": WALK}, 'Did you mean "natural_mortality"'),
        ({"random_effects.catchability": WALK}, r"Choose from: catchability\[NMFS trawl\]; catchability\[ADF&G pot\]"),
        ({"random_effects.recruitment": WALK | {"sd": 0}}, "must be at least"),
        ({"random_effects.recruitment": WALK | {"penalized": True}}, "need an sd"),
        ({f"random_effects.{POT}.process": "independent"} | EXTRA, "The two are the same thing"),
        ({"random_effects.recruitment": WALK, "weights": {"process: recruitment": 2}}, "has a weight of 1"),
        ({"random_effects.recruitment": WALK, "fixed": {"recruit_deviation[1990]": 0}}, "cannot be held"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(smbkc, changes, message):
    with pytest.raises(crablib.InputError, match=message):
        smbkc.change(changes)


def test_a_model_without_size_classes_refuses_them():
    with pytest.raises(crablib.InputError, match="for the size-structured models"):
        crablib.load("pirkc", random_effects={"natural_mortality": WALK})


def test_processes_that_explain_the_same_misfit_are_warned_of_before_the_fit(smbkc):
    stock = smbkc.change(random_effects={"natural_mortality": WALK, POT: WALK})
    assert any("can hardly tell them apart" in warning for warning in stock.warnings)


def test_an_sd_estimated_beside_penalized_recruitment_is_warned_of(smbkc):
    def warned(**effects):
        return any("recruitment is not random" in text for text in smbkc.change(random_effects=effects).warnings)

    assert warned(natural_mortality=WALK)
    assert not warned(natural_mortality=WALK, recruitment=INDEPENDENT) and not warned(
        natural_mortality=WALK | {"sd": 0.1}
    )
