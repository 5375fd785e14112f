"""Timing whole processes, for every benchmark."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Run:
    """Seconds on the clock, seconds of processor time, and the peak memory of the process and its children."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    exit_status: int
    output: str


def run(command: Sequence[object], folder: Path | None = None, cache: Path | None = None) -> Run:
    """Run a command in a folder, with crablib's cache in another."""
    environment = os.environ | ({"CRABLIB_CACHE_DIR": str(cache)} if cache else {})
    peak, cpu_before, started = 0, sum(os.times()[2:4]), time.perf_counter()
    with tempfile.TemporaryFile() as log:
        arguments = [str(part) for part in command]
        process = psutil.Popen(arguments, cwd=folder, env=environment, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read().decode(errors="replace")
    return Run(seconds, sum(os.times()[2:4]) - cpu_before, peak / 1e6, process.returncode, output)


def crablib(*arguments: object, folder: Path | None = None, cache: Path | None = None) -> Run:
    """Run a crablib command, which must succeed."""
    result = run([sys.executable, "-m", "crablib", *arguments], folder, cache)
    if result.exit_status != 0:
        raise SystemExit(f"crablib {' '.join(map(str, arguments))} failed:\n{result.output[-2000:]}")
    return result


def print_heading() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Result | Target | |\n|---|---|---|---|")


def print_row(measure: str, value: float, unit: str, under: float) -> None:
    print(
        f"| {measure} | {value:.3g} {unit} | under {under:g} {unit} | {'' if value < under else 'missed'} |", flush=True
    )
