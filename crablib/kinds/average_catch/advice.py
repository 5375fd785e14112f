"""An OFL from average catch, with its bootstrap."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crablib._schema.errors import Rank, concern, list_years
from crablib._schema.fields import Span
from crablib._schema.params import Params
from crablib.advice.limits import Detail, Limits
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.kinds.average_catch.model import AverageCatchModel
from crablib.kinds.average_catch.settings import CatchTerm
from crablib.kinds.catch_record import Marks

DRAWS = 1000
GIVEN_AWAY = concern(
    Rank.ADVICE,
    "The OFL gives confidential catch away: with the public catches taken off, fewer than three confidential values "
    "are left in it. Choose other years, or clear its release, before publishing it.",
)


class Mean:
    """One term over its years.

    Attributes:
        by_source: (n_source, n_year) deaths.
        ratios: The yearly bycatch ratios; the given one alone; or a zero, where the term has none.
    """

    def __init__(self, each: CatchTerm, reference_years: Sequence[Span]) -> None:
        record = each.record
        self.term, self.sources = each.term, each.sources
        self.years, self.ratio_years = each.checked_years(reference_years), each.ratio_years()
        self.by_source = record.weights(each.sources, self.years)
        self.yearly = self.by_source.sum(0)
        self.ratios = np.array([each.term.bycatch_ratio or 0.0])
        if self.ratio_years:
            discards, retained = (
                record.weights(s, self.ratio_years).sum(0) for s in (each.ratio_sources, each.sources)
            )
            self.ratios = discards / retained
        self.marks = record.marks(each.sources, self.years)
        self.ratio_marks = record.marks((*each.sources, *each.ratio_sources), self.ratio_years)
        self.marks_by_part = [
            record.marks(record.select([fleet], part), self.years) for fleet, part in {s[:2] for s in each.sources}
        ]

    @property
    def value(self) -> float:
        return float((1 + self.ratios.mean()) * self.yearly.mean())

    def details(self, hide_marked: bool) -> Iterator[Detail]:
        name, mean, ratio = self.term.name, float(self.yearly.mean()), float(self.ratios.mean())
        hide_mean, hide_ratio = hide_marked and bool(self.marks), hide_marked and bool(self.ratio_marks)
        yield Detail(f"{name}, mean of {list_years(self.years)}", mean, "weight", hide_mean)
        if self.term.has_ratio:
            basis = f"mean of {list_years(self.ratio_years)}" if self.ratio_years else "as given"
            yield Detail(f"Bycatch ratio, {basis}", ratio, "", hide_ratio)
            yield Detail(f"{name} times the bycatch ratio", ratio * mean, "weight", hide_mean or hide_ratio)


def _sharing_years(means: Sequence[Mean]) -> list[list[Mean]]:
    """Terms over the same years are resampled together, since a year of heavy fishing raises them all."""
    groups = defaultdict(list)
    for mean in means:
        groups[mean.years].append(mean)
    return list(groups.values())


def _bootstrap(means: Sequence[Mean], random: np.random.Generator) -> Array:
    draws = np.zeros(DRAWS)
    for group in _sharing_years(means):
        n_year = len(group[0].years)
        picked = random.integers(n_year, size=(DRAWS, n_year))
        for mean in group:
            ratio = random.choice(mean.ratios, size=(DRAWS, len(mean.ratios))).mean(1)
            draws += (1 + ratio) * mean.yearly[picked].mean(1)
    return draws


def _bootstrap_sd(means: Sequence[Mean]) -> float:
    """The SD that the bootstrap tends to, which needs no seed."""
    variance = 0.0
    for group in _sharing_years(means):
        n_year = len(group[0].years)
        variance += np.sum([(1 + mean.ratios.mean()) * mean.yearly for mean in group], axis=0).var() / n_year
        for mean in group:
            variance += mean.ratios.var() / len(mean.ratios) * (mean.yearly.mean() ** 2 + mean.yearly.var() / n_year)
    return float(np.sqrt(variance))


def _parts(means: Sequence[Mean]) -> tuple[dict[str, float], dict[str, float]]:
    """Retained catch and dead discards, by fleet."""
    fleets = [source.fleet for mean in means for source in mean.sources]
    retained, dead = dict.fromkeys(fleets, 0.0), dict.fromkeys(fleets, 0.0)
    for mean in means:
        for source, weight in zip(mean.sources, mean.by_source.mean(1).tolist(), strict=True):
            (retained if source.part == "retained" else dead)[source.fleet] += weight
            dead[source.fleet] += weight * float(mean.ratios.mean())
    return retained, dead


def average_limits(terms: Sequence[CatchTerm], reference_years: Sequence[Span]) -> Limits:
    """The sum of the terms' means. Raises InputError if a catch in their years is missing or withheld."""
    means = [Mean(term, reference_years) for term in terms]
    gives_away = terms[0].record.gives_away
    marks_of_steps: list[Marks] = [marks for mean in means for marks in (mean.marks, mean.ratio_marks)]
    all_marks = frozenset().union(*marks_of_steps)
    # One hidden step would follow from the OFL and the others, so all that hold a marked value are hidden with it.
    hide_steps = any(map(gives_away, marks_of_steps))
    ofl, sd, random = sum(mean.value for mean in means), _bootstrap_sd(means), np.random.default_rng(0)
    # Seeded resamples of confidential values could be solved for them. A gamma keeps only their mean and SD.
    draws = random.gamma((ofl / sd) ** 2, sd**2 / ofl, DRAWS) if all_marks and sd else _bootstrap(means, random)
    retained, dead_discards = _parts(means)
    return Limits(
        ofl=ofl,
        retained=retained,
        dead_discards=dead_discards,
        reference_years=next((mean for mean in means if not mean.term.years), means[0]).years,
        details=tuple(detail for mean in means for detail in mean.details(hide_steps)),
        parts_confidential=hide_steps or any(gives_away(marks) for mean in means for marks in mean.marks_by_part),
        ofl_sd=sd,
        ofl_draws=draws,
        warnings=(GIVEN_AWAY,) if gives_away(all_marks) else (),
    )


def limits(model: AverageCatchModel, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    average = average_limits(model.catch_terms, params.control_rule.reference_years)
    return replace(average, natural_mortality=params.natural_mortality)
