"""A GMACS folder as the params and tables of a seasonal model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from crablib._gmacs import behaviour, series, tables
from crablib._gmacs.compositions import compositions
from crablib._gmacs.evidence import OUTPUT, Output, choose_version, penalizes_both_sexes
from crablib._gmacs.files import Files, find, read_files
from crablib._gmacs.fleets import fished_cells, fleet_settings
from crablib._gmacs.ledger import Ledger
from crablib._gmacs.population import population_settings
from crablib._gmacs.versions import stated_version, version_name
from crablib._schema.errors import InputError, Problem, refuse
from crablib._schema.rules import row_problems
from crablib.kinds.seasonal.inputs import OPTIONAL, REQUIRED
from crablib.kinds.seasonal.parameter import parameter_name

SPECS = REQUIRED | OPTIONAL
# By their number in the control file. The 8th is for a form that is refused, and the 13th is written as priors.
_PENALTIES = {
    1: "f_deviation_mean",
    2: "mean_f",
    6: "recruit_smoothness",
    7: "sex_ratio",
    9: "selectivity_smoothness",
    10: "initial_smoothness",
    11: "f_deviations",
    12: "female_f_deviations",
}
_TWO_SEX_PENALTIES = (7, 12)
_IDLE_PENALTIES = (3, 4, 5)
_UNSETTLED_VERSIONS = range(29, 32)
# What every version of GMACS does, where crablib's default is otherwise.
_CONVENTIONS = {
    "ofl_depletion": "encounters",
    "equilibrium_fleets": "growth_year",
    "discard_mortality_years": "all",
    "beta_test": "before_fishing",
    "bias_ramp": "frozen",
    "joined_predictions": "without_f",
    "sampling_mortality": "mature",
    "smoothed_values": "all",
    "multinomial_constant": "without_one",
    "initial_recruits": "shared_by_sexes",
    "open_blocks": "through_last_year",
    "unfitted_catch_rows": "counted",
}


@dataclass(frozen=True)
class Translation:
    """`params` is what a params file would hold, and `order` names the parameter at each place in gmacs.par."""

    params: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    cautions: list[Problem]
    sources: dict[str, str]
    order: list[str]


def translate(folder: Path, version: str | None) -> Translation:
    """Read a folder as a version of GMACS would, or as the version that it shows if none is stated."""
    sources: dict[str, str] = {}
    stated = None if version is None else stated_version(version)
    files, output = read_files(folder, stated, sources), Output(folder)
    number, reason = (stated, None) if stated else choose_version(files, output)
    ledger = Ledger(files, number)
    ledger.cautions += [reason] if reason else []
    _check_run(ledger, folder)
    model, rows = _model(ledger)
    model["conventions"] |= _recruit_residuals(ledger, output)
    refuse(ledger.problems)
    given = ("sizes", "curves", "growth")
    frames = {
        name: tables.as_table(rows[name], spec, files.control.file if name in given else files.data.file)
        for name, spec in SPECS.items()
    }
    refuse(problem for name, frame in frames.items() for problem in row_problems(name, frame, SPECS[name]))
    params = _advice(files) | {"gmacs_version": version_name(number), "model": model} | _held(ledger)
    return Translation(params, frames, list(dict.fromkeys(ledger.cautions)), sources, ledger.order)


def _check_run(ledger: Ledger, folder: Path) -> None:
    files = ledger.files
    ledger.cautions += files.main.cautions
    if pin := find(folder, "gmacs.pin"):
        remedy = "GMACS would take its starting and fixed values from it. crablib takes them from the control file."
        ledger.cautions.append(Problem(pin.name, "was not read", remedy))
    first, last = files.control.general.deviation_years
    if files.main.peel > last - first:
        remedy = f"Leave out at most {last - first}, so that a year of recruitment deviations remains."
        raise InputError(Problem(files.main.peel_where, f"found a retrospective of {files.main.peel} years", remedy))


def _advice(files: Files) -> dict[str, Any]:
    main, projection = files.main, files.projection
    rule = {"alpha": projection.alpha, "beta": projection.beta, "reference_years": [list(projection.averages.recruits)]}
    rule |= {"spr_target": projection.spr_target} if projection.tier == 3 else {"gamma": projection.gamma}
    return {
        "title": main.stock.replace("_", " ").strip() or main.stock,
        "units": {"weight": main.weight_unit, "numbers": main.numbers_unit, "convert": False},
        "tier": projection.tier,
        "abc_buffer": round(1 - projection.abc_multiplier, 12),
        "control_rule": rule,
        **({"peel": {"years": main.peel}} if main.peel else {}),
    }


def _model(ledger: Ledger) -> tuple[dict[str, Any], dict[str, series.Rows]]:
    files, version = ledger.files, ledger.version
    model = {"kind": "seasonal", **population_settings(ledger), "fleets": fleet_settings(ledger)}
    rows = {}
    model["catches"], rows["catch"] = series.catches(ledger)
    model["indices"], rows["indices"] = series.indices(ledger)
    model["compositions"], rows["compositions"] = compositions(ledger)
    weight = behaviour.increment_weight(files, version)
    rows |= {"tags": tables.tags(ledger), "increments": tables.increments(ledger, weight is not None)}
    rows |= {make.__name__: make(ledger) for make in (tables.sizes, tables.seasons, tables.curves, tables.growth)}
    if rows["tags"]:
        model["growth_data"] = {"tag_weight": files.control.tag_emphasis}
    if rows["increments"]:
        likelihood = files.data.growth_data.removesuffix(" increments")
        model["growth_data"] = {"increment_likelihood": likelihood, "increment_weight": 1 if weight is None else weight}
    model |= {"penalties": _penalties(ledger), "reference": _reference(files)}
    model["conventions"] = _CONVENTIONS | {
        "tier_4_f": behaviour.tier_4_rule(version),
        "joined_observations": behaviour.joining_rule(version),
        "increment_data": "ignored" if rows["increments"] and weight is None else "fitted",
    }
    return model, rows


def _recruit_residuals(ledger: Ledger, output: Output) -> dict[str, str]:
    """Builds with the same version number differ on this, so only their output can tell."""
    if ledger.version not in _UNSETTLED_VERSIONS or len(ledger.files.data.frame.sexes) == 1:
        return {}
    setting = "model.conventions.recruit_residuals"
    if penalizes_both_sexes(ledger.files, output):
        found = "found a recruitment penalty on both sexes together, which adds ln 2 to each deviation"
        remedy = f"crablib follows it. For the penalty of other versions, --set {setting}=each_sex."
        ledger.cautions.append(Problem(OUTPUT, found, remedy))
        return {"recruit_residuals": "both_sexes"}
    if output.version not in ledger.files.versions:
        found = f"found no {OUTPUT} to show how this build of GMACS penalizes recruitment"
        remedy = f"crablib takes each sex, as most do. For a build of June 2025, --set {setting}=both_sexes."
        ledger.cautions.append(Problem("gmacs.dat", found, remedy))
    return {}


def _penalties(ledger: Ledger) -> dict[str, float]:
    control = ledger.files.control
    weights = dict(enumerate(control.penalties, 1))
    if idle := [str(number) for number in _IDLE_PENALTIES if weights[number]]:
        found = f"found a weight on penalties that are always zero in GMACS ({', '.join(idle)} of the 13 that end here)"
        ledger.cautions.append(Problem(control.penalties_where, found, "It has no effect there or in crablib."))
    two_sexes = len(ledger.files.data.frame.sexes) == 2
    return {key: weights[i] for i, key in _PENALTIES.items() if two_sexes or i not in _TWO_SEX_PENALTIES}


def _reference(files: Files) -> dict[str, Any]:
    averages = files.projection.averages
    return {
        "f_years": list(averages.fishing),
        "mortality_years": list(averages.natural_mortality),
        "season_years": list(averages.seasons),
        "selectivity_years": list(averages.selectivity),
        "growth_year": averages.growth_year,
    }


def _held(ledger: Ledger) -> dict[str, Any]:
    """From 2.20.28 a fleet's only female F deviation is held at zero, since its offset does the same job."""
    cells = {fleet: fished_cells(ledger, fleet, "female") for fleet in ledger.files.data.frame.fleets}
    held = {parameter_name("female_f_deviation", fleet, *only[0]): 0 for fleet, only in cells.items() if len(only) == 1}
    return {"fixed": held} if held and ledger.version >= 28 else {}
