"""Exact gradients: one compiled function for each shape of model."""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from crablib.dynamics.arrays import Array
from crablib.fitting.executables import executable, using_jax
from crablib.fitting.model import Evaluation

# forward(structure, theta, data) -> outputs, among them `terms`, whose sum is the objective.
Forward = Callable[[Any, Any, Mapping[str, Any]], Mapping[str, Any]]

_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


def compilations() -> int:
    """How many model shapes this process has compiled."""
    return len(_compiled)


class _OnDemand(Mapping[str, Array]):
    """JAX's outputs, turned into NumPy arrays when first asked for. A search asks for none."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._arrays = arrays

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self._arrays[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


class Objective:
    """A model's forward function, bound to its data.

    Args:
        forward: A module-level function of crablib's that JAX can trace.
        structure: What decides the shape of the calculation. It is hashable, and its repr says all of it.
        data: Every value that people vary, as NumPy arrays: observations, weights, masks and index arrays.
    """

    def __init__(self, forward: Forward, structure: Hashable, data: Mapping[str, Any]) -> None:
        self.forward, self.structure = forward, structure
        self.data = {name: np.asarray(value) for name, value in data.items()}
        self._ready: tuple[Any, Any] | None = None

    def traced(self, theta: Any) -> Mapping[str, Any]:
        """The outputs as a function that JAX can transform further, within `using_jax`, as a sampler needs."""
        with using_jax() as jax:
            return self.forward(self.structure, theta, jax.device_put(self.data))

    def traceable(self, theta: Any) -> Any:
        """The objective in the same way."""
        return self.traced(theta)["terms"].sum()

    def __call__(self, theta: Array) -> Evaluation:
        theta = np.asarray(theta, dtype=float)
        with using_jax() as jax:
            if self._ready is None:
                self._ready = self._compile(jax, theta), jax.device_put(self.data)
            function, data = self._ready
            (value, outputs), gradient = function(theta, data)
        return Evaluation(float(np.asarray(value)), np.asarray(gradient), _OnDemand(outputs))

    def _compile(self, jax: Any, theta: Array) -> Any:
        def total(theta: Any, data: Mapping[str, Any]) -> tuple[Any, Mapping[str, Any]]:
            outputs = self.forward(self.structure, theta, data)
            return outputs["terms"].sum(), outputs

        shapes = tuple((name, value.shape, value.dtype.str) for name, value in sorted(self.data.items()))
        key = (self.forward.__module__, self.forward.__qualname__, self.structure, len(theta), shapes)
        with _compiling:
            if key not in _compiled:
                _compiled[key] = executable(jax.value_and_grad(total, has_aux=True), (theta, self.data), repr(key))
            return _compiled[key]
