"""Tier 4 limits from a smoothed survey."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from crablib._schema.errors import InputError, Problem, Rank, concern, list_years
from crablib._schema.params import ControlRule, Params
from crablib.advice.control_rule import level, solve
from crablib.advice.limits import Detail, Limits
from crablib.advice.response import ANCHORS, AtShares, Response, log_quantities
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.kinds.average_catch.advice import average_limits
from crablib.kinds.catch_record import Marks
from crablib.kinds.survey.model import SurveyModel

STEP = 1e-6  # in log biomass, for the delta method
GIVEN_AWAY = concern(
    Rank.ADVICE,
    "The status of the stock gives confidential catch away: BMSY or the latest biomass at mating, set against the "
    "smoothed survey, leaves fewer than three confidential values. Clear their release before publishing them.",
)
NO_BYCATCH = concern(
    Rank.ADVICE,
    "The directed fishery is closed and this model projects no bycatch, so the OFL is zero. "
    "model.bycatch_ofl would set it from past bycatch.",
)


class SmoothedSeason:
    """The control rule applied to several smoothed series (n_series, n_year) at once. Results are (n_series,)."""

    def __init__(self, model: SurveyModel, biomass: Array, rule: ControlRule) -> None:
        settings, removal = model.settings, model.settings.catch_removal
        self.model, self.f_msy = model, rule.gamma * model.natural_mortality
        self.reference_years = settings.reference_years(rule.reference_years, model.years, model.record)
        past = biomass if settings.b_msy_at == "survey" else model.at_mating(biomass)
        self.mean_biomass = past[:, model.positions(self.reference_years)].mean(1)
        self.b_msy = settings.b_msy_share * self.mean_biomass
        if not self.b_msy.all():
            remedy = "The catch exceeds the smoothed biomass in every reference year. Check the units of both tables."
            raise InputError(Problem("catch.csv", "found no biomass left for BMSY", remedy))

        self.at_survey, self.at_fishery = biomass[:, -1], biomass[:, -1] * model.to_fishery
        self.recent_years = tuple(model.years[:-1][-removal.recent_years :]) if removal else (model.last_year,)
        recent = model.positions(self.recent_years)
        discards = model.deaths[:, recent] * np.array([s.part == "discards" for s in model.removed])[:, None]
        # (n_series, n_removed): the share of the surveyed males that each source kills as discards.
        self.discard_rates = (discards / (biomass[:, None, recent] * model.to_fishery)).mean(2)
        self.dead_discards = self.discard_rates * self.at_fishery[:, None] / (removal.male_share if removal else 1)

        self.share = solve(lambda share: self._mmb(share) / self.b_msy, rule)
        self.mmb, self.retained = self._mmb(self.share), self._retained(self.share)
        self.ofl = self.retained + self.dead_discards.sum(1)

    def _retained(self, share: Array) -> Array:
        return -np.expm1(-share * self.f_msy) * self.at_fishery

    def _mmb(self, share: Array) -> Array:
        left = self.at_fishery
        if self.model.settings.catch_removal:
            left = np.maximum(left * (1 - self.discard_rates.sum(1)) - self._retained(share), 0)
        return left * self.model.to_mating

    def fished(self, shares: Array) -> AtShares:
        """Each part is (n_series, n_share)."""
        biomass, retained = np.broadcast_arrays(self._mmb(shares[:, None]), self._retained(shares[:, None]))
        return AtShares(biomass.T, retained.T, (retained + self.dead_discards.sum(1)).T)

    def response(self, covariance: Array) -> Response:
        """That of the first series. Each of the others has one year's log biomass nudged by STEP."""
        logs = log_quantities(self.fished(ANCHORS), self.b_msy)
        slopes = (logs[1:] - logs[0]) / STEP
        return Response(
            lambda shares: AtShares(*(part[0] for part in self.fished(shares))),
            float(self.b_msy[0]),
            float(self.share[0]),
            covariance=slopes.T @ covariance @ slopes,
            when_closed=self._past_bycatch,
        )

    def _past_bycatch(self) -> Array | None:
        """None too if its years are incomplete, which is only refused where the estimate itself closes the fishery."""
        with suppress(InputError):
            return average_limits([self.model.bycatch_term], ()).ofl_draws if self.model.bycatch_term else None
        return None

    def by_fleet(self) -> tuple[dict[str, float], dict[str, float]]:
        """The first series' retained catch, all given to the fleet that has landed most, and its dead discards."""
        record, years = self.model.record, self.model.years
        landed = {s.fleet: np.nansum(record.weights([s], years)) for s in record.select(part="retained")}
        directed = max(landed, key=landed.__getitem__, default="Directed")
        dead = {directed: 0.0}
        for source, weight in zip(self.model.removed, self.dead_discards[0].tolist(), strict=True):
            dead[source.fleet] = dead.get(source.fleet, 0.0) + weight
        return dict.fromkeys(dead, 0.0) | {directed: float(self.retained[0])}, dead

    def discard_marks(self, fleet: str | None = None) -> Marks:
        sources = [s for s in self.model.removed if s.part == "discards" and fleet in (None, s.fleet)]
        return self.model.record.marks(sources, self.recent_years)

    def gives_catch_away(self) -> bool:
        model = self.model
        hidden = set(self.reference_years) - set(model.mmb_years) if model.settings.b_msy_at == "mating" else set()
        in_past = [model.record.marks(model.removed, years) for years in (sorted(hidden), [model.last_year])]
        return any(map(model.record.gives_away, [*in_past, self.discard_marks()]))

    def details(self) -> Iterator[Detail]:
        settings, year = self.model.settings, self.model.years[-1]
        yield Detail(f"Smoothed biomass at the survey in {year}", float(self.at_survey[0]), "weight")
        yield Detail("Biomass at the fishery", float(self.at_fishery[0]), "weight")
        if settings.catch_removal:
            label = f"Share of it that dies as discards, mean of {list_years(self.recent_years)}"
            yield Detail(
                label, float(self.discard_rates[0].sum()), "", self.model.record.gives_away(self.discard_marks())
            )
        when = "the survey" if settings.b_msy_at == "survey" else "mating"
        yield Detail(
            f"Biomass at {when}, mean of {list_years(self.reference_years)}", float(self.mean_biomass[0]), "weight"
        )
        if settings.b_msy_share != 1:
            yield Detail("Share of that mean taken as BMSY", settings.b_msy_share)


def _for_state_rules(model: SurveyModel, biomass: Array) -> pd.DataFrame:
    """Smoothed biomass by year. It counts as mature male biomass only if the survey table says that it is."""
    first = model.rows.iloc[0]
    names = ["survey_biomass", *(["mature_biomass"] if (first.sex, first.maturity) == ("male", "mature") else [])]
    return pd.DataFrame(dict.fromkeys(names, biomass), index=pd.Index(model.years, name="year"))


def _with_bycatch_ofl(tier_4: Limits, bycatch: Limits) -> Limits:
    unused = Detail("OFL by the Tier 4 rule, not used", tier_4.ofl, "weight", tier_4.parts_confidential, True)
    return replace(
        tier_4,
        **{name: getattr(bycatch, name) for name in ("ofl", "retained", "dead_discards", "ofl_sd", "ofl_draws")},
        parts_confidential=bycatch.parts_confidential,
        details=(*tier_4.details, unused, *bycatch.details),
        warnings=(*tier_4.warnings, *bycatch.warnings),
    )


def limits(model: SurveyModel, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    log_biomass = outputs["log_biomass"]
    # The first series is the estimate. Each of the others nudges one year, for the delta method.
    biomass = np.exp(np.vstack([log_biomass, log_biomass + STEP * np.eye(len(log_biomass))]))
    season = SmoothedSeason(model, biomass, params.control_rule)

    def sd(values: Array) -> float:
        gradient = (values[1:] - values[0]) / STEP
        return float(np.sqrt(max(gradient @ outputs["covariance"] @ gradient, 0)))

    status, share = season.mmb / season.b_msy, float(season.share[0])
    retained, dead_discards = season.by_fleet()
    quantities = _for_state_rules(model, biomass[0])
    tier_4 = Limits(
        ofl=float(season.ofl[0]),
        retained=retained,
        dead_discards=dead_discards,
        level=level(float(status[0]), share),
        b_msy=float(season.b_msy[0]),
        mmb_projected=float(season.mmb[0]),
        f_msy=season.f_msy,
        f_ofl=share * season.f_msy,
        natural_mortality=model.natural_mortality,
        reference_years=season.reference_years,
        details=tuple(season.details()),
        quantities=quantities.iloc[-1].to_dict(),
        history=quantities.iloc[:-1],
        parts_confidential=any(model.record.gives_away(season.discard_marks(f)) for f in (None, *dead_discards)),
        ofl_sd=sd(season.ofl),
        status_sd=sd(status),
        b_msy_sd=sd(season.b_msy),
        responses=(season.response(outputs["covariance"]),),
        warnings=(GIVEN_AWAY,) if season.gives_catch_away() else (),
    )
    if share == 0 and model.bycatch_term:
        return _with_bycatch_ofl(tier_4, average_limits([model.bycatch_term], ()))
    return tier_4 if tier_4.ofl > 0 else replace(tier_4, warnings=(*tier_4.warnings, NO_BYCATCH))
