"""The long analyses that a command asks for, checked before any of them runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from crablib._assess.result import Result
from crablib._assess.saved import fit_key
from crablib._load.listed import list_models, weight_factor
from crablib._load.load import load_stock
from crablib._schema.errors import InputError, Problem
from crablib._schema.stock import CheckedStock
from crablib.diagnostics import (
    comparison,
    hindcast,
    jitter,
    leave_out,
    mcmc,
    missing_survey,
    profiles,
    retrospective,
    self_test,
    weights,
)
from crablib.diagnostics.applicability import why_not
from crablib.diagnostics.finding import Finding, finding_of
from crablib.diagnostics.study import Study

Step = Callable[[Study], dict[str, Finding]]  # runs an analysis, and gives its findings by name


@dataclass(frozen=True)
class Request:
    """The options of `crablib diagnose`. Zero, False or nothing leaves an analysis out."""

    retro: int = 0
    jitter: int = 0
    profile: tuple[str, ...] = ()
    reweight: bool = False
    missing_survey: bool = False
    self_test: int = 0
    mcmc: int = 0
    compare: tuple[str, ...] = ()
    conventions: bool = False
    hindcast: int = 0
    leave_out: bool = False


USUAL = Request(retro=10, jitter=50, reweight=True, missing_survey=True, self_test=50)
_ALONE = {"models": (), "alternatives": (), "recommended_model": "", "accepted_model": "", "exhibit_models": {}}


def plan(base: Result, request: Request) -> list[Step]:
    """The steps that meet a request. An empty one stands for the usual analyses, as far as the stock allows them."""
    usual = request == Request()
    asked = USUAL if usual else request
    steps: list[Step] = []

    def wants(name: str, wanted: object) -> bool:
        if wanted and (reason := why_not(base, name)):
            steps.append(lambda study: {name: Finding(absent=reason)})
            return False
        return bool(wanted)

    def add(name: str, analysis: Callable[..., Finding], *arguments: object) -> None:
        steps.append(lambda study: {name: finding_of(analysis, study, *arguments)})

    if wants("retrospective", asked.retro):
        add("retrospective", retrospective.retrospective, retrospective.possible_peels(base, asked.retro, not usual))
    if wants("hindcast", asked.hindcast):
        add("hindcast", hindcast.hindcast, hindcast.possible_years(base, asked.hindcast, insist=True))
    if wants("leave_out", asked.leave_out):
        add("leave_out", leave_out.leave_out)
    if wants("jitter", asked.jitter):
        add("jitter", jitter.jitter, asked.jitter)
    if wants("profiles", asked.profile or usual):
        add("profiles", profiles.profiles, profiles.grids(base, asked.profile or profiles.usual_profiles(base)))
    if wants("reweighting", asked.reweight):
        add("reweighting", weights.reweighting)
    if wants("missing_survey", asked.missing_survey):
        add("missing_survey", missing_survey.missing_survey)
    if wants("comparison", asked.compare):
        add("comparison", _compare, _others(base.stock, asked.compare))
    if wants("conventions", asked.conventions or (usual and not why_not(base, "conventions"))):
        add("conventions", comparison.conventions)
    if wants("self_test", asked.self_test):
        add("self_test", self_test.self_test, asked.self_test)
    if wants("mcmc", asked.mcmc):
        mcmc.check_installed()
        steps.append(partial(mcmc.mcmc, draws=asked.mcmc))
    return steps


def _others(base: CheckedStock, targets: Sequence[str]) -> dict[str, CheckedStock]:
    others = {target: load_stock(target) for target in targets}
    names = [base.name, *(stock.name for stock in others.values())]
    for target, stock in others.items():
        weight_factor(stock, base)
        if names.count(stock.name) > 1:
            remedy = "The models compared need different names. Rename one of the files or folders."
            raise InputError(Problem("--compare", f'found "{target}", a second "{stock.name}"', remedy))
    return others


def _compare(study: Study, others: dict[str, CheckedStock]) -> Finding:
    own, *members = list_models(study.base.stock.with_params(**_ALONE), list(others.values())).members.values()
    found = comparison.comparison(study, {member.name: member.stock for member in members}, own.name)
    keys = {target: fit_key(stock) for target, stock in others.items()}
    return replace(found, facts={"others": keys, "stock": study.base.key})
