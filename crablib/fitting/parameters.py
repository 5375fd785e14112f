"""A model's parameters as one flat vector, with names, roles, bounds and phases."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from crablib._schema.errors import InputError, Problem, nearest
from crablib.dynamics.arrays import Array

LOG_SD_FLOOR, LOG_SD_CEILING = -7.0, 3.0  # the bounds of an estimated process SD


def ran_to_zero(log_sd: Array) -> NDArray[np.bool_]:
    return log_sd < LOG_SD_FLOOR + 0.25


class Role(StrEnum):
    """What a parameter does in a model."""

    RECRUITMENT = "recruitment"
    RECRUIT_DEVIATION = "recruit deviation"
    SEX_RATIO = "sex ratio"
    INITIAL_NUMBERS = "initial numbers"
    NATURAL_MORTALITY = "natural mortality"
    GROWTH = "growth"
    MOLTING = "molting"
    MATURATION = "maturation"
    SELECTIVITY = "selectivity"
    RETENTION = "retention"
    FISHING = "fishing"
    CATCHABILITY = "catchability"
    EXTRA_CV = "extra CV"
    SAMPLE_SIZE = "sample size"
    LIKELIHOOD = "likelihood"  # of a user's own
    PROCESS_SD = "process SD"  # held as its logarithm
    AUTOCORRELATION = "autocorrelation"
    RANDOM_EFFECT = "random effect"


class Held(StrEnum):
    """How the model holds a quantity."""

    AS_IS = "as is"
    LOG = "log"
    LOG_FACTOR = "log factor"  # the logarithm of what another parameter is multiplied by
    LOG_POWER = "log power"  # the logarithm of the power to which another is raised


class About(NamedTuple):
    """A parameter's role, and what it belongs to.

    Attributes:
        fleet: The fishery or survey gear whose F or curve it sets.
        series: The index or composition series whose fit it governs.
        year: For one of a yearly set.
        process: The name of the random process that it is part of.
        random: Whether the fit integrates over it, and does not estimate it.
        words: What a reader would call it, where its name does not spell that out.
        multiplies: For a factor that alone changes an earlier parameter, how many places before it that one is.
    """

    role: Role
    fleet: str = ""
    series: str = ""
    year: int | None = None
    area: str = ""
    process: str = ""
    random: bool = False
    held: Held = Held.AS_IS
    words: str = ""
    multiplies: int = 0


@dataclass(frozen=True, eq=False)
class Parameters:
    """Every parameter, estimated or not, on the scale on which the model takes it.

    Attributes:
        names: Unique, in the field's words. One of a yearly set ends in its year: `recruit_deviation[1990]`.
        about: What each is for. Code goes by this, and never reads a name.
        start, lower, upper: (n,). A bound may be infinite.
        phase: (n,) the stage of the search at which each is freed. Zero or less means fixed.
    """

    names: tuple[str, ...]
    about: tuple[About, ...]
    start: Array
    lower: Array
    upper: Array
    phase: NDArray[np.int64]

    @property
    def estimated(self) -> NDArray[np.bool_]:
        return self.phase > 0

    @property
    def held(self) -> tuple[Held, ...]:
        return tuple(Held.LOG if about.role is Role.PROCESS_SD else about.held for about in self.about)

    @property
    def roles(self) -> tuple[Role, ...]:
        return tuple(about.role for about in self.about)

    @property
    def years(self) -> tuple[int | None, ...]:
        return tuple(about.year for about in self.about)

    @property
    def random(self) -> NDArray[np.bool_]:
        return np.array([about.random for about in self.about], dtype=bool)

    def having(self, *roles: Role) -> NDArray[np.bool_]:
        return np.array([about.role in roles for about in self.about], dtype=bool)

    def named(self, role: Role) -> list[str]:
        """The names of those that have a role."""
        return [name for name, about in zip(self.names, self.about, strict=True) if about.role is role]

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
                if setting == "fixed" and self.about[i].random:
                    remedy = "A random effect cannot be held at a value. Give its process an sd instead."
                    raise InputError(Problem(f'setting "fixed.{name}"', f"found {value:g}", remedy))
                if not self.lower[i] <= value <= self.upper[i]:
                    remedy = f"Give a value from {self.lower[i]:g} to {self.upper[i]:g}."
                    raise InputError(Problem(f'setting "{setting}.{name}"', f"found {value:g}", remedy))
                start[i] = value
                phase[i] = 0 if setting == "fixed" else phase[i]
        return replace(self, start=start, phase=phase)


class ParameterList:
    """Collects parameters one by one, and says where each lands in the vector."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, About, float, float, float, int]] = []

    def add(
        self, name: str, about: About, start: float, lower: float = -np.inf, upper: float = np.inf, phase: int = 1
    ) -> int:
        self._rows.append((name, about, start, lower, upper, phase))
        return len(self._rows) - 1

    def finish(self) -> Parameters:
        names, about = tuple(row[0] for row in self._rows), tuple(row[1] for row in self._rows)
        start, lower, upper, phase = (np.array([row[i] for row in self._rows], dtype=float) for i in range(2, 6))
        return Parameters(names, about, start, lower, upper, phase.astype(np.int64))
