"""Markdown into the document model. Raw HTML stays text, and nothing is run, read or fetched."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any
from urllib.parse import unquote

from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode

from crablib._markup.syntax import CITED, LABEL, OPTIONS, parser
from crablib._schema import document as doc
from crablib._schema.document import Blocks, Inlines, plain, slug, words
from crablib._schema.errors import Problem, quoted

_HEADING_NUMBER = re.compile(r"(Appendix [A-Z]\d?[.:]|[A-Z](?:\.\d+)(?:\.[a-z])?\.?|[A-Z]\.|\d\d?\.) +(?=\S)")
_AT_END = re.compile(rf"\s*(?=\{{[#.-]){OPTIONS}\s*$")
_LABELLED_EQUATION = re.compile(r"\$\$[ ]*\{#(eq-[\w-]+)\}[ ]*$", re.MULTILINE)
_OPTION = re.compile(r"#([\w-]+)|([\w-]+)=(?:\"([^\"]*)\"|(\S+))")
_DEEPEST = 12  # styles within styles


def read_markdown(
    source: str,
    file: str = "",
    *,
    top_heading: int = 1,
    authored: bool = False,
    lines: bool = True,
    problems: list[Problem] | None = None,
) -> Blocks:
    """Read Markdown. Its references, citations, numbers and embedded files are left for others to look up.

    Args:
        file: Where it was written, for messages. `lines` says whether they should add the line.
        top_heading: Headings move down so that none is above this level.
        problems: Takes what is wrong with it.
    """
    reader = _Reader(file, authored, lines, [] if problems is None else problems)
    return lowered(reader.read(doc.printable(source)), top_heading)


def lowered(blocks: Blocks, top: int, exactly: bool = False) -> Blocks:
    """Blocks whose headings keep their order, with the highest no higher than `top`, or exactly there."""
    shift = top - min((block.level for block in blocks if isinstance(block, doc.Heading)), default=top)
    if shift < 0 and not exactly:
        return blocks
    return tuple(replace(b, level=min(6, b.level + shift)) if isinstance(b, doc.Heading) else b for b in blocks)


def as_line(blocks: Blocks) -> Inlines:
    """The words of some blocks run together, for a caption, a footnote or a table's cell."""
    parts = [
        (doc.Maths(node.latex, node.place),) if isinstance(node, doc.Equation) else node.content
        for node in doc.walk(blocks)
        if isinstance(node, doc.Paragraph | doc.Heading | doc.Equation)
    ]
    return tuple(inline for part in parts for inline in (doc.LineBreak(), *part))[1:]


def _options(text: str) -> tuple[str, dict[str, str]]:
    """The label and the named values in {#label name="value"}."""
    found = _OPTION.findall(text)
    label = next((slug(label) for label, *_ in found if label), "")
    return label, {name: " ".join((long or short).split()) for _, name, long, short in found if name}


def _less_options(content: Inlines) -> tuple[Inlines, str]:
    """A heading or caption without the {#label} at its end, and that label."""
    if content and isinstance(last := content[-1], doc.Text) and (match := _AT_END.search(last.text)):
        return (*content[:-1], doc.Text(last.text[: match.start()])), _options(match[1])[0]
    return content, ""


def numbered_heading(level: int, content: Inlines, label: str = "", place: str = "") -> doc.Heading:
    """A heading whose number, if it starts with one, is held apart from its words."""
    number = ""
    if content and isinstance(first := content[0], doc.Text) and (match := _HEADING_NUMBER.match(first.text)):
        number, content = match[1], (doc.Text(first.text[match.end() :]), *content[1:])
    return doc.Heading(level, content, number, label, place=place)


def _joined(nodes: Sequence[Any]) -> tuple[Any, ...]:
    """Neighbouring texts as one, with subscripts set."""
    joined: list[Any] = []
    for is_text, run in groupby(nodes, lambda node: isinstance(node, doc.Text)):
        some = list(run)
        joined += words(plain(some)) if is_text else some
    return tuple(joined)


class _Reader:
    def __init__(self, file: str, authored: bool, lines: bool, problems: list[Problem]) -> None:
        self.file, self.authored, self.lines, self.problems = file, authored, lines, problems
        self.line = 1
        self.env: dict[str, Any] = {}
        self.footnotes: dict[str, SyntaxTreeNode] = {}
        self.equations: dict[int, str] = {}  # labels, by the line on which the equation ends
        self.in_footnote = False

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.lines else self.file

    def read(self, source: str) -> Blocks:
        lines = source.split("\n")
        for number, line in enumerate(lines, 1):
            if match := _LABELLED_EQUATION.search(line):
                self.equations[number], lines[number - 1] = slug(match[1]), line[: match.start() + 2]
        tree = SyntaxTreeNode(parser().parse("\n".join(lines), self.env))
        self.footnotes = {node.meta["label"]: node for node in tree.children if node.type == "footnote_reference"}
        blocks = self._blocks(tree)
        for label, node in self.footnotes.items():
            if self.env["footnotes"]["refs"].get(f":{label}", -1) < 0:
                self.line = node.map[0] + 1 if node.map else 1
                self._complain(f"found the footnote {quoted(label)}, which nothing refers to", "Cite it or remove it.")
        return blocks

    def _complain(self, found: str, remedy: str) -> None:
        self.problems.append(Problem(self.place, found, remedy))

    def _blocks(self, parent: SyntaxTreeNode) -> Blocks:
        blocks: list[doc.Block] = []
        for node in parent.children:
            self.line = node.map[0] + 1 if node.map else self.line
            is_caption = node.type == "paragraph" and node.children[0].content.startswith((": ", "Table: "))
            if is_caption and blocks and isinstance(table := blocks[-1], doc.Table):
                node.children[0].children[0].token.content = node.children[0].children[0].content.partition(" ")[2]  # type: ignore[union-attr]
                caption, label = _less_options(self._line(node.children[0]))
                blocks[-1] = replace(table, caption=caption, label=label, place=self.place)
            else:
                blocks += self._block(node)
        return tuple(blocks)

    def _block(self, node: SyntaxTreeNode) -> Iterator[doc.Block]:
        match node.type:
            case "paragraph":
                yield from self._paragraph(node.children[0])
            case "heading":
                content, label = _less_options(self._line(node.children[0]))
                if plain(content).strip() and node.parent and node.parent.is_root:
                    yield numbered_heading(int(node.tag[1]), content, label, self.place)
                elif content:
                    yield doc.Paragraph((doc.Styled("strong", content),), self.authored)
            case "bullet_list" | "ordered_list":
                start = int(node.attrs.get("start", 1)) if node.type == "ordered_list" else None
                yield doc.Items(tuple(map(self._blocks, node.children)), start)
            case "blockquote":
                yield doc.Quote(self._blocks(node))
            case "fence" | "code_block":
                yield doc.Preformatted(node.content.rstrip("\n"))
            case "math_block":
                label = self.equations.get(node.map[1], "") if node.map else ""
                yield doc.Equation(node.content.strip(), label, place=self.place)
            case "table":
                yield self._table(node)

    def _paragraph(self, inline: SyntaxTreeNode) -> Iterator[doc.Block]:
        """A paragraph, broken where it holds an image or an equation."""
        nodes = self._inlines(inline.token.children or [])  # type: ignore[union-attr]
        for apart, run in groupby(nodes, lambda node: isinstance(node, doc.Embed | doc.Equation)):
            content = tuple(run)
            if apart:
                yield from content
            elif any(not isinstance(node, doc.Text) or node.text.strip() for node in content):
                yield doc.Paragraph(self._flat(content), self.authored)

    def _table(self, table: SyntaxTreeNode) -> doc.Table:
        place, rows = self.place, []
        for row in (row for part in table.children for row in part.children):
            self.line = row.map[0] + 1 if row.map else self.line
            rows.append(tuple(self._line(cell.children[0]) for cell in row.children))
        left = tuple("right" not in str(cell.attrs.get("style")) for cell in table.children[0].children[0].children)
        return doc.Table(rows[0], tuple(rows[1:]), left, place=place)

    def _line(self, inline: SyntaxTreeNode) -> Inlines:
        return self._flat(self._inlines(inline.token.children or []))  # type: ignore[union-attr]

    def _flat(self, nodes: Sequence[Any]) -> Inlines:
        """Nodes where there is no room for a block."""

        def within(node: doc.Node) -> Sequence[doc.Node] | None:
            if isinstance(node, doc.Embed):
                self._complain(f"found {quoted(node.path)} within other text", "Give it a paragraph of its own.")
                return node.caption
            return [doc.Maths(node.latex, node.place)] if isinstance(node, doc.Equation) else None

        return doc.rewrite(nodes, within)

    def _inlines(self, tokens: Sequence[Token]) -> tuple[Any, ...]:
        stack: list[tuple[Token | None, list[Any]]] = [(None, [])]
        for token in tokens:
            nodes = stack[-1][1]
            if token.nesting > 0:
                stack.append((token, []))
            elif token.nesting < 0:
                opening, content = stack.pop()
                if len(stack) > _DEEPEST or not content:
                    stack[-1][1].extend(content)
                elif opening and opening.type == "link_open":
                    stack[-1][1].append(doc.Link(str(opening.attrs["href"]), _joined(content)))
                else:
                    stack[-1][1].append(doc.Styled("em" if token.tag == "em" else "strong", _joined(content)))
            elif token.type == "options" and nodes and isinstance(nodes[-1], doc.Embed):
                label, options = _options(token.meta["match"][1])
                nodes[-1] = replace(nodes[-1], label=label, options=options)
            else:
                nodes += self._inline(token)
            self.line += token.meta["match"][0].count("\n") if "match" in token.meta else "break" in token.type
        return _joined(stack[0][1])

    def _inline(self, token: Token) -> Sequence[doc.Node]:
        match = token.meta.get("match", ("", ""))
        match token.type:
            case "softbreak":
                return [doc.Text(" ")]
            case "hardbreak":
                return [doc.LineBreak()]
            case "code_inline":
                return [doc.Code(token.content)]
            case "sub" | "sup":
                return [doc.Styled(token.type, (doc.Text(match[1]),))]
            case "maths":
                return [doc.Text("°") if match[1] in (r"^\circ", r"^{\circ}") else doc.Maths(match[1], self.place)]
            case "equation":
                label = self.equations.get(self.line + match[0].count("\n")) or _options(match[2] or "")[0]
                return [doc.Equation(match[1].strip(), label, place=self.place)]
            case "number":
                return [doc.Number(" ".join(match[1].split()), self.place)]
            case "key" if label_match := LABEL.match(match[1]):
                return [doc.Reference(slug(label_match[0]), self.place), doc.Text(match[1][label_match.end() :])]
            case "key":
                return [doc.Citation((doc.Cited(match[1]),), False, self.place)]
            case "citation":
                return self._citation(match[1])
            case "image":
                place = self.place
                caption = self._flat(self._inlines(token.children or []))
                return [doc.Embed(unquote(str(token.attrs["src"])), caption, {}, "", place)]
            case "footnote_ref":
                return [self._footnote(token)]
        return [doc.Text(match[0] or token.content)]

    def _citation(self, items: str) -> Sequence[doc.Node]:
        found = [CITED.fullmatch(" ".join(item.split())) for item in items.split(";")]
        works = tuple(doc.Cited(item[3], item[1], item[4], bool(item[2])) for item in found if item)
        if any(LABEL.match(work.key) for work in works):
            return self._inlines(parser().parseInline(items, self.env)[0].children or [])
        return [doc.Citation(works, True, self.place)]

    def _footnote(self, token: Token) -> doc.Inline:
        label, line = token.meta.get("label"), self.line
        if self.in_footnote:
            self._complain("found a footnote within a footnote", "Move it into the text.")
            return doc.Text("")
        if label is not None and label not in self.footnotes:
            remedy = f'Add a line to the same file that starts "[^{label[:40]}]: ".'
            self._complain(f"found the footnote {quoted(label)}, which has no text", remedy)
            return doc.Text(f"[^{label}]")
        self.in_footnote = True
        if label is None:
            content = self._flat(self._inlines(self.env["footnotes"]["list"][token.meta["id"]]["tokens"]))
        else:
            blocks = self._blocks(self.footnotes[label])
            if any(isinstance(node, doc.Embed | doc.Table | doc.Preformatted) for node in doc.walk(blocks)):
                self._complain("found an image, table or listing in a footnote", "Move it into the text.")
            content = as_line(blocks)
        self.in_footnote, self.line = False, line
        return doc.Footnote(content)
