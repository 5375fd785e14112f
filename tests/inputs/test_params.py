"""Params files, `--set`, `extends` and alternatives."""

import pytest

from crablib._inputs.validation import alternative_changes
from crablib._load.load import with_changes
from crablib._schema import limits

FILE = "params/toy.yaml"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_params_are_read_however_they_were_saved(toy, encoding):
    text = toy.read(FILE).replace("Invented", "Côte").replace("buffer: 0.25", "buffer: 30%").replace("0.9", "1e-3")
    toy.write(FILE, text.replace("\n", "\r\n").encode(encoding))
    params = toy.load().params
    assert (params.title, params.abc_buffer, params.control_rule.gamma) == ("Côte crab", 0.3, 0.001)


@pytest.mark.parametrize("name", ["24.10", "no", "010", "1e3", "2024-05-01", "12:30"])
def test_text_that_looks_like_something_else_stays_text(toy, name):
    toy.edit(FILE, "24.10", name)
    assert toy.load().params.model_name == name


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "buffer: 0.25",
            "buffer: 30",
            'line 7, key "abc_buffer": found "30".\nThe value must be below 1. For 30%, write 0.3.',
        ),
        ("buffer: 0.25", "buffer: 0,25", "with a decimal point"),
        ("buffer: 0.25", "buffer: some%", "A number is needed"),
        ("buffer: 0.25", "buffer: nan", 'key "abc_buffer": found "nan"'),
        ("abc_buffer", "abc_bufer", 'line 7, key "abc_bufer": found an unknown key.\nDid you mean "abc_buffer"?'),
        ("gamma", "gama", 'line 9, key "control_rule.gama": found an unknown key.\nDid you mean "gamma"?'),
        ("  gamma: 0.9", "  gamma: 0.9\n  maturity_size: 90", 'Did you mean "maturity_size"? Check the indentation'),
        ("kind: survey", "kind: survey\n  running_mean: {yeers: 3}", 'Did you mean "years"?'),
        ("kind: survey", "kind: survey\n  smoother: randomwalk", 'Did you mean "random_walk"?'),
        ("kind: survey", "kind: os", 'line 11, key "model"'),
        ("pots: 0.2", "pots: 2", 'line 16, key "model.handling_mortality.St. Paul pots"'),
        ("[[2010, 2014]]", "[[2014, 2010]]", "The first year must come before the last."),
        ("[[2010, 2014]]", "[[2010/11, 2014]]", "in which it starts: 2010"),
        ("[[2010, 2014]]", "[2010, 2014]", "A list is needed"),
        ("tier: 4\n", "", 'key "tier": found nothing'),
        ("tier: 4", "tier: 4\ntier: 5", 'line 6: found the key "tier" again, after toy.yaml, line 5'),
        ("tier: 4", "tier: 4\nunits: {weight: tonne}", 'key "units.weight"'),
        ("tier: 4", "tier: 4\n---", "a second document"),
        ("format: 1", "format: 2\nnew_key: 1", "pip install --upgrade crablib"),
        ("  gamma", "\tgamma", "line 9: found text that is not YAML"),
        ("Invented crab", "!!python/object/apply:print [run]", "found the tag"),
        ("Invented crab", "{{ title }}", "Put quotation marks"),
        ("Invented crab", "&a [*a]", "unknown alias"),
        ("Invented crab", "[" * 30 + "]" * 30, "too many levels of nesting"),
        ("Invented crab", "[" * 10_000, "nesting"),
        ("Invented crab", "[&a x" + ", *a" * (limits.MAX_YAML_ALIASES + 1) + "]", "too many aliases"),
        ("Invented crab", "x" * limits.MAX_TEXT_BYTES, "too many bytes"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named(toy, old, new, expected):
    toy.edit(FILE, old, new)
    assert expected in toy.refusal()


def test_aliases_that_multiply_are_refused(toy):
    toy.append(FILE, "a0: &a0 x\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12)))
    assert "too many values" in toy.refusal()


def test_aliases_merges_and_empty_sections_work(toy):
    toy.append(FILE, "starts: &start {a: 1, b: 2}\nfixed: {<<: *start, b: 3}\nweights:\n")
    params = toy.load().params
    assert (params.fixed, params.weights) == ({"a": 1, "b": 3}, {})


def test_set_reaches_any_key(toy):
    params = toy.load(
        "abc_buffer=10%",
        "title=Crab: {{a}} #1",
        "control_rule={spr_target: 0.4}",
        "control_rule.reference_years.0.1=2015",
        "control_rule.reference_years[1]=[2017, null]",
        "model.handling_mortality.St. Paul pots=0.5",
        "model.running_mean.years=5",
        "fixed.recruit_deviation[1990]=0",
        "weights.index: St. Paul trawl=2",
        "starts={a: 1, b: 2}",
        "starts.a=null",
    ).params
    assert (params.abc_buffer, params.title) == (0.1, "Crab: {{a}} #1")
    assert (params.control_rule.gamma, params.control_rule.spr_target) == (0.9, 0.4)
    assert params.control_rule.reference_years == ((2010, 2015), (2017, None))
    assert (params.model.handling_mortality, params.model.running_mean.years) == ({"St. Paul pots": 0.5}, 5)
    assert (params.fixed, params.starts) == ({"recruit_deviation[1990]": 0}, {"b": 2})
    assert params.weights == {"index: St. Paul trawl": 2}


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        (
            "natural_mortalty=0.2",
            '--set, key "natural_mortalty": found an unknown key.\nDid you mean "natural_mortality"?',
        ),
        ("gamma=1", 'Did you mean "control_rule.gamma"?'),
        ("abc_buffer=30", '--set, key "abc_buffer": found "30"'),
        ("abc_buffer", "Write it as KEY=VALUE"),
        ("natural_mortality=", "Write it as KEY=VALUE"),
        ("tier.level=4", "which is a single value"),
        ("control_rule.reference_years.7=[2010, 2011]", "not in the list"),
        ("gmacs_version=2.01.M.10", "no effect on a params file"),
        ("starts=absent.yaml", "no file of starting values"),
    ],
)
def test_a_bad_setting_is_named(toy, setting, expected):
    assert expected in toy.refusal(setting)


def test_starts_may_come_from_a_file(toy):
    toy.write("results/better.yaml", "format: 1\nstarts:\n  a: 1.5\n  b: 2\n")
    stock = toy.load("starts=results/better.yaml", "starts.b=3")
    assert stock.params.starts == {"a": 1.5, "b": 3}
    assert "better.yaml" in stock.sources


def test_changes_add_to_the_settings_already_made(toy, monkeypatch):
    stock = toy.load("abc_buffer=0.1")
    monkeypatch.chdir(toy.root / "data")
    changes = {"model_name": 'say "null"', "control_rule.reference_years": ((2011, None),), "control_rule.gamma": 1e-7}
    params = with_changes(with_changes(stock, changes), {"primary": False}).params
    assert (params.abc_buffer, params.model_name, params.primary) == (0.1, 'say "null"', False)
    assert (params.control_rule.reference_years, params.control_rule.gamma) == (((2011, None),), 1e-7)


def test_a_file_extends_another(toy):
    toy.append(FILE, "alternatives: [{name: Low M, changes: {natural_mortality: 0.1}}]\n")
    toy.write("params/variant.yaml", "extends: toy\ncontrol_rule: {spr_target: 0.4}\n")
    stock = toy.load(target="variant")
    assert (stock.params.control_rule.gamma, stock.params.control_rule.spr_target) == (0.9, 0.4)
    assert (stock.name, stock.params.primary, stock.params.alternatives) == ("variant", False, ())
    assert {"toy.yaml", "variant.yaml"} < stock.sources.keys()
    toy.edit(FILE, "gamma: 0.9", "gamma: -1")
    assert 'toy.yaml, line 9, key "control_rule.gamma"' in toy.refusal(target="variant")


def test_a_model_of_another_kind_inherits_nothing_from_the_model(toy):
    model = "{kind: average_catch, terms: [{name: St. Paul}]}"
    toy.write("elsewhere/deep/five.yaml", f"extends: ../../params/toy.yaml\ntier: 5\nmodel: {model}\n")
    stock = toy.load("model.terms.St. Paul.catch=retained", target="elsewhere/deep/five.yaml")
    assert (stock.params.model.terms[0].catch, stock.params.model.handling_mortality) == ("retained", {})


def test_files_cannot_extend_in_a_circle(toy):
    toy.write("params/a.yaml", "extends: b\n")
    toy.write("params/b.yaml", "extends: a\n")
    assert "leads back to this file" in toy.refusal(target="a")


def test_every_alternative_is_checked_on_loading(toy):
    toy.append(FILE, "alternatives:\n- {name: A, changes: {model.smother: x}}\n- {name: B, changes: {abc_buffer: 2}}\n")
    message = toy.refusal()
    assert 'line 18 (alternative "A"), key "model.smother": found an unknown key.\nDid you mean "smoother"?' in message
    assert 'line 19 (alternative "B"), key "abc_buffer"' in message


def test_a_step_of_a_bridge_keeps_the_changes_before_it(toy):
    steps = [
        "{name: A, changes: {abc_buffer: 0.1}}",
        "{name: B, changes: {natural_mortality: 0.3}, builds_on_previous: true}",
        "{name: C, changes: {natural_mortality: 0.4}}",
    ]
    stock = toy.load(f"alternatives=[{', '.join(steps)}]")
    changed = [with_changes(stock, changes).params for changes in alternative_changes(stock.params).values()]
    assert [(each.abc_buffer, each.natural_mortality) for each in changed] == [(0.1, 0.18), (0.1, 0.3), (0.25, 0.4)]
