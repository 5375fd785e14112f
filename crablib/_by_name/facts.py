"""The text that each [[name]] stands for, or its yes or no. None is a value that the stock lacks."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from crablib import words
from crablib._interface.assessment import Assessment
from crablib._interface.findings import Diagnostic
from crablib._report.formats import CONFIDENTIAL
from crablib._report.frames import capitalised


def _weight(key: str) -> Callable[[Assessment], str | None]:
    return lambda fit: _amount(fit, getattr(fit, key))


def _amount(fit: Assessment, weight: float | None) -> str | None:
    return None if weight is None else CONFIDENTIAL if math.isnan(weight) else fit.amount(weight)


def _rate(rate: float | None) -> str | None:
    return None if rate is None else f"{words.rate(rate)} per year"


def _if(value: Any, write: Callable[[Any], Any]) -> Any:
    return None if value is None else write(value)


def _verdict(name: str) -> Callable[[Assessment], str]:
    return lambda fit: getattr(fit.diagnostics, name).verdict


def _found(diagnostic: Diagnostic) -> str | None:
    return diagnostic.verdict if diagnostic else None


def _applies(diagnostic: Diagnostic) -> bool:
    return bool(diagnostic) or diagnostic.pending


def _peak(fit: Assessment, values: pd.Series) -> str | None:
    return f"{fit.amount(values.max())} in {fit.season(values.idxmax())}" if values.max() > 0 else None


def _noted(fit: Assessment, note: str) -> str:
    return words.listed(fit.parameters.index[fit.parameters["note"] == note]) if fit.objective is not None else ""


def _in_full(text: str) -> str:
    return "Mature male biomass (MMB)" if text == "MMB" else capitalised(text)


def _sources(fit: Assessment) -> str:
    counts, stock = fit.data_coverage.groupby("source", sort=False)["series"].nunique(), fit.stock
    found = [f"{n} {str(source).lower()} series" for source, n in counts.items() if source != "Catch"]
    if "Catch" in counts:
        fleets = fit.removals["fleet"].nunique()
        found.insert(0, f"the catch of {fleets} fleet{'s' * (fleets > 1)}")
    if "tags" in stock.tables:
        found.append(f"{fit.tables.tags().frame['Crab recovered'].sum():,.0f} tag returns")
    return words.listed(found)


def _interval(fit: Assessment) -> str | None:
    if not (fit.ofl_sd and fit.ofl and (ofl := fit.distribution.ofl)):
        return None
    return f"{fit.amount(ofl.quantile(0.025))} to {fit.amount(ofl.quantile(0.975))}"


def _adopted_tac(fit: Assessment) -> str | None:
    tacs = fit.adopted["tac"].dropna().loc[: fit.year]
    return f"{fit.amount(tacs.iloc[-1])} for {fit.season(tacs.index[-1])}" if len(tacs) else None


def _alternative_ofls(fit: Assessment) -> str:
    models = fit.diagnostics.alternatives.frames.get("models", pd.DataFrame())
    return "\n".join(
        f"{row.model}: {_amount(fit, row.ofl)}" + ", from a fit that did not converge" * (not row.converged)
        for row in models.iloc[1:].itertuples()
    )


def _gap_to_published(fit: Assessment) -> str | None:
    if (gaps := (fit.mmb["value"] / fit.published_mmb - 1).abs().dropna()).empty:
        return None
    largest = f"{words.percent(gaps.max())} ({fit.season(gaps.idxmax())})"
    return f"{words.percent(gaps.median())} in the median year, and by at most {largest}"


def _past_gaps(fit: Assessment) -> str | None:
    gaps = fit.past_assessments.div(fit.mmb["value"], axis=0).median().dropna() - 1
    return words.listed(f'{words.percent(gap, signed=True)} for "{name}"' for name, gap in gaps.items()) or None


def _osa_spread(fit: Assessment) -> str:
    rows = fit.composition_residuals
    by_series, overall = rows.groupby("series")["osa"].std().dropna(), f"{rows['osa'].std():.2f}"
    if len(by_series) < 2:
        return overall
    low, high = (f"{by_series[name]:.2f} ({name})" for name in (by_series.idxmin(), by_series.idxmax()))
    return f"{overall} over all series, and ranges from {low} to {high}"


def _implied_weights(fit: Assessment) -> str:
    ranges = {"Francis": fit.sample_sizes["francis"], "McAllister-Ianelli": fit.sample_sizes["mcallister_ianelli"]}
    return words.listed(
        f"{' to '.join(dict.fromkeys(map(words.number, (values.min(), values.max()))))} by the {name} method"
        for name, values in ranges.items()
        if values.count()
    )


def _below_msst(fit: Assessment) -> float | None:
    return fit.diagnostics.projections.facts.get("below_msst_in_two_years")


FACTS: dict[str, Callable[[Assessment], str | bool | None]] = {
    **{key: _weight(key) for key in ("ofl", "abc", "max_abc", "b_msy", "msst", "mmb_projected")},
    **{
        f"{name}_finding": _verdict(name)
        for name in (
            "alternatives",
            "comparison",
            "dynamic_b0",
            "jitter",
            "mcmc",
            "missing_survey",
            "profiles",
            "retrospective",
            "reweighting",
            "self_test",
        )
    },
    # The stock
    "stock": lambda fit: fit.title,
    "species": lambda fit: fit.stock.setting("species"),
    "model_name": lambda fit: fit.model_name or "",
    "source": lambda fit: fit.stock.setting("source").rstrip(". "),
    "stand_in": lambda fit: fit.stand_in or "",
    "changed_settings": lambda fit: "; ".join(fit.stock.changes),
    "biomass_name": lambda fit: fit.stock.setting("biomass_label"),
    "biomass_in_full": lambda fit: _in_full(fit.stock.setting("biomass_label")),
    "unconverted_units": lambda fit: (
        '"{weight}" for weights and "{numbers}" for numbers'.format(**fit.stock.setting("units"))
        if fit.unit_is_label
        else None
    ),
    "has_crab_years": lambda fit: fit.stock.setting("year_style") == "crab_year",
    "year": lambda fit: fit.season(fit.year),
    "last_year": lambda fit: fit.season(fit.last_season.year),
    "first_year": lambda fit: fit.season(fit.removals["year"].min() if fit.b_msy is None else fit.mmb.index[0]),
    # The data
    "data_years": lambda fit: "{} to {}".format(*fit.data_coverage["year"].agg(["min", "max"])),
    "data_sources": _sources,
    "has_previous_data": lambda fit: fit.stock.has_previous,
    "has_confidential_data": lambda fit: fit.stock.has_confidential,
    "peak_catch": lambda fit: _peak(fit, fit.total_catch["retained"]),
    # The fit
    "objective": lambda fit: _if(fit.objective, lambda value: words.number(value, decimals=2)),
    "converged": lambda fit: fit.converged,
    "max_gradient": lambda fit: words.scientific(fit.max_gradient or 0.0),
    "fit_message": lambda fit: fit.message,
    "fit_warnings": lambda fit: "\n".join(text for text in fit.warnings if text not in fit.stock.warnings),
    "parameters": lambda fit: "0" if fit.objective is None else str(fit.parameters["estimated"].sum()),
    "at_bound": lambda fit: _noted(fit, "on a bound"),
    "uninformed": lambda fit: _noted(fit, "not informed"),
    "indices_within_interval": lambda fit: (
        f"{fit.index_residuals['standardized'].abs().le(1.96).sum()} of {len(fit.index_residuals)}"
    ),
    "large_pearson_residuals": lambda fit: words.percent(fit.composition_residuals["pearson"].abs().gt(2).mean()),
    "every_crab_molts": lambda fit: bool(fit.curves.query("curve == 'molting'")["value"].min() > 1 - 1e-6),
    "terminal_molt": lambda fit: fit.stock.setting("model").get("maturity") == "terminal_molt",
    "last_directed_f": lambda fit: _rate(fit.directed_f.get(fit.last_season.year)),
    "peak_mmb": lambda fit: _peak(fit, fit.mmb["value"]),
    "peak_recruitment": lambda fit: f"{fit.crab(fit.recruits['value'].max())} in {fit.recruits['value'].idxmax()}",
    "recent_recruitment": lambda fit: words.percent(
        fit.recruits["value"].tail(5).mean() / fit.recruits["value"].mean()
    ),
    "gap_to_published_mmb": _gap_to_published,
    # The advice
    "tier": lambda fit: fit.tier,
    "ofl_retained": lambda fit: _amount(fit, fit.ofl_retained) or CONFIDENTIAL,
    "ofl_discards": lambda fit: _amount(fit, fit.ofl_dead_discards) or CONFIDENTIAL,
    "ofl_cv": lambda fit: words.number(fit.ofl_sd / fit.ofl, 2) if fit.ofl_sd and fit.ofl else None,
    "ofl_interval": _interval,
    "ofl_is_mean_catch": lambda fit: fit.ofl_is_mean_catch,
    "two_season_ofl": lambda fit: fit.method in ("two_season", "seasonal_two_season"),
    "variant_ofls": lambda fit: words.listed(map(fit.amount, sorted(fit.ofl_variants["ofl"]))),
    "alternative_ofls": _alternative_ofls,
    "abc_buffer": lambda fit: words.percent(fit.abc_buffer),
    "abc_share_of_ofl": lambda fit: words.percent(fit.abc / fit.ofl if fit.ofl else 1 - fit.abc_buffer),
    "abc_above_maximum": lambda fit: fit.max_abc is not None and fit.abc > fit.max_abc * (1 + 1e-9),
    "p_star": lambda fit: f"{fit.rule.p_star:g}",
    "rule_constants": lambda fit: f"α = {fit.rule.alpha:g} and β = {fit.rule.beta:g}",
    "gamma": lambda fit: f"{fit.rule.gamma:g}",
    "spr_target": lambda fit: words.percent(fit.rule.spr_target),
    "status": lambda fit: _if(fit.status, words.percent),
    "fishery_closed": lambda fit: fit.tier.endswith("c"),
    "below_b_msy": lambda fit: fit.tier.endswith(("b", "c")),
    "f_ofl": lambda fit: _rate(fit.f_ofl),
    "f_msy": lambda fit: _rate(fit.f_msy),
    "natural_mortality": lambda fit: _rate(fit.natural_mortality),
    "maturity_size": lambda fit: _if(fit.maturity_size, "{:g} mm".format),
    "reference_years": lambda fit: fit.season(fit.rule.reference_years) or None,
    "chance_of_overfishing": lambda fit: _if(fit.p_overfishing, words.chance),
    "chance_below_b_msy": lambda fit: _if(fit.distribution.status, lambda status: words.chance(status.chance_below(1))),
    # The season just ended
    "mmb_last": lambda fit: _amount(fit, fit.last_season.mmb),
    "adopted_msst": lambda fit: _amount(fit, fit.last_season.msst),
    "last_catch": lambda fit: _amount(fit, fit.last_season.catch),
    "last_catch_withheld": lambda fit: fit.last_season.withheld,
    "last_ofl": lambda fit: _amount(fit, fit.last_season.ofl),
    "overfished": lambda fit: fit.overfished,
    "overfishing": lambda fit: fit.overfishing,
    "thresholds_disagree": lambda fit: (
        fit.overfished is not None and fit.overfished != (fit.last_season.mmb < fit.msst)
    ),
    # The State's limit
    "tac_name": lambda fit: fit.state_rule.label if fit.state_rule else "TAC",
    "tac": _weight("state_harvest"),
    "tac_above_abc": lambda fit: fit.state_harvest is not None and fit.state_harvest_within_abc != fit.state_harvest,
    "abc_less_tac": lambda fit: _if(fit.state_harvest, lambda harvest: fit.amount(fit.abc - harvest)),
    "tac_missing_inputs": lambda fit: words.listed(fit.state_rule.missing) if fit.state_rule else "",
    "adopted_tac": _adopted_tac,
    # Diagnostics and projections
    "conventions_finding": lambda fit: (
        fit.diagnostics.conventions.verdict if _applies(fit.diagnostics.conventions) else None
    ),
    "has_fitted_biomass": lambda fit: _applies(fit.diagnostics.self_test),
    "has_estimates": lambda fit: _applies(fit.diagnostics.jitter),
    "better_optimum": lambda fit: "better_starts" in fit.diagnostics.jitter.facts,
    "noisy_indices": lambda fit: words.listed(
        f"{name} ({sdnr:.2f})" for name, sdnr in fit.index_statistics.query("sdnr > sdnr_limit")["sdnr"].items()
    ),
    "osa_spread": _osa_spread,
    "implied_weights": _implied_weights,
    "past_assessments_finding": _past_gaps,
    "no_projections": lambda fit: "" if fit.diagnostics.projections else fit.diagnostics.projections.verdict,
    "projection_method": lambda fit: _found(fit.diagnostics.projections),
    "rebuilding_finding": lambda fit: _found(fit.diagnostics.rebuilding),
    "outlook_finding": lambda fit: _found(fit.diagnostics.outlook),
    "chance_below_msst": lambda fit: _if(_below_msst(fit), words.chance),
    "approaching_overfished": lambda fit: (_below_msst(fit) or 0) > 0.5,
}
