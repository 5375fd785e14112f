"""The command line."""

import atexit
import codecs
import gc
import logging
import sys
from typing import Annotated, Any

import typer

from crablib import __version__
from crablib._cli import chapter, check, diagnose, fit, get, import_, init, roll_forward
from crablib._schema.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (chapter.chapter, fit.fit, diagnose.diagnose, check.check, init.init):
    app.command()(_command)
app.command("import")(import_.import_)
app.command()(get.get)
app.command("roll-forward")(roll_forward.roll_forward)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"crablib {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Crab stock assessment, from data tables to catch limits.

    Exit status: 0 on success, 2 for bad input, and 1 otherwise (as for a fit that did not converge).
    """


def _in_ascii(error: Any) -> tuple[str, int]:
    """For what an output's encoding lacks. On Windows, output that goes to a file has no true minus sign."""
    lacking = error.object[error.start : error.end].replace("\N{MINUS SIGN}", "-")
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def main() -> None:
    # Importing JAX and pandas makes many objects and no garbage, so looking for it then and at exit only costs time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Without this optional package, jsonschema loads a second sooner. No chart needs its grammar of web addresses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    codecs.register_error("crablib", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a letter of a stock's name must not stop the run
            stream.reconfigure(errors="crablib")
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("Notice: %(message)s"))
    logging.getLogger("crablib").addHandler(notices)
    try:
        app(prog_name="crablib")
    except InputError as error:
        typer.echo(str(error), err=True)
        sys.exit(2)
    except (OSError, ArithmeticError) as error:
        typer.echo(f"crablib stopped: {error}\nEarlier results are unchanged.", err=True)
        sys.exit(1)
