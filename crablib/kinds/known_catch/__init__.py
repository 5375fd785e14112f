"""The known-catch model: males by size and shell, with a winter and a summer fishery."""

from crablib.kinds.kind import Kind
from crablib.kinds.known_catch import advice, checks, model, settings, steps, tables

KIND = Kind(
    settings.KnownCatch,
    checks.problems,
    model.KnownCatchModel,
    tables.tables,
    advice.limits,
    steps.STEPS,
    cautions=checks.cautions,
    amounts=checks.amounts,
    outlook=advice.outlook,
    variants=advice.variants,
)
