"""The known-catch model's parameters and curves, and where each sits.

Bounds follow Table 11 of the 2024 Norton Sound assessment, widened where its own estimates or another
stock's scale need it. Starting values come from the size range and the data's scale alone.
"""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pandas as pd

from crablib._schema.own import OwnFunction
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.dynamics.curves import share_above
from crablib.fitting.parameters import About, ParameterList, Parameters, Role
from crablib.kinds.known_catch.settings import Curve, Index, KnownCatch
from crablib.kinds.own import OwnLikelihoods, check_curve, declare

# Positions of the constants that follow the parameters in the vector that the model reads.
ZERO, ONE = -2, -1
# Phases. Curves come last: freed before growth and recruits are about right, they settle in poor local optima.
_FIXED, _SCALE, _POPULATION, _CURVES = range(4)
_LOGISTIC_FORMS = ("logistic", "falling_logistic", "logistic_to_last_class")
_KEYS = {
    Role.MOLTING: "model.molting",
    Role.SELECTIVITY: "model.selectivities.{}",
    Role.RETENTION: "model.fleets.{}.retention",
}


class Layout:
    """Declares the parameters.

    Attributes:
        positions: For each group of values that `forward` reads, their positions in the parameter vector.
        periods: For each curve (role, owner, first year, last year), in the order of the model's `curves`.
        curve_arrays: What `forward` needs to build the curves.
        own_curves: The position of each curve that is a user's function, and that function.
        own_likelihoods: The arrays add to it, before `parameters` is first read.
    """

    def __init__(self, stock: CheckedStock, model: KnownCatch, last_year: int) -> None:
        self.stock, self.model, self.last_year = stock, model, last_year
        self.edges = np.array(model.size_edges)
        self.midpoints = (self.edges[1:] + self.edges[:-1]) / 2
        self.positions: dict[str, list[int]] = defaultdict(list)
        self.periods: list[tuple[str, str, int, int]] = []
        self.own_curves: list[tuple[int, OwnFunction]] = []
        self._curve_rows: dict[str, list[Array | float | bool]] = defaultdict(list)
        self._list = ParameterList()
        self._scale = _typical_abundance(stock, last_year)

        self._add_population()
        self._add_biology()
        for (role, owner), periods in model.curves().items():
            firsts = [period.from_year or model.first_year for period in periods]
            for period, first, following in zip(periods, firsts, [*firsts[1:], 10_000], strict=True):
                self.periods.append((role, owner, first, following - 1))
                name = " ".join(filter(None, [owner, role, f"from {first}" if len(periods) > 1 else ""]))
                self._add_curve(name, About(Role(role), owner), period, _CURVES if first <= last_year else _FIXED)
        self._add_catchability()
        self.own_likelihoods = OwnLikelihoods(self._list, _CURVES)
        self.curve_arrays = {name: np.array(rows) for name, rows in self._curve_rows.items()}

    @cached_property
    def parameters(self) -> Parameters:
        return self._list.finish()

    def curve(self, role: str, owner: str, year: int) -> int:
        """The position of the curve that holds in a year."""
        starts = [i for i, (*key, first, _) in enumerate(self.periods) if key == [role, owner] and first <= year]
        return starts[-1]

    def _add(
        self, group: str, name: str, about: About, start: float, lower: float, upper: float, phase: int = _POPULATION
    ) -> None:
        self.positions[group].append(
            self._list.add(name, about, float(np.clip(start, lower, upper)), lower, upper, phase)
        )

    def _add_population(self) -> None:
        model, n_size, log_scale = self.model, len(self.midpoints), np.log(self._scale)
        self._add("log_initial", "log_initial_crab", About(Role.INITIAL_NUMBERS), log_scale + 1, -10, 30, _SCALE)
        for size in self.midpoints[:-1]:
            self._add("initial_shares", f"initial_log_ratio[{size:g} mm]", About(Role.INITIAL_NUMBERS), 2, 0, 10)
        self.positions["initial_shares"].append(ZERO)

        self._add("log_recruits", "log_mean_recruits", About(Role.RECRUITMENT), log_scale - 1, -10, 30, _SCALE)
        for size in self.midpoints[: model.recruitment.classes - 1]:
            self._add("recruit_shares", f"recruit_log_ratio[{size:g} mm]", About(Role.RECRUITMENT), 1, -5, 5)
        self.positions["recruit_shares"] += [ZERO] * (n_size - model.recruitment.classes + 1)
        for year in range(model.first_year, model.last_year):
            phase = _POPULATION if year < self.last_year else _FIXED
            self._add(
                "deviations", f"recruit_deviation[{year}]", About(Role.RECRUIT_DEVIATION, year=year), 0, -12, 12, phase
            )

    def _add_biology(self) -> None:
        if self.model.higher_mortality_from is None:
            self.positions["m_factor"].append(ONE)
        else:
            self._add("m_factor", "large_crab_m_factor", About(Role.NATURAL_MORTALITY), 2, 0, 20)
        if self.model.growth == "estimated":
            width = float(np.diff(self.edges).mean())
            self._add("growth", "growth_intercept", About(Role.GROWTH), width / 2, 0, 3 * width)
            self._add("growth", "growth_per_class", About(Role.GROWTH), width, 0, 2 * width)
            self._add("growth", "growth_sd", About(Role.GROWTH), width / 2, width / 100, 3 * width)

    def _add_curve(self, name: str, about: About, curve: Curve, phase: int) -> None:
        classes, is_logistic = np.arange(1, len(self.midpoints) + 1), curve.form in _LOGISTIC_FORMS
        falls, reaches_last = curve.form == "falling_logistic", curve.form == "logistic_to_last_class"
        if is_logistic:
            slope = -1 if about.role is Role.RETENTION else -2
            self._add(
                "log_slope", f"{name}: log_slope", about, slope, -5, -1 if about.role is Role.MOLTING else 1, phase
            )
        else:
            self.positions["log_slope"].append(ZERO)
        if is_logistic and not reaches_last:
            start = np.quantile(self.midpoints, 0.75 if falls else 0.5)
            lower, upper = np.log(self.edges[0] / 2), np.log(self.edges[-1] * 2)
            self._add("log_size_50", f"{name}: log_size_50", about, np.log(start), lower, upper, phase)
        else:
            self.positions["log_size_50"].append(ZERO)
        if isinstance(own := curve.form, OwnFunction):
            key = _KEYS[about.role].format(about.fleet)
            check_curve(key, own, tuple(self.midpoints.tolist()), about.role)
            self.positions[f"own curve {len(self.own_curves)}"] = [
                declare(self._list, f"{name}: {each.name}", about, each, phase) for each in own.parameters
            ]
            self.own_curves.append((len(self.periods) - 1, own))
        for number in classes:
            if number in curve.free_classes:
                self._add("free_classes", f"{name}: class {number}", about, 0.5, 0.001, 1, phase)
            else:
                self.positions["free_classes"].append(ZERO)

        replaced = np.isin(classes, [*curve.free_classes, *curve.given_classes])
        given = np.array([curve.given_classes.get(number, 0.0) for number in classes.tolist()])
        row = {
            "slope_sign": -1.0 if falls else 1.0,
            "reaches_last": reaches_last,
            "scaled_to": 1.0 * (classes == curve.scaled_to_class),
            "not_scaled": float(curve.scaled_to_class is None),
            "by_formula": 1.0 * ((is_logistic or isinstance(curve.form, OwnFunction)) & ~replaced),
            "given_classes": given + self._fixed_shape(curve) * ~replaced,
        }
        for key, value in row.items():
            self._curve_rows[key].append(value)

    def _fixed_shape(self, curve: Curve) -> Array:
        if curve.form == "legal_share":
            return self.stock.tables["sizes"]["legal_share"].to_numpy()
        if curve.size is not None:
            return share_above(curve.size, self.edges)
        return np.full(len(self.midpoints), float(curve.form == "flat"))

    def _add_catchability(self) -> None:
        """One position for each row of the indices table that has a value."""
        rows = observed_indices(self.stock)
        log_q, extra = np.full(len(rows), ZERO), np.full(len(rows), ZERO)
        for name, index in self.model.indices.items():
            own = (rows["series"] == name).to_numpy()
            years = rows["year"].to_numpy()
            firsts = [self.model.first_year, *sorted(index.new_catchability_from)]
            for first, following in zip(firsts, [*firsts[1:], 10_000], strict=True):
                in_period = own & (years >= first) & (years < following)
                label = f"{name} from {first}" if len(firsts) > 1 else name
                if index.catchability == "estimated":
                    values = rows["value"].to_numpy()[in_period & (years <= self.last_year)]
                    log_q[in_period] = self._add_log_q(
                        f"{label}: log_catchability", About(Role.CATCHABILITY, series=name), index, values
                    )
            if index.extra_variance:
                phase = _CURVES if (own & (years <= self.last_year)).any() else _FIXED
                extra[own] = self._list.add(
                    f"{name}: extra_variance", About(Role.EXTRA_CV, series=name), 0.1, 0, 6, phase
                )
        self.positions["log_q"], self.positions["extra_variance"] = log_q.tolist(), extra.tolist()

    def _add_log_q(self, name: str, about: About, index: Index, values: Array) -> int:
        phase = _SCALE if len(values) else _FIXED
        if index.fleet is None:
            return self._list.add(name, about, np.log(0.7), np.log(0.1), 0, phase)
        return self._list.add(name, about, float(np.log(values.mean() / self._scale)) if phase else 0, -40, 20, phase)


def observed_indices(stock: CheckedStock) -> pd.DataFrame:
    """The index rows that have a value, with it as `value` and its column's name as `measure`."""
    values = stock.tables["indices"][["biomass", "abundance", "relative"]].astype(float)
    has_value = values.notna().any(axis=1)
    measure = values.columns[values.notna().to_numpy().argmax(axis=1)]
    return stock.tables["indices"].assign(value=values.max(axis=1), measure=measure)[has_value]


def _typical_abundance(stock: CheckedStock, last_year: int) -> float:
    """A rough size of the stock, large enough to have yielded its catches."""
    catch = stock.tables["catch"].query("type == 'retained' and year <= @last_year")
    return max(4 * float(catch.groupby("year")["number"].sum().max()), 1e-3)
