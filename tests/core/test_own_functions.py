"""A user's own curves and likelihoods."""

import pickle
import subprocess
import sys
import threading

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import crablib
from crablib import dynamics
from crablib._assess.saved import fit_key

TRAWL, POT = "model.selectivities.Trawl", "model.fleets.ADF&G pot.selectivity.male"


@pytest.fixture(scope="module")
def nsrkc():
    return crablib.load("nsrkc")


@pytest.fixture(scope="module")
def smbkc():
    return crablib.load("smbkc")


@crablib.curve(slope=(0.135, 0.0067, 2.7))
def to_last_class(size, slope):
    return 1 / (1 + jnp.exp(-slope * (size - size[-1])) / 999)


@crablib.likelihood
def lognormal(observed, predicted, log_sd):
    return 0.5 * (jnp.log(observed / predicted) / log_sd) ** 2


@crablib.likelihood
def multinomial(observed, predicted, sample_size):
    return sample_size * jnp.sum(observed * jnp.log((observed + 0.001) / (predicted + 0.001)))


def test_a_users_copies_of_the_built_in_forms_reach_the_built_in_optimum(nsrkc):
    changes = {
        "model.selectivities.Summer pot": to_last_class,
        "model.indices.NMFS trawl.likelihood": lognormal,
        "model.compositions.Summer retained.likelihood": multinomial,
    }
    built_in = nsrkc.fit()
    own = nsrkc.change(changes).fit(near=built_in)
    assert own.converged and fit_key(own.stock._checked) != fit_key(nsrkc._checked)
    assert own.terms["value"].to_dict() == pytest.approx(built_in.terms["value"].to_dict(), abs=1e-4)
    assert (own.ofl, own.ofl_sd) == pytest.approx((built_in.ofl, built_in.ofl_sd), rel=1e-4)


def test_the_seasonal_model_scores_data_with_the_users_functions(smbkc):
    @crablib.curve(peak=(115, 80, 140), width=30)
    def dome(size, peak, width):
        return jnp.exp(-0.5 * ((size - peak) / width) ** 2)

    @crablib.likelihood(scale=(1, 0.1, 10))
    def laplace(observed, predicted, log_sd, scale):
        return jnp.log(2 * scale * log_sd) + jnp.abs(jnp.log(observed / predicted)) / (scale * log_sd)

    changes = {
        POT: dome,
        "model.indices.ADF&G pot.likelihood": laplace,
        "model.compositions.NMFS trawl.likelihood": crablib.likelihood(dynamics.dirichlet),
        "peel.years": 2,
    }
    at = {"selectivity_peak[ADF&G pot,male]": 120, "index_likelihood_scale[ADF&G pot]": 2}
    result = smbkc.change(changes).evaluate(at)

    curve = result.curves.query("fleet == 'ADF&G pot'")
    assert curve["value"].tolist() == pytest.approx(np.exp(-0.5 * (np.array([22.5, 7.5, 7.5]) / 30) ** 2))
    index = result.index_fits.query("series == 'ADF&G pot'")
    expected = -stats.laplace.logpdf(np.log(index["observed"]), np.log(index["predicted"]), 2 * index["log_sd"]).sum()
    assert result.terms["value"]["index: ADF&G pot"] == pytest.approx(expected)
    samples = result.composition_fits.query("series == 'NMFS trawl'").groupby("sample")
    expected = -sum(stats.dirichlet.logpdf(s["observed"], s["sample_size"] * s["predicted"]) for _, s in samples)
    assert result.terms["value"]["composition: NMFS trawl"] == pytest.approx(expected)


NOTEBOOK = """
import crablib, helpers
WIDTH = {width}
@crablib.curve(middle=({start}, 60, 140))
def rising(size, middle):
    return helpers.ramp((size - middle) / WIDTH) * {top}
"""
HELPERS = "from crablib.dynamics import logistic\ndef ramp(z):\n    return logistic(z, 0, {slope})\n"


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Runs a cell that defines `rising`, with a module of the user's own beside it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(width=10, start=100, top=1, slope=1, cell="<cell 1>"):
        (tmp_path / "helpers.py").write_text(HELPERS.format(slope=slope), encoding="utf-8")
        sys.modules.pop("helpers", None)
        exec(
            compile(NOTEBOOK.format(width=width, start=start, top=top), cell, "exec"), names := {"__name__": "__main__"}
        )
        return names

    yield run
    sys.modules.pop("helpers", None)


def test_two_functions_of_one_name_never_share_a_fit(nsrkc, define):
    def key(**changes):
        return fit_key(nsrkc.change({TRAWL: define(**changes)["rising"]})._checked)

    assert len({key(), key(width=11), key(start=101), key(top=0.9), key(slope=2)}) == 5
    assert key() == key(cell="<cell 2>")


def test_a_stock_keeps_the_function_as_it_was_and_takes_it_to_another_process(nsrkc, define):
    names = define()
    stock = nsrkc.change({TRAWL: names["rising"]})
    names["WIDTH"] = 1
    later = stock.change(abc_buffer=0.4)._checked
    assert fit_key(later) == fit_key(stock._checked) != fit_key(nsrkc.change({TRAWL: names["rising"]})._checked)
    code = (
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).params.model.selectivities['Trawl'][0].form(110, 100))"
    )
    printed = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(later), capture_output=True, check=True)
    assert float(printed.stdout) == pytest.approx(1 / (1 + np.exp(-1)))


def test_an_area_takes_a_curve_of_its_own():
    aigkc = crablib.load("aigkc")
    area, settings = next(iter(aigkc.settings["model"]["areas"].items()))
    fleet = next(iter(settings["model"]["fleets"]))
    key = f"model.areas.{area}.model.fleets.{fleet}.selectivity.male"
    assert aigkc.change({key: to_last_class}).setting(f"{key}.form").name == "to_last_class"
    with pytest.raises(crablib.InputError, match=f"(?s){key}.*zero or more"):
        aigkc.change({key: crablib.curve(lambda size: -size)})


def test_a_stock_with_a_function_cannot_be_saved(nsrkc, tmp_path):
    with pytest.raises(crablib.InputError, match="A params file runs no code"):
        nsrkc.change({TRAWL: to_last_class}).save(tmp_path)
    assert not list(tmp_path.iterdir())


LOCK = threading.Lock()


@pytest.mark.parametrize(
    "function, message",
    [
        (lambda size, a: np.exp(-size / a), "cannot be run and differentiated.*\n.*jax.numpy"),
        (lambda size, a: size / a if a > 1 else size, "jnp.where in place of if"),
        (lambda size, a: size[:2] / a, r"the shape \(2,\)"),
        (lambda size, a: (size - a) / 50, r"gives -0\.\d+ at [\d.]+ mm"),
        (lambda size, a: jnp.sqrt(size - a), "gives nan at"),
        (lambda size, a: 0 * size * a, "is zero at every size"),
        (lambda size, a: jnp.where(size > a, jnp.sqrt(size - a), 0.1), "no finite derivative"),
        (lambda size, a: LOCK and size / a, "cannot be copied"),
    ],
)
def test_a_curve_that_cannot_be_used_is_refused_before_any_fit(nsrkc, smbkc, function, message):
    for stock, key in ((nsrkc, TRAWL), (smbkc, POT)):
        with pytest.raises(crablib.InputError, match=message):
            stock.change({key: crablib.curve(a=(100, 60, 140))(function)})


@pytest.mark.parametrize(
    "key, value, message",
    [
        ("model.molting", crablib.curve(lambda size: size / 100), "from 0 to 1"),
        (TRAWL, lambda size: size, "needs the decorator @crablib.curve"),
        (TRAWL, lognormal, "needs the decorator @crablib.curve"),
        ("model.indices.NBS trawl.likelihood", "lognormol", 'Did you mean "lognormal"'),
        (
            "model.indices.NBS trawl.likelihood",
            crablib.likelihood(lambda o, p, sd: -((o - p) ** 2)),
            "the negative log",
        ),
        ("model.compositions.NBS trawl.likelihood", crablib.likelihood(lambda o, p, n: o[:2] - p[:2]), "the shape"),
        (
            "model.compositions.Summer retained.likelihood",
            crablib.likelihood(lambda o, p, n: o * jnp.log(o / p)),
            "finite",
        ),
    ],
)
def test_a_function_must_suit_its_place(nsrkc, key, value, message):
    with pytest.raises(crablib.InputError, match=f"(?s){key}.*{message}"):
        nsrkc.change({key: value})


@pytest.mark.parametrize("declared", [(1, 2, 3), (2, 3, 1), (1, 1, 1), (1, 2), (np.nan, 0, 1), "1", None, np.inf])
def test_bad_bounds_are_refused(declared):
    with pytest.raises(crablib.InputError, match=r"\(start, lower, upper\)"):
        crablib.curve(a=declared)(lambda size, a: size)


def test_the_parameters_must_be_those_of_the_function():
    with pytest.raises(crablib.InputError, match=r"called as <lambda>\(size, peek\)"):
        crablib.curve(peek=1)(lambda size, peak: size)
