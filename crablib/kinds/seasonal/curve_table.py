"""Every curve against size, as a row of one table, and the products of them that fishing and sampling use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from crablib._schema.errors import Problem
from crablib._schema.own import OwnFunction
from crablib.dynamics.arrays import Array
from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.fitting.parameters import About, Role
from crablib.fitting.terms import penalty
from crablib.kinds.own import beyond_one, check_curve
from crablib.kinds.seasonal.design import LOG_ZERO, OWN_PHASE, Design, Sum, Yearly, periods, times
from crablib.kinds.seasonal.dimensions import Indices
from crablib.kinds.seasonal.parameter import CURVE_FORMS, CurveSpec, Varying
from crablib.kinds.seasonal.sections import Sex
from crablib.kinds.seasonal.settings import CurveKey

_CONSTANT_FORMS = ("all", "none", "given", "mirror")
# A fleet that retains everything still discards this share, so that a predicted discard is never zero.
_LEAST_DISCARD = 1e-8


def spline_basis(knots: Array, sizes: Array, level_beyond: bool) -> Array:
    """(n_size, n_knot) weights of the values at the knots, in a cubic spline that is level at both ends."""
    n, gaps = len(knots), np.diff(knots)
    unit = np.eye(n)
    slopes = np.vstack([np.zeros(n), np.diff(unit, axis=0) / gaps[:, None], np.zeros(n)])
    system = np.diag(np.r_[gaps, 0] + np.r_[0, gaps]) / 3 + (np.diag(gaps, 1) + np.diag(gaps, -1)) / 6
    curvature = np.linalg.solve(system, np.diff(slopes, axis=0))
    sizes = np.clip(sizes, knots[0], knots[-1]) if level_beyond else sizes
    left = np.clip(np.searchsorted(knots, sizes) - 1, 0, n - 2)
    b = ((sizes - knots[left]) / gaps[left])[:, None]
    a = 1 - b
    bend = ((a**3 - a) * curvature[left] + (b**3 - b) * curvature[left + 1]) * gaps[left, None] ** 2 / 6
    return a * unit[left] + b * unit[left + 1] + bend


@dataclass(frozen=True)
class _Declared:
    key: CurveKey
    spec: CurveSpec
    parameters: list[Yearly]
    values: list[Yearly]
    height: list[Yearly]


@dataclass(frozen=True)
class _Row:
    curve: _Declared
    moment: tuple[int, bool]


class CurveTable:
    """The table of curves: first those with parameters, by form, and then the constant ones.

    A curve has a row for each distinct period. Its rows by year are (2, n_year): with open blocks running, and with
    them ended. Both are kept so that the table is the same in every peel.

    Attributes:
        forms: Each form that has parameters, and its number of rows.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.dims = design, design.dims
        self._specs = dict(self.dims.settings.curves_by_role())
        self._by_year: dict[CurveKey, Indices] = {}
        self._by_sex: dict[tuple[str, str], Indices] = {}
        self._rows: list[_Row] = []
        self._constants: list[Array] = []
        self._products: dict[tuple[tuple[int, ...], int, float, float], int] = {}
        self._factors: dict[tuple[str, int], tuple[list[list[list[int]]], list[list[int]]]] = {}
        declared = [self._declare(key, spec) for key, spec in self._specs.items() if spec.form not in _CONSTANT_FORMS]
        for curve in sorted(declared, key=lambda curve: str(curve.spec.form)):
            self._add_rows(curve)
        self.forms = tuple((form, len(list(rows))) for form, rows in groupby(r.curve.spec.form for r in self._rows))
        self._all, self._none, self._nearly_all = (self._constant(v) for v in (0.0, LOG_ZERO, -_LEAST_DISCARD))
        for key, spec in self._specs.items():
            if spec.form == "given":
                self._add_given(key)
        self._write_rows()
        self._smooth()

    def _declare(self, key: CurveKey, spec: CurveSpec) -> _Declared:
        role, fleet, sex = key
        prefix, labels = (f"log_{role}", [fleet, sex]) if fleet else (role, [sex])
        named = [(name, (), spec.parameters[name]) for name in CURVE_FORMS.get(spec.form, ())]
        values = [("value", (i + 1,), value) for i, value in enumerate(spec.values)]
        height = [("height", (), spec.height)] if spec.height else []
        declared = [
            [
                self.design.yearly(f"{prefix}_{name}", [*labels, *more], one, About(Role(role), fleet), bool(fleet))
                for name, more, one in part
            ]
            for part in (named, values, height)
        ]
        if isinstance(spec.form, OwnFunction):
            declared[0] = self._declare_own(key, spec.form, labels)
        return _Declared(key, spec, *declared)

    def _declare_own(self, key: CurveKey, own: OwnFunction, labels: Sequence[str]) -> list[Yearly]:
        """These are held as they are written, since they may be negative."""
        role, fleet, sex = key
        setting = f"model.fleets.{fleet}.{role}.{sex}" if fleet else f"model.growth.{sex}.{role}"
        check_curve(setting, own, tuple(self.dims.sizes.tolist()), Role(role))
        specs = {
            each.name: Varying.model_construct(
                start=each.start, bounds=(each.lower, each.upper), phase=OWN_PHASE * each.estimated
            )
            for each in own.parameters
        }
        about = About(Role(role), fleet)
        return [self.design.yearly(f"{role}_{name}", labels, spec, about) for name, spec in specs.items()]

    def warnings(self, table: Array) -> list[Problem]:
        curves = (
            (Role(row.curve.key[0]), row.curve.spec.form, values)
            for row, values in zip(self._rows, table, strict=False)
        )
        return [note for curve in curves for note in beyond_one(*curve)]

    def _add_rows(self, curve: _Declared) -> None:
        may_close = self.dims.conventions.open_blocks == "through_last_year"
        moments = [(year, closed) for closed in (False, may_close) for year in self.dims.years.tolist()]
        firsts, of_moment = periods(curve.parameters + curve.values + curve.height, moments)
        self._by_year[curve.key] = len(self._rows) + np.reshape(of_moment, (2, -1))
        self._rows.extend(_Row(curve, moment) for moment in firsts)

    def _constant(self, log_values: Array | float) -> int:
        self._constants.append(np.broadcast_to(log_values, self.dims.sizes.shape))
        return len(self._rows) + len(self._constants) - 1

    def _add_given(self, key: CurveKey) -> None:
        table = self.dims.stock.tables["curves"]
        rows = table[(table["curve"] == key[0]) & (table["fleet"] == key[1]) & table["sex"].isin([key[2], "both"])]
        values, of_year = self.dims.by_step_and_size(rows, "value")
        added = np.array([self._constant(row) for row in np.log(np.maximum(values, np.exp(LOG_ZERO)))])
        self._by_year[key] = np.tile(added[of_year], (2, 1))

    def _value_weights(self, spec: CurveSpec) -> Array:
        """(n_size, n_value) the part that the logarithm of each of a curve's `values` has in each class."""
        sizes, n_values = self.dims.sizes, len(spec.values)
        if spec.form == "spline":
            return spline_basis(np.array(spec.knots), sizes, spec.level_beyond_knots)
        if spec.form == "free":
            return np.eye(n_values)[np.minimum(np.arange(len(sizes)), n_values - 1)]
        return np.eye(len(sizes), n_values)

    def _write_rows(self) -> None:
        """A row's logarithm is its formula, in the classes that have no value, plus a sum of parameters."""
        design, n_size = self.design, len(self.dims.sizes)
        for form, count in self.forms:
            rows = [row for row in self._rows if row.curve.spec.form == form]
            if isinstance(form, OwnFunction):
                parts = [[parameter.parts(*row.moment) for parameter in row.curve.parameters] for row in rows]
                sums = [pair[i] for i in (0, 1) for row in parts for pair in row]
                design.add_sums(f"curve {form}", sums, 2, count, len(form.parameters))
            elif names := CURVE_FORMS[form]:
                sums = [row.curve.parameters[i].log_in(*row.moment) for i in range(len(names)) for row in rows]
                design.add_sums(f"curve {form}", sums, len(names), count, 1)
                powers = [row.curve.parameters[i].log_power(*row.moment) for i in range(len(names)) for row in rows]
                if any(powers):
                    design.add_sums(f"log_power {form}", powers, len(names), count, 1)
        additions: list[Sum] = []
        by_formula, divisor = np.ones((2, len(self._rows), n_size))
        for i, row in enumerate(self._rows):
            spec, values = row.curve.spec, [value.log_in(*row.moment) for value in row.curve.values]
            height = [pair for parameter in row.curve.height for pair in parameter.log_in(*row.moment)]
            for weights in self._value_weights(spec):
                additions.append([p for j in np.flatnonzero(weights) for p in times(weights[j], values[j])] + height)
            by_formula[i, : len(values)] = 0
            divisor[i] = np.arange(1, n_size + 1) == (n_size if spec.one_at == "last_class" else spec.one_at)
        if any(additions):
            design.add_sums("curve_additions", additions, len(self._rows), n_size)
            design.data["curve_by_formula"] = by_formula
        if divisor.any():
            design.data["curve_divisor"] = divisor
        if any(at_maximum := [row.curve.spec.one_at == "maximum" for row in self._rows]):
            design.data["curve_at_maximum"] = np.array(at_maximum, dtype=float)[:, None]
        design.data["constant_curves"] = np.array(self._constants)

    def _smooth(self) -> None:
        """Penalize steps between classes in free curves, on the log scale but for molting."""
        dims, design = self.dims, self.design
        for topic, roles in (("selectivity", ("selectivity", "retention")), ("molting", ("molting",))):
            if not (weight := getattr(dims.settings.penalties, f"{topic}_smoothness")):
                continue
            term, weights = penalty(f"{topic} smoothness"), np.zeros(len(self._rows))
            for i, row in enumerate(self._rows):
                key, spec = row.curve.key, row.curve.spec
                estimated = any(one.phase > 0 for value in spec.values for one in (value, *value.blocks))
                if key[0] in roles and spec.form in ("free", "spline"):
                    in_use = i in self.rows(*key)[: dims.n_fitted + bool(key[1])]
                    weights[i] = weight * in_use * (estimated or dims.conventions.smoothed_values == "all")
            design.add_constant(term, weights.sum() * (len(dims.sizes) - 1) * HALF_LOG_2PI)
            design.count(f"{topic}_steps", [term] * len(weights), weights / 2)

    def _both_ways(self, role: str, fleet: str, sex: Sex) -> Indices:
        spec = self._specs.get((role, fleet, sex))
        if spec is None and sex == "female":
            return self._both_ways(role, fleet, "male")
        if spec and spec.mirror:
            return self._both_ways(role, spec.mirror, sex)
        if spec and spec.form not in ("all", "none"):
            return self._by_year[role, fleet, sex]
        everything = self._nearly_all if role == "retention" else self._all
        return np.full((2, len(self.dims.years)), everything if spec and spec.form == "all" else self._none)

    def rows(self, role: str, fleet: str, sex: Sex) -> Indices:
        """(n_year,) a curve's row in each year."""
        running, ended = self._both_ways(role, fleet, sex)
        return np.where(self.dims.years > self.dims.last_year, ended, running)

    def rows_by_sex(self, role: str, fleet: str = "") -> Indices:
        """(n_year, n_sex)."""
        if (role, fleet) not in self._by_sex:
            self._by_sex[role, fleet] = np.stack([self.rows(role, fleet, sex) for sex in self.dims.sexes], axis=1)
        return self._by_sex[role, fleet]

    def values(self, table: Array, role: str, fleet: str = "", years: slice | int = slice(None)) -> Array:
        """(n_year, n_sex, n_size) a curve, from the output `curves`. `years` are positions."""
        factors = self.hosts(fleet) if role == "selectivity" else [fleet]
        return math.prod(table[self.rows_by_sex(role, name)[years]] for name in factors)  # type: ignore[return-value]

    def hosts(self, fleet: str) -> list[str]:
        """The fleets whose selectivities multiply to give this one's: itself, and any that it lies within."""
        host = self.dims.settings.fleets[fleet].within
        return [fleet, *(self.hosts(host) if host else [])]

    def product(self, fleet: str, sex: int, year: int, constant: float = 1.0, slope: float = 0.0) -> int:
        """The row, in the table of products, of selectivity x (constant + slope x retention). `year` is a position."""
        if not fleet:
            return self._products.setdefault(((self._all,), self._none, 1.0, 0.0), len(self._products))
        if (fleet, sex) not in self._factors:
            name = self.dims.sexes[sex]
            selecting = np.stack([self._both_ways("selectivity", host, name) for host in self.hosts(fleet)], axis=-1)
            self._factors[fleet, sex] = selecting.tolist(), self._both_ways("retention", fleet, name).tolist()
        selectivity, retention = self._factors[fleet, sex]
        keys = [
            (tuple(selectivity[i][year]), retention[i][year] if slope else self._none, constant, slope) for i in (0, 1)
        ]
        return [self._products.setdefault(key, len(self._products)) for key in keys][year >= self.dims.n_fitted]

    def write_products(self) -> None:
        selectivities, retention, constant, slope = zip(*self._products, strict=True)
        depth = max(map(len, selectivities))
        self.design.data.update(
            product_rows=np.array(
                [
                    [kept, *rows, *[self._all] * (depth - len(rows))]
                    for kept, rows in zip(retention, selectivities, strict=True)
                ]
            ).T.copy(),
            product_constant=np.array(constant, dtype=float)[:, None],
            product_slope=np.array(slope, dtype=float)[:, None],
        )
