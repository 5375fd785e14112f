"""The settings of fleets: selectivity, retention and fishing mortality."""

import math
from typing import Any

from crablib._gmacs.control_file import Curve, FishingControl
from crablib._gmacs.control_rows import Row
from crablib._gmacs.ledger import Ledger, Name
from crablib._schema.errors import Problem
from crablib.kinds.seasonal.parameter import CURVE_FORMS, Shape
from crablib.kinds.seasonal.sections import Fishing

_FORMS = {"coefficients": "free", "level_spline": "spline"}
_WEIGHTS = ("mean_weight", "female_mean_weight", "deviation_weight", "female_deviation_weight")
_SMALLEST_F = 1e-14  # what GMACS adds to an initial F before taking its logarithm
_MEAN_F_PENALTY = 1

Cell = tuple[int, int]  # a year and a season


def fleet_settings(ledger: Ledger) -> dict[str, dict[str, Any]]:
    files = ledger.files
    frame, gear = files.data.frame, files.control.gear
    fleets: dict[str, dict[str, Any]] = {fleet: {} for fleet in frame.fleets}
    for fleet in files.projection.directed:
        fleets[fleet] |= {"directed": True} if fished_cells(ledger, fleet) else {}
    for kind, curves in (("selectivity", gear.selectivity), ("retention", gear.retention)):
        for (fleet, sex), curve in curves.items():
            _check_curve(ledger, curves, fleet, sex)
            if curve.form != "male":
                fleets[fleet].setdefault(kind, {})[sex] = _curve(ledger, kind, fleet, sex, curve)
    for fleet, settings in fleets.items():
        if set(map(str, settings["retention"].values())) == {"none"}:
            del settings["retention"]
        elif len(lands := [sex for sex in frame.sexes if gear.retains[fleet, sex]]) < len(frame.sexes):
            settings["lands"] = lands
        if host := gear.within.get(fleet):
            settings["within"] = host
            if host in gear.within:
                ledger.refuse(gear.selectivity[fleet, "male"].where, f"{fleet} within a fleet that is within another")
        if fishing := _fishing(ledger, fleet, files.control.fishing[fleet]):
            settings["fishing"] = fishing
    if not any(settings.get("directed") for settings in fleets.values()):
        remedy = "The control rule needs one. Enter 0 for a fleet that has catches."
        ledger.problems.append(Problem(files.projection.directed_where, "found no directed fishery", remedy))
    return fleets


def fished_cells(ledger: Ledger, fleet: str, sex: str | None = None, peel: int = 0) -> list[Cell]:
    """The years and seasons in which a catch row names a fleet, and if it is given, only that sex."""
    data = ledger.files.data
    years = range(data.frame.first_year, data.frame.last_year - peel + 1)
    rows = (row for series in data.catches for row in series if row.fleet == fleet and row.year in years)
    return sorted({(row.year, row.season) for row in rows if sex in (None, row.sex)})


def _check_curve(ledger: Ledger, curves: dict[tuple[str, str], Curve], fleet: str, sex: str) -> None:
    """Refuse what GMACS computes wrongly, since crablib would quietly give other numbers."""
    curve, fleets = curves[fleet, sex], ledger.files.data.frame.fleets
    male = curves[fleet, "male"]
    if curve.mirror and fleets.index(curve.mirror) >= fleets.index(fleet):
        ledger.refuse(curve.where, f"{fleet} mirroring a fleet that is not before it", "Let the later fleet mirror.")
    elif curve.form == "male" and male.mirror and curves[male.mirror, sex].form != "male":
        ledger.refuse(curve.where, f"females of {fleet} taking a mirrored male curve", "Let the females mirror too.")
    if curve.form == "double_normal_plateau" or (curve.form == "double_normal" and ledger.version < 19):
        remedy = "This version of GMACS mixes up its parameters, so the results could not agree. Choose another curve."
        ledger.refuse(curve.where, f"the curve {curve.form} for {fleet}", remedy)
    if curve.estimates_maximum and len(curve.rows) != 3:
        ledger.refuse(curve.where, f"a maximum retention of {fleet} on a curve without exactly two parameters")
    for row in curve.rows:
        if any(block.relative for block in row.blocks):
            remedy = "GMACS multiplies the parameter's logarithm by it. Enter the block's own value instead."
            ledger.refuse(row.where, "a relative block on selectivity or retention", remedy)


def _curve(ledger: Ledger, kind: str, fleet: str, sex: str, curve: Curve) -> Any:
    if not curve.rows and curve.form in ("all", "none", "given", "mirror"):
        return {"form": "mirror", "mirror": curve.mirror} if curve.mirror else curve.form
    settings: dict[str, Any] = {"form": _FORMS.get(curve.form, curve.form)}
    rows = curve.rows
    if settings["form"] == "spline":
        knots, rows = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        settings |= {"knots": [_knot(ledger, row) for row in knots], "level_beyond_knots": curve.form != "spline"}
    keys = CURVE_FORMS.get(settings["form"], ())
    count = len(rows) - len(keys) - curve.estimates_maximum
    names: list[Name] = [(f"log_{kind}_{key}", fleet, sex) for key in keys]
    names += [(f"log_{kind}_value", fleet, sex, i) for i in range(1, count + 1)]
    names += [(f"log_{kind}_height", fleet, sex)] * curve.estimates_maximum
    values = ledger.several("selectivity", dict(zip(names, rows, strict=False)), "logarithm")
    settings |= {"parameters": dict(zip(keys, values, strict=False))} if keys else {}
    settings |= {"values": values[len(keys) : len(keys) + count]} if count else {}
    settings |= {"height": values[-1]} if curve.estimates_maximum else {}
    if curve.one_at_class:
        is_last = curve.one_at_class == ledger.files.data.frame.classes
        settings["one_at"] = "last_class" if is_last else curve.one_at_class
    ledger.check(Shape, settings, curve.rows[0].where if curve.rows else curve.where)
    return settings


def _knot(ledger: Ledger, row: Row) -> float:
    ledger.place("selectivity", None)
    if ledger.phase(row.phase) or row.blocks or row.deviations:
        ledger.refuse(row.where, "a spline's knot that is estimated or changes with time", "Fix it.")
    return float(ledger.estimate(row, "logarithm")["start"])


def _fishing(ledger: Ledger, fleet: str, control: FishingControl) -> dict[str, Any]:
    """The settings of a fleet that has catches. In gmacs.par the others have their places too."""
    files = ledger.files
    fishes, two_sexes = bool(fished_cells(ledger, fleet)), len(files.data.frame.sexes) == 2
    ledger.place("mean F", ("log_mean_f", fleet) if fishes else None)
    ledger.place("female F", ("female_f_offset", fleet) if fishes and two_sexes else None)
    for section, quantity, sex in (("F deviations", "f", None), ("female F deviations", "female_f", "female")):
        cells = fished_cells(ledger, fleet, sex, files.main.peel)
        for cell in cells or [None]:  # type: ignore[list-item]
            ledger.place(section, (f"{quantity}_deviation", fleet, *cell) if cell else None)
    if not fishes:
        return {}

    def log_of(start: float, bounds: tuple[float, ...], phase: int) -> Any:
        row = Row(control.where, math.log(start + _SMALLEST_F), bounds[0], bounds[1], "", 0, 0, phase)
        settings = ledger.estimate(row, warn=start > 0)
        return settings if settings["phase"] else settings["start"]

    settings = {"log_mean": log_of(control.male_f, control.mean_bounds, control.male_phase)}
    settings["deviation_bounds"] = list(control.deviation_bounds)
    if two_sexes:
        settings["female_offset"] = log_of(control.female_f, control.female_bounds, control.female_phase)
    if files.control.penalties[_MEAN_F_PENALTY]:
        expected = {"male": control.male_f} if control.male_f else {}
        expected |= {"female": control.female_f + _SMALLEST_F} if two_sexes else {}
        settings |= {"expected_f": expected, "expected_f_sd": [control.early_sd, control.late_sd]}
    weights = zip(_WEIGHTS, files.control.fleet_penalties[fleet], strict=True)
    settings |= {key: weight for key, weight in weights if two_sexes or not key.startswith("female")}
    ledger.check(Fishing, settings, control.where)
    return settings
