"""A fit's parameters as a reader knows them: in plain words, and on their natural scale."""

import re

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.frames import capitalised, withheld
from crablib._report.report import Report
from crablib.fitting.parameters import About, Held

_SPELLINGS = {"f": "F", "m": "M", "sd": "SD", "cv": "CV", "size 50": "size at 50%", "size 95": "size at 95%"}
_YEARLY_BLOCKS = 10  # a parameter with so many blocks of one year counts as yearly
_LEADS = {Held.LOG_FACTOR: "factor on ", Held.LOG_POWER: "power on "}


def natural_parameters(report: Report) -> pd.DataFrame | None:
    """The table "parameters" with `words`, `year` and `yearly`. Standard errors follow by the delta method.

    A factor that alone changes a parameter is given as the value that results, such as M in the years of a die-off.
    """
    if (rows := report.tables.get("parameters")) is None:
        return None
    declared, covariance = report.unmasked.model.parameters, report.fit.covariance
    logged = np.array([held is not Held.AS_IS for held in declared.held])
    with np.errstate(over="ignore"):
        natural = {name: rows[name].mask(logged, np.exp(rows[name])) for name in ("estimate", "lower", "upper")}
    value = natural["estimate"].copy()
    shown = rows.assign(**natural, sd=rows["sd"].mask(logged, rows["sd"] * value))
    shown["words"] = list(map(_words, declared.names, declared.about, declared.held))
    for i, about in enumerate(declared.about):
        if about.multiplies:
            base = i - about.multiplies
            shown.loc[i, ["estimate", "lower", "upper"]] *= value[base]
            if covariance is not None:
                slopes = np.array([value[i] * (value[base] if logged[base] else 1), value[i] * value[base]])
                variance = slopes @ covariance[np.ix_([base, i], [base, i])] @ slopes
                shown.loc[i, "sd"] = np.sqrt(variance) if variance > 0 else np.nan
            if declared.estimated[base]:  # the bounds are the factor's, and so move with the other estimate
                shown.loc[i, ["lower", "upper"]] = np.nan
    shown["words"] = shown["words"].mask(shown["words"].duplicated(keep=False), shown["name"])
    years = pd.Series([about.year for about in declared.about], shown.index, dtype="Int64")
    blocks = shown["words"].str.extract(r"(?P<of>.*), (?P<year>\d{4})$")
    is_series = blocks["of"].map(blocks["of"].value_counts()) >= _YEARLY_BLOCKS
    years = years.fillna(pd.to_numeric(blocks["year"].where(is_series)).astype("Int64"))
    return shown.assign(year=years, yearly=years.notna())


def with_errors(rows: pd.DataFrame) -> pd.Series:
    """Each of those parameters in one cell, such as "0.871 (0.120)" or "5.00, on a bound"."""

    def written(estimate: float, sd: float, note: str) -> str:
        return (
            formats.number(estimate) + (f" ({formats.number(sd)})" if pd.notna(sd) else "") + f", {note}" * bool(note)
        )

    cells = pd.Series(list(map(written, rows["estimate"], rows["sd"], rows["note"])), index=rows.index, dtype=object)
    return withheld(cells, rows["confidential"])


def _words(name: str, about: About, held: Held) -> str:
    owner = f"{about.area}: " if about.area else ""
    words = about.words
    if not words:
        head, _, labels = name.removeprefix(owner).removesuffix("]" * ("[" in name)).partition("[")
        owners, _, quantity = head.rpartition(": ")
        owner += f"{owners}: " if owners else ""
        quantity = (quantity.removeprefix("log_") if held is Held.LOG else quantity).replace("_", " ")
        words = ", ".join(filter(None, [quantity, *labels.split(",")]))
    quantity, comma, rest = words.partition(",")
    quantity = re.sub(rf"\b({'|'.join(_SPELLINGS)})\b", lambda word: _SPELLINGS[word[0]], quantity)
    return capitalised(owner + _LEADS.get(held, "") * (not about.multiplies) + quantity + comma + rest)
