"""Whether residuals look as the likelihood assumes, and the sample sizes that would make them so."""

from functools import lru_cache
from statistics import NormalDist

import altair as alt
import numpy as np
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.frames import in_parts, labels
from crablib._report.report import Report
from crablib._report.verdicts import finding, verdict
from crablib.diagnostics import residuals
from crablib.diagnostics.weights import METHODS
from crablib.plots import forms as charts
from crablib.plots import theme

_LARGEST_DRAWN = 4.0
_MOST_QUANTILES = 100  # drawn for a series


def _index_statistics(report: Report) -> pd.DataFrame | None:
    if (rows := report.tables.get("index_fits")) is None:
        return None
    named = rows.assign(series=labels(rows, "area", "series", "sex", "maturity", always=("series",)))
    return residuals.index_statistics(residuals.index_residuals(named))


@exhibit
def index_statistics(report: Report) -> Table | None:
    if (table := _index_statistics(report)) is None:
        return None
    table = table.set_axis(["Series", "Observations", "RMSE", "SDNR", "Limit for SDNR", "MAR"], axis=1)
    note = "RMSE is on the log scale. MAR, the median absolute standardized residual, should be near 0.67."
    decimals = dict.fromkeys(table.columns[2:], 2)
    return Table(table, "How far the indices lie from the fit.", decimals=decimals, note=note)


@fact
def noisy_indices(report: Report) -> str | None:
    """Those whose SDNR passes its limit."""
    if (table := _index_statistics(report)) is None:
        return None
    noisy = table[table["sdnr"] > table["sdnr_limit"]]
    return formats.listed(f"{row.series} ({row.sdnr:.2f})" for row in noisy.itertuples())


def _named_fits(report: Report) -> pd.DataFrame | None:
    rows = report.tables.get("composition_fits")
    return None if rows is None else rows.assign(series=labels(rows, "area", always=("series",)))


@lru_cache(maxsize=1)
def _composition_residuals(report: Report) -> pd.DataFrame | None:
    rows = _named_fits(report)
    found = None if rows is None else residuals.composition_residuals(rows)
    return None if found is None or found.empty else found


@fact
def osa_spread(report: Report) -> str | None:
    """The SD of the one-step-ahead residuals, and its range over series."""
    if (rows := _composition_residuals(report)) is None:
        return None
    by_series, overall = rows.groupby("series")["osa"].std().dropna(), f"{rows['osa'].std():.2f}"
    if len(by_series) < 2:
        return overall
    low, high = (f"{by_series[name]:.2f} ({name})" for name in (by_series.idxmin(), by_series.idxmax()))
    return f"{overall} over all series, and ranges from {low} to {high}"


@exhibit
def osa_residuals(report: Report) -> list[Figure]:
    if (rows := _composition_residuals(report)) is None:
        return []
    residual = rows["osa"].clip(-_LARGEST_DRAWN, _LARGEST_DRAWN).round(1)
    data = rows.assign(panel=labels(rows, always=("series", "part")), residual=residual)
    data = data.loc[residual.abs() > 0, ["panel", "year", "size", "residual"]]
    return [
        Figure(
            charts.bubbles(data[data["panel"].isin(names)], "residual", "Size of residual", _LARGEST_DRAWN),
            f"One-step-ahead residuals of the size compositions{part}. Filled circles are positive, and open ones "
            f"negative. Residuals beyond {_LARGEST_DRAWN:g} are drawn at that size.",
            "Bubble plots of one-step-ahead residuals by year and size, one for each series.",
        )
        for part, names in in_parts(data["panel"], 8)
    ]


def _quantiles(values: pd.Series) -> pd.DataFrame:
    """Sorted residuals beside a standard normal's, thinned evenly along it so that the tails are kept."""
    found = np.sort(values.dropna().to_numpy())
    expected = np.array([NormalDist().inv_cdf((i + 0.5) / len(found)) for i in range(len(found))])
    kept = np.unique(np.round(expected * _MOST_QUANTILES / 8), return_index=True)[1]
    return pd.DataFrame({"expected": expected[kept], "found": found[kept].clip(-6, 6)})


@exhibit
def residual_quantiles(report: Report) -> Figure | None:
    if (rows := _composition_residuals(report)) is None:
        return None
    kinds = {"osa": "One-step-ahead", "pearson": "Pearson"}
    data = pd.concat(
        _quantiles(series[column]).assign(series=name, kind=kind)
        for name, series in rows.groupby("series", sort=False)
        for column, kind in kinds.items()
    )
    base = alt.Chart(data.round(2)).encode(x=alt.X("expected:Q", title="Normal quantile"))
    points = base.mark_point(size=12).encode(
        y=alt.Y("found:Q", title="Residual"), **theme.by_series("kind", kinds.values(), "shape")
    )
    line = base.mark_line(color=theme.GREY, strokeWidth=1).encode(y="expected:Q")
    return Figure(
        theme.panels(line + points, "series", data["series"], columns=3, height=130, free=""),
        "Quantile plots of the composition residuals, cut off at 6. One-step-ahead residuals follow the line if the "
        "model and the sample sizes are right. Pearson residuals need not.",
        "Sorted residuals against normal quantiles, with a panel for each series.",
    )


def _factors(report: Report) -> pd.DataFrame | None:
    rows = _named_fits(report)
    return None if rows is None or _composition_residuals(report) is None else residuals.sample_size_factors(rows)


@fact
def implied_weights(report: Report) -> str | None:
    if (factors := _factors(report)) is None:
        return None
    ranges = {name: factors[method].dropna() for method, name in METHODS.items()}
    return formats.listed(
        f"{' to '.join(dict.fromkeys(map(formats.number, (values.min(), values.max()))))} by the {name} method"
        for name, values in ranges.items()
        if len(values)
    )


@exhibit
def data_weights(report: Report) -> Table | None:
    if (factors := _factors(report)) is None:
        return None
    columns = {"Series": factors["series"], "Samples": factors["samples"], "In this fit": factors["sample_size"]}
    columns |= {name: factors["sample_size"] * factors[method] for method, name in METHODS.items()}
    note = "The Francis method needs three samples, and is imprecise with fewer than about ten."
    return Table(pd.DataFrame(columns), "Mean sample sizes, and those that this fit's residuals imply.", note=note)


@fact
def reweighting_finding(report: Report) -> str:
    return verdict("reweighting", report)


@exhibit
def reweighting(report: Report) -> Table | None:
    if (rows := finding(report, "reweighting").tables.get("factors")) is None or rows.empty:
        return None
    frame = rows.pivot(index="series", columns="method", values="factor").reindex(rows["series"].unique())
    frame = frame.rename(columns=METHODS).rename_axis(index="Series", columns=None).reset_index()
    note = "To adopt a column, list it under sample_size_factors in the params file."
    return Table(frame, "Factors on the input sample sizes at which reweighting stopped.", note=note)
