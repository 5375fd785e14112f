"""The control rule, and the distributions of the OFL and of status."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.distributions import by_source
from crablib._report.frames import capitalised, of_area
from crablib._report.models import Models
from crablib._report.report import Report
from crablib._report.series import directed_f
from crablib.advice.control_rule import share_of_f_msy
from crablib.advice.limits import Limits
from crablib.kinds.areas.settings import Areas
from crablib.plots import forms, theme
from crablib.plots.forms import Figure


def _past_fishing(report: Report, area: str) -> pd.DataFrame:
    """Directed F against biomass in past years. A year with a confidential directed catch is left out."""
    mmb = of_area(report.tables["area_mmb" if area else "mmb"], area).set_index("year")["value"]
    return pd.DataFrame({"biomass": mmb, "rate": directed_f(report, area)}).dropna().reset_index(names="year")


def _rule_chart(report: Report, limits: Limits, past: pd.DataFrame) -> alt.LayerChart:
    b_msy, f_msy = limits.b_msy or 0.0, limits.f_msy or 0.0
    past = past.assign(label=past["year"].map(report.year))
    now = pd.DataFrame({"biomass": [limits.mmb_projected], "rate": [limits.f_ofl]})
    right = 1.08 * max(1.4 * b_msy, *now["biomass"], *past["biomass"])
    line = _rule_line(report, limits, right)
    levels = pd.DataFrame({"biomass": [b_msy / 2, b_msy], "label": ["MSST", "BMSY"]})

    title = f"{capitalised(report.params.biomass_label)} ({report.weight.label})"
    x = alt.X("biomass:Q", title=title, scale=alt.Scale(domain=[0, right], nice=False), axis=alt.Axis(tickCount=8))
    top = 1.18 * max(f_msy, limits.f_ofl or 0, *past["rate"])
    y = alt.Y("rate:Q", title="Directed F (per year)", scale=alt.Scale(domain=[0, top], nice=False))
    coming = f"FOFL for {report.year(report.advice.year)}"
    key = {"Control rule": (theme.INK, forms.LINE), coming: (theme.ORANGE, "diamond")}
    key |= {"Past years": (theme.BLUE, "circle")} if len(past) else {}
    marks, years = alt.Chart(levels).encode(x=x), alt.Chart(past).encode(x=x, y=y)
    layers = [
        marks.mark_rule(strokeDash=[4, 3], color=theme.GREY),
        marks.mark_text(align="left", dx=4, dy=alt.ExprRef("datum.label == 'MSST' ? 14 : 0"), baseline="top").encode(
            y=alt.YValue(0), text=alt.Text("label:N")
        ),
        forms.keyed(alt.Chart(line).mark_line().encode(x, y, order=alt.Order("order:Q")), "Control rule", key),
    ]
    if len(past):
        named = past["year"][[past["rate"].idxmax(), past["biomass"].idxmax(), past.index[-1]]].tolist()
        labels = years.transform_filter(alt.FieldOneOfPredicate("year", named)).encode(text=alt.Text("label:N"))
        layers += [
            years.mark_line(strokeWidth=0.7, opacity=0.45).encode(order=alt.Order("year:Q")),
            forms.keyed(years.mark_point(size=22), "Past years", key),
            labels.mark_text(dy=-9, stroke="white", strokeWidth=3),
            labels.mark_text(dy=-9),
        ]
    point = alt.Chart(now).mark_point(shape="diamond", size=220, stroke=theme.INK, strokeWidth=1)
    return forms.layered(*layers, forms.keyed(point.encode(x, y), coming, key))


def _rule_line(report: Report, limits: Limits, right: float) -> pd.DataFrame:
    b_msy, rule = limits.b_msy or 0.0, report.params.control_rule
    status = np.array([0, rule.beta, rule.beta + 1e-6, 1, right / b_msy])
    rates = (limits.f_msy or 0.0) * share_of_f_msy(status, rule)
    return pd.DataFrame({"biomass": status * b_msy, "rate": rates, "order": range(5)})


def _overlaid_rules(models: Models) -> Figure | None:
    found = [
        (name, area, report, limits, _past_fishing(report, area))
        for name, report in models.reports.items()
        for area, limits in (report.limits.areas or {"": report.limits}).items()
        if limits.b_msy and limits.f_msy is not None
    ]
    if not found:
        return None
    right = 1.08 * max(
        models.factors[name][0] * max(1.4 * (limits.b_msy or 0), limits.mmb_projected or 0, *past["biomass"])
        for name, _, _, limits, past in found
    )
    parts = []
    for name, area, report, limits, past in found:
        factor = models.factors[name][0]
        now = pd.DataFrame({"biomass": [limits.mmb_projected], "rate": [limits.f_ofl]})
        own = {"rule": _rule_line(report, limits, right / factor), "past": past, "now": now}
        rows = pd.concat(rows.assign(part=part) for part, rows in own.items() if len(rows))
        parts.append(rows.assign(model=name, panel=area, biomass=rows["biomass"] * factor))
    data = pd.concat(parts)[["model", "panel", "part", "biomass", "rate", "order"]]
    name = models.base.params.biomass_label
    x = alt.X("biomass:Q", title=f"{capitalised(name)} ({models.units.weight.label})", axis=alt.Axis(tickCount=8))
    colours = forms.by_model(models, data)
    base = alt.Chart(data).encode(x=x, y=alt.Y("rate:Q", title="Directed F (per year)"), color=colours["color"])
    chart = forms.layered(
        base.transform_filter("datum.part == 'rule'").mark_line().encode(order=alt.Order("order:Q"), **colours),
        base.transform_filter("datum.part == 'past'").mark_point(size=18, opacity=0.6),
        base.transform_filter("datum.part == 'now'").mark_point(shape="diamond", size=200, stroke=theme.INK),
    )
    caption = "Each model's control rule, which bends at its BMSY, with the coming season as a diamond."
    if (data["part"] == "past").any():
        caption += f" Dots are past years' directed fishing mortality against {name}."
        caption += " Years with a confidential catch are left out." * bool(models.base.years_without_totals)
    chart = theme.panels(chart, "panel", data["panel"], columns=1, height=200, free="")
    return Figure(chart, caption, "Fishing mortality against biomass, with a control rule for each model.")


def control_rule(models: Models, status: float | None = None, f: float | None = None) -> list[Figure]:
    if models.several and status is None and f is None:
        return forms.as_list(_overlaid_rules(models))
    return forms.for_each_model(lambda report: _control_rule(report, status, f))(models)


def _control_rule(report: Report, status: float | None, f: float | None) -> list[Figure]:
    figures = []
    for area, limits in (report.limits.areas or {"": report.limits}).items():
        if not limits.b_msy or limits.f_msy is None:
            continue
        if status is not None:
            share = float(share_of_f_msy(status, report.params.control_rule))
            limits = replace(limits, mmb_projected=status * limits.b_msy, f_ofl=share * limits.f_msy)
        limits = limits if f is None else replace(limits, f_ofl=f)
        past = _past_fishing(report, area)
        caption = f"The control rule{f' for {area}' if area else ''}, with the coming season as a diamond."
        if isinstance(areas := report.params.model, Areas) and areas.combine == "one_status":
            caption += " Its rate follows the status of the whole stock, and so may lie off the area's own line."
        if len(past):
            caption += f" Dots are past years' directed fishing mortality against {report.params.biomass_label}."
            caption += " Years with a confidential catch are left out." * bool(report.years_without_totals)
        alt_text = (
            "Fishing mortality against biomass. "
            f"The rule rises from zero to {formats.rate(limits.f_msy or 0)} at BMSY. "
            f"The coming season lies at {formats.percent(limits.status or 0)} of BMSY."
        )
        figures.append(Figure(_rule_chart(report, limits, past), caption, alt_text))
    return figures


def _distributions(models: Models, cumulative: bool) -> tuple[Any, str] | None:
    """A panel for the OFL and one for status, and the words for them. Each model shows the one that its advice uses."""
    titles, curves = {"ofl": f"OFL ({models.units.weight.label})", "status": "Projected B/BMSY"}, []
    for name, title in titles.items():
        sources = [
            (model, source, each, models.factors[model][0] if name == "ofl" else 1.0)
            for model, report in models.reports.items()
            for source, each in list(by_source(report, name).items())[: 1 if models.several else None]
            if model not in models.withheld
        ]
        ends = [each.quantile(share) * factor for *_, each, factor in sources for share in (0.001, 0.995)]
        for model, source, each, factor in sources:
            edges = np.linspace(min(ends), max(ends), 61 if cumulative else 31)
            below = np.array([each.chance_below(edge / factor) for edge in edges])
            x, y = (edges, below) if cumulative else ((edges[1:] + edges[:-1]) / 2, np.diff(below) / np.diff(edges))
            curves.append(pd.DataFrame({"panel": title, "model": model, "source": source, "value": x, "density": y}))
    if not curves:
        return None
    data, y_field = pd.concat(curves), "chance" if cumulative else "density"
    axis = alt.Axis(format="%") if cumulative else alt.Axis(labels=False, ticks=False, grid=False)
    chart = alt.Chart(data.rename(columns={"density": y_field})).mark_line()
    chart = chart.encode(
        x=alt.X("value:Q", title=None, scale=alt.Scale(zero=False, nice=False), axis=alt.Axis(tickCount=5)),
        y=alt.Y(f"{y_field}:Q", title="Chance of being lower" if cumulative else "Density", axis=axis),
        **forms.by_model(models, data) or theme.by_series("source", data["source"]),
    )
    subject = "the OFL" + " and of stock status" * (data["panel"].nunique() > 1)
    return theme.panels(chart, "panel", data["panel"], free="xy"), subject


def distributions(models: Models) -> Figure | None:
    if (drawn := _distributions(models, cumulative=False)) is None:
        return None
    cvs = dict.fromkeys(f"{cv:g}" for each in models.reports.values() if (cv := each.params.control_rule.outside_cv))
    outside = f", and for the OFL an outside CV of {' or '.join(cvs)}" if cvs else ""
    caption = f"The distribution of {drawn[1]}, from uncertainty within the assessment{outside}."
    return Figure(drawn[0], caption, f"Density curves of {drawn[1]}.")


def cumulative_distributions(models: Models) -> Figure | None:
    if (drawn := _distributions(models, cumulative=True)) is None:
        return None
    caption = f"The cumulative distribution of {drawn[1]}: the chance that the true value is below each level."
    return Figure(drawn[0], caption, f"Rising curves of the cumulative probability of {drawn[1]}.")
