"""A GMACS folder as the params and tables of a seasonal model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from crablib._gmacs import series, tables, version_rules
from crablib._gmacs.compositions import compositions
from crablib._gmacs.estimates import estimates_in
from crablib._gmacs.files import Files, read_files
from crablib._gmacs.fleets import deviating_cells, fleet_settings
from crablib._gmacs.folder import Folder, open_folder
from crablib._gmacs.other_versions import private_variant
from crablib._gmacs.population import population_settings
from crablib._gmacs.tokens import Tokens
from crablib._gmacs.translator import Translator
from crablib._gmacs.version_choice import Output, choose_version, penalizes_both_sexes, unconfirmed
from crablib._gmacs.versions import Version, stated_version
from crablib._inputs.targets import name_of
from crablib._schema.errors import InputError, Problem, Rank, refuse
from crablib._schema.gmacs import GmacsModel
from crablib._schema.limits import MAX_TABLE_BYTES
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
# What every version that crablib reads does, where crablib's default is otherwise.
_CONVENTIONS = {
    "ofl_depletion": "encounters",
    "equilibrium_fleets": "growth_year",
    "discard_mortality_years": "all",
    "beta_test": "before_fishing",
    "bias_ramp": "frozen",
    "sampling_mortality": "mature",
    "smoothed_values": "all",
    "multinomial_constant": "without_one",
    "initial_recruits": "shared_by_sexes",
    "unknown_catch": "free_f",
}


@dataclass(frozen=True)
class Translation:
    """A GMACS model, or those of a stock's areas.

    Attributes:
        params: What a params file would hold.
        order: The parameter at each place in gmacs.par. It is empty for several areas, which have no one such file.
        paths: The folder, zip or set-up file of each model.
    """

    params: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    cautions: list[Problem]
    sources: dict[str, str]
    order: list[str]
    paths: tuple[Path, ...]


def translate(path: Path, version: str | None, how: GmacsModel = GmacsModel()) -> Translation:  # noqa: B008
    """Read a folder, a zip or a set-up file as a version of GMACS would, or as the version that it shows."""
    folder = open_folder(path)
    stated, output = None if version is None else stated_version(version), Output(folder)
    variants = [private_variant(file, named) for file, named in output.headers if named.private][:1]
    refuse([] if stated else variants)
    files = read_files(folder, stated, how.names.fleets)
    if how.last_phase is not None:
        files = replace(files, main=replace(files.main, last_phase=how.last_phase))
    chosen, reason = (files.versions[-1], None) if stated else choose_version(files, output)
    translator = Translator(files, chosen, how.names, {})
    model, rows = _model(translator)
    if how.start and not translator.problems:  # the first pass has given the order of the values
        file = folder.named(how.start, 'setting "gmacs.start"')
        starts = estimates_in(Tokens(file, folder.text(file, MAX_TABLE_BYTES)), translator.order)
        translator = Translator(files, chosen, how.names, starts)
        model, rows = _model(translator)
    public = "It was read as public GMACS would, so the results may differ from its own."
    translator.cautions[:0] = [
        *filter(None, (reason, unconfirmed(files, chosen))),
        *(replace(variant, remedy=public, rank=Rank.ADVICE) for variant in variants),
    ]
    _check_run(translator, folder, how)
    model["conventions"] |= _recruit_residuals(translator, output)
    refuse(translator.problems)
    given = ("sizes", "curves", "growth")
    frames = {
        name: tables.as_table(rows[name], spec, files.control.file if name in given else files.data.file)
        for name, spec in SPECS.items()
    }
    refuse(problem for name, frame in frames.items() for problem in row_problems(name, frame, SPECS[name]))
    by_name = {"fixed": _held(translator), "starts": translator.starts}
    params = (
        {"model_name": name_of(path), "covers": "unknown"}
        | _advice(files)
        | {"gmacs_version": str(chosen), "model": model}
    )
    params |= {key: values for key, values in by_name.items() if values}
    return Translation(
        params, frames, list(dict.fromkeys(translator.cautions)), folder.sources, translator.order, (path,)
    )


def _check_run(translator: Translator, folder: Folder, how: GmacsModel) -> None:
    files = translator.files
    translator.cautions += [] if how.last_phase == 0 else files.main.cautions
    if not how.start and (pin := folder.find("gmacs.pin")):
        remedy = (
            "GMACS would take its starting and fixed values from it. crablib takes them from the control file, "
            f"unless you give --set gmacs.start={pin}."
        )
        translator.note(pin, "was not read", remedy, Rank.CHECK)
    if where := files.projection.economic_yield_where:
        translator.note(
            where, "found maximum economic yield asked for", "crablib does not compute it. The OFL is the same."
        )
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


def _model(translator: Translator) -> tuple[dict[str, Any], dict[str, series.Rows]]:
    files, version = translator.files, translator.version
    model = {"kind": "seasonal", **population_settings(translator), "fleets": fleet_settings(translator)}
    rows = {}
    model["catches"], rows["catch"] = series.catches(translator)
    model["indices"], rows["indices"] = series.indices(translator)
    model["compositions"], rows["compositions"] = compositions(translator)
    weight = version_rules.increment_weight(files, version)
    rows |= {"tags": tables.tags(translator), "increments": tables.increments(translator, weight is not None)}
    rows["ogives"] = tables.ogives(translator)
    rows |= {make.__name__: make(translator) for make in (tables.sizes, tables.seasons, tables.curves, tables.growth)}
    if rows["tags"]:
        model["growth_data"] = {"tag_weight": files.control.tag_emphasis}
    if rows["increments"]:
        likelihood = files.data.growth_data.removesuffix(" increments")
        model["growth_data"] = {"increment_likelihood": likelihood, "increment_weight": 1 if weight is None else weight}
    if rows["ogives"]:
        model["growth_data"] = model.get("growth_data", {}) | {"ogive_weight": files.data.ogive_weight}
    model |= {"penalties": _penalties(translator), "reference": _reference(files)}
    ignored = bool(rows["increments"]) and weight is None
    model["conventions"] = _conventions(files, version) | {"increment_data": "ignored" if ignored else "fitted"}
    return model, rows


def _conventions(files: Files, version: Version) -> dict[str, str]:
    by_version = {
        "joined_predictions": "only_with_f" if version.since(37) else "without_f",
        "open_blocks": version_rules.open_blocks_rule(files, version),
        "unfitted_catch_rows": "ignored" if version.since(35, "b") else "counted",
        "tier_4_f": version_rules.tier_4_rule(version),
        "joined_observations": version_rules.joining_rule(version),
    }
    by_version |= {"empty_catch_rows": "ignored"} if version.since(35, "b") else {}
    by_version |= {"autocorrelated": "log_recruits"} if files.control.leading.log_mean_recruits.blocks else {}
    return _CONVENTIONS | by_version


def _recruit_residuals(translator: Translator, output: Output) -> dict[str, str]:
    """Builds with the same version number differ on this, so only their output can tell."""
    if translator.version.number not in _UNSETTLED_VERSIONS or len(translator.files.data.dims.sexes) == 1:
        return {}
    setting = "model.conventions.recruit_residuals"
    shown = any(version.number in _UNSETTLED_VERSIONS for version in output.versions)
    if shown and penalizes_both_sexes(translator.files, output):
        found = "found a recruitment penalty on both sexes together, which adds ln 2 to each deviation"
        remedy = f"crablib follows it. For the penalty of other versions, --set {setting}=each_sex."
        translator.note(output.file, found, remedy, Rank.ADVICE)
        return {"recruit_residuals": "both_sexes"}
    if not shown:
        found = f"found no {output.file} to show how this build of GMACS penalizes recruitment"
        remedy = f"crablib takes each sex, as most do. For a build of June 2025, --set {setting}=both_sexes."
        translator.note(translator.files.main.file, found, remedy, Rank.ADVICE)
    return {}


def _penalties(translator: Translator) -> dict[str, float]:
    control = translator.files.control
    weights = dict(enumerate(control.penalties, 1))
    if idle := [str(number) for number in _IDLE_PENALTIES if weights[number]]:
        found = f"found a weight on penalties that are always zero in GMACS ({', '.join(idle)} of the 13 that end here)"
        translator.note(control.penalties_where, found, "It has no effect there or in crablib.")
    two_sexes = len(translator.files.data.dims.sexes) == 2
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


def _held(translator: Translator) -> dict[str, float]:
    """From 2.20.28 a fleet's only female F deviation is held at zero, since its offset does the same job."""
    cells = {fleet: deviating_cells(translator, fleet, "female") for fleet in translator.files.data.dims.fleets}
    lone = [parameter_name("female_f_deviation", fleet, *only[0]) for fleet, only in cells.items() if len(only) == 1]
    return translator.held | {name: translator.starts.pop(name, 0) for name in lone if translator.version.since(28)}
