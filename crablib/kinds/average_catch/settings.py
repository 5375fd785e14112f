"""Tier 5: the OFL is a sum of mean catches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from crablib._schema.columns import TableSpec
from crablib._schema.errors import InputError, Problem
from crablib._schema.fields import ModelSettings, NonNegative, Settings, Share, Span, years_in
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import CATCH
from crablib.kinds.catch_record import CatchRecord, Source, unknown_fleets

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

    def fleet_names(self) -> tuple[str, ...]:
        return (*self.handling_mortality, *(fleet for term in self.terms for fleet in term.fleets))

    @property
    def handling_by_fleet(self) -> Mapping[str, float]:
        return self.handling_mortality

    def required_tables(self) -> dict[str, TableSpec]:
        return {"catch": CATCH}

    def catch_terms(self, stock: CheckedStock) -> list[CatchTerm]:
        catch = stock.tables["catch"]
        last_year = int(catch.year.max()) - stock.params.peel.years
        return [
            CatchTerm(term, catch, self.handling_mortality, last_year, f"model.terms.{i}")
            for i, term in enumerate(self.terms)
        ]
