"""What a submission must have: the author's parts, and the Plan Team's diagnostics."""

from crablib._publish.document.checklist import Checklist
from crablib._publish.document.kinds import DocumentKind
from crablib._report.report import Report
from crablib._report.verdicts import TITLES, finding, verdict
from crablib._run.runner import Runner
from crablib._schema import document as doc
from crablib._schema.errors import InputError, Problem
from crablib._schema.stock import CheckedStock
from crablib.diagnostics.applicability import why_not
from crablib.diagnostics.finding import Finding
from crablib.diagnostics.plan import USUAL, Request, plan
from crablib.diagnostics.retrospective import possible_peels
from crablib.diagnostics.study import Study


def begin_checklist(stock: CheckedStock, kind: DocumentKind) -> Checklist:
    """The checklist with its required parts ticked. Raises InputError, with the list, if one is missing."""
    prose, checklist = stock.prose, Checklist()
    written = {part for part in prose if prose[part].strip()}
    if any(doc.every(doc.Citation, text) for text in prose.blocks.values()):
        written.add("literature")
    for part in kind.required:
        checklist.require(f"prose/{part}.md", part in written)
    if missing := [f"prose/{part}.md" for part in kind.required if part not in written]:
        remedy = "Write each in the stock's data folder. A part with nothing to report should say so."
        listed = "\n".join(checklist.required)
        raise InputError(Problem("--submission", f"found no {', '.join(missing)}", f"{remedy}\n\nChecklist:\n{listed}"))
    outline = prose.outline
    unsaid = {"authors": outline.authors, "meeting": outline.meeting, "date": outline.date}
    checklist.check(f"The title block has no {key}. Add it to prose/outline.yaml." for key in unsaid if not unsaid[key])
    return checklist


def required_diagnostics(report: Report, workers: int | None) -> dict[str, Finding]:
    """Run those that are not at hand with as many runs, add them to the report, and give them."""
    base = report.unmasked
    peels = 0 if why_not(base, "retrospective") else possible_peels(base, USUAL.retro, insist=False)
    earlier = finding(report, "retrospective").tables.get("peels")
    request = Request(
        retro=peels if earlier is None or earlier["peel"].max() < peels else 0,
        jitter=USUAL.jitter if finding(report, "jitter").facts.get("starts", 0) < USUAL.jitter else 0,
    )
    if request == Request():
        return {}
    with Runner(workers) as runner:
        found = {name: each for step in plan(base, request) for name, each in step(Study(base, runner)).items()}
    report.findings |= found
    return {name: each for name, each in found.items() if not why_not(base, name)}


def tick_diagnostics(checklist: Checklist, report: Report, label: str) -> None:
    """Required of a fit: that it converged, and that its peels and jitters ran and found no better one."""
    checklist.require(f"{label}: the fit converged.", report.fit.converged)
    for name in ("retrospective", "jitter"):
        if not why_not(report.unmasked, name):
            found = finding(report, name)
            clean = not (found.absent or found.failures or "better_starts" in found.facts)
            checklist.require(f"{label}, {TITLES[name].lower()}: {verdict(name, report)}", clean)
