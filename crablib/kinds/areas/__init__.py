"""Several areas under one OFL, each with a model of its own."""

from functools import partial

from crablib.kinds.areas import advice, checks, model, outlook, settings, steps, tables
from crablib.kinds.kind import Kind, Kinds


def made_of(kinds: Kinds) -> Kind[settings.Areas, model.AreasModel]:
    """The kind whose areas may be of any of these."""
    return Kind(
        settings.Areas,
        partial(checks.problems, kinds),
        partial(model.AreasModel, kinds),
        tables.tables,
        advice.limits,
        steps.STEPS,
        cautions=partial(checks.cautions, kinds),
        amounts=partial(checks.amounts, kinds),
        outlook=outlook.outlook,
        rules=outlook.WholeStock.rules,
        state=advice.state,
        variants=advice.variants,
    )
