"""The known-catch model's parameters and curves, and where each sits.

Bounds follow Table 11 of the 2024 Norton Sound assessment, widened where its own estimates or another
stock's scale need it. Starting values come from the size range and the data's scale alone.
"""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crablib._schema.own import OwnFunction
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.dynamics.curves import share_above
from crablib.fitting.parameters import About, Held, ParameterList, Parameters, Role
from crablib.kinds.effects import MORTALITY, RECRUITMENT, Effects
from crablib.kinds.indices import observed_indices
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


class _Value(NamedTuple):
    """One of the values that make a curve. Those of a user's function have no group, and constants no name."""

    group: str
    position: int = ZERO
    name: str = ""
    logged: bool = False


class Layout:
    """Declares the parameters.

    Attributes:
        positions: For each group of values that `forward` reads, their positions in the parameter vector.
        periods: For each curve (role, owner, first year, last year), in the order of the model's `curves`.
        curve_arrays: What `forward` needs to build the curves.
        added, multiplied: (group, place in it, position) of each random effect that is added to a value, or whose
            exponential multiplies one.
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
        self.effects = Effects(stock, self._list, _POPULATION)
        self.added: list[tuple[str, int, int]] = []
        self.multiplied: list[tuple[str, int, int]] = []
        self._scale = _typical_abundance(stock, last_year)

        self._add_population()
        self._add_biology()
        for (role, owner), periods in model.curves().items():
            firsts = [period.from_year or model.first_year for period in periods]
            for period, first, following in zip(periods, firsts, [*firsts[1:], 10_000], strict=True):
                name = " ".join(filter(None, [owner, role, f"from {first}" if len(periods) > 1 else ""]))
                self._add_curve(name, About(Role(role), owner), period, first, following - 1)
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
        self._add(
            "log_initial",
            "log_initial_crab",
            About(Role.INITIAL_NUMBERS, held=Held.LOG),
            log_scale + 1,
            -10,
            30,
            _SCALE,
        )
        for size in self.midpoints[:-1]:
            self._add("initial_shares", f"initial_log_ratio[{size:g} mm]", About(Role.INITIAL_NUMBERS), 2, 0, 10)
        self.positions["initial_shares"].append(ZERO)

        self._add(
            "log_recruits", "log_mean_recruits", About(Role.RECRUITMENT, held=Held.LOG), log_scale - 1, -10, 30, _SCALE
        )
        for size in self.midpoints[: model.recruitment.classes - 1]:
            self._add("recruit_shares", f"recruit_log_ratio[{size:g} mm]", About(Role.RECRUITMENT), 1, -5, 5)
        self.positions["recruit_shares"] += [ZERO] * (n_size - model.recruitment.classes + 1)
        years = range(model.first_year, model.last_year)
        if random := self.effects.on(RECRUITMENT, About(Role.RECRUIT_DEVIATION), years, self.last_year - 1):
            self.positions["deviations"] = list(random.values())
            return
        for year in years:
            phase = _POPULATION if year < self.last_year else _FIXED
            self._add(
                "deviations", f"recruit_deviation[{year}]", About(Role.RECRUIT_DEVIATION, year=year), 0, -12, 12, phase
            )

    def _add_biology(self) -> None:
        if self.model.higher_mortality_from is None:
            self.positions["m_factor"].append(ONE)
        else:
            self._add("m_factor", "large_crab_m_factor", About(Role.NATURAL_MORTALITY), 2, 0, 20)
        years = range(self.model.first_year, self.model.last_year + 2)
        if effects := self.effects.on(MORTALITY, About(Role.NATURAL_MORTALITY), years, self.last_year):
            self.positions["m_effects"] = list(effects.values())
        if self.model.growth == "estimated":
            width = float(np.diff(self.edges).mean())
            self._add("growth", "growth_intercept", About(Role.GROWTH), width / 2, 0, 3 * width)
            self._add("growth", "growth_per_class", About(Role.GROWTH), width, 0, 2 * width)
            self._add("growth", "growth_sd", About(Role.GROWTH), width / 2, width / 100, 3 * width)

    def _add_curve(self, name: str, about: About, curve: Curve, first: int, last: int) -> None:
        """One period of a curve. It has a row for each year if any of its parameters has random effects."""
        values = self._declare_curve(name, about, curve, _CURVES if first <= self.last_year else _FIXED)
        years = range(first, min(last, self.model.last_year + 1) + 1)
        varying = [value.name for value in values if value.name and about.role is Role.SELECTIVITY]
        effects = {name: self.effects.on(name, about, years, self.last_year) for name in varying}
        for span in [(year, year) for year in years] if any(effects.values()) else [(first, last)]:
            own_group = f"own curve {len(self.own_curves)}"
            if isinstance(curve.form, OwnFunction):
                self.positions[own_group] = []
                self.own_curves.append((len(self.periods), curve.form))
            for value in values:
                group = value.group or own_group
                if effects.get(value.name):
                    entry = group, len(self.positions[group]), effects[value.name][span[0]]
                    (self.added if value.logged else self.multiplied).append(entry)
                self.positions[group].append(value.position)
            self.periods.append((str(about.role), about.fleet, *span))
            self._add_curve_row(curve)

    def _declare_curve(self, name: str, about: About, curve: Curve, phase: int) -> list[_Value]:
        def estimated(group: str, label: str, start: float, lower: float, upper: float, logged: bool) -> _Value:
            own = about._replace(held=Held.LOG if logged else Held.AS_IS)
            position = self._list.add(f"{name}: {label}", own, float(np.clip(start, lower, upper)), lower, upper, phase)
            return _Value(group, position, f"{name}: {label}", logged)

        log_slope, log_size_50 = _Value("log_slope"), _Value("log_size_50")
        if curve.form in _LOGISTIC_FORMS:
            slope, most = -1 if about.role is Role.RETENTION else -2, -1 if about.role is Role.MOLTING else 1
            log_slope = estimated("log_slope", "log_slope", slope, -5, most, True)
        if curve.form in ("logistic", "falling_logistic"):
            size = np.quantile(self.midpoints, 0.75 if curve.form == "falling_logistic" else 0.5)
            start, lower, upper = np.log([size, self.edges[0] / 2, self.edges[-1] * 2])
            log_size_50 = estimated("log_size_50", "log_size_50", start, lower, upper, True)
        values = [log_slope, log_size_50]
        if isinstance(own := curve.form, OwnFunction):
            check_curve(_KEYS[about.role].format(about.fleet), own, tuple(self.midpoints.tolist()), about.role)
            for each in own.parameters:
                label = f"{name}: {each.name}"
                values.append(_Value("", declare(self._list, label, about, each, phase), label))
        for number in range(1, len(self.midpoints) + 1):
            free = number in curve.free_classes
            values.append(
                estimated("free_classes", f"class {number}", 0.5, 0.001, 1, False) if free else _Value("free_classes")
            )
        return values

    def _add_curve_row(self, curve: Curve) -> None:
        classes, is_logistic = np.arange(1, len(self.midpoints) + 1), curve.form in _LOGISTIC_FORMS
        falls, reaches_last = curve.form == "falling_logistic", curve.form == "logistic_to_last_class"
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
        rows = observed_indices(self.stock.tables["indices"])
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
            gear = self.model.fleets[index.fleet].selectivity if index.fleet else index.selectivity
            span = range(years[own].min(), years[own].max() + 1) if own.any() else range(0)
            about = About(Role.CATCHABILITY, gear or "", name)
            if effects := self.effects.on(f"catchability[{name}]", about, span, self.last_year):
                self.added += [("log_q", row, effects[years[row]]) for row in np.flatnonzero(own).tolist()]
            if index.extra_variance:
                phase = _CURVES if (own & (years <= self.last_year)).any() else _FIXED
                extra[own] = self._list.add(
                    f"{name}: extra_variance", About(Role.EXTRA_CV, series=name), 0.1, 0, 6, phase
                )
        self.positions["log_q"], self.positions["extra_variance"] = log_q.tolist(), extra.tolist()

    def _add_log_q(self, name: str, about: About, index: Index, values: Array) -> int:
        phase, about = _SCALE if len(values) else _FIXED, about._replace(held=Held.LOG)
        if index.fleet is None:
            return self._list.add(name, about, np.log(0.7), np.log(0.1), 0, phase)
        return self._list.add(name, about, float(np.log(values.mean() / self._scale)) if phase else 0, -40, 20, phase)


def _typical_abundance(stock: CheckedStock, last_year: int) -> float:
    """A rough size of the stock, large enough to have yielded its catches."""
    catch = stock.tables["catch"].query("type == 'retained' and year <= @last_year")
    return max(4 * float(catch.groupby("year")["number"].sum().max()), 1e-3)
