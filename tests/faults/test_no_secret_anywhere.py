"""A confidential catch is in no frame, chart, view, message or file, in any unit, however it was marked."""

import inspect
import json
import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd
import pytest
import yaml
from chapters import without_code
from commands import crablib_command
from every_kind import KINDS, stock_of
from openpyxl import Workbook

import crablib

POUNDS = 1000 / 0.45359237
UNITS = (1, 1000, 0.001, POUNDS, POUNDS / 1e3, POUNDS / 1e6)
# They fit again, choose among models or write files, as does any method that takes `workers`.
NOT_CALLED = {"change", "evaluate", "explore", "fit", "only", "project", "save"}
# Slow to work out, and made of sizes and indices alone.
WITHOUT_CATCH = re.compile(r"composition|residual|size_data|sample_sizes|tag_fits|growth")


class Shown:
    """Every number and text that some objects give through public names, with the way to each."""

    def __init__(self, **roots):
        self.numbers, self._seen = {}, {}
        for name, value in roots.items():
            self._walk(value, name)

    def _walk(self, value, path):
        if isinstance(value, bytes | str):
            self._read(value if isinstance(value, str) else value.decode(errors="ignore"), path)
        elif isinstance(value, float | int | np.number):
            self._add(path, [[float(value), 0.0]])
        elif isinstance(value, pd.DataFrame | pd.Series):
            self._read(value.to_csv(float_format="%.12g"), path)
        elif isinstance(value, np.ndarray) and value.dtype.kind == "f":
            self._add(path, np.column_stack([value.ravel(), np.zeros(value.size)]))
        elif isinstance(value, alt.TopLevelMixin):
            self._read(json.dumps(value.to_dict(validate=False), default=str).replace("\\n", " "), path)
        elif type(value).__module__.startswith("crablib"):
            self._walk_names(value, path)
        elif isinstance(value, Mapping | list | tuple):
            for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
                self._walk(item, f"{path}[{key!r}]")

    def _walk_names(self, value, path):
        if id(value) in self._seen or path.count(".") > 3:
            return
        self._seen[id(value)] = value
        self._read(repr(value), path)
        for name in [
            *(name for name in dir(value) if name[0] != "_" and not WITHOUT_CATCH.search(name)),
            "_repr_html_",
        ]:
            with suppress(crablib.NotApplicable, AttributeError, IndexError):  # the last, for an exhibit of no tables
                member = getattr(value, name)
                if callable(member) and not isinstance(member, type):
                    arguments = inspect.signature(member).parameters
                    needed = [p for p in arguments.values() if p.default is p.empty]
                    if (
                        name in NOT_CALLED
                        or "workers" in arguments
                        or any(p.kind is p.POSITIONAL_OR_KEYWORD for p in needed)
                    ):
                        continue
                    with suppress(TypeError):  # a method of a tuple or mapping
                        member = member()
                self._walk(member, f"{path}.{name}")

    def _read(self, text, path):
        """The numbers with five digits or more, each with its rounding. Shorter ones would match by chance."""
        text = re.sub(r"\b[0-9a-f]{16,}\b|\d{4}-\d\d-\d\dT[\d:.]+", "", text)
        grouped = [each.replace(",", "") for each in re.findall(r"\d{1,3}(?:,\d{3})+(?:\.\d+)?", text)]
        tokens = {*re.findall(r"\d+(?:\.\d+)?", text), *grouped}
        long = [token for token in tokens if len(token.replace(".", "").strip("0")) >= 5]
        self._add(path, [[float(token), 0.5 * 10.0 ** -len(token.partition(".")[2])] for token in long])

    def _add(self, path, rows):
        if len(rows):
            self.numbers[path] = np.vstack([self.numbers.get(path, np.zeros((0, 2))), rows])

    def places_of(self, *amounts):
        forms = np.outer(amounts, UNITS).ravel()
        return [
            path
            for path, rows in self.numbers.items()
            if (abs(rows[:, :1] - forms) <= np.maximum(rows[:, 1:], 1e-9 * forms)).any()
        ]


def everything_of(stock):
    fit = stock.fit()
    roots = {"stock": fit.stock, "models": stock.setting("models"), "fit": fit} | {
        f"area {name}": fit.area(name) for name in fit.areas[:1]
    }
    if stock.kind in ("average_catch", "survey"):  # runs take their frames from the fits', whatever the kind
        roots["runs"] = crablib.compare({"a": fit, "b": fit})
    with suppress(crablib.NotApplicable):
        roots["projection"] = fit.project(years=2, paths=10)
    with suppress(crablib.NotApplicable, crablib.InputError):
        roots["past_year"] = fit.past_year(2005)
    return roots


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_no_public_name_of_any_kind_gives_a_marked_catch(kind):
    catch = stock_of(kind).table("catch", reveal=True)
    column = catch.filter(like="catch_").columns[0]
    row = catch.query("year == 2005 and type == 'retained'")[column].idxmax()
    secret = catch.loc[row, column] = round(catch.loc[row, column] * 1.0123457, 0 if kind == "known_catch" else 4)
    stock = stock_of(kind).change(catch=catch.assign(confidential=catch.index == row))
    shown = Shown(**everything_of(stock))

    revealed = stock.fit(reveal=True)
    fleet = catch.loc[row, "fleet"]
    removed = revealed.removals.reset_index().query("year == 2005")
    removed = removed[removed["fleet"].str.endswith(fleet)]["retained"].max()
    assert shown.places_of(secret, removed) == []
    assert shown.places_of(revealed.ofl) and len(shown.numbers) > 30


SECRET = 7391.73
PARAMS = {"title": "Few boats", "data": "few", "tier": 5, "abc_buffer": 0.25, "model": {"kind": "average_catch"}}
PARAMS["control_rule"] = {"reference_years": [[2001, 2003]]}
PUBLIC = "year,fleet,catch_t,confidential\n2001,Pot,21.5,\n2002,Pot,30,\n2003,Pot,40,\n"
MARKED = f"{PUBLIC}2004,Pot,{SECRET},yes\n"
EDIT = {"file": "catch.csv", "where": {"year": 2004}, "set": {"catch_t": SECRET, "confidential": "yes"}}


def merged_mark():
    book = Workbook()
    for row in [*(line.split(",") for line in PUBLIC.split()), [2004, "Pot", 55, "yes"], [2005, "Pot", SECRET]]:
        book.active.append(row)
    book.active.merge_cells("D5:D6")
    return book


# The files of the data folder, and more settings.
WAYS = {
    "a column": ({"catch.csv": MARKED}, {}),
    "in pounds too": ({"catch.csv": MARKED.replace("\n", ",\n").replace("l,\n", "l,catch_lb\n")[:-1] + "16295975"}, {}),
    "with a note": ({"catch.csv": MARKED.replace("\n", ",\n").replace("l,\n", "l,note\n")[:-1] + f"was {SECRET}"}, {}),
    "a merged cell": ({"catch.xlsx": merged_mark()}, {}),
    "a fleet's column": ({"catch.csv": MARKED.replace("fleet,catch_t", "Pot retained (t)").replace("Pot,", "")}, {}),
    "Conf beside it": ({"catch.csv": MARKED.replace("confidential", "effort").replace("yes", "Conf")}, {}),
    "an edit": ({"catch.csv": f"{PUBLIC}2004,Pot,,\n"}, {"data_changes": [EDIT]}),
    "an alternative's edit": (
        {"catch.csv": f"{PUBLIC}2004,Pot,,\n"},
        {"alternatives": [{"name": "With 2004", "changes": {"data_changes": [EDIT]}}]},
    ),
    "a listed model's edit": (
        {"catch.csv": MARKED},
        {"models": [{"name": "Again", "changes": {"data_changes": [EDIT]}}]},
    ),
    "the adopted record": (
        {"catch.csv": PUBLIC, "adopted.csv": f"year,total_catch_t,confidential\n2003,{SECRET},y"},
        {},
    ),
    "only in the catch": ({"catch.csv": MARKED, "adopted.csv": f"year,total_catch_t,ofl_t\n2004,{SECRET},50"}, {}),
    "last year's folder": (
        {"catch.csv": f"{PUBLIC}2004,Pot,55,\n", "old/catch.csv": MARKED, "folder.yaml": "previous: old"},
        {},
    ),
}


def write_stock(files, settings):
    for name, content in files.items():
        (path := Path("data/few", name)).parent.mkdir(parents=True, exist_ok=True)
        content.save(path) if isinstance(content, Workbook) else path.write_text(content, encoding="utf-8")
    Path("params").mkdir()
    Path("params/few.yaml").write_text(yaml.safe_dump(PARAMS | settings), encoding="utf-8")


def files_of(folder):
    found = {}
    for path in filter(Path.is_file, Path(folder).rglob("*")):
        if path.suffix == ".npz":
            found[str(path)] = dict(np.load(path))
        elif path.suffix == ".docx":
            with zipfile.ZipFile(path) as archive:
                found[str(path)] = re.sub(r"<[^>]*>", " ", archive.read("word/document.xml").decode())
        elif path.suffix not in (".png", ".svg"):
            found[str(path)] = without_code(path.read_text(encoding="utf-8"))
    return found


@pytest.mark.parametrize("way", WAYS)
def test_no_way_of_marking_lets_it_through(way):
    write_stock(*WAYS[way])
    printed = [crablib_command(command, "few") for command in ("check", "fit")]
    assert [each.status for each in printed] == [0, 0]
    shown = Shown(**everything_of(crablib.load("few")), printed=list(map(str, printed)), files=files_of("results"))
    assert shown.places_of(SECRET) == []


def test_the_search_finds_what_is_revealed():
    write_stock(*WAYS["a column"])
    places = Shown(**everything_of(crablib.load("few", reveal=True))).places_of(SECRET)
    assert {"stock.catch", "fit.removals", "fit.plot.removals"} <= set(places)


def test_a_chapter_in_an_accented_folder_holds_neither_the_value_nor_the_folders_name(monkeypatch):
    Path("pêcherie").mkdir()
    monkeypatch.chdir("pêcherie")
    write_stock({"catch.csv": f"{PUBLIC}2004,Pot,,\n"}, {})
    edit = f"data_changes={json.dumps([EDIT])}"
    command = [sys.executable, "-m", "crablib", "chapter", "few", "--set", edit, "--format", "docx"]
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = subprocess.run(command, env=os.environ | locale, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr.decode()
    files = files_of("results")
    assert Shown(files=files, printed=run.stdout + run.stderr).places_of(SECRET) == []
    assert not [path for path, text in files.items() if "cherie" in str(text)]
    notebook = json.loads(files[str(Path("results/few/notebooks/summary.ipynb"))])
    assert notebook["metadata"]["papermill"]["parameters"]["stock"] == "params/few.yaml"
