"""Several areas stepped forward together."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from crablib._schema.params import Params
from crablib.advice.limits import Limits, Outlook, Season
from crablib.advice.projections import Policy, control_rule, state_rule
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Outputs
from crablib.kinds.areas.model import AreasModel
from crablib.kinds.areas.settings import Areas, named


class WholeStock(Outlook):
    """The areas' numbers end to end, and then their shares of BMSY, so that each path of a projection has its own.

    Its FMSY is the areas' mean, weighted by BMSY. A rate for the whole stock is the same multiple of every area's FMSY.
    """

    def __init__(self, model: AreasModel, outputs: Outputs, params: Params) -> None:
        self.settings = cast(Areas, params.model)
        self.areas = {
            name: cast(Outlook, model.kind.outlook(own_model, own, self.settings.params_of(name, params)))
            for name, own_model, own in model.by_area(outputs)
        }
        b_msy, f_msy, recruits = np.array([(own.b_msy, own.f_msy, own.mean_recruits) for own in self.areas.values()]).T
        self.b_msy, self.mean_recruits = float(b_msy.sum()), float(recruits.sum())
        self.f_msy = float(f_msy @ b_msy) / self.b_msy
        self.fleets = tuple(named(name, fleet) for name, own in self.areas.items() for fleet in own.fleets)
        self.numbers = np.concatenate([*(own.numbers for own in self.areas.values()), b_msy / self.b_msy])
        self.beta_after_fishing = any(own.beta_after_fishing for own in self.areas.values())
        self._ends = np.cumsum([len(own.numbers) for own in self.areas.values()])
        self._relative_f = f_msy / self.f_msy if self.f_msy else np.ones(len(f_msy))
        self._recruits_per_b_msy = recruits / b_msy

    def _split(self, numbers: Array) -> tuple[list[Array], Array]:
        """Each area's numbers, and (..., n_area) the shares of BMSY."""
        *parts, shares = np.split(numbers, self._ends, axis=-1)
        return parts, shares / shares.sum(axis=-1, keepdims=True)

    def season(
        self, numbers: Array, f: Array | float, recruits: Array | float | None = None, bycatch: bool = True
    ) -> Season:
        """`f` may also be (n_path, n_area). Recruits are divided among the areas as their mean recruits are."""
        (parts, shares), f = self._split(numbers), np.asarray(f, dtype=float)
        rates = f if f.ndim == 2 else f[..., None] * self._relative_f
        usual = shares * self._recruits_per_b_msy
        entering = usual * (np.asarray(self.mean_recruits if recruits is None else recruits) / usual.sum(-1))[..., None]
        seasons = [
            own.season(part, rates[..., i], entering[..., i], bycatch)
            for i, (own, part) in enumerate(zip(self.areas.values(), parts, strict=True))
        ]
        shares = np.broadcast_to(shares, (*seasons[0].numbers.shape[:-1], len(seasons)))
        return Season(
            mmb=np.sum([season.mmb for season in seasons], axis=0),
            retained=np.concatenate([season.retained for season in seasons], axis=-1),
            dead_discards=np.concatenate([season.dead_discards for season in seasons], axis=-1),
            numbers=np.concatenate([*(season.numbers for season in seasons), shares], axis=-1),
        )

    def quantities(self, numbers: Array) -> dict[str, Array]:
        each = [own.quantities(part) for own, part in zip(self.areas.values(), self._split(numbers)[0], strict=True)]
        return {name: np.sum([own[name] for own in each], axis=0) for name in each[0] if all(name in q for q in each)}

    def rules(self, whole: Params, limits: Limits) -> tuple[Policy | None, Policy]:
        """The State's rule and the control rule, each applied area by area where the advice does so."""
        params = {name: self.settings.params_of(name, whole) for name in self.areas}
        if whole.state_rule:
            state = state_rule(self, whole, limits)
        else:
            each = [state_rule(own, params[name], limits.areas[name]) for name, own in self.areas.items()]
            state = self._by_area(cast(list[Policy], each)) if all(each) else None
        if self.settings.combine == "one_status":
            return state, control_rule(self, whole)
        return state, self._by_area([control_rule(own, params[name]) for name, own in self.areas.items()])

    def _by_area(self, policies: Sequence[Policy]) -> Policy:
        rates = [policy.rate for policy in policies if policy.rate]

        def rate(year: int, numbers: Array, b_msy: Array) -> Array:
            parts, shares = self._split(numbers)
            return np.column_stack([own(year, parts[i], b_msy * shares[:, i]) for i, own in enumerate(rates)])

        return Policy(policies[0].name, rate)


def outlook(model: AreasModel, outputs: Outputs, params: Params) -> WholeStock | None:
    """None if the areas' models have no dynamics, and so no recruits."""
    return WholeStock(model, outputs, params) if model.recruit_years else None
