"""Findings in a stock's results folder. Each is shown only while the data and settings are those it came from.

`diagnostics/<analysis>.json` is what the chapter reads. Each of its tables is beside it as CSV, for people.
"""

import json
from collections.abc import Mapping
from pathlib import Path

import yaml

from crablib._assess.result import Result
from crablib._assess.saved import fit_key
from crablib._load.load import load_stock
from crablib._run.files import csv_text, without_nan, write_atomically
from crablib._run.results import publishing
from crablib._schema.errors import InputError
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.applicability import why_not
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.study import key_of

FORMAT = 1
FOLDER = "diagnostics"
RETROSPECTIVE_FILE = "retrospective.csv"
BETTER_FIT_FILE = "better_fit.yaml"

NOT_RUN = "This analysis has not been run."
OUT_OF_DATE = "This analysis is out of date: the data, the settings or crablib have changed since it was run."
UNREADABLE = "The saved results of this analysis are damaged, or come from a later release of crablib."


def current_key(base: Result, name: str) -> str:
    """Prose counts for no analysis. The buffer, the State rule and the projection settings count for projections."""
    more = {"projections", "state_rule", "abc_buffer"} if "projections" in name else set()
    return key_of(base, base.stock.params.model_dump_json(include=more))


def _files(base: Result, name: str, found: Finding) -> dict[str, str]:
    content = {"format": FORMAT, "fit": key_of(base), "key": current_key(base, name), **without_nan(found.to_json())}
    files = {f"{FOLDER}/{name}.json": json.dumps(content, ensure_ascii=False, allow_nan=False)}
    files |= {f"{FOLDER}/{name}_{part}.csv": csv_text(table) for part, table in found.tables.items()}
    if name == "retrospective" and found.tables:
        mmb = found.tables["mmb"]
        files[RETROSPECTIVE_FILE] = csv_text(mmb.loc[mmb["last_survey"], ["peel", "year", "mmb"]])
    if starts := found.facts.get("better_starts"):
        files[BETTER_FIT_FILE] = yaml.safe_dump({"format": 1, "starts": starts}, sort_keys=False, allow_unicode=True)
    return files


def publish(base: Result, findings: Mapping[str, Finding], results: Path) -> None:
    """Add findings to a model's results folder. Earlier ones of another fit move to its folder `superseded`."""

    def outdated(earlier: Path) -> list[str]:
        same = all(key_of(base).encode() in path.read_bytes() for path in (earlier / FOLDER).glob("*.json"))
        return [] if same else [FOLDER, RETROSPECTIVE_FILE]

    with publishing(results.parent, results.name, outdates=outdated) as staging:
        for name, found in findings.items():
            for path, text in _files(base, name, found).items():
                write_atomically(staging / path, text.encode())


def read(base: Result, name: str, results: Path | None) -> Finding:
    """A saved finding if it is current. Otherwise `absent` says why not, or why there could be none."""
    if reason := why_not(base, name):
        return Finding(absent=reason)
    if results is None or not (path := results / FOLDER / f"{name}.json").is_file():
        return Finding(absent=NOT_RUN)
    try:
        saved = json.loads(path.read_bytes())
        if saved["format"] != FORMAT:
            return Finding(absent=UNREADABLE)
        found = Finding.from_json(saved)
        current = saved["key"] == current_key(base, name) and _others_unchanged(found)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return Finding(absent=UNREADABLE)
    return found if current else Finding(absent=OUT_OF_DATE)


def compared_with(stock: CheckedStock, results: Path | None) -> list[str]:
    """The targets of the last `diagnose --compare`, while the stock and they are as they were. It needs no fit."""
    try:
        found = Finding.from_json(json.loads(Path(results or "", FOLDER, "comparison.json").read_bytes()))
        current = results is not None and found.facts["stock"] == fit_key(stock) and _others_unchanged(found)
        return list(found.facts["others"]) if current else []
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def _others_unchanged(found: Finding) -> bool:
    """Whether the other stocks that a finding was made from, if any, are as they were."""
    try:
        return all(fit_key(load_stock(target)) == key for target, key in found.facts.get("others", {}).items())
    except InputError:
        return False
