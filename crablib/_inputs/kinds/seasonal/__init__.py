"""The `model` section of a seasonal size-structured model.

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

from crablib._inputs.kinds.seasonal.settings import Seasonal

SETTINGS = Seasonal
