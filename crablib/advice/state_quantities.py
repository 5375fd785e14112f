"""The crab that a State rule looks at, from numbers at size."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from crablib._schema.state_rule import Quantity
from crablib.dynamics.arrays import Array
from crablib.dynamics.curves import share_above

_STATE = (-3, -2, -1)


@dataclass(frozen=True, eq=False)
class Crab:
    """A stock's crab. Arrays are (..., sex, maturity, size) with males first, or broadcast to that.

    Attributes:
        edges: Of the size classes, in mm.
        mature: The share that is mature.
        old_shells: Gives the share that has old shells, which few rules ask for.
    """

    numbers: Array
    edges: Array
    weight: Array
    mature: Array
    old_shells: Callable[[], Array]

    def amounts(self, quantities: Mapping[str, Quantity]) -> dict[str, Array]:
        """(...) each quantity that the stock has the sexes for."""
        return {
            name: self._amount(quantity, 1.0 if name.endswith("_number") else self.weight)
            for name, quantity in quantities.items()
            if quantity.sex == "male" or self.numbers.shape[-3] == 2
        }

    def _amount(self, quantity: Quantity, unit: Array | float) -> Array:
        of_sex = np.array([quantity.sex != "female", quantity.sex != "male"])[: self.numbers.shape[-3], None, None]
        counted = self.numbers * of_sex * share_above(quantity.from_size or self.edges[0], self.edges)
        counted = counted * self.mature if quantity.maturity == "mature" else counted
        if quantity.old_shell != 1:
            counted = counted * (1 - (1 - quantity.old_shell) * self.old_shells())
        amount = (counted * unit).sum(axis=_STATE)
        if not quantity.mates:
            return amount
        return amount * np.minimum(1, self._mates(quantity.mates) / np.maximum(counted.sum(axis=_STATE), 1e-300))

    def _mates(self, from_size: Mapping[float, float]) -> Array:
        """How many females the males can mate."""
        sizes = sorted(from_size)
        rises = np.diff([0, *(from_size[size] for size in sizes)])
        return self.numbers[..., 0, :, :].sum(axis=-2) @ (rises @ [share_above(size, self.edges) for size in sizes])
