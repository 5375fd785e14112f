"""The settings of fleets: selectivity, retention and fishing mortality."""

import math
from typing import Any

from crablib._gmacs.control_file import Curve, FishingControl
from crablib._gmacs.control_rows import Row, years_of
from crablib._gmacs.translator import Name, Scale, Translator
from crablib._schema.errors import Problem, Rank
from crablib.kinds.seasonal.parameter import CURVE_FORMS, CurveSpec
from crablib.kinds.seasonal.sections import Fishing

_FORMS = {"coefficients": "free", "level_spline": "spline"}
_WEIGHTS = ("mean_weight", "female_mean_weight", "deviation_weight", "female_deviation_weight")
_SMALLEST_F = 1e-14  # what GMACS adds to an initial F before taking its logarithm
_MEAN_F_PENALTY = 1

Cell = tuple[int, int]  # a year and a season


def fleet_settings(translator: Translator) -> dict[str, dict[str, Any]]:
    files = translator.files
    dims, gear = files.data.dims, files.control.gear
    fleets: dict[str, dict[str, Any]] = {fleet: {} for fleet in dims.fleets}
    for fleet in files.projection.directed:
        fleets[fleet] |= {"directed": True} if fished_cells(translator, fleet) else {}
    for kind, curves in (("selectivity", gear.selectivity), ("retention", gear.retention)):
        for (fleet, sex), curve in curves.items():
            _check_curve(translator, curves, fleet, sex)
            if curve.form != "male":
                fleets[fleet].setdefault(kind, {})[sex] = _curve(translator, kind, fleet, sex, curve)
    for fleet, settings in fleets.items():
        if set(map(str, settings["retention"].values())) == {"none"}:
            del settings["retention"]
        elif len(lands := [sex for sex in dims.sexes if gear.retains[fleet, sex]]) < len(dims.sexes):
            settings["lands"] = lands
        if host := gear.within.get(fleet):
            settings["within"] = host
            if host in gear.within:
                translator.refuse(
                    gear.selectivity[fleet, "male"].where, f"{fleet} within a fleet that is within another"
                )
        if fishing := _fishing(translator, fleet, files.control.fishing[fleet]):
            settings["fishing"] = fishing
    _note_misplaced_deviations(translator)
    if not any(settings.get("directed") for settings in fleets.values()):
        remedy = "The control rule needs one. Enter 0 for a fleet that has catches."
        translator.problems.append(Problem(files.projection.directed_where, "found no directed fishery", remedy))
    return fleets


def fished_cells(translator: Translator, fleet: str, sex: str | None = None, peel: int = 0) -> list[Cell]:
    """The years and seasons in which a catch row names a fleet, and if it is given, only that sex."""
    data = translator.files.data
    years = range(data.dims.first_year, data.dims.last_year - peel + 1)
    rows = (row for series in data.catches for row in series if row.fleet == fleet and row.year in years)
    return sorted({(row.year, row.season) for row in rows if sex in (None, row.sex)})


def deviating_cells(translator: Translator, fleet: str, sex: str | None = None, peel: int = 0) -> list[Cell]:
    """Those in which F has a deviation: under effort rule 1, only where there is a catch."""
    data, cells = translator.files.data, fished_cells(translator, fleet, sex, peel)
    rows = (row for series in data.catches for row in series if row.fleet == fleet and row.amount * row.multiplier)
    caught = {(row.year, row.season) for row in rows if sex in (None, row.sex)}
    return [cell for cell in cells if cell in caught or not data.f_by_effort]


def _check_curve(translator: Translator, curves: dict[tuple[str, str], Curve], fleet: str, sex: str) -> None:
    """Refuse what GMACS computes wrongly, since crablib would quietly give other numbers."""
    curve, fleets = curves[fleet, sex], translator.files.data.dims.fleets
    male = curves[fleet, "male"]
    if curve.mirror and fleets.index(curve.mirror) >= fleets.index(fleet):
        translator.refuse(
            curve.where, f"{fleet} mirroring a fleet that is not before it", "Let the later fleet mirror."
        )
    elif curve.form == "male" and male.mirror and curves[male.mirror, sex].form != "male":
        translator.refuse(
            curve.where, f"females of {fleet} taking a mirrored male curve", "Let the females mirror too."
        )
    if curve.form == "double_normal_plateau" or (curve.form == "double_normal" and not translator.version.since(19)):
        remedy = "This version of GMACS mixes up its parameters, so the results could not agree. Choose another curve."
        translator.refuse(curve.where, f"the curve {curve.form} for {fleet}", remedy)
    if curve.estimates_maximum and len(curve.rows) != 3:
        translator.refuse(curve.where, f"a maximum retention of {fleet} on a curve without exactly two parameters")
    for row in curve.rows:
        if any(block.relative for block in row.blocks):
            remedy = "GMACS multiplies the parameter's logarithm by it. Enter the block's own value instead."
            translator.refuse(row.where, "a relative block on selectivity or retention", remedy)
    _check_deviations(translator, curve)


def _check_deviations(translator: Translator, curve: Curve) -> None:
    varying = {i: row for i, row in enumerate(curve.rows) if row.deviations}
    named, scales = len(CURVE_FORMS.get(curve.form, ())), _scales(translator, curve)
    for i, row in varying.items():
        if len({each.deviation_effect for each in varying.values()}) > 1:
            translator.refuse(
                row.where, "random walks of two types on one curve", "GMACS applies one to both. Choose one."
            )
        elif scales[i] != "logarithm" or (row.deviation_effect == "power" and i >= named):
            translator.refuse(row.where, f"this random walk on parameter {i + 1} of the curve {curve.form}")
        elif translator.version.since(39) and any(last is None for _, last in row.deviations):
            translator.refuse(row.where, "a random walk over a block that has no last year", "Enter its last year.")


def _note_misplaced_deviations(translator: Translator) -> None:
    """Where GMACS takes a deviation from the wrong place in its list."""
    gear, dims = translator.files.control.gear, translator.files.data.dims
    rows = [row for curves in (gear.selectivity, gear.retention) for curve in curves.values() for row in curve.rows]
    years = [row for row in rows for span in row.deviations for _ in years_of(span, dims)]
    remedy = "crablib gives each year its own deviation, so its results will differ from those of GMACS."
    if years and translator.version.number in (32, 33):
        found = f"found yearly deviations, which GMACS {translator.version} looks up wrongly"
        translator.note(years[0].where, found, remedy, Rank.ADVICE)
    elif len(years) >= 100:
        found = f"found {len(years)} yearly deviations, of which GMACS looks up only the first 99 rightly"
        translator.note(years[99].where, found, remedy, Rank.ADVICE)


def _scales(translator: Translator, curve: Curve) -> list[Scale]:
    """GMACS holds a curve's parameters as logarithms, but for the share and the largest size of type 15."""
    scales: list[Scale] = ["logarithm"] * len(curve.rows)
    if curve.form == "double_normal_reach":
        scales[3:5] = (
            "logarithm" if translator.version.since(45, "a") else "logarithm in the model",
            "logarithm in the model",
        )
    return scales


def _curve(translator: Translator, kind: str, fleet: str, sex: str, curve: Curve) -> Any:
    if not curve.rows and curve.form in ("all", "none", "given", "mirror"):
        return {"form": "mirror", "mirror": curve.mirror} if curve.mirror else curve.form
    settings: dict[str, Any] = {"form": _FORMS.get(curve.form, curve.form)}
    rows = curve.rows
    if settings["form"] == "spline":
        knots, rows = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        settings |= {"knots": [_knot(translator, row) for row in knots], "level_beyond_knots": curve.form != "spline"}
    keys = CURVE_FORMS.get(settings["form"], ())
    count = len(rows) - len(keys) - curve.estimates_maximum
    names: list[Name] = [(f"log_{kind}_{key}", fleet, sex) for key in keys]
    names += [(f"log_{kind}_value", fleet, sex, i) for i in range(1, count + 1)]
    names += [(f"log_{kind}_height", fleet, sex)] * curve.estimates_maximum
    values = translator.several("selectivity", dict(zip(names, rows, strict=False)), _scales(translator, curve))
    settings |= {"parameters": dict(zip(keys, values, strict=False))} if keys else {}
    settings |= {"values": values[len(keys) : len(keys) + count]} if count else {}
    settings |= {"height": values[-1]} if curve.estimates_maximum else {}
    if curve.one_at_class:
        is_last = curve.one_at_class == translator.files.data.dims.classes
        settings["one_at"] = "last_class" if is_last else curve.one_at_class
    translator.check(CurveSpec, settings, curve.rows[0].where if curve.rows else curve.where)
    return settings


def _knot(translator: Translator, row: Row) -> float:
    translator.place("selectivity", None)
    if translator.phase(row.phase) or row.blocks or row.deviations:
        translator.refuse(row.where, "a spline's knot that is estimated or changes with time", "Fix it.")
    return float(translator.estimate(None, row, "logarithm")["start"])


def _fishing(translator: Translator, fleet: str, control: FishingControl) -> dict[str, Any]:
    """The settings of a fleet that has catches. In gmacs.par the others have their places too."""
    files = translator.files
    fishes, two_sexes = bool(fished_cells(translator, fleet)), len(files.data.dims.sexes) == 2
    translator.place("mean F", ("log_mean_f", fleet) if fishes else None)
    translator.place("female F", ("female_f_offset", fleet) if fishes and two_sexes else None)
    for section, quantity, sex in (("F deviations", "f", None), ("female F deviations", "female_f", "female")):
        cells = deviating_cells(translator, fleet, sex, files.main.peel)
        for cell in cells or [None]:  # type: ignore[list-item]
            translator.place(section, (f"{quantity}_deviation", fleet, *cell) if cell else None)
    if not fishes:
        return {}

    def log_of(quantity: str, start: float, bounds: tuple[float, ...], phase: int) -> Any:
        row = Row(control.where, math.log(start + _SMALLEST_F), bounds[0], bounds[1], "none", 0, 0, phase)
        settings = translator.estimate((quantity, fleet), row, warn=start > 0)
        return settings if settings["phase"] else settings["start"]

    settings = {"log_mean": log_of("log_mean_f", control.male_f, control.mean_bounds, control.male_phase)}
    settings["deviation_bounds"] = list(control.deviation_bounds)
    if deviating_cells(translator, fleet) != fished_cells(translator, fleet):
        settings["without_catch"] = "proportional_to_effort"
    if two_sexes:
        settings["female_offset"] = log_of(
            "female_f_offset", control.female_f, control.female_bounds, control.female_phase
        )
    if files.control.penalties[_MEAN_F_PENALTY]:
        expected = {"male": control.male_f} if control.male_f else {}
        expected |= {"female": control.female_f + _SMALLEST_F} if two_sexes else {}
        settings |= {"expected_f": expected, "expected_f_sd": [control.early_sd, control.late_sd]}
    weights = zip(_WEIGHTS, files.control.fleet_penalties[fleet], strict=True)
    settings |= {key: weight for key, weight in weights if two_sexes or not key.startswith("female")}
    translator.check(Fishing, settings, control.where)
    return settings
