"""The command line, run in this process."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest

from crablib._cli import main


class Ended(NamedTuple):
    status: int
    printed: str


def crablib_command(*arguments):
    printed = io.StringIO()
    argv = mock.patch.object(sys, "argv", ["crablib", *map(str, arguments)])
    with argv, redirect_stdout(printed), redirect_stderr(printed), pytest.raises(SystemExit) as stop:
        main()
    return Ended(stop.value.code, printed.getvalue())
