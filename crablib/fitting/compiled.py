"""Exact gradients: one compiled function for each shape of model. The only place that sets JAX up."""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from crablib._run.cache import cache_folder
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Evaluation

# forward(structure, theta, data) -> outputs, among them `terms`, whose sum is the objective.
Forward = Callable[[Any, Any, Mapping[str, Any]], Mapping[str, Any]]

# Tried in turn, since a release of JAX may not know an option. They only affect speed.
_COMPILER_OPTIONS: tuple[dict[str, Any], ...] = (
    {
        "xla_cpu_use_fusion_emitters": False,
        "xla_cpu_experimental_ynn_fusion_type": "",
        "xla_backend_optimization_level": 1,
        # These arrays are too small to gain from being shared among threads.
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter",
    },
    {"xla_backend_optimization_level": 1, "xla_disable_hlo_passes": "cpu-parallel-task-assigner"},
)
_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


@cache
def load_jax() -> Any:
    """Import JAX, with 64-bit floats and a compilation cache on disk."""
    import jax

    jax.config.update("jax_enable_x64", True)
    if folder := cache_folder("compiled"):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
    return jax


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
        forward: A module-level function that JAX can trace.
        structure: What decides the shape of the calculation. It is hashable, and its repr says all of it.
        data: Every value that people vary, as NumPy arrays: observations, weights, masks and index arrays.
    """

    def __init__(self, forward: Forward, structure: Hashable, data: Mapping[str, Any]) -> None:
        self.forward, self.structure = forward, structure
        self.data = {name: np.asarray(value) for name, value in data.items()}
        self._ready: tuple[Any, Any] | None = None

    def traceable(self, theta: Any) -> Any:
        """The objective as a function that JAX can transform further, as a sampler needs."""
        return self.forward(self.structure, theta, load_jax().device_put(self.data))["terms"].sum()

    def __call__(self, theta: Array) -> Evaluation:
        if self._ready is None:
            self._ready = self._compile(theta), load_jax().device_put(self.data)
        function, data = self._ready
        (value, outputs), gradient = function(np.asarray(theta, dtype=float), data)
        return Evaluation(float(value), np.asarray(gradient), _OnDemand(outputs))

    def _compile(self, theta: Array) -> Any:
        shapes = tuple((name, value.shape, value.dtype.str) for name, value in sorted(self.data.items()))
        key = (self.forward, self.structure, len(theta), shapes)
        with _compiling:
            if key not in _compiled:
                _compiled[key] = self._build(np.asarray(theta, dtype=float))
            return _compiled[key]

    def _build(self, theta: Array) -> Any:
        jax = load_jax()

        def total(theta: Any, data: Mapping[str, Any]) -> tuple[Any, Mapping[str, Any]]:
            outputs = self.forward(self.structure, theta, data)
            return outputs["terms"].sum(), outputs

        lowered = jax.jit(jax.value_and_grad(total, has_aux=True)).lower(theta, self.data)
        for options in _COMPILER_OPTIONS:
            try:
                return lowered.compile(compiler_options=options)
            except (jax.errors.JaxRuntimeError, ValueError, TypeError):
                continue
        return lowered.compile()
