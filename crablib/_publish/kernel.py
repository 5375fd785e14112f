"""A Jupyter kernel of this very Python, in which papermill runs one notebook after another."""

import os
import queue
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from crablib._run.cache import PACKAGE

# -P keeps the working folder off the import path, so that no file in a colleague's folder is run as a module.
_COMMAND = (sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}")
_OPTIONS = (
    "--HistoryManager.enabled=False",
    # jsonschema loads a second sooner without its optional grammar of web addresses.
    "--IPKernelApp.code_to_run=import sys; sys.modules['rfc3987_syntax'] = None; "
    "from crablib._publish.in_kernel import set_up; set_up()",
)
_LONGEST_SOCKET_PATH = 90
_PATIENCE = 300  # seconds for a kernel to answer, on a machine that is busy with fits


def _same_crablib() -> dict[str, str]:
    """What lets a kernel import this copy of crablib, where it is a checkout and may not be the installed one."""
    if not (PACKAGE.parent / "pyproject.toml").is_file():
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))}


class _ThisPython(KernelSpecManager):
    """Answers to any kernel's name with the Python that is running."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(argv=list(_COMMAND), display_name="Python 3", language="python")


class _Manager(AsyncKernelManager):
    """Has one client at a time. papermill opens one for each notebook, and leaves it open on a borrowed kernel."""

    _open_client: AsyncKernelClient | None = None

    def client(self, **kwargs: Any) -> AsyncKernelClient:  # type: ignore[override]
        self.close_client()
        self._open_client = super().client(**kwargs)
        return self._open_client

    def close_client(self) -> None:
        if self._open_client:
            self._open_client.stop_channels()
            self._open_client = None


class Kernel:
    """Starts at once and loads crablib, which costs more than most notebooks do. Use it from one thread."""

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="crablib-", ignore_cleanup_errors=True)
        self._used = False
        place = Path(self._scratch.name)
        self._manager = _Manager(kernel_spec_manager=_ThisPython(), connection_file=str(place / "kernel.json"))
        if os.name == "posix" and len(os.fsencode(place)) < _LONGEST_SOCKET_PATH:
            # Kernels that start together can pick the same free port. Sockets in a private folder cannot clash.
            self._manager.transport, self._manager.ip = "ipc", str(place / "k")
        run_sync(self._manager.start_kernel)(
            cwd=str(folder),
            env={**os.environ, **_same_crablib(), **environment},
            extra_arguments=list(_OPTIONS),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._process = getattr(self._manager.provisioner, "process", None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._manager.close_client()
        run_sync(self._manager.shutdown_kernel)(now=True)
        self._scratch.cleanup()

    def kill(self) -> None:
        """End the kernel from any thread. The notebook that it is running fails."""
        if self._process:
            self._process.kill()

    def run(self, notebook: Any, parameters: Mapping[str, Any]) -> Any:
        """The notebook as executed, from an empty namespace. Raises what papermill raises."""
        import papermill

        if self._used:
            run_sync(self._forget)()
        self._used = True
        return papermill.execute_notebook(
            notebook,
            None,
            dict(parameters),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            start_timeout=_PATIENCE,
            km=self._manager,
        )

    async def _forget(self) -> None:
        client = self._manager.client()
        client.start_channels()
        client.execute("get_ipython().reset()", silent=True)
        while await self._manager.is_alive():
            with suppress(queue.Empty):
                await client.get_shell_msg(timeout=0.25)
                return
