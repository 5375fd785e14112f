"""What each analysis found, in a few plain sentences. The chapter and `crablib diagnose` both say them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from crablib._report import formats
from crablib._report.formats import listed, number, percent, rate, year_spans
from crablib._report.report import Report
from crablib._schema.errors import list_years
from crablib.diagnostics import mcmc, profiles, quick, stored, weights
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.ofl_profile import OFL
from crablib.diagnostics.retrospective import mohns_rho, recruitment_rho
from crablib.diagnostics.study import SAME_OPTIMUM

TITLES = {
    "retrospective": "Retrospective",
    "hindcast": "Hindcast",
    "leave_out": "Leaving out",
    "jitter": "Jitter",
    "profiles": "Profiles",
    "reweighting": "Reweighting",
    "missing_survey": "Missing survey",
    "comparison": "Comparison",
    "conventions": "Conventions",
    "self_test": "Self-test",
    "mcmc": "MCMC",
}
_OPTIONS = {
    "retrospective": "--retro 10",
    "hindcast": "--hindcast 5",
    "leave_out": "--leave-out",
    "jitter": "--jitter 100",
    "profiles": "--profile natural_mortality",
    "reweighting": "--reweight",
    "missing_survey": "--missing-survey",
    "comparison": "--compare OTHER",
    "conventions": "--conventions",
    "self_test": "--self-test 100",
    "mcmc": "--mcmc 1000",
}
BETTER_OPTIMUM = "A better optimum was found"
_MOST_NAMED = 3  # failures


def finding(report: Report, name: str) -> Finding:
    """A quick analysis, or a long one as `crablib diagnose` left it."""
    if name not in report.findings:
        base = report.unmasked
        report.findings[name] = (
            quick.quick(base, name) if name in quick.ANALYSES else stored.read(base, name, report.results)
        )
    return report.findings[name]


def verdict(name: str, report: Report) -> str:
    """The finding with its failures, or why there is none and how to get one."""
    found = finding(report, name)
    sentences = [found.absent or _VERDICTS[name](found, report)]
    if found.absent in (stored.NOT_RUN, stored.OUT_OF_DATE, stored.UNREADABLE):
        same = ", with this chapter's --set options" * bool(report.stock.settings)
        sentences.append(f"To run it{same}: crablib diagnose {report.stock.target} {_OPTIONS[name]}")
    if found.failures:
        more = f" There are {len(found.failures) - _MOST_NAMED} more." * (len(found.failures) > _MOST_NAMED)
        sentences.append(f"{_count(len(found.failures), 'run')} failed. {' '.join(found.failures[:_MOST_NAMED])}{more}")
    return " ".join(sentences)


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _doubts(runs: pd.DataFrame, fate: str = "and should not be relied on") -> str:
    n = int((~runs["converged"].astype(bool)).sum())
    return f" Of these fits, {n} did not converge, {fate}." if n else ""


def change(value: float, base: float) -> str:
    """A relative change, for a sentence."""
    return formats.change(value, base).replace(formats.MISSING, "an amount that has no percentage")


def _retrospective(found: Finding, report: Report) -> str:
    peels, biomass = found.tables["peels"], report.params.biomass_label
    rho, years = mohns_rho(peels)
    if not years:
        return "No peel could be fitted."
    tendency = f"{percent(abs(rho))} {'above' if rho > 0 else 'below'}"
    text = (
        f"Mohn's rho for {biomass} is {number(rho, decimals=3)}, over {_count(len(years), 'peel')} ending in "
        f"{year_spans(years, report.params.year_style)}: on average, a peel's last estimate was {tendency} today's "
        "estimate for the same year."
    )
    if same := found.facts.get("same_surveys"):
        one, (rest, others) = len(same) == 1, mohns_rho(peels[~peels["peel"].isin(same)])
        text += f" Peel{'' if one else 's'} {listed(map(str, same))} lose{'s' * one} no survey or other index value"
        text += f": over the other {len(others)}, rho is {number(rest, decimals=3)}." if others else "."
    if (recruitment := recruitment_rho(peels)) is not None:
        text += f" For recruitment, rho is {number(recruitment, decimals=3)}."
    without, years_without = mohns_rho(peels, last_survey=False)
    if years_without:
        series = f" ({listed(names)})" if (names := found.facts.get("last_survey_of")) else ""
        text += f" Without each peel's last survey{series}, rho for {biomass} is {number(without, decimals=3)}."
    return text + _doubts(peels, "but count in rho")


def _hindcast(found: Finding, report: Report) -> str:
    skill, predictions = found.tables["skill"], found.tables["predictions"]
    each = [
        f"{number(row['mase'], decimals=2)} for {row['series']} ({_count(row['predictions'], 'value')})"
        for row in skill.dropna(subset="mase").to_dict("records")
    ]
    return (
        f"Predicting the index values of {list_years(predictions['year'])} from earlier data, the mean absolute scaled "
        f"error (MASE) is {listed(each) or 'undefined, since no index changed'}. Under 1, the model does better than "
        f"assuming no change.{_doubts(predictions.groupby('year')[['converged']].all(), 'but count in MASE')}"
    )


def _leave_out(found: Finding, report: Report) -> str:
    runs, ofl = found.tables["runs"][1:], report.advice.ofl
    largest = runs.loc[(runs["ofl"] - ofl).abs().nlargest(_MOST_NAMED).index]
    each = [f'{change(run["ofl"], ofl)} without "{run["left_out"]}"' for run in largest.to_dict("records")]
    if not each:
        return "No fit without a series could be made."
    return f"Of {len(runs)} series left out in turn, the largest changes in the OFL are {listed(each)}.{_doubts(runs)}"


def _jitter(found: Finding, report: Report) -> str:
    runs, facts = found.tables["runs"], found.facts
    good = runs[runs["converged"].astype(bool)]
    ends = [f"{runs['at_best'].sum()} reached the best fit"]
    if "better_starts" in facts:
        ends.append(f"{(runs['at_base'] & ~runs['at_best']).sum()} returned to the base fit")
    ends.append(f"{(~good['at_best'] & ~good['at_base']).sum()} stopped at another optimum")
    text = f"Of {_count(facts['starts'], 'start')}, {listed([*ends, f'{len(runs) - len(good)} did not converge'])}."
    if len(good):
        low, high = (report.weight.text(value) for value in (good["ofl"].min(), good["ofl"].max()))
        spread = f"is {low} in all" if low == high else f"ranges from {low} to {high} among those"
        text += f" The OFL {spread} that converged."
    if "better_starts" not in facts:
        return f"{text} None that converged did better than the base fit."
    gain = report.fit.objective - facts["best_objective"]
    text += f" {BETTER_OPTIMUM}: its objective is {number(gain)} below the base fit's."
    text += f" It gives {listed(_other_advice(facts.get('best_advice', {'ofl': facts['best_ofl']}), report))}."
    if doubts := facts.get("best_doubts"):
        reasons = " ".join(doubt.partition(" Do not adopt this fit")[0] for doubt in doubts)  # here, "this" is the base
        return f"{text} It is not plausible, so its lower objective is no reason to adopt it. {reasons}"
    text += f" To adopt it, copy {stored.BETTER_FIT_FILE} from the results folder"
    return f"{text} and name the copy in the setting starts."


def _other_advice(other: Mapping[str, Any], report: Report) -> Iterator[str]:
    """Each quantity of another fit's advice, with its change from the base fit's."""
    advice, limits, weight = report.advice, report.limits, report.weight.text
    quantities: dict[str, tuple[str, float | None, Callable[[Any], str]]] = {
        "ofl": ("an OFL", advice.ofl, weight),
        "abc": ("an ABC", advice.abc, weight),
        "b_msy": ("a BMSY", limits.b_msy, weight),
        "mmb_projected": (f"a projected {report.params.biomass_label}", limits.mmb_projected, weight),
        "status": ("a status", limits.status, partial(number, decimals=2)),
        "f_msy": ("an FMSY", limits.f_msy, rate),
        "f_ofl": ("an FOFL", limits.f_ofl, rate),
        "state_harvest": ("a State harvest", advice.state.harvest if advice.state else None, weight),
    }
    for key, (name, own, written) in quantities.items():
        if own is not None and (value := other.get(key)) is not None and pd.notna(value):
            yield f"{name} of {written(value)}" + (f" ({change(value, own)})" if own else "")
    if other.get("tier", advice.tier) != advice.tier:
        yield f"Tier {other['tier']} in place of {advice.tier}"
    if other.get("overfished", advice.overfished) != advice.overfished:
        yield f"a stock that is {'' if other['overfished'] else 'not '}overfished"


def _profile(name: str, points: pd.DataFrame, base_value: float, report: Report) -> str:
    if np.ptp(points["objective"]) < SAME_OPTIMUM:
        return f"The data say nothing about {name}: its profile is flat."
    best = points.loc[points["objective"].idxmin()]
    low, high = profiles.interval(points)
    written: Callable[[Any], str] = report.weight.text if name == OFL else number
    if low is None or high is None:
        ends = [f"{side} {written(end)}" for side, end in (("above", low), ("below", high)) if end is not None]
        support = (
            f"the 95% interval is open, with values {ends[0]}"
            if ends
            else "all values tried are within the 95% interval"
        )
    else:
        support = f"95% interval {written(low)} to {written(high)}"
    if name == OFL:
        return f"By its profile, the OFL is {report.weight.text(best['value'])} ({support})."
    gain = report.fit.objective - best["objective"]
    better = f", where the objective is {number(gain)} below the base fit's at {number(base_value)}" * bool(
        gain > SAME_OPTIMUM
    )
    return f"The best value tried for {name} is {number(best['value'])}{better} ({support})."


def _profiles(found: Finding, report: Report) -> str:
    points, base_values = found.tables["points"], found.facts["base_values"]
    each = (_profile(str(n), rows, base_values[n], report) for n, rows in points.groupby("parameter", sort=False))
    return (" ".join(each) or "No value could be fitted.") + _doubts(points)


def _reweighting(found: Finding, report: Report) -> str:
    sentences = []
    for run in found.tables["runs"].to_dict("records"):
        ending = "settles after" if run["settled"] else "had not settled for every series when it stopped after"
        sentences.append(
            f"{weights.METHODS[run['method']]} reweighting {ending} {_count(run['rounds'], 'round')}, and changes the "
            f"OFL by {change(run['ofl'], report.advice.ofl)}."
        )
    return " ".join([*sentences, "The advice uses the params file's weights."]) + _doubts(found.tables["runs"])


def _missing_survey(found: Finding, report: Report) -> str:
    ofl, facts = found.tables["runs"].set_index("survey")["ofl"], found.facts
    survey = f"{facts['year']} survey ({listed(facts['series'])})"
    if not {"low", "high"} <= set(ofl.index):
        return f"The stand-ins for the {survey} could not both be fitted."
    if facts["missed"]:
        opening, reference = f"There is no {survey}. A low stand-in for it changes the", ofl["base"]
    else:
        opening = f"Had the {survey} been missed, the OFL would differ by {change(ofl['none'], ofl['base'])}. "
        opening, reference = f"{opening}A low stand-in for it changes that", ofl["none"]
    low, high = (change(ofl[name], reference) for name in ("low", "high"))
    return f"{opening} OFL by {low}, and a high one by {high}.{_doubts(found.tables['runs'])}"


def _comparison(found: Finding, report: Report) -> str:
    models = found.tables["models"]
    effects = [
        f'"{run["model"]}" gives an OFL of {report.weight.text(run["ofl"])} ({change(run["ofl"], report.advice.ofl)})'
        for run in models[1:].dropna(subset="ofl").to_dict("records")
    ]
    text = f"Against the base model's {report.weight.text(report.advice.ofl)}, {listed(effects)}." if effects else ""
    if models["year"].nunique() > 1:
        text += " The models do not all give advice for the same season."
    if models["confidential"].any():
        text += " An OFL is withheld where its gap from the base would give away a confidential catch."
    return (text.strip() or "No other model could be fitted.") + _doubts(models)


def _self_test(found: Finding, report: Report) -> str:
    runs = found.tables["runs"]
    if "mmb" not in found.tables:
        return f"None of {_count(found.facts['replicates'], 'simulated data set')} gave a converged fit."
    last, ofl = found.tables["mmb"].iloc[-1], found.facts["ofl"]
    text = (
        f"Over {_count(len(runs), 'simulated data set')}, {report.params.biomass_label} in {report.year(last['year'])} "
        f"has a median error of {percent(last['median_error'], signed=True)} and a bias (mean error) of "
        f"{percent(last['bias'], signed=True)}, and its 95% interval covers the truth in {percent(last['coverage'])}."
    )
    if ofl["bias"] is not None and np.isfinite(ofl["bias"]):
        median, bias = (percent(ofl[name], signed=True) for name in ("median_error", "bias"))
        text += (
            f" For the OFL, the median error is {median}, the mean {bias} and the coverage {percent(ofl['coverage'])}."
        )
    return text + _doubts(runs, "and are left out of these figures")


def _mcmc(found: Finding, report: Report) -> str:
    draws, mixing, facts = found.tables["draws"], found.tables["mixing"].set_index("name"), found.facts
    low, median, high = (report.weight.text(value) for value in draws["ofl"].quantile([0.025, 0.5, 0.975]))
    text = f"From {len(draws):,} draws in {draws['chain'].nunique()} chains, the OFL has a posterior median of {median}"
    text += f" (95% interval {low} to {high})."
    if "ofl" in mixing.index:
        ofl = mixing.loc["ofl"]
        text += f" Its R-hat is {ofl['r_hat']:.3f}, with {ofl['effective_draws']:,.0f} effective draws."
    text += f" The largest R-hat of all is {mixing['r_hat'].max():.3f},"
    text += f" and {_count(facts['divergences'], 'step')} diverged."
    if facts["held"]:
        text += f" Held at their estimates, for want of data or bounds: {_count(facts['held'], 'parameter')}."
    if not facts["mixed"]:
        text += (
            f" The chains have not mixed well enough to rely on: the OFL and status need an R-hat under "
            f"{mcmc.MOST_R_HAT} and {mcmc.FEWEST_EFFECTIVE} effective draws. Take more draws."
        )
    elif unmixed := int((mixing["r_hat"] >= mcmc.MOST_R_HAT).sum()):
        text += (
            f" The OFL and status have mixed, but R-hat is {mcmc.MOST_R_HAT} or more for {_count(unmixed, 'other')}."
        )
    if facts["divergences"] > 0.01 * len(draws):
        text += " So many divergences mean that part of the posterior may not have been explored."
    return text


_VERDICTS: dict[str, Callable[[Finding, Report], str]] = {
    "retrospective": _retrospective,
    "hindcast": _hindcast,
    "leave_out": _leave_out,
    "jitter": _jitter,
    "profiles": _profiles,
    "reweighting": _reweighting,
    "missing_survey": _missing_survey,
    "alternatives": _comparison,
    "comparison": _comparison,
    "conventions": _comparison,
    "self_test": _self_test,
    "mcmc": _mcmc,
}
