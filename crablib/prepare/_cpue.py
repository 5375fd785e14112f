"""Standardized catch per unit of effort, from pot samples or fish tickets."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt
from scipy import stats
from threadpoolctl import threadpool_limits

from crablib._schema.columns import Column, TableSpec
from crablib._schema.confidential import may_show
from crablib._schema.errors import InputError, Problem, list_years, nearest, refuse
from crablib._schema.fields import Positive, Share, Span
from crablib._schema.tables import YEAR
from crablib.prepare import _glm, _selection
from crablib.prepare._arguments import ByYear, Name, checked
from crablib.prepare._records import Records, labelled, read_records, write_tables
from crablib.prepare._screening import Screening
from crablib.prepare._year_index import year_index

_MAX_COLUMNS = 2000  # of the design, whose cross-product is dense


@dataclass(frozen=True, eq=False)
class CpueIndex:
    """A standardized index and the evidence for it. It holds no record and names no vessel.

    Attributes:
        index: By year: `index` (geometric mean 1), `cv`, 95% `lower` and `upper`, `nominal` (catch over effort,
            scaled alike) and `records`.
        screening: How many records each rule dropped, and how many it left.
        steps: The terms in the order in which each stage added them.
        terms: Those of the chosen model.
        spline_df: The degrees of freedom of each spline offered.
        theta: The negative binomial's dispersion (variance = mean + mean²/theta); None for the lognormal.
        deviance_explained: By the chosen model, as a share of the null deviance.
        influence: By year and term, the factor by which that term moves the year's unstandardized rate.
        warnings: What the author should know before using the index.
    """

    index: pd.DataFrame
    screening: pd.DataFrame
    steps: pd.DataFrame
    terms: tuple[str, ...]
    spline_df: dict[str, int]
    theta: float | None
    deviance_explained: float
    influence: pd.DataFrame
    warnings: tuple[str, ...]
    _residuals: tuple[pd.DataFrame, pd.DataFrame]

    def index_chart(self) -> Any:
        """The index and its 95% intervals, beside the plain mean."""
        from crablib.prepare import _charts

        return _charts.cpue_index(self.index)

    def influence_chart(self) -> Any:
        """How far each term moves each year's rate (Bentley and others 2012)."""
        from crablib.prepare import _charts

        return _charts.influence(self.influence)

    def residual_chart(self) -> Any:
        """Quantile residuals against the normal distribution, and their spread by fitted rate."""
        from crablib.prepare import _charts

        return _charts.residuals(*self._residuals)

    @checked
    def write(
        self,
        folder: Path | str,
        *,
        series: Name,
        season: PositiveInt | None = None,
        timing: ByYear | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write `cpue.csv` for a stock's data folder. `season` and `timing` place the fishery in the model's year."""
        table = self.index[["year", "index", "cv"]].rename(columns={"index": "relative_index"})
        return write_tables(folder, {"cpue": labelled(table, series=series, season=season, timing=timing)}, overwrite)


@checked
def standardize_cpue(
    records: Records,
    *,
    catch: Name = "crab",
    effort: Name | None = None,
    family: Literal["negative_binomial", "lognormal"] = "negative_binomial",
    factors: tuple[Name, ...] = (),
    splines: dict[Name, Annotated[int, Field(ge=1, le=30)] | None] | None = None,
    forced: tuple[Name, ...] = (),
    min_gain: Share = 0.01,
    area_sizes: dict[Name, Positive] | None = None,
    years: Span | None = None,
    ticket: Name | None = None,
    groups: dict[Name, dict[Name, tuple[Name, ...]]] | None = None,
    trim: dict[Name, Annotated[Share, Field(lt=0.5)]] | None = None,
    core_years: PositiveInt = 1,
    core_trips: PositiveInt = 1,
    trip: Name | None = None,
) -> CpueIndex:
    """Separate the change in abundance from changes in who fished, where and how.

    Args:
        records: A file or DataFrame with `year` and the columns named below, a row for each pot or delivery.
        catch: The column of catches: whole crab for the negative binomial, any unit for the lognormal.
        effort: The column of pot lifts. Without one, each record is one pot.
        family: The lognormal cannot use a catch of zero, so those records are dropped and counted.
        factors: Columns offered as categories.
        splines: Columns offered as natural cubic splines, each with its degrees of freedom or None to choose by AIC.
        forced: Factors and splines that stay in the model whatever they explain.
        min_gain: The share of the null deviance that a term must explain to pass the second stage.
        area_sizes: The size of each `area`, in any one unit. If given, each year and area has its own effect.
        years: The first and last year to use.
        ticket: The column of ticket numbers. Rows of a ticket that differ only in catch and effort are added up.
        groups: For a column, the codes that make up each group. Records in no group are dropped.
        trim: For a numeric column, the share to drop at each end.
        core_years, core_trips: Keep each `vessel` that made this many trips a year in this many of the file's years.
        trip: The column that identifies a vessel's trips. By default `ticket`, or else each record is a trip.

    Raises:
        InputError: If the records or settings are unusable, or cannot tell the years from another term.
    """
    splines, groups, trim = splines or {}, groups or {}, trim or {}
    amounts = [catch, *([effort] if effort else [])]
    rules = Screening(catch, effort, family == "lognormal", years, ticket, groups, trim, core_years, core_trips, trip)
    categories = [*factors, *rules.categories, *(["area"] if area_sizes else [])]
    refuse(_misused(["year", *amounts, *factors, *splines], [*factors, *splines], forced, set(categories) & set(trim)))
    identifiers = [name for name in (ticket, trip) if name]
    spec = _spec(amounts, [*splines, *trim], [*categories, *identifiers], whole=family == "negative_binomial")
    warnings: list[str] = []
    read = read_records(records, spec, warnings)[[column.name for column in spec.columns]]
    tally = rules.apply(read, [*amounts, *categories, *splines, *trim], warnings)

    kept = tally.records
    catches = _glm.Catches(
        kept[catch].to_numpy(float),
        kept[effort].to_numpy(float) if effort else np.ones(len(kept)),
        1.0 if family == "negative_binomial" else None,
    )
    cells, first, sizes = _year_cells(kept, catches, area_sizes)
    within_first = ["area"] if area_sizes else []
    fixed = _within_limit([first, *(_glm.factor(name, kept[name]) for name in factors if name not in within_first)])
    curves = {name: (kept[name].to_numpy(float), df) for name, df in splines.items()}
    with threadpool_limits(1):  # the dense matrices are small, and more threads only wait on each other
        full = _selection.full_model(catches, fixed, curves)
        model, steps = _selection.select(full, forced, min_gain)
    index, filled = year_index(model, cells, sizes)
    try:
        fuller = year_index(full, cells, sizes)[0]
    except InputError:
        fuller = None
    return CpueIndex(
        index=index.join(_nominal(kept["year"], catches), on="year"),
        screening=tally.table(),
        steps=steps,
        terms=tuple(term.name for term in model.terms),
        spline_df={term.name: term.columns.shape[1] - 1 for term in full.terms if term.name in splines},
        theta=model.catches.theta,
        deviance_explained=float(steps["deviance_explained"].iloc[-1]),
        influence=_influence(model, kept["year"]),
        warnings=(*warnings, *_warnings(kept, filled, index, fuller)),
        _residuals=_residual_summaries(model),
    )


def _misused(modelled: list[str], offered: list[str], forced: tuple[str, ...], trimmed: set[str]) -> Iterator[Problem]:
    for name in (name for name, uses in Counter(modelled).items() if uses > 1):
        remedy = "A column is the year, catch, effort, a factor or a spline."
        yield Problem(f'column "{name}"', "found it in two roles", remedy)
    for name in (name for name in forced if name not in offered):
        yield Problem("forced", f'found "{name}", which is not among the factors and splines', nearest(name, offered))
    for name in sorted(trimmed):
        yield Problem("trim", f'found "{name}", which holds categories', "Only a numeric column has ends to trim.")


def _spec(amounts: list[str], numbers: list[str], texts: list[str], whole: bool) -> TableSpec:
    """The columns that the settings name. Cells may be empty, since screening counts those."""
    columns = {name: Column(name, "text", may_be_empty=True) for name in texts}
    columns |= {name: Column(name, may_be_empty=True) for name in numbers}
    columns |= {name: Column(name, may_be_empty=True, minimum=0) for name in amounts}
    if whole:
        columns[amounts[0]] = Column(amounts[0], "integer", may_be_empty=True, minimum=0)
    return TableSpec(("records",), tuple((columns | {"year": YEAR}).values()))


def _year_cells(
    records: pd.DataFrame, catches: _glm.Catches, area_sizes: dict[str, float] | None
) -> tuple[pd.DataFrame, _glm.Term, pd.Series]:
    """The year-and-area cells that have records, their term, and the areas' sizes. Without sizes there is one area."""
    if records["year"].nunique() < 2:
        raise InputError(Problem("The records", "found only one year after screening", "An index needs two or more."))
    sizes = pd.Series(area_sizes or {"all": 1.0})
    placed = pd.DataFrame(
        {"year": records["year"], "area": records["area"] if area_sizes else "all", "catch": catches.catch}
    )
    refuse(_unmatched_areas(set(placed["area"]), sizes))
    cells = placed.groupby(["year", "area"], as_index=False)
    term = _glm.Term("year × area" if area_sizes else "year", _glm.indicators(cells.ngroup().to_numpy(), cells.ngroups))
    return cells.sum(), term, sizes


def _unmatched_areas(fished: set[str], sizes: pd.Series) -> Iterator[Problem]:
    for area in sorted(fished - set(sizes.index)):
        yield Problem("area_sizes", f'found no size for area "{area}"', nearest(area, sizes.index))
    for area in sorted(set(sizes.index) - fished):
        yield Problem("area_sizes", f'found no records for area "{area}"', "Leave it out, or merge it with `groups`.")


def _within_limit(terms: list[_glm.Term]) -> list[_glm.Term]:
    if sum(term.columns.shape[1] for term in terms) > _MAX_COLUMNS:
        widest = max(terms, key=lambda term: term.columns.shape[1])
        remedy = f"The terms may have {_MAX_COLUMNS:,} levels in all. Group them, or offer a measurement as a spline."
        raise InputError(Problem(f'term "{widest.name}"', f"found {widest.columns.shape[1]:,} levels", remedy))
    return terms


def _nominal(year: pd.Series, catches: _glm.Catches) -> pd.DataFrame:
    by_year = pd.DataFrame({"catch": catches.catch, "effort": catches.effort}).groupby(year.to_numpy())
    rate = by_year["catch"].sum() / by_year["effort"].sum()
    return pd.DataFrame({"nominal": rate / stats.gmean(rate), "records": by_year.size()})


def _influence(model: _glm.Glm, year: pd.Series) -> pd.DataFrame:
    effects = pd.DataFrame(model.effects()).iloc[:, 1:]
    by_year = np.exp((effects - effects.mean()).groupby(year.to_numpy()).mean())
    return by_year.stack().rename_axis(["year", "term"]).reset_index(name="influence")


def _residual_summaries(model: _glm.Glm) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Quantiles of all residuals, and quartiles in equal groups by fitted rate: too coarse to give a record away."""
    residuals = pd.Series(model.residuals())
    points = int(np.clip(len(residuals) // 10, 1, 200))
    shares = (np.arange(points) + 0.5) / points
    quantiles = pd.DataFrame({"expected": stats.norm.ppf(shares), "observed": np.quantile(residuals, shares)})
    rank = stats.rankdata(model.log_rate, method="ordinal") - 1
    spread = residuals.groupby(1 + rank * min(points, 10) // len(rank)).quantile(np.array([0.25, 0.5, 0.75])).unstack()
    return quantiles, spread.set_axis(["lower", "median", "upper"], axis=1).reset_index(names="group")


def _warnings(records: pd.DataFrame, filled: int, index: pd.DataFrame, fuller: pd.DataFrame | None) -> Iterator[str]:
    if filled:
        yield f"Year-and-area cells without records, filled in from the others: {filled}."
    vessels = records.groupby("year")["vessel"].nunique() if "vessel" in records else {}
    if few := [year for year, count in vessels.items() if not may_show(count)]:
        yield f"The index rests on one or two vessels in {list_years(few)}. Check that it may be published."
    if fuller is None:
        yield "A term that was left out cannot be told apart from the years, so the index may include its effect."
    elif moved := list(index["year"][~fuller["index"].between(index["lower"], index["upper"])]):
        yield (
            f"With every term offered, the index lies outside these intervals in {list_years(moved)}. "
            "A term that explains little can still carry a trend: consider `forced`."
        )
