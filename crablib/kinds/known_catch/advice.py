"""Tier 4 for the known-catch model. Status is judged before the coming season's fishing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crablib._schema.params import Params
from crablib.advice.control_rule import limits_from, reference_years
from crablib.advice.limits import Detail, Limits, Outlook, Season, Variant
from crablib.advice.state_quantities import Crab
from crablib.dynamics.arrays import Array
from crablib.dynamics.mortality import two_season_harvest_rate
from crablib.fitting.model import Outputs
from crablib.kinds.known_catch.cycle import molt_and_recruit
from crablib.kinds.known_catch.model import KnownCatchModel


class KnownCatchOutlook(Outlook):
    """Crab by size, both shells together, on the date of MMB."""

    def __init__(self, model: KnownCatchModel, outputs: Outputs, params: Params, f_by_class: str) -> None:
        settings, rule = model.settings, params.control_rule
        self.settings, self.outputs, self.weight = settings, outputs, model.arrays.weight
        self.mature = model.mature_share(params.maturity_size)
        rule_size = params.state_rule.maturity_size if params.state_rule else None
        self.mature_by_rule = model.mature_share(rule_size or params.maturity_size)
        self.legal = model.legal_share
        self._defined, self._edges = params.state_rule.quantities if params.state_rule else {}, model.layout.edges
        self._by_shell = outputs[model.mmb_season][: len(model.mmb_years)]
        self.history = self._by_shell.sum(axis=1)
        self.numbers = self.history[-1]

        self.reference_years = reference_years(rule, model.mmb_years)
        averaged = np.isin(model.mmb_years, self.reference_years)
        self.base_m = float(model.stock.params.natural_mortality or 0)
        self.b_msy = rule.b_msy or float(model.mmb(outputs, params.maturity_size)[averaged].mean())
        self.f_msy = rule.f_msy or rule.gamma * self.base_m
        self.mean_recruits = float(model.recruits(outputs)[averaged[1:]].mean())
        self.f_shape = outputs["m"] / self.base_m if f_by_class == "class_m" else np.ones(len(self.weight))

        timings = model.arrays.summer_timing[model.arrays.summer_timing > 0]
        self.timing = float(timings[-1]) if len(timings) else 0.0  # crab molt after the fishery, as in its last season
        fleet = settings.fleets[settings.summer_fleet]
        self.two_season = settings.ofl.method == "two_season"
        if self.two_season:
            selected = outputs["curves"][model.layout.curve("selectivity", fleet.selectivity, model.last_year)]
            self.kept = (
                selected * outputs["curves"][model.layout.curve("retention", settings.summer_fleet, model.last_year)]
            )
            self.dying = (selected - self.kept) * fleet.handling_mortality
            self.fleets = ("Winter fisheries", settings.summer_fleet)
            self.shares = np.array([settings.ofl.winter_share, 1 - settings.ofl.winter_share])
        else:
            self.kept, self.dying = self.legal, np.zeros_like(self.legal)
            self.fleets, self.shares = (settings.summer_fleet,), np.ones(1)

    def harvest_rate(self, f: Array | float) -> Array:
        ofl, by_class = self.settings.ofl, np.asarray(f)[..., None] * self.f_shape
        if not self.two_season:
            return -np.expm1(-by_class)
        return two_season_harvest_rate(by_class, ofl.years_between_seasons * self.outputs["m"], ofl.winter_share)

    def season(
        self, numbers: Array, f: Array | float, recruits: Array | float | None = None, bycatch: bool = True
    ) -> Season:
        caught = numbers * self.harvest_rate(f)
        dead = caught * (self.kept + self.dying)
        m, to_summer = self.outputs["m"], np.exp(-self.settings.summer_start * self.outputs["m"])
        to_molt = np.exp(-self.timing * m)
        if self.two_season:
            survivors = (numbers - self.shares[0] * dead) * to_summer - self.shares[1] * dead
        else:
            survivors = numbers - dead
        following = molt_and_recruit(
            np.maximum(survivors, 0) * to_molt,
            self.outputs["curves"][0],
            self.outputs["growth"],
            np.exp(-m) / (to_summer * to_molt),
            np.asarray(self.mean_recruits if recruits is None else recruits)[..., None]
            * self.outputs["recruit_shares"],
        ).sum(axis=-2)
        return Season(
            mmb=np.broadcast_to(numbers @ (self.weight * self.mature), caught.shape[:-1]),
            retained=(caught @ (self.weight * self.kept))[..., None] * self.shares,
            dead_discards=(caught @ (self.weight * self.dying))[..., None] * self.shares,
            numbers=following if self.two_season else following * to_summer,
        )

    def quantities(self, numbers: Array, years: slice | int = -1) -> dict[str, Array]:
        """`years` are the positions of those whose shares of old shells the crab have."""
        shells = self._by_shell[years, ..., None, None, :]

        def old_shells() -> Array:
            return shells[..., 1, :, :, :] / np.maximum(shells.sum(axis=-4), 1e-300)

        crab = Crab(numbers[..., None, None, :], self._edges, self.weight, self.mature_by_rule, old_shells)
        usual = {
            f"{group}_{measure}": numbers @ (share * unit)
            for group, share in (("mature", self.mature_by_rule), ("legal", self.legal))
            for measure, unit in (("number", 1.0), ("biomass", self.weight))
        }
        return usual | crab.amounts(self._defined)


def outlook(model: KnownCatchModel, outputs: Outputs, params: Params) -> Outlook:
    return KnownCatchOutlook(model, outputs, params, model.settings.ofl.f_by_class)


def limits(model: KnownCatchModel, outputs: Outputs, params: Params, near: Limits | None = None) -> Limits:
    stock = KnownCatchOutlook(model, outputs, params, model.settings.ofl.f_by_class)
    result = limits_from(
        stock, params.control_rule, near=near, natural_mortality=stock.base_m, reference_years=stock.reference_years
    )
    if near is not None:
        return result
    retained_crab = (stock.numbers * stock.harvest_rate(result.f_ofl or 0.0)) @ stock.kept
    details = (
        Detail("Legal male biomass", result.quantities["legal_biomass"], "weight"),
        Detail("Biomass that the fishery would keep", float(stock.numbers @ (stock.weight * stock.kept)), "weight"),
        Detail("Retained part of the OFL, in crab", float(retained_crab), "number", follows_rate=True),
    )
    return replace(
        result,
        details=details,
        history=pd.DataFrame(stock.quantities(stock.history, slice(None)), index=model.mmb_years),
    )


def variants(model: KnownCatchModel, outputs: Outputs, params: Params) -> list[Variant]:
    """The OFL under the other reading of F = gamma x M, where M differs by size."""
    other = "class_m" if model.settings.ofl.f_by_class == "base_m" else "base_m"
    reason = {
        "class_m": "F is gamma times each size class's own M, so large crab, whose M is higher, are fished harder.",
        "base_m": "F is gamma times the base M in every size class, although large crab have a higher M.",
    }[other]
    ofl = limits_from(KnownCatchOutlook(model, outputs, params, other), params.control_rule).ofl
    return [Variant(f"model.ofl.f_by_class={other}", reason, ofl)]
