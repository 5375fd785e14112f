"""Public GMACS assessments, and what GMACS itself printed for a folder in Gmacsall.out.

published = read_output(folder)
published.terms_for(stock)      # {name: value}, to compare with grouped(fit.terms)
published.mmb, .b_msy, .ofl, ...
"""

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

MODELS = ("smbkc", "nsrkc", "eag", "wag", "bbrkc", "snow", "tanner")
RECENT = tuple(
    f"recent/{name}" for name in ("bbrkc-2025", "eag-2025", "wag-2025", "snow-2025", "snow-v34", "bbrkc-v34a")
)
SMALL = MODELS[:4]
PENALTIES = {
    1: "f deviation mean",
    2: "mean f",
    6: "recruit smoothness",
    7: "sex ratio",
    9: "selectivity smoothness",
    10: "initial smoothness",
    11: "f deviations",
    12: "female f deviations",
}


def reference_folder(name):
    """The folder of one of MODELS. Skips the test if they are not at hand."""
    if not os.environ.get("CRABLIB_GMACS_MODELS"):
        pytest.skip("CRABLIB_GMACS_MODELS does not name a folder of the reference GMACS assessments")
    return Path(os.environ["CRABLIB_GMACS_MODELS"]) / name


def copy_without(folder, to, *names):
    """A writable copy of a folder without some of its files."""
    to.mkdir(parents=True)
    for path in folder.iterdir():
        if path.name not in names:
            shutil.copyfile(path, to / path.name)
    return to


def grouped(terms):
    """crablib's terms as GMACS reports them: priors as one sum, and none that is zero."""
    merged = {name: value for name, value in terms.items() if not name.startswith("prior")}
    merged["priors"] = sum(value for name, value in terms.items() if name.startswith("prior"))
    return {name: value for name, value in merged.items() if abs(value) > 1e-7}


@dataclass
class Output:
    """Weights are in the model's own unit. An SD is 0 where GMACS was not asked for it."""

    text: str
    objective: float
    mmb: dict  # by year
    mmb_sd: dict
    b_zero: float
    b_msy: float
    status: float
    ofl: float
    ofl_sd: float
    f_msy: list  # by fleet
    f_ofl: list
    fleet_ofl: list

    def terms_for(self, stock):
        """The weighted terms under crablib's names. Series are matched by their order."""
        model, text = stock.setting("model"), self.text
        terms = {}
        for prefix, names, section in (
            ("catch", model["catches"], "--Catches"),
            ("index", model["indices"], "--Index"),
            ("composition", model["compositions"], "--Size_composition"),
        ):
            raw, net = (_numbers(text, rf"{section}: list.*?{line}_likelihood:") for line in ("Raw", "Net"))
            if len(net) > len(names):  # aggregation codes that no composition has
                net = [value for value, unweighted in zip(net, raw, strict=True) if unweighted]
            terms |= {f"{prefix}: {name}": value for name, value in zip(names, net, strict=True)}
        terms["recruitment"], _, terms["sex ratio"] = _numbers(text, "Penalities +:")
        growth = _numbers(text, "Tagging_data:")[1] + (_numbers(text, "Growth_data:") or [0, 0])[1]
        terms["tags" if len(stock.tags) else "increments"] = growth
        for number, name in PENALTIES.items():
            terms[f"penalty: {name}"] = _numbers(text, rf"--Penalties: list.*?\n{number}\. \S+:")[2]
        terms["penalty: initial numbers"] = _numbers(text, "Initial_size_structure:")[0]
        terms["prior"] = _numbers(text, "Priors:")[0] + _numbers(text, "SelDevs:")[2]
        return grouped(terms)


def read_output(folder):
    text = next(Path(folder).glob("Gmacsall*.out")).read_text(encoding="latin-1")
    summary = _table(text, "Summary")[1:]
    mmb = {int(row[0]): float(row[1]) for row in summary}
    mmb_sd = {int(row[0]): float(row[1]) * float(row[3]) for row in summary}
    rows = [row[row.index(":") + 1 :] for row in _table(text, "--Derived qua\\w+")[1:]]
    values, sds = ([float(row[i]) for row in rows] for i in (0, 1))
    # The table is displaced by one row for each placeholder that is estimated, so find where it really starts.
    mean_recruits = _numbers(text, r"spr_rbar: vector\s*")[0]
    at = min(range(len(values)), key=lambda i: round(abs(values[i] / mean_recruits - 1), 5))
    count = int(_numbers(text, "Number_of_fleets:")[0])
    by_fleet = [(values[at + 6 + i * count :] + [0] * count)[:count] for i in range(3)]
    return Output(text, _numbers(text, "Total:")[0], mmb, mmb_sd, *values[at + 2 : at + 6], sds[at + 5], *by_fleet)


def results_of(folder):
    """The folder that has a model's results, and its file of estimates. Bristol Bay's are the same in both layouts."""
    folder = folder.with_name("bbrkc-2025") if folder.name == "bbrkc-v34a" else folder
    return folder, next(folder.glob("gmacs.par"), None) or next(folder.glob("Gmacsall*.out"))


def _numbers(text, label):
    found = re.search(rf"{label}([^\n]*)", text, re.DOTALL)
    return [float(word) for word in found[1].split()] if found else []


def _table(text, name):
    body = re.search(rf"^{name}: dataframe(.*?)>EOD<", text, re.DOTALL | re.MULTILINE)[1]
    return [line.split() for line in body.splitlines() if line.strip()]
