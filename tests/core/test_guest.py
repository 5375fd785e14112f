"""crablib in a user's own JAX program, and its cache of compiled functions."""

import json
import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import crablib
from crablib.fitting import executables
from crablib.fitting.executables import executable, using_jax

PROGRAM = """
import json, jax
jax.config.update("jax_enable_x64", False)
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_debug_nans", True)
def state():
    return repr((jax.config.values, jax.numpy.ones(1).dtype, jax.random.normal(jax.random.key(1), (3,))))
before = state()
import crablib
summary = crablib.fit("smbkc", ["control_rule.gamma=0.987"])
print(json.dumps([state() == before, summary["converged"], summary["objective"]]))
"""


def test_a_fit_neither_takes_the_users_jax_settings_nor_changes_them():
    printed = subprocess.run([sys.executable, "-c", PROGRAM], check=True, capture_output=True, text=True)
    unchanged, converged, objective = json.loads(printed.stdout)
    assert unchanged and converged and not printed.stderr
    assert objective == pytest.approx(crablib.fit("smbkc")["objective"], abs=1e-6)


class Cube:
    """Asks for one small function, and counts what that costs."""

    def __init__(self, folder, monkeypatch):
        monkeypatch.setenv("CRABLIB_CACHE_DIR", str(folder))
        self.folder, self.real = folder / "compiled", executables._compile
        monkeypatch.setattr(executables, "_compile", lambda lowered: self.work.append("compile") or self.real(lowered))

    def __call__(self, identity="cube"):
        self.work = []
        compiled = executable(lambda x: self.work.append("trace") or x**3, (np.ones(2),), identity)
        with using_jax():
            assert np.asarray(compiled(np.array([2, 1 + 1e-12]))).tolist() == pytest.approx([8, 1 + 3e-12], rel=1e-15)
        return self.work


@pytest.fixture
def cube(tmp_path, monkeypatch):
    cube = Cube(tmp_path, monkeypatch)
    assert cube() == ["trace", "compile"]
    return cube


def test_a_kept_function_is_not_traced_again_nor_the_same_program_compiled(cube):
    assert cube() == []
    assert cube("after a change to the code") == ["trace"]


@pytest.mark.parametrize("suffix, cost", [("bin", ["trace", "compile"]), ("txt", ["trace"])])
@pytest.mark.parametrize("kept", [0, 20, -5])
def test_a_truncated_file_heals(cube, suffix, cost, kept):
    (path,) = cube.folder.glob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert cube() == cost
    assert cube() == []


def test_another_release_of_jax_compiles_its_own(cube, monkeypatch):
    monkeypatch.setattr(executables, "_machine", executables._machine.__wrapped__)
    monkeypatch.setattr(jax, "__version__", "99.0")
    monkeypatch.setattr(executables, "_COMPILER_OPTIONS", ({"an_option_that_it_has_dropped": True},))
    assert cube() == ["trace", "compile"]


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps each user's cache private in another way")
def test_code_is_not_taken_from_a_folder_that_others_can_write_to(cube):
    cube.folder.chmod(0o777)
    assert cube() == ["trace", "compile"]
