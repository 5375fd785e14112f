"""Programs keep working: nothing that a release offered goes away.

`interface.txt` lists what is offered. Add a line for each new name, and never remove one.
Run this file to print the list as it is now.
"""

import inspect
import json
import re
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import crablib
from crablib._cli import app
from crablib._display import exhibit
from crablib._markup.numbers import CITABLE
from crablib._schema.params import Params
from crablib.kinds.registry import KINDS

HERE = Path(__file__).parent


def python_names(prefix, owner, names):
    for name in names:
        value = getattr(owner, name)
        yield f"{prefix}.{name}"
        if inspect.isfunction(value):
            yield from (
                f"{prefix}.{name}({argument})" for argument in inspect.signature(value).parameters if argument != "self"
            )
        elif inspect.isclass(value):
            yield from python_names(f"{prefix}.{name}", value, [member for member in vars(value) if member[0] != "_"])


def command_line():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")


def keys(path, annotation, seen):
    """Dotted keys and their choices, whatever lists and maps lie between. A section that recurs is listed once."""
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"params {path} = {choice}" for choice in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        if annotation not in seen:
            seen.add(annotation)
            for name, field in sorted(annotation.model_fields.items()):
                key = f"{path}.{name}".lstrip(".")
                yield f"params {key}"
                yield from keys(key, field.annotation, seen)
    else:
        for part in typing.get_args(annotation):
            yield from keys(path, part, seen)


def params_keys():
    seen = set()
    yield from keys("", Params, seen)
    for kind in KINDS:
        yield from keys(f"model({kind})", KINDS[kind].settings, seen)


def notebook_parameters():
    notebooks = HERE.parents[1] / "notebooks"
    for path in notebooks.rglob("*.ipynb"):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        source = "".join(next(cell for cell in cells if "parameters" in cell["metadata"].get("tags", ()))["source"])
        for name in re.findall(r"^(\w+) =", source, flags=re.M):
            yield f"notebook {path.relative_to(notebooks).as_posix()} {name}"


def offered():
    return {
        *python_names("crablib", crablib, crablib.__all__),
        *python_names("crablib.dynamics", crablib.dynamics, crablib.dynamics.__all__),
        *python_names("crablib.prepare", crablib.prepare, crablib.prepare.__all__),
        *command_line(),
        *params_keys(),
        *notebook_parameters(),
        *(f"section {name}" for name in (*exhibit.names(), *CITABLE)),
        *(f"summary {key}" for key in crablib.fit("wairkc")),
    }


def test_the_interface_is_the_one_listed():
    listed, now = set((HERE / "interface.txt").read_text(encoding="utf-8").splitlines()), offered()
    assert not listed - now, "These were offered, and programs may rely on them."
    assert not now - listed, "These are new. If they are meant to be kept for good, add them to interface.txt."


if __name__ == "__main__":
    print("\n".join(sorted(offered())))
