"""`crablib diagnose`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crablib._cli.common import DEFAULT_OUT, Out, Scheduler, Set, Target, warn

if TYPE_CHECKING:
    from crablib._load.listed import Member
    from crablib._run.runner import Runner
    from crablib.diagnostics.plan import Request


def _count(text: str, least: int = 1, most: int = 100_000) -> Any:
    return typer.Option(metavar="N", min=least, max=most, help=text)


_PROFILE = "Profile natural_mortality, catchability, ofl or a parameter, as NAME or NAME=VALUE,VALUE,... Repeatable."
_COMPARE = "Set another params file or GMACS folder beside this one, here and in the next chapter. Repeatable."
_MODEL = "Examine this one of the params file's models, and not the one that gives the advice. Repeatable."
_CONVENTIONS = "Refit under the other reading of each doubtful GMACS convention."
_LEAVE_OUT = "Refit without each index and composition series in turn."
_MISSING = "Refit with a low and a high stand-in for the newest survey."


def diagnose(
    target: Target,
    out: Out = DEFAULT_OUT,
    settings: Set = None,
    model: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_MODEL)] = None,
    all_models: Annotated[bool, typer.Option("--all-models", help="Examine each of the params file's models.")] = False,
    retro: Annotated[int | None, _count("Peel off up to N years, with and without each peel's last survey.")] = None,
    hindcast: Annotated[int | None, _count("Predict the last N years' index values, each from earlier data.")] = None,
    leave_out: Annotated[bool, typer.Option("--leave-out", help=_LEAVE_OUT)] = False,
    jitter: Annotated[int | None, _count("Refit from N starts scattered around the estimates.")] = None,
    profile: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_PROFILE)] = None,
    reweight: Annotated[bool, typer.Option("--reweight", help="Reweight the compositions to convergence.")] = False,
    missing_survey: Annotated[bool, typer.Option("--missing-survey", help=_MISSING)] = False,
    compare: Annotated[list[str] | None, typer.Option(metavar="TARGET", help=_COMPARE)] = None,
    conventions: Annotated[bool, typer.Option("--conventions", help=_CONVENTIONS)] = False,
    self_test: Annotated[int | None, _count("Refit N data sets simulated from the fit.")] = None,
    mcmc: Annotated[int | None, _count("Take N posterior draws in each of four chains.", least=10)] = None,
    seed: Annotated[int, _count("The seed of jitter, the self-test and MCMC.", least=0, most=2**32)] = 1,
    workers: Annotated[int | None, _count("Run N fits at once. By default, one for each core.", most=256)] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the diagnostics that take many fits. The next chapter shows them.

    With no analysis named, it runs 10 peels, 50 jitters, profiles of M and catchability, reweighting, the stand-in
    surveys, any doubtful conventions and a self-test of 50. After an interruption, the same command goes on from the
    fits that had finished.
    """
    from crablib._load.listed import lead_model, list_models
    from crablib._load.load import load_stock
    from crablib._run.runner import Runner
    from crablib.diagnostics.plan import Request

    if workers and scheduler:
        raise typer.BadParameter("a cluster's workers are its own to set. Leave one out.", param_hint="--workers")
    stock = load_stock(target, settings or [])
    request = Request(
        retro=retro or 0,
        hindcast=hindcast or 0,
        leave_out=leave_out,
        jitter=jitter or 0,
        profile=tuple(profile or ()),
        reweight=reweight,
        missing_survey=missing_survey,
        self_test=self_test or 0,
        mcmc=mcmc or 0,
        compare=tuple(compare or ()),
        conventions=conventions,
    )
    members = [lead_model(stock)]
    if model or all_models:
        listed = list_models(stock)
        members = [listed.named(name, "--model") for name in dict.fromkeys(model or listed.members)]
    with Runner(workers, scheduler) as runner:
        sound = [_examine(member, request, out, runner, seed, len(members) > 1) for member in members]
    if not all(sound):
        raise typer.Exit(1)


def _examine(member: "Member", request: "Request", out: Path, runner: "Runner", seed: int, named: bool) -> bool:
    """Run and publish one model's analyses, and say whether its fit and all of them ended well."""
    from crablib._assess.listed import assess_member
    from crablib._report.report import Report
    from crablib._report.verdicts import TITLES, verdict
    from crablib.diagnostics.plan import plan
    from crablib.diagnostics.stored import publish
    from crablib.diagnostics.study import Study

    base, folder = assess_member(member, out), out / member.folder
    findings: dict[str, Any] = {}
    try:
        for step in plan(base, request):
            findings |= step(Study(base, runner, seed))
    except KeyboardInterrupt:
        typer.echo("Interrupted. The finished fits are kept: run the same command to go on.", err=True)
        raise typer.Exit(1) from None
    publish(base, findings, folder)

    report = Report(base, folder)
    for name, title in TITLES.items():
        if name in findings:
            typer.echo(f"{f'Model {member.name}. ' * named}{title}: {verdict(name, report)}")
    typer.echo(f"Results are in {folder}")
    if not base.fit.converged:
        warn(f"The base fit is in doubt, and so are its diagnostics. {base.fit.message}")
    return base.fit.converged and not any(found.failures for found in findings.values())
