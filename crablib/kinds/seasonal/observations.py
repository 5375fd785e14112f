"""Indices, tags and molt increments, as arrays."""

import numpy as np
import pandas as pd

from crablib._schema.errors import InputError, Problem, where
from crablib._schema.own import OwnFunction
from crablib.dynamics.likelihoods import HALF_LOG_2PI
from crablib.fitting.parameters import About, Role
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.peeling import main_survey, unseen
from crablib.kinds.seasonal.biology import GrowthMatrices
from crablib.kinds.seasonal.curve_table import CurveTable
from crablib.kinds.seasonal.design import Design, Sum, Yearly, effect_in
from crablib.kinds.seasonal.dimensions import Dimensions
from crablib.kinds.seasonal.draws import KEPT, Draws, View
from crablib.kinds.seasonal.inputs import index_rows, observable
from crablib.kinds.seasonal.parameter import parameter_name


class Indices:
    """The index series.

    Attributes:
        rows: Their observations in the model's years, with `fitted` False for those that a peel leaves out.
    """

    def __init__(self, design: Design, fishing_fleets: tuple[str, ...]) -> None:
        self.design, self.dims = design, design.dims
        dims, specs = self.dims, self.dims.settings.indices
        self._own: dict[tuple[str, str], Yearly] = {}
        for name, spec in specs.items():
            if spec.catchability:
                self._own["catchability", name] = design.yearly(
                    "catchability", [name], spec.catchability, About(Role.CATCHABILITY, series=name)
                )
        for name, spec in specs.items():
            if spec.extra_cv:
                self._own["extra_cv", name] = design.yearly(
                    "log_extra_cv", [name], spec.extra_cv, About(Role.EXTRA_CV, series=name), True
                )
        rows = index_rows(dims.stock.tables["indices"], specs)
        rows = rows[observable(rows, *dims.settings.years)]
        kept = rows[observable(rows, dims.first_year, dims.last_year)]
        surveys = set(rows["series"][~rows["fleet"].isin(fishing_fleets)])
        main = main_survey(dims.stock.params.peel, rows, surveys)
        self._main_gear = specs[main].fleet if main else None  # its other series, such as the other sex, go with it
        self._newest_survey = kept.loc[kept["fleet"] == self._main_gear, "year"].max()
        self.rows = rows.assign(fitted=self.survive_peel(rows))
        self._effects = {
            ("catchability", name): self._declare_effects(name) for name in specs if self._owner(name) == name
        }

    def _owner(self, series: str) -> str:
        shared = self.dims.settings.indices[series].catchability_of
        return self._owner(shared) if shared else series

    def _declare_effects(self, series: str) -> dict[int, int]:
        """On a catchability, from the first year to the last of the series that share it."""
        years = self.rows["year"][[self._owner(name) == series for name in self.rows["series"]]]
        about = About(Role.CATCHABILITY, self.dims.settings.indices[series].fleet, series)
        span = range(years.min(), years.max() + 1) if len(years) else range(0)
        return self.design.effects.on(parameter_name("catchability", series), about, span, self.dims.last_year + 1)

    def survive_peel(self, rows: pd.DataFrame) -> pd.Series:
        """Which index or composition rows are fitted."""
        dims, of_main = self.dims, rows["fleet"] == self._main_gear
        left_out = unseen(dims.stock.params.peel, rows["year"], of_main, self._newest_survey)
        return observable(rows, dims.first_year, dims.last_year) & ~left_out

    def log_of(self, quantity: str, series: str, year: int) -> Sum:
        """The logarithm of a series' catchability or extra CV. It is empty if the series has none."""
        if shared := getattr(self.dims.settings.indices[series], f"{quantity}_of"):
            return self.log_of(quantity, shared, year)
        own = self._own.get((quantity, series))
        effect = effect_in(self._effects.get((quantity, series), {}), year)
        return (own.log_in(year, self.dims.blocks_closed(year)) if own else []) + effect

    def write(self, draws: Draws) -> None:
        dims, design, rows = self.dims, self.design, self.rows
        if rows.empty:
            return
        specs = [dims.settings.indices[name] for name in rows["series"]]
        extra = []
        for row, spec in zip(rows.itertuples(), specs, strict=True):
            kept = KEPT["retained" if spec.retained_only else "total"]
            view = View(row.fleet, row.year - dims.first_year, row.season - 1, row.sex, kept, row.timing, row.maturity)
            log_q = dict.fromkeys((0, 1), self.log_of("catchability", row.series, row.year))
            by_weight = (spec.follows if row.measure == "relative" else row.measure) == "biomass"
            draws.add_total(view, log_q, by_weight, dims.conventions.sampling_mortality == "own")
            extra.append(self.log_of("extra_cv", row.series, row.year))
        fitted = rows["fitted"].to_numpy()
        design.add_sums("log_extra_cv", extra)
        design.add_sums("index_log_q", [self.log_of("catchability", row.series, row.year) for row in rows.itertuples()])
        for name, spec in dims.settings.indices.items():
            if isinstance(spec.likelihood, OwnFunction):
                observed = rows["amount"].where(rows["amount"] > 0, 1).to_numpy(dtype=float)
                design.own_likelihoods.add_index(
                    name, spec.likelihood, np.flatnonzero(rows["series"] == name), observed
                )
        design.data.update(
            index_log_observed=np.log(np.where(fitted, rows["amount"], 1)),
            index_variance=np.where(fitted, np.log1p(rows["cv"] ** 2), 1) / [spec.precision for spec in specs],
            index_has_extra=np.array([bool(terms) for terms in extra], dtype=float),
        )
        design.count(
            "index", [Term(TermKind.INDEX, name) for name in rows["series"]], fitted * [spec.weight for spec in specs]
        )


def write_tags(design: Design, curve_table: CurveTable, growth: GrowthMatrices) -> pd.DataFrame:
    """Write the recaptures of each group of tags by class, and return the rows with their `group` and `class`."""
    dims = design.dims
    rows = dims.stock.tables["tags"]
    if rows.empty:
        return rows
    years = rows["recapture_year"].to_numpy(dtype=float, na_value=dims.first_year).astype(int)
    positions = np.clip(years - dims.first_year, 0, len(dims.years) - 1)
    fitted = (years <= dims.last_year) | (dims.stock.params.peel.years == 0)
    release, recapture = dims.class_of(rows["release_size"]), dims.class_of(rows["recapture_size"])
    matrices = [growth.of_period(sex) for sex in range(len(dims.sexes))]
    n_matrix, n_size = len(growth.sex), len(dims.sizes)
    groups: dict[tuple[int, str, int], tuple[int, int]] = {}
    of_row = []
    for row, year, start in zip(rows.itertuples(), positions.tolist(), release.tolist(), strict=True):
        sex = dims.sexes_in(row.sex)[0]
        if row.growth_period > len(matrices[sex]):
            remedy = f"Growth of {row.sex}s has {len(matrices[sex])} distinct periods, counted in order of first use."
            raise InputError(Problem(where(row, "growth_period"), f"found {row.growth_period}", remedy))
        source = ((row.years_at_liberty - 1) * n_matrix + matrices[sex][row.growth_period - 1]) * n_size + start
        of_row.append(
            groups.setdefault((source, row.fleet, year), (len(groups), curve_table.product(row.fleet, sex, year)))[0]
        )
    counts = np.zeros((len(groups), n_size))
    np.add.at(counts, (np.array(of_row), recapture), fitted * rows["crab"].to_numpy())
    design.data.update(
        tag_source=np.array([source for source, _, _ in groups]),
        tag_product=np.array([product for _, product in groups.values()]),
        tag_counts=counts,
        tag_molting=np.array([curve_table.rows("molting", "", dims.sexes[sex])[0] for sex in growth.sex]),
    )
    design.count("tags", [Term(TermKind.TAGS)], [dims.settings.growth_data.tag_weight])
    return rows.assign(group=of_row, fitted=fitted, release_size=dims.sizes[release], recapture_class=recapture)


def fits_increments(dims: Dimensions) -> bool:
    return dims.conventions.increment_data == "fitted" and not dims.stock.tables["increments"].empty


def write_increments(design: Design, growth: GrowthMatrices) -> None:
    """Increments have no date, and are compared with the growth of the first year."""
    dims, spec = design.dims, design.dims.settings.growth_data
    rows = dims.stock.tables["increments"]
    sexes = np.array([dims.sexes_in(sex)[0] for sex in rows["sex"]])
    growth.write_increments("increments", sexes, np.full(len(rows), dims.first_year), rows["size"].to_numpy())
    design.data["increments_observed"] = rows["increment"].to_numpy()
    if spec.increment_likelihood == "lognormal":
        design.data["increments_variance"] = rows["cv"].to_numpy() ** 2
        design.add_constant(Term(TermKind.INCREMENTS), spec.increment_weight * len(rows) * HALF_LOG_2PI)
    design.count("increments", [Term(TermKind.INCREMENTS)], [spec.increment_weight])
