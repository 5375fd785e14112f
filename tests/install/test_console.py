"""What the command prints with other libraries and on other platforms."""

import os
import subprocess
import sys

import typer
from typer.testing import CliRunner

from crablib._cli import app


def test_every_command_gives_its_help():
    commands = typer.main.get_command(app).commands
    listing = CliRunner().invoke(app, ["--help"], catch_exceptions=False).output
    for name in commands:
        assert f"\n  {name} " in listing
        assert f" {name} [OPTIONS]" in CliRunner().invoke(app, [name, "--help"], catch_exceptions=False).output


def test_a_minus_sign_is_legible_in_a_log_on_windows():
    command = [sys.executable, "-m", "crablib", "\N{MINUS SIGN}0.1é\N{GREEK SMALL LETTER RHO}"]
    done = subprocess.run(command, env={**os.environ, "PYTHONIOENCODING": "cp1252"}, capture_output=True, check=False)
    assert r"-0.1é\u03c1" in done.stderr.decode("cp1252")
