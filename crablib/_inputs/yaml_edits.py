"""Edits to the text of a YAML file that leave its comments and layout alone. Each is checked by reading it back."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import yaml

from crablib._inputs.key_types import at
from crablib._inputs.settings import as_written
from crablib._inputs.yaml_document import Keys, on_one_line, parse_yaml
from crablib._schema.errors import InputError, Problem


class YamlText:
    """A file's text as it is being edited. `name` is for messages."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text if text.endswith("\n") or not text else f"{text}\n", name

    @property
    def content(self) -> Any:
        return parse_yaml(self.text, self.name).content or {}

    def set(self, keys: Keys, value: Any, before: str = "") -> None:
        """Give a key a value. A new top-level key goes above the key `before` and its comments, or else at the end."""
        node, rest = self._deepest(keys)
        for key in reversed(rest[1:]):
            value = {key: value}
        if not rest:
            assert node is not None
            start, end = node.start_mark.index, _end(node)
            anchor = re.match(r"&\S+\s+", self.text[start:end])
            self._replace(
                keys, value, start + (anchor.end() if anchor else 0), end, " " * (start == end) + on_one_line(value)
            )
        elif isinstance(node, yaml.MappingNode) and node.flow_style:
            start = self.text.index("{", node.start_mark.index) + 1
            self._replace(keys[: len(keys) - len(rest) + 1], value, start, start, f"{rest[0]}: {on_one_line(value)}, ")
        elif rest == keys:
            later = [key.start_mark.index for key, _ in (node.value if node else ()) if key.value == before]
            start = len(re.sub(r"(?m)(?:^#.*\n)*\Z", "", self.text[: later[0]])) if later else len(self.text)
            items = f" {on_one_line(value)}"
            if isinstance(value, list):
                items = "".join(f"\n  - {on_one_line(item)}" for item in value)
            self._replace(keys[:1], value, start, start, f"{keys[0]}:{items}\n" + "\n" * bool(later))
        else:
            first = node.value[0][0].start_mark if isinstance(node, yaml.MappingNode) else None
            if first is None:
                raise self._refusal(keys)
            line = f"{rest[0]}: {on_one_line(value)}\n{' ' * first.column}"
            self._replace(keys[: len(keys) - len(rest) + 1], value, first.index, first.index, line)

    def splice(self, key: str, index: int, remove: bool, new: Mapping[str, Any] | None = None) -> None:
        """In a top-level list, remove the item at a position, put a new one there, or both."""
        node, _ = self._deepest((key,))
        items = list(self.content.get(key) or [])
        items[index : index + remove] = [new] if new else []
        if not isinstance(node, yaml.SequenceNode) or node.flow_style:
            return self.set((key,), items)
        item = node.value[index]
        dash = self.text.rindex("-", 0, item.start_mark.index)
        start = self.text.rfind("\n", 0, dash) + 1
        end = self.text.index("\n", _end(item) - 1) + 1 if remove else start
        line = f"{self.text[start:dash]}- {on_one_line(new)}\n" if new else ""
        self._replace((key,), items or None, start, end, line)

    def _deepest(self, keys: Keys) -> tuple[yaml.Node | None, Keys]:
        """The last node on the way to a key, and the keys that are left."""
        node = yaml.compose(self.text.replace("\xa0", " "), Loader=yaml.BaseLoader)
        for depth, key in enumerate(keys):
            inner = dict(enumerate(node.value)) if isinstance(node, yaml.SequenceNode) else {}
            inner = {name.value: value for name, value in node.value} if isinstance(node, yaml.MappingNode) else inner
            if key not in inner:
                return node, keys[depth:]
            node = inner[key]
        return node, ()

    def _replace(self, keys: Keys, value: Any, start: int, end: int, new: str) -> None:
        expected, text = deepcopy(self.content), self.text[:start] + new + self.text[end:]
        at(expected, keys[:-1])[keys[-1]] = as_written(value)
        try:
            if parse_yaml(text, self.name).content != expected:
                raise self._refusal(keys)
        except InputError:
            raise self._refusal(keys) from None
        self.text = text

    def _refusal(self, keys: Keys) -> InputError:
        remedy = "Write that key out in full, on a line of its own and without an alias, and run this again."
        found = f'found "{".".join(map(str, keys))}" in a form that cannot be changed safely'
        return InputError(Problem(self.name, found, remedy))


def _end(node: yaml.Node) -> int:
    """Where a node's own text ends. A block's mark lies further on, past any comments below it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style or not node.value:  # type: ignore[attr-defined]
        return int(node.end_mark.index)
    return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
