"""A Jupyter kernel of this very Python, in which papermill runs one notebook after another."""

import os
import queue
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync

from crablib._run.cache import PACKAGE

# -P keeps the working folder off the import path, so that no file in a colleague's folder is run as a module.
_COMMAND = (sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}")
_OPTIONS = (
    "--HistoryManager.enabled=False",
    "--IPKernelApp.capture_fd_output=False",  # or the error output of a library that crashes is lost
    # jsonschema loads a second sooner without its optional grammar of web addresses.
    "--IPKernelApp.code_to_run=import sys; sys.modules['rfc3987_syntax'] = None; "
    "from crablib._publish.in_kernel import set_up; set_up()",
)
_LONGEST_SOCKET_PATH = 90
_PATIENCE = 300  # seconds for a kernel to answer, on a machine that is busy with fits
_LAST_LINES = 10  # of a stopped kernel's stderr


class KernelStopped(Exception):
    """The kernel died, or was given up. The message says how."""

    def __init__(self, message: str, source: str | None) -> None:
        super().__init__(message)
        self.source = source


@dataclass(frozen=True)
class Step:
    """What a kernel is doing for a notebook: the source of a cell, or None before, between and after the cells."""

    source: str | None = None
    began: float = field(default_factory=time.monotonic)


def _ending(code: int) -> str:
    if code >= 0:  # Windows' codes for a crash are known in hexadecimal
        return f"ended with exit code {code if code < 256 else hex(code)}."
    name = next((each.name for each in signal.Signals if each == -code), -code)
    return f"was ended by signal {name}." + " The machine may have run out of memory." * (name == "SIGKILL")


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

    def is_beating(self) -> bool:
        """A kernel echoes a heartbeat however busy its cell is."""
        heart = getattr(self._open_client, "_hb_channel", None)  # the public property would open one
        return bool(heart and heart.is_beating())


class Kernel:
    """Starts at once and loads crablib, which costs more than most notebooks do. Use it from one thread."""

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="crablib-", ignore_cleanup_errors=True)
        self._used = self._given_up = False
        self._heard = time.monotonic()
        self.step: Step | None = None
        place = Path(self._scratch.name)
        self._stderr = place / "stderr.txt"
        ensure_event_loop(prefer_selector_loop=True)  # Windows' usual loop cannot watch ZeroMQ's sockets
        self._manager = _Manager(kernel_spec_manager=_ThisPython(), connection_file=str(place / "kernel.json"))
        if os.name == "posix" and len(os.fsencode(place)) < _LONGEST_SOCKET_PATH:
            # Kernels that start together can pick the same free port. Sockets in a private folder cannot clash.
            self._manager.transport, self._manager.ip = "ipc", str(place / "k")
        with self._stderr.open("wb") as stderr:
            run_sync(self._manager.start_kernel)(
                cwd=str(folder),
                env={**os.environ, **_same_crablib(), **environment},
                extra_arguments=list(_OPTIONS),
                stdout=subprocess.DEVNULL,
                stderr=stderr,
            )
        self._process: Any = getattr(self._manager.provisioner, "process", None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._manager.close_client()
        run_sync(self._manager.shutdown_kernel)(now=True)
        self._scratch.cleanup()

    def kill(self) -> None:
        """End the kernel from any thread. The notebook that it is running fails."""
        self._process.kill()

    def give_up_if_silent(self) -> None:
        """Call it often, from another thread. A cell may take any time, so long as the kernel's heart beats."""
        step, now = self.step, time.monotonic()
        if step is None or (step.source is not None and self._manager.is_beating()):
            self._heard = now
        elif now - max(self._heard, step.began) > _PATIENCE:
            self._given_up = True
            self.kill()

    def run(self, notebook: Any, parameters: Mapping[str, Any]) -> Any:
        """The notebook as executed, from an empty namespace. Raises KernelStopped, or papermill's error for a cell."""
        import papermill

        self.step = Step()
        try:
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
                start_timeout=2 * _PATIENCE,  # give_up_if_silent comes first
                iopub_timeout=_PATIENCE,
                on_cell_execute=lambda cell, **_: self._begin(cell["source"]),
                on_cell_executed=lambda **_: self._begin(None),
                km=self._manager,
            )
        except (RuntimeError, TimeoutError) as error:  # as nbclient reports a kernel that it has lost
            raise KernelStopped(self._what_happened(error), self.step.source) from None
        finally:
            self.step = None

    def _begin(self, source: str | None) -> None:
        self.step = Step(source)

    def _what_happened(self, error: Exception) -> str:
        if self._given_up:
            what = f"did not answer for {_PATIENCE} s, and was stopped. The machine may be overloaded, or a firewall "
            what += "may keep its programs from reaching each other."
        elif (code := self._process.poll()) is not None:
            what = _ending(code)
        else:
            what = f"failed: {error}"
        lines = self._stderr.read_bytes().decode(errors="replace").strip().splitlines()[-_LAST_LINES:]
        tail = "".join(f"\n    {line[:300]}" for line in lines)
        return f"the Python kernel {what}" + f"\nThe end of its error output:{tail}" * bool(lines)

    async def _forget(self) -> None:
        client = self._manager.client()
        client.start_channels()
        client.execute("get_ipython().reset()", silent=True)
        while await self._manager.is_alive():
            with suppress(queue.Empty):
                await client.get_shell_msg(timeout=0.25)
                return
