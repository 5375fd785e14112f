"""The document model as HTML that runs nothing and fetches nothing, whoever wrote its text."""

import base64
import re
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any
from xml.etree.ElementTree import tostring

from crablib._markup.maths import mathml
from crablib._schema import document as doc
from crablib._schema.document import plain

_LONG_TABLE, _SHORT_TABLE = 25, 15  # rows: a long table scrolls on a screen, and a short one stays on one sheet
_SHORT_TEXT = 20  # characters; a column of nothing longer is never wrapped
_SHADED = '<mark style="background:#d9d9d9;color:#000">{}</mark>'
_UNNUMBERED = {"fig": "Figure", "tbl": "Table", "sec": "Section", "eq": "Equation"}


def _maths(latex: str, display: bool) -> str:
    tree = mathml(latex, display)
    if tree is None:  # the source shows the author what to mend
        return f"<code>{escape(latex)}</code>"
    return tostring(tree, encoding="unicode", short_empty_elements=False)


def _id(anchor: str) -> str:
    return f' id="{anchor}"' if anchor else ""


class HtmlWriter:
    """Writes nodes, and keeps what belongs at the end of the page.

    Attributes:
        charts: Vega-Lite specifications. An element's `data-chart` is a position in this list.
    """

    def __init__(self) -> None:
        self.charts: list[Mapping[str, Any]] = []
        self._footnotes: list[str] = []

    def page(self, blocks: Iterable[doc.Block]) -> str:
        """Blocks, followed by their footnotes."""
        body = self.blocks(blocks)
        notes = "".join(
            f'<li id="note-{n}">{note} <a href="#note-mark-{n}" aria-label="Back to the text">↩</a></li>'
            for n, note in enumerate(self._footnotes, 1)
        )
        return body + (f'<section class="footnotes" aria-label="Footnotes"><ol>{notes}</ol></section>' * bool(notes))

    def blocks(self, blocks: Iterable[doc.Block]) -> str:
        return "".join(f"{self._block(block)}\n" for block in blocks)

    def line(self, nodes: Iterable[doc.Inline]) -> str:
        return "".join(map(self._inline, nodes))

    def _inline(self, node: doc.Inline) -> str:
        match node:
            case doc.Code():
                return f"<code>{escape(node.text)}</code>"
            case doc.Styled():
                return f"<{node.style}>{self.line(node.content)}</{node.style}>"
            case doc.Link():
                return f'<a href="{escape(node.address)}">{self.line(node.content)}</a>'
            case doc.Jump():
                return f'<a href="#{node.anchor}">{self.line(node.content)}</a>'
            case doc.Maths():
                return _maths(node.latex, False)
            case doc.LineBreak():
                return "<br>"
            case doc.Footnote():
                self._footnotes.append(self.line(node.content))
                n = len(self._footnotes)
                return f'<sup><a id="note-mark-{n}" href="#note-{n}" aria-label="Footnote {n}">{n}</a></sup>'
            case doc.Reference():  # a notebook on its own has no numbers
                prefix, _, name = node.label.partition("-")
                return f"{_UNNUMBERED[prefix]} <em>{name}</em>"
            case doc.Citation():
                keys = "; ".join(f"{work.before}@{work.key}{work.after}" for work in node.works)
                return escape(f"[{keys}]" if node.bracketed else keys)
        return escape(plain([node]), quote=False).replace('"', "&quot;")

    def _block(self, block: doc.Block) -> str:
        match block:
            case doc.Paragraph():
                kind = ' class="work"' * bool(block.anchor)
                return f"<p{kind}{_id(block.anchor)}>{self.line(block.content)}</p>"
            case doc.Heading():
                text = f"{escape(block.number)} {self.line(block.content)}".lstrip()
                return f"<h{block.level}{_id(block.anchor)}>{text}</h{block.level}>"
            case doc.Items():
                tag, start = ("ul", "") if block.start is None else ("ol", f' start="{block.start}"')
                return f"<{tag}{start}>{''.join(f'<li>{self._item(item)}</li>' for item in block.items)}</{tag}>"
            case doc.Quote():
                return f"<blockquote>{self.blocks(block.content)}</blockquote>"
            case doc.Note() | doc.OnScreen():
                return self.blocks(block.content)
            case doc.Preformatted():
                return f"<pre>{escape(block.text)}</pre>"
            case doc.Equation():
                number = f"<span>({block.number})</span>" * bool(block.number)
                return f'<div class="math block"{_id(block.anchor)}>{_maths(block.latex, True)}{number}</div>'
            case doc.Figure():
                return self._figure(block)
            case doc.Table():
                return self._table(block)
            case doc.Embed():
                return f"<p>{self.line(block.caption)} (<code>{escape(block.path)}</code>)</p>"
        return block.markup

    def _item(self, blocks: doc.Blocks) -> str:
        if len(blocks) == 1 and isinstance(blocks[0], doc.Paragraph):
            return self.line(blocks[0].content)
        return self.blocks(blocks)

    def _caption(self, word: str, exhibit: doc.Figure | doc.Table, more: str = "") -> str:
        number = f"<b>{word} {exhibit.number}.</b> " * bool(exhibit.number)
        return f"<figcaption>{number}{self.line(exhibit.caption)}{more}</figcaption>" * bool(number or exhibit.caption)

    def _figure(self, figure: doc.Figure) -> str:
        alt, picture = escape(figure.alt), figure.picture
        if isinstance(picture, doc.Image):  # within <img>, an SVG can neither run a script nor fetch
            mime = "svg+xml" if picture.format == "svg" else picture.format
            width = f' style="width:{figure.share:.0%}"' if figure.share else ""
            shown = (
                f'<img src="data:image/{mime};base64,{base64.b64encode(picture.content).decode()}" alt="{alt}"{width}>'
            )
        else:
            shown = f'<div class="chart" data-chart="{len(self.charts)}" role="img" aria-label="{alt}"></div>'
            self.charts.append(picture)
        kind = "sliders" if figure.sliders else "plot"
        caption = self._caption("Figure", figure)
        return f'<figure class="{kind}"{_id(figure.anchor)}>{figure.sliders}{shown}{caption}</figure>'

    def _table(self, table: doc.Table) -> str:
        count = len(table.rows)
        more = f' <span class="on-screen">Scroll for all {count:,} rows.</span>' * (count > _LONG_TABLE)
        size = "long" if count > _LONG_TABLE else "short" if count <= _SHORT_TABLE else ""
        caption = self._caption("Table", table, more)
        return f'<figure class="table {size}"{_id(table.anchor)}>{caption}{self.grid(table)}</figure>'

    def grid(self, table: doc.Table) -> str:
        """A table and its note. The styles are inline, since a notebook has no style sheet."""
        sides = [""] * len(table.header)
        for j in (j for j, left in enumerate(table.left) if left):
            unbroken = all(len(plain(row[j])) <= _SHORT_TEXT for row in table.rows)
            sides[j] = f' class="text" style="text-align:left{";white-space:nowrap" * unbroken}"'

        def head(cell: doc.Inlines, side: str) -> str:
            text = re.sub(r"\([^()<>]{1,16}\)$", r'<span style="white-space:nowrap">\g<0></span>', self.line(cell))
            return f'<th scope="col"{side}>{text}</th>' if text else "<td></td>"

        def body(i: int, j: int, cell: doc.Inlines) -> str:
            text = self.line(cell)
            return f"<td{sides[j]}>{_SHADED.format(text) if (i, j) in table.shaded else text}</td>"

        header = "".join(map(head, table.header, sides))
        rows = "".join(
            f"<tr>{''.join(body(i, j, cell) for j, cell in enumerate(row))}</tr>" for i, row in enumerate(table.rows)
        )
        note = f'<p class="note">{self.line(table.note)}</p>' * bool(table.note)
        return f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>{note}"
