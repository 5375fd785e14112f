"""index.html: every stock's advice beside what was adopted, a status plot, and links to the chapters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import altair as alt
import pandas as pd

from crablib._assess.result import Result
from crablib._publish.options import CHAPTER_FILE
from crablib._publish.page import render
from crablib._report import formats
from crablib._run.files import write_atomically
from crablib._schema import units
from crablib._schema.stock import CheckedStock
from crablib.advice.advice import adopted_value
from crablib.plots import theme
from crablib.plots.vega_lite import drawing, specification

OVERVIEW_FILE = "index.html"
_COMPUTED, _STAND_IN, _ADOPTED = "Computed", "Computed by a stand-in model", "Adopted"


@dataclass(frozen=True)
class Entry:
    """How one chapter ended. One with an `error` has no numbers, whatever an earlier run left on disk.

    Attributes:
        computed, adopted: The tier, status, ofl, abc and buffer of the coming season. Weights are in `unit`.
            Nothing is computed by a stand-in that is not comparable, and one area has no status.
        absent: The name for `crablib get`, if the error is only that its files have not been brought.
    """

    name: str
    title: str
    primary: bool = True
    stand_in: str = ""
    model_name: str = ""
    assessment_year: int | None = None
    season: str = ""
    unit: str = "t"
    computed: Mapping[str, Any] = field(default_factory=dict)
    adopted: Mapping[str, Any] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    bad_input: bool = False
    absent: str = ""

    @classmethod
    def begun(cls, stock: CheckedStock) -> Self:
        params = stock.params
        return cls(stock.name, params.title, params.primary, params.stand_in, params.model_name, params.assessment_year)

    @classmethod
    def of(cls, assessment: Result) -> Self:
        stock, advice, own = assessment.stock, assessment.advice, assessment.stock.params.units
        scale = formats.Scale("t", units.weight_factor(own.weight, "t")) if own.convert else formats.Scale(own.weight)
        status = advice.limits.status if advice.judges_stock else None
        computed = {"tier": advice.tier, "status": status, "buffer": advice.buffer}
        computed |= {"ofl": scale(advice.ofl), "abc": scale(advice.abc)}
        return replace(
            cls.begun(stock),
            season=formats.year_label(advice.year, stock.params.year_style),
            unit=scale.label,
            computed=computed if stock.params.comparable else {},
            adopted=_adopted(stock, advice.year, scale),
            summary=assessment.summary(),
        )

    @property
    def link(self) -> str:
        return f"{quote(self.name)}/{CHAPTER_FILE}"

    def pairs(self) -> list[list[str]]:
        """Each quantity written out, as computed and as adopted."""
        unit = "" if self.unit == "t" else f" {self.unit}"
        writers: dict[str, Any] = {
            "tier": str,
            "status": lambda status: formats.number(status, decimals=2),
            "ofl": lambda weight: formats.number(weight) + unit,
            "abc": lambda weight: formats.number(weight) + unit,
            "buffer": formats.percent,
        }
        return [
            [formats.MISSING if side.get(key) is None else write(side[key]) for side in (self.computed, self.adopted)]
            for key, write in writers.items()
        ]


def _adopted(stock: CheckedStock, year: int, scale: formats.Scale) -> dict[str, Any]:
    """The record for a season. Its status and buffer follow from its other values where it does not give them."""
    status, buffer, ofl, abc, b_msy, mmb = (
        adopted_value(stock, year, column)
        for column in ("status", "abc_buffer", "ofl", "abc", "b_msy", "mmb_projected")
    )
    record = stock.tables["adopted"]
    return {
        "tier": next(iter(record["tier"][record["year"] == year]), None) or None,
        "status": mmb / b_msy if status is None and mmb is not None and b_msy else status,
        "buffer": round(1 - abc / ofl, 2) if buffer is None and abc is not None and ofl else buffer,
        "ofl": scale(ofl),
        "abc": scale(abc),
    }


def write_overview(entries: Sequence[Entry], settings: Sequence[str], out: Path) -> Path:
    ordered = sorted((entry for entry in entries if not entry.absent), key=lambda e: (e.title.casefold(), e.name))
    stocks = [entry for entry in ordered if entry.primary and not _superseded(entry, ordered)]
    plotted = [entry for entry in stocks if {entry.computed.get("status"), entry.adopted.get("status")} != {None}]
    plotted = [entry for entry in plotted if not entry.error]
    page = render(
        "overview.html",
        [_status_plot(plotted)] if plotted else [],
        stocks=stocks,
        others=[entry for entry in ordered if entry not in stocks],
        skipped=[entry for entry in entries if entry.absent],
        failed=[entry for entry in ordered if entry.error],
        plotted=plotted,
        changed=[setting.partition("=")[0] if "data_changes" in setting else setting for setting in settings],
    )
    write_atomically(out / OVERVIEW_FILE, page)
    return out / OVERVIEW_FILE


def _superseded(entry: Entry, entries: Sequence[Entry]) -> bool:
    """Whether it is a stand-in whose stock has a later assessment here."""
    return bool(entry.stand_in) and any(
        other.primary and other.title == entry.title and (other.assessment_year or 0) > (entry.assessment_year or 0)
        for other in entries
    )


def _status_plot(entries: Sequence[Entry]) -> dict[str, Any]:
    titles, rows = [entry.title for entry in entries], []
    for entry in entries:
        marks = [entry.name] * (titles.count(entry.title) > 1) + ["stand-in"] * bool(entry.stand_in)
        marks += ["not converged"] * (not entry.summary["converged"])
        label = f"{entry.title} ({', '.join(marks)})" if marks else entry.title
        rows.append((label, _ADOPTED, entry.adopted["status"]))
        rows.append((label, _STAND_IN if entry.stand_in else _COMPUTED, entry.computed.get("status")))
    data = pd.DataFrame(rows, columns=["stock", "basis", "status"]).dropna()

    def by_basis(*looks: Any) -> dict[str, Any]:
        scale = {"domain": [_COMPUTED, _STAND_IN, _ADOPTED], "range": looks}
        return {"field": "basis", "type": "nominal", "title": None, "scale": scale, "legend": {"columns": 3}}

    with drawing():
        x = alt.X("status:Q", title="Projected biomass / BMSY", axis=alt.Axis(tickCount=6))
        y = alt.Y("stock:N", title=None, sort=None, axis=alt.Axis(labelLimit=340, labelFontSize=12, grid=True))
        points = alt.Chart(data).mark_point().encode(x=x, y=y)
        points = points.encode(
            color=by_basis(theme.BLUE, theme.ORANGE, "#b8b8b8"),
            shape=by_basis("circle", "triangle-up", "square"),
            size=by_basis(90, 120, 200),
        )
        levels = alt.Chart(pd.DataFrame({"status": [0.5, 1.0], "name": ["MSST", "BMSY"]})).encode(x=x)
        chart = alt.layer(
            levels.mark_rule(strokeDash=[4, 3], color=theme.GREY),
            levels.mark_text(baseline="bottom", dy=-3).encode(y=alt.value(0), text="name:N"),
            points,
        ).properties(width=520, height=30 * len(entries))
    return specification(chart)
