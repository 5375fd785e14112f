"""Showing that long work goes on, to someone at a terminal or in a notebook. Unattended runs show nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_START = 1.0  # seconds; work that is over by then shows nothing


def in_live_notebook() -> bool:
    """Whether a person is running this cell, and not papermill or a script."""
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython.get_ipython(), "kernel", None) if ipython else None
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


@contextmanager
def working(title: str, total: int = 0, done: int = 0, quiet: bool = False) -> Iterator[Callable[[], None]]:
    """Show a title, the time taken and any count of steps, until the block ends. The function given counts a step."""
    counted = [done]

    def step() -> None:
        counted[0] += 1

    in_notebook = in_live_notebook()
    if quiet or not (in_notebook or sys.stderr.isatty()):
        yield step
        return
    show, started, ended = _notebook_line() if in_notebook else _terminal_line, time.monotonic(), threading.Event()

    def keep_showing() -> None:
        while not ended.wait(_QUIET_START / 2):
            if (seconds := time.monotonic() - started) > _QUIET_START:
                show(f"{title}{f': {counted[0]} of {total}' if total else ''} ({seconds:.0f} s)")

    thread = threading.Thread(target=keep_showing, daemon=True)
    thread.start()
    try:
        yield step
    finally:
        ended.set()
        thread.join()
        show("")


def _notebook_line() -> Callable[[str], None]:
    from IPython.display import display

    handle = display({"text/html": ""}, raw=True, display_id=True)
    return lambda text: handle.update({"text/plain": text} if text else {"text/html": ""}, raw=True)


def _terminal_line(text: str) -> None:
    print(f"\r{text:<79}\r", end="", file=sys.stderr, flush=True)
