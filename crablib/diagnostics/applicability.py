"""Which analyses mean something for which models."""

from crablib._assess.result import Result
from crablib.advice.limits import Convention
from crablib.diagnostics.leave_out import series_of
from crablib.kinds.registry import kind_of


def doubtful_conventions(base: Result) -> list[Convention]:
    """Each convention of the model whose other reading would change the fit itself."""
    return kind_of(base.stock.params).refit_variants(base.model)


def why_not(base: Result, analysis: str) -> str:
    """Why an analysis does not apply to this assessment, in sentences for the chapter. Empty if it does apply."""
    model = base.model
    if analysis == "comparison":
        return ""
    if analysis == "conventions":
        return "" if doubtful_conventions(base) else "This does not apply: the fit rests on no doubtful convention."
    if not model.mmb_years:
        return "This does not apply: the OFL is an average of past catches, and no model of the stock is fitted."
    if analysis in ("jitter", "profiles", "mcmc") and not model.parameters.estimated.any():
        return "This does not apply: the model estimates no parameter, so there is no search or likelihood to examine."
    if analysis == "reweighting" and not len(base.tables.get("composition_fits", ())):
        return "This does not apply: the model is fitted to no size compositions, so it has no sample sizes to weigh."
    if analysis in ("missing_survey", "hindcast") and not len(base.tables.get("index_fits", ())):
        return "This does not apply: the model is fitted to no survey or other index."
    if analysis == "leave_out" and not series_of(base):
        return "This does not apply: the model is fitted to one series at most, and cannot do without it."
    if analysis == "mcmc" and model.traceable is None:
        return (
            "MCMC does not apply: biomass is not among this model's parameters, so sampling them would miss most of "
            "the uncertainty. The distributions of the OFL and of status come from the model's own covariance."
        )
    return ""
