"""Tier 5: the OFL is a sum of mean catches."""

from crablib.kinds.average_catch import advice, checks, model, settings, steps, tables
from crablib.kinds.kind import Kind

KIND = Kind(
    settings.AverageCatchSettings,
    checks.problems,
    model.AverageCatchModel,
    tables.tables,
    advice.limits,
    steps.STEPS,
    cautions=checks.cautions,
)
