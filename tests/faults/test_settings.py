"""Amounts keep their meaning under other units, idle settings are named, and so are filler codes."""

from pathlib import Path

import pytest
from commands import crablib_command
from every_kind import stock_of

import crablib
from crablib import InputError

MILLION_LB = 453.59237  # tonnes
LEVEL = "state_rule.steps.0.level"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def extending(name, text):
    Path(f"{name}.yaml").write_text(text, encoding="utf-8")
    return crablib.load(f"{name}.yaml")


def test_the_state_harvest_of_norton_sound_in_million_pounds():
    assert crablib.fit("nsrkc", ["units.weight=million_lb"])["state_harvest"] == pytest.approx(0.654, abs=0.0005)


def test_an_inherited_amount_is_converted_and_a_new_one_is_not():
    rule = "state_rule: {closed_below: {legal_biomass: 1.5, legal_number: 200}}"
    child = extending("child", f"extends: nsrkc\nunits: {{weight: million_lb}}\n{rule}")
    assert child.setting(LEVEL) == pytest.approx(1.25, abs=1e-4)
    assert child.setting("state_rule.closed_below") == {"legal_biomass": 1.5, "legal_number": 200}
    grandchild = extending("grandchild", "extends: child\nunits: {weight: kg, numbers: crab}")
    assert grandchild.setting(LEVEL) == pytest.approx(566_990)
    expected = {"legal_biomass": 1.5 * MILLION_LB * 1000, "legal_number": 200_000}
    assert grandchild.setting("state_rule.closed_below") == pytest.approx(expected)


def test_an_amount_is_in_the_units_that_it_came_with():
    nsrkc, pounds = crablib.load("nsrkc"), {"units.weight": "million_lb"}
    assert nsrkc.change({LEVEL: 1} | pounds).setting(LEVEL) == 1
    assert nsrkc.change({LEVEL: MILLION_LB}).change(pounds).setting(LEVEL) == pytest.approx(1)
    expected = nsrkc.change({"projections.catch": {2025: MILLION_LB}}).change(pounds).setting("projections.catch")
    assert list(expected.values()) == pytest.approx([1])
    assert nsrkc.change(pounds).change({"units.weight": "t"}).setting(LEVEL) == 566.99
    assert crablib.load(nsrkc.change(pounds).save("copy")).setting(LEVEL) == pytest.approx(1.25, abs=1e-4)


@pytest.mark.parametrize("section", ["alternatives", "models"])
def test_the_amounts_of_an_alternative_follow_the_stocks_units(section):
    other = {"name": "Other", "changes": {"model.small_constant": {"biomass": 50, "cv": 1}, LEVEL: 70, "tier": 4}}
    stock = stock_of("survey").change({section: [other]}).change({"units.weight": "kg"})
    changes = stock.setting(section)[0]["changes"]
    assert stock.change(changes).setting("model.small_constant") == {"biomass": 50_000, "cv": 1}
    assert stock.change(changes).setting(LEVEL) == 70_000


@pytest.mark.parametrize(
    ("target", "settings", "named"),
    [
        ("aigkc", ["units.numbers=crab"], "model.areas.East.model.indices.Fish tickets.catchability"),
        ("smbkc", ["alternatives=[{name: A, changes: {units.numbers: million_crab}}]"], "model.initial.log_numbers"),
        ("started.yaml", ["units.numbers=crab"], "starts.log_mean_recruits"),
    ],
)
def test_a_change_of_units_that_would_leave_a_parameter_behind_is_refused(target, settings, named):
    Path("started.yaml").write_text("extends: nsrkc\nstarts: {log_mean_recruits: 6}", encoding="utf-8")
    ended = crablib_command("fit", target, *(part for setting in settings for part in ("--set", setting)))
    assert ended.status == 2 and named in ended.printed


def test_a_catchability_of_biomass_is_not_left_behind():
    stock = stock_of("seasonal").change({"model.indices.Trawl.follows": "biomass"})
    with pytest.raises(InputError, match="written for t: model.indices.Trawl"):
        stock.change({"units.weight": "kg"})


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("average_catch", "natural_mortality", 0.3),
        ("average_catch", "peel.last_survey", False),
        ("average_catch", "state_rule.inputs.gues", 5),
        ("survey", "control_rule.b_msy", 1000),
        ("survey", "model.running_mean", {"years": 5}),
        ("survey", "projections", {"years": 5}),
        ("survey", "state_rule.maturity_size", 120),
        ("areas", "model.areas.S.model.running_mean", {"years": 5}),
        ("known_catch", "model.selectivities.Spare", {"form": "flat"}),
        ("known_catch", "model.indices.ADF&G trawl.new_catchability_from", [2010]),
        ("seasonal", "model.recruitment.male_share", 0.4),
        ("seasonal", "model.fleets.Pot.fishing.expected_f", {"male": 0.2}),
    ],
)
def test_a_setting_that_is_not_used_is_named(kind, key, value):
    new = set(stock_of(kind).change({key: value}).warnings) - set(stock_of(kind).warnings)
    assert len(new) == 1 and new.pop().startswith(f'setting "{key}": is not used')


def test_discards_that_lost_their_type_are_not_taken_for_landings_in_silence():
    stock = stock_of("average_catch")
    warnings = stock.change(
        catch=stock.catch.query("fleet == 'Trawl' or type == 'retained'").drop(columns="type")
    ).warnings
    assert any('"model.handling_mortality.Trawl": is not used' in warning for warning in warnings)


def with_value(kind, table, column, value, **more):
    frame = stock_of(kind).table(table).assign(**more)
    frame.loc[3, column] = value
    return stock_of(kind).change(**{table: frame})


@pytest.mark.parametrize(
    ("kind", "table", "column", "value"),
    [
        ("average_catch", "catch", "catch_t", 9999),
        ("average_catch", "catch", "catch_t", 999.9),
        ("survey", "survey", "biomass_t", 9999),
        ("survey", "survey", "biomass_t", 999),
        ("known_catch", "catch", "catch_crab", 99_999),
        ("known_catch", "compositions", "88.5_mm", 9999),
        ("seasonal", "catch", "catch_t", 999),
    ],
)
def test_a_filler_code_gets_a_warning(kind, table, column, value):
    warnings = with_value(kind, table, column, value).warnings
    assert any("row 3" in warning and "filler code" in warning for warning in warnings)


def test_three_nines_among_their_like_are_a_value():
    stock = stock_of("average_catch")
    catch = stock.catch.assign(catch_t=lambda rows: (rows["catch_t"] * 5).mask(rows.index == 3, 999))
    assert stock.change(catch=catch).warnings == []


def test_the_warning_does_not_spell_out_a_confidential_filler():
    (warning,) = with_value("average_catch", "catch", "catch_t", 9999, confidential=True).warnings
    assert "doubtful value" in warning and "nines" not in warning


def test_the_code_for_not_measured_is_no_size():
    with pytest.raises(InputError, match="not measured"):
        with_value("seasonal", "tags", "recapture_size_mm", 999)
