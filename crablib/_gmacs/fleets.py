"""The settings of fleets: selectivity, retention and fishing mortality."""

import math
from typing import Any

from crablib._gmacs.control_file import Curve, FishingControl
from crablib._gmacs.control_rows import Row, years_of
from crablib._gmacs.ledger import Ledger, Name, Scale
from crablib._schema.errors import Problem, Rank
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
    _note_misplaced_deviations(ledger)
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


def deviating_cells(ledger: Ledger, fleet: str, sex: str | None = None, peel: int = 0) -> list[Cell]:
    """Those in which F has a deviation: under effort rule 1, only where there is a catch."""
    data, cells = ledger.files.data, fished_cells(ledger, fleet, sex, peel)
    rows = (row for series in data.catches for row in series if row.fleet == fleet and row.amount * row.multiplier)
    caught = {(row.year, row.season) for row in rows if sex in (None, row.sex)}
    return [cell for cell in cells if cell in caught or not data.f_by_effort]


def _check_curve(ledger: Ledger, curves: dict[tuple[str, str], Curve], fleet: str, sex: str) -> None:
    """Refuse what GMACS computes wrongly, since crablib would quietly give other numbers."""
    curve, fleets = curves[fleet, sex], ledger.files.data.frame.fleets
    male = curves[fleet, "male"]
    if curve.mirror and fleets.index(curve.mirror) >= fleets.index(fleet):
        ledger.refuse(curve.where, f"{fleet} mirroring a fleet that is not before it", "Let the later fleet mirror.")
    elif curve.form == "male" and male.mirror and curves[male.mirror, sex].form != "male":
        ledger.refuse(curve.where, f"females of {fleet} taking a mirrored male curve", "Let the females mirror too.")
    if curve.form == "double_normal_plateau" or (curve.form == "double_normal" and not ledger.version.since(19)):
        remedy = "This version of GMACS mixes up its parameters, so the results could not agree. Choose another curve."
        ledger.refuse(curve.where, f"the curve {curve.form} for {fleet}", remedy)
    if curve.estimates_maximum and len(curve.rows) != 3:
        ledger.refuse(curve.where, f"a maximum retention of {fleet} on a curve without exactly two parameters")
    for row in curve.rows:
        if any(block.relative for block in row.blocks):
            remedy = "GMACS multiplies the parameter's logarithm by it. Enter the block's own value instead."
            ledger.refuse(row.where, "a relative block on selectivity or retention", remedy)
    _check_deviations(ledger, curve)


def _check_deviations(ledger: Ledger, curve: Curve) -> None:
    varying = {i: row for i, row in enumerate(curve.rows) if row.deviations}
    named, scales = len(CURVE_FORMS.get(curve.form, ())), _scales(ledger, curve)
    for i, row in varying.items():
        if len({each.deviation_effect for each in varying.values()}) > 1:
            ledger.refuse(row.where, "random walks of two types on one curve", "GMACS applies one to both. Choose one.")
        elif scales[i] != "logarithm" or (row.deviation_effect == "power" and i >= named):
            ledger.refuse(row.where, f"this random walk on parameter {i + 1} of the curve {curve.form}")
        elif ledger.version.since(39) and any(last is None for _, last in row.deviations):
            ledger.refuse(row.where, "a random walk over a block that has no last year", "Enter its last year.")


def _note_misplaced_deviations(ledger: Ledger) -> None:
    """Where GMACS takes a deviation from the wrong place in its list."""
    gear, frame = ledger.files.control.gear, ledger.files.data.frame
    rows = [row for curves in (gear.selectivity, gear.retention) for curve in curves.values() for row in curve.rows]
    years = [row for row in rows for span in row.deviations for _ in years_of(span, frame)]
    remedy = "crablib gives each year its own deviation, so its results will differ from those of GMACS."
    if years and ledger.version.number in (32, 33):
        found = f"found yearly deviations, which GMACS {ledger.version} looks up wrongly"
        ledger.note(years[0].where, found, remedy, Rank.ADVICE)
    elif len(years) >= 100:
        found = f"found {len(years)} yearly deviations, of which GMACS looks up only the first 99 rightly"
        ledger.note(years[99].where, found, remedy, Rank.ADVICE)


def _scales(ledger: Ledger, curve: Curve) -> list[Scale]:
    """GMACS holds a curve's parameters as logarithms, but for the share and the largest size of type 15."""
    scales: list[Scale] = ["logarithm"] * len(curve.rows)
    if curve.form == "double_normal_reach":
        scales[3:5] = (
            "logarithm" if ledger.version.since(45, "a") else "logarithm in the model",
            "logarithm in the model",
        )
    return scales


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
    values = ledger.several("selectivity", dict(zip(names, rows, strict=False)), _scales(ledger, curve))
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
    return float(ledger.estimate(None, row, "logarithm")["start"])


def _fishing(ledger: Ledger, fleet: str, control: FishingControl) -> dict[str, Any]:
    """The settings of a fleet that has catches. In gmacs.par the others have their places too."""
    files = ledger.files
    fishes, two_sexes = bool(fished_cells(ledger, fleet)), len(files.data.frame.sexes) == 2
    ledger.place("mean F", ("log_mean_f", fleet) if fishes else None)
    ledger.place("female F", ("female_f_offset", fleet) if fishes and two_sexes else None)
    for section, quantity, sex in (("F deviations", "f", None), ("female F deviations", "female_f", "female")):
        cells = deviating_cells(ledger, fleet, sex, files.main.peel)
        for cell in cells or [None]:  # type: ignore[list-item]
            ledger.place(section, (f"{quantity}_deviation", fleet, *cell) if cell else None)
    if not fishes:
        return {}

    def log_of(quantity: str, start: float, bounds: tuple[float, ...], phase: int) -> Any:
        row = Row(control.where, math.log(start + _SMALLEST_F), bounds[0], bounds[1], "none", 0, 0, phase)
        settings = ledger.estimate((quantity, fleet), row, warn=start > 0)
        return settings if settings["phase"] else settings["start"]

    settings = {"log_mean": log_of("log_mean_f", control.male_f, control.mean_bounds, control.male_phase)}
    settings["deviation_bounds"] = list(control.deviation_bounds)
    if deviating_cells(ledger, fleet) != fished_cells(ledger, fleet):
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
    ledger.check(Fishing, settings, control.where)
    return settings
