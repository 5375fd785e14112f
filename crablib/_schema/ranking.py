"""Warnings put in order for a reader: the most serious first, and each repeated one said once."""

import re
from collections.abc import Iterable
from dataclasses import replace

from crablib._schema.errors import Problem, Rank

FLAGS = {
    Rank.UNSAFE: "[do not use this advice until it is explained] ",
    Rank.ADVICE: "[bears on the advice] ",
    Rank.CHECK: "",
    Rank.NOTE: "",
}
_NAMES_AND_NUMBERS = re.compile(r'"[^"]*"|\d[\d.,-]*(?: \d[\d.,-]*)*')
_LEAST_FOLDED = 3
_PLACES_SHOWN = 4


def ranked(warnings: Iterable[Problem]) -> list[Problem]:
    """Each warning once, the most serious first, and otherwise in the order given."""
    return sorted(dict.fromkeys(warnings), key=lambda warning: -warning.rank)


def folded(warnings: Iterable[Problem]) -> list[Problem]:
    """Ranked, with three or more that say the same of one file's rows made into one. The serious ones stay whole."""
    alike: dict[object, list[Problem]] = {}
    for warning in ranked(warnings):
        file, found = warning.where.partition(", line ")[0], _NAMES_AND_NUMBERS.sub("#", warning.found)
        in_a_row = file != warning.where and warning.rank < Rank.ADVICE
        alike.setdefault((file, found, warning.remedy, warning.rank) if in_a_row else warning, []).append(warning)
    return [each for run in alike.values() for each in ([_as_one(run)] if len(run) >= _LEAST_FOLDED else run)]


def _as_one(run: list[Problem]) -> Problem:
    first, *rest = run
    places = [f"line {each.where.partition(', line ')[2].partition(', column ')[0]}" for each in rest[:_PLACES_SHOWN]]
    more = f" and {len(rest) - _PLACES_SHOWN} more" if len(rest) > _PLACES_SHOWN else ""
    return replace(first, found=f"{first.found.rstrip('.')}; and the like in {', '.join(places)}{more}")
