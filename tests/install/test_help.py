"""Help is the first thing run after an install, and the first that an old Typer breaks."""

import typer
from typer.testing import CliRunner

from crablib._cli import app


def test_every_command_gives_its_help():
    commands = typer.main.get_command(app).commands
    listing = CliRunner().invoke(app, ["--help"], catch_exceptions=False).output
    for name in commands:
        assert f"\n  {name} " in listing
        assert f" {name} [OPTIONS]" in CliRunner().invoke(app, [name, "--help"], catch_exceptions=False).output
