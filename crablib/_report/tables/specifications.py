"""The tables that go to the Council: status and catch, the basis for the OFL, published advice, buffers and risk."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from crablib._report import formats
from crablib._report.formats import AS_IS
from crablib._report.frames import capitalised
from crablib._report.record import (
    CATCHES,
    Row,
    advised,
    advised_years,
    as_printed,
    basis,
    recorded_rows,
    table_of_record,
)
from crablib._report.report import Report
from crablib._report.table import Table
from crablib._schema.dates import date_in_season
from crablib._schema.document import slug
from crablib._schema.printed import PRINTED
from crablib._schema.review import RISK_CATEGORIES, is_scored, risk_category, risk_level

_PAST_YEARS = 5
_PAST_BUFFERS = 10
_SAME_CATCH = 0.01  # beyond the record's rounding
_BASIS = ("tier", "b_msy", "mmb_projected", "f_ofl")


def _rows(report: Report, *columns: str, past: int = _PAST_YEARS) -> list[Row]:
    """Recent years as they were adopted and the coming ones as computed, where they have any of the columns."""
    rows, advice, last = recorded_rows(report.stock.tables["adopted"]), report.advice, report.last_year
    if report.params.comparable:
        for year in advised_years(report):
            # What is on record for a coming year is other advice, so only the words about it are kept.
            old = rows.get(year, Row(year))
            same_buffer = old["abc_buffer"] in (None, advice.buffer)
            words = {"footnote": old["footnote"], "buffer_reason": old["buffer_reason"] if same_buffer else None}
            rows[year] = Row(year, words, advised(report) | {"mmb": report.limits.mmb_projected})
        if not report.params.stand_in and advice.mmb_last is not None:  # a stand-in may measure another biomass
            rows[last] = replace(rows.get(last, Row(last)), new={"msst": advice.msst, "mmb": advice.mmb_last})
    shown = [row for _, row in sorted(rows.items()) if row.has(*columns)]
    return [row for row in shown if row.year <= last][-past:] + [r for r in shown if r.year in advised_years(report)]


def biomass_name(report: Report) -> str:
    """The name for a column of both adopted and computed biomass, which a stand-in may define in its own way."""
    label = report.params.biomass_label
    return "biomass" if report.params.stand_in and label != "MMB" else label


def proxies(report: Report) -> tuple[str, str]:
    """What the tier calls BMSY and FMSY: B35% and F35% in Tier 3."""
    share = f"{100 * report.params.control_rule.spr_target:g}%" if report.params.tier == 3 else "MSY"
    return f"B{share}", f"F{share}"


def _part(scale: formats.Scale, report: Report) -> str:
    return "" if len(report.weights) == 1 else "tonnes" if scale == report.weight else "pounds"


def _origin(report: Report, rows: list[Row]) -> str:
    """What the entries that are not shaded are."""
    if not report.params.comparable:
        return "All entries are as adopted. The stand-in's own numbers are not comparable with them, and are left out."
    if all(row.recorded.get("year") is None for row in rows):
        return "No earlier values are on record."
    if report.params.stand_in:
        return "They come from a stand-in model. The others are as adopted, and may not be comparable with them."
    return "The others are as adopted at the time."


def _dated(report: Report) -> str:
    """The day on which biomass is measured, with the coming season as an example if it spans two years."""
    date, year = report.params.biomass_date, report.advice.year
    if not date or report.params.tier == 5:
        return ""
    example = date_in_season(date, year, report.params.year_style)
    which = f": for {report.year(year)}, {example}" * (report.params.year_style == "crab_year")
    return f" {capitalised(biomass_name(report))} is on {date}{which}."


def _catch_gaps(report: Report, rows: list[Row], scale: formats.Scale) -> Iterator[str]:
    """The catches that the assessment counts, where they are not those on record."""
    for column, part in zip(CATCHES, ("retained", "total"), strict=True):
        counted, gaps = report.total_removals[part]["value"].dropna(), []
        for row in rows:
            if row[column] is not None and row.year in counted.index:
                rounding = min((each.rounding(report.params.units.weight) for each in row.printed(column)), default=0.0)
                if abs(counted[row.year] - row[column]) > rounding + _SAME_CATCH * row[column]:
                    gaps.append(f"{scale.text(counted[row.year])} in {report.year(row.year)}")
        if gaps:
            yield f"a {part} catch of {formats.listed(gaps)}"


def _counting(report: Report) -> str:
    catch = report.unmasked.stock.tables["catch"]
    by_number = (catch["weight"].isna() & (catch["number"] > 0)).any()
    weighs = "turns numbers of crab into weight by its own weights at size, and " * bool(by_number)
    return f"The assessment {weighs}counts dead discards by its own data and handling mortality."


def why_catches_differ(report: Report) -> str:
    """For the table of catch as the assessment counts it."""
    if "catch" not in report.stock.tables:
        return ""
    return f"{_counting(report)} So these may differ from landed weights, and from the catches in the status table."


def _two_catches(report: Report, rows: list[Row], scale: formats.Scale) -> str:
    has_catch = "catch" in report.stock.tables and "removals" in report.tables and report.params.comparable
    if not has_catch or not (gaps := list(_catch_gaps(report, rows, scale))):
        return ""
    return (
        f" Catches are those on record, by which overfishing is judged. {_counting(report)} "
        f"So section D has {', and '.join(gaps)}."
    )


def status_and_catch(report: Report) -> list[Table]:
    biomass = {"MSST": "msst", capitalised(biomass_name(report)): "mmb"} if report.params.tier < 5 else {}
    limit = report.advice.state.label if report.advice.state else "TAC"
    names = biomass | {
        limit: "tac",
        "Retained catch": CATCHES[0],
        "Total catch": CATCHES[1],
        "OFL": "ofl",
        "ABC": "abc",
    }
    rows = _rows(report, *names.values())
    # As in a SAFE, a coming season's biomass is the projected one.
    rows = [_with_projected(row) if row.year > report.last_year else row for row in rows]
    years = {
        finding: formats.year_spans(found, report.params.year_style)
        for finding in ("yes", "no")
        if (found := [r.year for r in rows if r["total_catch"] is None and _finding(r) == finding])
    }
    findings = "".join(
        f" By the record, overfishing {'occurred' if finding == 'yes' else 'did not occur'} in {spans}."
        for finding, spans in years.items()
    )
    return [
        table_of_record(
            report,
            rows,
            {header: (name, scale) for header, name in names.items()},
            f"Status and catch specifications ({scale.label}).",
            _part(scale, report),
            _origin(report, rows) + _dated(report) + findings + _two_catches(report, rows, scale),
        )
        for scale in report.weights
        if rows
    ]


def _finding(row: Row) -> str:
    return (row["overfishing_occurred"] or "").lower()


def _with_projected(row: Row) -> Row:
    if row.has("mmb"):
        return row
    printed = tuple(each._replace(column="mmb") for each in row.printed("mmb_projected"))
    printed += row.recorded.get(PRINTED, ())
    return replace(row, recorded={**row.recorded, "mmb": row["mmb_projected"], PRINTED: printed})


def _basis_tables(report: Report, rows: list[Row], area: str = "") -> Iterator[Table]:
    b_msy, f_msy = proxies(report)
    of_area, name = f" in {area}" * bool(area), capitalised(biomass_name(report))
    for scale in report.weights if rows else ():
        columns = {"Tier": ("tier", AS_IS), b_msy: ("b_msy", scale), name: ("mmb_projected", scale)}
        columns[f"B/{b_msy}"] = ("status", AS_IS)
        if report.params.tier < 4 and any(row.has("f_msy") for row in rows):
            columns[f_msy] = ("f_msy", AS_IS)
        if any(row.has("f_ofl") for row in rows) or not report.limits.areas:
            columns["FOFL"] = ("f_ofl", AS_IS)
        columns |= {"γ": ("gamma", AS_IS)} if report.params.tier == 4 else {}
        columns |= {"Reference years": ("reference_years", AS_IS), "M": ("natural_mortality", AS_IS)}
        columns |= {"OFL": ("ofl", scale)} if area else {}
        units = f"Weights are in {scale.label}, biomass is as projected for each year, and rates are per year."
        part = "_".join(filter(None, (slug(area, "_") if area else "", _part(scale, report))))
        note = _origin(report, rows) + _dated(report)
        yield table_of_record(report, rows, columns, f"Basis for the OFL{of_area}. {units}", part, note)


def ofl_basis(report: Report) -> list[Table]:
    rows = _rows(report, *_BASIS)
    if report.params.tier == 5:
        names = {"Tier": "tier", "Reference years": "reference_years", "M": "natural_mortality", "Buffer": "abc_buffer"}
        columns = {header: (name, AS_IS) for header, name in names.items()}
        return [table_of_record(report, rows, columns, "Basis for the OFL.", note=_origin(report, rows))] * bool(rows)
    tables, record = list(_basis_tables(report, rows)), report.stock.tables["area_basis"]
    computed = report.limits.areas if report.params.comparable else {}
    for area in dict.fromkeys([*computed, *record["area"]]):  # each has a rate of its own
        own = recorded_rows(record[record["area"] == area])
        if area in computed:
            own[report.advice.year] = Row(report.advice.year, new=basis(report, computed[area]))
        recent = [row for year, row in sorted(own.items()) if year <= report.advice.year][-_PAST_YEARS - 1 :]
        tables += _basis_tables(report, recent, area)
    return tables


def published_advice(report: Report) -> Table | None:
    """The coming season's row of the adopted record, beside what is computed here if that is comparable."""
    published, computed = recorded_rows(report.stock.tables["adopted"]).get(report.advice.year), advised(report)
    b_msy, _ = proxies(report)
    weights = {"b_msy": b_msy, "mmb_projected": f"Projected {biomass_name(report)}", "ofl": "OFL", "abc": "ABC"}
    lines = [(f"{label} ({report.weight.label})", key, report.weight) for key, label in weights.items()]
    lines[2:2] = [(f"B/{b_msy}", "status", AS_IS), ("FOFL (per year)", "f_ofl", AS_IS)]
    lines += [(f"{weights[key]} ({scale.label})", key, scale) for scale in report.weights[1:] for key in ("ofl", "abc")]
    if published is None or not (lines := [line for line in lines if published.has(line[1])]):
        return None
    rows, texts = [["Tier", computed["tier"], published["tier"], ""]], {}
    for i, (label, key, scale) in enumerate(lines, 1):
        theirs, texts[i], _ = as_printed(published.printed(key), published[key], scale)
        rows.append([label, scale(computed[key]), theirs, formats.change(scale(computed[key]), theirs)])
    frame = pd.DataFrame(rows, columns=["Quantity", "Computed here", "Published", "Difference"])
    caption = f"Advice for {report.year(report.advice.year)} as computed here, beside the published values."
    note, column = "Published values are rounded, which adds to the differences.", "Published"
    if not report.params.comparable:
        frame, column = frame[["Quantity", "Published"]].rename(columns={"Published": "Adopted"}), "Adopted"
        caption, note = f"The advice adopted for {report.year(report.advice.year)}.", ""
    cells = {(i, list(frame).index(column)): text for i, text in texts.items()}
    return Table(frame, caption, mixed=True, note=note, texts=cells)


def buffer_history(report: Report) -> Table | None:
    """Recorded buffers only: one worked out from a rounded OFL and ABC can be wrong by several points."""
    rows = _rows(report, "abc_buffer", "abc", past=_PAST_BUFFERS)
    if not any(row.recorded.get("year") for row in rows):
        return None
    columns = {f"{name.upper()} ({scale.label})": (name, scale) for scale in report.weights for name in ("ofl", "abc")}
    columns["Buffer"] = ("abc_buffer", AS_IS)
    if any(row.has("buffer_reason") for row in rows):
        columns["Reason"] = ("buffer_reason", AS_IS)
    unknown = f" A buffer that is not on record is shown as {formats.MISSING}."
    note = _origin(report, rows) + unknown * (not all(row.has("abc_buffer") for row in rows))
    return table_of_record(report, rows, columns, "The buffer in recent years.", note=note, footnotes=False)


def risk_table(report: Report) -> Table | None:
    risk = report.stock.tables["risk"].sort_values("line")
    if risk.empty:
        return None
    if is_scored(risk):
        rows = risk.assign(name=risk["category"].map(risk_category)).set_index("name").loc[[*RISK_CATEGORIES.values()]]
        categories, levels = list(rows.index), list(rows["level"].map(risk_level))
    else:
        rows, categories = risk, list(risk["category"].map(capitalised))
        levels = list(risk["concern"].mask(risk["concern"] == "", risk["level"]).map(capitalised))
    frame = pd.DataFrame({"Category": categories, "Concern": levels, "Reason": list(rows["reason"])})
    return Table(frame, "Risk table: the author's levels of concern.", markdown=("Reason",))
