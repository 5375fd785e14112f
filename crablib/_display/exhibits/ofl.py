"""How the OFL comes about: the control rule, and the OFL's steps, parts and variants."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._display.exhibits.population import directed_f
from crablib._report import formats
from crablib._report.frames import capitalised, of_area, without_dust
from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.advice.control_rule import share_of_f_msy
from crablib.advice.limits import Limits
from crablib.diagnostics.applicability import doubtful_conventions
from crablib.plots import forms as charts
from crablib.plots import theme


def _past_fishing(report: Report, area: str) -> pd.DataFrame:
    """Directed F against biomass in past years. A year with a confidential directed catch is left out."""
    mmb = of_area(report.tables["area_mmb" if area else "mmb"], area).set_index("year")["value"]
    return pd.DataFrame({"biomass": mmb, "rate": directed_f(report, area)}).dropna().reset_index(names="year")


def _rule_chart(report: Report, limits: Limits, past: pd.DataFrame) -> alt.LayerChart:
    b_msy, f_msy, rule = report.weight(limits.b_msy), limits.f_msy or 0.0, report.params.control_rule
    past = past.assign(biomass=report.weight(past["biomass"]), label=past["year"].map(report.year))
    now = pd.DataFrame({"biomass": [report.weight(limits.mmb_projected)], "rate": [limits.f_ofl]})
    right = 1.08 * max(1.4 * b_msy, *now["biomass"], *past["biomass"])
    status = np.array([0, rule.beta, rule.beta + 1e-6, 1, right / b_msy])
    line = pd.DataFrame({"biomass": status * b_msy, "rate": f_msy * share_of_f_msy(status, rule), "order": range(5)})
    levels = pd.DataFrame({"biomass": [b_msy / 2, b_msy], "label": ["MSST", "BMSY"]})

    title = f"{capitalised(report.params.biomass_label)} ({report.weight.label})"
    x = alt.X("biomass:Q", title=title, scale=alt.Scale(domain=[0, right], nice=False), axis=alt.Axis(tickCount=8))
    top = 1.18 * max(f_msy, 0, *past["rate"])
    y = alt.Y("rate:Q", title="Directed F (per year)", scale=alt.Scale(domain=[0, top], nice=False))
    coming = f"FOFL for {report.year(report.advice.year)}"
    key = {"Control rule": (theme.INK, charts.LINE), coming: (theme.ORANGE, "diamond")}
    key |= {"Past years": (theme.BLUE, "circle")} if len(past) else {}
    marks, years = alt.Chart(levels).encode(x=x), alt.Chart(past).encode(x=x, y=y)
    layers = [
        marks.mark_rule(strokeDash=[4, 3], color=theme.GREY),
        marks.mark_text(align="left", dx=4, baseline="top").encode(y=alt.YValue(0), text=alt.Text("label:N")),
        charts.keyed(alt.Chart(line).mark_line().encode(x, y, order=alt.Order("order:Q")), "Control rule", key),
    ]
    if len(past):
        named = past["year"][[past["rate"].idxmax(), past["biomass"].idxmax(), past.index[-1]]].tolist()
        labels = years.transform_filter(alt.FieldOneOfPredicate("year", named)).encode(text=alt.Text("label:N"))
        layers += [
            years.mark_line(strokeWidth=0.7, opacity=0.45).encode(order=alt.Order("year:Q")),
            charts.keyed(years.mark_point(size=22), "Past years", key),
            labels.mark_text(dy=-9, stroke="white", strokeWidth=3),
            labels.mark_text(dy=-9),
        ]
    point = alt.Chart(now).mark_point(shape="diamond", size=220, stroke=theme.INK, strokeWidth=1)
    return charts.layered(*layers, charts.keyed(point.encode(x, y), coming, key))


@exhibit
def control_rule(report: Report) -> list[Figure]:
    figures = []
    for area, limits in (report.limits.areas or {"": report.limits}).items():
        if not limits.b_msy or limits.f_msy is None:
            continue
        past = _past_fishing(report, area)
        caption = f"The control rule{f' for {area}' if area else ''}, with the coming season as a diamond."
        if getattr(report.params.model, "combine", "") == "one_status":
            caption += " Its rate follows the status of the whole stock, and so may lie off the area's own line."
        if len(past):
            caption += f" Dots are past years' directed fishing mortality against {report.params.biomass_label}."
            caption += " Years with a confidential catch are left out." * bool(report.years_without_totals)
        alt_text = (
            f"Fishing mortality against biomass. The rule rises from zero to {formats.rate(limits.f_msy)} at BMSY. "
            f"The coming season lies at {formats.percent(limits.status or 0)} of BMSY."
        )
        figures.append(Figure(_rule_chart(report, limits, past), caption, alt_text))
    return figures


def _points(report: Report, limits: Limits) -> dict[str, float | None]:
    unit, name = report.weight.label, report.params.biomass_label
    return {
        f"Unfished {name} ({unit})": report.weight(limits.b_zero),
        f"BMSY ({unit})": report.weight(limits.b_msy),
        f"MSST ({unit})": report.weight(limits.b_msy and limits.b_msy / 2),
        f"Projected {name} ({unit})": report.weight(limits.mmb_projected),
        "B/BMSY": limits.status,
        "M (per year)": limits.natural_mortality,
        "FMSY (per year)": limits.f_msy,
        "FOFL (per year)": limits.f_ofl,
        f"OFL ({unit})": report.weight(limits.ofl),
    }


@exhibit
def reference_points(report: Report) -> Table | None:
    limits, sd = report.limits, report.fit.sd
    if limits.b_msy is None:
        return None
    columns = {area: _points(report, part) for area, part in limits.areas.items()}
    columns["Whole stock" if columns else "Estimate"] = _points(report, limits)
    errors: dict[str, Any] = {
        name: float(sd[name]) for name in ("b_msy", "mmb_projected", "f_msy") if sd.get(name, 0) > 1e-10
    }
    if limits.status_sd is not None:  # the parameters' covariance then holds only part of the error in biomass
        errors.pop("mmb_projected", None)
    frame = pd.DataFrame(columns, dtype=float)
    frame["Standard error"] = pd.Series(_points(report, Limits(report.advice.ofl_sd or np.nan, {}, {}, **errors)))
    frame.loc["B/BMSY", "Standard error"] = float(sd.get("status", np.nan))
    frame = frame.dropna(how="all").dropna(axis=1, how="all").reset_index(names="Quantity")
    return Table(frame, f"Reference points and the OFL for {report.year(report.advice.year)}.", mixed=True)


@exhibit
def ofl_steps(report: Report) -> Table | None:
    rows = []
    for area, limits in {**report.limits.areas, "": report.limits}.items():
        for step in limits.details:
            scale = {"weight": report.weight, "number": report.counts(step.value)}.get(step.measure, formats.AS_IS)
            value = formats.CONFIDENTIAL if step.confidential else float(scale(step.value))
            rows.append((f"{area}: {step.label}" if area else step.label, value, scale.label))
    frame = pd.DataFrame(rows, columns=["Step", "Value", "Unit"])
    return Table(frame, "Steps in the calculation of the OFL.", mixed=True) if rows else None


@exhibit
def ofl_by_fleet(report: Report) -> Table | None:
    limits = report.limits
    if limits.parts_confidential:
        return None
    parts = pd.DataFrame({"Retained": limits.retained, "Dead discards": limits.dead_discards}).fillna(0.0)
    parts = without_dust(parts)
    parts = parts[parts.sum(axis=1) > 0]
    if len(parts) != 1:
        parts = pd.concat([parts, parts.sum().to_frame("All fleets").T])
    columns = {f"{name} ({report.weight.label})": report.weight(part) for name, part in parts.items()}
    columns |= {f"Total ({scale.label})": scale(parts.sum(axis=1)) for scale in report.weights}
    caption = f"The OFL for {report.year(report.advice.year)} by fleet. It is a limit on the total, not an allocation."
    return Table(pd.DataFrame(columns).reset_index(names="Fleet"), caption)


@exhibit
def ofl_variants(report: Report) -> Table | None:
    ofl, variants = report.advice.ofl, report.unmasked.variants
    rows = [("As in this chapter", "", ofl, "")]
    rows += [
        (v.reason, v.setting, v.ofl, formats.percent(v.ofl / ofl - 1, signed=True) if ofl else "") for v in variants
    ]
    readings, settings, ofls, changes = zip(*rows, strict=True)
    columns = {f"OFL ({scale.label})": scale(np.array(ofls)) for scale in report.weights}
    frame = pd.DataFrame({"Reading": readings, "Setting": settings, **columns, "Change": changes})
    return Table(frame, "Other readings of the rules that move the OFL by more than 1%.") if variants else None


@fact
def variant_ofls(report: Report) -> str:
    return formats.listed(report.weight.text(ofl) for ofl in sorted(v.ofl for v in report.unmasked.variants))


@exhibit
def conventions_of_the_fit(report: Report) -> Table | None:
    rows = doubtful_conventions(report.unmasked)
    frame = pd.DataFrame(rows, columns=["Setting", "Reading"])[["Reading", "Setting"]]
    return Table(frame, "Other readings that would change the fit itself.") if rows else None


@fact
def fit_warnings(report: Report) -> str:
    """The assessment's warnings, a line each, other than those on the inputs, which the data section lists."""
    cautions = {str(caution).replace("\n", " ") for caution in report.stock.cautions}
    return "\n".join(text for text in report.unmasked.warnings if text not in cautions)


@fact
def alternative_ofls(report: Report) -> str:
    """A line for each alternative model."""
    models = finding(report, "alternatives").tables.get("models") if report.params.alternatives else None
    return "\n".join(
        f"{row.model}: {formats.CONFIDENTIAL if row.confidential else report.amount(row.ofl)}"
        + ("" if row.converged else ", from a fit that did not converge")
        for row in ([] if models is None else models.iloc[1:].itertuples())
    )
