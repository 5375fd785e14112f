"""Size compositions: those that GMACS joins become the parts of one series."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from crablib._gmacs.control_file import CompositionControl
from crablib._gmacs.data_records import CompositionRow, Dimensions, Sampled
from crablib._gmacs.files import Part
from crablib._gmacs.fleets import fished_cells
from crablib._gmacs.names import commonest, distinct_names, only, renamed
from crablib._gmacs.series import Rows, Translated, index_names, is_fitted, modelled_sex
from crablib._gmacs.translator import Translator
from crablib._gmacs.version_rules import small_share
from crablib._schema.errors import Problem, Rank, first_few, list_years, quoted
from crablib.kinds.seasonal.sections import CompositionSeries


def compositions(translator: Translator) -> Translated:
    files = translator.files
    groups = files.joined()
    labels = []
    for members in groups.values():
        sampled = [_sampled(files.data.dims, row.of) for _, rows in members for row in rows]
        kind = commonest(of.type for of in sampled)
        of_all = [only(getattr(of, key) for of in sampled) for key in ("sex", "maturity", "shell")]
        labels.append((commonest(of.fleet for of in sampled), kind, *of_all))
    names = dict(
        zip(groups, renamed("compositions", distinct_names(labels), translator.names.compositions), strict=True)
    )
    settings, table = {}, []
    for code, row in enumerate(files.control.sample_size_multipliers, 1):
        if code not in groups:
            translator.unused("sample size", row, "the multiplier of an aggregation code that no composition has")
        elif _can_be_joined(translator, groups[code]):
            settings[names[code]], rows = _composition(translator, names[code], groups[code])
            table += rows
    _check_surplus_bins(translator)
    return settings, table


def _can_be_joined(translator: Translator, members: Sequence[Part]) -> bool:
    files, before = translator.files, len(translator.problems)
    (control, first), codes = members[0], [each.joined for each in files.control.compositions]
    if codes[codes.index(control.joined) :][: len(members)] != [control.joined] * len(members):
        found = f"found other codes between those of aggregation {control.joined}"
        translator.problems.append(Problem(control.where, found, "Compositions that are joined must be neighbours."))
    if len({(each.likelihood, each.tail_share, each.catch_like, each.as_written) for each, _ in members}) > 1:
        option = f"compositions of aggregation {control.joined} that differ in likelihood, tails or prediction type"
        translator.refuse(control.where, option, "Give them the same settings.")
    for _, rows in members[1:]:
        if [row.year for row in rows] != [row.year for row in first]:
            odd = next((row for row, other in zip(rows, first, strict=False) if row.year != other.year), rows[-1])
            remedy = f"It is joined to the composition from line {first[0].line}, and needs the same years in order."
            translator.problems.append(
                Problem(f"{files.data.file}, line {odd.line}", f"found the year {odd.year}", remedy)
            )
    return len(translator.problems) == before


def _composition(translator: Translator, name: str, members: Sequence[Part]) -> tuple[dict[str, Any], Rows]:
    dims, control = translator.files.data.dims, members[-1][0]  # the last member's weights count
    typical = [_sampled(dims, commonest(row.of for row in rows)) for _, rows in members]
    parts = (
        distinct_names([("", of.sex, of.maturity, of.shell, of.type, of.fleet) for of in typical])
        if members[1:]
        else [""]
    )
    settings: dict[str, Any] = {"fleet": typical[0].fleet, "type": typical[0].type}
    settings |= {"taken": "through_season" if control.catch_like else "at_start", "likelihood": control.likelihood}
    settings |= {"sample_size_factor": control.sample_size_factor} | _log_factor(translator, name, control)
    settings |= {"small_share": small} if (small := small_share(control.likelihood, translator.version)) else {}
    settings |= {"joined": "as_written"} if control.as_written and members[1:] else {}
    settings |= {} if control.tail_share is None else {"tail_share": control.tail_share}
    if len({each.index for each, _ in members}) > 1:  # a catchability that all parts share cancels
        names = index_names(translator)
        linked = zip(parts, members, strict=True)
        settings["catchability_of"] = {part: names[each.index - 1] for part, (each, _) in linked if each.index}
    settings["weight"] = control.emphasis
    translator.check(CompositionSeries, settings, control.where)

    samples = [
        rows
        for rows in zip(*(rows for _, rows in members), strict=True)
        if is_fitted(translator, rows[0], "a composition")
    ]
    dates = [{(row.year, row.season) for row in sample} for sample in samples]
    numbered = any(len(date) > 1 for date in dates) or len(set().union(*dates)) < len(samples)
    if control.catch_like and translator.version.since(37):
        _note_samples_without_f(translator, name, [row for sample in samples for row in sample])
    table: Rows = []
    for number, sample in enumerate(samples, 1):
        _check_sample(translator, sample)
        for part, row in zip(parts, sample, strict=True):
            of = _sampled(dims, row.of)
            labels = {"series": name, "part": part, "sample": number * numbered, "year": row.year, "season": row.season}
            labels |= {"sex": of.sex, "maturity": of.maturity, "shell": of.shell, "sample_size": row.sample_size}
            labels |= {key: getattr(of, key) for key in ("fleet", "type") if getattr(of, key) != settings[key]}
            sizes = dims.midpoints[: dims.bins(row.of.sex)]
            table += [
                labels | {"size": x, "value": n, "line": row.line} for x, n in zip(sizes, row.values, strict=False)
            ]
    return settings, table


def _note_samples_without_f(translator: Translator, name: str, rows: Sequence[CompositionRow]) -> None:
    fished = {fleet: set(fished_cells(translator, fleet)) for fleet in {row.of.fleet for row in rows}}
    if idle := [row for row in rows if (row.year, row.season) not in fished[row.of.fleet]]:
        found = f"found {quoted(name)} sampled in {list_years(row.year for row in idle)}, when its fleet has no F"
        remedy = (
            "From 2.20.37 GMACS multiplies a catch composition by F, so it predicts no crab there and learns nothing "
            "from the sample. crablib leaves it out. Check the fleet and season, or to fit the sample all the same, "
            "--set model.conventions.joined_predictions=with_f."
        )
        translator.note(f"{translator.files.data.file}, line {idle[0].line}", found, remedy, Rank.ADVICE)


def _log_factor(translator: Translator, name: str, control: CompositionControl) -> dict[str, Any]:
    """GMACS takes the logarithm of the multiplier's value, bounds and prior alike."""
    row = translator.files.control.sample_size_multipliers[control.joined - 1]
    logged = (
        "start",
        "lower",
        "upper",
        *(("prior_1", "prior_2") if translator.phase(row.phase) and row.prior not in ("uniform", "none") else ()),
    )
    if min(getattr(row, key) for key in logged) <= 0:
        remedy = "GMACS takes the logarithm of a sample size multiplier, its bounds and its prior's values."
        translator.problems.append(Problem(row.where, "found a value that is not above zero", remedy))
        return {}
    logs: dict[str, Any] = {key: math.log(getattr(row, key)) for key in logged}
    factor = translator.single("sample size", ("log_sample_size_factor", name), replace(row, **logs))
    return {"log_factor": factor} if factor else {}


def _sampled(dims: Dimensions, of: Sampled) -> Sampled:
    """The crab that GMACS predicts a composition from. It heeds either the maturity code or the shell code."""
    by_maturity = len(dims.maturities) == 2 and of.sex != "both"
    by_shell = not by_maturity and (len(dims.shells) == 2 or of.shell == "old")
    maturity, shell = of.maturity if by_maturity else "all", of.shell if by_shell else "all"
    return of._replace(sex=modelled_sex(dims, of.sex), maturity=maturity, shell=shell)


def _check_sample(translator: Translator, sample: Sequence[CompositionRow]) -> None:
    """A part may be empty where the parts' values are not scaled one by one."""
    empty = [row for row in sample if not any(row.values)]
    for row in empty if len(empty) == len(sample) or not translator.version.since(20) else ():
        where = f"{translator.files.data.file}, line {row.line}"
        translator.problems.append(Problem(where, "found a composition without any crab", "Remove the row."))


def _check_surplus_bins(translator: Translator) -> None:
    data = translator.files.data
    remedy = "GMACS leaves them out, and so does crablib."
    translator.cautions += first_few(
        [
            Problem(f"{data.file}, line {row.line}", f"found crab beyond the last size class of {row.of.sex}s", remedy)
            for series in data.compositions
            for row in series
            if any(row.values[data.dims.bins(row.of.sex) :])
        ]
    )
