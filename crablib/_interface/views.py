"""The short views that Jupyter shows of the objects that users hold."""

import html
from collections.abc import Iterable, Mapping, Sequence

from crablib._report.formats import subscripted
from crablib._schema.errors import Problem, Rank
from crablib._schema.params import Units
from crablib._schema.ranking import FLAGS, folded

_MOST_WARNINGS = 5
_LEFT = ' style="text-align:left"'


def unit_note(units: Units) -> dict[str, str]:
    """A row that warns of a unit that is only a label. GMACS folders often say "1000_mt" of tonnes."""
    note = f'Amounts are in the model\'s own units. Its files call them "{units.weight}", which nothing checks.'
    return {} if units.convert else {"Unit": note}


def flagged(concerns: Iterable[Problem], least: Rank = Rank.NOTE) -> list[str]:
    """Warnings of a rank or above, the most serious first, and each marked with what it could do to the advice."""
    return [f"{FLAGS[each.rank]}{each.text}" for each in folded(concerns) if each.rank >= least]


def as_text(title: str, rows: Mapping[str, str], warnings: Sequence[str] = ()) -> str:
    lines = [f"  {name}: {value}" for name, value in rows.items()]
    return "\n".join([title, *lines, *(f"  Warning: {warning}" for warning in _first(warnings))])


def as_html(title: str, rows: Mapping[str, str], warnings: Sequence[str] = (), more: str = "", table: str = "") -> str:
    """`more` is a line on what to try next, and `table` is HTML."""
    cells = "".join(
        f"<tr><th{_LEFT}>{subscripted(name)}</th><td{_LEFT}>{subscripted(value)}</td></tr>"
        for name, value in rows.items()
    )
    items = "".join(f"<li>{subscripted(warning)}</li>" for warning in _first(warnings))
    parts = [
        f"<p><b>{html.escape(title)}</b></p>",
        f'<table style="margin-left:0">{cells}</table>' * bool(cells) + table,
        f"<p><b>Warnings</b></p><ul>{items}</ul>" * bool(items),
        f"<p><small>Try <code>{html.escape(more)}</code></small></p>" * bool(more),
    ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _first(warnings: Sequence[str]) -> list[str]:
    shown = [warning if len(warning) <= 400 else f"{warning[:400]}…" for warning in warnings[:_MOST_WARNINGS]]
    return shown + [f"And {len(warnings) - len(shown)} more, in .warnings"] * (len(warnings) > len(shown))
