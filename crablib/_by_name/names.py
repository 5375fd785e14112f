"""What `section.figure`, `section.table` and `section.has` make of a name."""

from typing import Any

from crablib._by_name.facts import FACTS
from crablib._interface.assessment import Assessment
from crablib._schema.errors import InputError, NotApplicable, Problem, nearest

_SAME_FIGURES = (
    *("alternatives", "averaged_catch", "catch_fits", "comparison", "composition_fits", "composition_totals"),
    *("control_rule", "data_coverage", "distributions", "dynamic_b0", "fishing_mortality", "growth", "increment_fits"),
    *("index_fits", "index_residuals", "jitter", "maturity", "mcmc", "molting", "natural_mortality_at_size"),
    *("natural_mortality_by_year", "osa_residuals", "past_assessments", "pearson_residuals", "profiles"),
    *("projected_biomass", "rebuilding", "removals", "residual_quantiles", "retention", "retrospective", "selectivity"),
    *("self_test", "size_data", "smoothed_survey", "tag_fits", "weight_at_size"),
)
_SAME_TABLES = (
    *("alternative_reasons", "alternatives", "buffer_history", "comparison", "conventions_of_the_fit", "data_cautions"),
    *("data_changes", "data_weights", "distributions", "handling_mortality", "index_statistics", "jitter", "mcmc"),
    *(
        "missing_survey",
        "ofl_basis",
        "ofl_by_fleet",
        "ofl_steps",
        "ofl_variants",
        "overfishing_risk",
        "projected_years",
    ),
    *("published_advice", "rebuilding", "reference_points", "removals", "retrospective", "reweighting", "sample_sizes"),
    *("self_test", "state_harvest", "status_and_catch", "yearly_estimates"),
)
# The method of an assessment's `plot`, and of its `tables`, that each name stands for.
FIGURES = {name: name for name in _SAME_FIGURES} | {
    "biomass": "mmb",
    "biomass_by_area": "mmb_by_area",
    "catch_data": "catch",
    "recruitment": "recruits",
}
TABLES = {name: name for name in _SAME_TABLES} | {
    "catch_data": "catch",
    "conventions_refitted": "conventions",
    "index_data": "indices",
    "likelihood_components": "terms",
    "parameter_estimates": "parameters",
    "risk_table": "risk",
    "tag_data": "tags",
}
NAMES = sorted({*FACTS, *FIGURES, *TABLES})


def kinds_of(name: str) -> list[str]:
    """Which of "fact", "table" and "figure" a name is. Raises InputError if it is none."""
    if kinds := [kind for kind, known in (("fact", FACTS), ("table", TABLES), ("figure", FIGURES)) if name in known]:
        return kinds
    raise InputError(Problem("the notebook", f'found "{name}", which is no exhibit or fact', nearest(name, NAMES)))


def make(kind: str, name: str, fit: Assessment) -> Any:
    """The fact, tables or chart, or None where it does not apply."""
    try:
        if kind == "fact":
            return FACTS[name](fit)
        return getattr(fit.tables, TABLES[name])() if kind == "table" else getattr(fit.plot, FIGURES[name])()
    except NotApplicable:
        return None
