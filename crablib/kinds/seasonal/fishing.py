"""Fishing mortality, its penalties, and the catches that it is fitted to."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from crablib._schema.errors import Problem, Rank, concern, list_years
from crablib._schema.units import label
from crablib.dynamics.arrays import Array
from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.dynamics.mortality import dying_share
from crablib.fitting.model import Outputs
from crablib.fitting.parameters import About, Held, Role
from crablib.fitting.terms import Term, TermKind, penalty
from crablib.kinds.seasonal.curve_table import CurveTable
from crablib.kinds.seasonal.cycle import survival_and_depletion
from crablib.kinds.seasonal.design import Design, Sum, times
from crablib.kinds.seasonal.draws import KEPT, Draws, View
from crablib.kinds.seasonal.gaps import unknown_rates
from crablib.kinds.seasonal.inputs import catch_rows, sets_f_per_effort
from crablib.kinds.seasonal.parameter import Estimate, parameter_name

Cell = tuple[str, int, int]  # a fleet, and the positions of a year and season in which it fishes


class Fisheries:
    """The fleets that have catches.

    Attributes:
        rows: The catch rows that open a fishery in the model's years, peeled or not.
        fleets: The names of those that do, in the order of the settings.
        log_f: By cell, the logarithm of F on each sex.
        cells: (3, n_cell) the fleet, year and season of each, as positions.
        handling: (n_fleet, n_year) the share of discards that die; 0 where none is given.
        confidential: (n_fleet, n_year) whether any of a fleet's catches is marked.
        unknown: (n_fleet, n_year) whether it fishes with no catch or effort to tell its F.
        open: (n_fleet, n_year, n_season) whether a fleet fishes, in the years fitted.
        open_years: (n_fleet, n_year) whether it does so in any season.
    """

    def __init__(self, design: Design, curve_table: CurveTable) -> None:
        self.design, self.dims, self.curve_table = design, design.dims, curve_table
        dims = self.dims
        self._all_rows = catch_rows(dims.stock.tables["catch"], len(dims.sexes))
        self._all_rows = self._all_rows[self._all_rows["opens"]]
        self.rows = self._all_rows[self._all_rows["year"].between(*dims.settings.years)]
        self.fleets = tuple(name for name in dims.settings.fleets if name in set(self.rows["fleet"]))
        self._by_effort = self._proportional_to_effort()
        self.log_f: dict[Cell, list[Sum]] = {}
        self.handling = np.zeros((len(self.fleets), len(dims.years)))
        self.unknown = np.zeros(self.handling.shape, dtype=bool)
        offsets = [self._declare(fleet, name) for fleet, name in enumerate(self.fleets)]
        self._scale_with_effort()
        design.add_sums("female_f_offset", offsets)
        self.cells = np.array([(self.fleets.index(name), year, season) for name, year, season in self.log_f]).T
        self.open = np.zeros((*self.handling.shape, dims.calendar.n_seasons), dtype=bool)
        self.open[tuple(self.cells)] = self.cells[1] < dims.n_fitted
        self.open_years = self.open.max(axis=2)
        self.confidential = np.zeros(self.handling.shape, dtype=bool)
        for name, year in self.rows.loc[self.rows["confidential"], ["fleet", "year"]].itertuples(index=False):
            self.confidential[self.fleets.index(name), year - dims.first_year] = True
        self._write_mortality()
        if dims.settings.penalties.mean_f:
            self._write_mean_f()

    def _proportional_to_effort(self) -> pd.Series:
        """Which rows have effort, at a time when their fleet has no catch and takes its F from effort."""
        rows, specs = self.rows, self.dims.settings.fleets
        fleets = [name for name in self.fleets if specs[name].fishing.without_catch == "proportional_to_effort"]
        caught = (rows["amount"] > 0).groupby([rows["fleet"], rows["year"], rows["season"]]).transform("any")
        return rows["fleet"].isin(fleets) & (rows["effort"] > 0) & ~caught

    def _cell(self, row: Any) -> Cell:
        return row.fleet, row.year - self.dims.first_year, row.season - 1

    def _scale_with_effort(self) -> None:
        """F is effort times the series' summed F over its summed effort, for each sex."""
        known = self.rows[sets_f_per_effort(self.rows)]
        for row in self.rows[self._by_effort].itertuples():
            own = known[known["series"] == row.series]
            fitted = (own["year"] <= self.dims.last_year).to_numpy()
            weights = fitted * row.effort / max(own["effort"][fitted].sum(), 1e-300)
            self.log_f[self._cell(row)] = [
                self.design.mixture(
                    [(self.log_f[self._cell(one)][sex], w) for one, w in zip(own.itertuples(), weights, strict=True)]
                )
                for sex in range(len(self.dims.sexes))
            ]

    def _declare(self, fleet: int, name: str) -> Sum:
        """Declare a fleet's parameters and penalties, and return its female offset."""
        design, dims = self.design, self.dims
        spec, rows = dims.settings.fleets[name].fishing, self.rows[self.rows["fleet"] == name]
        years, seasons = rows["year"].to_numpy(dtype=int) - dims.first_year, rows["season"].to_numpy(dtype=int) - 1
        np.fmax.at(self.handling[fleet], years, rows["handling_mortality"].to_numpy(dtype=float))
        listed = list(zip(years.tolist(), seasons.tolist(), strict=True))
        scaled = {cell for cell, by_effort in zip(listed, self._by_effort[rows.index], strict=True) if by_effort}
        of_males, of_females = (rates.to_numpy() for rates in unknown_rates(dims.settings, rows))
        self.unknown[fleet, years[of_males | of_females]] = True
        takes_usual = dims.conventions.unknown_catch == "usual_f"
        usual, usual_female = (set(compress(listed, which & takes_usual)) for which in (of_males, of_females))
        used = any(cell[0] < dims.n_fitted for cell in set(listed) - usual)
        about = About(Role.FISHING, name, held=Held.LOG)
        mean = design.estimate(parameter_name("log_mean_f", name), spec.log_mean, about, used=used)
        deviation = Estimate(start=0, bounds=spec.deviation_bounds, phase=spec.log_mean.phase)
        males = self._deviations(
            "f", name, sorted(set(listed) - scaled), usual, deviation, spec.mean_weight, spec.deviation_weight
        )
        for cell, terms in males.items():
            self.log_f[name, *cell] = [[(mean, 1.0), *terms]]
        if len(dims.sexes) == 1:
            return []
        offset = [
            (
                design.estimate(
                    parameter_name("female_f_offset", name),
                    spec.female_offset,
                    about._replace(words=f"female F over male F, {name}"),
                    used=used,
                ),
                1.0,
            )
        ]
        cells = sorted({cell for cell, sex in zip(listed, rows["sex"], strict=True) if sex == "female"} - scaled)
        deviation = Estimate(start=0, bounds=(-10, 10), phase=spec.female_offset.phase)
        females = self._deviations(
            "female_f", name, cells, usual_female, deviation, spec.female_mean_weight, spec.female_deviation_weight
        )
        for cell in males:
            by_sex = self.log_f[name, *cell]
            by_sex.append(by_sex[0] + offset + females.get(cell, []))
        return offset

    def _deviations(
        self,
        prefix: str,
        fleet: str,
        cells: list[tuple[int, int]],
        usual: set[tuple[int, int]],
        spec: Estimate,
        mean_weight: float,
        own_weight: float,
    ) -> dict[tuple[int, int], Sum]:
        """Each cell's deviation. In the `usual` ones it is the mean of the others, of the same season if it has any."""
        design, dims = self.design, self.dims
        penalties = dims.settings.penalties
        deviations: dict[tuple[int, int], Sum] = {}
        averaged = []
        for year, season in cells:
            name = parameter_name(f"{prefix}_deviation", fleet, dims.first_year + year, season + 1)
            if (year, season) in usual and name not in dims.stock.params.fixed:
                averaged.append((year, season))
            used = year < dims.n_fitted and (year, season) not in averaged
            words = f"{prefix.replace('_', ' ')} deviation, {fleet}, {dims.first_year + year}, season {season + 1}"
            about = About(Role.FISHING, fleet, year=dims.first_year + year, words=words)
            deviations[year, season] = [(design.estimate(name, spec, about, used=used), float(used))]
        pairs = [terms[0] for terms in deviations.values()]
        if penalties.f_deviation_mean:
            mean = times(1 / max(sum(used for _, used in pairs), 1), pairs)
            design.add_square(penalty("f deviation mean"), mean, penalties.f_deviation_mean * mean_weight)
        if weight := getattr(penalties, f"{prefix}_deviations"):
            term = penalty(f"{prefix.replace('_', ' ')} deviations")
            design.add_constant(term, 0.0)
            for pair in pairs if own_weight else []:
                design.add_square(term, [pair], weight * own_weight)
        known = {cell: terms[0] for cell, terms in deviations.items() if cell not in averaged}
        for year, season in averaged:
            alike = [pair for cell, pair in known.items() if cell[1] == season] or list(known.values())
            deviations[year, season] = times(1 / max(sum(used for _, used in alike), 1), alike)
        return deviations

    def _write_mortality(self) -> None:
        """For each cell and sex: where its F goes, and the products of curves that give deaths and encounters."""
        dims, curve_table, n_sex = self.dims, self.curve_table, len(self.dims.sexes)
        killed, met = [], []
        for (name, year, _), handling in zip(self.log_f, self.handling[tuple(self.cells[:2])].tolist(), strict=True):
            for sex in range(n_sex):
                lands = dims.sexes[sex] in dims.settings.fleets[name].lands
                killed.append(curve_table.product(name, sex, year, handling, (1 - handling) * lands))
                met.append(curve_table.product(name, sex, year))
        _, years, seasons = self.cells
        self.design.add_sums("log_f", [terms for by_sex in self.log_f.values() for terms in by_sex])
        self.design.data.update(
            f_counts=np.repeat(years < dims.n_fitted, n_sex).astype(float),
            f_target=((years * dims.calendar.n_seasons + seasons)[:, None] * n_sex + np.arange(n_sex)).ravel(),
            f_killing=np.array(killed),
        )
        if any(dims.calendar.instantaneous):
            self.design.data["f_meeting"] = np.array(met)

    def _write_mean_f(self) -> None:
        """Pull each fleet's mean F on each sex in each season, with closed years as zero, towards what is expected."""
        dims, design = self.dims, self.design
        groups: dict[tuple[str, int, int], list[int]] = defaultdict(list)
        for cell, (name, _, season) in enumerate(self.log_f):
            for sex in range(len(dims.sexes)):
                if dims.sexes[sex] in dims.settings.fleets[name].fishing.expected_f:
                    groups[name, season, sex].append(cell * len(dims.sexes) + sex)
        shares = np.zeros((len(groups), len(design.data["f_counts"])))
        for row, members in zip(shares, groups.values(), strict=True):
            row[members] = design.data["f_counts"][members] / dims.n_fitted
        specs = [(dims.settings.fleets[name].fishing, dims.sexes[sex]) for name, _, sex in groups]
        design.data.update(
            mean_f_shares=shares,
            mean_f_expected=np.log([spec.expected_f[sex] for spec, sex in specs]),
            mean_f_variance=np.array([spec.expected_f_sd[1] ** 2 for spec, _ in specs]),
        )
        design.early["mean_f_variance"] = np.array([spec.expected_f_sd[0] ** 2 for spec, _ in specs])
        weights = dims.settings.penalties.mean_f * np.sign(shares.sum(axis=1))
        design.count("mean_f", [penalty("mean f")] * len(groups), weights)
        design.add_constant(penalty("mean f"), weights.sum() * HALF_LOG_2PI)

    def rates(self, outputs: Outputs) -> Array:
        """(n_year, n_fleet, n_season, n_sex) F on fully selected crab."""
        fleets, years, seasons = self.cells
        rates = np.zeros((len(self.dims.years), len(self.fleets), self.dims.calendar.n_seasons, len(self.dims.sexes)))
        rates[years, fleets, seasons] = outputs["f"].reshape(len(years), -1)
        return rates

    def curves(self, outputs: Outputs, years: slice) -> tuple[Array, Array]:
        """(n_year, n_fleet, n_sex, n_size) selectivity, and the share of what is caught that is landed."""
        table, specs = outputs["curves"], self.dims.settings.fleets
        selectivity, retention = (
            np.stack([self.curve_table.values(table, role, name, years) for name in self.fleets], axis=1)
            for role in ("selectivity", "retention")
        )
        lands = np.array([[sex in specs[name].lands for sex in self.dims.sexes] for name in self.fleets])
        return selectivity, retention * lands[:, :, None]

    def removals(self, outputs: Outputs) -> tuple[Array, Array]:
        """(n_fitted, n_fleet) the weight retained, and that of dead discards."""
        dims, fitted = self.dims, slice(self.dims.n_fitted)
        f = self.rates(outputs)[fitted]
        selected, landed = self.curves(outputs, fitted)
        retained, dying = selected * landed, selected * (1 - landed) * self.handling.T[fitted, :, None, None]
        natural = dims.season_shares[fitted, :, None, None, None] * outputs["mortality"][fitted, None]
        deaths, encounters = (
            natural + np.einsum("ykjh,ykhl->yjhl", f, v)[:, :, :, None] for v in (retained + dying, selected)
        )
        depletion = survival_and_depletion(deaths, encounters, dims.calendar)[1]
        exposed = (outputs["numbers"][fitted] * dims.weight[fitted, None] * dying_share(depletion)).sum(axis=3)
        per_curve = np.einsum("ykjh,yjhl->ykhl", f, exposed)
        return (per_curve * retained).sum(axis=(2, 3)), (per_curve * dying).sum(axis=(2, 3))

    def warnings(self, outputs: Outputs) -> Iterator[Problem]:
        """What each fleet kills in the years in which nothing but the penalties holds its F."""
        dims = self.dims
        unknown = self.unknown[:, : dims.n_fitted] & (dims.conventions.unknown_catch == "free_f")
        for fleet in np.flatnonzero(unknown.any(axis=1)):
            years = np.flatnonzero(unknown[fleet])
            when = list_years((dims.first_year + years).tolist())
            killed = np.sum(self.removals(outputs), axis=0)[years, fleet].sum()
            amount = f"{killed:,.{0 if killed >= 100 else 3}f} {label(dims.stock.params.units.weight)}"
            yield concern(
                Rank.ADVICE,
                f"{self.fleets[fleet]} has a catch that is not known in {when}. As in GMACS, its F there runs free"
                + ("" if self.confidential[fleet, years].any() else f", and it kills {amount} in those years")
                + ". To give it the fleet's usual F, set model.conventions.unknown_catch=usual_f.",
            )

    def write_catches(self, draws: Draws) -> pd.DataFrame:
        """Write the catch likelihood's arrays, and return its rows."""
        dims, design, rows = self.dims, self.design, self.rows
        for row in rows.itertuples():
            view = View(row.fleet, row.year - dims.first_year, row.season - 1, row.sex, KEPT[row.type], "through")
            draws.add_total(view, dict(enumerate(self.log_f[view[:3]])), row.measure == "weight", own_mortality=True)
        fitted = (rows["year"] <= dims.last_year).to_numpy()
        caught, effort = (fitted & (rows[column] > 0).to_numpy() for column in ("amount", "effort"))
        counts_empty = dims.conventions.empty_catch_rows == "counted"
        counted = fitted & ~self._by_effort.to_numpy() & (caught | effort | counts_empty)
        design.data.update(
            catch_log_observed=np.log(np.where(caught, rows["amount"], 1)),
            catch_known=caught.astype(float),
            catch_variance=np.where(fitted, np.log1p(rows["cv"] ** 2), 1),
        )
        if ((rows["effort"] > 0) & ~(rows["amount"] > 0) & ~self._by_effort).any():
            members = (rows["series"].to_numpy() == rows["series"].unique().astype(object)[:, None]).astype(float)
            both = members * (fitted & sets_f_per_effort(rows).to_numpy())
            design.data.update(
                catch_log_effort=np.log(np.where(effort, rows["effort"], 1)),
                catch_by_effort=(effort & ~caught).astype(float),
                catch_series=members,
                catch_q_shares=both / np.maximum(both.sum(axis=1, keepdims=True), 1),
            )
        weight = {name: spec.weight for name, spec in dims.settings.catches.items()}
        design.count(
            "catch",
            [Term(TermKind.CATCH, name) for name in rows["series"]],
            counted * [weight.get(name, 1.0) for name in rows["series"]],
        )
        for name in rows["series"][counted]:
            design.add_constant(Term(TermKind.CATCH, name), weight.get(name, 1.0) * HALF_LOG_2PI)
        unfitted = self._all_rows[~self._all_rows["year"].between(dims.first_year, dims.last_year)]
        if dims.conventions.unfitted_catch_rows == "counted":
            for name, cv in unfitted[["series", "cv"]].itertuples(index=False):
                constant = HALF_LOG_2PI + 0.5 * np.log(np.log1p(cv**2))
                design.add_constant(Term(TermKind.CATCH, name), weight.get(name, 1.0) * constant)
        return rows.assign(fitted=fitted)
