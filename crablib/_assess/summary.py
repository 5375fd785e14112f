"""`summary.json`: the results that programs read."""

import json
import math
from pathlib import Path
from typing import Any

from crablib._run.files import without_nan
from crablib._schema.errors import Problem, Rank
from crablib._schema.ranking import folded
from crablib._schema.stock import CheckedStock
from crablib.advice.advice import Advice, no_verdict
from crablib.dynamics.arrays import Array
from crablib.fitting.fit import Fit
from crablib.fitting.model import Model
from crablib.fitting.parameters import Parameters, Role
from crablib.kinds.areas.settings import named

FORMAT = 1
SUMMARY_FILE = "summary.json"
_BY_AREA = ("b_msy", "mmb_projected", "status", "f_msy", "f_ofl", "ofl")


def summarize(stock: CheckedStock, model: Model, fit: Fit, advice: Advice, warnings: list[Problem]) -> dict[str, Any]:
    params, limits, years = stock.params, advice.limits, [str(year) for year in model.mmb_years]
    mmb_sd, state = fit.sd.get("mmb"), advice.state
    has_fit, shows_parts = bool(model.term_names), not limits.parts_confidential
    summary = {
        "format": FORMAT,
        "stock": stock.name,
        "title": params.title,
        "model_name": params.model_name or None,
        "stand_in": params.stand_in or None,
        "no_verdict": no_verdict(params) or None,
        "year": advice.year,
        "unit": params.units.weight,
        "unit_is_label": not params.units.convert,
        "tier": advice.tier,
        "objective": fit.objective if has_fit else None,
        "terms": dict(fit.terms) if has_fit else None,
        "converged": fit.converged,
        "max_gradient": fit.max_gradient if has_fit else None,
        "mmb": dict(zip(years, model.mmb(fit.outputs, params.maturity_size).tolist(), strict=True)) or None,
        "mmb_sd": dict(zip(years, mmb_sd.tolist(), strict=True)) if mmb_sd is not None and years else None,
        "process_sd": process_sds(model.parameters, fit.estimates) or None,
        "b_msy": limits.b_msy,
        "msst": advice.msst,
        "mmb_projected": limits.mmb_projected,
        "status": limits.status,
        "f_msy": limits.f_msy,
        "f_ofl": limits.f_ofl,
        "ofl": limits.ofl,
        "ofl_sd": advice.ofl_sd,
        "ofl_retained": sum(limits.retained.values()) if shows_parts else None,
        "ofl_dead_discards": sum(limits.dead_discards.values()) if shows_parts else None,
        "abc": advice.abc,
        "abc_buffer": advice.buffer,
        "max_abc": advice.max_abc,
        "p_overfishing": advice.p_overfishing,
        "state_harvest": state.harvest if state else None,
        "state_total_catch": state.total_catch if state and shows_parts else None,
        "state_harvest_within_abc": state.within_abc if state and (shows_parts or state.fits_abc) else None,
        "overfished": advice.overfished,
        "overfishing": advice.overfishing,
        "acl_exceeded": advice.acl_exceeded,
        "areas": {name: {key: getattr(area, key) for key in _BY_AREA} for name, area in limits.areas.items()} or None,
        "warnings": [each.text for each in warnings],
        "warnings_by_rank": {
            rank.name.lower(): [each.text for each in folded(warnings) if each.rank == rank] for rank in reversed(Rank)
        },
    }
    return without_nan(summary)


def read_summary(folder: Path) -> dict[str, Any] | None:
    """A results folder's summary, or None if it has none that can be read."""
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return summary if isinstance(summary, dict) else None


def process_sds(parameters: Parameters, estimates: Array) -> dict[str, float]:
    """The SD of each random process by its name, whether it was estimated or given."""
    return {
        named(about.area, about.process) if about.area else about.process: math.exp(log_sd)
        for about, log_sd in zip(parameters.about, estimates.tolist(), strict=True)
        if about.role is Role.PROCESS_SD
    }
