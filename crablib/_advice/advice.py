"""From a model's outputs to the numbers that managers adopt."""

import math
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from crablib._advice.limits import Limits, Outlook, Variant
from crablib._advice.state_rule import StateAdvice, state_advice
from crablib._advice.uncertainty import maximum_abc
from crablib._inputs.params import Params
from crablib._inputs.stock import Stock
from crablib._models.base import Model, Outputs


@dataclass(frozen=True, eq=False)
class Advice:
    """Advice for the coming season, and judgements on the one just ended. Weights are in the stock's unit.

    Attributes:
        year: The coming season.
        tier: With its level, such as "4a".
        abc: (1 - buffer) x OFL, but no more than 90% of an OFL that is an average catch.
        max_abc: The P* quantile of the OFL, or that ceiling.
        msst, adopted_msst: Half of this fit's BMSY, and the threshold adopted for the season just ended.
        mmb_last: MMB in the season just ended.
        last_catch, last_ofl: That season's total catch and OFL, from the adopted record. None where it lacks them.
    """

    limits: Limits
    year: int
    tier: str
    abc: float
    buffer: float
    max_abc: float | None
    ofl_sd: float | None
    msst: float | None
    adopted_msst: float | None
    mmb_last: float | None
    last_catch: float | None
    last_catch_confidential: bool
    last_ofl: float | None
    state: StateAdvice | None
    warnings: tuple[str, ...]

    @property
    def ofl(self) -> float:
        return self.limits.ofl

    @property
    def overfished(self) -> bool | None:
        """Against the MSST adopted for the season just ended, or this fit's if none is on record."""
        return self.overfished_by_fit if self.adopted_msst is None else _below(self.mmb_last, self.adopted_msst)

    @property
    def overfished_by_fit(self) -> bool | None:
        return _below(self.mmb_last, self.msst)

    @property
    def overfishing(self) -> bool | None:
        return _below(self.last_ofl, self.last_catch)


def _below(value: float | None, threshold: float | None) -> bool | None:
    return None if value is None or threshold is None else value < threshold


def _kind(params: Params) -> ModuleType:
    return import_module(f"crablib._advice.{params.model.kind}")


def limits_of(model: Model, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    return _kind(params).limits(model, outputs, params, near)


def outlook_of(model: Model, outputs: Outputs, params: Params) -> Outlook | None:
    """The means to project the stock, or None if its kind of model has no dynamics."""
    outlook = getattr(_kind(params), "outlook", None)
    return outlook(model, outputs, params) if outlook else None


def variants_of(model: Model, outputs: Outputs, params: Params) -> list[Variant]:
    variants = getattr(_kind(params), "variants", None)
    return variants(model, outputs, params) if variants else []


def adopted_value(stock: Stock, year: int, column: str) -> float | None:
    """An entry of the record of adopted values, or None if it has none."""
    record = stock.tables["adopted"]
    values = record[column].to_numpy(dtype=float)[record["year"].to_numpy() == year]
    return float(values[0]) if len(values) and not math.isnan(values[0]) else None


def advise(model: Model, outputs: Outputs, params: Params, ofl_sd: float | None = None) -> Advice:
    """Apply the tier system. `params` may differ from the fit's in maturity size, buffer and rules."""
    limits = limits_of(model, outputs, params)
    ofl_sd = limits.own_sd().get("ofl", ofl_sd)
    from_average_catch = params.tier == 5 or limits.ofl_draws is not None
    abc = (1 - params.abc_buffer) * limits.ofl
    max_abc = maximum_abc(limits.ofl, ofl_sd, params.control_rule, from_average_catch)
    warnings = list(limits.warnings)
    if max_abc is not None and abc > max_abc * (1 + 1e-12):
        if from_average_catch:
            abc = max_abc
            warnings.append("The ABC is held at 90% of the OFL, the most allowed where the OFL is an average catch.")
        else:
            warnings.append("The buffer leaves the ABC above the maximum permissible ABC. Raise the buffer.")

    stock, last = model.stock, model.last_year
    mmb = dict(zip(model.mmb_years, model.mmb(outputs, params.maturity_size).tolist(), strict=True))
    judged = params.tier < 5
    return Advice(
        limits=limits,
        year=last + 1,
        tier=f"{params.tier}{limits.level}",
        abc=abc,
        buffer=params.abc_buffer,
        max_abc=max_abc,
        ofl_sd=ofl_sd,
        msst=limits.b_msy / 2 if judged and limits.b_msy is not None else None,
        # A stand-in may measure biomass on another scale than the model that the threshold came from.
        adopted_msst=adopted_value(stock, last, "msst") if judged and not params.stand_in else None,
        mmb_last=mmb.get(last) if judged else None,
        last_catch=adopted_value(stock, last, "total_catch"),
        last_catch_confidential=bool(adopted_value(stock, last, "confidential")),
        last_ofl=adopted_value(stock, last, "ofl"),
        state=_state(params, limits),
        warnings=tuple(warnings),
    )


def _state(params: Params, limits: Limits) -> StateAdvice | None:
    """The stock's State rule, unless its kind of model applies rules in a way of its own."""
    if own := getattr(_kind(params), "state", None):
        return own(params, limits)
    return state_advice(params.state_rule, limits) if params.state_rule else None
