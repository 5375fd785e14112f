"""The settings whose values are in a stock's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

from crablib._schema.state_rule import StateRule

Measure = Literal["weight", "numbers"]  # the keys of `units`


@dataclass(frozen=True)
class Amount:
    """A setting that means something else in another unit.

    Attributes:
        keys: Its place in the params file.
        converts: True for a plain amount. A parameter does not convert, since its bounds and prior go with it.
    """

    keys: tuple[str | int, ...]
    measure: Measure
    converts: bool = True

    def under(self, *keys: str) -> Self:
        return replace(self, keys=(*keys, *self.keys))


def state_rule_amounts(rule: StateRule | None) -> Iterator[Amount]:
    def of(quantity: str, *keys: str | int) -> Amount:
        return Amount(("state_rule", *keys), "numbers" if quantity.endswith("_number") else "weight")

    if rule is not None:
        yield from (of(rule.indicator, "steps", i, "level") for i in range(len(rule.steps)))
        yield of(rule.indicator, "ramp", "reference")
        if rule.ramp and rule.ramp.dimmer:
            yield of(rule.ramp.dimmer.indicator, "ramp", "dimmer", "reference")
        yield from (of(name, "closed_below", name) for name in rule.closed_below)
        yield from (of(name, "inputs", name) for name in rule.inputs)
