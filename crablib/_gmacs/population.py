"""The settings of the population: its year, recruits, initial state, growth and natural mortality."""

from itertools import product
from typing import Any

from crablib._gmacs.control_population import MOST_CLASSES, Process
from crablib._gmacs.control_rows import Row, years_of
from crablib._gmacs.translator import Name, Translator
from crablib._gmacs.version_rules import increment_weight
from crablib._schema.errors import Problem, Rank
from crablib.kinds.seasonal import sections
from crablib.kinds.seasonal.parameter import CURVE_FORMS

_MOLTING_FORM = "declining_logistic_cv"
_SETTLED = 15  # n x M beyond which n years of mortality leave a negligible share, e^-15


def population_settings(translator: Translator) -> dict[str, Any]:
    files = translator.files
    dims, control = files.data.dims, files.control
    settings: dict[str, Any] = {"years": [dims.first_year, dims.last_year], "size_edges": list(dims.edges)}
    settings["sexes"] = "both" if len(dims.sexes) == 2 else "male"
    if shorter := {sex: classes for sex, classes in dims.classes_of.items() if classes < dims.classes}:
        settings["last_class"] = shorter
    settings["shell_conditions"] = len(dims.shells) == 2
    settings["maturity"] = "terminal_molt" if control.general.terminal_molt else "ogive"
    if control.general.terminal_molt and control.sizes.functional_maturity:
        settings["functional_maturity"] = True
    settings |= _weights_in_mmb(translator)
    settings["seasons"] = _seasons(translator)
    settings["recruitment"], total = _recruitment(translator)
    settings["initial"] = _initial(translator, total)
    settings["growth"] = _growth(translator)
    settings["mortality"] = {_group(translator, *group): _mortality(translator, *group) for group in control.mortality}
    _check_equilibrium(translator)
    return settings


def _weights_in_mmb(translator: Translator) -> dict[str, float]:
    general = translator.files.control.general
    if general.male_weight_in_ssb >= 0:
        return {} if general.male_weight_in_ssb == 1 else {"male_weight_in_mmb": general.male_weight_in_ssb}
    remedy = (
        "It was read as counting the mature crab of both sexes in full, as suits a model whose sexes stand for two "
        "areas. Public GMACS weighs males by -1 and females by 2, so its MMB and OFL would differ."
    )
    translator.note(general.male_weight_where, "found a lambda of -1", remedy, Rank.ADVICE)
    return {"female_weight_in_mmb": 1} if len(translator.files.data.dims.sexes) == 2 else {}


def _group(translator: Translator, sex: str, maturity: str, shell: str = "") -> str:
    dims = translator.files.data.dims
    return " ".join([sex, *[maturity][: len(dims.maturities) - 1], *[shell][: len(dims.shells) - 1]]).strip()


def _seasons(translator: Translator) -> dict[str, Any]:
    dims = translator.files.data.dims
    settings: dict[str, Any] = {"count": dims.seasons, "molting": dims.growth_season}
    settings |= {"recruitment": dims.recruitment_season, "mating": dims.mating_season}
    if len(set(dims.mortality_shares)) == 1:
        settings["mortality_shares"] = list(dims.mortality_shares[0])
    if any(dims.instantaneous):
        settings["instantaneous"] = [season for season, instant in enumerate(dims.instantaneous, 1) if instant]
    return settings


def _recruitment(translator: Translator) -> tuple[dict[str, Any], Any]:
    """The settings of recruitment, and the initial total, whose row lies among theirs."""
    dims, control = translator.files.data.dims, translator.files.control
    general, rows = control.general, control.leading
    unfished = general.initial_state == "unfished"

    def leading(name: str, row: Row, used: bool = True) -> Any:
        if not used:
            return translator.unused("leading", row, name)
        translator.place("leading", (name,))
        return translator.with_blocks("leading blocks", (name,), row)

    log_r0 = leading("log_mean_recruits" if unfished else "ln R0", rows.log_unfished_recruits, unfished)
    total = leading("log_initial_total", rows.log_initial_numbers, general.initial_state == "scaled")
    log_mean = leading("log_mean_recruits", rows.log_mean_recruits, not unfished)
    for block in rows.log_mean_recruits.blocks if unfished else ():
        translator.unused("leading blocks", block.row, "a block of ln mean recruits")
    settings: dict[str, Any] = {"log_mean": log_r0 if unfished else log_mean}
    for key, row in zip(("mean_size", "size_scale"), rows.recruit_size["male"], strict=True):
        settings[key] = leading(f"recruit_{key}", row)
    for key, row in zip(("mean_size", "size_scale"), rows.recruit_size.get("female", ()), strict=False):
        settings[f"female_{key}_offset"] = leading(f"female_{key}_offset", row)
    if general.recruit_sizes_from_first_class:
        settings["size_form"] = "gamma_from_first_edge"
    settings["last_class"] = control.sizes.recruit_classes
    settings["log_sd"] = leading("log_recruit_sd", rows.log_sigma)
    leading("steepness", rows.steepness, used=False)
    settings["autocorrelation"] = leading("recruit_autocorrelation", rows.autocorrelation)
    first, last = general.deviation_years
    settings |= {
        "years": [first, None if last == dims.last_year else last],
        "phase": translator.phase(general.recruit_phase),
    }
    if len(dims.sexes) == 2:
        settings |= {"male_share": general.male_share, "sex_ratio_phase": translator.phase(general.sex_ratio_phase)}
    for year in range(first, last - translator.files.main.peel + 1):
        translator.place("recruits", ("recruit_deviation", year))
        translator.place("sex ratio", ("sex_ratio_deviation", year) if len(dims.sexes) == 2 else None)
    return settings | {"bias_ramp": list(general.bias_ramp)}, total


def _initial(translator: Translator, total: Any) -> dict[str, Any]:
    dims, control = translator.files.data.dims, translator.files.control
    form = control.general.initial_state
    if not control.leading.initial:
        return {"form": form}
    rows: list[Row | None] = list(control.leading.initial)
    if form == "scaled":
        rows.insert(control.general.reference_cell - 1, None)
    groups = [_group(translator, *labels) for labels in product(dims.sexes, dims.maturities, dims.shells)]
    numbers: dict[str, list[Any]] = {group: [] for group in groups}
    for (group, size_class), row in zip(product(groups, range(1, dims.classes + 1)), rows, strict=True):
        numbers[group].append(
            translator.single("leading", ("log_initial_numbers", group, size_class), row) if row else 0
        )
    return {"form": form, **({"log_total": total} if form == "scaled" else {}), "log_numbers": numbers}


def _growth(translator: Translator) -> dict[str, dict[str, Any]]:
    processes = translator.files.control.growth
    settings = {
        sex: _increment(translator, sex, process) for (name, sex), process in processes.items() if name == "growth"
    }
    for (name, sex), process in processes.items():
        _check_relative_blocks(translator, process)
        if name == "molting" and _as_males(translator, sex):
            _leave_out(translator, process, "a molting parameter of females that grow as males")
        elif name == "molting":
            settings[sex]["molting"] = _molting(translator, sex, process)
        elif name == "maturing":
            settings[sex]["maturation"] = "given"
    for sex, growth in settings.items():
        translator.check(sections.Growth, growth, processes["growth", sex].where)
    return settings


def _as_males(translator: Translator, sex: str) -> bool:
    return sex == "female" and translator.files.control.general.females_grow_as_males


def _leave_out(translator: Translator, process: Process, what: str) -> None:
    for row in (*process.rows, *(block.row for base in process.rows for block in base.blocks)):
        translator.unused("growth", row, what)


def _increment(translator: Translator, sex: str, process: Process) -> dict[str, Any]:
    if _as_males(translator, sex):
        return _mirrored_growth(translator, process)
    if process.given:
        _leave_out(translator, process, "a growth parameter beside a given matrix")
        return {"form": "given"}
    limit = {"most_classes": MOST_CLASSES, "beyond_most": process.beyond} if process.beyond else {}
    return {"form": process.form, **limit, **_mean_increment(translator, sex, process)}


def _mirrored_growth(translator: Translator, process: Process) -> dict[str, Any]:
    """GMACS copies the matrices period by period. Molt increments of females still go by their own parameters."""
    files = translator.files
    data, males = files.data, files.control.growth["growth", "male"]
    periods = [{*each.blocks, *(block.years for row in each.rows for block in row.blocks)} for each in (males, process)]
    if periods[0] != periods[1] or len(set(data.dims.classes_of.values())) > 1:
        option = "growth copied to females whose time blocks or last size class differ from the males'"
        translator.refuse(process.where, option, "Give both sexes the same.")
    fitted = increment_weight(files, translator.version) and any(row.sex == "female" for row in data.increments)
    if fitted and not process.given:
        return {"form": "mirror", **_mean_increment(translator, "female", process)}
    _leave_out(translator, process, "a growth parameter of females that grow as males")
    return {"form": "mirror"}


def _mean_increment(translator: Translator, sex: str, process: Process) -> dict[str, Any]:
    keys = sections.INCREMENT_FORMS.get(process.increment, ())
    by_class = len(process.rows) - len(keys)
    names: list[Name] = [("growth_increment", sex, size_class) for size_class in range(1, by_class + 1)]
    names += [(f"growth_{key}", sex) for key in keys]
    values = translator.several("growth", dict(zip(names, process.rows, strict=True)))
    settings: dict[str, Any] = {"increment": process.increment}
    parameters = {"parameters": dict(zip(keys, values[by_class:], strict=True))}
    return settings | parameters | ({"increments": values[:by_class]} if by_class else {})


def _molting(translator: Translator, sex: str, process: Process) -> Any:
    if process.form != "constant" and translator.files.control.growth["growth", sex].form == "given with molting":
        remedy = "A given size transition matrix includes molting. Enter 1, for a constant probability."
        translator.problems.append(Problem(process.where, f"found a {process.form} molting probability", remedy))
    dims = translator.files.data.dims
    if process.form != "constant" and len(dims.shells) == len(dims.maturities) == 2:
        option = f"a {process.form} molting probability with two shell conditions and two maturity states"
        translator.refuse(
            process.where, option, "GMACS then molts every old-shell immature crab. Enter 1, or one shell."
        )
    if process.form != "logistic":
        return "given" if process.given else "all"
    keys = CURVE_FORMS[_MOLTING_FORM]
    values = translator.several(
        "growth", {(f"molting_{key}", sex): row for key, row in zip(keys, process.rows, strict=True)}
    )
    return {"form": _MOLTING_FORM, "parameters": dict(zip(keys, values, strict=True))}


def _check_relative_blocks(translator: Translator, process: Process) -> None:
    """GMACS makes a block relative to the value of the first year, which is the base only if no block covers it."""
    dims = translator.files.data.dims
    for row in process.rows:
        years = [dims.first_year, *(year for block in row.blocks for year in years_of(block.years, dims))]
        if any(block.relative for block in row.blocks) and len(set(years)) < len(years):
            translator.refuse(
                row.where, "relative blocks that overlap or cover the first year", "Enter absolute values."
            )


def _mortality(translator: Translator, sex: str, maturity: str) -> dict[str, Any]:
    mortality = translator.files.control.mortality[sex, maturity]
    if not mortality.base:
        return {"mirror": _earlier_group(translator, mortality.mirror)}
    group = _group(translator, sex, maturity)
    name = ("natural_mortality", group)
    translator.place("natural mortality", name)
    from_class = {
        size_class: translator.single("natural mortality", ("natural_mortality_from_class", group, size_class), row)
        for size_class, row in mortality.breaks
    }
    if list(from_class) != sorted(size_class for size_class, _ in mortality.breaks):
        translator.problems.append(
            Problem(mortality.where, "found size breaks out of order", "List each once, rising.")
        )
    settings = {"rate": translator.with_blocks("natural mortality", name, mortality.base)}
    settings |= {"from_class": from_class} if from_class else {}
    for key, number in (("relative_to", mortality.relative_to), ("changes_with", mortality.time_mirror)):
        settings |= {key: _earlier_group(translator, number)} if number else {}
    translator.check(sections.Mortality, settings, mortality.base.where)
    return settings


def _earlier_group(translator: Translator, number: int) -> str:
    return _group(translator, *list(translator.files.control.mortality)[number - 1])


def _check_equilibrium(translator: Translator) -> None:
    """GMACS runs a number of years towards an equilibrium that crablib solves for."""
    control = translator.files.control
    base = control.mortality["male", "mature"].base
    if base and 0 < control.general.equilibrium_years * base.start < _SETTLED:
        found = f"found only {control.general.equilibrium_years} years to reach equilibrium"
        remedy = "crablib uses the equilibrium itself, so its results may differ from those of GMACS."
        translator.note(control.general.equilibrium_where, found, remedy, Rank.ADVICE)
