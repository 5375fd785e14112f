"""From a model's outputs to the numbers that managers adopt."""

import math
from dataclasses import dataclass

from crablib._schema.errors import Problem, Rank, concern
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.advice.limits import Limits
from crablib.advice.state_rule import StateAdvice
from crablib.advice.uncertainty import maximum_abc
from crablib.fitting.model import Model, Outputs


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
    warnings: tuple[Problem, ...]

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


def adopted_value(stock: CheckedStock, year: int, column: str) -> float | None:
    """An entry of the record of adopted values, or None if it has none."""
    record = stock.tables["adopted"]
    values = record[column].to_numpy(dtype=float)[record["year"].to_numpy() == year]
    return float(values[0]) if len(values) and not math.isnan(values[0]) else None


def apply_tier_system(
    model: Model, outputs: Outputs, params: Params, limits: Limits, state: StateAdvice | None, ofl_sd: float | None
) -> Advice:
    """The ABC and the judgements that follow from a model's limits."""
    ofl_sd = limits.own_sd().get("ofl", ofl_sd)
    from_average_catch = params.tier == 5 or limits.ofl_draws is not None
    abc = (1 - params.abc_buffer) * limits.ofl
    max_abc = maximum_abc(limits.ofl, ofl_sd, params.control_rule, from_average_catch)
    warnings = list(limits.warnings)
    if max_abc is not None and abc > max_abc * (1 + 1e-12):
        if from_average_catch:
            abc = max_abc
            text = "The ABC is held at 90% of the OFL, the most allowed where the OFL is an average catch."
            warnings.append(concern(Rank.ADVICE, text))
        else:
            text = "The buffer leaves the ABC above the maximum permissible ABC. Raise the buffer."
            warnings.append(concern(Rank.ADVICE, text))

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
        state=state,
        warnings=tuple(warnings),
    )
