"""From a model's outputs to the numbers that managers adopt."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from crablib._schema.errors import Problem, Rank, concern
from crablib._schema.params import Params
from crablib._schema.stock import CheckedStock
from crablib.advice.control_rule import on_the_jump
from crablib.advice.distribution import PAIR_SUMS, Distributions, distributions
from crablib.advice.limits import Limits
from crablib.advice.state_rule import StateAdvice, against_abc
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Model, Outputs

AVERAGE_CATCH_CEILING = 0.9
_SAME_SCALE = 0.1  # the most by which two values of BMSY differ, relatively, if they measure the same biomass
OTHER_SCALE = concern(
    Rank.ADVICE,
    "Whether the stock is overfished is judged against this fit's own MSST. The adopted one would give the other "
    "answer, but its BMSY differs from this fit's by over 10%, so the two do not measure biomass on one scale.",
)


@dataclass(frozen=True, eq=False)
class Advice:
    """Advice for the coming season, and judgements on the one just ended. Weights are in the stock's unit.

    Attributes:
        year: The coming season.
        tier: With its level, such as "4a".
        abc: (1 - buffer) x OFL, but no more than 90% of an OFL that is an average catch.
        max_abc: The P* quantile of the OFL, or that ceiling.
        p_overfishing: The chance that the true OFL is below the ABC.
        msst: Half of this fit's BMSY.
        adopted_msst: The threshold adopted for the season just ended, if this fit's biomass is on its scale.
        mmb_last: MMB in the season just ended.
        last_catch, last_ofl, last_abc: That season's total catch and limits, as recorded. None where they are not.
        last_finding: Whether the record says that overfishing occurred then. Its catch may be withheld.
        judges_stock: False for one area, and for a stand-in that is not comparable with the adopted model.
    """

    limits: Limits
    year: int
    tier: str
    abc: float
    buffer: float
    max_abc: float | None
    ofl_sd: float | None
    distribution: Distributions
    p_overfishing: float | None
    msst: float | None
    adopted_msst: float | None
    mmb_last: float | None
    last_catch: float | None
    last_catch_confidential: bool
    last_ofl: float | None
    last_abc: float | None
    last_finding: bool | None
    state: StateAdvice | None
    warnings: tuple[Problem, ...]
    judges_stock: bool

    @property
    def ofl(self) -> float:
        return self.limits.ofl

    @property
    def overfished(self) -> bool | None:
        """Against the MSST adopted for the season just ended, or this fit's if none on its scale is on record."""
        return self.overfished_by_fit if self.adopted_msst is None else _below(self.mmb_last, self.adopted_msst)

    @property
    def overfished_by_fit(self) -> bool | None:
        return _below(self.mmb_last, self.msst) if self.judges_stock else None

    @property
    def overfishing(self) -> bool | None:
        by_catch = _below(self.last_ofl, self.last_catch)
        return by_catch if self.last_finding is None else self.last_finding

    @property
    def acl_exceeded(self) -> bool | None:
        """Whether last season's total catch was above its annual catch limit, which is its ABC."""
        return _below(self.last_abc, self.last_catch)


def no_verdict(params: Params) -> str:
    """Why a chapter does not say whether the stock is overfished, though the model may have a biomass. Or nothing."""
    if not params.comparable:
        reason = "This stand-in is not comparable with the adopted model"
    elif params.covers == "one_area":
        reason = "This model covers only one of the stock's areas"
    elif params.covers == "unknown":
        named = f"the model {params.model_name}" if params.model_name else "this model"
        reason = f"The files of {named} do not say whether it covers the whole stock or one area"
    else:
        return ""
    return f"{reason}, so no verdict is given on the stock's status."


def _below(value: float | None, threshold: float | None) -> bool | None:
    return None if value is None or threshold is None else value < threshold


def adopted_value(stock: CheckedStock, year: int, column: str) -> float | None:
    """An entry of the record of adopted values, or None if it has none."""
    record = stock.tables["adopted"]
    values = record[column].to_numpy(dtype=float)[record["year"].to_numpy() == year]
    return float(values[0]) if len(values) and not math.isnan(values[0]) else None


def _finding(stock: CheckedStock, year: int) -> bool | None:
    record = stock.tables["adopted"]
    answers = record["overfishing_occurred"].to_numpy()[record["year"].to_numpy() == year]
    return answers[0].lower() == "yes" if len(answers) and answers[0] else None


def _same_scale(stock: CheckedStock, year: int, b_msy: float | None) -> bool:
    """Whether the BMSY adopted for a year is this fit's, give or take an update.

    If not, biomass is measured on another scale, as under another maturity size, M or catchability.
    """
    theirs = adopted_value(stock, year, "b_msy") or 2 * (adopted_value(stock, year, "msst") or 0.0)
    return b_msy is not None and abs(b_msy - theirs) <= _SAME_SCALE * theirs


def _jump_warnings(limits: Limits, params: Params) -> Iterator[Problem]:
    names = list(limits.areas) if len(limits.responses) > 1 else [""] * len(limits.responses)
    for name, response in zip(names, limits.responses, strict=True):
        if catches := on_the_jump(response, params.control_rule):
            amounts = ""
            if not limits.parts_confidential:
                unit = f" {params.units.weight.replace('_', ' ')}" if params.units.convert else ""
                closed, fished = (f"{catch:,.0f}{unit}" if catch >= 100 else f"{catch:.3g}{unit}" for catch in catches)
                amounts = f" The rule gives about {closed} closed and {fished} open."
            yield concern(
                Rank.ADVICE,
                f"{name or 'The stock'} sits on the control rule's jump at beta ({params.control_rule.beta:g} of "
                "BMSY): fishing at the rule's rate, or a slight error, would take it from above beta to below. The "
                f"directed fishery is {'open' if response.share else 'closed'} here.{amounts}",
            )


def apply_tier_system(
    model: Model, outputs: Outputs, params: Params, limits: Limits, state: StateAdvice | None, sd: Mapping[str, Array]
) -> Advice:
    """The ABC and the judgements that follow from a model's limits. `sd` holds the fit's standard errors, if any."""
    ofl_sd = limits.own_sd().get("ofl", float(sd["ofl"]) if "ofl" in sd else None)
    distribution = distributions(limits, params.control_rule, sd.get(PAIR_SUMS))
    from_average_catch = params.tier == 5 or limits.ofl_draws is not None
    abc, max_abc = (1 - params.abc_buffer) * limits.ofl, None
    if from_average_catch:
        max_abc = AVERAGE_CATCH_CEILING * limits.ofl
    elif distribution.ofl:
        max_abc = min(limits.ofl, distribution.ofl.quantile(params.control_rule.p_star))
    warnings = [*limits.warnings, *_jump_warnings(limits, params)]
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
    msst, mmb_last = (limits.b_msy / 2, mmb.get(last)) if judged and limits.b_msy is not None else (None, None)
    judges_stock = params.comparable and params.covers != "one_area"
    on_record = adopted_value(stock, last, "msst") if judged and judges_stock and not params.stand_in else None
    adopted_msst = on_record if on_record is not None and _same_scale(stock, last, limits.b_msy) else None
    if adopted_msst is None and _below(mmb_last, on_record) not in (None, _below(mmb_last, msst)):
        warnings.append(OTHER_SCALE)
    return Advice(
        limits=limits,
        year=last + 1,
        tier=f"{params.tier}{limits.level}",
        abc=abc,
        buffer=params.abc_buffer,
        max_abc=max_abc,
        ofl_sd=ofl_sd,
        distribution=distribution,
        p_overfishing=distribution.ofl.chance_below(abc) if distribution.ofl else None,
        msst=msst,
        adopted_msst=adopted_msst,
        mmb_last=mmb_last,
        last_catch=adopted_value(stock, last, "total_catch"),
        last_catch_confidential=bool(adopted_value(stock, last, "confidential")),
        last_ofl=adopted_value(stock, last, "ofl"),
        last_abc=adopted_value(stock, last, "abc"),
        last_finding=_finding(stock, last),
        state=state and against_abc(state, limits, abc),
        warnings=tuple(warnings),
        judges_stock=judges_stock,
    )
