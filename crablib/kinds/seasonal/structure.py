"""What, with the names and shapes of its arrays, decides a seasonal model's compiled code."""

from dataclasses import dataclass

from crablib._schema.own import OwnFunction
from crablib.kinds.effects import Run
from crablib.kinds.own import Scorers
from crablib.kinds.seasonal.cycle import Calendar


@dataclass(frozen=True)
class Structure:
    """Models that agree in this share one compiled function.

    Attributes:
        shape: The numbers of years, seasons, sexes, maturity states and size classes.
        shells, shells_observed: Whether the model tells shell conditions apart, and whether any sample does.
        sums: The name and shape of each array of sums of parameters.
        pieces: The arrays of negative log-likelihoods, in the order in which they are counted.
        curve_forms, growth_forms: Each form, and its number of rows.
        scorers: The user's own likelihoods.
        years_at_liberty: The longest of any tag.
    """

    shape: tuple[int, int, int, int, int]
    calendar: Calendar
    shells: bool
    shells_observed: bool
    sums: tuple[tuple[str, tuple[int, ...]], ...]
    pieces: tuple[str, ...]
    curve_forms: tuple[tuple[str | OwnFunction, int], ...]
    growth_forms: tuple[tuple[str, int], ...]
    likelihoods: tuple[str, ...]
    scorers: Scorers
    effects: tuple[Run, ...]
    years_at_liberty: int
