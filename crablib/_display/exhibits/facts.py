"""The facts about a stock and its advice that sentences cite. An amount is written out with its unit."""

import math

from crablib._display.exhibit import fact
from crablib._report import formats
from crablib._report.frames import capitalised
from crablib._report.report import Report
from crablib.advice.uncertainty import log_sd
from crablib.plots import forms as charts


def _rate(value: float | None) -> str | None:
    return None if value is None else f"{formats.rate(value)} per year"


@fact
def stock(report: Report) -> str:
    return report.params.title


@fact
def species(report: Report) -> str:
    return report.params.species


@fact
def model_name(report: Report) -> str:
    return report.params.model_name


@fact
def source(report: Report) -> str:
    return report.params.source.rstrip(". ")


@fact
def stand_in(report: Report) -> str:
    return report.params.stand_in


@fact
def changed_settings(report: Report) -> str:
    """The settings that differ from the params file. An edit to the data is named, but may be confidential."""
    return "; ".join(s.partition("=")[0] if "data_changes" in s else s for s in report.stock.settings)


@fact
def biomass_name(report: Report) -> str:
    return report.params.biomass_label


@fact
def biomass_in_full(report: Report) -> str:
    """To open a sentence with."""
    label = report.params.biomass_label
    return "Mature male biomass (MMB)" if label == "MMB" else capitalised(label)


@fact
def unconverted_units(report: Report) -> str | None:
    """The labels of a folder whose units are only labels."""
    own = report.params.units
    return None if own.convert else f'"{own.weight}" for weights and "{own.numbers}" for numbers'


@fact
def has_crab_years(report: Report) -> bool:
    return report.params.year_style == "crab_year"


@fact
def year(report: Report) -> str:
    return report.year(report.advice.year)


@fact
def last_year(report: Report) -> str:
    return report.year(report.last_year)


@fact
def first_year(report: Report) -> str:
    rows = report.tables["mmb" if "mmb" in report.tables else "removals"]
    return report.year(rows["year"].min())


@fact
def tier(report: Report) -> str:
    return report.advice.tier


@fact
def ofl(report: Report) -> str | None:
    return report.amount(report.advice.ofl)


@fact
def ofl_retained(report: Report) -> str | None:
    limits = report.limits
    return formats.CONFIDENTIAL if limits.parts_confidential else report.amount(sum(limits.retained.values()))


@fact
def ofl_discards(report: Report) -> str | None:
    limits = report.limits
    return formats.CONFIDENTIAL if limits.parts_confidential else report.amount(sum(limits.dead_discards.values()))


@fact
def ofl_cv(report: Report) -> str | None:
    advice = report.advice
    return formats.number(advice.ofl_sd / advice.ofl, 2) if advice.ofl_sd and advice.ofl else None


@fact
def ofl_interval(report: Report) -> str | None:
    """The middle 95% of its bootstrap, or of its lognormal distribution."""
    advice, draws = report.advice, report.limits.ofl_draws
    if not (advice.ofl_sd and advice.ofl):
        return None
    if draws is not None:
        tail = len(draws) // 40
        lower, upper = sorted(draws)[tail], sorted(draws)[-1 - tail]
    else:
        spread = math.exp(charts.Z_95 * log_sd(advice.ofl, advice.ofl_sd))
        lower, upper = advice.ofl / spread, advice.ofl * spread
    return f"{formats.number(report.weight(lower))} to {report.weight.text(upper)}"


@fact
def ofl_is_mean_catch(report: Report) -> bool:
    return report.limits.ofl_draws is not None


@fact
def abc(report: Report) -> str | None:
    return report.amount(report.advice.abc)


@fact
def abc_buffer(report: Report) -> str:
    return formats.percent(report.advice.buffer)


@fact
def abc_share_of_ofl(report: Report) -> str:
    advice = report.advice
    return formats.percent(advice.abc / advice.ofl if advice.ofl else 1 - advice.buffer)


@fact
def max_abc(report: Report) -> str | None:
    return report.amount(report.advice.max_abc)


@fact
def abc_above_maximum(report: Report) -> bool:
    advice = report.advice
    return advice.max_abc is not None and bool(advice.abc > advice.max_abc * (1 + 1e-9))


@fact
def p_star(report: Report) -> str:
    return f"{report.params.control_rule.p_star:g}"


@fact
def rule_constants(report: Report) -> str:
    rule = report.params.control_rule
    return f"α = {rule.alpha:g} and β = {rule.beta:g}"


@fact
def gamma(report: Report) -> str:
    return f"{report.params.control_rule.gamma:g}"


@fact
def spr_target(report: Report) -> str:
    return formats.percent(report.params.control_rule.spr_target)


@fact
def b_msy(report: Report) -> str | None:
    return report.amount(report.limits.b_msy)


@fact
def msst(report: Report) -> str | None:
    return report.amount(report.advice.msst)


@fact
def adopted_msst(report: Report) -> str | None:
    return report.amount(report.advice.adopted_msst)


@fact
def mmb_projected(report: Report) -> str | None:
    return report.amount(report.limits.mmb_projected)


@fact
def mmb_last(report: Report) -> str | None:
    return report.amount(report.advice.mmb_last)


@fact
def status(report: Report) -> str | None:
    return None if report.limits.status is None else formats.percent(report.limits.status)


@fact
def fishery_closed(report: Report) -> bool:
    return report.limits.level == "c"


@fact
def below_b_msy(report: Report) -> bool:
    return report.limits.level in ("b", "c")


@fact
def f_ofl(report: Report) -> str | None:
    return _rate(report.limits.f_ofl)


@fact
def f_msy(report: Report) -> str | None:
    return _rate(report.limits.f_msy)


@fact
def natural_mortality(report: Report) -> str | None:
    return _rate(report.limits.natural_mortality or report.params.natural_mortality)


@fact
def maturity_size(report: Report) -> str | None:
    size = report.params.maturity_size
    return None if size is None else f"{size:g} mm"


@fact
def reference_years(report: Report) -> str | None:
    return formats.year_spans(report.limits.reference_years, report.params.year_style) or None


@fact
def overfished(report: Report) -> bool | None:
    return report.advice.overfished


@fact
def thresholds_disagree(report: Report) -> bool:
    """Whether the MSST adopted for last season and this fit's MSST give different answers."""
    return report.advice.overfished != report.advice.overfished_by_fit


@fact
def overfishing(report: Report) -> bool | None:
    return report.advice.overfishing


@fact
def last_catch(report: Report) -> str | None:
    if report.advice.last_catch is None:
        return None
    adopted = report.stock.tables["adopted"].set_index("year").loc[report.last_year]
    return formats.CONFIDENTIAL if adopted["confidential"] else report.amount(adopted["total_catch"])


@fact
def last_catch_withheld(report: Report) -> bool:
    return report.advice.last_catch is None and report.advice.last_catch_confidential


@fact
def last_ofl(report: Report) -> str | None:
    return report.amount(report.advice.last_ofl)


@fact
def two_season_ofl(report: Report) -> bool:
    """Whether one fishing rate is spent over a winter and a summer fishery."""
    settings = report.params.model.model_dump(include={"ofl", "reference"})
    return settings.get("ofl", {}).get("method") == "two_season" or bool(
        settings.get("reference", {}).get("two_season")
    )
