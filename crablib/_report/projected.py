"""What the projections and dynamic B0 found, as rows and in words."""

import pandas as pd

from crablib._report import formats
from crablib._report.report import Report
from crablib._report.verdicts import finding
from crablib.advice.projections import CONTROL_RULE, GIVEN_CATCH, NO_FISHING, STATE_RULE, WHOLE_ABC
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.futures import rebuilding_year

_RECRUITMENT = {"resampled": "Resampled recruits", "beverton_holt": "Beverton-Holt curve", "ricker": "Ricker curve"}


def _from_posterior(report: Report) -> bool:
    mixed = finding(report, "mcmc").facts.get("mixed")
    return bool(mixed and finding(report, "posterior_projections").tables)


def projections(report: Report) -> Finding:
    return finding(report, "posterior_projections" if _from_posterior(report) else "projections")


def projected(report: Report, main_only: bool = False) -> pd.DataFrame | None:
    """With `main_only`, those of the first kind of recruitment."""
    if (rows := projections(report).tables.get("years")) is None:
        return None
    rows = rows.assign(panel=rows["recruitment"].map(_RECRUITMENT))
    return rows[rows["recruitment"] == rows["recruitment"].iloc[0]] if main_only else rows


def projected_shortfalls(rows: pd.DataFrame) -> pd.Series:
    """By way of fishing, the largest share of a year's paths in which its catch cannot be taken, where there is any."""
    return rows[rows["shortfall"] > 0].groupby("policy", sort=False)["shortfall"].max()


def expected_catch(report: Report) -> str:
    """The catch at which the approach to an overfished condition is judged, to follow "with"."""
    policy = projections(report).facts.get("expected_policy", CONTROL_RULE)
    return {CONTROL_RULE: "the whole OFL", WHOLE_ABC: "the whole ABC", GIVEN_CATCH: "the given catch"}.get(
        policy, policy
    )


def projection_method(report: Report) -> str | None:
    if (rows := projected(report)) is None:
        return None
    settings, facts = report.params.projections, projections(report).facts
    source = "the MCMC draws" if _from_posterior(report) else "the fit's covariance"
    if report.fit.covariance is None or not report.unmasked.model.parameters.estimated.any():
        source = "the given parameter values, with no uncertainty"
    years = formats.year_spans(facts["recruit_years"], report.params.year_style)
    text = f"There are {settings.paths:,} paths of {settings.years} years. Today's stock and BMSY come from {source}."
    for kind, curve in facts["curves"].items():
        if not curve:
            text += f" Resampled recruits are those of {years}."
            continue
        basis = "" if settings.steepness else ", at which yield peaks at FMSY"
        text += (
            f" The {_RECRUITMENT[kind]} has a steepness of {curve['steepness']:.2f}{basis}, a lag of {settings.lag} "
            f"years, and the log SD of the recruits of {years} ({curve['log_sd']:.2f})."
        )
    if abs(facts["first_catch"] - report.advice.ofl) > 0.01 * report.advice.ofl:
        text += (
            " Projections fish through the model's own seasons, where the control rule takes "
            f"{report.weight.text(facts['first_catch'])} in the first year. The OFL's own formula gives "
            f"{report.weight.text(report.advice.ofl)}."
        )
    if "shortfall" in rows and len(short := projected_shortfalls(rows)):
        each = (f'"{policy}" in up to {formats.percent(share)}' for policy, share in short.items())
        text += f" The catch asked for is out of reach under {formats.listed(each)} of a year's paths."
    if STATE_RULE not in set(rows["policy"]):
        text += " No State rule is projected, since " + (
            "it needs inputs that are not supplied." if report.params.state_rule else "the params file gives none."
        )
    return text


def when_rebuilt(rows: pd.DataFrame, report: Report) -> str:
    year = rebuilding_year(rows)
    return f"after {report.year(rows['year'].max())}" if year is None else report.year(year)


def rebuilding_verdict(report: Report) -> str | None:
    if (rows := projected(report, main_only=True)) is None:
        return None
    if (rows[rows["year"] == report.advice.year]["reached_b_msy"] >= 0.5).all():
        return (
            "Biomass is more likely than not at or above BMSY in the coming season, under every way of fishing shown."
        )
    ways = {
        NO_FISHING: "with no fishing at all",
        STATE_RULE: "under the State rule",
        CONTROL_RULE: "under the control rule",
    }
    each = []
    for policy, words in ways.items():
        if len(own := rows[rows["policy"] == policy]):
            each.append(f"{'in ' * (rebuilding_year(own) is not None)}{when_rebuilt(own, report)} {words}")
    kind = rows["panel"].iloc[0]
    kind = kind.lower() if rows["recruitment"].iloc[0] == "resampled" else f"the {kind}"
    return f"With {kind}, the chance of having reached BMSY first comes to one half {formats.listed(each)}."


def outlook_verdict(report: Report) -> str | None:
    if (rows := projected(report, main_only=True)) is None:
        return None
    then = rows[rows["year"] == min(rows["year"].max(), report.advice.year + 4)].set_index("policy")
    ruled, unfished = then.loc[CONTROL_RULE], then.loc[NO_FISHING]
    median, low, high, most = map(report.weight.text, (*ruled[["mmb", "lower", "upper"]], unfished["mmb"]))
    expected = projections(report).facts.get("expected_policy", CONTROL_RULE)
    likelier = [("the whole ABC", WHOLE_ABC)] + [(expected_catch(report), expected)] * (
        expected not in (CONTROL_RULE, WHOLE_ABC)
    )
    others = "".join(
        f" With {words} caught it is {report.weight.text(then['mmb'][policy])}."
        for words, policy in likelier
        if policy in then.index
    )
    return (
        f"If the whole OFL is caught each year, median {report.params.biomass_label} in {report.year(ruled['year'])} "
        f"is {median} (90% interval {low} to {high}).{others} With no fishing it is {most}."
    )


def approach_verdict(report: Report) -> str | None:
    if (below := projections(report).facts.get("below_msst_in_two_years")) is None:
        return None
    return (
        "The test is whether biomass is more likely than not to be below the MSST within two years. With "
        f"{expected_catch(report)} caught in both, that chance is {formats.chance(below)}."
    )


def dynamic_b0_verdict(report: Report) -> str:
    found = finding(report, "dynamic_b0")
    if found.absent:
        return found.absent
    last = found.tables["years"].iloc[-1]
    return (
        f"In {report.year(last['year'])}, {report.params.biomass_label} is {formats.percent(last['ratio'])} of what "
        "it would have been without fishing."
    )
