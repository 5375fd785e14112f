"""A stock's tables as the arrays that the known-catch model reads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crablib._schema.own import OwnFunction
from crablib.dynamics.arrays import Array
from crablib.fitting.terms import Term, TermKind, penalty
from crablib.kinds.effects import RECRUITMENT, Run
from crablib.kinds.indices import observed_indices
from crablib.kinds.known_catch.layout import Layout
from crablib.kinds.known_catch.settings import Composition, Source
from crablib.kinds.own import Scorers
from crablib.kinds.peeling import main_survey, unseen

MODELLED = -1.0  # in place of reported discards
_PENALTIES = penalty("recruitment"), penalty("catch above stock")


@dataclass(frozen=True)
class Structure:
    """What fixes the shape of the calculation. `slices` names runs of the values picked from the parameters."""

    slices: tuple[tuple[str, int, int], ...]
    estimates_growth: bool
    most_years_at_liberty: int
    own_curves: tuple[tuple[int, OwnFunction], ...]
    scorers: Scorers
    effects: tuple[Run, ...]


class Arrays:
    """Arrays over every year of the full model and the one after it. A peel only changes their values.

    Attributes:
        fleets: Their names, with the summer fleet last.
        indices, samples, tag_groups: A row for each datum that the model predicts. `used` is False if peeled.
        bins: The compositions table, with each row's `sample` and its `bin` in the sample.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.stock, self.model = layout, layout.stock, layout.model
        self.years = np.arange(self.model.first_year, self.model.last_year + 2)
        self.fleets = sorted(self.model.fleets, key=lambda name: name == self.model.summer_fleet)
        self.weight = self.stock.tables["sizes"]["weight"].to_numpy(dtype=float)
        self.summer_timing = np.nan_to_num(self.by_year_and_fleet("timing", "retained")[:, -1])
        self.indices = observed_indices(self.stock.tables["indices"])
        self.bins, self.samples = self._compositions()
        self._random_recruits = RECRUITMENT in self.stock.params.random_effects
        self._mark_used()
        self._add_own_likelihoods()
        self.tags = self.stock.tables["tags"]
        self.tag_groups = self.tags.groupby(["years_at_liberty", "release_size"], as_index=False)["crab"].sum()
        self.terms = (
            *(Term(TermKind.INDEX, name) for name in self.model.indices),
            *(Term(TermKind.COMPOSITION, name) for name in self.model.compositions),
            *([Term(TermKind.TAGS)] if self.model.tags else []),
            *(term for term in _PENALTIES if term != _PENALTIES[0] or not self._random_recruits),
        )

    def size_class(self, sizes: Any) -> Any:
        return np.searchsorted(self.layout.edges, np.asarray(sizes, dtype=float), side="right") - 1

    def structure(self) -> Structure:
        stops = np.cumsum([len(group) for group in self.layout.positions.values()]).tolist()
        slices = tuple(zip(self.layout.positions, [0, *stops[:-1]], stops, strict=True))
        longest = int(max(self.tags["years_at_liberty"], default=1))
        own_curves = tuple(self.layout.own_curves)
        return Structure(
            slices,
            self.model.growth == "estimated",
            longest,
            own_curves,
            self.layout.own_likelihoods.scorers,
            self.layout.effects.runs,
        )

    def data(self, term_weights: Array) -> dict[str, Any]:
        layout, model = self.layout, self.model
        return {
            **self._picks(),
            **layout.effects.data,
            "edges": layout.edges,
            "midpoints": layout.midpoints,
            "base_m": float(self.stock.params.natural_mortality or 0),
            "has_higher_m": layout.midpoints > (model.higher_mortality_from or np.inf),
            "given_growth": self._given_growth(),
            "summer_start": model.summer_start,
            "constant": model.composition_constant,
            "in_model": 1.0 * (self.years <= layout.last_year),
            "term_of": self._term_of() * term_weights[: len(self.terms), None],
            **layout.curve_arrays,
            **layout.own_likelihoods.data,
            **self._recruitment(),
            **self.fisheries(),
            **self._rows(),
            **self._index_data(),
            **self._composition_data(),
            **self._tag_data(),
        }

    def _picks(self) -> dict[str, Array]:
        """Matrices that give each value from the parameters, and the logarithm of any factor on it."""
        layout, first = self.layout, {group: start for group, start, _ in self.structure().slices}
        pick = np.eye(len(layout.parameters.names) + 2)[[i for group in layout.positions.values() for i in group]]
        factor = np.zeros_like(pick)
        for matrix, effects in ((pick, layout.added), (factor, layout.multiplied)):
            for group, place, position in effects:
                matrix[first[group] + place, position] = 1
        return {"pick": pick} | ({"pick_log_factor": factor} if layout.multiplied else {})

    def _compositions(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        bins = self.stock.tables["compositions"]
        bins = bins.assign(
            sample=bins.groupby(["series", "year"]).ngroup(),
            bin=self.size_class(bins["size"]) + len(self.weight) * (bins["shell"] == "old"),
        )
        shells = bins.groupby(["sample", "shell"]).agg(
            counted=("value", "sum"), measured=("crab_measured", "first"), given=("sample_size", "first")
        )
        shells["measured"] = shells["measured"].fillna(shells["counted"])
        sizes = shells.groupby("sample")[["measured", "given"]].sum(min_count=1)
        samples = bins.groupby("sample")[["series", "year", "shell"]].first()
        settings = [self.model.compositions[name] for name in samples["series"]]
        share, most = [s.sample_share for s in settings], [s.max_sample_size or np.inf for s in settings]
        factors = [self.stock.params.sample_size_factors.get(name, 1.0) for name in samples["series"]]
        sample_size = sizes["given"].fillna(np.minimum(sizes["measured"] * share, most)) * factors
        return bins, samples.assign(sample_size=sample_size.astype(float))

    def _mark_used(self) -> None:
        peel, last_year, indices = self.stock.params.peel, self.layout.last_year, self.indices
        main = main_survey(peel, indices, [name for name, index in self.model.indices.items() if not index.fleet])
        newest = indices["year"][(indices["series"] == main) & (indices["year"] <= last_year)].max()
        for rows in (indices, self.samples):
            rows["used"] = (rows["year"] <= last_year) & ~unseen(peel, rows["year"], rows["series"] == main, newest)

    def _add_own_likelihoods(self) -> None:
        own, n_size = self.layout.own_likelihoods, len(self.weight)
        for name, index in self.model.indices.items():
            if isinstance(index.likelihood, OwnFunction):
                rows = np.flatnonzero(self.indices["series"] == name)
                own.add_index(name, index.likelihood, rows, self.indices["value"].to_numpy(dtype=float))
        for name, series in self.model.compositions.items():
            if isinstance(series.likelihood, OwnFunction):
                shells = self.samples["shell"][self.samples["series"] == name]
                cells = {i: 2 * n_size * i + np.arange(n_size * (1 + (shell != "all"))) for i, shell in shells.items()}
                own.add_compositions(name, series.likelihood, cells, self.observed_shares())

    def _given_growth(self) -> Array:
        growth = np.zeros((len(self.weight),) * 2)
        if self.model.growth == "given":
            table = self.stock.tables["growth"]
            growth[self.size_class(table["from_size"]), self.size_class(table["to_size"])] = table["share"]
            growth /= growth.sum(axis=1, keepdims=True)
        return growth

    def _recruitment(self) -> dict[str, Any]:
        """The last year's recruits, and any later ones, are the mean of those just before."""
        settings, n_estimated = self.model.recruitment, self.layout.last_year - self.model.first_year
        has_deviation = 1.0 * (self.years[:-2] < self.layout.last_year)
        source = np.eye(len(self.years), len(has_deviation)) * has_deviation
        source[n_estimated:, n_estimated - settings.last_year_is_mean_of : n_estimated] = (
            1 / settings.last_year_is_mean_of
        )
        return {
            "has_deviation": has_deviation,
            "deviation_mean": has_deviation / n_estimated * (not self._random_recruits),
            "recruit_source": source,
            "recruit_offset": np.where(np.arange(len(self.weight)) < settings.classes, 0.0, -1e3),
            "recruit_sd": settings.log_sd,
        }

    def by_year_and_fleet(self, column: str, catch_type: str) -> Array:
        """(n_year, n_fleet) a column of the catch table, NaN where it has no row or a peel leaves it out."""
        catch = self.stock.tables["catch"]
        catch = catch[(catch["type"] == catch_type) & (catch["year"] <= self.layout.last_year)]
        values = np.full((len(self.years), len(self.fleets)), np.nan)
        values[catch["year"] - self.years[0], [self.fleets.index(name) for name in catch["fleet"]]] = catch[column]
        return values

    def fisheries(self) -> dict[str, Any]:
        fleets = [self.model.fleets[name] for name in self.fleets]
        retained = np.nan_to_num(self.by_year_and_fleet("number", "retained"))
        discards = self.by_year_and_fleet("number", "total") - retained
        discards = np.where(np.isnan(discards), self.by_year_and_fleet("number", "discard"), discards)
        for k, fleet in enumerate(fleets):
            known = ~np.isnan(discards[:, k])
            ratios = discards[known & (retained[:, k] > 0), k] / retained[known & (retained[:, k] > 0), k]
            # Years without a report take the mean ratio of those with one.
            discards[~known, k] = retained[~known, k] * (ratios.mean() if len(ratios) else 0.0)
            if fleet.discards == "modelled":
                discards[:, k] = MODELLED
        curve, years = self.layout.curve, self.years.tolist()
        return {
            "retained": retained,
            "reported_discards": discards,
            "timing": self.summer_timing,
            "handling_mortality": np.array([fleet.handling_mortality for fleet in fleets]),
            "fleet_selectivity": np.array([[curve("selectivity", f.selectivity, y) for f in fleets] for y in years]),
            "fleet_retention": np.array([[curve("retention", name, y) for name in self.fleets] for y in years]),
        }

    def _rows(self) -> dict[str, Any]:
        """When and through what gear each index row, then each composition, looks at the stock."""
        timing = self.summer_timing
        dated = self.indices.assign(before=self.indices["catch_share_before"].fillna(0))
        dates = {(row.series, row.year): (row.timing, row.before) for row in dated.itertuples()}
        rows = [
            self._row(by_name[name], int(year), *dates.get((name, year), (0.0, 0.0)), timing[year - self.years[0]])
            for table, by_name in ((self.indices, self.model.indices), (self.samples, self.model.compositions))
            for name, year in zip(table["series"], table["year"], strict=True)
        ]
        return {f"row_{key}": np.array([row[key] for row in rows]) for key in rows[0]}

    def _row(self, source: Source, year: int, timing: float, before: float, fishery_timing: float) -> dict[str, Any]:
        fleet = self.model.fleets.get(source.fleet or "")
        name = source.fleet or self.model.summer_fleet
        catch_type = source.type if isinstance(source, Composition) else "retained"
        in_summer = (fleet or source).season == "summer"
        summer_survey = float(in_summer and not fleet)
        return {
            "year": year - self.model.first_year,
            "season": int(in_summer),
            "fleet": self.fleets.index(name),
            "selectivity": self.layout.curve("selectivity", (fleet or source).selectivity or "", year),
            "retention": self.layout.curve("retention", name, year),
            "kept": float(not fleet or catch_type != "discard"),
            "released": float(not fleet or catch_type != "retained"),
            "depletion": 0.5 if fleet and not isinstance(source, Composition) else 0.0,
            "timing": timing * summer_survey,
            "catch_before": before * summer_survey,
            "fishery_timing": fishery_timing * summer_survey,
        }

    def _index_data(self) -> dict[str, Any]:
        settings = [self.model.indices[name] for name in self.indices["series"]]
        return {
            "index_log_observed": np.log(self.indices["value"].to_numpy(dtype=float)),
            "index_variance": np.log1p(self.indices["cv"].to_numpy(dtype=float) ** 2),
            "index_has_extra": np.array([index.extra_variance for index in settings], dtype=bool),
            "index_unit": np.where((self.indices["measure"] == "biomass").to_numpy()[:, None], self.weight, 1.0),
            "given_q": np.array(
                [1.0 if index.catchability == "estimated" else index.catchability for index in settings]
            ),
        }

    def observed_shares(self) -> Array:
        counts = np.zeros((len(self.samples), 2 * len(self.weight)))
        counts[self.bins["sample"], self.bins["bin"].to_numpy(dtype=int)] = self.bins["value"]
        return counts / counts.sum(axis=1, keepdims=True)

    def _composition_data(self) -> dict[str, Any]:
        return {
            "observed_shares": self.observed_shares(),
            "sample_size": self.samples["sample_size"].to_numpy(),
            "shells_pooled": 1.0 * (self.samples["shell"] == "all").to_numpy(),
        }

    def tag_cells(self) -> tuple[Any, Any]:
        """For each row of the tags table, its group and its class at recovery."""
        group = self.tags.groupby(["years_at_liberty", "release_size"]).ngroup().to_numpy()
        return group, self.size_class(self.tags["recapture_size"])

    def tag_counts(self) -> Array:
        counts = np.zeros((len(self.tag_groups), len(self.weight)))
        np.add.at(counts, self.tag_cells(), self.tags["crab"].to_numpy(dtype=float))
        return counts

    def _tag_data(self) -> dict[str, Any]:
        settings, counts = self.model.tags, self.tag_counts()
        recovered = counts.sum(axis=1)
        gear = self.model.fleets[settings.fleet if settings else self.model.summer_fleet].selectivity
        return {
            "tag_shares": counts / np.maximum(recovered, 1e-12)[:, None],
            "tag_sample_size": recovered * (settings.sample_share if settings else 0.0),
            "tag_years": self.tag_groups["years_at_liberty"].to_numpy(dtype=int),
            "tag_class": self.size_class(self.tag_groups["release_size"]),
            "tag_selectivity": self.layout.curve("selectivity", gear, self.layout.last_year),
        }

    def _term_of(self) -> Array:
        """(n_term, n_contribution) 1 where a contribution to the objective counts in a term."""
        counts_in = [
            *(Term(TermKind.INDEX, row.series) if row.used else None for row in self.indices.itertuples()),
            *(Term(TermKind.COMPOSITION, row.series) if row.used else None for row in self.samples.itertuples()),
            *[Term(TermKind.TAGS)] * len(self.tag_groups),
            *_PENALTIES,
        ]
        position = {term: i for i, term in enumerate(self.terms)}
        return 1.0 * (
            np.arange(len(self.terms))[:, None] == [position.get(term, -1) if term else -1 for term in counts_in]
        )
