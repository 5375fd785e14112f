"""JAX as a guest in the user's process, and compiled functions kept in the user's cache.

JAX's own cache is a global setting, and still traces a function to look it up. So a compiled function is kept here,
under a hash of its traced program. A small file leads from crablib's code and the shape of the model to that hash, so a
refit skips the tracing too. Whatever goes wrong with either file costs only a compilation.
"""

import hashlib
import os
import pickle
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from crablib._run.cache import cache_folder, code_version
from crablib._run.files import write_atomically

# Tried in turn, since a release of JAX may not know an option. They only affect speed.
_COMPILER_OPTIONS: tuple[dict[str, Any], ...] = (
    {
        "xla_cpu_use_fusion_emitters": False,
        "xla_cpu_experimental_ynn_fusion_type": "",
        "xla_backend_optimization_level": 1,
        # These arrays are too small to gain from being shared among threads.
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter",
    },
    {
        "xla_cpu_experimental_ynn_fusion_type": "",
        "xla_backend_optimization_level": 1,
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    },
    {"xla_backend_optimization_level": 1},
)
_TRACED = ("dynamics", "fitting", "kinds")


@contextmanager
def using_jax() -> Iterator[Any]:
    """JAX, with the settings that crablib needs, in this thread and this block alone. Every use goes through it."""
    import jax

    with (
        jax.enable_x64(True),
        jax.default_device("cpu"),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.disable_jit(False),
        jax.debug_nans(False),  # a search steps back from where the objective is not finite
        jax.debug_infs(False),
    ):
        yield jax


def executable(function: Callable[..., Any], arguments: tuple[Any, ...], identity: str) -> Any:
    """A function compiled for arguments of these shapes. Call the result within `using_jax`.

    Args:
        identity: All that decides the function's traced program, beside crablib's code. It includes the shapes.
    """
    with using_jax() as jax:
        folder = _private_folder()
        shortcut = folder / f"{_hash(code_version(*_TRACED), identity)}.txt" if folder else None
        if shortcut:
            with suppress(OSError, ValueError):
                if known := _load(shortcut.with_name(shortcut.read_text(encoding="ascii")), arguments):
                    return known
        lowered = jax.jit(function).lower(*arguments)
        if shortcut is None:
            return _compile(lowered)
        program = lowered.as_text()
        path = shortcut.with_name(f"{_hash(program, str(lowered.in_tree), str(lowered.out_tree))}.bin")
        if not (compiled := _load(path, arguments)):
            compiled = _compile(lowered)
            # One that came from JAX's own cache, if the user has turned that on, cannot be written out whole.
            if not jax.config.jax_compilation_cache_dir:
                _keep(path, compiled)
        if "custom_call" not in program:  # routines such as LAPACK's are only made ready by tracing
            with suppress(OSError):
                write_atomically(shortcut, path.name.encode())
        return compiled


def compile_now(function: Callable[..., Any], *arguments: Any) -> Any:
    """The same for a function that holds its own data, and so is not kept."""
    with using_jax() as jax:
        return _compile(jax.jit(function).lower(*arguments))


def _compile(lowered: Any) -> Any:
    for options in _COMPILER_OPTIONS:
        with suppress(RuntimeError, ValueError, TypeError):
            return lowered.compile(compiler_options=options)
    return lowered.compile()


def _private_folder() -> Path | None:
    """A compiled function is code, so it is never taken from a folder that another user can write to."""
    folder = cache_folder("compiled")
    if (
        folder
        and sys.platform != "win32"
        and ((status := folder.stat()).st_uid != os.getuid() or status.st_mode & 0o022)
    ):
        return None
    return folder


@cache
def _machine() -> str:
    """What machine code depends on."""
    import jax
    import jaxlib

    processor = [platform.node(), os.environ.get("PROCESSOR_IDENTIFIER")]
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        processor = [next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())]
    versions = jax.__version__, jaxlib.__version__, sys.version, os.environ.get("XLA_FLAGS"), _COMPILER_OPTIONS
    return repr((versions, platform.machine(), processor))


def _hash(*texts: str) -> str:
    return hashlib.sha256("\n".join([_machine(), *texts]).encode()).hexdigest()


def _keep(path: Path, compiled: Any) -> None:
    with suppress(Exception):  # a full disk, or a release of JAX that keeps them in another way
        from jax.experimental.serialize_executable import serialize

        content = pickle.dumps(serialize(compiled))
        write_atomically(path, hashlib.sha256(content).digest() + content)


def _load(path: Path, arguments: tuple[Any, ...]) -> Any:
    """The function in a file, if that is whole and the function runs. Otherwise None."""
    with suppress(Exception):
        import jax
        from jax.experimental.serialize_executable import deserialize_and_load

        whole = path.read_bytes()
        if hashlib.sha256(whole[32:]).digest() == whole[:32]:
            code, inputs, outputs = pickle.loads(whole[32:])
            compiled = deserialize_and_load(code, inputs, outputs, "cpu", jax.devices("cpu")[:1])
            jax.block_until_ready(compiled(*arguments))
            return compiled
    return None
