"""What an analysis found, in a form that JSON can hold."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from crablib._run.jobs import Outcome
from crablib._schema.errors import NotApplicable


@dataclass(frozen=True, eq=False)
class Finding:
    """Results that may be shown: none of them gives away a confidential value.

    Attributes:
        tables: Tidy tables, with amounts in the stock's units.
        facts: Single numbers and texts.
        failures: A sentence for each job that ended in an error.
        absent: Why there are no results, if there are none.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    failures: tuple[str, ...] = ()
    absent: str = ""

    def to_json(self) -> dict[str, Any]:
        tables = {name: table.to_dict("list") for name, table in self.tables.items()}
        return {"tables": tables, "facts": dict(self.facts), "failures": self.failures, "absent": self.absent}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        tables = {name: pd.DataFrame(columns) for name, columns in saved["tables"].items()}
        return cls(tables, saved["facts"], tuple(saved["failures"]), saved["absent"])


def finding_of(analysis: Callable[..., Finding], *arguments: Any) -> Finding:
    """What an analysis finds, or why it does not apply."""
    try:
        return analysis(*arguments)
    except NotApplicable as reason:
        return Finding(absent=str(reason))


def failures_of(outcomes: Iterable[Outcome]) -> tuple[str, ...]:
    return tuple(f"{outcome.name}: {' '.join(outcome.error.split())}" for outcome in outcomes if outcome.error)


def results_of(outcomes: Iterable[Outcome]) -> list[Any]:
    return [outcome.value for outcome in outcomes if not outcome.error]
