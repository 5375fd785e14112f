"""Programs keep working: nothing that a release offered goes away.

`interface.txt` lists what is offered. Add a line for each new name, and never remove one.
Run this file to print the list as it is now.
"""

import inspect
import json
import re
import typing
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

import crablib
from crablib._by_name.names import NAMES, make
from crablib._cli import app
from crablib._interface.assessment import LastSeason
from crablib._interface.estimates import StateLimit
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
            yield from python_names(f"{prefix}.{name}", value, members(value))
            yield from (f"{prefix}.{name}.{field}" for field in attributes(value))
        elif inspect.ismodule(value):
            yield from python_names(f"{prefix}.{name}", value, value.__all__)


def own_classes(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("crablib")]


def members(kind):
    return [name for base in own_classes(kind) for name in vars(base) if name[0] != "_"]


def attributes(kind):
    """Those that are declared, or that `__init__` sets."""
    sources = "".join(inspect.getsource(base) for base in own_classes(kind))
    declared = [name for base in own_classes(kind) for name in vars(base).get("__annotations__", ())]
    assigned = re.findall(r"self\.(\w+)(?=(?:, self\.\w+)* = )", sources)
    return [name for name in (*declared, *assigned) if name[0] != "_"]


def prepared_results():
    """The members of what each function of `crablib.prepare` returns."""
    for name in crablib.prepare.__all__:
        if inspect.isfunction(function := getattr(crablib.prepare, name)):
            result = typing.get_type_hints(function).get("return")
            if inspect.isclass(result) and own_classes(result):
                yield from python_names(f"crablib.prepare.{name}()", result, members(result))
                yield from (f"crablib.prepare.{name}().{field}" for field in attributes(result))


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
        *prepared_results(),
        *(f"crablib.Assessment.last_season.{field}" for field in LastSeason._fields),
        *(f"crablib.Estimates.state_rule.{field}" for field in StateLimit._fields),
        *command_line(),
        *params_keys(),
        *notebook_parameters(),
        *(f"section {name}" for name in (*NAMES, *CITABLE)),
        *(f"summary {key}" for key in crablib.fit("wairkc")),
    }


def test_the_interface_is_the_one_listed():
    listed, now = set((HERE / "interface.txt").read_text(encoding="utf-8").splitlines()), offered()
    assert not listed - now, "These were offered, and programs may rely on them."
    assert not now - listed, "These are new. If they are meant to be kept for good, add them to interface.txt."


@pytest.mark.parametrize("stock", ["nsrkc", "pigkc", "pibkc", "aigkc"])
def test_every_citable_fact_is_text_or_absent(stock):
    loaded = crablib.load(stock, alternatives=[])
    fit = loaded.evaluate() if stock == "aigkc" else loaded.fit()
    assert {type(make("fact", name, fit)) for name in CITABLE} <= {str, type(None)}


if __name__ == "__main__":
    print("\n".join(sorted(offered())))
