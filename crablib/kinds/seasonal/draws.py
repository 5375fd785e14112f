"""What an observation sees of the stock. Catches, indices and compositions are all sums of draws."""

from typing import Literal, NamedTuple

import numpy as np

from crablib.dynamics.arrays import Array
from crablib.kinds.seasonal.curve_table import CurveTable
from crablib.kinds.seasonal.design import Design, Sum

# Selectivity is multiplied by constant + slope x retention.
KEPT = {"total": (1.0, 0.0), "retained": (0.0, 1.0), "discard": (1.0, -1.0)}
_SHELLS = ("all", "new", "old")


class View(NamedTuple):
    """Which crab an observation covers.

    Attributes:
        year, season: Positions, from 0.
        kept: A value of KEPT.
        timing: The multiple of the season's mortality that comes first, or "through" for a catch spread over it.
        sizes: The share of each size class that it covers.
    """

    fleet: str
    year: int
    season: int
    sex: str
    kept: tuple[float, float]
    timing: float | Literal["through"]
    maturity: str = "all"
    shell: str = "all"
    sizes: Array | float = 1.0


class Draws:
    """A draw is one sex and maturity state in one season: numbers x a product of curves x depletion, by size.

    Draws for totals (catches, indices and then ogives) must be added before those for compositions.
    """

    def __init__(self, design: Design, curve_table: CurveTable) -> None:
        self.design, self.curve_table, self.dims = design, curve_table, design.dims
        self._n_states = len(self.dims.years) * self.dims.calendar.n_seasons * int(np.prod(self.dims.state_shape[:2]))
        self._rows: list[tuple[int, int, int, int]] = []
        self._log_scales: list[Sum] = []
        self._per_crab: list[np.ndarray] = []
        self._timed: list[tuple[int, float]] = []
        self._ones = np.ones(len(self.dims.sizes))
        self.n_totals = self._n_total_draws = 0

    def add_total(self, view: View, log_scale: dict[int, Sum], by_weight: bool, own_mortality: bool) -> None:
        """Add the draws of the next catch or index. `log_scale` gives the logarithm of F or q, by sex."""
        self._add(self.n_totals, view, log_scale, by_weight, own_mortality)
        self.n_totals, self._n_total_draws = self.n_totals + 1, len(self._rows)

    def add_part(self, part: int, view: View, log_scale: dict[int, Sum]) -> None:
        """Add the draws of one part of a composition."""
        self._add(part, view, log_scale, False, self.dims.conventions.sampling_mortality == "own")

    def _add(self, target: int, view: View, log_scale: dict[int, Sum], by_weight: bool, own_mortality: bool) -> None:
        dims = self.dims
        n_sex, n_maturity, _ = dims.state_shape
        for sex in dims.sexes_in(view.sex):
            product = self.curve_table.product(view.fleet, sex, view.year, *view.kept)
            mature_state = ((view.year * dims.calendar.n_seasons + view.season) * n_sex + sex) * n_maturity
            for maturity, name in enumerate(dims.maturities):
                if "all" not in (name, view.maturity) and name != view.maturity:
                    continue
                per_crab = dims.weight[view.year, sex, maturity] if by_weight else self._ones
                if name == "all" and view.maturity != "all":
                    ogive = dims.mature[view.year, sex, 0]
                    per_crab = per_crab * (ogive if view.maturity == "mature" else 1 - ogive)
                state = _SHELLS.index(view.shell) * self._n_states + mature_state + maturity
                depletion = self._depletion(mature_state + maturity * own_mortality, view.timing)
                self._rows.append((target, state, product, depletion))
                self._log_scales.append(log_scale[sex])
                self._per_crab.append(per_crab * view.sizes)

    def _depletion(self, state: int, timing: float | str) -> int:
        """The row in a table of each state's depletion through its season, then a row of ones, then the timed rows."""
        if isinstance(timing, str):
            return state
        if timing == 0:
            return self._n_states
        self._timed.append((state, timing))
        return self._n_states + len(self._timed)

    def write(self) -> bool:
        """Write the arrays, and say whether any draw tells shell conditions apart."""
        target, state, product, depletion = np.array(self._rows).T.copy()
        split = self._n_total_draws
        self.design.add_sums("draw_log_scale", self._log_scales)
        self.design.data.update(
            draw_state=state,
            draw_product=product,
            draw_depletion=depletion,
            draw_per_crab=np.array(self._per_crab),
            draw_total=target[:split],
            draw_part=target[split:],
        )
        if self._timed:
            states, timings = zip(*self._timed, strict=True)
            self.design.data.update(timed_state=np.array(states), timing=np.array(timings)[:, None])
        return bool(state.max() >= self._n_states)
