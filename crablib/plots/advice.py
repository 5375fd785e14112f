"""The control rule, and the distributions of the OFL and of status."""

from dataclasses import replace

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
    b_msy, f_msy, rule = limits.b_msy or 0.0, limits.f_msy or 0.0, report.params.control_rule
    past = past.assign(label=past["year"].map(report.year))
    now = pd.DataFrame({"biomass": [limits.mmb_projected], "rate": [limits.f_ofl]})
    right = 1.08 * max(1.4 * b_msy, *now["biomass"], *past["biomass"])
    status = np.array([0, rule.beta, rule.beta + 1e-6, 1, right / b_msy])
    line = pd.DataFrame({"biomass": status * b_msy, "rate": f_msy * share_of_f_msy(status, rule), "order": range(5)})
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
        marks.mark_text(align="left", dx=4, baseline="top").encode(y=alt.YValue(0), text=alt.Text("label:N")),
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


def control_rule(models: Models, status: float | None = None, f: float | None = None) -> list[Figure]:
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


@forms.for_each_model
def distributions(report: Report) -> Figure | None:
    scales = {"ofl": report.weight, "status": formats.AS_IS}
    titles = {"ofl": f"OFL ({report.weight.label})", "status": "Projected B/BMSY"}
    curves = []
    for name, scale in scales.items():
        sources = by_source(report, name)
        ends = [each.quantile(share) for each in sources.values() for share in (0.001, 0.995)]
        for source, each in sources.items():
            edges = np.linspace(min(ends), max(ends), 31)
            density = np.diff([each.chance_below(edge) for edge in edges]) / scale(np.diff(edges))
            middles = scale((edges[1:] + edges[:-1]) / 2)
            curves.append(pd.DataFrame({"panel": titles[name], "source": source, "value": middles, "density": density}))
    if not curves:
        return None
    data = pd.concat(curves)
    chart = (
        alt.Chart(data)
        .mark_line()
        .encode(
            x=alt.X("value:Q", title=None, scale=alt.Scale(zero=False, nice=False), axis=alt.Axis(tickCount=5)),
            y=alt.Y("density:Q", title="Density", axis=alt.Axis(labels=False, ticks=False, grid=False)),
            **theme.by_series("source", data["source"]),
        )
    )
    subject = "the OFL" + " and of stock status" * (data["panel"].nunique() > 1)
    outside = f", and for the OFL an outside CV of {cv:g}" if (cv := report.params.control_rule.outside_cv) else ""
    caption = f"The distribution of {subject}, from uncertainty within the assessment{outside}."
    return Figure(theme.panels(chart, "panel", data["panel"], free="xy"), caption, f"Density curves of {subject}.")
