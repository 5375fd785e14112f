"""The fit of one of a chapter's models."""

import hashlib
from dataclasses import replace
from pathlib import Path

from crablib._assess import saved
from crablib._assess.result import Result, assess
from crablib._load.listed import Member
from crablib._schema.errors import InputError, Problem, quoted
from crablib.fitting.fit import Fit
from crablib.kinds.registry import build_model

_SAME_OBJECTIVE = 0.01


def saved_fit_of(member: Member) -> Fit | None:
    """The fit that the params file names for a model. Raises InputError unless it is one of that model."""
    if member.saved_fit is None:
        return None
    try:
        fit = saved.read_fit(member.saved_fit)[1]
    except saved.UnreadableFit as error:
        raise InputError(Problem(member.place, f"found that {error}", "Take `fit` out to fit it again.")) from None
    if differing := set(fit.names) ^ set(build_model(member.stock).parameters.names):
        found = f"found a saved fit of another model: only one of them has {quoted(min(differing))}"
        raise InputError(Problem(member.place, found, "Name this model's own fit, or take `fit` out to fit it again."))
    return fit


def assess_member(member: Member, out: Path | None = None, refit: bool = False) -> Result:
    """Its saved fit if it names one, and otherwise what `crablib fit` gives. `out` holds every stock's results."""
    if (earlier := saved_fit_of(member)) is None or refit:
        return assess(member.stock, results=out / member.folder if out else None, refit=refit)
    key = hashlib.sha256(saved.fit_key(member.stock).encode() + earlier.estimates.tobytes()).hexdigest()
    if (cached := saved.from_cache(key)) is not None:
        return Result(member.stock, build_model(member.stock), cached)
    result = assess(member.stock, at=dict(zip(earlier.names, earlier.estimates.tolist(), strict=True)))
    if abs(result.fit.objective - earlier.objective) > _SAME_OBJECTIVE:
        found = f"found a fit whose objective was {earlier.objective:.2f}, and is now {result.fit.objective:.2f}"
        remedy = "Its data or settings have changed since. Restore them, or take `fit` out to fit it again."
        raise InputError(Problem(member.place, found, remedy))
    ending = {"converged": earlier.converged, "message": earlier.message, "searched": earlier.searched}
    fit = replace(result.fit, **ending)  # type: ignore[arg-type]
    saved.to_cache(key, fit)
    return replace(result, fit=fit)
