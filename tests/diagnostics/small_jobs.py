"""Jobs for the runner's tests, in a module that a worker process can import."""

import os
import time

from crablib._schema.errors import InputError, Problem


def square(x, log=None, pause=0.0):
    time.sleep(pause)
    if log:
        (log / f"{x}-{time.monotonic_ns()}").touch()
    if x == 13:
        raise ZeroDivisionError("unlucky")
    if x < 0:
        raise InputError(Problem("x", f"found {x}"))
    return x * x


def wait_for(path):
    while not path.exists():
        time.sleep(0.02)


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return os.getpid()
