"""The tables that managers read first, the published advice, and the State's harvest."""

from typing import Any, cast

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.frames import capitalised, marked
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._schema.state_rule import StateRule
from crablib.advice.limits import Limits
from crablib.advice.state_rule import StateAdvice

_PAST_YEARS = 5


def _basis(report: Report, limits: Limits) -> dict[str, Any]:
    """The basis for an OFL, under the names of the adopted record."""
    params = report.params
    values = {
        "b_msy": limits.b_msy,
        "mmb_projected": limits.mmb_projected,
        "status": limits.status,
        "f_ofl": limits.f_ofl,
        "natural_mortality": limits.natural_mortality or params.natural_mortality,
        "gamma": params.control_rule.gamma if params.tier == 4 else None,
    }
    years = formats.year_spans(limits.reference_years, params.year_style)
    numbers = {name: np.nan if value is None else float(value) for name, value in values.items()}
    return numbers | {"tier": f"{params.tier}{limits.level}", "reference_years": years}


def _computed(report: Report) -> dict[str, Any]:
    """The coming season's advice, under the same names."""
    advice = report.advice
    amounts = {"ofl": advice.ofl, "abc": advice.abc, "abc_buffer": advice.buffer, "confidential": False}
    return _basis(report, report.limits) | amounts


def _record(report: Report) -> pd.DataFrame:
    """Recent years as they were adopted, and the coming one as computed, indexed by year."""
    adopted = report.stock.tables["adopted"].set_index("year")
    if not report.params.comparable:
        rows = adopted[adopted.index <= report.advice.year].tail(_PAST_YEARS + 1)
        return rows.assign(mmb=rows["mmb"].where(rows.index <= report.last_year, rows["mmb_projected"]))
    past = adopted[adopted.index <= report.last_year].tail(_PAST_YEARS).to_dict("index")
    if not report.params.stand_in and report.advice.mmb_last is not None:  # a stand-in may measure another biomass
        past.setdefault(report.last_year, {"confidential": False}).update(
            msst=report.advice.msst, mmb=report.advice.mmb_last
        )
    coming = _computed(report)
    rows = pd.DataFrame.from_dict(
        {**past, report.advice.year: coming | {"mmb": coming["mmb_projected"]}}, orient="index"
    )
    return rows.reindex(columns=adopted.columns).sort_index()


def _by_year(report: Report, columns: dict[str, pd.Series]) -> pd.DataFrame:
    frame = (
        pd.DataFrame(columns)
        .replace("", None)
        .rename(index=lambda year: year if isinstance(year, str) else report.year(year))
    )
    return frame.reset_index(names="Year")


def _biomass(report: Report) -> str:
    """The name for a column of both adopted and computed biomass, which a stand-in may define in its own way."""
    label = report.params.biomass_label
    return "biomass" if report.params.stand_in and label != "MMB" else label


def _as_recorded(status: float) -> float | str:
    """A status on record as 1.1 is not written 1.10."""
    return f"{status:.1f}" if status == round(status, 1) else status


def _part(scale: formats.Scale, report: Report) -> str:
    return "" if len(report.weights) == 1 else "tonnes" if scale == report.weight else "pounds"


def _origin(report: Report, refitted: str = "") -> str:
    """Which entries are computed here."""
    coming = f"The row for {report.year(report.advice.year)} is computed here"
    if not report.params.comparable:
        return "All entries are as adopted. The stand-in's own numbers are not comparable with them, and are left out."
    if report.stock.tables["adopted"].empty:
        return "All entries are computed here. No record of adopted values was supplied."
    if report.params.stand_in:
        return f"{coming}, by a stand-in model. Earlier rows are as adopted, and may not be comparable with it."
    return f"{coming}{refitted}. All else is as adopted at the time, converted from the unit of the record."


def status_and_catch(report: Report) -> list[Table]:
    rows, name = _record(report), _biomass(report)
    biomass = {"MSST": "msst", capitalised(name): "mmb"} if report.params.tier < 5 else {}
    refitted = f", as are the MSST and {name} of {report.year(report.last_year)}" if biomass else ""
    tables: list[Table] = []
    for scale in report.weights:
        columns = {header: scale(rows[column]) for header, column in {**biomass, _tac_name(report): "tac"}.items()}
        columns["Retained catch"] = marked(rows, "retained_catch", scale)
        columns["Total catch"] = marked(rows, "total_catch", scale)
        columns |= {"OFL": scale(rows["ofl"]), "ABC": scale(rows["abc"])}
        caption = f"Status and catch specifications ({scale.label})."
        tables.append(Table(_by_year(report, columns), caption, _part(scale, report), note=_origin(report, refitted)))
    return tables


def ofl_basis(report: Report) -> list[Table]:
    rows, name = _record(report), capitalised(_biomass(report))
    rows = rows[rows[["b_msy", "mmb_projected", "f_ofl"]].notna().any(axis=1) | rows["tier"].fillna("").astype(bool)]
    if (areas := report.limits.areas) and report.params.comparable:  # each has a rate of its own
        own = {f"{report.year(report.advice.year)}, {area}": _basis(report, limits) for area, limits in areas.items()}
        rows = pd.concat([rows, pd.DataFrame.from_dict(own, orient="index")])
    last = {"Reference years": rows["reference_years"].str.replace("-", "–"), "M": rows["natural_mortality"]}
    if report.params.tier == 5:
        columns = {"Tier": rows["tier"], **last, "Buffer": rows["abc_buffer"].map(formats.percent, na_action="ignore")}
        return [Table(_by_year(report, columns), "Basis for the OFL.", decimals={"M": 2}, note=_origin(report))]
    tables: list[Table] = []
    for scale in report.weights:
        columns = {"Tier": rows["tier"], "BMSY": scale(rows["b_msy"]), name: scale(rows["mmb_projected"])}
        columns |= {"B/BMSY": rows["status"].map(_as_recorded), "FOFL": rows["f_ofl"]}
        columns |= {"γ": rows["gamma"], **last} if report.params.tier == 4 else last
        caption = (
            f"Basis for the OFL. Biomass is in {scale.label} and is as projected for each year; rates are per year."
        )
        decimals = {"B/BMSY": 2, "FOFL": 2 if rows["f_ofl"].min() >= 0.1 else 3, "γ": 1, "M": 2}
        tables.append(Table(_by_year(report, columns), caption, _part(scale, report), decimals, note=_origin(report)))
    return tables


def published_advice(report: Report) -> Table | None:
    """The coming season's row of the adopted record, beside what is computed here if that is comparable."""
    adopted = report.stock.tables["adopted"].set_index("year")
    if report.advice.year not in adopted.index:
        return None
    published, computed = adopted.loc[report.advice.year], _computed(report)
    weights = {"b_msy": "BMSY", "mmb_projected": f"Projected {_biomass(report)}", "ofl": "OFL", "abc": "ABC"}
    lines = [(f"{label} ({report.weight.label})", key, report.weight) for key, label in weights.items()]
    lines[2:2] = [("B/BMSY", "status", formats.AS_IS), ("FOFL (per year)", "f_ofl", formats.AS_IS)]
    lines += [(f"{weights[key]} ({scale.label})", key, scale) for scale in report.weights[1:] for key in ("ofl", "abc")]
    rows = [["Tier", computed["tier"], published["tier"] or None, ""]]
    for label, key, scale in lines:
        if pd.notna(theirs := published[key]):
            gap = computed[key] / theirs - 1 if theirs else np.nan
            rows.append([label, scale(computed[key]), float(scale(theirs)), formats.percent(gap, signed=True)])
    frame = pd.DataFrame(rows, columns=["Quantity", "Computed here", "Published", "Difference"])
    if not report.params.comparable:
        adopted_only = frame[["Quantity", "Published"]].rename(columns={"Published": "Adopted"})
        return Table(adopted_only, f"The advice adopted for {report.year(report.advice.year)}.", mixed=True)
    caption = f"Advice for {report.year(report.advice.year)} as computed here, beside the published values."
    return Table(frame, caption, mixed=True, note="Published values are rounded, which adds to the differences.")


def buffer_history(report: Report) -> Table | None:
    rows = _record(report).dropna(subset=["ofl", "abc"])
    if len(rows) < 2:
        return None
    implied = (1 - rows["abc"] / rows["ofl"].where(rows["ofl"] > 0)).round(2)
    columns = {
        f"{name.upper()} ({scale.label})": scale(rows[name]) for scale in report.weights for name in ("ofl", "abc")
    }
    columns["Buffer"] = rows["abc_buffer"].fillna(implied).map(formats.percent)
    note = " Where no buffer is on record, it is worked out from the OFL and ABC." * bool(
        rows["abc_buffer"].isna().any()
    )
    return Table(_by_year(report, columns), "The buffer in recent years.", note=_origin(report) + note)


def risk_table(report: Report) -> Table | None:
    rows = report.stock.tables["risk"][["category", "concern", "reason"]].map(capitalised)
    return Table(rows.rename(columns=capitalised), "Risk table: the author's levels of concern.") if len(rows) else None


def _tac_name(report: Report) -> str:
    return report.advice.state.label if report.advice.state else "TAC"


def _state_steps(report: Report, rule: StateRule, state: StateAdvice, prefix: str = "") -> list[str]:
    """What a rule looked at and the rate that it gave, as sentences."""
    if state.indicator is None or state.rate is None:
        return []
    scale = report.counts(state.indicator) if rule.indicator.endswith("_number") else report.weight
    against = "" if state.reference is None else f", against a reference level of {scale.text(state.reference)}"
    sentences = (
        f"{prefix}{rule.indicator} is {scale.text(state.indicator)}{against}.",
        f"The harvest rate is {formats.percent(state.rate)} of {rule.applied_to}, before any cap.",
    )
    return [capitalised(sentence.replace("_", " ")) for sentence in sentences]


def state_harvest(report: Report) -> Table | None:
    state, rule = report.advice.state, report.params.state_rule
    if state is None or state.harvest is None:
        return None
    steps = _state_steps(report, rule, state) if rule and not state.areas else []
    for area, part in state.areas.items():
        steps += _state_steps(report, cast(Any, report.params.model).areas[area].state_rule, part, f"{area}: ")
    for district, part in state.districts.items():
        steps += _state_steps(report, cast(StateRule, rule), part, f"{district}: ")
    parts = {name: part.harvest for name, part in {**state.areas, **state.districts}.items()} | dict(state.allocations)
    rows = {f"{state.label} by the rule": state.harvest, **{f"of which {name}": part for name, part in parts.items()}}
    shown = not report.limits.parts_confidential
    rows |= {"Total catch if it is landed, with dead discards": state.total_catch} if shown else {}
    rows |= {"ABC": report.advice.abc}
    rows |= {f"Largest {state.label} within the ABC": state.within_abc} if shown and not state.fits_abc else {}
    amounts = pd.Series(rows, dtype=float)
    frame = pd.DataFrame({f"Catch ({scale.label})": scale(amounts) for scale in report.weights})
    caption = f"The State's harvest rule for {report.year(report.advice.year)}, against the ABC."
    return Table(frame.reset_index(names="Limit"), caption, mixed=True, note=" ".join(steps))
