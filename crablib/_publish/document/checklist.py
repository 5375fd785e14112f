"""checklist.md: what a submission keeps from its readers, for its author."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from crablib._schema import document as doc
from crablib._schema.errors import Problem

CHECKLIST_FILE = "checklist.md"


@dataclass
class Checklist:
    """Lines of Markdown, under the headings of the file."""

    required: list[str] = field(default_factory=list)
    to_check: list[str] = field(default_factory=list)
    moved: dict[str, list[doc.Block]] = field(default_factory=dict)  # by the heading that they stood under
    labels: list[str] = field(default_factory=list)
    provenance: list[str] = field(default_factory=list)

    def require(self, what: str, done: bool) -> None:
        self.required.append(f"- [{'x' if done else ' '}] {inert(what)}")

    def check(self, problems: Iterable[Problem | str]) -> None:
        self.to_check += (f"- [ ] {inert(p if isinstance(p, str) else p.text)}" for p in problems)

    def list_labels(self, blocks: doc.Blocks) -> None:
        for node in (node for node in doc.walk(blocks) if isinstance(node, doc.Labelled) and node.label):
            name = doc.plain(node.content) if isinstance(node, doc.Heading) else ""
            kind = "" if name else type(node).__name__
            self.labels.append(f"- `{node.label}`: {inert(f'{kind} {node.number} {name}')}")

    def markdown(self, title: str) -> str:
        moved = [f"### {inert(heading)}\n\n" + "\n\n".join(_blocks(blocks)) for heading, blocks in self.moved.items()]
        parts = {
            "Required": "\n".join(self.required),
            "To look at": "\n".join(dict.fromkeys(self.to_check)),
            "Kept from the reader": "\n\n".join(moved),
            "Labels": "\n".join(self.labels),
            "How the document was made": "\n".join(self.provenance),
        }
        sections = [f"## {heading}\n\n{text}" for heading, text in parts.items() if text]
        return "\n\n".join([f"# Checklist for {inert(title)}", *sections]) + "\n"


def inert(text: str) -> str:
    """Text that a Markdown viewer shows as it is, and that can still be read without one."""
    return re.sub(r"[\\`*<\[$|~]|(?<!\w)_|&(?=#?\w+;)", r"\\\g<0>", " ".join(doc.printable(text).split()))


def code(text: str) -> str:
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    gap = " " * (len(fence) > 1)
    return f"{fence}{gap}{' '.join(doc.printable(text).split())}{gap}{fence}"


def _line(content: doc.Inlines) -> str:
    marked = (code(n.text) if isinstance(n, doc.Code) else inert(f"|{doc.plain([n])}|")[2:-2] for n in content)
    return "".join(marked)


def _blocks(blocks: Iterable[doc.Block]) -> Iterator[str]:
    for block in blocks:
        match block:
            case doc.Paragraph() | doc.Heading():
                yield _line(block.content)
            case doc.Items():
                yield "\n".join(f"- {' '.join(_blocks(item))}" for item in block.items)
            case doc.Quote() | doc.Note() | doc.Html():
                yield from _blocks(block.content)
            case doc.Preformatted():
                yield "\n".join(f"    {line}" for line in block.text.split("\n"))
            case doc.Table():
                rows = [map(_line, block.header), ["---"] * len(block.header), *(map(_line, row) for row in block.rows)]
                yield _line(block.caption)
                yield "\n".join(f"| {' | '.join(row)} |" for row in rows)
