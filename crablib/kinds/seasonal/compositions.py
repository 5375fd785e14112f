"""Size compositions as arrays (part, size). The parts of a sample lie in adjacent rows."""

import math

import numpy as np
import pandas as pd

from crablib._schema.own import OwnFunction
from crablib.dynamics.arrays import Array
from crablib.fitting.parameters import About, Held, Role
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.seasonal.design import Design
from crablib.kinds.seasonal.draws import KEPT, Draws, View
from crablib.kinds.seasonal.fishing import Fisheries
from crablib.kinds.seasonal.inputs import composition_parts, observable
from crablib.kinds.seasonal.observations import Indices
from crablib.kinds.seasonal.parameter import parameter_name


def _factor_name(series: str) -> str:
    return parameter_name("log_sample_size_factor", series)


class Compositions:
    """The composition series.

    Attributes:
        parts: A row for each part of each sample in the model's years, peeled or not.
        source: (part, size) the row of the stock's table, or -1.
        observed: (part, size) shares of the whole sample, after pooling.
        bins: (part, size) which cells hold a bin, after pooling.
        count: (part,) the size of its sample, before any estimated factor.
        likelihoods: Those in use.
    """

    def __init__(self, design: Design, draws: Draws, fisheries: Fisheries, indices: Indices) -> None:
        self.design, self.dims = design, design.dims
        dims, specs = self.dims, self.dims.settings.compositions
        self._log_factor = {
            name: design.estimate(
                _factor_name(name), spec.log_factor, About(Role.SAMPLE_SIZE, series=name, held=Held.LOG)
            )
            for name, spec in specs.items()
        }
        table = dims.stock.tables["compositions"]
        table = table[observable(table, *dims.settings.years)]
        self.parts, of_row = composition_parts(table, specs)
        self.likelihoods: tuple[str, ...] = ()
        if table.empty:
            return
        self._specs = [specs[name] for name in self.parts["series"]]
        self._sample = self.parts["sample"].to_numpy()
        self.source = np.full((len(self.parts), len(dims.sizes)), -1)
        values = np.zeros(self.source.shape)
        cells = of_row, dims.class_of(table["size"])
        self.source[cells], values[cells] = table.index, table["value"]
        self._pool(values)
        total_size = self._by_sample(self.parts["sample_size"].to_numpy(dtype=float))
        peeled = self._by_sample(~indices.survive_peel(self.parts).to_numpy()) > 0
        self.parts["fitted"] = ~peeled & (total_size > 0) & (self._by_sample(self.observed.sum(axis=1)) > 0)
        self._add_draws(draws, fisheries, indices)
        self._write(total_size)
        self._add_own_likelihoods()

    def _add_own_likelihoods(self) -> None:
        """A sample counts in the row of its first part."""
        for name, spec in self.dims.settings.compositions.items():
            if isinstance(spec.likelihood, OwnFunction):
                members = [self._sample == i for i in np.unique(self._sample[self.parts["series"] == name])]
                cells = {int(parts.argmax()): np.flatnonzero(self.bins & parts[:, None]) for parts in members}
                self.design.own_likelihoods.add_compositions(name, spec.likelihood, cells, self.observed)

    def _by_sample(self, values: Array) -> Array:
        """For each part, the sum of `values` over its sample."""
        return np.bincount(self._sample, values)[self._sample]

    def _pool(self, values: Array) -> None:
        """Send each cell to the one that holds its bin: tails inwards, and larger crab to the largest class listed."""
        n_part, n_size = values.shape
        listed, classes, starts = self.source >= 0, np.arange(n_size), np.arange(n_part)[:, None] * n_size
        pooling = np.array([spec.pool_missing for spec in self._specs])
        # Where cells may be missing, the largest class is that of the whole series.
        highest = pd.Series((listed * classes).max(axis=1))
        of_series = highest.groupby([self.parts["series"], self.parts["part"]]).transform("max")
        top = np.where(pooling, of_series, highest)[:, None]
        missing = ~listed & (classes <= top)
        shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1e-300)
        tail = np.array([-1.0 if spec.tail_share is None else spec.tail_share for spec in self._specs])[:, None]
        low = (np.cumsum(shares, axis=1) > tail).argmax(axis=1)[:, None]
        high = n_size - 1 - (np.cumsum(shares[:, ::-1], axis=1) > tail).argmax(axis=1)[:, None]
        target = starts + np.clip(classes, low, np.minimum(high, top))
        lacking = np.maximum(1 - self._by_sample(values.sum(axis=1)), 0)
        for sample in np.unique(self._sample[missing.any(axis=1)]):
            cells = np.flatnonzero(missing & (self._sample == sample)[:, None])
            target[np.isin(target, cells)] = cells[0]
            values.flat[cells[0]] = lacking[cells[0] // n_size]
        pooled = np.bincount(target.ravel(), self._joined(values, pooling).ravel(), values.size).reshape(values.shape)
        self.observed = pooled / np.maximum(self._by_sample(pooled.sum(axis=1)), 1e-300)[:, None]
        self.bins = target == starts + classes
        # Some likelihoods count the bins that pooled tails leave empty.
        counts_empty = np.array([spec.likelihood == "robust" or bool(spec.small_share) for spec in self._specs])
        self._counted = np.where(counts_empty[:, None] & (tail >= 0), classes <= top, self.bins)
        if not self.bins.all() or (tail >= 0).any():
            self.design.data["composition_target"] = target.ravel()

    def _joined(self, values: Array, as_written: Array) -> Array:
        """The parts' values, weighted against each other."""
        rule = np.array([spec.joined or self.dims.conventions.joined_observations for spec in self._specs])
        size = self.parts["sample_size"].to_numpy(dtype=float)
        factor = np.where(rule == "by_sample_size", size / np.maximum(values.sum(axis=1), 1e-100), size)
        return values * np.where(as_written | (rule == "as_written"), 1, factor)[:, None]

    def _add_draws(self, draws: Draws, fisheries: Fisheries, indices: Indices) -> None:
        dims = self.dims
        views = [
            View(
                *(part.fleet, part.year - dims.first_year, part.season - 1, part.sex),
                (1 + 1e-8, -1.0) if part.type == "discard" else KEPT[part.type],
                *("through" if spec.taken == "through_season" else 0.0, part.maturity, part.shell),
            )
            for part, spec in zip(self.parts.itertuples(), self._specs, strict=True)
        ]
        # F weighs the parts of a catch against each other, provided that each of them has one.
        fished = [view.timing == "through" and view[:3] in fisheries.log_f for view in views]
        with_f = (self._by_sample(~np.array(fished)) == 0) & (dims.conventions.joined_predictions != "without_f")
        if dims.conventions.joined_predictions == "only_with_f":
            self.parts["fitted"] &= with_f | np.array([view.timing != "through" for view in views])
        for i, (view, spec, part) in enumerate(zip(views, self._specs, self.parts["part"], strict=True)):
            linked = spec.catchability_of.get(part)
            log_q = indices.log_of("catchability", linked, view.year + dims.first_year) if linked else []
            log_f = fisheries.log_f[view[:3]] if with_f[i] else [[], []]
            draws.add_part(i, view, {sex: terms + log_q for sex, terms in enumerate(log_f)})

    def _write(self, total_size: Array) -> None:
        design, parts, specs = self.design, self.parts, self._specs
        fitted, factors = parts["fitted"].to_numpy(), self.dims.stock.params.sample_size_factors
        factor = [
            spec.sample_size_factor * factors.get(name, 1.0) for name, spec in zip(parts["series"], specs, strict=True)
        ]
        self.count = count = np.where(fitted, total_size * factor, 1.0)
        likelihood = np.array(
            ["none" if isinstance(spec.likelihood, OwnFunction) else spec.likelihood for spec in specs]
        )
        self.likelihoods = tuple(sorted(set(likelihood.tolist()) - {"none"}))
        first = np.r_[True, np.diff(self._sample) != 0]
        design.data.update(
            composition_sample=self._sample,
            composition_observed=self.observed * fitted[:, None],
            composition_counted=self._counted.astype(float),
            composition_bins=self._by_sample(self._counted.sum(axis=1))[:, None],
            composition_count=count[:, None],
            composition_uses=np.array([likelihood == name for name in self.likelihoods], dtype=float),
        )
        small = [spec.small_share or 0.001 * (spec.likelihood == "offset_multinomial") for spec in specs]
        if any(small):
            design.data["composition_small_share"] = np.array(small)[:, None]
        design.add_sums(
            "log_sample_size_factor", [[(self._log_factor[name], 1.0)] for name in parts["series"]], len(parts), 1
        )
        terms = [Term(TermKind.COMPOSITION, name) for name in parts["series"]]
        weights = fitted * [spec.weight for spec in specs]
        design.count("composition", terms, weights)
        # The multinomial coefficient is a constant, and so not worth compiling, unless the sample size is estimated.
        multinomial, one = likelihood == "multinomial", float(self.dims.conventions.multinomial_constant == "exact")
        varies = multinomial & [spec.log_factor.phase > 0 for spec in specs]
        if varies.any():
            design.data.update(coefficient_varies=varies.astype(float), coefficient_one=np.array(one))
        fixed = self.dims.stock.params.fixed
        log_factor = [
            fixed.get(_factor_name(name), spec.log_factor.start)
            for name, spec in zip(parts["series"], specs, strict=True)
        ]
        size, ones = np.where(multinomial, count * np.exp(log_factor), count), np.where(multinomial, one, 1.0)
        for i in np.flatnonzero(fitted & ~varies & (multinomial | (likelihood == "dirichlet_multinomial"))):
            counts = size[i] * self.observed[i][self.observed[i] > 0] + ones[i]
            coefficient = sum(map(math.lgamma, counts.tolist())) - first[i] * math.lgamma(size[i] + ones[i])
            design.add_constant(terms[i], weights[i] * coefficient)
