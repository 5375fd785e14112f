"""The command line, as `python -m crablib` runs it, but in this process."""

import io
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest


class Ended(NamedTuple):
    status: int
    printed: str


def crablib_command(*arguments):
    printed = io.StringIO()
    argv = mock.patch.object(sys, "argv", ["crablib", *map(str, arguments)])
    with argv, redirect_stdout(printed), redirect_stderr(printed), pytest.raises(SystemExit) as stop:
        runpy.run_module("crablib", run_name="__main__")
    return Ended(stop.value.code, printed.getvalue())
