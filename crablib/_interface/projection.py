"""The stock run forward under a way of fishing that the user chooses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
import pandas as pd

from crablib._interface import views
from crablib._report import formats
from crablib._report.report import Report
from crablib._run.progress import working
from crablib._schema.errors import InputError, NotApplicable, Problem, Rank, quoted
from crablib._schema.suggesting import Suggesting
from crablib.advice import projections
from crablib.advice.limits import Outlook
from crablib.advice.projections import Policy
from crablib.diagnostics.futures import future_recruits, outlook_at, starts_from_covariance
from crablib.dynamics.arrays import Array
from crablib.kinds.registry import kind_of

_HALVINGS = 45


class Projection(Suggesting):
    """Many paths from the coming season on. Each frame is by year, with the median `value` and a 95% interval.

    Example:
        >>> future = crablib.load("nsrkc").fit().project(years=5, catch=200)
        >>> future.catch["value"].round().tolist()
        [200.0, 200.0, 200.0, 200.0, 200.0]
    """

    def __init__(
        self, report: Report, name: str, paths: projections.Paths, b_msy: Array, asked: Array | None, notes: list[str]
    ) -> None:
        """`asked` is the catch of each year, where the user gave it. `notes` join the warnings."""
        self._notes = notes
        self._report, self._name, self._paths, self._b_msy, self._asked = report, name, paths, b_msy, asked
        self._years = pd.Index(report.advice.year + np.arange(paths.mmb.shape[1]), name="year")

    def _by_year(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(
            np.quantile(values, [0.5, 0.025, 0.975], axis=0).T, self._years, ["value", "lower", "upper"]
        )

    def _open(self, values: Array) -> Array:
        """The catch at a known rate would tell of a confidential bycatch."""
        return (
            np.full(values.shape, np.nan)
            if self._report.limits.parts_confidential and not self._report.reveal
            else values
        )

    @property
    def mmb(self) -> pd.DataFrame:
        """The biomass that the control rule looks at."""
        return self._by_year(self._paths.mmb)

    @property
    def status(self) -> pd.DataFrame:
        """That biomass over BMSY, with the chances of being `below_msst` and `below_b_msy`."""
        status = self._paths.mmb / self._b_msy[:, None]
        return self._by_year(status).assign(
            below_msst=(status < 0.5).mean(axis=0), below_b_msy=(status < 1).mean(axis=0)
        )

    @property
    def catch(self) -> pd.DataFrame:
        """All that fishing kills: retained catch and dead discards. NaN where it would tell a confidential catch."""
        met = self._asked is not None and np.isclose(self._paths.catch, self._asked, rtol=1e-3)
        return self._by_year(np.where(met, self._paths.catch, self._open(self._paths.catch)))

    @property
    def retained(self) -> pd.DataFrame:
        """The part of it that is landed."""
        return self._by_year(self._open(self._paths.retained))

    @property
    def shortfall(self) -> pd.DataFrame:
        """By year, the `chance` that the catch asked for cannot be taken, and the `mean` weight that is lacking."""
        lacking = self._paths.shortfall
        return pd.DataFrame(
            {"chance": (lacking > 0).mean(axis=0), "mean": self._open(lacking).mean(axis=0)}, self._years
        )

    @property
    def warnings(self) -> list[str]:
        """What makes the fit unsafe to project; and where a catch could not be taken, or bycatch alone exceeds it."""
        base, short = self._report.unmasked, self.shortfall["chance"]
        found = [each.text for each in base.concerns if each.rank is Rank.UNSAFE]
        if not (base.fit.converged or base.fit.searched):
            found.append("The parameter values are not those of a converged fit.")
        if base.fit.covariance is None:
            found.append(
                "The fit has no standard errors, so every path starts from the same stock. The intervals are too "
                "narrow, and the chances too sure."
            )
        if short.any():
            found.append(
                f"The catch asked for cannot be taken in up to {formats.percent(short.max())} of the paths, from "
                f"{self._report.year(short[short > 0].index[0])} on. They take what they can: see .shortfall."
            )
        if self._asked is not None and (over := (self._paths.catch > 1.001 * self._asked).any(axis=0)).any():
            found.append(f"Bycatch alone can exceed the catch asked for, in {formats.year_spans(self._years[over])}.")
        return found + self._notes

    def plot(self) -> Any:
        """An Altair chart of past and projected biomass, against BMSY and MSST."""
        from crablib.plots.projections import one_projection
        from crablib.plots.vega_lite import described

        return described([one_projection(self._report.in_own_units, self.mmb, self._name)])

    def _view(self) -> tuple[str, dict[str, str], list[str]]:
        last, weight = self.mmb.iloc[-1], self._report.weight.text
        spread = f"{weight(last['value'])} (95% interval {weight(last['lower'])} to {weight(last['upper'])})"
        rows = {
            f"Median biomass in {self._report.year(self._years[-1])}": spread,
            "Chance that it is below the MSST": formats.chance(self.status["below_msst"].iloc[-1]),
        }
        title = f"{len(self._b_msy):,} paths of {len(self._years)} years: {self._name}"
        return title, views.unit_note(self._report.params.units) | rows, self.warnings

    def __repr__(self) -> str:
        return views.as_text(*self._view())

    def _repr_html_(self) -> str:
        return views.as_html(*self._view(), ".mmb  .catch  .status  .plot()")


def projected(
    report: Report,
    years: int | None,
    catch: Any,
    abc_share: float | None,
    f: Any,
    rule: Callable[[Any], Any] | str | None,
    bycatch: bool,
    paths: int | None,
    seed: int,
) -> Projection:
    """See `Assessment.project`."""
    base, params, first = report.unmasked, report.params, report.advice.year
    outlook = outlook_at(base, base.fit.outputs)
    ways = [way is not None for way in (catch, abc_share, f, rule)]
    if sum(ways) > 1:
        remedy = "Give one of catch, f, rule and abc_share."
        raise InputError(Problem("project", "found more than one way of fishing", remedy))
    if abc_share is not None and not (isinstance(abc_share, Real) and 0 <= abc_share <= 1):
        raise InputError(Problem("abc_share", f"found {quoted(abc_share)}", "Give a share from 0 to 1."))
    if not bycatch and f is None:
        raise InputError(Problem("bycatch", "found False without a rate", "Give f with it. At f=0, nothing fishes."))
    if not (rule is None or callable(rule) or (isinstance(rule, str) and rule == "state")):
        remedy = 'Give a function of the status B / BMSY that returns F, or "state".'
        raise InputError(Problem("rule", f"found {quoted(rule)}", remedy))
    given = catch if catch is not None else f
    given = given.to_dict() if isinstance(given, pd.Series) else given
    if years is None and isinstance(given, Mapping) and given and all(isinstance(year, Integral) for year in given):
        years = max(given) - first + 1
    years = _whole("years", params.projections.years if years is None else years, 1, 200)
    paths = _whole("paths", params.projections.paths if paths is None else paths, 10, 100_000)
    asked = None if given is None else _yearly("catch" if f is None else "f", given, first, years)
    policy = _policy(report, outlook, asked, catch is not None, rule, abc_share)
    if not bycatch:
        policy = replace(policy, name=f"{policy.name}, without bycatch", bycatch=False)
    base = replace(
        base, stock=base.stock.with_params(projections=params.projections.model_copy(update={"years": years}))
    )
    random = np.random.default_rng(_whole("seed", seed, 0, 2**63))
    with working("Projecting"):
        starts = starts_from_covariance(base, paths, random)
        recruitment, _ = future_recruits(base, outlook, starts, params.projections.recruitment[0], random)
        found = projections.project(outlook, starts, policy, recruitment, years)
    notes = [] if any(ways) else _against_the_ofl(report, projections.first_catch(outlook, policy))
    return Projection(report, policy.name, found, starts.b_msy, asked if catch is not None else None, notes)


def _against_the_ofl(report: Report, first_catch: float) -> list[str]:
    """Where the OFL has a formula of its own, the control rule's first catch is not quite the OFL."""
    ofl, weight = report.advice.ofl, report.weight.text
    if abs(first_catch - ofl) <= 0.01 * ofl:
        return []
    return [
        f"Projections fish through the model's own seasons, so the first year's catch is not the OFL of {weight(ofl)}, "
        "which has a formula of its own."
    ]


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(Problem(name, f"found {quoted(value)}", f"Give a whole number from {least} to {most:,}."))
    return int(value)


def _yearly(name: str, given: Any, first: int, years: int) -> Array:
    for value in given.values() if isinstance(given, Mapping) else [given]:
        if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise InputError(
                Problem(name, f"found {quoted(value)}", "Give a number from zero up, or a dict of them by year.")
            )
    return projections.yearly(name, given, first, years)


def _policy(
    report: Report,
    outlook: Outlook,
    asked: Array | None,
    is_catch: bool,
    rule: Callable[[Any], Any] | str | None,
    abc_share: float | None,
) -> Policy:
    def by_rule(year: int, numbers: Array, b_msy: Array) -> Array:
        most = projections.most_f(outlook, numbers)
        return _highest(lambda f: f > _rates(cast(Any, rule), outlook.season(numbers, f).mmb / b_msy), most)

    if asked is not None and is_catch:
        name = f"a catch of {report.weight.text(asked[0])}" if np.ptp(asked) == 0 else "catches by year"
        return projections.fixed_catch(asked, name)
    if asked is not None:
        return Policy(f"F = {asked[0]:.3g}" if np.ptp(asked) == 0 else "F by year", lambda year, *_: asked[year])
    if callable(rule):
        return Policy("a rule of your own", by_rule)
    state, control_rule = kind_of(report.params).rules(outlook, report.params, report.limits)
    if rule is not None:
        if state is None:
            raise NotApplicable("The stock has no State rule that can be projected: see its fit's state_rule.")
        within_abc = projections.share_of_abc(outlook, control_rule, report.advice).catch
        return replace(state, name="the State's rule, within the ABC", catch=within_abc)
    if abc_share is None:
        return replace(control_rule, name="the control rule")
    share = projections.share_of_abc(outlook, control_rule, report.advice, abc_share)
    return replace(share, name="the ABC") if abc_share == 1 else share


def _highest(too_much: Callable[[Array], Any], most: Array) -> Array:
    """For each path, the highest rate that is not too much, by bisection."""
    low, high = 0 * most, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        over = too_much(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return low


def _rates(rule: Callable[[Any], Any], status: Array) -> Array:
    """A rule may be written for an array of statuses, or for one."""
    try:
        rates = np.broadcast_to(np.asarray(rule(status), dtype=float), status.shape)
    except (TypeError, ValueError):
        rates = np.array([rule(each) for each in status.tolist()], dtype=float)
    if not (rates >= 0).all():
        raise InputError(
            Problem("rule", f"found that it returns {rates[~(rates >= 0)][0]}", "F is a number from zero up.")
        )
    return rates
