"""The OFL: its reference points, steps, parts and variants, and the risk that a catch limit carries."""

from typing import Any

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.distributions import by_source
from crablib._report.frames import zero_if_negligible
from crablib._report.report import Report
from crablib._report.table import Table
from crablib.advice.limits import Limits
from crablib.diagnostics.applicability import doubtful_conventions

_BUFFERS = (0.0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5)
_OUTSIDE_CVS = (0.0, 0.2, 0.4)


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


def ofl_steps(report: Report) -> Table | None:
    rows = []
    for area, limits in {**report.limits.areas, "": report.limits}.items():
        for step in limits.details:
            scale = {"weight": report.weight, "number": report.counts(step.value)}.get(step.measure, formats.AS_IS)
            value = formats.CONFIDENTIAL if step.confidential else float(scale(step.value))
            rows.append((f"{area}: {step.label}" if area else step.label, value, scale.label))
    frame = pd.DataFrame(rows, columns=["Step", "Value", "Unit"])
    return Table(frame, "Steps in the calculation of the OFL.", mixed=True) if rows else None


def ofl_by_fleet(report: Report) -> Table | None:
    limits = report.limits
    if limits.parts_confidential:
        return None
    parts = pd.DataFrame({"Retained": limits.retained, "Dead discards": limits.dead_discards}).fillna(0.0)
    parts = zero_if_negligible(parts)
    parts = parts[parts.sum(axis=1) > 0]
    if len(parts) != 1:
        parts = pd.concat([parts, parts.sum().to_frame("All fleets").T])
    columns = {f"{name} ({report.weight.label})": report.weight(part) for name, part in parts.items()}
    columns |= {f"Total ({scale.label})": scale(parts.sum(axis=1)) for scale in report.weights}
    caption = f"The OFL for {report.year(report.advice.year)} by fleet. It is a limit on the total, not an allocation."
    places = [formats.decimals_for(scale(report.advice.ofl), 4) for scale in report.weights]
    decimals = dict(zip(columns, [places[0]] * parts.shape[1] + places, strict=True))
    return Table(pd.DataFrame(columns).reset_index(names="Fleet"), caption, decimals=decimals)


def ofl_variants(report: Report) -> Table | None:
    ofl, variants = report.advice.ofl, report.unmasked.variants
    rows = [("As in this chapter", "", ofl, "")]
    rows += [(v.reason, v.setting, v.ofl, formats.change(v.ofl, ofl)) for v in variants]
    readings, settings, ofls, changes = zip(*rows, strict=True)
    columns = {f"OFL ({scale.label})": scale(np.array(ofls)) for scale in report.weights}
    frame = pd.DataFrame({"Reading": readings, "Setting": settings, **columns, "Change": changes})
    return Table(frame, "Other readings of the rules that move the OFL by more than 1%.") if variants else None


def conventions_of_the_fit(report: Report) -> Table | None:
    rows = doubtful_conventions(report.unmasked)
    frame = pd.DataFrame(rows, columns=["Setting", "Used", "Alternative"])[["Used", "Alternative", "Setting"]]
    return Table(frame, "Doubtful conventions that this fit uses, and the alternative to each.") if rows else None


def distributions(report: Report) -> Table | None:
    quantities = {"ofl": (f"OFL ({report.weight.label})", report.weight), "status": ("Projected B/BMSY", formats.AS_IS)}
    rows = [
        [title, source, *(scale(each.quantile(share)) for share in (0.5, 0.025, 0.975))]
        for name, (title, scale) in quantities.items()
        for source, each in by_source(report, name).items()
    ]
    frame = pd.DataFrame(rows, columns=["Quantity", "Source", "Median", "2.5%", "97.5%"])
    subject = "the OFL" + " and of stock status" * (frame["Quantity"].nunique() > 1)
    return Table(frame, f"Medians and 95% intervals of {subject}.", mixed=True) if rows else None


def overfishing_risk(report: Report) -> Table | None:
    rule, advice = report.params.control_rule, report.advice
    buffers, rows = sorted({*_BUFFERS, advice.buffer}), []
    for source, ofl in by_source(report, "ofl").items():
        for outside_cv in sorted({*_OUTSIDE_CVS, rule.outside_cv}):
            wide = ofl.widened(outside_cv)
            chances = [formats.percent(round(wide.chance_below((1 - b) * advice.ofl), 3)) for b in buffers]
            rows.append(
                [source, f"{outside_cv:g}", report.weight(min(advice.ofl, wide.quantile(rule.p_star))), *chances]
            )
    maximum = f"ABC at P* = {rule.p_star:g} ({report.weight.label})"
    frame = pd.DataFrame(rows, columns=["Source", "Outside CV", maximum, *(f"{100 * b:g}% buffer" for b in buffers)])
    caption = "The chance that the true OFL is below the ABC, by buffer and by uncertainty from outside the model."
    note = (
        f"The advice uses the first source and an outside CV of {rule.outside_cv:g}. A chance under 0.05% shows as 0%."
    )
    return (
        Table(frame.drop(columns=[maximum] * (report.limits.ofl_draws is not None)), caption, note=note)
        if rows
        else None
    )
