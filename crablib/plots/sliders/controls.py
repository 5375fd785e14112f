"""Which sliders a stock gets, the values that each can take, and what a reader should know about them."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from crablib._assess.result import Result
from crablib._inputs.settings import as_plain, value_at
from crablib._load.load import with_changes
from crablib._report import formats
from crablib._schema.errors import InputError, NotApplicable, Problem, nearest, quoted, refuse
from crablib._schema.params import Params
from crablib.kinds.average_catch.model import AverageCatchModel
from crablib.kinds.registry import build_model, limits_of

M, SIZE, FIRST, LAST, BUFFER = "natural_mortality", "maturity_size", "first_year", "last_year", "abc_buffer"
YEARS = "reference_years"
USUAL = (M, SIZE, YEARS, BUFFER)
_POSITIONS = 50  # along a range that the user gives
LARGE_MODEL = 200  # estimated parameters, beyond which a refit takes seconds
_LARGEST_BUFFER = 0.9


@dataclass(frozen=True)
class Control:
    """One slider.

    Attributes:
        recommended: Where it starts. None is the model's own maturity, where no one size describes that.
        values: In order. On an exported page they include the recommended one.
        refits: Whether moving it takes another fit.
        shown: False for one that stays at its recommended value.
    """

    key: str
    name: str
    recommended: float | None
    values: tuple[float | None, ...]
    label: Callable[[Any], str]
    refits: bool = False
    shown: bool = True

    @property
    def step(self) -> float | None:
        """The distance between values, or None unless they are evenly spaced numbers."""
        if not all(isinstance(value, int | float) for value in self.values):
            return None
        steps = np.diff(np.array(self.values, dtype=float))
        even = len(steps) and np.ptp(steps) < min(0.0011, abs(steps).min() / 2)
        return float(f"{np.median(steps):.4g}") if even else None


@dataclass(frozen=True)
class Controls:
    """A stock's sliders, of which the last is the buffer, and sentences about them by their keys.

    Attributes:
        years: Those that a Tier 5 mean may take in, between the first and the last that its sliders choose.
    """

    all: tuple[Control, ...]
    notes: Mapping[str, str]
    years: tuple[int, ...] = ()

    @property
    def recommended(self) -> dict[str, Any]:
        return {control.key: control.recommended for control in self.all}

    def only(self, keys: Sequence[str]) -> "Controls":
        """With the others left where they are. "reference_years" stands for the two sliders of Tier 5."""
        refuse(Problem("explore", f"found {quoted(key)}", nearest(key, USUAL)) for key in keys if key not in USUAL)
        wanted = {*keys, *((FIRST, LAST) if YEARS in keys else ())}
        notes = {key: note for key, note in self.notes.items() if key in keys}
        if not any(control.key in wanted for control in self.all):
            raise NotApplicable(" ".join(dict.fromkeys(notes.values())) or "This stock has no such slider.")
        kept = (c if c.key in wanted else replace(c, values=(c.recommended,), shown=False) for c in self.all)
        return Controls(tuple(kept), notes, self.years)


def controls_of(assessment: Result, exported: bool) -> Controls:
    """The sliders for a page that carries every result, or the finer ones for a running notebook."""
    buffer = _buffer(assessment.advice.buffer, exported)
    if isinstance(assessment.model, AverageCatchModel):
        return _catch_controls(assessment, buffer, exported)
    made = [_natural_mortality(assessment, exported), _maturity_size(assessment, exported)]
    return Controls((*(control for control, _ in made if control), buffer), {M: made[0][1], SIZE: made[1][1]})


def controls_for(assessment: Result, ranges: Mapping[str, Any]) -> Controls:
    """A slider for each setting or parameter, over (lowest, highest) or a list of values. Both ends are checked."""
    made = [_over(assessment, key, given) for key, given in ranges.items()]
    buffer = next((control for control in made if control.key == BUFFER), None)
    held = replace(_buffer(assessment.advice.buffer, exported=False), shown=False)
    return Controls((*(control for control in made if control is not buffer), buffer or held), {})


def _over(assessment: Result, name: str, given: Any) -> Control:
    stock, names, place = assessment.stock, assessment.fit.names, f"explore, {quoted(name, 200)}"
    is_range = isinstance(given, tuple) and len(given) == 2 and all(isinstance(end, int | float) for end in given)
    values = list(given) if isinstance(given, list | tuple | range | np.ndarray) else []
    if len(values) < 2 or (is_range and not given[0] < given[1]):
        raise InputError(Problem(place, f"found {quoted(given)}", "Give (lowest, highest), or a list of values."))
    if name in assessment.confidential_parameters:
        raise InputError(Problem(place, "found a parameter that would give a confidential catch away"))
    if name in names:
        key, now = f"fixed.{name}", float(assessment.fit.estimates[names.index(name)])
    elif name.partition(".")[0] in Params.model_fields:
        key, now = name, None
    else:
        raise InputError(
            Problem(place, "found no such setting or parameter", nearest(name, [*Params.model_fields, *names]))
        )
    for value in values:
        build_model(with_changes(stock, {key: value}))
    if key == name:
        with suppress(InputError):  # a key of a mapping that has no entry yet
            now = value_at(as_plain(stock.params), key)
    now = now or assessment.advice.limits.natural_mortality if key == M else now
    if is_range and isinstance(now, int) and all(isinstance(end, int) for end in given):
        values = list(range(given[0], given[1] + 1))
    elif is_range:
        values = np.linspace(given[0], given[1], _POSITIONS + 1).round(12).tolist()
    if now not in values and not (is_range and isinstance(now, float)):
        values = [now, *values]

    def label(value: Any) -> str:
        return f"{value:.4g}" if isinstance(value, float) else "as modelled" if value is None else str(value)

    return Control(key, name.removeprefix("model."), now, tuple(values), label, refits=key not in (SIZE, BUFFER))


def _around(middle: float, step: float, reach: int, lowest: float, highest: float) -> tuple[float, ...]:
    rounded = round(middle, 3)  # an estimate's neighbours are short enough to type
    values = (round(rounded + k * step, 6) + 0.0 if k else middle for k in range(-reach, reach + 1))  # never -0.0
    return tuple(value for value in values if min(lowest, middle) <= value <= max(highest, middle))


def _buffer(recommended: float, exported: bool) -> Control:
    whole = round(100 * recommended, 6)
    step = 0.01 if not exported or whole % 5 and not whole % 1 else 0.05
    values = _around(recommended, step, 100, 0, _LARGEST_BUFFER)
    return Control(BUFFER, "ABC buffer", recommended, values, lambda buffer: f"{round(100 * buffer, 4):g}%")


def _natural_mortality(assessment: Result, exported: bool) -> tuple[Control | None, str]:
    parameters = assessment.model.parameters
    rate = assessment.stock.params.natural_mortality or assessment.advice.limits.natural_mortality
    if not rate:
        return None, "There is no slider for M, since this model has no one base rate."
    step = min((0.005, 0.01, 0.02, 0.05, 0.1, 0.2), key=lambda step: abs(math.log(9 * step / rate)))
    if not exported:
        fine = min(step, 0.01)
        values = _around(round(round(rate / fine) * fine, 6), fine, math.ceil(rate / fine), rate / 4, 5)
    elif parameters.estimated.sum() > LARGE_MODEL:
        values = _around(rate, 1.5 * step, 2, rate / 4, 5)
    else:
        values = _around(rate, step, 4, rate / 4, 5)
    note = "Each value of M is a new fit." if assessment.model.size_edges().size else ""
    if note and not parameters.estimated.any():
        note = "No parameter is estimated, so M changes while every other keeps its given value."
    stock = assessment.stock
    held = (
        parameters
        if stock.params.natural_mortality
        else build_model(stock.with_params(natural_mortality=rate)).parameters
    )
    if held.estimated.sum() < parameters.estimated.sum():
        note += " The recommended fit estimates the base M of mature males. Moving the slider fixes it"
        note += " and drops any prior on it, so that the two objectives cannot be compared."
    return Control(M, "Natural mortality (per year)", rate, values, lambda m: f"{m:.3g}", refits=True), note.strip()


def _maturity_size(assessment: Result, exported: bool) -> tuple[Control | None, str]:
    edges = assessment.model.size_edges()
    if len(edges) == 0:
        why = "this model has no size classes, and its data already hold the choice of which males count"
        return None, f"There is no slider for the maturity size: {why}."
    size = assessment.stock.params.maturity_size or _knife_edge(assessment, edges.tolist())
    middle = size or _nearest_edge(assessment, edges.tolist())
    step = (5 if exported else 0.5) * math.ceil((edges[-1] - edges[0]) / 150)
    values: tuple[float | None, ...] = _around(middle, step, 300, max(edges[0], step), edges[-1] - 1)
    note = (
        "The maturity size needs no refit. It changes which males count as mature biomass, and so the reference "
        "points, but not how they molt, grow or die. A size inside a class counts the share of the class above it."
    )
    if "immature" in set(assessment.tables.get("numbers", {}).get("maturity", ())):
        note += " Maturity is a state in this model, so the slider counts only the matured males above its size."
    if size is None:
        values = (None, *values)
        note += (
            " The model's own maturity is an ogive, not one size. It is at the slider's left end, and any other "
            "position replaces it with a knife edge."
        )
    return Control(SIZE, "Maturity size (mm)", size, values, lambda mm: f"{mm:g} mm" if mm else "as modelled"), note


def _nearest_edge(assessment: Result, edges: Sequence[float]) -> float:
    """The class edge above which males weigh most nearly what the mature ones do."""
    model, outputs = assessment.model, assessment.fit.outputs
    own = model.mmb(outputs, None)
    return min(edges[:-1], key=lambda edge: float(np.abs(model.mmb(outputs, edge) - own).sum()))


def _knife_edge(assessment: Result, edges: Sequence[float]) -> float | None:
    """The size that gives the very biomass and advice of the model's own maturity, if there is one."""
    model, outputs, own = assessment.model, assessment.fit.outputs, assessment.advice.limits
    edge = _nearest_edge(assessment, edges)
    if not np.allclose(model.mmb(outputs, edge), model.mmb(outputs, None), rtol=1e-9, atol=0):
        return None
    limits = limits_of(model, outputs, assessment.stock.params.model_copy(update={SIZE: edge}))
    return edge if math.isclose(limits.ofl, own.ofl, rel_tol=1e-7) else None


def _catch_controls(assessment: Result, buffer: Control, exported: bool) -> Controls:
    """Tier 5. On an exported page no mean but the recommended one takes in a confidential year.

    Every other value on the page then follows from public numbers, so that no two can be subtracted to reveal one.
    """
    terms, limits = cast(AverageCatchModel, assessment.model).catch_terms, assessment.advice.limits
    notes: list[str] = []

    def said(*more: str) -> dict[str, str]:
        none = "A Tier 5 OFL is an average catch, so neither M nor the maturity size has a slider."
        return {M: none, SIZE: none, YEARS: " ".join([*notes, *more])}

    moving = [each for each in terms if not each.term.years]
    fixed_marks = [each.record.marks(each.sources, each.years(())) for each in terms if each.term.years]
    fixed_marks += [each.record.marks((*each.sources, *each.ratio_sources), each.ratio_years()) for each in terms]
    if not moving:
        return Controls((buffer,), said("Nor have the reference years: every term of the OFL has years of its own."))
    if exported and any(fixed_marks) and any(detail.confidential for detail in limits.details):
        return Controls((buffer,), said("Nor have the reference years: other years would reveal confidential catch."))

    chosen = limits.reference_years
    record = range(moving[0].first_year, assessment.model.last_year + 1)
    left_out = {
        "that the recommended years leave out": {year for year in range(chosen[0], chosen[-1]) if year not in chosen},
        "whose catch is confidential": {y for y in record if any(t.record.marks(t.sources, [y]) for t in moving)},
        "whose catch is withheld or missing": {y for y in record if any(t.record.gaps(t.sources, [y]) for t in moving)},
    }
    if not exported:
        left_out["whose catch is confidential"] &= left_out["whose catch is withheld or missing"]
    years = list(record)
    for reason, skipped in left_out.items():
        if skipped := skipped & set(years):
            notes.append(f"Explored means skip the years {reason} ({formats.year_spans(skipped)}).")
            years = [year for year in years if year not in skipped]
    if len(moving) < len(terms):
        notes.append("Terms of the OFL that have years of their own keep them.")
    if len(years) < 2:
        return Controls((buffer,), said("That leaves too few years for a slider."))

    def label(year: int) -> str:
        return formats.year_label(year, assessment.stock.params.year_style)

    ends = [(FIRST, "First reference year", chosen[0]), (LAST, "Last reference year", chosen[-1])]
    made = (Control(key, name, year, tuple(sorted({*years, year})), label) for key, name, year in ends)
    return Controls((*made, buffer), said(), tuple(years))
