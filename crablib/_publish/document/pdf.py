"""chapter.pdf, tagged to PDF/UA-1. The document reaches chapter.typ as JSON, so no text is ever Typst markup."""

import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from crablib._markup.maths import shapes
from crablib._publish.document import paper
from crablib._publish.document.finished import Finished, is_listed
from crablib._publish.document.pictures import Picture
from crablib._schema import document as doc
from crablib._schema.errors import InputError, Problem

_TEMPLATE = Path(__file__).with_name("chapter.typ")
_SHORT_TABLE = 15  # rows that are kept on one page
_JOINTS = re.compile(r"(?<=[_,\[.])(?=\w)")


def write_pdf(document: Finished, pictures: Mapping[str, Picture]) -> bytes:
    import typst

    front, writer = document.front, _Writer(pictures)
    data = {
        "title": doc.printable(front.title),
        "series": front.series,
        "subtitle": writer.line(front.subtitle),
        "authors": [doc.printable(author.name) for author in front.authors],
        "byline": list(map(writer.line, front.byline)),
        "occasion": doc.printable(" · ".join(front.occasion)),
        "disclaimer": doc.printable(front.disclaimer),
        "headline": [[writer.line(doc.words(text)) for text in entry] for entry in front.headline],
        "alerts": list(map(doc.printable, front.alerts)),
        "abbreviations": [[writer.line(doc.words(text)) for text in pair] for pair in document.abbreviations.items()],
        "blocks": writer.blocks(document.blocks),
    }
    # Typst can read nothing outside its root, which holds only these files.
    with tempfile.TemporaryDirectory(prefix="crablib-", ignore_cleanup_errors=True) as scratch:
        root = Path(scratch)
        (root / _TEMPLATE.name).write_bytes(_TEMPLATE.read_bytes())
        (root / "document.json").write_text(json.dumps(data), encoding="utf-8")
        for anchor, picture in pictures.items():
            (root / f"{anchor}.{picture.image.format}").write_bytes(picture.image.content)
        try:
            return typst.compile(str(root / _TEMPLATE.name), root=scratch, pdf_standards="ua-1")
        except typst.TypstError as error:
            remedy = "If a character cannot be shown, install a font that has it, or write it another way."
            raise InputError(Problem("--format pdf", f"the PDF could not be made: {error}", remedy)) from None


def _equation(latex: str, display: bool) -> dict[str, Any]:
    return {"shapes": list(map(asdict, shapes(latex, display))), "alt": " ".join(latex.split()) or "blank"}


class _Writer:
    """Nodes as JSON: a text is a string, and any other node says its `kind`."""

    def __init__(self, pictures: Mapping[str, Picture]) -> None:
        self.pictures = pictures

    def line(self, nodes: Iterable[doc.Inline]) -> list[Any]:
        parts: list[Any] = []
        for node in nodes:
            parts.append(self._inline(node))
            if isinstance(node, doc.Jump) and node.number and len(parts) > 2 and parts[-2] == "–":  # "Tables 2–3"
                parts[-3:] = [{"kind": "unbroken", "content": parts[-3:]}]
        return parts

    def blocks(self, blocks: Iterable[doc.Block], nested: bool = False) -> list[dict[str, Any]]:
        written = [part for block in blocks for part in self._block(block)]
        runs: list[dict[str, Any]] = []
        for part in written:  # wide tables in a row share their turned pages; only a whole page can turn
            if not part.get("turned") or nested:
                runs.append(part)
            elif runs and runs[-1]["kind"] == "turned":
                runs[-1]["content"].append(part)
            else:
                headings: list[dict[str, Any]] = []
                while runs and runs[-1]["kind"] == "heading":
                    headings.insert(0, runs.pop())
                runs.append({"kind": "turned", "content": [*headings, part]})
        return runs

    def _inline(self, node: doc.Inline) -> Any:
        match node:
            case doc.Code():
                return {"kind": "code", "text": node.text}
            case doc.Styled():
                return {"kind": node.style, "content": self.line(node.content)}
            case doc.Link() if node.address:
                return {"kind": "link", "to": node.address, "content": self.line(node.content)}
            case doc.Jump():
                return {
                    "kind": "number" if node.number else "jump",
                    "to": node.anchor,
                    "content": self.line(node.content),
                }
            case doc.Maths():
                return {"kind": "maths", **_equation(node.latex, False)}
            case doc.LineBreak():
                return {"kind": "break"}
            case doc.Footnote():
                return {"kind": "footnote", "content": self.line(node.content)}
        return doc.plain([node])

    def _block(self, block: doc.Block) -> Iterator[dict[str, Any]]:
        match block:
            case doc.Paragraph():
                yield {"kind": "paragraph", "content": self.line(block.content), "anchor": block.anchor}
            case doc.Heading():
                content = self.line((doc.Text(f"{block.number} " * bool(block.number)), *block.content))
                yield {
                    "kind": "heading",
                    "level": block.level - 1,
                    "listed": is_listed(block),
                    "content": content,
                    "anchor": block.anchor,
                }
            case doc.Items():
                yield {"kind": "items", "start": block.start, "items": [self.blocks(i, True) for i in block.items]}
            case doc.Quote():
                yield {"kind": "quote", "content": self.blocks(block.content, True)}
            case doc.Note() | doc.Html():
                yield from (part for inner in block.content for part in self._block(inner))
            case doc.Preformatted():
                yield {"kind": "listing", "text": block.text}
            case doc.Equation():
                yield {
                    "kind": "equation",
                    "number": block.number,
                    "anchor": block.anchor,
                    **_equation(block.latex, True),
                }
            case doc.Figure():
                picture = self.pictures[block.anchor]
                yield {
                    "kind": "figure",
                    "file": f"{block.anchor}.{picture.image.format}",
                    "width": picture.size(block.share, paper.FIGURE_ROOM)[0],
                    "alt": doc.printable(block.alt),
                    **self._captioned(block),
                }
            case doc.Table():
                yield from map(self._panel, paper.panels(block))

    def _captioned(self, exhibit: doc.Figure | doc.Table) -> dict[str, Any]:
        return {"number": exhibit.number, "anchor": exhibit.anchor, "caption": self.line(exhibit.caption)}

    def _cell(self, cell: doc.Inlines) -> list[Any]:
        """A name too long for any column, such as a parameter's, may break at its joints."""
        parts = self.line(cell)
        is_long = any(isinstance(part, str) and re.search(r"\S{36}", part) for part in parts)
        return [_JOINTS.sub("\u200b", part) if is_long and isinstance(part, str) else part for part in parts]

    def _panel(self, panel: paper.Panel) -> dict[str, Any]:
        table = panel.table
        continued = {"caption": ["Continued."], "anchor": ""} if panel.continued else {}
        return {
            "kind": "table",
            **self._captioned(table),
            **continued,
            "header": [
                [paper.with_whole_units(p) if isinstance(p, str) else p for p in self._cell(cell)]
                for cell in table.header
            ],
            "cells": [self._cell(cell) for row in table.rows for cell in row],
            "left": table.left,
            "shaded": [[i + 1, j] for i, j in sorted(table.shaded)],
            "note": self.line(table.note),
            "widths": panel.widths,
            "size": panel.size,
            "padding": paper.PADDING,
            "turned": panel.turned,
            "breakable": len(table.rows) > _SHORT_TABLE or sum(len(doc.plain(c)) for r in table.rows for c in r) > 1500,
        }
