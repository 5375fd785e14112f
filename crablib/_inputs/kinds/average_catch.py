"""Tier 5: the OFL is a sum of mean catches."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from crablib._inputs.catch_record import CatchRecord, Source, catch_cautions, catch_problems, unknown_fleets
from crablib._inputs.columns import TableSpec
from crablib._inputs.errors import InputError, Problem
from crablib._inputs.fields import ModelSettings, NonNegative, Settings, Share, Span, years_in
from crablib._inputs.tables import CATCH

if TYPE_CHECKING:
    from crablib._inputs.stock import Stock

REFERENCE_YEARS = "control_rule.reference_years"


class Term(Settings):
    """The mean yearly deaths of some part of the catch."""

    name: Annotated[str, Field(min_length=1)]
    fleets: tuple[str, ...] = ()  # none means all
    catch: Literal["all", "retained", "discards"] = "all"
    years: tuple[Span, ...] = ()  # none means the control rule's reference years
    handling_mortality: dict[str, Share] = {}  # rates for the OFL alone, by fleet
    # Dead discards for each unit retained: a number, or the mean over those of some years that were fished.
    bycatch_ratio: NonNegative | None = None
    bycatch_ratio_years: tuple[Span, ...] = ()

    @property
    def has_ratio(self) -> bool:
        return self.bycatch_ratio is not None or bool(self.bycatch_ratio_years)

    @model_validator(mode="after")
    def _ratio_raises_retained_catch(self) -> Self:
        if self.bycatch_ratio is not None and self.bycatch_ratio_years:
            raise ValueError("give either bycatch_ratio or bycatch_ratio_years")
        if self.has_ratio and self.catch != "retained":
            raise ValueError('a bycatch ratio multiplies retained catch, so the term needs "catch: retained"')
        return self


class CatchTerm:
    """A term with the catch that it averages, as known up to `last_year`. `setting` is its key, for messages."""

    def __init__(self, term: Term, catch: pd.DataFrame, rates: dict[str, float], last_year: int, setting: str) -> None:
        self.term, self.last_year, self.setting = term, last_year, setting
        self.first_year = int(catch.year.min())
        self.record = CatchRecord(catch, rates, term.handling_mortality)
        self.sources = self.record.select(term.fleets, term.catch)
        # The discards that a bycatch ratio stands for.
        landing_fleets = [source.fleet for source in self.sources]
        self.ratio_sources = self.record.select(landing_fleets, "discards") if term.has_ratio else ()

    def years(self, reference_years: Sequence[Span]) -> tuple[int, ...]:
        return self._within(self.term.years or reference_years or [(self.first_year, None)])

    def checked_years(self, reference_years: Sequence[Span]) -> tuple[int, ...]:
        """The years to average. Raises InputError unless the catch is known in every one."""
        years = self.years(reference_years)
        self._require(self.sources, years, f"{self.setting}.years" if self.term.years else REFERENCE_YEARS)
        return years

    def ratio_years(self) -> tuple[int, ...]:
        """The fished years that give the bycatch ratio. Raises InputError unless their catch is known."""
        if not self.term.bycatch_ratio_years:
            return ()
        years, setting = self._within(self.term.bycatch_ratio_years), f"{self.setting}.bycatch_ratio_years"
        self._require(self.sources, years, setting)
        retained = self.record.weights(self.sources, years).sum(0)
        fished = tuple(year for year, weight in zip(years, retained, strict=True) if weight > 0)
        if not fished or not self.ratio_sources:
            remedy = "Choose years with both retained catch and discards, or give bycatch_ratio as a number."
            raise InputError(Problem(f'setting "{setting}"', "found no year to take a ratio from", remedy))
        self._require(self.ratio_sources, fished, setting)
        return fished

    def problems(self, catch: pd.DataFrame, reference_years: Sequence[Span]) -> Iterator[Problem]:
        yield from unknown_fleets(self.term.handling_mortality, catch, f"{self.setting}.handling_mortality")
        if unknown := list(unknown_fleets(self.term.fleets, catch, f"{self.setting}.fleets")):
            yield from unknown
        elif not self.sources:
            remedy = "Check its fleets and its kind of catch against the catch table."
            yield Problem(f'setting "{self.setting}"', f'found no catch for "{self.term.name}"', remedy)
        else:
            try:
                self.checked_years(reference_years)
                self.ratio_years()
            except InputError as error:
                yield from error.problems

    def _within(self, spans: Sequence[Span]) -> tuple[int, ...]:
        return tuple(sorted({year for span in spans for year in years_in(span, self.last_year)}))

    def _require(self, sources: Sequence[Source], years: Sequence[int], setting: str) -> None:
        if not years:
            remedy = f"Choose years up to {self.last_year}, the last with catch."
            raise InputError(Problem(f'setting "{setting}"', "found no year to average", remedy))
        if gaps := self.record.gaps(sources, years):
            remedy = (
                "A catch that is not known cannot be averaged. Choose other years, or complete the catch table: "
                "0 for a year without fishing, and the real weight, marked confidential, for a withheld one."
            )
            raise InputError(Problem(f'setting "{setting}"', f"found {'; '.join(gaps)}", remedy))


def sizeless_problems(stock: "Stock", tier: int) -> Iterator[Problem]:
    """Settings that a model of one tier, without size classes, could only ignore."""
    params = stock.params
    if params.tier != tier:
        yield Problem(
            'setting "tier"', f"found {params.tier}", f'A model of kind "{params.model.kind}" is Tier {tier}.'
        )
    if params.maturity_size is not None:
        remedy = "This model has no size classes, so a maturity size can change nothing. Leave it out."
        yield Problem('setting "maturity_size"', f"found {params.maturity_size:g}", remedy)
    if params.sample_size_factors:
        remedy = "This model fits no size compositions. Leave it out."
        yield Problem('setting "sample_size_factors"', "found a factor", remedy)


def overrun_cautions(spans: Sequence[Span], latest: int, setting: str) -> Iterator[Problem]:
    """Years that were asked for and that the data do not reach."""
    last = max((last or first for first, last in spans), default=latest)
    if last > latest:
        yield Problem(
            f'setting "{setting}"', f"found years up to {last}", f"The mean stops at {latest}, as the data do."
        )


class AverageCatchSettings(ModelSettings):
    """The `model` section of a Tier 5 stock."""

    kind: Literal["average_catch"]
    handling_mortality: dict[str, Share] = {}  # by fleet
    terms: Annotated[tuple[Term, ...], Field(min_length=1)] = (Term(name="Total catch"),)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({term.name for term in self.terms}) < len(self.terms):
            raise ValueError("each term needs a name of its own")
        return self

    def required_tables(self) -> dict[str, TableSpec]:
        return {"catch": CATCH}

    def catch_terms(self, stock: "Stock") -> list[CatchTerm]:
        catch = stock.tables["catch"]
        last_year = int(catch.year.max()) - stock.params.peel.years
        return [
            CatchTerm(term, catch, self.handling_mortality, last_year, f"model.terms.{i}")
            for i, term in enumerate(self.terms)
        ]

    def problems(self, stock: "Stock") -> Iterator[Problem]:
        catch = stock.tables["catch"]
        yield from sizeless_problems(stock, tier=5)
        if faults := list(catch_problems(catch, self.handling_mortality)):
            yield from faults
        else:
            terms = self.catch_terms(stock)
            for term in terms:
                yield from term.problems(catch, stock.params.control_rule.reference_years)
            yield from _counted_twice(terms)

    def cautions(self, stock: "Stock") -> Iterator[Problem]:
        catch, terms = stock.tables["catch"], self.catch_terms(stock)
        latest, reference_years = int(catch.year.max()), stock.params.control_rule.reference_years
        yield from catch_cautions(catch, self.handling_mortality)
        yield from overrun_cautions(reference_years, latest, REFERENCE_YEARS)
        for each in terms:
            yield from overrun_cautions((*each.term.years, *each.term.bycatch_ratio_years), latest, each.setting)
        if reference_years and all(term.years for term in self.terms):
            remedy = "Every term has years of its own. Leave them out of the terms that should follow this setting."
            yield Problem(f'setting "{REFERENCE_YEARS}"', "found years that no term uses", remedy)
        counted = {source for term in terms for source in (*term.sources, *term.ratio_sources)}
        for source in dict.fromkeys(str(source) for source in terms[0].record.sources if source not in counted):
            yield Problem('setting "model.terms"', f"found no term for the {source}", "The OFL leaves that catch out.")


def _counted_twice(terms: Sequence[CatchTerm]) -> Iterator[Problem]:
    for one, other in combinations(terms, 2):
        if shared := {*one.sources, *one.ratio_sources} & {*other.sources, *other.ratio_sources}:
            found = f'found the {min(shared)} in both "{one.term.name}" and "{other.term.name}"'
            yield Problem('setting "model.terms"', found, "The OFL would count it twice. Keep it in one term.")


SETTINGS = AverageCatchSettings
