"""The way from rough starting values to the neighbourhood of the best optimum.

Data sources that disagree give an assessment several optima, each siding with some of them, and which one a search
reaches is close to chance. So, after the model's phases, the search restarts: it tilts the weights towards or away
from one kind of data, follows the optimum, restores the weights, and keeps the result if it is lower.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array
from crablib.fitting.model import Model
from crablib.fitting.restricted import FitError, Restricted
from crablib.fitting.search import Point, descend
from crablib.fitting.terms import TermKind
from crablib.fitting.threads import side_by_side

# A kind of objective term, and the factor on the weights of that kind.
_TILTS = ((TermKind.CATCH, 0.02), (TermKind.COMPOSITION, 5.0), (TermKind.INDEX, 0.1))
_MOST_ROUNDS = 3
_GAIN = 0.01  # in the objective; a restart that gains less has come back to the same optimum
_FEWEST_PARAMETERS = 10


def search_from_afar(model: Model, theta: Array, free: NDArray[np.bool_]) -> tuple[Restricted, Point]:
    """A point very near an optimum, with what the search has learnt of the curvature there."""
    function, point = _phases(model, theta, free)
    tilted = [_tilted(model, *tilt) for tilt in _TILTS] if free.sum() >= _FEWEST_PARAMETERS else []
    for _ in range(_MOST_ROUNDS):
        ends = side_by_side(partial(_restart, function, point), filter(None, tilted))
        best = min(ends, key=lambda end: end.value, default=point)
        if best.value > point.value - _GAIN:
            break
        point = best
    return function, point


def _phases(model: Model, theta: Array, free: NDArray[np.bool_]) -> tuple[Restricted, Point]:
    """Free the parameters phase by phase. Each phase starts with the curvature that the one before it found."""
    phase, inverse = model.parameters.phase, None
    for stage in np.unique(phase[free])[:-1]:
        function = Restricted(model, theta, free & (phase <= stage), final=False)
        steps = 50 + 2 * int(function.free.sum())
        point = descend(function, function.start(inverse, unknown=1.0), function.box, 1e-2, steps, enough=0.1)
        theta, inverse = function.whole(point.x), _inverse(function, point)
    function = Restricted(model, theta, free)
    return function, _settle(function, function.start(inverse, unknown=1.0))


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
