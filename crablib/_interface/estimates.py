"""What one fit says: its numbers, its frames, and the means to work its advice out."""

from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crablib._assess.area import area_of
from crablib._interface import views
from crablib._interface.frames import Frames
from crablib._report import absent, formats, series
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._schema.errors import InputError, NotApplicable, Problem, nearest, quoted
from crablib._schema.printed import PRINTED
from crablib.advice.distribution import Distributions
from crablib.advice.limits import Outlook
from crablib.advice.state_rule import StateAdvice
from crablib.advice.steps import HIDDEN, PerRecruit, Rule, checked_rate
from crablib.diagnostics import residuals
from crablib.diagnostics.futures import outlook_at
from crablib.kinds.registry import kind_of
from crablib.kinds.seasonal.model import SeasonalModel
from crablib.kinds.seasonal.surveyed import surveyed_males

# Names that an author may try, whose nearest in spelling would be another quantity.
_KNOWN_AS = {
    **dict.fromkeys(("tac", "ghl", "harvest"), "state_harvest"),
    **dict.fromkeys(("biomass", "ssb"), "mmb"),
    **dict.fromkeys(("aic", "likelihood", "nll"), "objective"),
    **dict.fromkeys(("selectivity", "retention", "molting", "maturity"), "curves"),
    "harvest_rate": "state_rule.rate",
    "acl": "abc",
    "m": "natural_mortality",
}


class StateLimit(NamedTuple):
    """How the State's rule reached its limit. The numbers are None while inputs are missing.

    Attributes:
        label: What the State calls its limit, such as "TAC".
        missing: The inputs that the rule needs, and that nobody has supplied.
        harvest: The most that may be landed, after any cap.
        rate: The harvest rate, before any cap. It and the next two are None where each part has its own.
        indicator: The quantity that sets the rate. It is a weight, unless its name in the rule ends in `_number`.
        reference: What a ramp measures the indicator against.
        parts: The same for each area or district, by name.
    """

    label: str
    missing: tuple[str, ...]
    harvest: float | None
    rate: float | None
    indicator: float | None
    reference: float | None
    parts: dict[str, "StateLimit"]


def _state_limit(state: StateAdvice) -> StateLimit:
    missing = tuple(name.replace("_", " ") for name in state.missing)
    parts = {name: _state_limit(part) for name, part in {**state.areas, **state.districts}.items()}
    return StateLimit(state.label, missing, state.harvest, state.rate, state.indicator, state.reference, parts)


def _scalar(key: str, doc: str) -> Any:
    return property(lambda self: deepcopy(self._summary[key]), doc=doc)


class Estimates(Frames):
    """The numbers and frames of a fit, or of one area of it. Amounts are in the stock's units.

    A number that the stock's tier lacks is None. A frame, chart or table that its model lacks raises NotApplicable.
    """

    _also_try = ".summary()"

    title = _scalar("title", "The stock's name in full.")
    model_name = _scalar("model_name", 'Such as "21.0", or None.')
    stand_in = _scalar("stand_in", "Why this is not the adopted model, or None.")
    no_verdict = _scalar("no_verdict", "Why the model does not speak for the stock's status, or None.")
    year = _scalar("year", "The season that the advice is for, by the year in which it starts.")
    unit = _scalar("unit", "The unit of every weight.")
    unit_is_label = _scalar("unit_is_label", "Whether that unit is only a GMACS folder's unchecked label.")
    tier = _scalar("tier", 'With the level of the control rule, such as "4a".')
    objective = _scalar("objective", "The negative log-likelihood, with penalties.")
    converged = _scalar("converged", "Whether the search ended at an optimum.")
    max_gradient = _scalar("max_gradient", "The largest gradient there.")
    process_sd = _scalar("process_sd", "The SD of each random process by its name, or None if there is none.")
    b_msy = _scalar("b_msy", "BMSY, or its proxy.")
    msst = _scalar("msst", "The minimum stock size threshold: half of BMSY.")
    mmb_projected = _scalar("mmb_projected", "The biomass that the control rule looks at.")
    status = _scalar("status", "That biomass as a share of BMSY.")
    f_msy = _scalar("f_msy", "FMSY, or its proxy.")
    f_ofl = _scalar("f_ofl", "The fishing mortality at the OFL.")
    ofl = _scalar("ofl", "The overfishing limit: retained catch and all dead discards.")
    ofl_sd = _scalar("ofl_sd", "Its standard error.")
    ofl_retained = _scalar("ofl_retained", "Its retained part, unless that is confidential.")
    ofl_dead_discards = _scalar("ofl_dead_discards", "Its dead discards, unless they are confidential.")
    abc = _scalar("abc", "The acceptable biological catch.")
    abc_buffer = _scalar("abc_buffer", "The share of the OFL that the ABC leaves.")
    max_abc = _scalar("max_abc", "The maximum permissible ABC.")
    p_overfishing = _scalar("p_overfishing", "The chance that the true OFL is below the ABC.")
    state_harvest = _scalar("state_harvest", "The most that the State's rule allows to be landed.")
    state_total_catch = _scalar("state_total_catch", "All that landing it would kill.")
    state_harvest_within_abc = _scalar("state_harvest_within_abc", "The most that can be landed within the ABC.")
    overfished = _scalar("overfished", "Whether last season's biomass was below the MSST.")
    overfishing = _scalar("overfishing", "Whether last season's catch was above its OFL.")
    acl_exceeded = _scalar("acl_exceeded", "Whether it was above its ABC.")

    def __init__(self, report: Report) -> None:
        self._report, self._result = report, report.unmasked
        self._models = Models({"": report})

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A fit cannot be changed in place. Fit another: stock.change({name}=...).fit().")
        super().__setattr__(name, value)

    def _instead_of(self, name: str) -> str:
        return f'See "{known}".' if (known := _KNOWN_AS.get(name.lower())) else super()._instead_of(name)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return self._result.summary()

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return deepcopy(self._summary)

    @property
    def kind(self) -> str:
        """The kind of model: "known_catch", "seasonal", "survey", "average_catch" or "areas"."""
        return self._report.params.model.kind

    @property
    def method(self) -> str:
        """The method of advice, which is the name of its notebook in notebooks/methods."""
        return kind_of(self._report.params).steps.method(self._report.params)

    @property
    def warnings(self) -> list[str]:
        """All that a reader of the OFL should know about this fit and its inputs, the most serious first."""
        return self._result.warnings

    @property
    def warnings_by_rank(self) -> dict[str, list[str]]:
        """The same under "unsafe", "advice", "check" and "note", with each repeated one said once."""
        return deepcopy(self._summary["warnings_by_rank"])

    @property
    def message(self) -> str:
        """How the search ended."""
        return self._report.fit.message

    @property
    def natural_mortality(self) -> float | None:
        """The base M of mature males, per year."""
        return self._report.limits.natural_mortality or self._report.params.natural_mortality

    @property
    def maturity_size(self) -> float | None:
        """The size in mm from which males count as mature. None where the model's own maturity is used."""
        return self._report.params.maturity_size

    @property
    def numbers_unit(self) -> str:
        """The unit of every number of crab, such as "thousand crab"."""
        return self._models.base.counts(0).label

    @property
    def ofl_is_mean_catch(self) -> bool:
        """Whether the OFL is an average of past catches: in Tier 5, or of bycatch where the fishery is closed."""
        return self._report.limits.ofl_draws is not None

    @property
    def state_rule(self) -> StateLimit | None:
        """The `rate` and `indicator` behind `state_harvest`, or what is `missing`. None if there is no State rule."""
        state = self._report.advice.state
        return _state_limit(state) if state else None

    @property
    def distribution(self) -> Distributions:
        """`ofl` and `status`, each with `quantile(share)` and `chance_below(level)`, or None."""
        return self._result.distribution

    @property
    def correlation(self) -> pd.DataFrame:
        """Of the parameters that have a standard error, labelled by name."""
        fit, shown = self._report.fit, self.parameters["sd"].notna().to_numpy()
        if fit.covariance is None:
            raise NotApplicable("This fit was made without standard errors. Its stock's `fit()` gives them.")
        covariance, names = fit.covariance[np.ix_(shown, shown)], self.parameters.index[shown]
        sd = np.sqrt(np.diag(covariance))
        return pd.DataFrame(np.clip(covariance / np.outer(sd, sd), -1, 1), names, names)

    @property
    def total_catch(self) -> pd.DataFrame:
        """All fleets together, by year: `retained`, `dead_discards` and `total`. NaN is unknown or confidential."""
        _ = self.removals
        return pd.DataFrame({name: sums["value"] for name, sums in self._report.total_removals.items()}).sort_index()

    @property
    def directed_f(self) -> pd.Series:
        """The directed fleets' fishing mortality by year. It lacks confidential years, and is empty for areas."""
        _ = self.fishing_mortality
        return series.directed_f(self._report)

    @property
    def published_mmb(self) -> pd.Series:
        """Biomass by year as the latest published assessment of this model gave it. It may be empty."""
        return series.latest_published(self._report).set_index("year")["mmb"]

    @property
    def past_assessments(self) -> pd.DataFrame:
        """Biomass by year as up to ten earlier assessments published it, with a column for each."""
        past = series.past_assessments(self._report).drop_duplicates(["assessment", "year"], keep="last")
        return past.pivot(index="year", columns="assessment", values="mmb").reindex(columns=past["assessment"].unique())

    @property
    def adopted(self) -> pd.DataFrame:
        """The record of what managers adopted, by year, in the stock's unit."""
        return self._report.stock.tables["adopted"].drop(columns=["file", "line", PRINTED]).set_index("year")

    @property
    def index_residuals(self) -> pd.DataFrame:
        """By series and year, the log `residual`, and that over its assumed SD (`standardized`)."""
        fits = self.index_fits
        return residuals.index_residuals(fits.assign(series=series.index_names(fits))).reset_index(drop=True)

    @property
    def data_coverage(self) -> pd.DataFrame:
        """A row for each `source`, `series` and `year` with data."""
        return series.coverage(self._report).reset_index(drop=True)

    @property
    def index_statistics(self) -> pd.DataFrame:
        """By series: the `rmse`, the `sdnr` and its limit, and the median absolute residual."""
        return _present(series.index_statistics(self._report), absent.NO_INDEX).set_index("series")

    @property
    def composition_residuals(self) -> pd.DataFrame:
        """`pearson` and one-step-ahead (`osa`) residuals, by series, year and size."""
        return _present(series.composition_residuals(self._report), absent.NO_COMPOSITIONS).reset_index(drop=True)

    @property
    def sample_sizes(self) -> pd.DataFrame:
        """By series, the mean `sample_size` and the factors that `francis` and `mcallister_ianelli` would put on it."""
        return _present(series.sample_size_factors(self._report), absent.NO_COMPOSITIONS).set_index("series")

    @property
    def rule(self) -> Rule:
        """The control rule and its constants, as in `rule.f_ofl(status=0.6)`."""
        params, limits = self._report.params, self._report.limits
        constants = params.control_rule.model_dump(
            include={"alpha", "beta", "gamma", "spr_target", "p_star", "outside_cv"}
        )
        return Rule(params.tier, **constants, reference_years=list(limits.reference_years), f_msy=limits.f_msy)

    @property
    def coming_season(self) -> Any:
        """What the method of advice starts from: see the classes of `crablib.advice`."""
        steps, report = kind_of(self._report.params).steps, self._report
        return steps.coming_season(self._result.model, report.fit.outputs, report.limits, report.reveal)

    def past_year(self, year: int | None = None) -> Any:
        """All that is needed to step the model through one year. By default, the latest that may be shown."""
        report, model = self._report, self._result.model
        if (make := kind_of(report.params).steps.past_year) is None:
            raise NotApplicable(
                "Each area has a model of its own: use area(name)." if self.areas else absent.NO_BIOMASS
            )
        years = [each for each in model.mmb_years if each <= model.last_year]
        if year is not None and year not in years:
            raise InputError(Problem("year", f"found {quoted(year)}", f"Choose from {formats.year_spans(years)}."))
        for each in [year] if year is not None else years[::-1]:
            with suppress(NotApplicable):
                return make(model, report.fit.outputs, int(each), report.reveal)
        raise NotApplicable(HIDDEN)

    @cached_property
    def _outlooks(self) -> dict[float | None, Outlook]:
        return {None: outlook_at(self._result, self._report.fit.outputs)}

    def per_recruit(self, f: float, bycatch: bool = True, maturity_size: float | None = None) -> PerRecruit:
        """The stock in equilibrium under a directed rate, with or without the other fleets' recent rates.

        Args:
            maturity_size: Count males from this size (mm) in its `mmb`, in place of the assessment's own choice.
        """
        if maturity_size not in self._outlooks:
            other = replace(self._result, stock=self._result.stock.with_params(maturity_size=_size(maturity_size)))
            self._outlooks[maturity_size] = outlook_at(other, self._report.fit.outputs)
        stock, f = self._outlooks[maturity_size], checked_rate(f)
        settled = stock.equilibrium_mmb(f, bycatch), stock.equilibrium_retained(f, bycatch)
        return PerRecruit(*(weight / stock.mean_recruits for weight in settled))

    def surveyed_males(self, from_size: float | None = None) -> pd.DataFrame:
        """By year, the main survey's `biomass` of males from a size (mm), from its own sizes, and its `cv`."""
        if not isinstance(self._result.model, SeasonalModel):
            raise NotApplicable("This needs one seasonal model. Where there are areas, use area(name).")
        return surveyed_males(self._result.model, _size(from_size))

    @property
    def areas(self) -> list[str]:
        """The names of the stock's areas, if it has several."""
        return list(self._report.limits.areas)

    def area(self, name: str) -> "Estimates":
        """One area, with the OFL that its own status would give. It makes no statement on the stock."""
        if not self.areas:
            raise NotApplicable(absent.NO_AREAS)
        if name not in self.areas:
            raise InputError(Problem("area", f"found {quoted(name)}", nearest(name, self.areas)))
        area = Estimates(Report(area_of(self._result, name), reveal=self._report.reveal))
        area._summary = area._summary | dict.fromkeys(("overfished", "overfishing", "acl_exceeded"))
        return area

    def amount(self, weight: float | None) -> str:
        """A weight in the stock's unit, written out for a reader: "277 t (0.611 million lb)"."""
        return self._report.amount(weight) or formats.NOT_AVAILABLE

    def crab(self, number: float) -> str:
        """A number of crab in the stock's unit, written out: "1.52 million crab"."""
        return self._report.counts(number).text(number)

    def season(self, years: int | Iterable[int]) -> str:
        """A year, or runs of years, as the stock writes them: "2024/25"."""
        return formats.year_spans(years if isinstance(years, Iterable) else [years], self._report.params.year_style)

    def _notes(self) -> dict[str, str]:
        """What a reader must know before the numbers."""
        notes = {"Stand-in": self.stand_in and "This is not the adopted model.", "Scope": self._scope()}
        return {label: note for label, note in notes.items() if note} | views.unit_note(self._report.params.units)

    def _scope(self) -> str | None:
        return "One area, judged by its own status. The stock's limits are those of the whole."

    def _rows(self) -> dict[str, str]:
        rows = {"Fit": self.message} if self.objective is not None else {}
        if self.status is not None:
            projected = f"{self.amount(self.mmb_projected)}, or {formats.percent(self.status)} of BMSY"
            rows |= {f"Projected {self._report.params.biomass_label}": projected, "BMSY": self.amount(self.b_msy)}
        limits = {
            "OFL": self.amount(self.ofl),
            "ABC": f"{self.amount(self.abc)}, with a {formats.percent(self.abc_buffer)} buffer",
        }
        if (state := self.state_rule) and state.harvest is not None:
            within, harvest = self.state_harvest_within_abc, f"{self.amount(state.harvest)} landed, by its rule"
            cut = "less" if within is None else self.amount(within)
            limits[f"State's {state.label}"] = harvest + f"; the ABC allows {cut}" * (within != state.harvest)
        doubt = "" if self.converged else ", NOT CONVERGED: do not use"
        return self._notes() | rows | {name: limit + doubt for name, limit in limits.items()}

    def _view(self) -> tuple[str, dict[str, str], list[str]]:
        title = f"{self.title}: Tier {self.tier}, advice for {self.season(self.year)}"
        return title, self._rows(), views.flagged(self._result.concerns)

    def __repr__(self) -> str:
        return views.as_text(*self._view())

    def _repr_html_(self) -> str:
        more = ".mmb  .parameters  .plot.mmb()" if self.b_msy else ".removals  .plot.catch()"
        return views.as_html(*self._view(), f"{more}  {self._also_try}")


def _present(frame: pd.DataFrame | None, otherwise: str) -> pd.DataFrame:
    if frame is None:
        raise NotApplicable(otherwise)
    return frame.copy()


def _size(size: Any) -> float | None:
    if size is not None and not (isinstance(size, Real) and 0 < float(size) < np.inf):
        raise InputError(Problem("size", f"found {quoted(size)}", "Give a size in mm, above zero."))
    return None if size is None else float(size)
