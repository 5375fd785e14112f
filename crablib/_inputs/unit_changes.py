"""Amounts keep their meaning when `units` is changed by `extends`, `--set` or an alternative."""

from collections.abc import Iterator

from crablib._inputs.key_types import at
from crablib._inputs.yaml_document import Document, Keys, leaves
from crablib._schema.amounts import Amount, state_rule_amounts
from crablib._schema.errors import Problem, refuse
from crablib._schema.params import Params, Units
from crablib._schema.units import COUNTS, WEIGHTS, label
from crablib.kinds.registry import kind_of

_SIZES = {"weight": WEIGHTS, "numbers": COUNTS}
_KEYS_NAMED = 6


def converted_amounts(document: Document, params: Params) -> dict[Keys, float]:
    """The value in the stock's units of each amount that was written in others.

    Raises InputError if a parameter of the model was.
    """
    values: dict[Keys, float] = {}
    stale: dict[tuple[str, str], list[str]] = {}
    for amount in _amounts(params) if params.units.convert else ():
        sizes, new = _SIZES[amount.measure], getattr(params.units, amount.measure)
        for keys, value in leaves(at(document.content, amount.keys), amount.keys):
            if (written := document.earlier_units.get(keys)) is None or value is None:
                continue
            old = written.get(amount.measure) or getattr(Units(), amount.measure)
            if old not in sizes or sizes[old] == sizes[new]:
                continue
            if amount.converts:
                number = float(value.removesuffix("%")) / 100 if str(value).endswith("%") else float(value)
                values[keys] = number * float(sizes[old] / sizes[new])
            elif keys[-1] not in ("phase", "effect", "form") and "years" not in keys:
                stale.setdefault((amount.measure, old), []).append(".".join(map(str, amount.keys)))
    refuse(_stale(document, params, *unit, list(dict.fromkeys(names))) for unit, names in stale.items())
    return values


def _amounts(params: Params) -> Iterator[Amount]:
    yield Amount(("control_rule", "b_msy"), "weight")
    yield Amount(("projections", "catch"), "weight")
    yield from state_rule_amounts(params.state_rule)
    yield from kind_of(params).amounts(params.model, params)


def _stale(document: Document, params: Params, measure: str, old: str, names: list[str]) -> Problem:
    listed = ", ".join(names[:_KEYS_NAMED]) + f" and {len(names) - _KEYS_NAMED} more" * (len(names) > _KEYS_NAMED)
    found = f"found {label(getattr(params.units, measure))}, but these are written for {label(old)}: {listed}"
    remedy = (
        "A parameter's start, bounds and prior are not converted. Keep the unit, or give them again for the new one. "
        "Tables may be in any unit, whatever this setting."
    )
    return Problem(document.where(("units", measure)), found, remedy)
