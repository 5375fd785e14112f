"""chapter.html: a title block, the notebooks' outputs, and what they were made from."""

import platform
import shlex
from collections.abc import Iterator
from importlib.metadata import version

from crablib import __version__
from crablib._publish.body import Body
from crablib._publish.page import render
from crablib._report import formats
from crablib._report.report import Report
from crablib._schema.stock import CheckedStock

_LIBRARIES = {
    "JAX": "jax",
    "NumPy": "numpy",
    "SciPy": "scipy",
    "pandas": "pandas",
    "Altair": "altair",
    "papermill": "papermill",
}


def chapter_page(report: Report, body: Body) -> bytes:
    params, stock = report.params, report.stock
    versions = [f"crablib {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(package)}" for name, package in _LIBRARIES.items()]
    options = [word for setting in shown_settings(stock) for word in ("--set", setting)]
    return render(
        "chapter.html",
        body.charts,
        body=body,
        params=params,
        season=report.year(report.advice.year),
        model=f"Model {params.model_name}" if params.model_name[:1].isdigit() else params.model_name,
        headline=[(label, value, formats.subscripted(more)) for label, value, more in _headline(report)],
        alerts=list(_alerts(report)),
        versions=formats.listed(versions),
        command=shlex.join(["crablib", "chapter", stock.target, *options]) if stock.origin and not stock.edited else "",
        sources=stock.sources,
    )


def shown_settings(stock: CheckedStock) -> list[str]:
    """The changes made on the command line. An edit of the data is not spelled out where it could be confidential."""
    marked = stock.has_confidential
    keys = [setting.partition("=")[0] for setting in stock.settings]
    return [
        f"{key}=(not shown)" if marked and "data_changes" in setting else setting
        for key, setting in zip(keys, stock.settings, strict=True)
    ]


def _headline(report: Report) -> Iterator[tuple[str, str, str]]:
    """The numbers that a manager looks for first: a label, a value, and a smaller line."""
    advice, status = report.advice, report.limits.status
    for label, amount in (("Overfishing limit", advice.ofl), ("Acceptable catch (ABC)", advice.abc)):
        first, *others = (scale.text(amount) for scale in report.weights)
        yield label, first, "not converged" if not report.fit.converged else "".join(others)
    if status is not None:
        yield "Projected biomass", f"{status:.0%}", "of BMSY"
    yield "Tier", advice.tier, f"{formats.percent(advice.buffer)} buffer"


def _alerts(report: Report) -> Iterator[str]:
    if not report.fit.converged:
        yield f"Do not use this OFL. {report.fit.message}"
    if report.params.stand_in:
        yield "These numbers are not from the adopted model. The summary gives the adopted values."
