"""A stock, its fit and its advice, together."""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crablib._assess import saved
from crablib._assess.estimates import estimate_tables
from crablib._assess.last_look import last_look
from crablib._assess.summary import SUMMARY_FILE, summarize
from crablib._run.files import write_atomically
from crablib._schema.errors import Problem, Rank, concern
from crablib._schema.ranking import ranked
from crablib._schema.stock import CheckedStock
from crablib.advice.advice import Advice
from crablib.advice.distribution import PAIR_SUMS, Distributions, pair_sums
from crablib.advice.limits import Variant
from crablib.dynamics.arrays import Array
from crablib.fitting.fit import Derived, Fit, evaluate_model, fit_model
from crablib.fitting.model import Model, Outputs
from crablib.fitting.parameters import Role
from crablib.kinds.registry import advise, build_model, kind_of, limits_of, tables_of

_log = logging.getLogger("crablib")


@dataclass(frozen=True, eq=False)
class Result:
    stock: CheckedStock
    model: Model
    fit: Fit

    @cached_property
    def key(self) -> str:
        """Changes with the data, the code, and any setting that the fit or the OFL depends on."""
        return saved.fit_key(self.stock)

    @cached_property
    def advice(self) -> Advice:
        return advise(self.model, self.fit.outputs, self.stock.params, self.fit.sd)

    @property
    def distribution(self) -> Distributions:
        """Those of the OFL and of status, through the control rule's bends."""
        return self.advice.distribution

    @cached_property
    def variants(self) -> list[Variant]:
        """Other readings of the rules that move the OFL by more than 1%."""
        ofl, params = self.advice.ofl, self.stock.params
        every = kind_of(params).variants(self.model, self.fit.outputs, params)
        return [variant for variant in every if abs(variant.ofl - ofl) > 0.01 * ofl]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's tidy tables, with confidential values unmasked, and "mmb", "recruits", "parameters", "terms"."""
        return tables_of(self.model, self.fit.outputs) | estimate_tables(self.model, self.fit)

    @cached_property
    def confidential_parameters(self) -> list[str]:
        """Those that make up the F of a fleet with a confidential catch. One of them would follow from the rest."""
        rates = self.tables.get("fishing_mortality")
        marked = [] if rates is None else rates[rates["confidential"]].to_dict("records")
        fleets, parameters = {(row.get("area", ""), row["fleet"]) for row in marked}, self.model.parameters
        return [
            name
            for name, about in zip(parameters.names, parameters.about, strict=True)
            if about.role is Role.FISHING and (about.area, about.fleet) in fleets
        ]

    @cached_property
    def absurdities(self) -> list[Problem]:
        """What a last look finds absurd on its face."""
        return last_look(self.model, self.fit, self.advice, self.tables if self.fit.terms else {})

    @cached_property
    def concerns(self) -> list[Problem]:
        """All that a reader of the OFL should know about this fit and its inputs, the most serious first."""
        fit = self.fit
        own = [] if fit.converged else [concern(Rank.UNSAFE if fit.searched else Rank.CHECK, fit.message)]
        own += [concern(Rank.CHECK, f"On a bound: {_some(fit.at_bound)}.")] if fit.at_bound else []
        own += [concern(Rank.CHECK, f"Not informed by the data: {_some(fit.uninformed)}.")] if fit.uninformed else []
        if overridden := self._overridden():
            text = f"These are fixed by the settings, but the other values given were used: {_some(overridden)}."
            own.append(concern(Rank.ADVICE, text))
        own += self.absurdities
        return ranked([*own, *self.model.warnings(fit.outputs), *self.advice.warnings, *self.model.cautions])

    def _overridden(self) -> tuple[str, ...]:
        """Fixed parameters that were evaluated at another value than their own."""
        declared = self.model.parameters
        if self.fit.searched:
            return ()
        moved = ~declared.estimated & ~np.isclose(self.fit.estimates, declared.start, rtol=1e-4, atol=1e-6)
        return tuple(declared.names[i] for i in np.flatnonzero(moved))

    @property
    def warnings(self) -> list[str]:
        """The text of each concern."""
        return [each.text for each in self.concerns]

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return summarize(self.stock, self.model, self.fit, self.advice, self.concerns)

    def write(self, folder: Path) -> None:
        """Write `summary.json` and the saved fit."""
        text = json.dumps(self.summary(), indent=2, ensure_ascii=False, allow_nan=False)
        write_atomically(folder / SUMMARY_FILE, f"{text}\n".encode())
        saved.write_fit(folder / saved.FILE_NAME, self.fit, self.key)


def _some(names: tuple[str, ...]) -> str:
    return "; ".join(names[:12]) + (f"; and {len(names) - 12} more" if len(names) > 12 else "")


def assess(
    stock: CheckedStock,
    *,
    results: Path | None = None,
    near: Result | None = None,
    at: Mapping[str, float] | None = None,
    standard_errors: bool = True,
    refit: bool = False,
) -> Result:
    """Load the stock's saved fit if it is current and converged, and otherwise fit the model.

    Args:
        results: A results folder that may hold the fit. The user's cache is tried too.
        near: A similar assessment to start from. The optimum may depend on that, so such a fit is not cached.
        at: Parameter values by name, at which the model is evaluated and not fitted.
        refit: Fit the model whatever is saved.
    """
    model = build_model(stock)
    derived = _derived(model)
    if at is not None:
        theta = model.parameters.start.copy()
        theta[[model.parameters.index(name) for name in at]] = list(at.values())
        return _assessment(model, evaluate_model(model, theta, standard_errors=standard_errors, derived=derived))
    if near is not None:
        start, covariance = _carried_over(near.fit, model)
        fit = fit_model(model, start, covariance=covariance, standard_errors=standard_errors, derived=derived)
        return _assessment(model, fit)

    key = saved.fit_key(stock)
    if not refit and (earlier := _saved_fit(model, key, results)) is not None:
        return _assessment(model, earlier)
    nearest = model.parameters.start if stock.params.search == "nearest" else None
    fit = fit_model(model, nearest, standard_errors=standard_errors, derived=derived)
    if standard_errors:
        saved.to_cache(key, fit)
    return _assessment(model, fit)


def _assessment(model: Model, fit: Fit) -> Result:
    """Where a model has standard errors of its own, they replace those of the delta method."""
    own = {name: np.sqrt(variance) for name, variance in model.own_variances(fit.outputs).items()}
    if own:
        limits = limits_of(model, fit.outputs, model.stock.params)
        own |= {name: np.asarray(value) for name, value in limits.own_sd().items()}
    return Result(model.stock, model, replace(fit, sd={**fit.sd, **own}))


def _saved_fit(model: Model, key: str, results: Path | None) -> Fit | None:
    try:
        in_results = None
        if results is not None and (path := results / saved.FILE_NAME).exists():
            saved_key, fit = saved.read_fit(path)
            in_results = fit if saved_key == key and fit.searched and fit.converged else None
        cached = saved.from_cache(key)
    except saved.UnreadableFit as error:
        _log.warning("The saved fit %s, so the model is fitted again.", error)
        return None
    if cached is not None or in_results is None:
        return cached
    outputs: Outputs = dict(model.evaluate(in_results.estimates).outputs)
    if in_results.covariance is not None:
        outputs = model.with_covariance(outputs, in_results.covariance)
    fit = replace(in_results, outputs=outputs)
    saved.to_cache(key, fit)
    return fit


def _carried_over(fit: Fit, model: Model) -> tuple[Array, Array | None]:
    """A fit's estimates and covariance, for those parameters of another model that have the same names."""
    position = {name: i for i, name in enumerate(fit.names)}
    own = [i for i, name in enumerate(model.parameters.names) if name in position]
    theirs = [position[model.parameters.names[i]] for i in own]
    start = model.parameters.start.copy()
    start[own] = fit.estimates[theirs]
    if fit.covariance is None:
        return start, None
    covariance = np.zeros((len(start), len(start)))
    covariance[np.ix_(own, own)] = fit.covariance[np.ix_(theirs, theirs)]
    return start, covariance


def _derived(model: Model) -> Derived:
    """The quantities that get standard errors."""
    params = model.stock.params

    def around(optimum: Outputs) -> Callable[[Outputs], dict[str, Array]]:
        solved = limits_of(model, optimum, params)

        def quantities(outputs: Outputs) -> dict[str, Array]:
            limits = limits_of(model, outputs, params, solved)
            points = {name: getattr(limits, name) for name in ("ofl", "status", "b_msy", "mmb_projected", "f_msy")}
            series = {"mmb": model.mmb(outputs, params.maturity_size), "recruits": model.recruits(outputs)}
            given = {name: np.asarray(value) for name, value in points.items() if value is not None}
            return series | given | {PAIR_SUMS: pair_sums(limits)}

        return quantities

    return around
