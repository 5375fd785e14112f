"""The seasonal size-structured model.

`model` builds it: `dimensions` holds the axes, and `biology`, `curve_table`, `fishing`, `observations` and
`compositions` each write their parameters and index arrays into a `design`, in NumPy. `forward` and `population`
are the JAX function of those arrays, and `cycle` is the annual cycle that the advice shares with them.

Parameters are named `quantity[labels]`, and `parameter.parameter_name` builds the names. A block adds its years as
a last label, as in `log_selectivity_midpoint[Pot,male,2008-2025]`, or `2008-` if it has no end. A class is its
number, from 1. A group is its labels with spaces between, leaving out what the model does not tell apart:
`male`, `male old`, `female immature new`.

    log_mean_recruits, log_recruit_sd, recruit_autocorrelation
    recruit_mean_size, recruit_size_scale, female_mean_size_offset, female_size_scale_offset
    recruit_deviation[year], sex_ratio_deviation[year]           the second only with two sexes
    log_initial_total, log_initial_numbers[group,class]
    growth_<parameter>[sex], growth_increment[sex,class]
    molting_<parameter>[sex], molting_value[sex,class]           and likewise maturation_
    natural_mortality[group], natural_mortality_from_class[group,class]
    log_selectivity_<parameter>[fleet,sex], log_selectivity_value[fleet,sex,class]    and likewise log_retention_
    log_mean_f[fleet], f_deviation[fleet,year,season]
    female_f_offset[fleet], female_f_deviation[fleet,year,season]
    catchability[series], log_extra_cv[series], log_sample_size_factor[series]

Every parameter is held as the params file writes it, but for those of selectivity, retention and extra CV: their
starts, bounds and priors are written on the natural scale, and they are held as logarithms. A block that
multiplies is always written and held as the logarithm of its factor.
"""

from collections.abc import Iterable

from crablib._schema.errors import Problem
from crablib._schema.stock import CheckedStock
from crablib.kinds.kind import Kind
from crablib.kinds.seasonal import (
    advice,
    checks,
    conventions,
    gaps,
    model,
    settings,
    steps,
    table_checks,
    tables,
    unused,
)
from crablib.kinds.seasonal.state_quantities import state_rule_problems


def _problems(seasonal: settings.Seasonal, stock: CheckedStock) -> Iterable[Problem]:
    wrong = [*checks.setting_problems(seasonal, stock.params), *state_rule_problems(seasonal, stock.params)]
    return wrong or list(table_checks.table_problems(seasonal, stock)) or gaps.gap_problems(seasonal, stock)


def _cautions(seasonal: settings.Seasonal, stock: CheckedStock) -> Iterable[Problem]:
    yield from table_checks.cautions(seasonal, stock)
    yield from gaps.gap_cautions(seasonal, stock)
    yield from unused.unused_settings(seasonal)


KIND = Kind(
    settings.Seasonal,
    _problems,
    model.SeasonalModel,
    tables.tables,
    advice.limits,
    steps.STEPS,
    cautions=_cautions,
    amounts=unused.amounts,
    outlook=advice.outlook,
    variants=conventions.variants,
    refit_variants=conventions.refit_variants,
)
