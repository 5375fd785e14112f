"""chapter.docx, with Word's own headings, lists, tables, captions, cross-references, footnotes and equations."""

import io
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from datetime import UTC, datetime
from itertools import count
from typing import Any

from docx.enum.section import WD_ORIENT
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import XmlPart
from docx.shared import Pt

from crablib._publish.document import paper
from crablib._publish.document.finished import DEEPEST_LISTED, Finished
from crablib._publish.document.pictures import Picture
from crablib._publish.document.word_maths import element, office_math, text_element
from crablib._publish.document.word_styles import blank_document
from crablib._schema import document as doc

_SHORT_TABLE = 22  # rows that are kept on one page
_FEWEST_ROWS = 3  # of a longer table, on its first page and on its last
_INDENT = 360  # twentieths of a point, for each level of a list


def write_word(document: Finished, pictures: Mapping[str, Picture]) -> bytes:
    writer = _Writer(pictures)
    writer.front(document)
    writer.blocks(document.blocks)
    about = writer.word.core_properties
    about.title = doc.printable(document.front.title)[:255]
    about.author = doc.printable("; ".join(author.name for author in document.front.authors))[:255]
    about.comments, about.language = "", "en-US"
    about.created = about.modified = datetime.now(UTC)
    with io.BytesIO() as file:
        writer.word.save(file)
        return file.getvalue()


def _field_mark(kind: str) -> Any:
    return element("w:r", element("w:fldChar", fldCharType=kind))


def _field_start(instruction: str) -> list[Any]:
    return [_field_mark("begin"), element("w:r", text_element("w:instrText", instruction)), _field_mark("separate")]


def _field(instruction: str, shown: Any) -> list[Any]:
    """Something that Word can work out again, and the run that reads as it does now. It keeps that run's look."""
    runs = [*_field_start(instruction), shown, _field_mark("end")]
    for run in runs:
        if run is not shown and shown.rPr is not None:
            run.insert(0, deepcopy(shown.rPr))
    return runs


def _run(text: str, styles: frozenset[str] = frozenset(), size: float | None = None) -> Any:
    options = [
        *([element("w:rStyle", val="Hyperlink")] if "link" in styles else []),
        *([element("w:rFonts", ascii="Courier New", hAnsi="Courier New")] if "code" in styles else []),
        *(element(tag) for style, tag in (("strong", "w:b"), ("em", "w:i")) if style in styles),
        *([element("w:sz", val=round(2 * size))] if size else []),
    ]
    if styles & {"sub", "sup"}:
        options.append(element("w:vertAlign", val="subscript" if "sub" in styles else "superscript"))
    return element("w:r", *([element("w:rPr", *options)] if options else []), text_element("w:t", doc.printable(text)))


class _Writer:
    def __init__(self, pictures: Mapping[str, Picture]) -> None:
        self.pictures, self.word = pictures, blank_document()
        self.styles = {style.name: style.style_id for style in self.word.styles}
        self.bookmarks: dict[str, str] = {}  # by anchor
        self.ids = count(1)
        self.turned = False
        self.footnotes = element("w:footnotes")
        for number, kind in enumerate(("separator", "continuationSeparator"), -1):
            rule = element("w:p", element("w:r", element(f"w:{kind}")))
            self.footnotes.append(element("w:footnote", rule, type=kind, id=number))
        name, package = PackURI("/word/footnotes.xml"), self.word.part.package
        self.footnotes_part = XmlPart(name, CONTENT_TYPE.WML_FOOTNOTES, self.footnotes, package)
        self.word.part.relate_to(self.footnotes_part, RELATIONSHIP_TYPE.FOOTNOTES)
        self.part = self.word.part  # the one being written, which holds its own links

    def front(self, document: Finished) -> None:
        front, page = document.front, self.word.sections[0]
        page.different_first_page_header_footer = True
        page.header.paragraphs[0].text = doc.printable(" · ".join([front.title, *front.occasion]))
        page.footer.paragraphs[0]._p.extend(_field("PAGE", _run("1")))
        self._add("Series", [_run(front.series)])
        self._add("Title", [_run(front.title)])
        self._add("Subtitle", self._line(front.subtitle))
        lines = [*front.byline, doc.words(" · ".join(front.occasion))]
        for name, value, more in front.headline:
            after = f" {more}" if more.startswith("of ") or not more else f" ({more})"
            lines.append((*doc.words(f"{name}: "), doc.Styled("strong", doc.words(value)), *doc.words(after.rstrip())))
        self.blocks(doc.Paragraph(line) for line in lines if line)
        self.blocks(doc.Quote((doc.Paragraph(doc.words(text)),)) for text in (*front.alerts, front.disclaimer) if text)

        self._add("TOC Heading", [_run("Contents")], element("w:pageBreakBefore"))
        for heading in document.contents:
            words = [_run(f"{heading.number} {doc.plain(heading.content)}".strip())]
            start = _field_start(rf'TOC \o "1-{DEEPEST_LISTED - 1}" \h') if heading is document.contents[0] else []
            end = [_field_mark("end")] if heading is document.contents[-1] else []
            link = element("w:hyperlink", *words, anchor=self._bookmark(heading.anchor))
            self._add(f"toc {heading.level - 1}", [*start, link, *end])
        if document.abbreviations:
            self._add("TOC Heading", [_run("Abbreviations")])
        for short, long in document.abbreviations.items():
            self._add("toc 2", self._line((doc.Styled("strong", doc.words(short)), *doc.words(f": {long}"))))
        self.word.add_page_break()

    def blocks(self, blocks: Iterable[doc.Block], style: str = "Normal", depth: int = 0) -> None:
        blocks = list(blocks)
        for i, block in enumerate(blocks):
            if isinstance(block, doc.Heading):  # it goes on the page of a wide table that follows it
                first = next((later for later in blocks[i:] if not isinstance(later, doc.Heading)), None)
                self._turn(isinstance(first, doc.Table) and next(paper.panels(first)).turned)
            elif not isinstance(block, doc.Table):
                self._turn(False)
            indent = [element("w:ind", left=_INDENT * (depth + 1))] if depth else []
            match block:
                case doc.Paragraph():
                    content = self._marked(block.anchor, self._line(block.content))
                    self._add("Bibliography" if block.anchor else style, content, *indent)
                case doc.Heading():
                    number = self._marked(block.anchor, [_run(block.number)] if block.number else [])
                    self._add(
                        f"Heading {block.level - 1}",
                        [*number, *self._line((doc.Text(" " * bool(block.number)), *block.content))],
                    )
                case doc.Items():
                    self._items(block, style, depth)
                case doc.Quote():
                    self.blocks(block.content, "Quote", depth)
                case doc.Note() | doc.Html():
                    self.blocks(block.content, style, depth)
                case doc.Preformatted():
                    lines = [node for line in block.text.split("\n") for node in (doc.LineBreak(), doc.Text(line))]
                    self._add("Listing", self._line(lines[1:]), *indent)
                case doc.Equation() if block.number:
                    number = self._marked(block.anchor, _field(r"SEQ Equation \* ARABIC", _run(block.number)))
                    content = [office_math(block.latex, True), _run("\u2003\u2003("), *number, _run(")")]
                    self._add(style, content, element("w:jc", val="center"))
                case doc.Equation():
                    self._add(style, [element("m:oMathPara", office_math(block.latex, True))])
                case doc.Figure():
                    self._figure(block)
                case doc.Table():
                    for panel in paper.panels(block):
                        self._table(panel)

    def _paragraph(self, style: str, content: Iterable[Any], *options: Any) -> Any:
        return element("w:p", element("w:pPr", element("w:pStyle", val=self.styles[style]), *options), *content)

    def _append(self, block: Any) -> None:
        self.word.element.body[-1].addprevious(block)  # the last holds the settings of the page

    def _add(self, style: str, content: Iterable[Any], *options: Any) -> None:
        self._append(self._paragraph(style, content, *options))

    def _bookmark(self, anchor: str) -> str:
        return self.bookmarks.setdefault(anchor, f"_Ref{len(self.bookmarks) + 1:09d}")

    def _marked(self, anchor: str, content: Iterable[Any]) -> list[Any]:
        if not anchor:
            return list(content)
        number = next(self.ids)
        start = element("w:bookmarkStart", id=number, name=self._bookmark(anchor))
        return [start, *content, element("w:bookmarkEnd", id=number)]

    def _line(
        self, nodes: Iterable[doc.Inline], styles: frozenset[str] = frozenset(), size: float | None = None
    ) -> Iterator[Any]:
        for node in nodes:
            match node:
                case doc.Styled():
                    yield from self._line(node.content, styles | {node.style}, size)
                case doc.Link() if node.address:
                    link = element("w:hyperlink", *self._line(node.content, styles | {"link"}, size))
                    link.rId = self.part.relate_to(node.address, RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
                    yield link
                case doc.Jump() if node.number:  # a field, so that the number follows its figure when Word renumbers
                    yield from self._line(doc.words(doc.plain(node.content).removesuffix(node.number)), styles, size)
                    yield from _field(
                        rf"REF {self._bookmark(node.anchor)} \h \* MERGEFORMAT", _run(node.number, styles, size)
                    )
                case doc.Jump():
                    yield element(
                        "w:hyperlink", *self._line(node.content, styles, size), anchor=self._bookmark(node.anchor)
                    )
                case doc.Maths():
                    yield office_math(node.latex, False)
                case doc.LineBreak():
                    yield element("w:r", element("w:br"))
                case doc.Footnote():
                    yield self._footnote(node)
                case _ if text := doc.plain([node]):
                    yield _run(text, styles | {"code"} if isinstance(node, doc.Code) else styles, size)

    def _footnote(self, footnote: doc.Footnote) -> Any:
        def mark(kind: Any) -> Any:
            return element("w:r", element("w:rPr", element("w:rStyle", val=self.styles["footnote reference"])), kind)

        number, self.part = len(self.footnotes) - 1, self.footnotes_part
        content = [mark(element("w:footnoteRef")), _run(" "), *self._line(footnote.content)]
        self.footnotes.append(element("w:footnote", self._paragraph("footnote text", content), id=number))
        self.part = self.word.part
        return mark(element("w:footnoteReference", id=number))

    def _items(self, items: doc.Items, style: str, depth: int) -> None:
        """Each list has a numbering of its own, so that it starts where the author started it."""
        form, mark = ("bullet", "•") if items.start is None else ("decimal", "%1.")
        level = element(
            "w:lvl",
            element("w:start", val=1 if items.start is None else items.start),
            element("w:numFmt", val=form),
            element("w:lvlText", val=mark),
            element("w:pPr", element("w:ind", left=_INDENT * (depth + 2), hanging=_INDENT)),
            ilvl=0,
        )
        numbering, own = self.word.part.numbering_part.element, 100 + next(self.ids)
        numbering.insert(0, element("w:abstractNum", level, abstractNumId=own))
        number = numbering.add_num(own).numId
        for item in items.items:
            leads = bool(item) and isinstance(item[0], doc.Paragraph)
            marked = element("w:numPr", element("w:ilvl", val=0), element("w:numId", val=number))
            self._add(style, self._line(item[0].content if leads else ()), marked)  # type: ignore[arg-type,union-attr]
            self.blocks(item[leads:], style, depth + 1)

    def _caption(self, word: str, exhibit: doc.Figure | doc.Table, *options: Any) -> None:
        bold = frozenset({"strong"})
        number = self._marked(exhibit.anchor, _field(rf"SEQ {word} \* ARABIC", _run(exhibit.number, bold)))
        self._add(
            "Caption", [_run(f"{word} ", bold), *number, _run(". ", bold), *self._line(exhibit.caption)], *options
        )

    def _figure(self, figure: doc.Figure) -> None:
        picture = self.pictures[figure.anchor]
        width, _ = picture.size(figure.share, paper.FIGURE_ROOM)
        drawing = self.word.part.new_pic_inline(io.BytesIO(picture.png), Pt(width), None)
        drawing.docPr.set("descr", doc.printable(figure.alt))
        self._add("Figure", [element("w:r", element("w:drawing", drawing))])
        self._caption("Figure", figure)

    def _turn(self, turned: bool) -> None:
        if turned != self.turned:
            self.turned, page = turned, self.word.add_section()
            page.orientation = WD_ORIENT.LANDSCAPE if turned else WD_ORIENT.PORTRAIT
            page.page_width, page.page_height = page.page_height, page.page_width
            page.different_first_page_header_footer = False

    def _table(self, panel: paper.Panel) -> None:
        table, widths = panel.table, [round(20 * width) for width in panel.widths]
        self._turn(panel.turned)
        if panel.continued:
            self._add("Caption", [_run(f"Table {table.number}. Continued.")], element("w:keepNext"))
        elif table.number:
            self._caption("Table", table, element("w:keepNext"))

        def cell(i: int, j: int, content: doc.Inlines) -> Any:
            options = [element("w:tcW", w=widths[j], type="dxa")]
            options += [element("w:shd", val="clear", fill="D9D9D9")] if (i, j) in table.shaded else []
            options += [element("w:vAlign", val="bottom")] if i < 0 else []
            at_an_end = min(i, len(table.rows) - 1 - i) < _FEWEST_ROWS
            layout = [element("w:keepNext")] if at_an_end or len(table.rows) <= _SHORT_TABLE else []
            layout += [] if table.left[j] else [element("w:jc", val="right")]
            line = self._line(content, frozenset({"strong"} if i < 0 else ()), None if panel.size == 9 else panel.size)
            return element("w:tc", element("w:tcPr", *options), self._paragraph("Table Text", line, *layout))

        def row(i: int, cells: Iterable[doc.Inlines]) -> Any:
            options = element("w:trPr", element("w:cantSplit"), *([element("w:tblHeader")] if i < 0 else []))
            return element("w:tr", options, *(cell(i, j, content) for j, content in enumerate(cells)))

        options = element(
            "w:tblPr",
            element("w:tblStyle", val=self.styles["Chapter Table"]),
            element("w:tblW", w=sum(widths), type="dxa"),
            element("w:tblLayout", type="fixed"),
            element("w:tblLook", val="0020", firstRow=1),
        )
        grid = element("w:tblGrid", *(element("w:gridCol", w=width) for width in widths))
        rows = (row(i, cells) for i, cells in enumerate((table.header, *table.rows), -1))
        self._append(element("w:tbl", options, grid, *rows))
        self._add("Table Note", self._line(table.note))  # even if empty, it keeps two tables apart
