"""The way from rough starting values to the neighbourhood of the best optimum.

Data sources that disagree give an assessment several optima, each siding with some of them, and which one a search
reaches is close to chance. So, after the model's phases, the search restarts: it tilts the weights towards or away
from one kind of data, follows the optimum, restores the weights, and keeps the result if it is lower.
A large model has the most optima, so its phases are also run by two routes at once, and the lower end is kept.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array
from crablib.fitting.model import Model
from crablib.fitting.parameters import Role
from crablib.fitting.restricted import FitError, Restricted
from crablib.fitting.search import Point, descend
from crablib.fitting.terms import TermKind
from crablib.fitting.threads import side_by_side

# A kind of objective term, and the factor on the weights of that kind.
_TILTS = ((TermKind.CATCH, 0.02), (TermKind.COMPOSITION, 5.0), (TermKind.INDEX, 0.1))
_MOST_ROUNDS = 3
_GAIN = 0.01  # in the objective; a restart that gains less has come back to the same optimum
_FEWEST_PARAMETERS, _MANY_PARAMETERS = 10, 300
_PROBES, _PROBE_STEP = 4, 1e-5  # in units


def search_from_afar(model: Model, theta: Array, free: NDArray[np.bool_]) -> tuple[Restricted, Point]:
    """A point very near an optimum, with what the search has learnt of the curvature there."""
    routes = [free, model.parameters.having(Role.FISHING)] if free.sum() >= _MANY_PARAMETERS else [free]
    function, point = min(side_by_side(partial(_phases, model, theta, free), routes), key=lambda end: end[1].value)
    tilted = [_tilted(model, *tilt) for tilt in _TILTS] if free.sum() >= _FEWEST_PARAMETERS else []
    for _ in range(_MOST_ROUNDS):
        ends = side_by_side(partial(_restart, function, point), filter(None, tilted))
        best = min(ends, key=lambda end: end.value, default=point)
        if best.value > point.value - _GAIN:
            break
        point = best
    return function, point


def _phases(model: Model, theta: Array, free: NDArray[np.bool_], probed: NDArray[np.bool_]) -> tuple[Restricted, Point]:
    """Free the parameters phase by phase. Each phase starts with the curvature that the one before it found.

    Args:
        probed: The parameters whose curvature is probed when they are freed. The search learns that of the others.
    """
    phase, inverse = model.parameters.phase, None
    for stage in np.unique(phase[free])[:-1]:
        function = Restricted(model, theta, free & (phase <= stage), final=False)
        steps = 50 + 2 * int(function.free.sum())
        point = descend(function, _start(function, inverse, probed), function.box, 1e-2, steps, enough=0.1)
        theta, inverse = function.whole(point.x), _inverse(function, point)
    function = Restricted(model, theta, free)
    return function, _settle(function, _start(function, inverse, probed))


def _start(function: Restricted, known: Array | None, probed: NDArray[np.bool_]) -> Point:
    """With a first guess at the curvature of each probed parameter that is new to the search.

    A step in all of them at once, with random signs, changes each one's gradient by about the length of its row of
    the Hessian. A few such steps save the hundreds that the search would take to learn the scales one by one.
    """
    point, box = function.start(known, unknown=1.0), function.box
    new = (probed if known is None else probed & ~(np.diag(known) > 0))[function.free]
    if new.sum() < 3 * _PROBES:
        return point
    steps = _PROBE_STEP * box.unit * new * np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(new)))
    steps = np.where((point.x + steps > box.upper) | (point.x + steps < box.lower), -steps, steps)
    changes = np.array([function(point.x + step)[1] - point.gradient for step in steps]) * box.unit / _PROBE_STEP
    if not np.isfinite(curvature := np.sqrt((changes**2).mean(axis=0))).all():
        return point
    inverse = np.diag(box.unit**2) if point.inverse is None else point.inverse
    np.fill_diagonal(inverse, np.where(new, box.unit**2 / np.maximum(curvature, 1), np.diag(inverse)))
    return replace(point, inverse=inverse)


def _settle(function: Restricted, point: Point) -> Point:
    return descend(function, point, function.box, 1e-2, 200 + 20 * len(point.x), enough=_GAIN / 100)


def _inverse(function: Restricted, point: Point) -> Array | None:
    return None if point.inverse is None else function.spread(point.inverse)


def _tilted(model: Model, kind: TermKind, factor: float) -> Model | None:
    weights = zip(model.terms, model.term_weights.tolist(), strict=True)
    changed = {term.name: factor * weight for term, weight in weights if term.kind is kind}
    return model.reweighted(model.stock.params.weights | changed) if changed else None


def _restart(function: Restricted, point: Point, tilted: Model) -> Point:
    away, inverse = Restricted(tilted, function.whole(point.x), function.free), _inverse(function, point)
    try:
        turn = descend(away, away.start(inverse), function.box, 1e-2, 150, enough=0.1)
    except FitError:
        return point
    back = descend(function, Point(turn.x, *function(turn.x), point.inverse), function.box, 1e-2, 200, _GAIN / 100)
    return _settle(function, back) if back.value < point.value - _GAIN else point
