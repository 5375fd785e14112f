"""A last look before advice is given: is the result absurd on its face?

The limits are far outside anything in an accepted assessment. They catch a slip, and do not judge a model.
No warning quotes a catch, so none gives a confidential one away.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from crablib._schema.errors import Problem, Rank, concern, list_years, quoted
from crablib.advice.advice import Advice
from crablib.fitting.fit import Fit
from crablib.fitting.model import Model
from crablib.fitting.parameters import Role

Tables = Mapping[str, pd.DataFrame]

MANY_TIMES = 4  # the last adopted OFL, either way
_STAND_IN_BELOW = 100  # a smoothed survey that stands in for a model may count a small part of its biomass
# A series is grossly missed if half its values are out by a factor and by so many SDs, for either pair.
_GROSS_MISSES = ((2.0, 4.0), (1.25, 10.0))
_MISPLACED_SHARE = 0.6  # of the crab in a composition series, all samples together
_DWARFING = 5  # times the most that a fleet killed in any observed year
_FEWEST_CLASSES = 5  # to tell a curve's shape by


def last_look(model: Model, fit: Fit, advice: Advice, tables: Tables) -> list[Problem]:
    counted = [name for name, value in fit.terms.items() if value != 0]
    return [
        *_against_the_record(model, advice),
        *_missed_series(tables, counted),
        *_missed_compositions(tables, counted),
        *_unobserved_deaths(tables, advice.ofl),
        *_curves_beyond_the_sizes(model, tables),
    ]


def _against_the_record(model: Model, advice: Advice) -> Iterator[Problem]:
    if not math.isfinite(advice.ofl):
        yield concern(Rank.UNSAFE, "The OFL is not a finite number. Check the parameters and the reference years.")
        return
    adopted = model.stock.tables["adopted"].query("ofl > 0")
    earlier = adopted[adopted["year"] < advice.year]
    if not len(rows := earlier if len(earlier) else adopted[adopted["year"] == advice.year]) or advice.ofl <= 0:
        return
    last = rows.loc[rows["year"].idxmax()]
    ratio, params = advice.ofl / last["ofl"], model.stock.params
    least = 1 / (_STAND_IN_BELOW if params.stand_in and not model.recruit_years and params.tier < 5 else MANY_TIMES)
    if least <= ratio <= MANY_TIMES:
        return
    times = max(ratio, 1 / ratio)
    gap = f"{times:,.{int(times < 10)}f} times {'higher' if ratio > 1 else 'lower'}"
    text = f"The OFL is {gap} than that adopted for {last['year']}."
    if ratio < 1 and advice.limits.level == "c":
        yield concern(Rank.ADVICE, f"{text} The control rule closes the directed fishery.")
    else:
        yield concern(Rank.UNSAFE, f"{text} Check the units, the newest data and any filler such as 9999.")


def _missed_series(tables: Tables, counted: list[str]) -> Iterator[Problem]:
    missed = []
    for fits in (tables[name] for name in ("index_fits", "catch_fits") if name in tables):
        fits = fits[fits["term"].isin(counted) & (fits["observed"] > 0)]
        gap = np.log(fits["predicted"].clip(lower=1e-300) / fits["observed"]).abs()
        typical = pd.DataFrame({"gap": gap, "sds": gap / fits["log_sd"]}).groupby(fits["term"], sort=False).median()
        missed += [
            str(term)
            for term, (size, sds) in typical.iterrows()
            if any(size > math.log(factor) and sds > most for factor, most in _GROSS_MISSES)
        ]
    if missed:
        yield concern(
            Rank.UNSAFE,
            f"The fit is grossly bad: it misses most values of {', '.join(map(quoted, missed))} by far more than their "
            "errors allow. Check the units of the tables and of the params file, the bounds and the starting values.",
        )


def _missed_compositions(tables: Tables, counted: list[str]) -> Iterator[Problem]:
    if (fits := tables.get("composition_fits")) is None:
        return
    fits = fits[fits["term"].isin(counted) & (fits["sample_size"] > 0)]
    by_bin = (fits["observed"] - fits["predicted"]).groupby([fits["term"], fits["part"], fits["size"]]).sum()
    misplaced = by_bin.abs().groupby("term").sum() / 2 / fits.groupby("term")["sample"].nunique()
    if missed := misplaced.index[misplaced > _MISPLACED_SHARE].tolist():
        yield concern(
            Rank.UNSAFE,
            f"The fit is grossly bad: it puts over {_MISPLACED_SHARE:.0%} of the crab of "
            f"{', '.join(map(quoted, missed))} in other classes than those observed. Check their sizes and labels.",
        )


def _with_area(table: pd.DataFrame) -> pd.DataFrame:
    return table if "area" in table else table.assign(area="")


def _fleet(area: object, fleet: object) -> str:
    return f"{quoted(fleet)} in {area}" if area else quoted(fleet)


def _unobserved_deaths(tables: Tables, ofl: float) -> Iterator[Problem]:
    """Deaths that are slight beside the OFL are passed over."""
    if "catch_fits" not in tables or "removals" not in tables:
        return
    keys = ["area", "fleet", "year"]
    deaths = _with_area(tables["removals"]).set_index(keys)[["retained", "dead_discards"]].sum(axis=1)
    observed = _with_area(tables["catch_fits"]).query("observed > 0").set_index(keys).index
    for (area, fleet), own in deaths.groupby(level=["area", "fleet"], sort=False):
        seen = own.index.isin(observed)
        if len(large := own[~seen & (own > _DWARFING * own[seen].max()) & (own > ofl / 10)]):
            yield concern(
                Rank.UNSAFE,
                f"The model has {_fleet(area, fleet)} kill over {_DWARFING} times as much in "
                f"{list_years(large.index.get_level_values('year'))}, when its catch was not observed, as in any year "
                "when it was. Give those years a catch, however rough, with a wide CV.",
            )


def _midpoint_outside(curve: str, values: pd.Series) -> str:
    """Where a rising curve's midpoint is, if not among the sizes. A logistic steepens only until its midpoint.

    A selectivity whose midpoint is below the sizes is level, as a survey's often is.
    """
    steps = np.diff(values)
    if len(values) < _FEWEST_CLASSES or (steps < 0).any():
        return ""
    if (np.diff(steps) >= 0).all() and steps[-1] > 0.01 * values.iloc[-1] > 0:
        return "beyond the last size class"
    return "below the first size class" if curve == Role.RETENTION and values.iloc[0] > 0.5 else ""


def _curves_beyond_the_sizes(model: Model, tables: Tables) -> Iterator[Problem]:
    """Estimated curves of males, in directed fisheries and surveys. Bycatch often does rise to the largest crab."""
    if "curves" not in tables:
        return
    parameters, rates = model.parameters, _with_area(tables["fishing_mortality"])
    bycatch = set(rates.loc[~rates["directed"], ["area", "fleet"]].itertuples(index=False, name=None))
    estimated = {
        (about.area, about.fleet, str(about.role))
        for about, free in zip(parameters.about, parameters.estimated, strict=True)
        if free and about.role in (Role.SELECTIVITY, Role.RETENTION) and (about.area, about.fleet) not in bycatch
    }
    males = _with_area(tables["curves"]).query("sex == 'male'")
    for (area, fleet, curve), rows in males.groupby(["area", "fleet", "curve"], sort=False):
        if (area, fleet, curve) not in estimated:
            continue
        years: dict[str, list[int]] = {}
        for _, own in rows.groupby("first_year"):
            if place := _midpoint_outside(str(curve), own["value"]):
                years.setdefault(place, []).extend(range(own["first_year"].iloc[0], own["last_year"].iloc[0] + 1))
        for place, span in years.items():
            yield concern(
                Rank.ADVICE,
                f"The estimated {curve} of {_fleet(area, fleet)} in {list_years(span)} has its midpoint {place}, where "
                "no data can place it. Do not adopt this fit unless that is meant: bound or fix the midpoint.",
            )
