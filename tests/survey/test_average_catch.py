import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from survey.made_up import by_fleet, catch_file, fitted, fleet

import crablib

LANDED = fleet("Pot", "retained", [10, 20, 0, 50])
DISCARDED = fleet("Pot", "discard", [5, 20, 0, 10])
TRAWLED = fleet("Trawl", "discard", [1, 2, 3, 4])
RATES = {"Pot": 0.2, "Trawl": 0.5}
BYCATCH = {"name": "Bycatch", "fleets": ["Trawl"]}
RAISED = {"name": "Landed", "catch": "retained", "bycatch_ratio_years": [[2000, 2003]]}


def file_of(folder, years=(), **model):
    return catch_file(folder, LANDED + DISCARDED + TRAWLED, years, handling_mortality=RATES, **model)


@pytest.mark.parametrize(
    ("model", "all_years", "first_two"),
    [
        pytest.param({}, (80 + 7 + 5) / 4, (30 + 5 + 1.5) / 2, id="mean catch"),
        # The ratio is the mean of 0.1, 0.2 and 0.04: the closed year has none. The bycatch keeps its own year.
        pytest.param(
            {"terms": [RAISED, BYCATCH | {"years": [[2003, 2003]]}]},
            (1 + 0.34 / 3) * 20 + 2,
            (1 + 0.34 / 3) * 15 + 2,
            id="bycatch ratio",
        ),
        pytest.param(
            {"terms": [{"name": "Bycatch", "catch": "discards", "handling_mortality": {"Pot": 1}}]},
            (35 + 5) / 4,
            (25 + 1.5) / 2,
            id="bycatch only",
        ),
    ],
)
def test_each_method_by_hand_and_over_other_years(tmp_path, model, all_years, first_two):
    result = fitted(file_of(tmp_path, **model))
    assert result.ofl == approx(all_years)
    early = result.stock.change({"control_rule.reference_years": [[2000, 2001]]}).fit()
    assert (early.ofl, early.rule.reference_years) == (approx(first_two), [2000, 2001])
    assert early.ofl_retained + early.ofl_dead_discards == approx(first_two)


def test_rates_for_the_ofl_leave_the_catch_record_alone(tmp_path):
    result = fitted(file_of(tmp_path, terms=[{"name": "All", "handling_mortality": {"Trawl": 1}}]))
    assert by_fleet(result).dead_discards["Trawl"] == 2.5
    assert result.removals.query("fleet == 'Trawl'").dead_discards.tolist() == [0.5, 1, 1.5, 2]


def test_bootstrap_sd_is_that_of_every_possible_resample(tmp_path):
    fit = fitted(file_of(tmp_path, terms=[RAISED, BYCATCH]))
    picks = np.array(list(itertools.product(range(4), repeat=4)))
    ratios = np.mean(list(itertools.product([0.1, 0.2, 0.04], repeat=3)), axis=1)
    landed, trawled = np.array([10, 20, 0, 50])[picks].mean(1), np.array([0.5, 1, 1.5, 2])[picks].mean(1)
    every = np.outer(1 + ratios, landed) + trawled
    assert (fit.ofl, fit.ofl_sd) == approx((every.mean(), every.std()))
    assert (fit.distribution.ofl.draws.mean(), fit.distribution.ofl.draws.std()) == approx(
        (every.mean(), every.std()), rel=0.06
    )


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 999)), min_size=1, max_size=6))
def test_splitting_the_catch_into_terms_changes_nothing(tmp_path_factory, weights):
    landed, trawled = zip(*weights, strict=True)
    catch, folder = fleet("Pot", "retained", landed) + fleet("Trawl", "discard", trawled), tmp_path_factory.mktemp("s")
    terms = [{"name": "Landed", "catch": "retained"}, BYCATCH]
    fit = fitted(catch_file(folder, catch, handling_mortality={"Trawl": 0.8}, terms=terms))
    yearly = np.array(landed) + 0.8 * np.array(trawled)
    assert (fit.ofl, fit.ofl_sd) == approx((yearly.mean(), yearly.std() / np.sqrt(len(yearly))), abs=1e-9)


def test_total_catch_counts_once_and_a_row_may_give_its_own_rate(tmp_path):
    rows = ["2000,Pot,retained,10,", "2000,Pot,total,30,0.5", "2001,Pot,retained,10,", "2001,Pot,total,8,"]
    header = "year,fleet,type,catch_t,handling_mortality"
    result = fitted(catch_file(tmp_path, rows, header=header, handling_mortality={"Pot": 0.2}))
    assert result.ofl == approx((10 + 0.5 * 20 + 10) / 2)
    assert "second handling mortality" in result.warnings[0]
    assert "below its retained catch" in result.warnings[1]


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        (fleet("Pot", "retained", [1, "", 3]), 'retained catch of "Pot" missing in 2001'),
        (fleet("Pot", "retained", [1, "*", "*"]), 'retained catch of "Pot" withheld in 2001-2002'),
        (fleet("Pot", "retained", [1]) + fleet("Pot", "retained", [3], 2002), "missing in 2001"),
        (LANDED + fleet("Net", "retained", [1, 1]), 'retained catch of "Net" missing in 2002-2003'),
        (LANDED + DISCARDED, 'discards of "Pot" with no handling mortality'),
        (LANDED + DISCARDED + fleet("Pot", "total", [15]), "both the discards and the total catch"),
    ],
)
def test_a_catch_that_cannot_be_averaged_is_refused(tmp_path, catch, message):
    with pytest.raises(crablib.InputError, match=message):
        crablib.load(catch_file(tmp_path, catch))


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("wairkc", {"control_rule.reference_years": [[1990, 2000]]}, "withheld in 1990-1994"),
        ("wairkc", {"control_rule.reference_years": [[2030, 2040]]}, "no year to average"),
        ("wairkc", {"model.handling_mortality.Groundfish trawls": 0.5}, 'Did you mean "Groundfish trawl"'),
        ("wairkc", {"model.terms.1.fleets": ["Groundfish trawl"]}, "count it twice"),
        ("wairkc", {"model.terms.1.catch": "retained"}, "found no catch for"),
        ("wairkc", {"model.terms.1.bycatch_ratio": 0.1}, "catch: retained"),
        ("wairkc", {"maturity_size": 100}, "no size classes"),
        ("wairkc", {"tier": 4}, "Tier 5"),
        ("pigkc", {"model.terms.1.fleets": ["Directed"]}, "count it twice"),
        (
            "pigkc",
            {"model.terms.0": {"bycatch_ratio": None, "bycatch_ratio_years": [[2001, 2010]]}},
            "withheld in 2003",
        ),
        ("pigkc", {"model.terms.0": {"bycatch_ratio": None, "bycatch_ratio_years": [[2006, 2009]]}}, "no year to take"),
    ],
)
def test_bad_settings_are_refused(name, setting, message):
    with pytest.raises(crablib.InputError, match=message):
        crablib.load(name, setting)


def test_catch_and_years_that_the_ofl_leaves_out_are_reported(tmp_path):
    cautions = " ".join(crablib.load(file_of(tmp_path, [[2002, 2010]], terms=[RAISED])).warnings)
    assert 'no term for the discards of "Trawl"' in cautions
    assert "The mean stops at 2003" in cautions


def test_zero_missing_and_withheld_stay_apart_in_the_tables(tmp_path):
    result = fitted(catch_file(tmp_path, fleet("Pot", "retained", [4, 0, "", "*"]), [[2000, 2001]]))
    terms, removals = result.catch_terms, result.removals
    assert terms.value.tolist() == approx([4, 0, np.nan, np.nan], nan_ok=True)
    assert removals.retained.tolist() == approx([4, 0, np.nan, np.nan], nan_ok=True)
    assert terms.confidential.tolist() == removals.confidential.tolist() == [False, False, False, True]
    assert terms.in_reference.tolist() == [True, True, False, False]


def test_a_peel_drops_the_latest_years():
    peeled = fitted("wairkc", {"peel.years": 22})
    assert (peeled.year, peeled.ofl) == (1998, approx((29.12 + 17.40 + 5.20) / 3, rel=0.001))  # the report's Table 7


def test_neither_kind_loads_jax_or_scipy():
    script = (
        "import sys, crablib\n"
        "for name in ('pigkc', 'pibkc'): fit = crablib.load(name).fit(); fit.summary(); fit.removals\n"
        "print(sorted({'jax', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
