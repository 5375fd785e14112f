"""Tier 4 from a survey: a smoothed biomass index, projected to mating."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from crablib._inputs.catch_record import CatchRecord, catch_cautions, catch_problems, unknown_fleets
from crablib._inputs.columns import TableSpec
from crablib._inputs.errors import InputError, Problem, list_years, nearest, quoted
from crablib._inputs.fields import ModelSettings, Number, Positive, Settings, Share, Span, years_in
from crablib._inputs.kinds.average_catch import REFERENCE_YEARS, CatchTerm, Term, overrun_cautions, sizeless_problems
from crablib._inputs.rules import flag_rows
from crablib._inputs.tables import CATCH, INDICES, INDICES_WITH_ASSUMED_CV

if TYPE_CHECKING:
    from crablib._inputs.stock import Stock

Weighting = Literal["inverse_log_variance", "inverse_variance", "inverse_log_variance_squared"]
PositiveShare = Annotated[Number, Field(gt=0, le=1)]


class RunningMean(Settings):
    """A weighted mean of the surveys in a window centred on each year."""

    years: Annotated[int, Field(ge=1)] = 3
    weights: Weighting = "inverse_log_variance"

    @model_validator(mode="after")
    def _centred(self) -> Self:
        if self.years % 2 == 0:
            raise ValueError("the window is centred on each year, so it needs an odd number of years")
        return self


class SmallConstant(Settings):
    """What stands in for a survey that caught no crab."""

    biomass: Positive
    cv: Positive


class CatchRemoval(Settings):
    """How much of the catch comes out of the surveyed males."""

    male_share: PositiveShare = 0.5  # of discards that are not split by sex
    immature_fleets: tuple[str, ...] = ()  # their discards are too small to be among the surveyed males
    recent_years: Annotated[int, Field(ge=1)] = 3  # the coming season's discard rate is their mean


class BycatchOfl(Term):
    """The OFL of a stock that is closed to directed fishing."""

    name: str = "Dead bycatch"
    catch: Literal["discards"] = "discards"
    years: Annotated[tuple[Span, ...], Field(min_length=1)]


class SurveySettings(ModelSettings):
    """The `model` section of a stock assessed from a survey."""

    kind: Literal["survey"]
    series: str | None = None  # needed if the survey table has several
    assumed_cv: Positive | None = None  # for rows without a CV
    zeros: Literal["missing", "small_constant", "refuse"] = "missing"
    small_constant: SmallConstant | None = None
    smoother: Literal["random_walk", "running_mean"] = "random_walk"
    running_mean: RunningMean = RunningMean()

    survey_to_fishery: Share  # years
    fishery_to_mating: Share
    handling_mortality: dict[str, Share] = {}  # by fleet
    catch_removal: CatchRemoval | None = CatchRemoval()  # None judges status without taking any catch off
    b_msy_at: Literal["mating", "survey"] = "mating"
    b_msy_share: PositiveShare = 1.0  # of the mean biomass
    bycatch_ofl: BycatchOfl | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.zeros == "small_constant") != (self.small_constant is not None):
            raise ValueError('"zeros: small_constant" and the small_constant section (biomass, cv) go together')
        if self.survey_to_fishery + self.fishery_to_mating > 1:
            raise ValueError("survey_to_fishery and fishery_to_mating cannot add up to more than a year")
        return self

    def required_tables(self) -> dict[str, TableSpec]:
        indices = INDICES_WITH_ASSUMED_CV if self.assumed_cv else INDICES
        return {"indices": indices} | ({"catch": CATCH} if self.catch_removal or self.bycatch_ofl else {})

    def optional_tables(self) -> dict[str, TableSpec]:
        return {} if "catch" in self.required_tables() else {"catch": CATCH}

    def rows(self, stock: "Stock") -> pd.DataFrame:
        """The chosen series, as written."""
        indices = stock.tables["indices"]
        return indices if self.series is None else indices[indices.series == self.series]

    def last_year(self, stock: "Stock") -> int:
        """The season just ended, before any peel. A survey may already have been made in the next."""
        rows = self.rows(stock)
        return int(max([rows.year[rows.biomass.notna()].max() - 1, *stock.tables["catch"].year]))

    def surveys(self, stock: "Stock") -> pd.DataFrame:
        """The rows to smooth, after the treatment of zeros and any peel. Raises InputError if they are too few."""
        rows, peel = self.rows(stock).dropna(subset="biomass").sort_values("year"), stock.params.peel
        rows = rows[rows.year <= max(self.last_year(stock), rows.year.max()) - peel.years]
        rows = (rows if peel.last_survey else rows.iloc[:-1]).copy()
        if self.assumed_cv:
            rows["cv"] = rows.cv.fillna(self.assumed_cv)
        if self.small_constant:
            rows.loc[rows.biomass == 0, ["biomass", "cv"]] = self.small_constant.biomass, self.small_constant.cv
        rows = rows[rows.biomass > 0]
        if len(rows) < 2:
            where = 'setting "peel"' if peel.years or not peel.last_survey else "survey.csv"
            raise InputError(Problem(where, f"found {len(rows)} surveys to smooth", "Two that caught crab are needed."))
        return rows

    def reference_years(self, spans: Sequence[Span], years: Sequence[int], record: CatchRecord) -> tuple[int, ...]:
        """Those of the smoothed years, which end with the coming one, that BMSY averages.

        Raises InputError if the survey does not cover them, or if retained catch to be taken off is not known.
        """
        latest = years[-1] if self.b_msy_at == "survey" else years[-2]
        chosen = tuple(sorted({year for span in spans or [(years[0], None)] for year in years_in(span, latest)}))
        if not chosen or chosen[0] < years[0]:
            found = f"found {list_years(chosen) or 'no year to average'}"
            remedy = f"Choose among the years that the survey covers, {years[0]}-{latest}."
            raise InputError(Problem(f'setting "{REFERENCE_YEARS}"', found, remedy))
        needed = sorted({years[-2], *(chosen if self.b_msy_at == "mating" else ())})
        if self.catch_removal and (gaps := record.gaps(record.select(part="retained"), needed)):
            remedy = (
                "Status needs the retained catch of the reference years and of the last season. Enter 0 for a year "
                "without fishing, and the real weight, marked confidential, for a withheld one."
            )
            raise InputError(Problem("catch.csv", f"found {'; '.join(gaps)}", remedy))
        return chosen

    def smoothed_years(self, stock: "Stock") -> range:
        """From the first survey to the coming season, after any peel."""
        return range(int(self.surveys(stock).year.min()), self.last_year(stock) - stock.params.peel.years + 2)

    def bycatch_term(self, stock: "Stock") -> CatchTerm | None:
        if self.bycatch_ofl is None:
            return None
        last_year = self.last_year(stock) - stock.params.peel.years
        return CatchTerm(
            self.bycatch_ofl, stock.tables["catch"], self.handling_mortality, last_year, "model.bycatch_ofl"
        )

    def problems(self, stock: "Stock") -> Iterator[Problem]:
        catch, params = stock.tables["catch"], stock.params
        yield from sizeless_problems(stock, tier=4)
        if params.natural_mortality is None:
            yield Problem('setting "natural_mortality"', "found none", "A survey cannot estimate M. Give it, per year.")
        if self.catch_removal:
            yield from unknown_fleets(self.catch_removal.immature_fleets, catch, "model.catch_removal.immature_fleets")
        faults = [*self._survey_problems(stock), *catch_problems(catch, self.handling_mortality)]
        yield from faults
        if faults:
            return
        try:
            record = CatchRecord(catch, self.handling_mortality)
            self.reference_years(params.control_rule.reference_years, self.smoothed_years(stock), record)
            yield from self._window_problems(self.surveys(stock).year.tolist())
        except InputError as error:
            yield from error.problems
        if term := self.bycatch_term(stock):
            yield from term.problems(catch, ())

    def _survey_problems(self, stock: "Stock") -> Iterator[Problem]:
        rows, names = self.rows(stock), list(dict.fromkeys(stock.tables["indices"].series))
        if rows.series.nunique() != 1:
            found = (
                f"found {quoted(self.series)}" if self.series else f"found none, and the survey has {len(names)} series"
            )
            yield Problem('setting "model.series"', found, nearest(self.series or "", names))
            return
        unweighed = rows.abundance.notna() | rows.relative.notna() | rows.biomass.isna().all()
        remedy = "This model needs biomass, in a column such as biomass_t."
        yield from flag_rows(rows, unweighed, "", "found no biomass", remedy)[:1]
        remedy = "One value a year is smoothed. Give each sex, maturity or season a series of its own."
        yield from flag_rows(rows, rows.duplicated("year"), "", "found a second row for the year", remedy)
        if self.zeros == "refuse":
            remedy = "If there was no survey, leave the cell empty. If it caught no crab, choose other model.zeros."
            yield from flag_rows(rows, rows.biomass == 0, "biomass", "found 0", remedy)

    def _window_problems(self, surveyed: Sequence[int]) -> Iterator[Problem]:
        reach = self.running_mean.years // 2
        bare = [year for year in range(surveyed[0], surveyed[-1]) if all(abs(year - s) > reach for s in surveyed)]
        if self.smoother == "running_mean" and bare:
            remedy = 'Widen the window, or use "smoother: random_walk", which bridges gaps.'
            yield Problem('setting "model.running_mean.years"', f"found no survey near {list_years(bare)}", remedy)

    def cautions(self, stock: "Stock") -> Iterator[Problem]:
        rows, catch, last_year = self.rows(stock), stock.tables["catch"], self.last_year(stock)
        remedy = (
            "A small constant stands in for it, and the estimate for that year depends on the constant chosen."
            if self.small_constant
            else "It is treated as a year without a survey, which leans high. model.zeros offers other treatments."
        )
        yield from flag_rows(rows, rows.biomass == 0, "biomass", "found 0", remedy)
        remedy = "This model does not use that column. Count model.survey_to_fishery from the survey's date."
        yield from flag_rows(rows, rows.timing != 0, "timing", "found a timing", remedy)[:1]
        yield from catch_cautions(catch, self.handling_mortality)
        if not (rows.year > last_year).any():
            found = f"found no survey for {last_year + 1}, so its biomass is that estimated for {rows.year.max()}"
            yield Problem(rows.file.iloc[0], found, "Add that row. If there was no survey, leave its value empty.")
        if len(catch) and catch.year.max() < last_year:
            found = f"found no catch after {catch.year.max()}, although the season just ended is {last_year}"
            yield Problem(catch.file.iloc[0], found, "Add the later rows, with 0 if nothing was caught.")
        latest = last_year + (self.b_msy_at == "survey")
        yield from overrun_cautions(stock.params.control_rule.reference_years, latest, REFERENCE_YEARS)
        if self.bycatch_ofl:
            yield from overrun_cautions(self.bycatch_ofl.years, last_year, "model.bycatch_ofl.years")
        record = CatchRecord(catch, self.handling_mortality)
        if self.catch_removal and (gaps := record.gaps(record.sources, self.smoothed_years(stock)[:-1])):
            remedy = "Nothing is taken off the biomass for them, so biomass at mating leans high in those years."
            yield Problem("catch.csv", f"found {'; '.join(gaps)}", remedy)


SETTINGS = SurveySettings
