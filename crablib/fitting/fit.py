"""Maximum likelihood: from a model to a Fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from crablib.dynamics.arrays import Array
from crablib.fitting.curvature import Curvature
from crablib.fitting.laplace import InnerSearchFailed, Marginal
from crablib.fitting.model import Model, Outputs
from crablib.fitting.parameters import Role
from crablib.fitting.restarts import search_from_afar
from crablib.fitting.restricted import Restricted
from crablib.fitting.search import Box, Point, descend

# Given the outputs at the optimum, returns the function that gives named quantities from outputs near them.
Derived = Callable[[Outputs], Callable[[Outputs], Mapping[str, Array]]]

CONVERGED_GRADIENT = 1e-3
_AIMED_GRADIENT = 5e-5
_SMALL_LOG_SD = -3.5
_NEAR_BOUND = 1e-4  # of a parameter's unit


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates, and how the search for them ended.

    Attributes:
        names, estimates: Every parameter, estimated or fixed.
        covariance: Of the whole vector, with zeros for what is fixed or on a bound. None if not computed.
        max_gradient: The largest among estimated parameters that no bound holds.
        uninformed: Parameters that the data do not determine.
        sd: Standard errors of derived quantities, by name.
        searched: False if the model was only evaluated at given values.
    """

    names: tuple[str, ...]
    estimates: Array
    objective: float
    terms: Mapping[str, float]
    converged: bool
    max_gradient: float
    message: str
    outputs: Outputs
    covariance: Array | None = None
    at_bound: tuple[str, ...] = ()
    uninformed: tuple[str, ...] = ()
    sd: Mapping[str, Array] = field(default_factory=dict)
    searched: bool = True


def fit_model(
    model: Model,
    start: Array | None = None,
    *,
    covariance: Array | None = None,
    standard_errors: bool = True,
    derived: Derived | None = None,
) -> Fit:
    """Minimise the model's objective. Random effects are integrated out.

    A search that fails to converge is returned as such, not raised.

    Args:
        start: A whole parameter vector to start from, all at once. By default the search goes from the
            model's own starting values, by phases and restarts. Fixed parameters keep the model's values either way.
        covariance: That of a similar fit, which makes the search several times shorter.
        derived: Quantities whose standard errors are wanted, by the delta method.
    """
    parameters = model.parameters
    free = _free(model)
    theta = parameters.start.copy()
    theta[free] = np.clip((theta if start is None else start)[free], parameters.lower[free], parameters.upper[free])
    if model.outputs_need_covariance and not standard_errors:
        standard_errors, derived = True, None
    with threadpool_limits(1):  # the matrices are too small to share among threads
        if (free & parameters.random).any():
            return _fit_marginal(model, theta, free, start is None, covariance, standard_errors, derived)
        function, point = _near_optimum(model, theta, free, start is None, covariance)
        return _finish(function, _descend(function, point), standard_errors, derived)


def _near_optimum(
    model: Model, theta: Array, free: NDArray[np.bool_], from_afar: bool, covariance: Array | None
) -> tuple[Restricted, Point]:
    if from_afar:
        return search_from_afar(model, theta, free)
    function = Restricted(model, theta, free)
    return function, function.start(covariance)


def _descend(function: Restricted, point: Point, tolerance: float = _AIMED_GRADIENT, steps: int | None = None) -> Point:
    tolerance, steps = max(tolerance, function.least_gradient), steps or 200 + 20 * len(point.x)
    return descend(function, point, function.box, tolerance, steps, noise=function.noise)


def _fit_marginal(
    model: Model,
    theta: Array,
    free: NDArray[np.bool_],
    from_afar: bool,
    covariance: Array | None,
    standard_errors: bool,
    derived: Derived | None,
) -> Fit:
    """Start from a fit in which the effects are merely penalized. Their SDs are held there, or they would run to 0."""
    parameters = model.parameters
    is_sd = parameters.having(Role.PROCESS_SD)
    theta = np.where(is_sd & free, np.maximum(theta, _SMALL_LOG_SD), theta)
    held = parameters.having(Role.PROCESS_SD, Role.AUTOCORRELATION)
    penalized, start = _near_optimum(model, theta, free & ~held, from_afar, covariance)
    start = _descend(penalized, start, 1e-3)
    inverse = penalized.spread(penalized.errors(start, lambda outputs: np.empty(0)).curvature.inverse)
    theta = penalized.whole(start.x)
    # Penalized effects also take up some of the observations' error, which may leave an extra CV with no gradient.
    theta = np.where(parameters.having(Role.EXTRA_CV) & free, np.maximum(theta, parameters.start), theta)
    try:
        function = Marginal(model, theta, free)
        point = _descend(function, function.start(inverse, unknown=0.05))
        for i in np.flatnonzero(is_sd[function.free] & (point.x < _SMALL_LOG_SD)):
            # The objective levels off as an SD nears zero, so a search stalls short of the bound.
            floor = np.where(np.arange(len(point.x)) == i, function.box.lower, point.x)
            if (trial := Point(floor, *function(floor), point.inverse)).value < point.value + 10 * function.noise:
                point = _descend(function, trial)
        return _finish(function, point, standard_errors, derived)
    except InnerSearchFailed as error:
        message = (
            f"Not converged: the inner search for the random effects failed ({error}), so they are only penalized, at "
            "their starting SDs. Give each process an sd, or let fewer things vary."
        )
        return replace(_finish(penalized, start, standard_errors, derived), converged=False, message=message)


def evaluate_model(model: Model, theta: Array, *, standard_errors: bool = True, derived: Derived | None = None) -> Fit:
    """The model at given parameter values, without any search."""
    with threadpool_limits(1):
        function = (Marginal if model.outputs_need_covariance else Restricted)(model, theta, _free(model))
        standard_errors |= model.outputs_need_covariance
        point = function.start()
        # Programs that map bounds away, as ADMB does, leave a parameter just short of the bound that holds it.
        box, reach = function.box, _NEAR_BOUND * function.box.unit
        lower = np.where(point.x <= box.lower + reach, point.x, box.lower)
        function.box = replace(box, lower=lower, upper=np.where(point.x >= box.upper - reach, point.x, box.upper))
        fit = _describe(function, point, _measure(function, point, derived) if standard_errors else None)
    message = f"Evaluated at given values, without fitting. The largest gradient there is {fit.max_gradient:.2g}."
    return replace(fit, message=message, searched=False)


def _free(model: Model) -> NDArray[np.bool_]:
    return model.parameters.estimated & (model.parameters.lower < model.parameters.upper)


@dataclass(frozen=True)
class _Measured:
    curvature: Curvature
    covariance: Array
    sd: Mapping[str, Array]


def _finish(function: Restricted, point: Point, standard_errors: bool, derived: Derived | None) -> Fit:
    """Take Newton steps until the Hessian is that of the point reached, and it is a minimum."""
    box, measured = function.box, None
    for _ in range(8):
        if not standard_errors and point.max_gradient(box) < max(CONVERGED_GRADIENT / 10, function.least_gradient):
            break
        measured = _measure(function, point, derived if standard_errors else None)
        if measured is None:
            break
        before, downhill = point, measured.curvature.downhill
        if downhill is not None:
            point = _leave_saddle(function, point, downhill)
        point = replace(point, inverse=measured.curvature.inverse)
        point = _descend(function, point, _AIMED_GRADIENT / 100, 50 + 2 * len(point.x))
        same_bounds = np.array_equal(measured.curvature.on_bound, (point.x <= box.lower) | (point.x >= box.upper))
        if before.value - point.value < 1e-5 and same_bounds:
            break
    return _describe(function, point, measured if standard_errors else None)


def _leave_saddle(function: Restricted, point: Point, downhill: Array) -> Point:
    box = function.box
    step = downhill / np.abs(downhill / box.unit).max()
    places = [np.clip(point.x + length * step, box.lower, box.upper) for length in (0.5, -0.5, 0.05, -0.05)]
    trials = [Point(x, *function(x)) for x in places]
    return min([point, *(trial for trial in trials if trial.finite)], key=lambda trial: trial.value)


def _measure(function: Restricted, point: Point, derived: Derived | None) -> _Measured | None:
    if len(point.x) == 0 and not isinstance(function, Marginal):
        return None
    outputs = function.model.evaluate(function.whole(point.x)).outputs
    quantities = derived(outputs) if derived else lambda outputs: {}
    shapes = {name: np.shape(value) for name, value in quantities(outputs).items()}

    def flat(outputs: Outputs) -> Array:
        return np.concatenate([np.empty(0), *map(np.ravel, quantities(outputs).values())])

    curvature, covariance, variances = function.errors(point, flat)
    parts = np.split(np.sqrt(variances), np.cumsum([int(np.prod(shape)) for shape in shapes.values()]).astype(int))
    return _Measured(
        curvature, covariance, {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=False)}
    )


def _describe(function: Restricted, point: Point, measured: _Measured | None) -> Fit:
    model, box, theta = function.model, function.box, function.whole(point.x)
    outputs = function.outputs(point.x)
    names = np.array(model.parameters.names, dtype=object)[function.free]
    gradient = point.max_gradient(box)
    saddle = measured is not None and measured.curvature.downhill is not None
    near_bound = np.minimum(point.x - box.lower, box.upper - point.x) <= _NEAR_BOUND * box.unit
    fit = Fit(
        names=model.parameters.names,
        estimates=theta,
        objective=point.value,
        terms=dict(zip(model.term_names, outputs["terms"].tolist(), strict=True)),
        converged=gradient < CONVERGED_GRADIENT and not saddle,
        max_gradient=gradient,
        message=_ending(names, point, box, saddle),
        outputs=outputs,
        at_bound=tuple(names[near_bound]),
    )
    if measured is None:
        return fit
    vague = np.sqrt(np.diag(measured.curvature.covariance)) > np.minimum((box.upper - box.lower) / 2, 100 * box.unit)
    return replace(
        fit,
        outputs=model.with_covariance(outputs, measured.covariance),
        covariance=measured.covariance,
        uninformed=tuple(names[measured.curvature.flat | vague]),
        sd=measured.sd,
    )


def _ending(names: NDArray[np.object_], point: Point, box: Box, saddle: bool) -> str:
    if len(names) == 0:
        return "This model has no parameters to estimate."
    gradient = point.max_gradient(box)
    remedy = "Try other starting values (`crablib diagnose --jitter`), or fix a parameter that the data do not inform."
    if gradient >= CONVERGED_GRADIENT:
        worst = names[np.argmax(np.abs(point.gradient) * ~box.held(point.x, point.gradient))]
        return f"Not converged: the gradient is {gradient:.2g} for {worst}, and should be under 0.001. {remedy}"
    if saddle:
        return f"Not converged: the search ended where the Hessian is not positive definite. {remedy}"
    return f"Converged, with a largest gradient of {gradient:.1e}."
