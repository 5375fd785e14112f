"""The management record beside this fit's values: rows by year, whose numbers each keep their own precision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._schema import units
from crablib._schema.printed import PRINTED, Printed
from crablib.advice.limits import Limits

CATCHES = ("retained_catch", "total_catch")
_RAISED = dict(zip(ascii_lowercase.replace("q", ""), "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ", strict=True))


@dataclass(frozen=True)
class Row:
    """One year. What is `new` is computed by this assessment, and stands in place of what is `recorded`."""

    year: int
    recorded: Mapping[str, Any] = field(default_factory=dict)
    new: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, column: str) -> Any:
        """None where there is no value."""
        value = self.new[column] if column in self.new else self.recorded.get(column)
        return None if pd.isna(value) or value == "" else value

    def has(self, *columns: str) -> bool:
        return any(self[column] is not None for column in columns)

    def printed(self, column: str) -> list[Printed]:
        return [each for each in self.recorded.get(PRINTED, ()) if each.column == column]


def recorded_rows(table: pd.DataFrame) -> dict[int, Row]:
    rows: list[Any] = table.to_dict("records")
    return {int(row["year"]): Row(int(row["year"]), row) for row in rows}


def basis(report: Report, limits: Limits) -> dict[str, Any]:
    """The basis for an OFL, under the names of the adopted record."""
    params = report.params
    values = {
        "b_msy": limits.b_msy,
        "mmb_projected": limits.mmb_projected,
        "status": limits.status,
        "f_msy": limits.f_msy,
        "f_ofl": limits.f_ofl,
        "natural_mortality": limits.natural_mortality or params.natural_mortality,
        "gamma": params.control_rule.gamma if params.tier == 4 else None,
        "ofl": limits.ofl,
    }
    years = formats.year_spans(limits.reference_years, params.year_style)
    numbers = {name: np.nan if value is None else float(value) for name, value in values.items()}
    return numbers | {"tier": f"{params.tier}{limits.level}", "reference_years": years}


def advised(report: Report) -> dict[str, Any]:
    """The coming season's advice, under the same names."""
    advice = report.advice
    return basis(report, report.limits) | {"abc": advice.abc, "abc_buffer": advice.buffer}


def advised_years(report: Report) -> range:
    return range(report.advice.year, report.advice.year + report.params.advice_years)


def as_printed(printed: Sequence[Printed], amount: float, scale: formats.Scale) -> tuple[float, str, bool]:
    """A recorded amount in a unit, its text, and whether it had to be converted between tonnes and pounds."""
    unit = units.standard_spelling(scale.label.replace(" ", "_"))
    for each in printed:
        if each.unit not in units.WEIGHTS or each.unit.endswith("lb") == unit.endswith("lb"):
            ratio = units.WEIGHTS[each.unit] / units.WEIGHTS[unit] if each.unit in units.WEIGHTS else 1
            value = each.value.scaleb(round(np.log10(float(ratio))))
            return float(value), f"{value:,f}" if value else "0", False
    value = Decimal(f"{scale(amount):.{max((each.digits for each in printed), default=3) - 1}e}")
    return scale(amount), f"{value:,f}" if value else "0", bool(printed and value)


def table_of_record(
    report: Report,
    rows: Sequence[Row],
    columns: Mapping[str, tuple[str, formats.Scale]],
    caption: str,
    part: str = "",
    note: str = "",
    footnotes: bool = True,
) -> Table:
    """A row for each year. `columns` gives, by header, the name in the record and the unit to show it in."""
    values: list[list[Any]] = []
    texts: dict[tuple[int, int], str] = {}
    shaded, converted = set(), False
    notes = list(dict.fromkeys(row["footnote"] for row in rows if footnotes and row["footnote"]))
    marks = dict(zip(notes, _RAISED.values(), strict=False))
    for i, row in enumerate(rows):
        values.append([report.year(row.year)])
        texts[i, 0] = report.year(row.year) + marks.get(row["footnote"], "")
        for j, (name, scale) in enumerate(columns.values(), 1):
            value, text = row[name], None
            if name in CATCHES and row["confidential"]:
                value = formats.CONFIDENTIAL
            elif isinstance(value, str):
                value = value.replace("-", "–") if name == "reference_years" else value
            elif value is not None and name == "abc_buffer":
                value = formats.percent(value)
            elif value is not None and name in row.new:
                value = scale(value)
                text = formats.rate(value) if name in ("natural_mortality", "gamma") else formats.number(value)
            elif value is not None:
                value, text, was_converted = as_printed(row.printed(name), value, scale)
                converted |= was_converted
            values[-1].append(value)
            texts |= {(i, j): text} if text else {}
            shaded |= {(i, j)} if name in row.new and value is not None else set()
    sentences = [
        "Shaded values, in bold, are computed in this assessment." * bool(shaded),
        note,
        "Amounts on record only in another unit are converted, to as many digits as the record has." * converted,
        *(f"{mark} {text}{'.' * (text[-1] not in '.!?')}" for text, mark in marks.items()),
    ]
    frame = pd.DataFrame(values, columns=["Year", *columns])
    return Table(frame, caption, part, note=" ".join(filter(None, sentences)), texts=texts, shaded=frozenset(shaded))
