"""Settings that were given but can change nothing."""

from collections.abc import Iterator

from crablib._schema.errors import Problem, Rank
from crablib._schema.fields import Settings


def unused(section: Settings, path: str, *names: str, since: str, rank: Rank = Rank.CHECK) -> Iterator[Problem]:
    """A caution for each of some keys of a section that is not at its default."""
    for name in names:
        if getattr(section, name) != type(section).model_fields[name].get_default(call_default_factory=True):
            yield not_used(f"{path}.{name}".lstrip("."), since, rank)


def not_used(key: str, since: str, rank: Rank = Rank.CHECK) -> Problem:
    return Problem(f'setting "{key}"', f"is not used, since {since}", "It changes nothing, and can be left out.", rank)
