"""The value of an inline number. It comes from the public, masked frames, so it is never a confidential one."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from crablib._by_name import names
from crablib._interface.assessment import Assessment
from crablib._interface.runs import Runs
from crablib._markup.numbers import AMOUNTS, CITABLE, SHARES, Quantity, parse_number, refusal, unknown_model
from crablib._report import formats
from crablib._schema import document as doc
from crablib._schema import units
from crablib._schema.errors import NotApplicable, nearest, quoted
from crablib.diagnostics.retrospective import mohns_rho

_RENAMED = {"ofl_discards": "ofl_dead_discards", "tac": "state_harvest"}  # as an Assessment calls them
_FROM_THE_OFL = ("ofl", "ofl_sd", "ofl_retained", "ofl_discards", "abc", "max_abc", "tac")
_FRAMES = {"mmb": "mmb", "recruits": "recruits", "parameter": "parameters", "term": "terms"}
_NUMERAL = re.compile(r"[-+−]?\d[\d,]*(\.\d+)?%?")


class _Unknown(LookupError):
    """What is wrong with a number, and what to do."""


@dataclass(frozen=True)
class _Value:
    """A number in its model's own units, or else the words that stand for it."""

    number: float = math.nan
    words: str = formats.NOT_AVAILABLE


@dataclass(frozen=True)
class Numbers:
    """Writes the inline numbers of a chapter with these models, of which the first is the one meant by default."""

    models: Runs[Assessment]

    def __call__(self, number: doc.Number, tables: Sequence[doc.Table] | None = None) -> str:
        """Without the document's `tables`, a cell of one stays as it was typed."""
        request = parse_number(number)
        first, *others = request.quantities
        if tables is None and any(quantity.in_table for quantity in request.quantities):
            return doc.plain([number])
        try:
            values = [self._cell(q, tables or ()) if q.in_table else self._value(q) for q in request.quantities]
            if others:
                options = {**others[0].options, **first.options}
                return self._compared(request.comparison, request.quantities, values, options)
            if first.options.keys() & {"unit", "digits", "decimals"} and not math.isnan(values[0].number):
                return self._written(first, values[0].number, first.options)
            return values[0].words
        except _Unknown as unknown:
            raise refusal(number, *unknown.args) from None

    def _label(self, quantity: Quantity) -> Any:
        labels = {str(label): label for label in self.models}
        name = quantity.options.get("model", next(iter(labels)))
        if name not in labels:
            raise _Unknown(*unknown_model(name, list(labels)))
        return labels[name]

    def _value(self, quantity: Quantity) -> _Value:
        name, label = quantity.name, self._label(quantity)
        fit = self.models[label]
        if name in _FROM_THE_OFL and len(self.models) > 1 and math.isnan(self.models.advice.loc[label, "ofl"]):
            return _Value(words=formats.CONFIDENTIAL)  # beside another model's, it would give a catch away
        try:
            found = _in_frame(fit, quantity) if name in _FRAMES else _scalar(fit, name)
        except NotApplicable:
            found = _Value()
        if name in CITABLE:
            fact = names.make("fact", name, fit)
            return _Value(found.number, formats.NOT_AVAILABLE if fact is None else str(fact))
        return found if math.isnan(found.number) else _Value(found.number, self._written(quantity, found.number, {}))

    def _cell(self, quantity: Quantity, tables: Sequence[doc.Table]) -> _Value:
        row, column = quantity.options["row"], quantity.options["column"]
        if not (own := [table for table in tables if table.label == quantity.name]):
            raise _Unknown("which names no table", nearest(quantity.name, {table.label for table in tables} - {""}))
        columns = [(table, j, doc.plain(cell)) for table in own for j, cell in enumerate(table.header)]
        cells = [(doc.plain(line[0]), line[j]) for table, j, title in columns if title == column for line in table.rows]
        if column not in (titles := [title for _, _, title in columns]):
            raise _Unknown(f"but that table has no column {quoted(column)}", nearest(column, titles))
        if "table" in quantity.options:
            nth = own[int(quantity.options["table"]) - 1 :][:1]
            return self._cell(Quantity(quantity.name, {"row": row, "column": column}), nth)
        texts = {doc.plain(cell) for name, cell in cells if name == row}
        if not texts:
            raise _Unknown(f"but that table has no row {quoted(row)}", nearest(row, (name for name, _ in cells)))
        if len(texts) > 1:
            raise _Unknown("which fits several cells", "If several tables share the label, say which, as in table=2.")
        text = texts.pop()
        numeral = text.replace(",", "").replace("−", "-").removesuffix("%")
        return _Value(float(numeral) if _NUMERAL.fullmatch(text) else math.nan, text)

    def _compared(
        self, how: str, quantities: Sequence[Quantity], values: Sequence[_Value], options: Mapping[str, str]
    ) -> str:
        if unknown := [value.words for value in values if math.isnan(value.number)]:
            return formats.CONFIDENTIAL if formats.CONFIDENTIAL in unknown else formats.NOT_AVAILABLE
        new, old = values[0].number, values[1].number * self._factor(quantities[1], self._unit(quantities[0]))
        if how == "minus":
            text = self._written(quantities[0], abs(new - old), options)
        elif old <= 0:
            return formats.NOT_AVAILABLE
        else:
            text = self._written(Quantity(SHARES[0], {}), abs(new / old - 1), options)
        return ("+" if new > old else "−" if new < old else "") + text

    def _unit(self, quantity: Quantity) -> str:
        own = self.models[self._label(quantity)]._report.params.units
        return own.weight if quantity.name in AMOUNTS else own.numbers if quantity.name == "recruits" else ""

    def _factor(self, quantity: Quantity, unit: str) -> float:
        """What converts a quantity from its model's unit."""
        if (own := self._unit(quantity)) == unit:
            return 1.0
        known = units.WEIGHTS if quantity.name in AMOUNTS else units.COUNTS
        if self.models[self._label(quantity)].unit_is_label or not {own, unit} <= set(known):
            raise _Unknown("but a GMACS folder's units are only labels", "State them under `units` in a params file.")
        return float(known[own] / known[unit])

    def _written(self, quantity: Quantity, value: float, options: Mapping[str, str]) -> str:
        digits, decimals = (int(options[key]) if key in options else None for key in ("digits", "decimals"))

        def numeral(x: float) -> str:
            return formats.number(float(f"{x:.{digits}g}") if digits else x, digits or 3, decimals)

        name, chosen = quantity.name, digits is not None or decimals is not None
        fit = self.models[self._label(quantity)]
        if name in SHARES:
            return f"{numeral(100 * value)}%" if chosen else formats.percent(value)
        if "unit" in options:
            return f"{numeral(value * self._factor(quantity, options['unit']))} {units.label(options['unit'])}"
        if name not in (*AMOUNTS, "recruits"):
            return numeral(value)
        scales = fit._report.weights if name in AMOUNTS else (fit._report.counts(value),)
        return formats.in_each(scales, value, numeral)


def _scalar(fit: Assessment, name: str) -> _Value:
    if name == "mohns_rho":
        value = mohns_rho(found.frames["peels"])[0] if (found := fit.diagnostics.retrospective) else None
    elif name == "mmb_last":
        value = fit.last_season.mmb
    else:
        value = fit.natural_mortality if name == "natural_mortality" else fit.summary().get(_RENAMED.get(name, name))
    return _Value(float(value)) if isinstance(value, int | float) else _Value()


def _in_frame(fit: Assessment, quantity: Quantity) -> _Value:
    frame, options = getattr(fit, _FRAMES[quantity.name]), quantity.options
    key = int(options["year"]) if "year" in options else options["name"]
    if key not in frame.index:
        known = f"It has {formats.year_spans(frame.index)}." if "year" in options else nearest(str(key), frame.index)
        raise _Unknown(f"but the model has no {quantity.name} for {quoted(key)}", known)
    row = frame.loc[key]
    if row.get("confidential"):
        return _Value(words=formats.CONFIDENTIAL)
    return _Value(float(row.get(options.get("of", "estimate" if quantity.name == "parameter" else "value"), math.nan)))
