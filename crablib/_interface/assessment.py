"""A fitted stock, and what can be done with it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from crablib._assess.result import Result
from crablib._assess.saved import write_fit
from crablib._inputs.targets import results_folder
from crablib._interface.estimates import Estimates
from crablib._interface.explorer import Explorer
from crablib._interface.findings import Diagnostics
from crablib._interface.hindcast import Hindcast
from crablib._interface.projection import Projection, projected
from crablib._interface.runs import Retrospective, Runs
from crablib._load.load import with_changes
from crablib._report.fitted_models import models_of
from crablib._report.report import Report
from crablib._report.tables import ChapterTables
from crablib._run.progress import working
from crablib._run.runner import Runner
from crablib._schema.errors import InputError, NotApplicable, Problem, nearest, quoted, refuse
from crablib._schema.stock import CheckedStock
from crablib.advice.advice import adopted_value
from crablib.diagnostics import hindcast, jitter, leave_out, profiles, retrospective, stored
from crablib.diagnostics.applicability import why_not
from crablib.diagnostics.finding import failures_of
from crablib.diagnostics.ofl_profile import OFL
from crablib.diagnostics.plan import Request, plan
from crablib.diagnostics.study import Study, restored
from crablib.fitting.restricted import FitError


class LastSeason(NamedTuple):
    """The season just ended, on which the stock is judged. What is not on record is None.

    Attributes:
        mmb: Its biomass, by this fit.
        msst, ofl, abc: As they were adopted for it.
        catch: Its total catch, from the same record. It is NaN if it is confidential.
        withheld: Whether that catch is confidential, and was not even supplied.
    """

    year: int
    mmb: float | None
    msst: float | None
    ofl: float | None
    abc: float | None
    catch: float | None
    withheld: bool


class Assessment(Estimates):
    """A stock's fit and its advice, from `Stock.fit`. Nothing changes one in place.

    Example:
        >>> fit = crablib.load("pirkc").fit()
        >>> fit.tier, round(fit.abc / fit.ofl, 2)
        ('4b', 0.75)
        >>> fit.mmb.columns.tolist()
        ['value', 'sd', 'lower', 'upper']
    """

    _also_try = ".explore()"

    def __init__(self, report: Report, as_stock: Callable[[CheckedStock, bool], Any]) -> None:
        super().__init__(report)
        self._as_stock = as_stock

    def _beside(self, result: Result) -> "Assessment":
        """Another fit, shown as this one is."""
        return self if result is self._result else Assessment(Report(result, None, self._report.reveal), self._as_stock)

    def _scope(self) -> str | None:
        return self.no_verdict

    def _notes(self) -> dict[str, str]:
        params = self._report.params
        lead = params.accepted_model or params.recommended_model
        if lead in ("", params.model_name or "Base"):
            return super()._notes()
        return super()._notes() | {
            "Model": f'The stock\'s advice is that of model "{lead}", not this one: see .models.'
        }

    def _instead_of(self, name: str) -> str:
        return f'Use "stock.{name}".' if name in dir(self.stock) else super()._instead_of(name)

    @cached_property
    def stock(self) -> Any:
        """The Stock that was fitted."""
        return self._as_stock(self._result.stock, self._report.reveal)

    @property
    def tables(self) -> ChapterTables:
        """The chapter's tables, such as `tables.status_and_catch()`."""
        return ChapterTables(self._models)

    @cached_property
    def models(self) -> "Runs[Assessment]":
        """This stock's models by name: its own and those that its params file lists. The one that leads is first.

        Example:
            >>> list(crablib.load("pirkc").fit().models)[:2]
            ['Random effects', 'Running average']
        """
        with working("Fitting the models"):
            models = models_of(self._report)
        return Runs._of({name: Assessment(each, self._as_stock) for name, each in models.for_reader.items()}, models)

    @property
    def diagnostics(self) -> Diagnostics:
        """What each analysis found, such as `diagnostics.retrospective`."""
        return Diagnostics(self._report)

    @property
    def last_season(self) -> LastSeason:
        """Its `mmb` and `catch`, and the `msst`, `ofl` and `abc` that were adopted for it."""
        advice, year = self._report.advice, self._report.last_year
        catch = adopted_value(self._report.stock, year, "total_catch")
        hidden = catch is None and advice.last_catch is not None
        abc, withheld = advice.last_abc, advice.last_catch is None and advice.last_catch_confidential
        return LastSeason(
            year, advice.mmb_last, advice.adopted_msst, advice.last_ofl, abc, math.nan if hidden else catch, withheld
        )

    @property
    def ofl_variants(self) -> pd.DataFrame:
        """Other readings of the rules that move the OFL by more than 1%: `setting`, `reason` and `ofl`."""
        return pd.DataFrame(
            [(v.setting, v.reason, v.ofl) for v in self._result.variants], columns=["setting", "reason", "ofl"]
        )

    def save(self, file: str | Path) -> Path:
        """Write the estimates to a new .npz file, and return its path. `Stock.evaluate` opens it again.

        It holds no data or settings, which `Stock.save` writes. Like a results folder's fit.npz, it holds every
        estimate, those behind a confidential catch among them.

        Example:
            >>> pirkc = crablib.load("pirkc")
            >>> round(pirkc.evaluate(pirkc.fit().save("pirkc.npz")).ofl)
            109
        """
        path = Path(file).expanduser()
        if path.suffix != ".npz":
            remedy = 'Give a name such as "base.npz". To write the data and settings, use stock.save(folder).'
            raise InputError(Problem("save", f"found {quoted(path.name)}", remedy))
        if path.exists():
            raise InputError(Problem(str(path), "exists already", "Choose another name, or move it away first."))
        write_fit(path, self._result.fit, self._result.key)
        return path

    def project(
        self,
        years: int | None = None,
        *,
        catch: float | Mapping[int, float] | None = None,
        abc_share: float | None = None,
        f: float | Mapping[int, float] | None = None,
        rule: Callable[[Any], Any] | Literal["state"] | None = None,
        bycatch: bool = True,
        paths: int | None = None,
        seed: int = 1,
    ) -> Projection:
        """Run the stock forward from the coming season. With no way of fishing given, the control rule applies.

        Args:
            years, paths: By default those of the setting `projections`, which also chooses the recruitment.
                Catches or rates by year end the projection with their last year, unless `years` is given.
            catch: The total dead catch, bycatch included, in every year or by year. A year left out repeats the last.
            abc_share: A share of each year's ABC to take as that catch, such as 0.8.
            f: The directed fishing mortality, in every year or by year.
            rule: A function that gives that rate from the status B / BMSY which the rate would leave. Or "state":
                the State's harvest is landed, as far as the ABC allows.
            bycatch: Whether the other fleets go on at their recent rates. False goes with `f`: at 0, nothing fishes.

        Example:
            >>> future = crablib.load("nsrkc").fit().project(years=3, rule=lambda status: 0.1 * min(status, 1))
            >>> future.mmb.index.tolist()
            [2025, 2026, 2027]
        """
        return projected(self._report, years, catch, abc_share, f, rule, bycatch, paths, seed)

    def retrospective(self, peels: int = 5, *, workers: int | None = None) -> "Retrospective[Assessment]":
        """Fit again with up to so many of the last years left out.

        Example:
            >>> list(crablib.load("pirkc").fit().retrospective(peels=2))
            [0, 1, 2]
        """
        self._check("retrospective", peels=peels)
        with _in_python("peels"):
            retrospective.possible_peels(self._result, peels, insist=True)
        own = self._report.params.peel.years
        jobs = {n: (f"peel {n}", (n,), {"peel.years": own + n}) for n in range(1, peels + 1)}
        runs, failures = self._refits("Retrospective", retrospective.fit_peel, jobs, workers)
        return Retrospective({0: self, **runs}, failures, "Peel {}")

    def hindcast(self, years: int = 5, *, workers: int | None = None) -> Hindcast:
        """Predict each of the last years' index values from a fit to the indices and sizes before it.

        Example:
            >>> crablib.load("pirkc").fit().hindcast(3).predictions["year"].tolist()
            [2017, 2018, 2019]
        """
        self._check("hindcast", years=years)
        with _in_python("years"), Runner(workers) as runner:
            chosen = hindcast.possible_years(self._result, years, insist=True)
            found = hindcast.hindcast(Study(self._result, runner), chosen)
        if found.absent:
            raise FitError(" ".join([found.absent, *found.failures[:1]]))
        report = Report(self._result, reveal=self._report.reveal)
        report.findings["hindcast"] = found
        return Hindcast(report)

    def leave_out(self, *, workers: int | None = None) -> "Runs[Assessment]":
        """Fit again without each index and composition series in turn. Runs are by the term left out, or "none"."""
        self._check("leave_out")
        weights = self._report.params.weights
        jobs = {term: (term, (term,), {"weights": {**weights, term: 0}}) for term in leave_out.series_of(self._result)}
        runs, failures = self._refits("Leaving out", leave_out.fit_without, jobs, workers)
        return Runs({leave_out.BASE: self, **runs}, failures, "Without {}")

    def profile(
        self, name: str, values: Iterable[float] | None = None, *, workers: int | None = None
    ) -> "Runs[Assessment]":
        """Hold "natural_mortality", "ofl" or a parameter at several values, and fit the rest. Runs are by value.

        Example:
            >>> crablib.load("pirkc").fit().profile("natural_mortality", [0.13, 0.23]).advice["f_msy"].tolist()
            [0.13, 0.23]
        """
        self._check("profiles")
        if isinstance(values, str) or not isinstance(values, Iterable | None):
            raise InputError(Problem("values", f"found {quoted(values)}", "Give a list, such as [0.13, 0.18, 0.23]."))
        with _in_python("profile"):
            grids = profiles.grids(self._result, [name if values is None else f"{name}={','.join(map(str, values))}"])
        if len(grids) > 1:
            raise InputError(Problem("profile", f"found {quoted(name)}", f"Choose from: {'; '.join(grids)}."))
        ((name, grid),) = grids.items()
        key = name if name == profiles.MORTALITY else f"fixed.{name}"
        jobs = {value: (f"{name} = {value!r}", (name, value), {} if name == OFL else {key: value}) for value in grid}
        return Runs(*self._refits("Profile", profiles.fit_held, jobs, workers))

    def jitter(self, starts: int = 20, *, seed: int = 1, workers: int | None = None) -> "Runs[Assessment]":
        """Search again from starts scattered around the estimates. Run 0 is this fit."""
        self._check("jitter", starts=starts)
        jobs: dict[Any, Any] = {n: (f"start {n}", (seed, n), {}) for n in range(1, starts + 1)}
        runs, failures = self._refits("Jitter", jitter.fit_from_scatter, jobs, workers)
        return Runs({0: self, **runs}, failures, "Start {}")

    def diagnose(
        self, *, seed: int = 1, workers: int | None = None, out: str | Path | None = None, **analyses: Any
    ) -> "Assessment":
        """This assessment with the findings of `crablib diagnose` in its `diagnostics`, charts, tables and chapter.

        Args:
            analyses: The command's options, such as retro=10, jitter=50, profile=["natural_mortality"], mcmc=1000.
                With none, the usual ones run.
            out: Also save the findings in this folder of results, as the command does.
        """
        known = [each.name for each in fields(Request)]
        refuse(
            Problem("diagnose", f"found {quoted(name)}", nearest(name, known)) for name in analyses if name not in known
        )
        refuse(
            Problem(name, f"found {quoted(value)}", "Give a whole number, or True or False.")
            for name, value in analyses.items()
            if isinstance(getattr(Request, name), int) and not isinstance(value, int | np.integer)
        )
        given: dict[str, Any] = {
            name: (value,) if isinstance(value, str) else tuple(value) if isinstance(value, list) else value
            for name, value in analyses.items()
        }
        with _in_python("diagnose"), Runner(workers) as runner:
            steps = plan(self._result, Request(**given))
            findings = {
                name: found for step in steps for name, found in step(Study(self._result, runner, seed)).items()
            }
        if out is not None:
            stored.publish(self._result, findings, results_folder(out) / self._result.stock.name)
        report = Report(self._result, self._report.results, self._report.reveal)
        report.findings |= self._report.findings | findings
        return Assessment(report, self._as_stock)

    def explore(self, *sliders: str | Mapping[str, Any]) -> "Explorer[Assessment]":
        """Sliders beside the advice that they give. By default M, the maturity size and the buffer.

        Args:
            sliders: Some of "natural_mortality", "maturity_size", "reference_years" (Tier 5) and "abc_buffer". Or one
                dict, with (lowest, highest) or a list of values for any settings or parameters.
        """
        return Explorer(self._report, sliders, self._beside)

    def _check(self, analysis: str, **counts: Any) -> None:
        if reason := why_not(self._result, analysis):
            raise NotApplicable(reason)
        for name, count in counts.items():
            if not (isinstance(count, int | np.integer) and 1 <= count <= 100_000):
                raise InputError(Problem(name, f"found {quoted(count)}", "Give a whole number from 1 up."))

    def _refits(
        self,
        title: str,
        function: Callable[..., Any],
        jobs: Mapping[Any, tuple[str, tuple[Any, ...], dict[str, Any]]],
        workers: int | None,
    ) -> tuple[dict[Any, "Assessment"], tuple[str, ...]]:
        """Each job is a name, the arguments of a call, and the changes to the stock that the call makes."""
        with Runner(workers) as runner:
            outcomes = Study(self._result, runner).run(title, function, {name: call for name, call, _ in jobs.values()})
        stock, runs = self._result.stock, {}
        for (key, (_, _, changes)), outcome in zip(jobs.items(), outcomes, strict=True):
            if not outcome.error:
                runs[key] = self._beside(restored(with_changes(stock, changes) if changes else stock, outcome.value))
        if not runs:
            raise FitError(f"No run could be fitted. {failures_of(outcomes)[0]}")
        return runs, failures_of(outcomes)


@contextmanager
def _in_python(argument: str) -> Iterator[None]:
    """Name an argument where a problem names a flag of the command line."""
    try:
        yield
    except InputError as error:
        if not any(problem.where.startswith("--") for problem in error.problems):
            raise
        raise InputError(*(replace(problem, where=argument) for problem in error.problems)) from None
