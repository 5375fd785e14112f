"""A model's parameters as one flat vector, with names, bounds and phases."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from crablib._schema.errors import InputError, Problem, nearest
from crablib.dynamics.arrays import Array


@dataclass(frozen=True, eq=False)
class Parameters:
    """Every parameter, estimated or not, on the scale on which the model takes it.

    Attributes:
        names: Unique, in the field's words. One of a yearly set ends in its year: `recruit_deviation[1990]`.
        start, lower, upper: (n,). A bound may be infinite.
        phase: (n,) the stage of the search at which each is freed. Zero or less means fixed.
    """

    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    phase: NDArray[np.int64]

    @property
    def estimated(self) -> NDArray[np.bool_]:
        return self.phase > 0

    def index(self, name: str, setting: str = "parameter") -> int:
        """The position of a parameter, or an InputError that names `setting` and suggests the nearest."""
        if name not in self.names:
            raise InputError(Problem(setting, f'found "{name}", which this model lacks', nearest(name, self.names)))
        return self.names.index(name)

    def with_values(self, fixed: Mapping[str, float], starts: Mapping[str, float]) -> Self:
        """A copy with some parameters held at a value, and others started from one."""
        start, phase = self.start.copy(), self.phase.copy()
        for setting, values in (("starts", starts), ("fixed", fixed)):
            for name, value in values.items():
                i = self.index(name, f'setting "{setting}"')
                if not self.lower[i] <= value <= self.upper[i]:
                    remedy = f"Give a value from {self.lower[i]:g} to {self.upper[i]:g}."
                    raise InputError(Problem(f'setting "{setting}.{name}"', f"found {value:g}", remedy))
                start[i] = value
                phase[i] = 0 if setting == "fixed" else phase[i]
        return replace(self, start=start, phase=phase)


class ParameterList:
    """Collects parameters one by one, and says where each lands in the vector."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, float, float, float, int]] = []

    def add(self, name: str, start: float, lower: float = -np.inf, upper: float = np.inf, phase: int = 1) -> int:
        self._rows.append((name, start, lower, upper, phase))
        return len(self._rows) - 1

    def finish(self) -> Parameters:
        start, lower, upper, phase = (np.array([row[i] for row in self._rows], dtype=float) for i in range(1, 5))
        return Parameters(tuple(row[0] for row in self._rows), start, lower, upper, phase.astype(np.int64))
