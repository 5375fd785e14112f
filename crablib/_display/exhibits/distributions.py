"""The distributions of the OFL and of status, and the risk that a catch limit carries."""

import altair as alt
import numpy as np
import pandas as pd

from crablib._display.exhibit import Figure, Table, exhibit, fact
from crablib._report import formats
from crablib._report.report import Report
from crablib._report.verdicts import finding, verdict
from crablib.diagnostics.distribution import Lognormal, Sampled
from crablib.plots import theme

_BUFFERS = (0.0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5)
_OUTSIDE_CVS = (0.0, 0.2, 0.4)
_HARDEST = 5  # parameters listed in the table of mixing
_NAMES = {"ofl": "OFL", "status": "B/BMSY", "b_msy": "BMSY", "mmb_projected": "Projected biomass"}
_NAMES |= {"f_msy": "FMSY", "f_ofl": "FOFL"}


def _distributions(report: Report, name: str) -> dict[str, Lognormal | Sampled]:
    """Those of "ofl" or "status", by their source. The first is the one that the advice uses."""
    value, sd = getattr(report.limits, name), report.advice.ofl_sd if name == "ofl" else report.fit.sd.get(name)
    found: dict[str, Lognormal | Sampled] = {}
    if value and sd:
        bootstrap = name == "ofl" and report.limits.ofl_draws is not None
        found["Bootstrap, as a lognormal" if bootstrap else "Hessian"] = Lognormal(value, float(sd))
    if (draws := finding(report, "mcmc").tables.get("draws")) is not None and draws[name].nunique() > 1:
        found["MCMC"] = Sampled(draws[name].to_numpy(dtype=float))
    return found


def chance(share: float) -> str:
    """A probability, never rounded to certainty."""
    return "under 0.1%" if share < 0.001 else "over 99%" if share > 0.99 else formats.percent(share)


@fact
def chance_of_overfishing(report: Report) -> str | None:
    """If the whole ABC is caught."""
    ofl = next(iter(_distributions(report, "ofl").values()), None)
    outside_cv = report.params.control_rule.outside_cv
    return chance(ofl.widened(outside_cv).chance_below(report.advice.abc)) if ofl else None


@fact
def chance_below_b_msy(report: Report) -> str | None:
    status = next(iter(_distributions(report, "status").values()), None)
    return chance(status.chance_below(1.0)) if status else None


@exhibit
def distributions(report: Report) -> list[Figure | Table]:
    scales = {"ofl": report.weight, "status": formats.AS_IS}
    titles = {"ofl": f"OFL ({report.weight.label})", "status": "Projected B/BMSY"}
    curves, rows = [], []
    for name, scale in scales.items():
        sources = _distributions(report, name)
        ends = [each.quantile(share) for each in sources.values() for share in (0.001, 0.995)]
        for source, each in sources.items():
            edges = np.linspace(min(ends), max(ends), 31 if isinstance(each, Sampled) else 81)
            density = np.diff([each.chance_below(edge) for edge in edges]) / scale(np.diff(edges))
            middles = scale((edges[1:] + edges[:-1]) / 2)
            curves.append(pd.DataFrame({"panel": titles[name], "source": source, "value": middles, "density": density}))
            rows.append([titles[name], source, *(scale(each.quantile(share)) for share in (0.5, 0.025, 0.975))])
    if not curves:
        return []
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
    caption = f"The distribution of {subject}, from uncertainty within the assessment."
    figure = Figure(theme.panels(chart, "panel", data["panel"], free="xy"), caption, f"Density curves of {subject}.")
    frame = pd.DataFrame(rows, columns=["Quantity", "Source", "Median", "2.5%", "97.5%"])
    return [figure, Table(frame, f"Medians and 95% intervals of {subject}.", mixed=True)]


@exhibit
def overfishing_risk(report: Report) -> Table | None:
    rule, advice = report.params.control_rule, report.advice
    buffers, rows = sorted({*_BUFFERS, advice.buffer}), []
    for source, ofl in _distributions(report, "ofl").items():
        for outside_cv in sorted({*_OUTSIDE_CVS, rule.outside_cv}):
            wide = ofl.widened(outside_cv)
            chances = [formats.percent(round(wide.chance_below((1 - b) * advice.ofl), 3)) for b in buffers]
            rows.append([source, f"{outside_cv:g}", report.weight(wide.quantile(rule.p_star)), *chances])
    maximum = f"ABC at P* = {rule.p_star:g} ({report.weight.label})"
    frame = pd.DataFrame(rows, columns=["Source", "Outside CV", maximum, *(f"{100 * b:g}% buffer" for b in buffers)])
    caption = "The chance that the true OFL is below the ABC, by buffer and by uncertainty from outside the model."
    note = (
        f"The advice uses the first source and an outside CV of {rule.outside_cv:g}. A chance under 0.05% shows as 0%."
    )
    return Table(frame.drop(columns=[maximum] * (report.params.tier == 5)), caption, note=note) if rows else None


@fact
def mcmc_finding(report: Report) -> str:
    return verdict("mcmc", report)


@exhibit
def mcmc(report: Report) -> list[Figure | Table]:
    if not (tables := finding(report, "mcmc").tables):
        return []
    draws, mixing = tables["draws"], tables["mixing"]
    thinned = draws[draws["draw"] % max(1, draws["draw"].max() // 250) == 0]
    data = thinned.assign(chain="Chain " + thinned["chain"].astype(str), ofl=report.weight(thinned["ofl"]))
    trace = alt.Chart(data[["chain", "draw", "ofl"]]).mark_line(strokeWidth=0.7)
    y = alt.Y("ofl:Q", title=f"OFL ({report.weight.label})", scale=alt.Scale(zero=False))
    chart = theme.panels(trace.encode(x=alt.X("draw:Q", title="Draw"), y=y), "chain", data["chain"], height=80, free="")
    figure = Figure(chart, "The OFL along each chain, after warm-up.", "A trace of the OFL for each chain.")
    derived = mixing["name"].isin(_NAMES)
    rows = pd.concat([mixing[derived], mixing[~derived].nlargest(_HARDEST, "r_hat")])
    frame = rows.replace({"name": _NAMES}).set_axis(["Quantity", "R-hat", "Effective draws"], axis=1)
    caption = "How well the chains mixed: for the advice, and for the parameters with the largest R-hat."
    return [figure, Table(frame, caption, decimals={"R-hat": 3, "Effective draws": 0})]
