"""The document model: what Markdown and notebooks are read into, and what HTML, PDF and Word are written from.

Text in it is always text. A `place` is where something was written, such as `prose/ofl.md, line 3`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Styled:
    style: Literal["em", "strong", "sub", "sup"]
    content: "Inlines"


@dataclass(frozen=True)
class Link:
    """Leads out of the document."""

    address: str
    content: "Inlines"


@dataclass(frozen=True)
class Jump:
    """Leads to an anchor within the document. If its words end with the number of what is there, that is `number`."""

    anchor: str
    content: "Inlines"
    number: str = ""


@dataclass(frozen=True)
class Maths:
    latex: str
    place: str = ""


@dataclass(frozen=True)
class LineBreak:
    pass


@dataclass(frozen=True)
class Footnote:
    content: "Inlines"


@dataclass(frozen=True)
class Reference:
    """`@fig-biomass`, until it is numbered. Its label includes the prefix."""

    label: str
    place: str


@dataclass(frozen=True)
class Cited:
    """One work within a citation, and the words on either side of it."""

    key: str
    before: str = ""
    after: str = ""
    year_only: bool = False


@dataclass(frozen=True)
class Citation:
    """`[@key; @other]` or `@key`, until it is looked up."""

    works: tuple[Cited, ...]
    bracketed: bool
    place: str


@dataclass(frozen=True)
class Number:
    """What stands within `[[ ]]`, until it is computed."""

    source: str
    place: str


Inline = Text | Code | Styled | Link | Jump | Maths | LineBreak | Footnote | Reference | Citation | Number
Inlines = tuple[Inline, ...]


@dataclass(frozen=True)
class Paragraph:
    """`authored` marks the author's words, which crablib never edits. An `anchor` marks a line of the references."""

    content: Inlines
    authored: bool = False
    anchor: str = ""


@dataclass(frozen=True)
class Heading:
    """Level 2 is a lettered section, since level 1 is the title. `number` is as printed: "E." or "E.3.a"."""

    level: int
    content: Inlines
    number: str = ""
    label: str = ""
    anchor: str = ""
    place: str = ""


@dataclass(frozen=True)
class Items:
    """A list, numbered from `start` or else bulleted."""

    items: tuple["Blocks", ...]
    start: int | None = None


@dataclass(frozen=True)
class Quote:
    content: "Blocks"


@dataclass(frozen=True)
class Preformatted:
    text: str


@dataclass(frozen=True)
class Equation:
    latex: str
    label: str = ""
    number: str = ""
    anchor: str = ""
    place: str = ""


@dataclass(frozen=True)
class Image:
    """An image that has been checked. Its size is in pixels."""

    content: bytes = field(repr=False)
    format: Literal["png", "jpeg", "svg"]
    width: float
    height: float


@dataclass(frozen=True)
class Figure:
    """A Vega-Lite chart or an image.

    Attributes:
        share: Of the text's width, where the author has chosen one.
        sliders: The HTML of the controls that go with the chart, if it has any.
    """

    picture: Mapping[str, Any] | Image = field(repr=False)
    caption: Inlines = ()
    alt: str = ""
    label: str = ""
    number: str = ""
    anchor: str = ""
    place: str = ""
    share: float | None = None
    sliders: str = ""


@dataclass(frozen=True)
class Table:
    """A table with one row of headers. One typed in prose with neither caption nor label gets no number.

    Attributes:
        left: For each column, whether it is set to the left, as words are.
        shaded: The row and column of each cell that is new.
        file, csv: Its name in `tables/`, and its values there, where they are not its label and its cells.
    """

    header: tuple[Inlines, ...]
    rows: tuple[tuple[Inlines, ...], ...]
    left: tuple[bool, ...]
    caption: Inlines = ()
    note: Inlines = ()
    shaded: frozenset[tuple[int, int]] = frozenset()
    file: str = ""
    csv: str = ""
    label: str = ""
    number: str = ""
    anchor: str = ""
    place: str = ""

    def with_columns(self, columns: Sequence[int]) -> "Table":
        return replace(
            self,
            header=tuple(self.header[j] for j in columns),
            rows=tuple(tuple(row[j] for j in columns) for row in self.rows),
            left=tuple(self.left[j] for j in columns),
            shaded=frozenset((i, columns.index(j)) for i, j in self.shaded if j in columns),
        )


@dataclass(frozen=True)
class Embed:
    """`![caption](file)`, until the file is read."""

    path: str
    caption: Inlines
    options: Mapping[str, str]
    label: str
    place: str


@dataclass(frozen=True)
class Html:
    """What an author's own cell displayed, and what stands for it on paper."""

    markup: str
    content: "Blocks"


@dataclass(frozen=True)
class Note:
    """Words for the author, such as a command to run. A submission moves them to its checklist."""

    content: "Blocks"


@dataclass(frozen=True)
class OnScreen:
    """Sliders and the words about them, which neither paper nor a submission has."""

    content: "Blocks"


Block = Paragraph | Heading | Items | Quote | Preformatted | Equation | Figure | Table | Embed | Html | Note | OnScreen
Blocks = tuple[Block, ...]
Node = Inline | Block
Labelled = Heading | Equation | Figure | Table
Kind = TypeVar("Kind")

_HOLDERS = (Styled, Link, Jump, Footnote, Paragraph, Heading, Quote, Html, Note, OnScreen)
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SUBSCRIPTED = re.compile(r"\b([BF])(MSY|OFL|\d\d%)(?!\w)")


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """Every node and all that it holds, in reading order."""
    for node in nodes:
        yield node
        if isinstance(node, Text):
            continue
        if isinstance(node, _HOLDERS):
            yield from walk(node.content)
        elif isinstance(node, Items):
            yield from walk(block for item in node.items for block in item)
        elif isinstance(node, Figure | Embed):
            yield from walk(node.caption)
        elif isinstance(node, Table):
            cells = (node.caption, *node.header, *(cell for row in node.rows for cell in row), node.note)
            yield from walk(inline for cell in cells for inline in cell)


def every(kind: type[Kind], nodes: Iterable[Node]) -> list[Kind]:
    return [node for node in walk(nodes) if isinstance(node, kind)]


def rewrite(nodes: Iterable[Node], change: Callable[[Any], Iterable[Node] | None]) -> tuple[Any, ...]:
    """The nodes with each replaced by those that `change` gives, or kept if it gives None. Inner ones go first."""

    def inner(held: Iterable[Node]) -> tuple[Any, ...]:
        return rewrite(held, change)

    result: list[Node] = []
    for node in nodes:
        if isinstance(node, _HOLDERS):
            node = replace(node, content=inner(node.content))  # type: ignore[arg-type]
        elif isinstance(node, Items):
            node = replace(node, items=tuple(map(inner, node.items)))
        elif isinstance(node, Figure | Embed):
            node = replace(node, caption=inner(node.caption))
        elif isinstance(node, Table):
            caption, header = inner(node.caption), tuple(map(inner, node.header))
            rows = tuple(tuple(map(inner, row)) for row in node.rows)
            node = replace(node, caption=caption, header=header, rows=rows, note=inner(node.note))
        changed = change(node)
        result += [node] if changed is None else changed
    return tuple(result)


def plain(nodes: Iterable[Node]) -> str:
    """The words of some inline nodes, without their styles or footnotes."""
    return "".join(map(_plain, nodes))


def _plain(node: Node) -> str:
    match node:
        case Text() | Code():
            return node.text
        case Styled() | Link() | Jump():
            return plain(node.content)
        case Maths():
            return re.sub(r"\\(text|mathrm)\b|[\\{}_]", "", node.latex)
        case Reference():
            return f"@{node.label}"
        case Number():
            return f"[[{node.source}]]"
        case LineBreak():
            return " "
    return ""


def printable(text: str) -> str:
    """Text without the control characters that PDF and Word cannot hold."""
    return _CONTROL.sub(" ", text)


def words(text: str) -> Inlines:
    """Plain text as inline nodes, with the subscripts of BMSY, FOFL, F35% and their like set as such."""
    parts = _SUBSCRIPTED.split(printable(text))
    nodes: list[Inline] = []
    for before, letter, subscript in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        nodes += [Text(before + letter), Styled("sub", (Text(subscript),))]
    return (*nodes, Text(parts[-1])) if parts[-1] else tuple(nodes)


def slug(text: str, joint: str = "-") -> str:
    """Text reduced to what is safe in a label, an anchor or a file name. So `_` and `-` in a label are the same."""
    return joint.join(re.findall(r"[a-z0-9]+", text.lower()))[:80] or "untitled"
