"""The editor that changes a params file in place."""

import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from crablib._inputs.yaml_edits import YamlText

_NAMES = st.sampled_from(["a", "b", "c d"])
_VALUES = st.recursive(st.integers(0, 9), lambda inner: st.dictionaries(_NAMES, inner, min_size=1), max_leaves=6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.dictionaries(_NAMES, _VALUES, min_size=1), st.lists(_NAMES, min_size=1, max_size=3), st.booleans())
def test_an_edit_changes_one_value_and_keeps_every_comment(content, keys, flow):
    lines = yaml.safe_dump(content, default_flow_style=None if flow else False).splitlines()
    text, node = YamlText("".join(f"{line}  # note {i}\n" for i, line in enumerate(lines)), "mine.yaml"), content
    for key in keys[:-1]:
        if not isinstance(node := node.setdefault(key, {}), dict):
            return
    if not isinstance(node.get(keys[-1]), dict):
        node[keys[-1]] = "x: y"
        text.set(tuple(keys), "x: y")
        assert yaml.safe_load(text.text) == content
        assert text.text.count("# note") == len(lines)
