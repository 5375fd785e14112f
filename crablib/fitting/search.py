"""A dense BFGS search within bounds.

An assessment's parameters differ in scale by orders of magnitude and are strongly correlated. With a few hundred
of them, keeping the whole inverse Hessian costs less than a gradient, and limited-memory methods stall.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crablib.dynamics.arrays import Array

ValueAndGradient = Callable[[Array], tuple[float, Array]]

_MOST_GROWTH = 4.0
_PATIENCE = 200  # steps
_LOOSENING = 1e-3  # in squared units


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds, and for each parameter a `unit`: a change in it that is large but not absurd."""

    lower: Array
    upper: Array
    unit: Array

    @classmethod
    def around(cls, x: Array, lower: Array, upper: Array) -> "Box":
        unit = np.minimum(np.maximum(np.abs(x) / 10, 1.0), (upper - lower) / 4)
        is_small_rate = (lower >= 0) & (x > 0) & (x < 1)
        return cls(lower, upper, np.where(is_small_rate, np.minimum(unit, np.maximum(x, unit / 300)), unit))

    def held(self, x: Array, gradient: Array) -> NDArray[np.bool_]:
        """Which parameters rest on a bound that the gradient presses them against."""
        return ((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0))


@dataclass(frozen=True, eq=False)
class Point:
    """Where a search stands. `inverse` approximates the inverse Hessian, and is None before the first step."""

    x: Array
    value: float
    gradient: Array
    inverse: Array | None = None

    def max_gradient(self, box: Box) -> float:
        """The largest gradient among the parameters that are free to follow it."""
        return float(np.abs(self.gradient[~box.held(self.x, self.gradient)]).max(initial=0.0))

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


def descend(
    function: ValueAndGradient,
    point: Point,
    box: Box,
    tolerance: float,
    most_steps: int,
    enough: float = 0.0,
    noise: float = 0.0,
) -> Point:
    """Go downhill until the largest gradient is under `tolerance`, or no step helps, or the steps run out.

    Args:
        enough: Also stop once ten steps together have gained less than this.
        noise: The error in the function's value, where that is more than rounding.
    """
    x, value, gradient = point.x, point.value, point.gradient
    fresh = point.inverse is None
    inverse = np.diag(box.unit**2) if point.inverse is None else point.inverse.copy()
    values = [value]
    loosen_at = _PATIENCE + (2 * len(x) if fresh else 0)
    for step in range(most_steps):
        if step == loosen_at:
            # A long search has remembered curvature that no longer holds, and creeps. Let it learn afresh.
            inverse += np.diag(_LOOSENING * box.unit**2)
            loosen_at += _PATIENCE + len(x) // 4
        if Point(x, value, gradient).max_gradient(box) < tolerance:
            break
        if len(values) > 10 and enough and values[-11] - value < enough:
            break
        reached = _line_search(function, Point(x, value, gradient), _direction(x, gradient, inverse, box), box, noise)
        if reached is None:
            if fresh:
                break
            inverse, fresh = np.diag(np.minimum(np.abs(np.diag(inverse)), box.unit**2)), True
            continue
        _update(inverse, reached.x - x, reached.gradient - gradient)
        x, value, gradient, fresh = reached.x, reached.value, reached.gradient, False
        values.append(value)
    return Point(x, value, gradient, inverse)


def _direction(x: Array, gradient: Array, inverse: Array, box: Box) -> Array:
    """The quasi-Newton step among those that keep parameters on the bounds that hold them."""
    held = box.held(x, gradient)
    free_step = -inverse @ np.where(held, 0.0, gradient)
    step = free_step
    for _ in range(len(x) + 1):
        if held.any():
            pull = np.linalg.solve(inverse[np.ix_(held, held)], free_step[held])
            step = np.where(held, 0.0, free_step - pull @ inverse[held])
        leaving = ((x <= box.lower) & (step < 0)) | ((x >= box.upper) & (step > 0))
        if not leaving.any():
            break
        held = held | leaving
    return step


def _line_search(function: ValueAndGradient, start: Point, direction: Array, box: Box, noise: float) -> Point | None:
    """A step that meets the Wolfe conditions, moves no parameter by more than its unit, and stops at bounds."""
    slope = float(start.gradient @ direction)
    if not slope < 0:
        return None
    noise += 1e-13 * (abs(start.value) + 1)
    longest = 1 / float(np.abs(direction / box.unit).max())
    low, high, length, best = 0.0, np.inf, min(1.0, longest), None
    for _ in range(30):
        x = np.clip(start.x + length * direction, box.lower, box.upper)
        trial = Point(x, *function(x))
        expected = float(start.gradient @ (x - start.x))
        new_slope = float(trial.gradient @ (x - start.x)) if trial.finite else np.inf
        # Near the optimum, rounding hides the gain in value, but the slope still shows it.
        hidden_gain = trial.value <= start.value + noise and new_slope <= -0.8 * expected
        if trial.finite and expected < 0 and (trial.value <= start.value + 1e-4 * expected or hidden_gain):
            best, low = trial, length
            if new_slope >= 0.9 * expected or length >= longest or np.isfinite(high):
                break
            length = min(4 * length, longest)
        elif best is not None:
            break
        else:
            high = length
            excess = trial.value - start.value - slope * length if trial.finite else np.inf
            length *= float(np.clip(-slope * length / (2 * excess), 0.1, 0.5)) if excess > 0 else 0.5
    return best if low > 0 else None


def _update(inverse: Array, step: Array, change: Array) -> None:
    """The BFGS update, in place. It is skipped where the curvature along the step is not positive."""
    curvature = float(step @ change)
    if curvature <= 1e-10 * float(np.abs(step * change).sum()):
        return
    image = inverse @ change
    # BFGS soon corrects steps that are too long, but not ones that are too short, as when the curvature of a poor
    # start has eased. So enlarge the whole matrix when it proves too small (Al-Baali 1998).
    growth = min(curvature / max(float(change @ image), 1e-300), _MOST_GROWTH)
    if growth > 1:
        inverse *= growth
        image *= growth
    other = ((1 + change @ image / curvature) * step / 2 - image) / curvature
    inverse += np.stack([step, other], axis=1) @ np.stack([other, step])
