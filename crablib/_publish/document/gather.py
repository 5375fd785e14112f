"""What executed notebooks showed, as blocks of the document model. Code is left out."""

import base64
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser
from typing import Any

from crablib._markup.images import read_image
from crablib._markup.markdown import as_line, lowered, read_markdown
from crablib._publish.document.alt_text import describe
from crablib._publish.document.arrange import TOP
from crablib._publish.document.references import is_exhibit, with_citations_first
from crablib._publish.including import EXPLAINS_NEXT, own_cells
from crablib._report.table import as_block
from crablib._schema import document as doc
from crablib._schema.document import Blocks, slug, words
from crablib._schema.errors import Problem, quoted
from crablib._schema.prose import Prose, cell_key

_VEGA_LITE = re.compile(r"application/vnd\.vegalite\.v\d+[+.]json")
_IMAGES = ("image/svg+xml", "image/png", "image/jpeg")
Output = Mapping[str, Any]


def _about(output: Output) -> Mapping[str, Any]:
    return output.get("metadata", {}).get("crablib", {})


def _kinds(cell: Mapping[str, Any]) -> list[str]:
    """Of a cell's outputs, where crablib showed them. A table for the author counts as a note."""
    shown = (_about(output) for output in cell.get("outputs", ()))
    kinds = ("note" if about.get("for_author") else about.get("kind") for about in shown)
    return [kind for kind in kinds if kind and kind not in ("code", "caption")]


def _needed(cell: Mapping[str, Any]) -> list[Output]:
    """A cell's outputs, less an included notebook's words on a step that then says that it does not apply."""
    shown = [output for output in cell.get("outputs", ()) if _about(output).get("kind") != "code"]
    kinds = [_about(output).get("kind") for output in shown]
    return [
        output
        for output, following in zip(shown, [*kinds[1:], None], strict=False)
        if not (_about(output).get("name") == EXPLAINS_NEXT and following == "absent")
    ]


def _label(prefix: str, name: str) -> str:
    return f"{prefix}-{slug(name).removeprefix(f'{prefix}-')}" if name else ""


@dataclass
class Gatherer:
    """Reads one notebook after another.

    Attributes:
        submission: Whether to leave out the words that explain an analysis that has not been run.
        absent: The labels of exhibits that do not apply to this stock.
        cautions: What the author should look at.
    """

    prose: Prose
    submission: bool = False
    absent: set[str] = field(default_factory=set)
    cautions: list[Problem] = field(default_factory=list)

    def blocks(self, name: str, notebook: Mapping[str, Any], top: int = TOP) -> Blocks:
        """No heading is above the level `top`."""
        cells = [
            (f"{name}.ipynb, cell {n}", cell)
            for n, cell in enumerate(own_cells(notebook), 1)
            if "notebook-only" not in cell["metadata"].get("tags", ())
        ]
        blocks: list[doc.Block] = []
        for i, (place, cell) in enumerate(cells):
            explains = EXPLAINS_NEXT in cell["metadata"].get("tags", ())
            kinds = _kinds(next((c for _, c in cells[i:] if c["cell_type"] == "code"), {}) if explains else cell)
            own = with_citations_first([b for output in _needed(cell) for b in self._output(output, place, top)])
            if cell["cell_type"] == "markdown" and kinds[:1] != ["absent"]:
                own += self._markdown(cell["source"], place, top, cell.get("attachments", {}))
            if own and "sliders" in kinds and not any(map(is_exhibit, own)):
                blocks.append(doc.OnScreen(tuple(own)))
            elif not (explains and self.submission and set(kinds) - {"absent"} == {"note"}):
                blocks += own
        return tuple(blocks)

    def _markdown(self, source: str, place: str, top: int, attachments: Mapping[str, Output] | None = None) -> Blocks:
        def attached(node: doc.Node) -> list[doc.Block] | None:
            if not isinstance(node, doc.Embed):
                return None
            if image := self._image((attachments or {}).get(node.path.removeprefix("attachment:"), {}), place):
                return [doc.Figure(image, node.caption, node.options.get("fig-alt", ""), node.label, place=place)]
            remedy = "Paste it into the cell, display it from a code cell, or embed it in the stock's prose."
            self.cautions.append(Problem(place, f"found the image {quoted(node.path)}, which is only linked", remedy))
            return [doc.Paragraph((doc.Link(node.path, node.caption or words(node.path)),))]

        return doc.rewrite(read_markdown(source, place, top_heading=top, lines=False, problems=self.cautions), attached)

    def _output(self, output: Output, place: str, top: int) -> Iterator[doc.Block]:
        data, about = output.get("data", {}), _about(output)
        kind, name = about.get("kind"), about.get("name", "")
        spec = next((value for mime, value in data.items() if _VEGA_LITE.fullmatch(mime)), None)
        if kind in ("caption", "code"):
            return
        if kind == "absent":
            self.absent |= {_label("fig", name), _label("tbl", name)}
        if kind == "text" and self.prose.get(name, "").strip():
            yield from lowered(self.prose.blocks[name], about.get("top_heading", TOP))
        elif kind in ("text", "absent", "note"):
            blocks = self._markdown(about["markdown"], place, max(top, about.get("top_heading", top)))
            yield from [doc.Note(blocks)] if kind == "note" and blocks else blocks
        elif kind == "table":
            table = self._table(about, place)
            yield doc.Note((table,)) if about.get("for_author") else table
        elif picture := spec or self._image(data, place):
            yield _figure(picture, output, place)
        elif "text/html" in data:
            yield doc.Html(data["text/html"], _HtmlReader(data["text/html"]).blocks())
        elif markdown := data.get("text/markdown") or data.get("text/latex"):
            yield from self._markdown(markdown, place, top)
        elif text := data.get("text/plain") or output.get("name") == "stdout" and output["text"]:
            yield doc.Preformatted(doc.printable(text).rstrip("\n"))

    def _image(self, data: Mapping[str, Any], place: str) -> doc.Image | None:
        if not (mime := next((mime for mime in _IMAGES if mime in data), None)):
            return None
        text = "".join(data[mime])
        return read_image(text.encode() if text.lstrip()[:1] == "<" else base64.b64decode(text), place, self.cautions)

    def _table(self, about: Mapping[str, Any], place: str) -> doc.Table:
        def read(text: str) -> doc.Inlines:
            return as_line(self.prose.blocks.get(cell_key(text)) or self._markdown(text, place, TOP))

        label = _label("tbl", about["name"])
        return replace(as_block(about, read), file=about.get("file", ""), csv=about["csv"], label=label, place=place)


def _figure(picture: Mapping[str, Any] | doc.Image, output: Output, place: str) -> doc.Figure:
    """A chart that a cell simply displayed may have its caption in its description or its title."""
    about = _about(output)
    if isinstance(picture, doc.Image):
        caption, alt = "", next((output["metadata"][m].get("alt", "") for m in _IMAGES if m in output["metadata"]), "")
    else:
        caption, _, alt = str(picture.get("description", "")).partition("\n\n")
        caption = caption or (picture["title"] if isinstance(picture.get("title"), str) else "")
    caption, alt, sliders = about.get("caption", caption), about.get("alt") or alt, about.get("html", "")
    if not (isinstance(picture, doc.Image) or sliders):
        alt = f"{alt} {describe(picture, with_form=alt in ('', caption))}".strip()
    label = "" if sliders else _label("fig", about.get("name", ""))
    return doc.Figure(picture, words(caption), alt, label, place=place, sliders=sliders)


class _HtmlReader(HTMLParser):
    """The words and tables of some HTML, such as a DataFrame's, for paper."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.found: list[doc.Block] = []
        self.rows: list[list[str]] = []
        self.text, self.in_head, self.head_rows = "", False, 0
        self.below: dict[int, int] = {}  # the columns that a cell above still covers, and for how many rows
        self.columns = 1  # that the open cell covers
        self.feed(markup)
        self.close()

    def blocks(self) -> Blocks:
        self._end_paragraph()
        return tuple(self.found)

    def _taken(self) -> str:
        text, self.text = " ".join(self.text.split()), ""
        return text

    def _end_paragraph(self) -> None:
        if text := self._taken():
            self.found.append(doc.Paragraph(words(text), authored=True))

    def handle_data(self, data: str) -> None:
        self.text += "" if self.cdata_elem else data  # which is a script or a style

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        spans = {
            name: min(int(value), 100) for name, value in attrs if value and re.fullmatch("[1-9][0-9]{0,3}", value)
        }
        if tag == "tr":
            self.rows.append([])
            self.head_rows += self.in_head
        elif tag in ("td", "th") and self.rows:
            while self.below.get(column := len(self.rows[-1])):
                self.below[column] -= 1
                self.rows[-1].append("")
            self.below[column], self.columns = spans.get("rowspan", 1) - 1, spans.get("colspan", 1)
        elif tag == "thead":
            self.in_head = True
        elif not self.rows and tag in ("p", "div", "li", "br", "table", "h1", "h2", "h3", "h4"):
            self._end_paragraph()

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th") and self.rows:
            self.rows[-1] += [self._taken()] * self.columns
        elif tag == "thead":
            self.in_head = False
        elif tag == "table" and (width := max(map(len, self.rows), default=0)):
            rows, heads = [row + [""] * (width - len(row)) for row in self.rows], max(1, self.head_rows)
            header = (words(" ".join(filter(None, column))) for column in zip(*rows[:heads], strict=True))
            body = tuple(tuple(map(words, row)) for row in rows[heads:])
            self.found.append(doc.Table(tuple(header), body, (True, *[False] * (width - 1))))
            self.rows, self.head_rows, self.below = [], 0, {}
