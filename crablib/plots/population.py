"""What the models estimate about the stock: its rates, its recruits and its biomass."""

from typing import Any

import altair as alt
import pandas as pd

from crablib._report import formats, series, stock_size
from crablib._report.fitted_models import some_of
from crablib._report.frames import capitalised, in_parts, labels
from crablib._report.models import Models
from crablib.fitting.parameters import Role
from crablib.plots import forms, theme
from crablib.plots.composing import either
from crablib.plots.forms import Figure

_MOST_PERIODS = 5  # beyond this many curves for one group, the earlier ones share a line in the legend
_MOST_SPANS = 3  # of years, that a curve gets panels for when models are compared


def _periods(rows: pd.DataFrame) -> pd.DataFrame:
    """Curves with a `series` name made of their sex and years, and a `line` that tells every one apart."""
    first, last = rows["first_year"].astype(int).astype(str), rows["last_year"].astype(int).astype(str)
    groups = rows.groupby("sex")["first_year"]
    period = first.where(first == last, first + "–" + last).where(groups.transform("nunique") > 1, "")
    crowded = (groups.transform("nunique") > _MOST_PERIODS) & (rows["first_year"] < groups.transform("max"))
    rows = rows.assign(period=period.mask(crowded, "earlier years"), line=rows["first_year"], faint=crowded)
    return rows.assign(series=labels(rows, "sex", "period"))


def _curve_panels(rows: pd.DataFrame, panel: pd.Series, y_title: str) -> Any:
    """A panel of curves at size for each name. Each has its own legend, since periods differ between fleets."""
    alone = panel.nunique() == 1
    scale = alt.Scale(domain=[0, float(rows["value"].max())], nice=True)
    drawn = []
    for name, curves in rows.groupby(panel, sort=False):
        data = _periods(curves)[["series", "line", "faint", "size", "value"]]
        chart = forms.lines(data, forms.size_axis(), y_title, theme.WIDTH if alone else 275)
        faint = either(alt.OpacityValue, "datum.faint", 0.18, 1)
        chart = chart.encode(y=alt.Y("value:Q", title=y_title, scale=scale), detail=alt.Detail("line:N"), opacity=faint)
        drawn.append(chart.properties(title=name, height=190 if alone else 120))
    if alone:
        return drawn[0]
    grid = alt.concat(*drawn, columns=2, spacing=24)
    return grid.resolve_scale(color="independent", strokeDash="independent")


def _by_user(models: Models, rows: pd.DataFrame) -> pd.DataFrame:
    """Where one model shares a curve among fleets that another gives a curve each, it goes in each fleet's panel."""
    if (gears := models.rows("gears")) is None:
        return rows
    others = {model: set(rows["fleet"][rows["model"] != model]) for model in models.reports}
    named = [
        user in others[model] and gear not in others[model]
        for model, gear, user in gears[["model", "fleet", "user"]].itertuples(index=False)
    ]
    rows = rows.merge(gears[named], how="left", on=[c for c in ("model", "area", "fleet") if c in gears])
    return rows.assign(fleet=rows["user"].fillna(rows["fleet"]))


def _overlaid_curves(models: Models, rows: pd.DataFrame, y_title: str) -> tuple[Any, str]:
    """A panel for each fleet, sex and span of years in which no model's curve changes; and a note on those left out."""
    panels, cut = [], False
    for name, own in rows.groupby(labels(rows, "area", "sex", always=("fleet",)), sort=False):
        changes = own["first_year"][own["first_year"] > own.groupby("model")["first_year"].transform("min")]
        firsts = [int(own["first_year"].min()), *sorted(set(changes.astype(int)))]
        spans = list(zip(firsts, [*(year - 1 for year in firsts[1:]), int(own["last_year"].max())], strict=True))
        if len(spans) > _MOST_SPANS:  # the models may end in different years
            latest = own[own["last_year"] == own.groupby("model")["last_year"].transform("max")]
            panels.append(latest.assign(panel=f"{name}, latest"))
            cut = True
            continue
        for first, last in spans:
            years = formats.year_spans(range(first, last + 1)) * (len(spans) > 1)
            within = own[(own["first_year"] <= last) & (own["last_year"] >= first)]
            panels.append(within.assign(panel=", ".join(filter(None, [str(name), years]))))
    data = pd.concat(panels)[["model", "panel", "size", "value"]]
    chart = forms.model_lines(models, data, forms.size_axis(), y_title)
    columns = 3 if data["panel"].nunique() > 4 and data["panel"].str.len().max() <= 28 else 2
    note = " Of a curve that changes often, only each model's latest is drawn." * cut
    return theme.panels(chart, "panel", data["panel"], columns, height=120, free=""), note


def _curves(models: Models, curve: str, y_title: str, caption: str, fleet: str | None = None) -> Figure | None:
    if (rows := models.rows("curves")) is None:
        return None
    rows = rows[rows["curve"] == curve]
    rows = rows[rows.groupby("fleet")["value"].transform("max") > 1e-6]  # a fleet that keeps nothing needs no panel
    if rows.empty:
        return None
    if models.several:
        rows = _by_user(models, rows) if curve == "selectivity" else rows
        chart, note = _overlaid_curves(models, forms.chosen(rows, "fleet", fleet), y_title)
        note += forms.lacking_note(models, rows, "such curve")
    else:
        rows = forms.chosen(rows, "fleet", fleet)
        chart, note = _curve_panels(rows, labels(rows, "area", always=("fleet",)), y_title), ""
    return Figure(chart, caption + note, f"Line charts of {curve} against size{' for each model' * models.several}.")


def selectivity(models: Models, fleet: str | None = None) -> Figure | None:
    return _curves(models, "selectivity", "Selectivity", "Selectivity at size of each fleet and survey.", fleet)


def retention(models: Models, fleet: str | None = None) -> Figure | None:
    return _curves(
        models, "retention", "Share kept", "Retention: the share of crab caught at each size that are kept.", fleet
    )


def molting(models: Models) -> Figure | None:
    rows = models.rows("curves")
    if rows is None or rows["value"][rows["curve"] == "molting"].min() > 1 - 1e-6:
        return None
    return _curves(models, "molting", "Probability", "The probability of molting in a year, by size.")


def maturity(models: Models) -> Figure | None:
    if (numbers := models.base.tables.get("numbers")) is not None and numbers["maturity"].nunique() > 1:
        return _curves(models, "maturity", "Probability", "The probability of maturing, by the size reached in a molt.")
    return _curves(models, "maturity", "Share mature", "Maturity at size.")


def natural_mortality_at_size(models: Models) -> Figure | None:
    return _curves(models, "natural mortality", "M (per year)", "Natural mortality by size.")


def growth(models: Models) -> Figure | None:
    if (rows := models.rows("growth")) is None:
        return None
    rows = rows[rows["share"] > 0.001]
    rows = forms.beside(models, rows.assign(group=labels(rows, "area", "sex")), "group")
    latest = rows[rows["last_year"] == rows.groupby("panel")["last_year"].transform("max")]
    data = latest[["panel", "from_size", "to_size", "share"]]
    base = alt.Chart(data).encode(x=forms.size_axis("Size before molting (mm)", "from_size"))
    y = alt.Y("to_size:Q", title="Size after molting (mm)", scale=alt.Scale(zero=False, nice=False, padding=12))
    diameter = min(26, 220 / data["to_size"].nunique() + 3)
    area = alt.Size("share:Q", title="Share of molters", scale=alt.Scale(domain=[0, 1], range=[0, diameter**2]))
    no_growth = base.mark_line(color=theme.GREY, strokeDash=[4, 3], strokeWidth=1).encode(y=alt.Y("from_size:Q"))
    chart = no_growth + base.mark_circle(opacity=0.85).encode(y=y, size=area.legend(values=[0.1, 0.5, 1]))
    when = ", in the latest period" if len(latest) < len(rows) else ""
    return Figure(
        theme.panels(chart, "panel", data["panel"], height=220),
        f"Growth: the sizes that molting crab reach{when}. The dashed line is no growth.",
        "A bubble plot of size after molting against size before it.",
    )


def natural_mortality_by_year(models: Models) -> Figure | None:
    rows = models.rows("natural_mortality")
    if rows is None or rows["rate"].round(6).nunique() == 1:
        return None
    data = rows.assign(series=labels(rows, "area", "sex", "maturity"), value=rows["rate"])
    if models.several:
        data = data[["model", "series", "year", "value"]]
        chart = forms.model_lines(models, data, theme.year_axis(ticks=5), "M (per year)", interpolate="step")
        chart = theme.panels(chart, "series", data["series"], free="")
    else:
        chart = forms.lines(data[["series", "year", "value"]], theme.year_axis(), "M (per year)", interpolate="step")
        chart = chart.properties(height=200)
    return Figure(chart, "Natural mortality by year.", "A step chart of natural mortality by year.")


def fishing_mortality(models: Models, fleet: str | None = None) -> Figure | None:
    if (rows := models.rows("fishing_mortality")) is None:
        return None
    rows = forms.chosen(rows, "fleet", fleet)
    data = rows.assign(panel=labels(rows, "area", always=("fleet",)))[
        ["model", "panel", "year", "rate", "confidential"]
    ]
    data = data[data["panel"].isin(data[(data["rate"] > 0) | data["confidential"]]["panel"])]
    if models.several:
        x, y = forms.all_years(data), alt.Y("rate:Q", title="F (per year)")
        line = alt.Chart(data).mark_line().encode(x=x, y=y, **forms.by_model(models, data))
        chart = theme.panels(forms.with_marks(data, x, line), "panel", data["panel"], height=100, free="xy")
    else:
        chart = forms.yearly_bars(data.drop(columns="model"), "panel", "rate", "F (per year)")
    caption = "Fishing mortality on fully selected males, by fleet." + forms.confidential_note(data)
    return Figure(chart, caption, "Fishing mortality by year, with a panel for each fleet.")


def recruits(models: Models) -> Figure | None:
    if (rows := models.rows("recruits")) is None:
        return None
    title, data = f"Male recruits ({models.units.counts(0).label})", rows[["year", "value", "lower", "upper"]]
    # An interval on a year class that the data barely see can dwarf every estimate.
    top = min(data["upper"].fillna(data["value"]).max(), 2 * data["value"].max())
    if models.several:
        chart = forms.with_interval(
            data.assign(series=rows["model"], upper=data["upper"].clip(upper=top)), title, models
        )
    else:
        base = alt.Chart(data).encode(x=theme.year_axis())
        y = alt.Y("value:Q", title=title, scale=alt.Scale(domain=[0, top]))
        bars = base.mark_bar(size=forms.bar_width(data["year"]), color=theme.SKY).encode(y=y)
        chart = bars + base.mark_rule(clip=True).encode(y=alt.Y("lower:Q"), y2=alt.Y2("upper:Q"))
    caption = "Male recruits by year" + " and model" * models.several
    caption += ", with 95% intervals." if data["lower"].notna().any() else "."
    caption += " The longest intervals are cut off at the top." * bool(data["upper"].max() > top)
    peak = data["year"][data["value"].idxmax()]
    return Figure(chart, caption, f"Recruits by year. The largest year class is that of {peak}.")


def recruitment_errors(models: Models) -> Figure | None:
    parts = []
    for name, report in models.reports.items():
        if (rows := report.tables.get("parameters")) is not None:
            about = pd.DataFrame(report.unmasked.model.parameters.about, index=rows.index)
            own = about.assign(model=name, value=rows["sd"]).dropna(subset=["year", "value"])
            parts.append(own[own["role"] == Role.RECRUIT_DEVIATION])
    if not parts or (rows := pd.concat(parts)).empty:
        return None
    data = rows.assign(panel=rows["area"], year=rows["year"].astype(int))[["model", "panel", "year", "value"]]
    chart = forms.model_lines(models, data, theme.year_axis(), "Standard error")
    return Figure(
        theme.panels(chart, "panel", data["panel"], columns=1, free=""),
        "Standard errors of the deviations in log recruitment. "
        "They are largest for year classes that the data barely see.",
        "The standard error of each year's recruitment deviation, by year.",
    )


def numbers_at_size(models: Models) -> list[Figure]:
    if (rows := models.rows("numbers")) is None:
        return []
    rows = forms.beside(models, rows.assign(group=labels(rows, "area", "sex")), "group")
    data = rows.groupby(["group", "panel", "year", "size"], sort=False)["number"].sum().reset_index()
    data = data[data["number"] > 0.001 * data.groupby("panel")["number"].transform("max")]  # smaller would not show
    return [
        Figure(
            forms.bubbles(
                data.loc[data["group"].isin(names)].drop(columns="group"), "number", models.units.counts(0).label
            ),
            f"Numbers of crab at size at the start of each year{part}. A circle's area is in proportion to the number.",
            "Bubble plots of the number of crab in each size class and year.",
        )
        for part, names in in_parts(data["group"], max(1, 8 // len(models.reports)))
    ]


def abundance(models: Models) -> Figure | None:
    if (rows := stock_size.abundance(models)) is None:
        return None
    data = rows.assign(panel=rows["group"].map(capitalised), value=rows["number"])[["model", "panel", "year", "value"]]
    chart = forms.model_lines(models, data, theme.year_axis(ticks=5), capitalised(models.units.counts(0).label))
    groups = formats.listed(rows["group"].unique())
    return Figure(
        theme.panels(chart, "panel", data["panel"], free="y"),
        f"Numbers of {groups} at the start of each year.",
        f"Lines of the number of {groups} by year.",
    )


def exploitation_rate(models: Models) -> Figure | None:
    parts = [stock_size.exploitation_rates(report).assign(model=name) for name, report in models.reports.items()]
    data = pd.concat(parts, ignore_index=True)
    if not (data["value"] > 0).any():
        return None
    x = forms.all_years(data)
    chart = forms.with_marks(data, x, forms.model_lines(models, data, x, "Share"))
    above_one = " A catch can exceed a biomass that is measured after it, or leaves out some of the crab caught."
    above_one *= bool((data["value"] > 1).any())
    return Figure(
        theme.panels(chart, "panel", data["panel"], free="xy"),
        f"Exploitation rates by weight.{above_one}{forms.confidential_note(data)}",
        "Lines of each year's catch as a share of biomass.",
    )


def mmb(models: Models, levels: bool = True) -> Figure | None:
    if (rows := models.rows("mmb")) is None:
        return None
    report = models.base
    name, published = capitalised(report.params.biomass_label), series.latest_published(models.units)
    data = rows.assign(series=rows["model"] if models.several else "This assessment" if len(published) else "")
    caption = f"{name} by year" + " and model" * models.several
    caption += (", with 95% intervals" if models.several else ", with its 95% interval") * bool(
        data["lower"].notna().any()
    )
    if len(published) and (models.listed or not models.several):
        label = f"Published: {published['assessment'].iloc[0]}"
        data = pd.concat([data, published.assign(value=published["mmb"], series=label)])
        caption += ", beside the published series"
    data = data[["series", "year", "value", "lower", "upper"]]
    weight, first = models.units.weight, next(iter(models.reports))
    chart = forms.with_interval(data, f"{name} ({weight.label})", models)
    if levels and report.limits.b_msy is not None and report.advice.msst is not None:
        factor = models.factors[first][0]
        chart = forms.with_levels(chart, {"BMSY": report.limits.b_msy * factor, "MSST": report.advice.msst * factor})
        caption += f". BMSY and MSST are those of model {first}" * models.several
    peak = rows.loc[rows["value"].idxmax()]
    alt_text = (
        f"A line chart of {name} from {rows['year'].min()} to {rows['year'].max()}. "
        f"It peaks at {weight.text(peak['value'])} in {report.year(peak['year'])}."
    )
    return Figure(chart, f"{caption}.", alt_text)


def alternatives(models: Models) -> Figure | None:
    return mmb(others) if (others := some_of(models.lead, compared=False)) else None


def comparison(models: Models) -> Figure | None:
    return mmb(others) if (others := some_of(models.lead, compared=True)) else None


def mmb_by_area(models: Models) -> Figure | None:
    if (rows := models.rows("area_mmb")) is None:
        return None
    name = capitalised(models.base.params.biomass_label)
    title, data = f"{name} ({models.units.weight.label})", rows[["model", "year", "value"]].assign(series=rows["area"])
    if models.several:
        chart = forms.model_lines(models, data, theme.year_axis(ticks=5), title)
        chart = theme.panels(chart, "series", data["series"], free="")
    else:
        chart = forms.lines(data.drop(columns="model"), theme.year_axis(), title).properties(height=200)
    return Figure(chart, f"{name} by area.", "A line chart of biomass by year for each area.")
