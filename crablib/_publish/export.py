"""A chapter's files: the document in each format, its tables and figures, and what it was made from."""

import platform
import shlex
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from crablib import __version__
from crablib._interface.stock import as_assessment
from crablib._markup.html import HtmlWriter
from crablib._publish.document import pictures
from crablib._publish.document.assemble import assemble
from crablib._publish.document.checklist import CHECKLIST_FILE, Checklist, code, inert
from crablib._publish.document.finished import Finished, Front
from crablib._publish.document.references import is_exhibit
from crablib._publish.notebook_files import SECTIONS
from crablib._publish.numbers import Numbers
from crablib._publish.options import CHAPTER_FILE, Options
from crablib._publish.page import render
from crablib._report import formats
from crablib._report.report import Report
from crablib._run.files import csv_text
from crablib._schema import document as doc
from crablib._schema.stock import CheckedStock
from crablib.advice.advice import adopted_value

_LIBRARIES = {
    "JAX": "jax",
    "NumPy": "numpy",
    "SciPy": "scipy",
    "pandas": "pandas",
    "Altair": "altair",
    "papermill": "papermill",
}


class Provenance(NamedTuple):
    """`command` is empty where none would build the chapter again."""

    versions: str
    command: str
    sources: Mapping[str, str]


def _title_block(report: Report, options: Options) -> Front:
    params, outline, kind = report.params, report.stock.prose.outline, options.kind(report.stock)
    model = f"Model {params.model_name}" if params.model_name[:1].isdigit() else params.model_name
    details = [f"{params.assessment_year} assessment"] * bool(params.assessment_year)
    details += [model, f"Advice for {report.year(report.advice.year)}"] * kind.advises
    is_draft = not options.submission if outline.draft is None else outline.draft
    return Front(
        title=outline.title or params.title,
        series=kind.series,
        species=params.species,
        details=tuple(filter(None, details)),
        authors=outline.authors,
        occasion=tuple(filter(None, (outline.meeting, outline.date, "Draft" * is_draft))),
        disclaimer=outline.disclaimer,
        headline=tuple(_headline(report)) if kind.advises else (),
        alerts=tuple(_alerts(report)),
    )


def chapter_files(
    report: Report, executed: Mapping[str, Any], options: Options, checklist: Checklist | None, workers: int | None
) -> Iterator[tuple[str, bytes]]:
    """Each file's path within the stock's results, and its content."""
    stock, numbers = report.stock, Numbers(as_assessment(report).models)
    front, appendices = _title_block(report, options), [name for name in executed if name not in SECTIONS]
    document = assemble(front, executed, appendices, stock.prose, options.kind(stock), numbers, checklist)
    provenance = _provenance(stock, options)
    exhibits = [node for node in doc.walk(document.blocks) if is_exhibit(node)]
    figures, tables = ([node for node in exhibits if isinstance(node, kind)] for kind in (doc.Figure, doc.Table))
    writer = HtmlWriter()
    body = writer.page(document.blocks)
    page = {"front": document.front, "document": document, "body": body, "figures": figures, "tables": tables}
    helpers = {"plain": doc.plain, "words": doc.words, "line": lambda nodes: Markup(writer.line(nodes))}
    season, made = report.year(report.advice.year), None if checklist else provenance
    yield CHAPTER_FILE, render("chapter.html", writer.charts, season=season, provenance=made, **page, **helpers)
    yield from _table_files(doc.every(doc.Table, tables))
    if checklist:
        checklist.provenance += [
            f"- {provenance.versions}",
            *[f"- {code(provenance.command)}"] * bool(provenance.command),
        ]
        checklist.provenance += (f"- {inert(name)}: SHA-256 `{digest}`" for name, digest in provenance.sources.items())
        yield CHECKLIST_FILE, checklist.markdown(document.front.title).encode()
    if options.formats:
        yield from _on_paper(document.on_paper, options, workers)


def _on_paper(document: Finished, options: Options, workers: int | None) -> Iterator[tuple[str, bytes]]:
    figures = doc.every(doc.Figure, document.blocks)
    drawn = pictures.draw(figures, workers)
    yield from pictures.files(figures, drawn)
    if "pdf" in options.formats:
        from crablib._publish.document.pdf import write_pdf

        yield "chapter.pdf", write_pdf(document, drawn)
    if "docx" in options.formats:
        from crablib._publish.document.word import write_word

        yield "chapter.docx", write_word(document, drawn)


def _table_files(tables: list[doc.Table]) -> Iterator[tuple[str, bytes]]:
    """Each table once, under a name that no other has."""
    written: dict[str, list[str]] = {}
    for table in tables:
        cells = [list(map(doc.plain, row)) for row in table.rows] if not table.csv else []
        text = table.csv or csv_text(pd.DataFrame(cells, columns=list(map(doc.plain, table.header))))
        name = doc.slug(table.file or table.label.removeprefix("tbl-"), "_")
        if text not in (same := written.setdefault(name, [])):
            same.append(text)
            yield f"tables/{name}{f'-{len(same)}' * (len(same) > 1)}.csv", text.encode()


def _provenance(stock: CheckedStock, options: Options) -> Provenance:
    versions = [f"crablib {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(package)}" for name, package in _LIBRARIES.items()]
    settings = [word for setting in shown_settings(stock) for word in ("--set", setting)]
    command = shlex.join(["crablib", "chapter", stock.target, *settings, *options.flags])
    return Provenance(formats.listed(versions), command if stock.origin and not stock.edited else "", stock.sources)


def shown_settings(stock: CheckedStock) -> list[str]:
    """The changes made on the command line. An edit of the data is not spelled out where it could be confidential."""
    marked = stock.edits_may_be_secret
    keys = [setting.partition("=")[0] for setting in stock.settings]
    return [
        f"{key}=(not shown)" if marked and "data_changes" in setting else setting
        for key, setting in zip(keys, stock.settings, strict=True)
    ]


def _headline(report: Report) -> Iterator[tuple[str, str, str]]:
    """The numbers that a manager looks for first: a label, a value, and a smaller line."""
    advice, status = report.advice, report.limits.status
    if not report.params.comparable:
        for label, column in (("Adopted overfishing limit", "ofl"), ("Adopted acceptable catch (ABC)", "abc")):
            if (adopted := adopted_value(report.stock, advice.year, column)) is not None:
                first, *others = (scale.text(adopted) for scale in report.weights)
                yield label, first, "".join(others)
        return
    for label, amount in (("Overfishing limit", advice.ofl), ("Acceptable catch (ABC)", advice.abc)):
        first, *others = (scale.text(amount) for scale in report.weights)
        yield label, first, "not converged" if not report.fit.converged else "".join(others)
    if status is not None:
        yield "Projected biomass", formats.percent(status), "of BMSY"
    yield "Tier", advice.tier, f"{formats.percent(advice.buffer)} buffer"


def _alerts(report: Report) -> Iterator[str]:
    if not report.fit.converged:
        yield f"Do not use this OFL. {report.fit.message}"
    if not report.params.comparable:
        yield "This chapter's own calculation is a stand-in, and its numbers are not estimates of the adopted ones."
    elif report.params.stand_in:
        recorded = " The summary gives the adopted values." * (not report.stock.tables["adopted"].empty)
        yield f"These numbers are not from the adopted model.{recorded}"
    if report.params.covers == "one_area":
        yield "These numbers are for one area, and not for the whole stock."
    if not report.params.units.convert:
        yield f'The unit "{report.weight.label}" is only a label in the files of the model, and may be wrong.'
