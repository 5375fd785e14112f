"""The data, as they were given."""

import altair as alt

from crablib._report import formats, series
from crablib._report.frames import labels, zero_if_negligible
from crablib._report.models import Models
from crablib.plots import forms, theme
from crablib.plots.forms import Figure

_PARTS = {"retained": "retained", "dead_discards": "dead discards"}


def data_coverage(models: Models) -> Figure:
    report = models.base
    data = series.coverage(report)
    row = alt.Row("source:N", title=None, sort=list(series.SOURCES.values()))
    chart = (
        alt.Chart(data, width=theme.WIDTH - 170, height=alt.Step(16))
        .mark_point(shape="square", size=min(90, forms.bar_width(data["year"], theme.WIDTH - 170) ** 2 * 1.4))
        .encode(
            x=theme.year_axis(),
            y=alt.Y("series:N", title=None, axis=alt.Axis(labelLimit=210, ticks=False, domain=False, grid=True)),
            row=row.header(labelOrient="top", labelAnchor="start", labelAngle=0),
        )
        .resolve_scale(y="independent")
    )
    span = f"from {data['year'].min()} to {data['year'].max()}"
    alt_text = f"A row of squares for each data series, one square for each year with data, {span}."
    return Figure(chart, "The years for which each series has data.", alt_text)


def weight_at_size(models: Models) -> Figure | None:
    report = models.base
    if (rows := series.given(report, "sizes")) is None:
        return None
    yearly = rows["year"].notna().any()
    data = rows.assign(series=labels(rows, "area", "sex", "maturity")).sort_values(
        "sex", ascending=False, kind="stable"
    )
    data = data.groupby(["series", "size"], sort=False)["weight"].mean().reset_index(name="value")
    scale = formats.weight_per_crab_scale(report.params.units)
    data = data[data["value"] > 0].assign(value=scale(data["value"]))
    chart = forms.lines(data, forms.size_axis(), f"Weight ({scale.label})").properties(height=200)
    caption = "Mean weight of a crab at size" + (", averaged over years." if yearly else ".")
    return Figure(chart, caption, "A line chart of weight rising with size.")


def size_data(models: Models) -> Figure | None:
    """The observed size distributions of the surveys, or of every series where none is a survey's."""
    report = models.base
    if (rows := report.tables.get("composition_fits")) is None:
        return None
    of_surveys = rows["fleet"] == ""
    rows, whose = (rows[of_surveys], " of the surveys") if of_surveys.any() else (rows, "")
    rows = rows.assign(panel=labels(rows, "area", always=("series",)))
    data = rows.groupby(["panel", "year", "size"], sort=False)["observed"].sum().reset_index()
    data["observed"] = (data["observed"] / data.groupby(["panel", "year"])["observed"].transform("sum")).round(3)
    chart = forms.bubbles(data[data["observed"] > 0], "observed", "Share of the year's sample")
    caption = f"Observed size distributions{whose} by year. Groups that a series samples together are added up."
    return Figure(chart, caption, "Bubble plots of the share of crab in each size class and year, one for each series.")


def catch(models: Models) -> Figure | None:
    report = models.base
    if (rows := series.catches(report)) is None:
        return None
    data = rows[["series", "year", "value", "confidential"]]
    caption = "Catch and bycatch by fleet, as recorded. Each panel has its own scale." + forms.confidential_note(data)
    chart = forms.yearly_bars(data, "series", "value", None)
    return Figure(chart, caption, "Bar charts of the catch in each year, one for each series.")


def removals(models: Models) -> Figure | None:
    report = models.base
    if (rows := report.tables.get("removals")) is None:
        return None
    keys = [column for column in ("area", "fleet", "year", "confidential") if column in rows]
    rows = rows.assign(**zero_if_negligible(rows[list(_PARTS)]))
    parts = rows.rename(columns=_PARTS).melt(keys, list(_PARTS.values()), "part")
    parts["series"] = labels(parts, "area", always=("fleet", "part"))
    caught = parts["series"][parts["value"] > 0]
    data = parts.assign(series=parts["series"].where(parts["value"] > 0))
    data = data[data["series"].notna() | data["confidential"]].fillna({"series": caught.iloc[0] if len(caught) else ""})
    fitted = ", as fitted by the model" if "catch_fits" in report.tables else ""
    figure = Figure(
        forms.stacked_bars(data[["series", "year", "value", "confidential"]], f"Catch ({report.weight.label})"),
        f"Retained catch and dead discards by fleet{fitted}.{forms.confidential_note(data)}",
        "A stacked bar chart of the weight of crab killed in each year.",
    )
    return figure if len(data) else None


def averaged_catch(models: Models) -> Figure | None:
    """The yearly catches from which a Tier 5 OFL is averaged."""
    report = models.base
    if (rows := report.tables.get("catch_terms")) is None:
        return None
    used = rows["in_reference"].map({True: "Years averaged", False: "Other years"})
    rows = rows.assign(term=labels(rows, "area", always=("term",)))
    data = rows.assign(used=used)[["term", "year", "value", "used", "confidential"]]
    base = alt.Chart(data).encode(x=theme.year_axis())
    colours = alt.Scale(domain=["Years averaged", "Other years"], range=[theme.BLUE, "#cfcfcf"])
    bars = base.mark_bar(size=forms.bar_width(data["year"])).encode(
        y=alt.Y("value:Q", title=f"Catch ({report.weight.label})"), color=alt.Color("used:N", title=None, scale=colours)
    )
    return Figure(
        theme.panels(forms.with_marks(data, theme.year_axis(), bars), "term", data["term"], columns=1, height=110),
        "The catches that are averaged to give the OFL, after handling mortality." + forms.confidential_note(data),
        "Bar charts of catch by year, with the years that are averaged in a darker colour.",
    )


def catch_and_tac(models: Models) -> Figure | None:
    """The fishery table's limits if it has any, and otherwise those that were adopted."""
    report = models.base
    tables, name = report.stock.tables, report.params.state_rule.label if report.params.state_rule else "TAC"
    limits = tables["fishery"].groupby("year")["tac"].sum(min_count=1).dropna()
    limits = limits.combine_first(tables["adopted"].set_index("year")["tac"].dropna())
    if limits.empty or "removals" not in report.tables:
        return None
    data = report.total_removals["retained"].join(limits.rename("limit"), how="outer").reset_index(names="year")
    data["confidential"] = data["confidential"].eq(True)
    key = {"Retained catch": (theme.SKY, "square"), name: (theme.INK, forms.LINE)}
    base, width = alt.Chart(data).encode(x=theme.year_axis()), forms.bar_width(data["year"])
    bars = base.mark_bar(size=width).encode(y=alt.Y("value:Q", title=f"Catch ({report.weight.label})"))
    ticks = base.mark_tick(orient="horizontal", size=width + 3, thickness=2.5, opacity=1).encode(y=alt.Y("limit:Q"))
    layers = forms.keyed(bars, "Retained catch", key), forms.keyed(ticks, name, key)
    fitted = ", as fitted by the model" if "catch_fits" in report.tables else ""
    return Figure(
        forms.with_marks(data, theme.year_axis(), *layers),
        f"Retained catch of all fleets{fitted}, and the {name} where it is on record.{forms.confidential_note(data)}",
        f"Bars of retained catch by year, with a dash for each year's {name}.",
    )
