"""Params files, `--set`, `extends` and alternatives."""

import pytest

FILE = "params/toy.yaml"
MAX_YAML_ALIASES, MAX_TEXT_BYTES = 200, 1_000_000  # the stated limits


def values(stock, *keys):
    return tuple(map(stock.setting, keys))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_params_are_read_however_they_were_saved(toy, encoding):
    text = toy.read(FILE).replace("Invented", "Côte").replace("buffer: 0.25", "buffer: 30%").replace("0.9", "1e-3")
    toy.write(FILE, text.replace("\n", "\r\n").encode(encoding))
    assert values(toy.stock(), "title", "abc_buffer", "control_rule.gamma") == ("Côte crab", 0.3, 0.001)


@pytest.mark.parametrize("name", ["24.10", "no", "010", "1e3", "2024-05-01", "12:30"])
def test_text_that_looks_like_something_else_stays_text(toy, name):
    toy.edit(FILE, "24.10", name)
    assert toy.stock().setting("model_name") == name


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
        ("format: 1", "format: 2\nnew_key: 1", "A later version of crablib"),
        ("  gamma", "\tgamma", "line 9: found text that is not YAML"),
        ("Invented crab", "!!python/object/apply:print [run]", "found the tag"),
        ("Invented crab", "{{ title }}", "Put quotation marks"),
        ("Invented crab", "&a [*a]", "unknown alias"),
        ("Invented crab", "[" * 30 + "]" * 30, "too many levels of nesting"),
        ("Invented crab", "[" * 10_000, "nesting"),
        ("Invented crab", "[&a x" + ", *a" * (MAX_YAML_ALIASES + 1) + "]", "too many aliases"),
        ("Invented crab", "x" * MAX_TEXT_BYTES, "too many bytes"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named(toy, old, new, expected):
    toy.edit(FILE, old, new)
    assert expected in toy.refusal()


def test_aliases_that_multiply_are_refused(toy):
    toy.append(FILE, "a0: &a0 x\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12)))
    assert "too many values" in toy.refusal()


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


def test_changes_add_to_the_settings_already_made(toy, monkeypatch):
    stock = toy.stock({"abc_buffer": 0.1})
    monkeypatch.chdir(toy.root / "data")
    changes = {"model_name": 'say "null"', "control_rule.reference_years": ((2011, None),), "control_rule.gamma": 1e-7}
    stock = stock.change(changes).change(primary=False)
    assert values(stock, "abc_buffer", "model_name", "primary") == (0.1, 'say "null"', False)
    assert values(stock, "control_rule.reference_years", "control_rule.gamma") == ([[2011, None]], 1e-7)


def test_a_file_extends_another(toy):
    toy.append(FILE, "alternatives: [{name: Low M, changes: {natural_mortality: 0.1}}]\n")
    toy.write("params/variant.yaml", "extends: toy\ncontrol_rule: {spr_target: 0.4}\n")
    stock = toy.stock(target="variant")
    assert values(stock, "control_rule.gamma", "control_rule.spr_target") == (0.9, 0.4)
    assert (stock.name, *values(stock, "primary", "alternatives")) == ("variant", False, [])
    toy.edit(FILE, "gamma: 0.9", "gamma: -1")
    assert 'toy.yaml, line 9, key "control_rule.gamma"' in toy.refusal(target="variant")


def test_a_file_that_only_extends_another_is_that_stock_under_its_own_name(toy):
    toy.write("params/twin.yaml", "extends: toy\n")
    twin = toy.stock(target="twin")
    assert (twin.name, twin.settings) == ("twin", toy.stock().settings | {"primary": False})


def test_a_model_of_another_kind_inherits_nothing_from_the_model(toy):
    model = "{kind: average_catch, terms: [{name: St. Paul}]}"
    toy.write("elsewhere/deep/five.yaml", f"extends: ../../params/toy.yaml\ntier: 5\nmodel: {model}\n")
    stock = toy.stock({"model.terms.St. Paul.catch": "retained"}, target="elsewhere/deep/five.yaml")
    assert values(stock, "model.terms.0.catch", "model.handling_mortality") == ("retained", {})


def test_a_section_left_empty_does_not_silently_remove_the_inherited_one(toy):
    toy.write("params/child.yaml", "extends: toy\ncontrol_rule:\n#  gamma: 0.8\nweights:\n")
    (warning,) = (text for text in toy.stock(target="child").warnings if "inherited" in text)
    assert 'child.yaml, line 2, key "control_rule": found nothing' in warning

    toy.edit("params/child.yaml", "control_rule:", "control_rule: null")
    meant = toy.stock(target="child")
    assert meant.setting("control_rule.gamma") == 1 and not any("inherited" in text for text in meant.warnings)


def test_files_cannot_extend_in_a_circle(toy):
    toy.write("params/a.yaml", "extends: b\n")
    toy.write("params/b.yaml", "extends: a\n")
    assert "leads back to this file" in toy.refusal(target="a")


def test_every_alternative_is_checked_on_loading(toy):
    toy.append(FILE, "alternatives:\n- {name: A, changes: {model.smother: x}}\n- {name: B, changes: {abc_buffer: 2}}\n")
    message = toy.refusal()
    assert 'line 18 (alternative "A"), key "model.smother": found an unknown key.\nDid you mean "smoother"?' in message
    assert 'line 19 (alternative "B"), key "abc_buffer"' in message
