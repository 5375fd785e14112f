"""Names for series, which GMACS only numbers, and the readable ones that a params file puts in their place."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from crablib._schema.errors import Problem, nearest, quoted, refuse


def commonest(values: Iterable[Any]) -> Any:
    return next((value for value, _ in Counter(values).most_common(1)), "")


def only(values: Iterable[str]) -> str:
    """The one value that all have, or nothing."""
    found = set(values)
    return found.pop() if len(found) == 1 else ""


def distinct_names(labels: Sequence[tuple[str, ...]], always: int = 0) -> list[str]:
    """Names that tell things apart: the first label, `always` more, and then only those labels that are needed."""
    names = [label[0] for label in labels]
    for depth in range(1, max(map(len, labels), default=0)):
        words = [label[depth] if depth < len(label) and label[depth] != "all" else "" for label in labels]
        rivals = {name: {word for other, word in zip(names, words, strict=True) if other == name} for name in names}
        names = [
            f"{name} {word}".strip() if depth <= always or len(rivals[name]) > 1 else name
            for name, word in zip(names, words, strict=True)
        ]
    return [f"{name} {i}".strip() if names.count(name) > 1 or not name else name for i, name in enumerate(names, 1)]


def renamed(kind: str, names: Sequence[str], readable: Mapping[str, str]) -> list[str]:
    """Raises InputError if a readable name replaces nothing, or makes two alike."""
    where, new = f'setting "gmacs.names.{kind}"', [readable.get(name, name) for name in names]
    unknown = [name for name in readable if name not in names]
    refuse(Problem(where, f"found {quoted(name)}, which the folder lacks", nearest(name, names)) for name in unknown)
    twice = [name for name, count in Counter(map(str.lower, new)).items() if count > 1 and readable]
    refuse(Problem(where, f"found {quoted(name)} twice", "Give each a name of its own.") for name in twice)
    return new
