"""Tier 4 from a survey: a smoothed biomass index, projected to mating."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from crablib._schema.columns import TableSpec
from crablib._schema.errors import InputError, Problem, list_years, quoted
from crablib._schema.fields import ModelSettings, Number, Positive, Settings, Share, Span, years_in
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import CATCH, INDICES, INDICES_WITH_ASSUMED_CV
from crablib.kinds.average_catch.settings import REFERENCE_YEARS, CatchTerm, Term
from crablib.kinds.catch_record import CatchRecord
from crablib.kinds.indices import observed_indices
from crablib.kinds.peeling import main_survey, unseen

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


class SecondIndex(Settings):
    """Another index of the same crab, such as a pot survey. It is catchability times the biomass that it covers."""

    # Each of its series, and the strata or groups of strata that it covers. An empty list is all of them.
    series: Annotated[dict[str, tuple[str, ...]], Field(min_length=1)]
    catchability: Literal["shared", "each"] = "shared"  # among those series
    extra_cv: bool = False


class SurveySettings(ModelSettings):
    """The `model` section of a stock assessed from a survey."""

    kind: Literal["survey"]
    series: str | None = None  # needed if the survey table has several
    assumed_cv: Positive | None = None  # for rows without a CV
    zeros: Literal["missing", "small_constant", "refuse"] = "missing"
    small_constant: SmallConstant | None = None
    smoother: Literal["random_walk", "running_mean"] = "random_walk"
    running_mean: RunningMean = RunningMean()
    # In place of `series`: series whose biomasses add up, in named groups that each share a process SD.
    strata: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = {}
    second_index: SecondIndex | None = None
    extra_cv: bool = False  # estimate one, whose square is added to that of each survey's CV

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
        if self.strata and self.series:
            raise ValueError("give series or strata, not both")
        if self.is_joint and self.smoother != "random_walk":
            raise ValueError("strata, second_index and extra_cv need the smoother random_walk")
        return self

    @property
    def is_joint(self) -> bool:
        """Whether the smoother has more to estimate than one walk and its SD."""
        return bool(self.strata or self.second_index or self.extra_cv)

    @property
    def stratum_names(self) -> list[str]:
        return [name for group in self.strata.values() for name in group]

    def fleet_names(self) -> tuple[str, ...]:
        return (*self.handling_mortality, *(self.bycatch_ofl.fleets if self.bycatch_ofl else ()))

    @property
    def handling_by_fleet(self) -> Mapping[str, float]:
        return self.handling_mortality

    def required_tables(self) -> dict[str, TableSpec]:
        indices = INDICES_WITH_ASSUMED_CV if self.assumed_cv else INDICES
        return {"indices": indices} | ({"catch": CATCH} if self.catch_removal or self.bycatch_ofl else {})

    def optional_tables(self) -> dict[str, TableSpec]:
        return {} if "catch" in self.required_tables() else {"catch": CATCH}

    def rows(self, stock: CheckedStock) -> pd.DataFrame:
        """The chosen series, as written."""
        indices = stock.tables["indices"]
        if chosen := self.stratum_names or ([self.series] if self.series else []):
            return indices[indices.series.isin(chosen)]
        return indices[~indices.series.isin(self.second_index.series)] if self.second_index else indices

    def second_rows(self, stock: CheckedStock) -> pd.DataFrame:
        """The second index's rows that have a `value`, as written, with its column's name as `measure`."""
        indices = stock.tables["indices"]
        return observed_indices(indices[indices.series.isin(self.second_index.series if self.second_index else ())])

    def _second_years(self, stock: CheckedStock) -> list[int]:
        return self.second_rows(stock).year.tolist() if self.second_index else []

    def last_year(self, stock: CheckedStock) -> int:
        """The season just ended, before any peel. A survey may already have been made in the next."""
        rows = self.rows(stock)
        surveyed = [*rows.year[rows.biomass.notna()], *self._second_years(stock)]
        return int(max([max(surveyed) - 1, *stock.tables["catch"].year]))

    def latest_year(self, stock: CheckedStock) -> int:
        """The last that has any datum, before any peel."""
        surveyed = [*self.rows(stock).dropna(subset="biomass").year, *self._second_years(stock)]
        return int(max(self.last_year(stock), *surveyed))

    def surveys(self, stock: CheckedStock) -> pd.DataFrame:
        """The rows to smooth, after the treatment of zeros and any peel. Raises InputError if they are too few."""
        rows, peel = self.rows(stock).dropna(subset="biomass").sort_values("year"), stock.params.peel
        rows = rows[rows.year <= self.latest_year(stock) - peel.years]
        of_main = rows.series == main_survey(peel, rows, ())
        of_main |= peel.survey is None  # strata are surveyed together
        rows = rows[~unseen(peel, rows.year, of_main, rows.year[of_main].max())].copy()
        if self.assumed_cv:
            rows["cv"] = rows.cv.fillna(self.assumed_cv)
        if self.small_constant:
            rows.loc[rows.biomass == 0, ["biomass", "cv"]] = self.small_constant.biomass, self.small_constant.cv
        rows = rows[rows.biomass > 0]
        where = 'setting "peel"' if peel.years or not peel.last_survey else "survey.csv"
        if (count := rows.year.nunique()) < 2:
            raise InputError(Problem(where, f"found {count} surveys to smooth", "Two that caught crab are needed."))
        for name in self.stratum_names:
            if name not in set(rows.series):
                raise InputError(
                    Problem(where, f"found no crab in the stratum {quoted(name)}", "Leave it out of model.strata.")
                )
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

    def smoothed_years(self, stock: CheckedStock) -> range:
        """From the first survey to the coming season, after any peel."""
        return range(int(self.surveys(stock).year.min()), self.last_year(stock) - stock.params.peel.years + 2)

    def bycatch_term(self, stock: CheckedStock) -> CatchTerm | None:
        if self.bycatch_ofl is None:
            return None
        last_year = self.last_year(stock) - stock.params.peel.years
        return CatchTerm(
            self.bycatch_ofl, stock.tables["catch"], self.handling_mortality, last_year, "model.bycatch_ofl"
        )
