"""Which terms explain catch rates: the flexibility of splines, then two stages of forward selection."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from crablib.prepare import _glm
from crablib.prepare._glm import Catches, Glm, Term

_SPLINE_DF = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16)
_STARTING_DF = 4


def full_model(catches: Catches, fixed: Sequence[Term], splines: Mapping[str, tuple[np.ndarray, int | None]]) -> Glm:
    """The model with every term and its best dispersion. A spline without a stated df gets the best by AIC."""
    curves = [_glm.natural_spline(name, values, df or _STARTING_DF) for name, (values, df) in splines.items()]
    model = _glm.with_best_theta(_glm.fit(catches, [*fixed, *curves]))
    for name, (values, df) in splines.items():
        if df is None:
            model = _with_best_df(model, name, values)
    return _glm.with_best_theta(model)


def _with_best_df(model: Glm, name: str, values: np.ndarray) -> Glm:
    def trial(df: int) -> Glm:
        curve = _glm.natural_spline(name, values, df)
        return _glm.fit(model.catches, [curve if term.name == name else term for term in model.terms], model)

    return min(map(trial, _SPLINE_DF), key=lambda fitted: fitted.criterion(2))


def _forward(start: Glm, candidates: Sequence[Term], cost: Callable[[Glm], float], least: float) -> list[Glm]:
    """Add the term that lowers `cost` most, while one lowers it by more than `least`. Returns each model in turn."""
    path, left = [start], list(candidates)
    while left:
        model = path[-1]
        best = min((_glm.fit(model.catches, [*model.terms, term], model) for term in left), key=cost)
        if best.parameters == model.parameters or cost(model) - cost(best) <= least:
            break
        path.append(best)
        left.remove(best.terms[-1])
    return path


def select(full: Glm, forced: Sequence[str], min_gain: float) -> tuple[Glm, pd.DataFrame]:
    """Choose among the full model's terms, holding its dispersion. The first term and those forced always stay.

    Stage 1 adds terms while CAIC falls. Stage 2 starts again with only those, and adds one while it explains a
    further `min_gain` of the null deviance.

    Returns:
        The chosen model with its own dispersion, and a row for each step.
    """
    catches, (first, *others) = full.catches, full.terms
    n = len(catches.catch)
    penalty = np.log(n) + 1
    null = _glm.fit(catches, [Term("mean", _glm.indicators(np.zeros(n, int), 1))]).deviance
    start = _glm.fit(catches, [first, *(term for term in others if term.name in forced)])
    candidates = [term for term in others if term.name not in forced]
    by_caic = _forward(start, candidates, lambda model: model.criterion(penalty), 0)
    by_deviance = _forward(start, by_caic[-1].terms[len(start.terms) :], lambda model: model.deviance / null, min_gain)
    steps = pd.DataFrame(
        {
            "stage": stage,
            "term": " + ".join(term.name for term in start.terms) if model is start else model.terms[-1].name,
            "parameters": model.parameters,
            "caic": model.criterion(penalty),
            "deviance_explained": 1 - model.deviance / null,
        }
        for stage, path in enumerate((by_caic, by_deviance), start=1)
        for model in path
    )
    return _glm.with_best_theta(by_deviance[-1]), steps
