"""Why an assessment has no such frame, chart or table."""

from crablib._report.report import Report
from crablib._report.verdicts import TITLES, finding
from crablib.diagnostics.quick import ANALYSES
from crablib.diagnostics.stored import NOT_RUN

NO_BIOMASS = "The OFL is an average of past catches, so there is no estimate of biomass."
NO_SIZES = "The assessment does not follow crab by size."
NO_INDEX = "No survey or catch rate is fitted."
NO_COMPOSITIONS = "No size compositions are fitted."
NO_CATCH_FITS = "Catches are taken as known, and so are not fitted."
NO_SMOOTHER = "The assessment does not smooth a survey."
NO_DISTRIBUTION = "The OFL has no standard error here, so it has no distribution."
NO_ALTERNATIVES = "The params file lists no alternative models."
NO_AREAS = "The stock is not divided into areas."


def why_absent(report: Report, otherwise: str) -> str:
    """`otherwise` is the reason itself, or the name of the analysis whose finding gives it."""
    if otherwise in (*TITLES, *ANALYSES):
        reason = finding(report, otherwise).absent
        if reason == NOT_RUN:
            return f"{reason} An assessment's diagnose() runs it. Any set of runs has plot.mmb() and advice."
        return reason or "The analysis has nothing of this kind to show."
    return otherwise
