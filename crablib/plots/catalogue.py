"""Every chart by its name."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec

from crablib._report import absent
from crablib._report.models import Models
from crablib._schema.errors import NotApplicable
from crablib._schema.suggesting import Suggesting
from crablib.plots import advice, compositions, diagnostics, fits, inputs, population, projections
from crablib.plots.forms import Figure, as_list
from crablib.plots.vega_lite import described, drawing

P = ParamSpec("P")


def _chart(
    draw: Callable[Concatenate[Models, P], Figure | Sequence[Figure] | None],
    doc: str,
    otherwise: str = "",
    with_sensitivities: bool = False,
) -> Callable[Concatenate[Any, P], Any]:
    """A method of Plots. `otherwise` says why a stock has no such chart, or names the analysis that does."""

    def method(self: Any, /, *arguments: P.args, **keywords: P.kwargs) -> Any:
        models = self._models.shown_in(draw.__name__, with_sensitivities)
        with drawing():
            if not (figures := as_list(draw(models, *arguments, **keywords))):
                raise NotApplicable(absent.why_absent(models.base, otherwise))
            return described(figures)

    first, *others = inspect.signature(draw).parameters.values()
    signature = inspect.Signature([inspect.Parameter("self", first.kind), *others])
    vars(method)["__signature__"] = signature
    method.__doc__, method.__name__ = doc, draw.__name__
    return method


class Plots(Suggesting):
    """Altair charts of one assessment or several, in the stock's units, with confidential values left out.

    A chart of one series has no facet and no configuration, so it can be layered with `+` and restyled. Its
    `description` is its caption and then its alt text. A chart that a model lacks raises NotApplicable.

    Example:
        >>> chart = crablib.load("pirkc").fit().plot.index_fits()
        >>> chart = chart + alt.Chart().mark_rule().encode(y="mean(observed):Q")
    """

    def __init__(self, models: Models) -> None:
        self._models = models

    data_coverage = _chart(inputs.data_coverage, "The years for which each series has data.")
    catch = _chart(inputs.catch, "Catch and bycatch by fleet, as recorded.", "The assessment has no record of catch.")
    removals = _chart(inputs.removals, "Retained catch and dead discards by fleet.", "There is no catch to show.")
    averaged_catch = _chart(
        inputs.averaged_catch, "The catches behind a Tier 5 OFL.", "The OFL is no average of catches."
    )
    catch_and_tac = _chart(
        inputs.catch_and_tac, "Retained catch beside the State's limit.", "No limit set by the State is on record."
    )
    size_data = _chart(inputs.size_data, "Observed size distributions.", "The assessment uses no size compositions.")
    weight_at_size = _chart(
        inputs.weight_at_size, "Mean weight at size.", "The assessment has no table of weight at size."
    )

    index_fits = _chart(fits.index_fits, "Observed and fitted indices: all, or one `series`.", absent.NO_INDEX)
    index_residuals = _chart(fits.index_residuals, "Standardized residuals: all, or of one `series`.", absent.NO_INDEX)
    smoothed_survey = _chart(fits.smoothed_survey, "The survey and its smoothed series.", absent.NO_SMOOTHER)
    catch_fits = _chart(fits.catch_fits, "Observed and fitted catches: all, or one `fleet`'s.", absent.NO_CATCH_FITS)
    tag_fits = _chart(fits.tag_fits, "Observed and fitted tag returns.", "No tag returns are fitted.")
    increment_fits = _chart(
        fits.increment_fits, "Observed and fitted molt increments.", "No molt increments are fitted."
    )
    ogive_fits = _chart(fits.ogive_fits, "Observed and fitted maturity ogives.", "No maturity ogives are fitted.")
    composition_totals = _chart(
        compositions.composition_totals,
        "Size compositions over all years: all, or one `series`.",
        absent.NO_COMPOSITIONS,
    )
    composition_fits = _chart(
        compositions.composition_fits, "Size compositions by year: all, or one `series`.", absent.NO_COMPOSITIONS
    )
    mean_size = _chart(
        compositions.mean_size, "Observed and fitted mean sizes: all, or one `series`.", absent.NO_COMPOSITIONS
    )
    pearson_residuals = _chart(
        compositions.pearson_residuals, "Pearson residuals by year and size.", absent.NO_COMPOSITIONS
    )
    osa_residuals = _chart(
        compositions.osa_residuals, "One-step-ahead residuals by year and size.", absent.NO_COMPOSITIONS
    )
    residual_quantiles = _chart(
        compositions.residual_quantiles, "Quantile plots of those residuals.", absent.NO_COMPOSITIONS
    )

    mmb = _chart(
        population.mmb, "Biomass by year, with BMSY and MSST unless `levels` is False.", absent.NO_BIOMASS, True
    )
    mmb_by_area = _chart(population.mmb_by_area, "Biomass by year and area.", absent.NO_AREAS)
    recruits = _chart(population.recruits, "Male recruits by year.", "The assessment does not estimate recruitment.")
    recruitment_errors = _chart(
        population.recruitment_errors,
        "The standard errors of the recruitment deviations.",
        "No recruitment deviation has a standard error.",
    )
    numbers_at_size = _chart(population.numbers_at_size, "Crab by size and year.", absent.NO_SIZES)
    abundance = _chart(population.abundance, "Mature males, legal males and females by year.", absent.NO_SIZES)
    exploitation_rate = _chart(
        population.exploitation_rate, "Catch as a share of biomass.", "There is no catch to set against a biomass."
    )
    selectivity = _chart(
        population.selectivity,
        "Selectivity at size: all, or one `fleet`'s.",
        "The assessment has no size classes, and so no selectivity or retention.",
    )
    retention = _chart(population.retention, "Retention at size: all, or one `fleet`'s.", "No retention is modelled.")
    molting = _chart(
        population.molting, "The probability of molting.", "Molting does not vary with size in this model."
    )
    growth = _chart(population.growth, "The growth matrix.", "The assessment does not model molting or growth.")
    maturity = _chart(population.maturity, "Maturity at size.", "The model has no curve of maturity.")
    natural_mortality_at_size = _chart(
        population.natural_mortality_at_size, "M by size.", "M does not vary with size in this model."
    )
    natural_mortality_by_year = _chart(
        population.natural_mortality_by_year, "M by year.", "M does not vary with time in this model."
    )
    fishing_mortality = _chart(
        population.fishing_mortality,
        "F by year: all, or one `fleet`'s.",
        "The assessment does not estimate fishing mortality.",
    )

    control_rule = _chart(
        advice.control_rule,
        "The control rule, past years, and the coming season, or a `status` and `f` of your own.",
        "Tier 5 has no control rule: the OFL does not respond to stock size.",
    )
    distributions = _chart(advice.distributions, "The distributions of the OFL and of status.", absent.NO_DISTRIBUTION)
    cumulative_distributions = _chart(
        advice.cumulative_distributions, "The chance that each is below a level.", absent.NO_DISTRIBUTION
    )

    past_legal_males = _chart(
        diagnostics.past_legal_males,
        "Legal males beside those of earlier assessments.",
        "There is no published series of legal males to set beside a fitted one.",
    )
    past_assessments = _chart(
        diagnostics.past_assessments,
        "Biomass beside that of earlier assessments.",
        "There is no published series of biomass to set beside a fitted one.",
    )
    alternatives = _chart(
        population.alternatives, "`mmb` of the models that the params file lists.", absent.NO_ALTERNATIVES
    )
    comparison = _chart(population.comparison, "`mmb` of the models that it was compared with.", "comparison")
    retrospective = _chart(diagnostics.retrospective, "The peels of `diagnose(retro=...)`.", "retrospective")
    retrospective_recruits = _chart(diagnostics.retrospective_recruits, "Their recruits.", "retrospective")
    retrospective_indices = _chart(diagnostics.retrospective_indices, "Their fits to the indices.", "retrospective")
    hindcast = _chart(diagnostics.hindcast, "The predictions of `diagnose(hindcast=...)`.", "hindcast")
    leave_out = _chart(diagnostics.leave_out, "Biomass from the fits of `diagnose(leave_out=True)`.", "leave_out")
    jitter = _chart(diagnostics.jitter, "Where the starts of `diagnose(jitter=...)` ended, if they differ.", "jitter")
    profiles = _chart(diagnostics.profiles, "The profiles of `diagnose(profile=...)`.", "profiles")
    self_test = _chart(diagnostics.self_test, "The errors of `diagnose(self_test=...)`.", "self_test")
    mcmc = _chart(diagnostics.mcmc, "The OFL along each chain of `diagnose(mcmc=...)`.", "mcmc")
    rebuilding = _chart(projections.rebuilding, "The chance of having reached BMSY, by year.", "projections")
    projected_biomass = _chart(
        projections.projected_biomass, "Projected biomass under each way of fishing.", "projections"
    )
    dynamic_b0 = _chart(projections.dynamic_b0, "Biomass as fished, and had it never been fished.", "dynamic_b0")
