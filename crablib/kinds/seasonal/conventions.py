"""What the advice would be under other conventions, and which conventions would need another fit."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from crablib._schema.params import Params
from crablib.advice.limits import Convention, Variant
from crablib.fitting.model import Outputs
from crablib.kinds.seasonal.advice import limits
from crablib.kinds.seasonal.biology import bias_correction
from crablib.kinds.seasonal.model import SeasonalModel
from crablib.kinds.seasonal.sections import Conventions
from crablib.kinds.seasonal.settings import Seasonal

_SOUNDER = {
    "ofl_depletion": "Only crab that die leave the stock during the season, as in the fitted years. This assessment's "
    "OFL takes out every crab that is caught, even those released alive, which leaves fewer to catch.",
    "equilibrium_fleets": "FMSY and the OFL count the same fleets, each at its recent mean F by season. This "
    "assessment's FMSY leaves out any fleet that did not fish in the growth year.",
    "discard_mortality_years": "Discard mortality is averaged over the years in which a fleet fished. This assessment "
    "counts closed years as if no discarded crab died.",
    "mean_recruits": "Each sex's recruits are averaged as they are. This assessment takes the mean of both sexes times "
    "the mean sex ratio, which gives weak year classes as much say in the ratio as strong ones.",
    "status_biomass": "FOFL follows the biomass that fishing at FOFL would leave, as the control rule prescribes. This "
    "assessment takes the biomass with no directed catch removed, which allows a higher F.",
    "beta_test": "The fishery closes if the biomass that it would leave is below beta x BMSY. This assessment tests "
    "only the biomass without directed fishing.",
}
# What the fit does under each convention that is not the default.
_USED = {
    "bias_ramp": "The recruitment bias correction stays at its value in the second year.",
    "increment_data": "The molt increments in the data are ignored.",
    "joined_observations": "The parts of a joined composition count by their values, whatever those add up to.",
    "joined_predictions": "The predicted parts of a catch composition are joined without each sex's own F.",
    "sampling_mortality": "Samples of immature crab use the mortality of mature ones.",
    "smoothed_values": "Smoothing takes in fixed curves and the empty classes of the first year.",
    "multinomial_constant": "Sample sizes are estimated with Γ(n) in place of n! in the multinomial coefficient.",
    "recruit_residuals": "Recruitment deviations are centred on half of the mean.",
    "initial_recruits": "The first year's equilibrium has half the recruits of later years.",
    "unknown_catch": "In a year whose catch is not known, only the penalties hold F.",
}
_TIER_4_F = {
    "shared": "The directed fleets share one F = gamma x M, in proportion to their recent F, each with its own "
    "selectivity and season.",
    "each_fleet": "Every directed fleet is given the whole of F = gamma x M, as in GMACS up to version 2.20.17, so "
    "that together they fish several times as hard as the control rule allows.",
}


def _changed(settings: Seasonal, section: str, **changes: Any) -> Seasonal:
    return settings.model_copy(update={section: getattr(settings, section).model_copy(update=changes)})


def _other_conventions(settings: Seasonal, tier: int) -> Iterator[tuple[str, str, Seasonal]]:
    conventions, formula = settings.conventions, settings.reference.two_season
    for name, reason in _SOUNDER.items():
        if getattr(conventions, name) != (value := getattr(Conventions(), name)):
            yield f"model.conventions.{name}={value}", reason, _changed(settings, "conventions", **{name: value})
    if tier != 4 or sum(fleet.directed for fleet in settings.fleets.values()) < 2:
        return
    for value, reason in _TIER_4_F.items():
        keys = ["model.reference.two_season=null"] if formula else []
        keys += [f"model.conventions.tier_4_f={value}"] if value != conventions.tier_4_f else []
        if keys:
            changed = _changed(_changed(settings, "reference", two_season=None), "conventions", tier_4_f=value)
            yield " ".join(keys), f"{'The two-season formula is not used. ' if formula else ''}{reason}", changed


def variants(model: SeasonalModel, outputs: Outputs, params: Params) -> list[Variant]:
    """The OFL under each other convention of the advice, one at a time."""
    return [
        Variant(setting, reason, limits(model, outputs, params.model_copy(update={"model": changed})).ofl)
        for setting, reason, changed in _other_conventions(cast(Seasonal, params.model), params.tier)
    ]


def refit_variants(model: SeasonalModel) -> list[Convention]:
    """Each doubtful convention that this stock's fit uses."""
    conventions = model.dims.conventions
    defaults = Conventions()
    found = [
        Convention(f"model.conventions.{name}={getattr(defaults, name)}", _USED[name], reason)
        for name, matters, reason in _conventions_of_the_fit(model)
        if matters and getattr(conventions, name) != getattr(defaults, name)
    ]
    domes = ("free", "spline", "declining_logistic", "double_normal", "double_normal_plateau", "double_normal_reach")
    for name, fleet in model.dims.settings.fleets.items():
        for sex, curve in fleet.selectivity.items():
            if curve.one_at == "last_class" and curve.form in domes:
                used = f"The {sex} selectivity of {name} is scaled to its last class."
                setting = f"model.fleets.{name}.selectivity.{sex}.one_at=maximum"
                found.append(Convention(setting, used, "It is scaled to its maximum."))
    return found


def _conventions_of_the_fit(model: SeasonalModel) -> Iterator[tuple[str, bool, str]]:
    """Each convention, whether it matters to this stock, and what its default does."""
    dims, settings, parts = model.dims, model.dims.settings, model.compositions.parts
    yearly, frozen = [bias_correction(dims, frozen)[: dims.n_fitted] for frozen in (False, True)]
    yield (
        "bias_ramp",
        not np.array_equal(yearly, frozen),
        "The recruitment bias correction follows its ramp in every year.",
    )
    with_growth = all(settings.growth[sex].form != "given" for sex in dims.sexes)
    increments = with_growth and not model.stock.tables["increments"].empty
    yield "increment_data", increments, "The molt increments in the data are fitted."
    joined = parts[parts["sample"].duplicated(keep=False)]
    yield "joined_observations", len(joined) > 0, "The parts of a joined composition count by their sample sizes."
    of_catch = [name for name, spec in settings.compositions.items() if spec.taken == "through_season"]
    catches = parts[parts["series"].isin(of_catch)]
    both_sexes = (catches["sex"] == "both").any() or (catches.groupby("sample")["sex"].nunique() > 1).any()
    yield (
        "joined_predictions",
        bool(both_sexes) and len(dims.sexes) > 1,
        "Each sex's own F weighs its part of a catch composition.",
    )
    during = len(catches) > 0 or bool((model.indices.rows["timing"] > 0).any())
    yield (
        "sampling_mortality",
        during and len(dims.maturities) > 1,
        "Samples of immature crab use their own mortality.",
    )
    curves = [c for fleet in settings.fleets.values() for c in (*fleet.selectivity.values(), *fleet.retention.values())]
    fixed_curves = any(c.form in ("free", "spline") and all(v.phase <= 0 for v in c.values) for c in curves)
    empty = any(one.phase <= 0 and one.start != 0 for row in settings.initial.log_numbers.values() for one in row)
    smoothed = (empty and settings.penalties.initial_smoothness) or (
        fixed_curves and settings.penalties.selectivity_smoothness
    )
    yield (
        "smoothed_values",
        bool(smoothed),
        "Smoothing leaves out fixed curves and the empty classes of the first year.",
    )
    estimated = any(s.likelihood == "multinomial" and s.log_factor.phase > 0 for s in settings.compositions.values())
    yield "multinomial_constant", estimated, "Sample sizes are estimated with the true multinomial coefficient."
    yield (
        "recruit_residuals",
        len(dims.sexes) > 1,
        "Recruitment deviations are centred on the mean.",
    )
    yield (
        "unknown_catch",
        bool(model.fisheries.unknown.any()),
        "A year whose catch is not known takes the fleet's usual F.",
    )
    halved = settings.initial.form == "unfished" and len(dims.sexes) > 1
    yield "initial_recruits", halved, "The first year's equilibrium has the recruits of later years."
