"""Tier 4 from a survey: smoothed biomass, carried through the fishery to mating."""

from typing import cast

import numpy as np

from crablib._schema.confidential import may_show
from crablib._schema.errors import InputError, Problem, Rank, concern, list_years
from crablib._schema.stock import CheckedStock
from crablib.dynamics.arrays import Array
from crablib.fitting.model import Evaluation, Model, Outputs
from crablib.fitting.parameters import LOG_SD_CEILING, LOG_SD_FLOOR, About, ParameterList, Parameters, Role, ran_to_zero
from crablib.fitting.terms import Term, TermKind
from crablib.kinds.catch_record import CatchRecord, Source
from crablib.kinds.survey.settings import SurveySettings
from crablib.kinds.survey.smoothers import RandomWalk, Surveys, running_mean
from crablib.kinds.survey.strata import WHOLE, Strata


class SurveyModel(Model):
    """A smoothed survey. Its outputs are `log_biomass` at survey time and that series' `covariance`.

    Attributes:
        years: From the first survey to the coming season.
        strata: The smoother, where the settings ask for more than one walk that can be integrated exactly.
        removed: The sources of catch that come out of the surveyed males.
        deaths: (n_removed, n_year - 1) the weight of those males that each kills. Unknown catch counts as none.
        to_fishery, to_mating: Natural survival from the survey to the fishery, and from there to mating.
    """

    def __init__(self, stock: CheckedStock) -> None:
        super().__init__(stock)
        self.settings = settings = cast(SurveySettings, stock.params.model)
        self.rows = settings.surveys(stock)
        self.surveys = Surveys(*(self.rows[name].to_numpy(float) for name in ("year", "biomass", "cv")))
        self.years = settings.smoothed_years(stock)
        self.last_year = self.years[-2]
        self.strata = Strata(settings, stock, self.rows, self.years) if settings.is_joint else None
        if self.strata:
            self.terms, self.outputs_need_covariance = self.strata.terms, True
            self.strata.check(self.term_weights)
        elif settings.smoother == "random_walk":
            self.terms = (Term(TermKind.INDEX, self.rows.series.iloc[0]),)

        self.natural_mortality = cast(float, stock.params.natural_mortality)
        self.to_fishery = np.exp(-self.natural_mortality * settings.survey_to_fishery)
        self.to_mating = np.exp(-self.natural_mortality * settings.fishery_to_mating)
        self.record = CatchRecord(stock.tables["catch"], settings.handling_mortality)
        self.bycatch_term = settings.bycatch_term(stock)
        self.removed = tuple(source for source in self.record.sources if self._share_removed(source))
        shares = np.array([self._share_removed(source) for source in self.removed])
        self.deaths = shares[:, None] * np.nan_to_num(self.record.weights(self.removed, self.years[:-1]))
        # A catch is the gap between biomass at the survey and at mating, so a confidential one hides the latter.
        shown = [year for year in self.years[:-2] if may_show(len(self.record.marks(self.removed, [year])))]
        self.mmb_years = (*shown, self.last_year)

    def _share_removed(self, source: Source) -> float:
        removal = self.settings.catch_removal
        if removal is None or source.sex == "female":
            return 0.0
        if source.part == "retained":
            return 1.0
        return 0.0 if source.fleet in removal.immature_fleets else removal.male_share if source.sex == "both" else 1.0

    def positions(self, years: tuple[int, ...]) -> list[int]:
        return [year - self.years[0] for year in years]

    @property
    def _weight(self) -> float:
        if self.term_weights[0] == 0:
            remedy = "The survey is this model's only data. Give it a weight above zero."
            raise InputError(Problem('setting "weights"', f'found 0 for "{self.term_names[0]}"', remedy))
        return float(self.term_weights[0])

    def declare_parameters(self) -> Parameters:
        if self.strata:
            return self.strata.parameters
        parameters = ParameterList()
        if self.settings.smoother == "random_walk":
            # The objective flattens towards the floor, where a search by gradient would stall short of it.
            start = self._likeliest_log_sd(self._weight)
            parameters.add("log_process_sd", About(Role.PROCESS_SD, process=WHOLE), start, LOG_SD_FLOOR, LOG_SD_CEILING)
        return parameters.finish()

    def evaluate(self, theta: Array, final: bool = True) -> Evaluation:
        if self.strata:
            return self.strata.evaluate(theta, self.term_weights)
        years = np.array(self.years, dtype=float)
        if self.settings.smoother == "running_mean":
            terms, gradient = np.empty(0), np.empty(0)
            log_biomass, covariance = running_mean(self.surveys, years, self.settings.running_mean)
        else:
            walk = RandomWalk(self.surveys, theta[0], self._weight)
            terms, gradient = np.array([walk.objective]), np.array([walk.slope])
            log_biomass, covariance = walk.smooth(years, self.parameters.estimated[0] and not ran_to_zero(theta).any())
        outputs = {
            "terms": terms,
            "log_process_sd": np.array(theta),
            "log_biomass": log_biomass,
            "covariance": covariance,
        }
        return Evaluation(float(terms.sum()), gradient, outputs)

    def redrawn(self, outputs: Outputs, random: np.random.Generator) -> Outputs:
        """A new walk round the same mean. A running mean has no process SD, and takes the one that fits best."""
        if self.strata:
            return self.strata.redrawn(outputs, random)
        log_sd = outputs["log_process_sd"][0] if len(outputs["log_process_sd"]) else self._likeliest_log_sd(1.0)
        walk = np.exp(log_sd) * random.standard_normal(len(self.years)).cumsum()
        return {**outputs, "log_biomass": walk - walk.mean() + outputs["log_biomass"].mean()}

    def _likeliest_log_sd(self, weight: float) -> float:
        grid = np.linspace(LOG_SD_FLOOR, LOG_SD_CEILING, 41).tolist()
        return min(grid, key=lambda log_sd: RandomWalk(self.surveys, log_sd, weight).objective)

    def with_covariance(self, outputs: Outputs, covariance: Array) -> Outputs:
        return self.strata.with_covariance(outputs, covariance) if self.strata else outputs

    def at_mating(self, biomass: Array) -> Array:
        """(..., n_year - 1) biomass at mating in past seasons, from (..., n_year) at the survey."""
        return np.maximum(biomass[..., :-1] * self.to_fishery - self.deaths.sum(0), 0) * self.to_mating

    def mmb(self, outputs: Outputs, maturity_size: float | None) -> Array:
        return self.at_mating(np.exp(outputs["log_biomass"]))[self.positions(self.mmb_years)]

    def own_variances(self, outputs: Outputs) -> dict[str, Array]:
        unfished = np.exp(outputs["log_biomass"]) * self.to_fishery * self.to_mating
        return {"mmb": (unfished**2 * np.diag(outputs["covariance"]))[self.positions(self.mmb_years)]}

    def warnings(self, outputs: Outputs) -> list[Problem]:
        warnings = []
        estimated = self.parameters.estimated[self.parameters.having(Role.PROCESS_SD)]
        flat = ran_to_zero(outputs["log_process_sd"]) & estimated
        if self.settings.strata and flat.any():
            names = ", ".join(np.array(list(self.settings.strata))[flat])
            text = f"The process SD of {names} ran to zero, so biomass there is flat, and its intervals too narrow."
            warnings.append(concern(Rank.ADVICE, text))
        elif flat.any():
            warnings.append(
                concern(
                    Rank.ADVICE,
                    "The process SD is at its floor: the surveys differ no more than their errors allow. The smoothed "
                    "biomass is therefore flat, so status cannot show a trend and the intervals are likely too narrow.",
                )
            )
        past = np.array(self.years[:-1])
        if (emptied := self.at_mating(np.exp(outputs["log_biomass"])) == 0).any():
            warnings.append(
                concern(
                    Rank.ADVICE,
                    f"The catch exceeds the smoothed biomass in {list_years(past[emptied].tolist())}, so biomass at "
                    "mating is set to zero there. Check the units, and whether the survey sees the whole stock.",
                )
            )
        if hidden := set(past.tolist()) - set(self.mmb_years):
            text = (
                f"Biomass at mating is not shown for {list_years(hidden)}, as it would give a confidential catch away."
            )
            warnings.append(concern(Rank.NOTE, text))
        return warnings
