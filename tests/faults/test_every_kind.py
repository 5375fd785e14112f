"""What holds for every kind of model: lost data and idle settings are named, and units and dates are only names."""

import numpy as np
import pytest
from every_kind import KINDS, base_fit, base_summary, stock_of, summary_of
from hypothesis import given, settings
from hypothesis import strategies as st

import crablib
from crablib import InputError

pytestmark = pytest.mark.parametrize("kind", KINDS)
PER_TONNE = {"million_lb": 1 / 453.59237, "kg": 1000, "thousand_t": 0.001}
WEIGHTS = ("ofl", "ofl_sd", "abc", "max_abc", "b_msy", "mmb_projected", "state_harvest")


def assert_harmless_or_named(kind, frames, *names):
    """A refusal or a new warning has all the names, or else the OFL hardly moves."""
    base = stock_of(kind)
    try:
        stock = base.change(**frames)
    except InputError as error:
        assert any(all(name in str(problem) for name in names) for problem in error.problems), error
        return
    if not any(all(name in warning for name in names) for warning in set(stock.warnings) - set(base.warnings)):
        assert summary_of(stock, near=kind)["ofl"] == pytest.approx(base_summary(kind)["ofl"], rel=0.05), names


@settings(max_examples=5)
@given(data=st.data())
def test_a_catch_that_is_blanked_is_named_or_harmless(kind, data):
    catch = stock_of(kind).catch
    amounts = catch.filter(like="catch_").columns
    row = data.draw(st.sampled_from(catch.index[catch[amounts].gt(0).any(axis=1)][::-1].tolist()))
    catch.loc[row, amounts] = np.nan
    assert_harmless_or_named(kind, {"catch": catch}, str(catch.loc[row, "year"]))


def test_a_series_or_table_that_is_emptied_is_named_or_harmless(kind):
    stock = stock_of(kind)
    for table in {"catch", "survey", "cpue", "compositions", "tags", "sizes"} & set(stock.tables):
        frame = stock.table(table)
        assert_harmless_or_named(kind, {table: frame.iloc[:0]}, table)
        label = "fleet" if table == "catch" else "series"
        listed = [name for name in frame.get(label, frame[:0].index).unique() if repr(name) in str(stock.settings)]
        for name in listed[:2] if frame.get(label) is not None and frame[label].nunique() > 1 else ():
            assert_harmless_or_named(kind, {table: frame[frame[label] != name]}, name)
        if table in ("survey", "cpue"):
            values = frame.filter(regex="^(biomass|abundance|relative)").columns
            frame.loc[frame["series"] == frame["series"][0], values] = np.nan
            assert_harmless_or_named(kind, {table: frame}, table)


def about(value, tolerance, factor=1.0):
    return None if value is None else pytest.approx(value * factor, rel=tolerance, abs=1e-9)


def assert_same_advice(summary, base, factor=1.0):
    for key in WEIGHTS:
        assert summary[key] == about(base[key], 2e-3, factor), key
    assert summary["status"] == about(base["status"], 1e-3) and summary["tier"] == base["tier"]


@settings(max_examples=1)
@given(weight=st.sampled_from(list(PER_TONNE)))
def test_the_unit_of_weight_changes_no_advice(kind, weight):
    assert base_summary(kind)["state_harvest"] > 0
    changed = stock_of(kind).change({"units.weight": weight})
    assert_same_advice(summary_of(changed), base_summary(kind), PER_TONNE[weight])


def test_the_unit_of_numbers_changes_no_advice(kind):
    changes = {"units.numbers": "crab"}
    if kind == "seasonal":
        with pytest.raises(InputError, match="written for thousand crab: model.recruitment.log_mean"):
            stock_of(kind).change(changes)
        start, low, high = np.array([7, 0, 15]) + np.log(1000)
        changes["model.recruitment.log_mean"] = {"start": start, "bounds": [low, high]}
    assert_same_advice(summary_of(stock_of(kind).change(changes)), base_summary(kind))


def shifted(value, years):
    if isinstance(value, dict):
        return {key: shifted(item, years) for key, item in value.items()}
    if isinstance(value, list):
        return [shifted(item, years) for item in value]
    return value + years if isinstance(value, int) and 1950 < value < 2050 else value


@settings(max_examples=1)
@given(years=st.integers(7, 60))
def test_shifting_the_years_changes_no_advice(kind, years):
    stock = stock_of(kind)
    frames = {name: stock.table(name, reveal=True) for name in stock.tables}
    frames = {name: rows.assign(**(rows.filter(regex="^(.*_)?year$") + years)) for name, rows in frames.items()}
    summary = summary_of(crablib.Stock(shifted(stock.settings, years), **frames))
    assert summary["year"] == base_summary(kind)["year"] + years
    assert_same_advice(summary, base_summary(kind))


OTHER_VALUES = {"alpha": 0.2, "beta": 0.95, "gamma": 0.7, "spr_target": 0.45, "f_msy": 0.3, "b_msy": 1000}
OTHER_VALUES |= {"reference_years": [[2002, 2005]], "p_star": 0.3, "outside_cv": 0.4}


def test_each_setting_of_the_control_rule_takes_effect_or_is_reported(kind):
    stock = stock_of(kind)
    estimates = base_fit(kind).parameters["estimate"] if len(stock.parameters) else {}  # the rule changes none
    bases = {False: stock.evaluate(estimates).summary(), True: base_summary(kind)}

    def moves(changed, errors):
        summary = changed.evaluate(estimates, standard_errors=errors).summary()
        return any(summary[name] != about(bases[errors][name], 1e-4) for name in (*WEIGHTS, "p_overfishing"))

    assert set(OTHER_VALUES) == set(stock.setting("control_rule"))
    for key, value in OTHER_VALUES.items():
        try:
            changed = stock.change({f"control_rule.{key}": value})
        except InputError as error:
            assert f"control_rule.{key}" in str(error)
            continue
        reported = any(f'"control_rule.{key}": is not used' in warning for warning in changed.warnings)
        assert (moves(changed, False) or moves(changed, True)) != reported, key
