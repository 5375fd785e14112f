"""The State's harvest."""

from typing import Any, cast

import pandas as pd

from crablib._report import formats
from crablib._report.frames import capitalised
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._schema.state_rule import StateRule
from crablib.advice.state_rule import StateAdvice


def _state_steps(report: Report, rule: StateRule, state: StateAdvice, prefix: str = "") -> list[str]:
    """What a rule looked at and the rate that it gave, as sentences."""
    if state.indicator is None or state.rate is None:
        return []
    scale = report.counts(state.indicator) if rule.indicator.endswith("_number") else report.weight
    against = "" if state.reference is None else f", against a reference level of {scale.text(state.reference)}"
    sentences = (
        f"{prefix}{rule.indicator} is {scale.text(state.indicator)}{against}.",
        f"The harvest rate is {formats.percent(state.rate)} of {rule.applied_to}, before any cap.",
    )
    return [capitalised(sentence.replace("_", " ")) for sentence in sentences]


def state_harvest(report: Report) -> Table | None:
    state, rule = report.advice.state, report.params.state_rule
    if state is None or state.harvest is None:
        return None
    steps = _state_steps(report, rule, state) if rule and not state.areas else []
    for area, part in state.areas.items():
        steps += _state_steps(report, cast(Any, report.params.model).areas[area].state_rule, part, f"{area}: ")
    for district, part in state.districts.items():
        steps += _state_steps(report, cast(StateRule, rule), part, f"{district}: ")
    parts = {name: part.harvest for name, part in {**state.areas, **state.districts}.items()} | dict(state.allocations)
    rows = {f"{state.label} by the rule": state.harvest, **{f"of which {name}": part for name, part in parts.items()}}
    shown = not report.limits.parts_confidential
    rows |= {"Total catch if it is landed, with dead discards": state.total_catch} if shown else {}
    rows |= {"ABC": report.advice.abc}
    rows |= {f"Largest {state.label} within the ABC": state.within_abc} if shown and not state.fits_abc else {}
    amounts = pd.Series(rows, dtype=float)
    frame = pd.DataFrame({f"Catch ({scale.label})": scale(amounts) for scale in report.weights})
    caption = f"The State's harvest rule for {report.year(report.advice.year)}, against the ABC."
    return Table(frame.reset_index(names="Limit"), caption, mixed=True, note=" ".join(steps))
